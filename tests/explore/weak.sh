# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# kernels: host
# needs: explore
# timeout: 900
#
# The quick tier of "make explore ARGS=--weak": one preemption, and every ordering taken out.
. lib.sh

# A build of its own, since explore/quick may be running.
explore=$PWD/build/explore/explore
make -C "$TOP/tools/explore" -j"$(nproc)" BUILD="$PWD/build" "$explore" ||
	bail "the explorer builds"

check "no schedule fails" "$explore" --weak --bound=1 --seeds=5 '!(wide-finger)'
check "every ordering is needed or excused" "$TOP/tools/explore/mutate.py" --build build orderings

check "so is rule 8's second read, at its own call site" \
	"$TOP/tools/explore/mutate.py" --build build sites 'skl_gap_held:*'

# A barrier's comment lies at most six lines above it.
unlabelled=$(cd "$TOP" && awk '/P[0-9]+[:,]/ || /of P[0-9]+/ { label = FNR } FNR == 1 { label = -9 }
	/smp_([rw]?mb|load_acq|store_)|atomic[a-z_]*_(acquire|release)\(/ && !/^[ \t]*\/?\*/ &&
	FNR - label > 6 { print FILENAME ":" FNR }' ./*.[ch] map/* memory/* background/* debugfs/* wide/*)
equal "every barrier has a label" "" "$unlabelled"
equal "each pair in the manual has a litmus test" \
	"$(sed -n 's/^| \(P[0-9]*\) .*/\1/p' "$TOP/docs/internals/ordering.md" | sort)" \
	"$(cd "$TOP/tools/litmus" && printf '%s\n' P*.litmus | sed 's/-.*//' | sort -u)"

# docs/api.md admits to these two, so they must be real.
matches "readers can disagree on the order of two keys" "none for the whole map" \
	"$("$explore" --weak weak-two-keys)"
matches "a call can see only the removal that lost" "only the removal that lost" \
	"$("$explore" --weak --bound=1 weak-loser)"

"$explore" --jobs=1 --weaken=skl_block_narrow --bound=1 wide-split >log
matches "a failure shows what a stale load read" "stale: it reads .*, and misses .'s" "$(cat log)"
equal "its command replays it" "$(sed 1d log)" "$(sh -c "$(sed -n 's/^replay: //p' log)")"
finish
