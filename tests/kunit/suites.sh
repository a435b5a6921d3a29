# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# needs: KUNIT
# timeout: 900
#
# The KUnit suites in kunit/.
. lib.sh

# Let the suites fail allocations that may sleep, and quietly.
failslab=/sys/kernel/debug/failslab
if [ -d $failslab ]; then
	echo 0 >$failslab/ignore-gfp-wait
	echo 0 >$failslab/verbose
	trap 'echo 1 >$failslab/ignore-gfp-wait' EXIT
fi

kunit skl_kunit
finish
