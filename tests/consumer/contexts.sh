# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
#
# Every call, from four CPUs, in each context that the header allows.
. lib.sh

dmesg -c >/dev/null
check "every call gives the right result" modprobe skl_contexts landings=10
log=$(dmesg | grep -o 'skl_contexts: .*')
echo "$log"

# Ten on each CPU make forty.
forty='([4-9][0-9]|[0-9]{3,})'
for map in towers wide comparator; do
	for context in task spinlock raw_spinlock; do
		matches "$map: calls in $context context" "$map $context: $forty rounds" "$log"
	done
	for context in softirq hardirq nmi; do
		name="$map: calls in $context context, inside another call"
		if [ $context = nmi ] && ! has_config X86_LOCAL_APIC; then
			skip "$name" "only x86 can send itself an NMI"
		else
			matches "$name" "$map $context: .* $forty inside" "$log"
		fi
	done
done
finish
