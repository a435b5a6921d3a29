# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh source-path=SCRIPTDIR/../..
# needs: DEBUG_FS
# tier: quick
#
# The deadline queue runs every item once, and none early.
. lib.sh

dir=/sys/kernel/debug/skl_deadline
items=600

counter() {
	sed -n "s/^$1 //p" $dir/stats
}

load skl_deadline items=$items period_us=8000
check "every item runs" eventually grep -qx "ran $items" $dir/stats
equal "none runs twice" 0 "$(counter twice)"
equal "none runs early" 0 "$(counter early)"
equal "none is left" 0 "$(counter queued)"
equal "all were added in hardirq context" $items "$(counter added_in_hardirq)"
equal "every CPU added some" "$(nproc)" "$(grep -c '^added_by_cpu[0-9]* [1-9]' $dir/stats)"
check "some had equal deadlines" test "$(counter ties)" -gt 0
equal "the histogram counts each" $items "$(awk 'NR > 1 { n += $2 } END { print n }' $dir/lateness)"
equal "the map is sound" ok "$(cat "$SKL/deadline/check")"
unload skl_deadline

# With no later tick to wake a thread, the only item depends on its own.
load skl_deadline items=1 period_us=1000000
check "a lone item runs" eventually grep -qx "ran 1" $dir/stats
unload skl_deadline

# That is more than the CPUs' 1,024 items each, so some must have been released.
items=$((1200 * $(nproc)))
load skl_deadline items=$items period_us=1000
check "items are reused" eventually grep -qx "ran $items" $dir/stats
unload skl_deadline

load skl_deadline items=16777216 period_us=8000
check "a long run has items waiting" eventually grep -q '^queued [1-9]' $dir/stats
unload skl_deadline
check "it can be unloaded then" test ! -e $dir -a ! -e "$SKL/deadline"

refused "a period that would swamp the CPUs is refused" 'Invalid arg' modprobe skl_deadline period_us=1
finish
