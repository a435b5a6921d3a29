# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# needs: DEBUG_FS
# tier: quick
#
# What only a program can see: errnos, close(), seeks and signals.
. lib.sh

load skl
check "the cases ran" debugfs_syscalls
finish
