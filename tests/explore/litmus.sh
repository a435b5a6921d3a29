# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# kernels: host
# needs: debian explore
# tier: slow
# timeout: 1200
#
# "make litmus", and that it notices an explorer whose model is too weak or too strong.
. lib.sh

check "the explorer's model agrees with the kernel's" make -C "$TOP" BUILD="$PWD/build" litmus

mkdir copy
"$TOP/scripts/sources.sh" | tar -C "$TOP" -cf - -T - Kbuild include scripts tools | tar -C copy -xf -

# broken SCRIPT: the litmus tests, on a model that sed has changed.
# shellcheck disable=SC2317 # "refused" calls it
broken() {
	sed "$1" "$TOP/tools/explore/weak.c" >copy/tools/explore/weak.c
	copy/tools/litmus/litmus.py --build copy/build --random=0
}

refused "a barrier that does nothing is noticed" "^not ok - SB.fencemb.* forbids" \
	broken 's/^\trelease(&m.global);/\tnext_epoch();/'
refused "loads that are never stale are noticed" "^not ok - MP.poonceonces" \
	broken 's/if (nr_picks > 1)/if (false)/'
finish
