# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# kernels: host
#
# What the wide index costs where it is hard to keep up to date.  Nothing here is timed.
. lib.sh

# holds NAME CASE CONDITION: an awk condition on the two figures, a and b, that the case prints.
holds() {
	check "$1" awk -v figures="$("$BUILD/bench/upkeep" "$2")" "BEGIN {
		print figures
		if (split(figures, figure) != 2)
			exit 1
		a = figure[1]; b = figure[2]
		exit !($3)
	}"
}

make -s -C "$TOP/tools/bench" BUILD="$BUILD" upkeep || bail "it builds"
holds "a writer that stalls does not slow pops far away" stalled 'a <= 1.5 * b'
# The map has 50,000 leaves.
holds "two writers that collide give the worker next to nothing to do" neighbours \
	'a >= 1 && a <= 25 && b <= 10000'
holds "the worker backs off without memory, and repairs once there is some" starved \
	'a <= 30 && b >= 100'
holds "ascending and descending keys take at most 73 bytes each, anywhere" runs \
	'a <= 73 && b <= 73'
holds "searches cost what they did, after one kind of key has replaced another" replaced \
	'a <= 1.1 * b'
finish
