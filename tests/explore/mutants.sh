# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# kernels: host
# needs: explore
# tier: slow
# timeout: 3600
#
# Every condition is needed or excused, and no excuse is false.
. lib.sh

mutate=$TOP/tools/explore/mutate.py
check "each ordering is needed or excused at each call site" "$mutate" --build build sites
check "each condition is needed, or is excused and survives" \
	"$mutate" --build build --excused conditions

# A copy whose list has an excuse that is false.
mkdir copy
"$TOP/scripts/sources.sh" | tar -C "$TOP" -cf - -T - Kbuild include scripts tools |
	tar -C copy -xf -
sed -i 's/^\[conditions\]$/&\n\nskl_insert_alloc: * is true\n\tIt only costs speed./' \
	copy/tools/explore/mutants.txt
refused "a false excuse is noticed" "excused, yet caught" \
	copy/tools/explore/mutate.py --build copy/build --excused conditions 'skl_insert_alloc: *'
finish
