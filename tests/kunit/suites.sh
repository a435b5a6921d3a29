# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# needs: KUNIT
# timeout: 900
#
# The KUnit suites in kunit/.
. lib.sh

# Let the suites fail allocations that may sleep, and quietly.  Leave pages out of
# the count: a slab needs one only now and then, which would shift the numbering.
failslab=/sys/kernel/debug/failslab
min_order=/sys/kernel/debug/fail_page_alloc/min-order

# shellcheck disable=SC2317 # trap calls it
restore() {
	echo 0 >"$failslab/probability"
	echo 1 >"$failslab/times"
	echo 0 >"$failslab/task-filter"
	echo 1 >"$failslab/ignore-gfp-wait"
	echo 1 >"$min_order"
}

if [ -d $failslab ]; then
	echo 0 >$failslab/ignore-gfp-wait
	echo 0 >$failslab/verbose
	echo 99 >$min_order
	# And every allocation of the tasks that they choose.
	echo 1 >$failslab/task-filter
	echo -1 >$failslab/times
	echo 100 >$failslab/probability
	trap restore EXIT
fi

kunit skl_kunit thorough="$(thorough && echo 1 || echo 0)"
finish
