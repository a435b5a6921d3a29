#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
#
# Run the in-kernel benchmark on this machine, as root, and print CSV.
#
#   kbench.sh [PARAMETER=VALUE...]     see "modinfo skl_bench"
#
# Sizes and shares of updates that are not given take each of their usual values.
# skl.ko must be loaded.  MODULE is the path of skl_bench.ko, if modprobe cannot find it.

orders="10 16 20"
shares="0 20 100"
for parameter; do
	case $parameter in
	order=*) orders=${parameter#*=} ;;
	update_pct=*) shares=${parameter#*=} ;;
	keys=queue) shares=100 ;;
	esac
done

status=0
header=
for order in $orders; do
	for share in $shares; do
		mark="run $$.$order.$share"
		echo "skl_bench: $mark" >/dev/kmsg || exit
		if [ -n "$MODULE" ]; then
			insmod "$MODULE" "$@" "order=$order" "update_pct=$share"
		else
			modprobe skl_bench "$@" "order=$order" "update_pct=$share"
		fi && rmmod skl_bench || status=1
		dmesg | sed -n "1,/skl_bench: $mark\$/d; s/^.*skl_bench: //p" | sed "$header"
		[ $status = 0 ] || exit $status
		header='/^structure,/d'
	done
done
