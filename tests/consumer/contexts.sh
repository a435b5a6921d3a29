# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# timeout: 900
# tier: quick
#
# Every call, from four CPUs, in each context that the header allows.  Where the
# allocator is forbidden, as in an NMI, inserts draw on the reserve.
. lib.sh

# On each of the four CPUs.  Instrumented allocators are a hundred times slower.
landings=20
has_config DEBUG_KMEMLEAK && landings=2
set -- towers ranges-indexed pairs-indexed
thorough && set -- "$@" wide comparator ranges pairs

dmesg -c >/dev/null
check "every call gives the right result" modprobe skl_contexts landings=$landings nr_maps=$#
log=$(dmesg | grep -o 'skl_contexts: .*')
echo "$log"
equal "at the first attempt, which busybox repeats if it fails" 1 "$(echo "$log" | grep -c 'towers task')"

# enough NAME PATTERN: the count that the pattern picks out of the log.
enough() {
	check "$1" test "$(echo "$log" | sed -n "s/.* $2.*/\\1/p")" -ge $((4 * landings))
}

for map; do
	for context in task spinlock raw_spinlock; do
		enough "$map: calls in $context context" "$map $context: \([0-9]*\) rounds"
	done
	for context in softirq hardirq nmi; do
		name="$map: calls in $context context, inside another call"
		if [ $context = nmi ] && ! has_config X86_LOCAL_APIC; then
			skip "$name" "only x86 can send itself an NMI"
		else
			enough "$name" "$map $context: .* \([0-9]*\) inside"
			enough "$map: values stored and taken there" "$map $context: .* \([0-9]*\) values"
		fi
	done
	matches "$map: skl_call_rcu() freed every value once" "$map: 0 of [1-9]" "$log"
done
finish
