# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh

ALLOCS=/sys/kernel/debug/skl_allocs

# allocs_stat NAME
allocs_stat() {
	sed -n "s/^$1 //p" $ALLOCS/stats
}

# probe COMMAND...: see probe/skl_probe.c.  Sets $at.
probe() {
	echo "$*" >/sys/module/skl_probe/parameters/run || bail "probe $*"
	# shellcheck disable=SC2034 # for the caller
	read -r at </sys/module/skl_probe/parameters/result
}

# held_by FUNCTION: how many objects "top" lists for it.
held_by() {
	awk -v name="$1" '$3 ~ "^" name "[+.]" { n += $2 } END { print n + 0 }' $ALLOCS/top
}

# extents NAME VERDICT [PARAMETER...]: see extents/skl_extents.c.
extents() {
	name=$1 verdict=$2
	shift 2
	dmesg -c >/dev/null
	load skl_extents "$@"
	unload skl_extents
	dmesg | sed -n 's/.*skl_extents: //p' | tee log
	equal "$name" "$verdict" "$(tail -n 1 log)"
}
