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

# faulty FAULT KEYS READS UPDATE% [STRUCTURE [ORDER]]
faulty() {
	printf 'speed %s %s 2 100\nverify\n' "$3" "$4" |
		FAULT=$1 "$BUILD/bench/faulty" "${5:-skl}" "$2" "${6:-10}"
}

check "every structure passes its checks" bench --sizes 8 --rounds 1 --seconds 0.002
equal "bench.csv has its header" structure,keys,size,threads,update_pct,mops \
	"$(head -n 1 out/bench.csv)"
equal "it has every structure" 13 "$(grep -c ',sparse,256,1,0,[0-9.]*$' out/bench.csv)"
equal "and each kind of key has its peers" "pairs rbtree-rcu ranges interval-tree ranges maple" \
	"$(awk -F, '/,(ranges|pairs),256,2,0,/ && !/^skl/ { print $2, $1 }' out/bench.csv | sort | xargs)"
for threads in 1 2; do
	for case in objects,256 inflight,1 sparse,8; do
		equal "$case on $threads: both kinds of node meet the three trees" 5 "$(grep -cE \
			"^(skl-embedded|skl-wide|rbtree|rbtree-rcu|maple),$case,$threads,100," out/bench.csv)"
	done
	equal "held on $threads: the range lock meets the interval tree" 4 \
		"$(grep -cE "^(rangelock|interval-tree),held,(1|32),$threads,100," out/bench.csv)"
done
matches "an rbtree needs under a byte beyond each object" '^0\.[0-9]+,0\.[0-9]+$' \
	"$(sed -n 's/^rbtree,objects,256,//p' out/bench-memory.csv)"
# shellcheck disable=SC2016 # a program for awk
check "the summary is the geometric mean of the ratios" awk -F '[, ]+' '
	$2 == "objects" && $4 == 2 && $1 == "skl-embedded" { own[$5] = $6 }
	$2 == "objects" && $4 == 2 && $1 ~ /^(rbtree|rbtree-rcu|maple)$/ && $6 > best[$5] { best[$5] = $6 }
	/^objects; 0, 20 and 100% updates +2 / { said = $8 }
	END {
		mean = (own[0] * own[20] * own[100] / (best[0] * best[20] * best[100])) ^ (1 / 3)
		print said, "against", mean
		exit !said || (said - mean) ^ 2 > (0.006 + mean / 100) ^ 2
	}' out/bench.csv out/bench.txt
check "a queue counts as all updates" grep -q '^skl,queue,256,[0-9]*,100,' out/bench.csv
equal "no case comes twice" "" "$(cut -d, -f1-5 out/bench.csv | sort | uniq -d)"
check "the plots are XML" python3 -c 'import sys, xml.dom.minidom as dom
for name in sys.argv[1:]: dom.parse(name)' out/bench-*.svg
check "a variant of skl runs" bench --sizes 8 --workloads 20 --seconds 0.002 \
	--structures 'skl node=cell traversal=lazy'
refused "a case that nothing can run is refused" "none of these" bench --structures skl --keys objects
refused "a bad variant is refused" "node" bench --structures 'skl node=wood'
refused "a bad size is refused" "not an exponent" bench --sizes 1024

check "the faulty program builds" make -s -C "$TOP/tools/bench" BUILD="$BUILD" faulty
check "without a fault it passes" faulty none sparse lookup 20
refused "a wrong value is caught" "wrong answer" faulty wrong-value sparse lookup 0
refused "a false miss is caught" "wrong answer" faulty false-miss sparse lookup 20
refused "a batch in the wrong order is caught" "wrong answer" faulty swapped sparse lookup 0 skl-many
refused "a lost insert is caught" "does not hold" faulty lost-insert dense lookup 100
refused "a lost delete is caught" "does not hold" faulty lost-delete ascending lookup 100
check "heads pass without a fault" faulty none objects lookup 20 skl-embedded
refused "a false miss of an object is caught" "wrong answer" \
	faulty false-miss objects lookup 0 skl-embedded
refused "a lost object is caught" "does not hold" faulty lost-insert objects lookup 100 skl-wide
refused "a lost insert in flight is caught" "wrong answer" \
	faulty lost-insert inflight lookup 100 skl-embedded 0
refused "a range that stays held is caught" "does not hold" \
	faulty lost-delete held lookup 100 skl-wide 5
refused "an overlap is caught" "wrong answer" faulty short-range ranges lookup 100
refused "idle updates are caught" "too few updates" faulty idle skewed lookup 100
refused "short scans are caught" "scans ended early" faulty short-scan sparse scan 0
refused "a pop of the wrong end is caught" "a pop did not" faulty pop-last queue lookup 100
finish
