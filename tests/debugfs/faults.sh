# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# needs: DEBUG_FS FAILSLAB
#
# Fail each allocation of each handler in turn.  The harness looks for leaks.
. lib.sh

load skl
faults=/sys/kernel/debug/failslab
echo 0 >$faults/verbose
echo N >$faults/ignore-gfp-wait
check "the cases ran" debugfs_faults
echo Y >$faults/ignore-gfp-wait
finish
