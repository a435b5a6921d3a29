# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# needs: DEBUG_FS
#
# Unloading with files open, writers running and callbacks pending.
. lib.sh

check "five rounds" debugfs_reload 5
finish
