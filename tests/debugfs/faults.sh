# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# needs: DEBUG_FS FAILSLAB
# tier: quick
#
# Fail each allocation of each handler in turn.  The harness looks for leaks.
. lib.sh

load skl
failslab_tasks
check "the cases ran" debugfs_faults
finish
