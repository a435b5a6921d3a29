# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# kernels: stock-6.12
# tier: slow
# append: preempt=none
# timeout: 1200
#
# Destroying ten million entries lets other threads run, even with no preemption.
. lib.sh

for wide in 0 1; do
	dmesg -c >/dev/null
	check "wide=$wide: the map is filled and destroyed" taskset 1 modprobe skl_huge wide=$wide
	log=$(dmesg | grep -o 'skl_huge: .*')
	echo "$log"
	matches "wide=$wide: every entry comes back" ": 10000000 entries" "$log"
	matches "wide=$wide: it gives up the CPU when asked" \
		" [1-9][0-9]* reschedules, at most [0-9]{1,3} entries late" "$log"
	unload skl_huge
done
finish
