# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh disable=SC2317 # check calls the functions
# kernels: host
# tier: slow
#
# The simulator repeats itself, tells a map that scales from one that does not, and
# refuses a broken one.  All time here is simulated.
. lib.sh

# scale DIRECTORY OPTION...
scale() {
	"$TOP/tools/bench/scale.py" --build "$BUILD" --out "$@"
}

# within LOW HIGH COLUMN STRUCTURE WORKLOAD CPUS
within() {
	awk -F, -v low="$1" -v high="$2" -v name="$3" -v row="$4,$5,$6," '
		NR == 1 { for (i = 1; i <= NF; i++) column[$i] = i }
		index($0, row) == 1 { figure = $column[name] }
		END { print figure; exit figure == "" || figure < low || figure > high }' out/scale.csv
}

# faulty FAULT KEYS UPDATE%
faulty() {
	FAULT=$1 "$BUILD/bench/faulty-simulator" skl "$2" "$3" 10 2 1 1
}

check "every workload runs" scale out --structures skl-wide,rbtree,interval-tree,rangelock --cpus 16
matches "scale.csv has its header" '^structure,workload,cpus,mops,.*,p999_accesses,' \
	"$(head -n 1 out/scale.csv)"
check "the plot is XML" python3 -c 'import xml.dom.minidom as dom; dom.parse("out/scale.svg")'
check "one lock does not scale" within 0.05 1 speedup rbtree update 16
for workload in mixed update grow regions reserve; do
	check "the wide index scales on $workload" within 4 16 speedup skl-wide $workload 16
	check "and has no slow calls there" within 50 1600 p999_accesses skl-wide $workload 16
done
check "and so does the range lock" within 4 16 speedup rangelock reserve 16
check "one range for each CPU does not scale under one lock" within 0.01 1 speedup interval-tree held 16
check "the range lock runs with 32 for each CPU" within 1 1000 mops rangelock held-32 16
check "a pop that is alone passes nothing over" within 0 0 passed_over_max skl-wide queue-near 1
check "pops that collide do" within 1 256 passed_over_mean skl-wide queue-near 16

for run in a:1 b:1 c:2; do
	check "run $run" scale "${run%:*}" --seed "${run#*:}" --workloads update --size 10 --cpus 4
done
check "the same seed gives the same figures" cmp a/scale.csv b/scale.csv
refused "another seed gives others" differ cmp a/scale.csv c/scale.csv
check "it runs without prefetches" scale a --no-prefetch --workloads update --size 10 --cpus 4
equal "which changes the figures of skl alone" "skl skl-embedded skl-wide" \
	"$(grep -vxFf a/scale.csv a/scale-no-prefetch.csv | cut -d, -f1 | sort -u | xargs)"
matches "the profile names lines" 'map_rbtree\.c:[0-9]+ .*%' \
	"$(scale c --structures rbtree --workloads update --size 10 --cpus 4 --profile)"
refused "a bad number of CPUs is refused" "not a power of two" scale c --cpus 3

check "the faulty program builds" make -s -C "$TOP/tools/bench" BUILD="$BUILD" faulty-simulator
check "without a fault it passes" faulty none sparse 20
refused "a wrong value is caught" "wrong answer" faulty wrong-value sparse 20
refused "a lost insert is caught" "does not hold" faulty lost-insert grow 100
refused "a lost delete is caught" "does not hold" faulty lost-delete regions 100
refused "an overlap is caught" "wrong answer" faulty short-range ranges 100
finish
