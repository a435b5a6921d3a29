# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh disable=SC2317 # check calls the functions
# kernels: host
# tier: slow
#
# The benchmark runs every structure, writes its files, and refuses a broken map.
. lib.sh

bench() {
	"$TOP/tools/bench/bench.py" --build "$BUILD" --out out "$@"
}

# faulty FAULT KEYS READS UPDATE% [STRUCTURE]
faulty() {
	printf 'speed %s %s 2 100\nverify\n' "$3" "$4" |
		FAULT=$1 "$BUILD/bench/faulty" "${5:-skl}" "$2" 10
}

check "every structure passes its checks" bench --sizes 8 --rounds 1 --seconds 0.002
equal "bench.csv has its header" structure,keys,size,threads,update_pct,mops \
	"$(head -n 1 out/bench.csv)"
equal "it has every structure" 12 "$(grep -c ',sparse,256,1,0,[0-9.]*$' out/bench.csv)"
equal "and each kind of key has its peers" "pairs rbtree-rcu ranges interval-tree ranges maple" \
	"$(awk -F, '/,(ranges|pairs),256,2,0,/ && !/^skl/ { print $2, $1 }' out/bench.csv | sort | xargs)"
check "a queue counts as all updates" grep -q '^skl,queue,256,[0-9]*,100,' out/bench.csv
equal "no case comes twice" "" "$(cut -d, -f1-5 out/bench.csv | sort | uniq -d)"
check "the plots are XML" python3 -c 'import sys, xml.dom.minidom as dom
for name in sys.argv[1:]: dom.parse(name)' out/bench-*.svg
check "a variant of skl runs" bench --sizes 8 --workloads 20 --seconds 0.002 \
	--structures 'skl node=cell traversal=lazy'
refused "a bad variant is refused" "node" bench --structures 'skl node=wood'
refused "a bad size is refused" "not an exponent" bench --sizes 1024

check "the faulty program builds" make -s -C "$TOP/tools/bench" BUILD="$BUILD" faulty
check "without a fault it passes" faulty none sparse lookup 20
refused "a wrong value is caught" "wrong answer" faulty wrong-value sparse lookup 0
refused "a false miss is caught" "wrong answer" faulty false-miss sparse lookup 20
refused "a batch in the wrong order is caught" "wrong answer" faulty swapped sparse lookup 0 skl-many
refused "a lost insert is caught" "does not hold" faulty lost-insert dense lookup 100
refused "a lost delete is caught" "does not hold" faulty lost-delete ascending lookup 100
refused "an overlap is caught" "wrong answer" faulty short-range ranges lookup 100
refused "idle updates are caught" "too few updates" faulty idle skewed lookup 100
refused "short scans are caught" "scans ended early" faulty short-scan sparse scan 0
refused "a pop of the wrong end is caught" "a pop did not" faulty pop-last queue lookup 100
finish
