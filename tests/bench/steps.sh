# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# kernels: host
#
# What calls cost, in counted loads and cache lines.  Nothing here is timed.
. lib.sh

counter=$BUILD/bench/counter

# at_most NAME FACTOR FIGURES BASELINE: each figure is within that factor of its baseline.
at_most() {
	check "$1" awk -v factor="$2" -v figures="$3" -v baseline="$4" 'BEGIN {
		n = split(figures, figure)
		bad = !n || n != split(baseline, base)
		for (i = 1; i <= n; i++)
			bad += figure[i] > factor * base[i]
		print figures, "against", baseline
		exit bad
	}'
}

check "the counter builds" make -s -C "$TOP/tools/bench" BUILD="$BUILD" counter
matches "it sees a lock being written" ' 1.00 100.00$' "$("$counter" lines rbtree 1024 0)"
for map in skl skl-wide; do
	matches "$map: a search writes nothing" '^[1-9].* 0.00 0.00$' "$("$counter" lines $map 1024 0)"
	at_most "$map: no line is written by over 5% of updates" 1 \
		"$("$counter" lines $map 65536 100 | cut -d' ' -f3)" 5
	# With the worker held there is no directory, which suits random keys best.
	random=$("$counter" steps $map random 100000 held)
	for order in ascending descending clustered magnitudes outliers; do
		at_most "$map: $order keys cost about what random ones do" 1.5 \
			"$("$counter" steps $map $order 100000)" "$random"
	done
	at_most "$map: ten times the entries cost little more each" 1.5 \
		"$("$counter" steps $map random 1000000)" "$("$counter" steps $map random 100000)"
done

# with_directory NAME FACTOR ORDER: a search is within that factor of one from the root.
with_directory() {
	at_most "skl-wide: the directory $1 $3 keys" "$2" \
		"$("$counter" steps skl-wide "$3" 100000 | cut -d' ' -f2)" \
		"$("$counter" steps skl-wide "$3" 100000 held | cut -d' ' -f2)"
}

for order in random ascending outliers; do
	with_directory "speeds up" 0.6 $order
done
for order in clustered magnitudes; do
	with_directory "costs nothing with" 1.02 $order
done
loops=$("$counter" loops skl-wide random 100000)
at_most "skl-wide: a step back costs at most twice a step forward" 2 \
	"$(echo "$loops" | cut -d' ' -f3)" "$(echo "$loops" | cut -d' ' -f2)"

usual=$("$counter" steps skl-wide random 10000 held | cut -d' ' -f1,2)
at_most "skl-wide: ordinary inserts do not need the worker" 1.5 \
	"$("$counter" worker skl-wide skl_insert ascending held | cut -d' ' -f1,2)" "$usual"
at_most "skl-wide: the worker catches up with preallocated inserts" 1.5 \
	"$("$counter" worker skl-wide skl_insert_node ascending held | cut -d' ' -f3)" "${usual#* }"

for hardship in skl_insert_node reserve heads no-blocks tree-locked leaf-locked; do
	for order in ascending descending; do
		at_most "skl-wide, $hardship: no cliff in a long burst of $order inserts" 3 \
			"$("$counter" burst skl-wide $hardship $order 4000 | cut -d' ' -f1)" \
			"$("$counter" burst skl-wide $hardship $order 250 | cut -d' ' -f1)"
	done
done
for hardship in skl_insert_node reserve; do
	for order in ascending descending random clustered; do
		at_most "skl-wide, $hardship: $order inserts grow the index by themselves" 1.5 \
			"$("$counter" burst skl-wide $hardship $order 10000)" "$usual"
	done
done
finish
