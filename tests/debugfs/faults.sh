# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# needs: DEBUG_FS FAILSLAB
#
# Fail each allocation of each handler in turn.  The harness looks for leaks.
. lib.sh
# shellcheck source=tests/samples/lib.sh
. "$TOP/tests/samples/lib.sh"

load skl
failslab verbose=0 ignore-gfp-wait=N task-filter=Y times=-1 probability=100
check "the cases ran" debugfs_faults
finish
