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
# Ascending keys fill their leaves, but joins leave room, and the directory's size is a power of two.
holds "a sweep that keeps a few keys leaves an index of about the usual size" swept 'a <= 1.75 * b'
# A walk costs two or three loads for each entry, and the map has 20,000.
holds "a writer that stalls between two stores costs a search for a pair a few leaves" torn \
	'a <= 800 && b >= 1000000'
holds "searches cost what they did, after one kind of key has replaced another" replaced \
	'a <= 1.1 * b'
holds "a full cgroup does not keep the map from a directory" full 'a <= 1.1 * b'
finish
