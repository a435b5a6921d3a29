# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# kernels: host
# tier: quick
#
# The quick tier of "make explore": three variants, and a few seeded faults.
. lib.sh

out=$BUILD/explore
"$TOP/scripts/packages.sh" explore
make -C "$TOP/tools/explore" -j"$(nproc)" BUILD="$BUILD" "$out/explore" "$out/lincheck" ||
	bail "the explorer builds"

check "the history checker accepts and refuses what it should" "$out/lincheck"
large='wide-finger|wide-split-join|wide-directory-new|pool-relent'
check "no schedule fails" "$out/explore" --basic --seeds=20 "!($large)"
check "nor one of the largest scenarios" "$out/explore" --basic --bound=1 "@($large)"
check "no seeded fault survives" "$TOP/tools/explore/faults.sh" "$BUILD" \
	rule-2 rule-4 rule-7 rule-8 base-first insert-waits wide-spare-twice

count() {
	"$out/explore" --basic "$@" hazard-3 paper-2-unlinking limbo wide-split |
		sed -n 's/^All \([0-9]*\) .*/\1/p'
}
merged=$(count)
equal "merging states loses no schedule" "${merged:-a number}" "$(count --no-merge)"

log=$out/faults/rule-2/hazard-1.log
matches "a failure shows its steps" "A +skl_link_level\(\) skl_core.c:[0-9]+ +CAS +head next" \
	"$(cat "$log")"
equal "its command replays it" "$(sed 1d "$log")" "$(sh -c "$(sed -n 's/^replay: //p' "$log")")"
refused "a bad schedule is refused" "does not fit" "$out/explore" --replay=hazard-1:0:0:D1
refused "a bad name is refused" "no scenario" "$out/explore" nothing

check "no schedule fails if freed addresses are used again" \
	"$out/explore" --basic --reuse --bound=1 --seeds=2 '!(*wide*)'

# This fault takes away the load before which thread A is to stop.
refused "an opening that misses its stop is an error" "the opening misses its stop" \
	"$out/faults/rule-8/explore" --basic bound-link-restored

for patch in "$TOP"/tools/explore/faults/*.patch; do
	patch --dry-run --quiet --force --fuzz=0 -p1 -d "$TOP" <"$patch" || stale="$stale $patch"
done
equal "every seeded fault still applies" "" "$stale"
finish
