# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# needs: DEBUG_FS
# tier: quick
#
# Maps of ranges and of pairs.
. lib.sh
# shellcheck source=tests/debugfs/lib.sh
. "$TOP/tests/debugfs/lib.sh"

max=18446744073709551615

# bad MAP/FILE LINE PATTERN
bad() {
	rejects "$1 refuses $2" "$1" "$2\n" "line 1: $3"
}

# copies MAP: its config and its dump, which is longer than one read, make the same map.
copies() {
	get "$1/config"
	put create 'copy %s\n' "$got"
	cat "$SKL/$1/dump" >"$SKL/copy/insert"
	check "$1: dump gives what was loaded" cmp loaded "$SKL/$1/dump"
	check "$1: and so does a copy" cmp loaded "$SKL/copy/dump"
	shows "$1: check" "$1/check" ok
	put destroy 'copy\n%s\n' "$1"
}

ranges() {
	r=ranges-$1
	put create '%s keys=ranges index=%s levels=2\n' "$r" "$1"
	shows "$r: config" "$r/config" "preset=* index=$1 keys=ranges"
	put "$r/insert" 'key,value\r\n"0x1e-0x27",3\r\n10-19 1\n20\n'
	shows "$r: a lone key is a range of one" "$r/dump" "10-19 1|20-20 0|30-39 3"
	for answer in "9:9 absent" "10:10-19 1" "15:10-19 1" "19:10-19 1" "21:21 absent"; do
		put "$r/search" '%s\n' "${answer%:*}"
		shows "$r: search ${answer%:*}" "$r/search" "${answer#*:}"
	done
	put "$r/range" '19 30\n'
	shows "$r: range gives all that overlap, whole" "$r/range" "10-19 1|20-20 0|30-39 3"
	put "$r/range" '35 32\n'
	shows "$r: an inverted range is empty" "$r/range" ""
	shows "$r: levels" "$r/levels" "L0  head -> 10-19 -> 20-20 -> 30-39 -> tail"
	shows "$r: keysets" "$r/keysets" "10-19 (-inf, 19]|20-20 (19, 20]|30-39 (20, 39]|tail (39, inf)"
	shows "$r: dot" "$r/dot" "*>10-19</td>*"
	bad "$r/insert" 5-10 "range 5-10 overlaps the entry 10-19"
	bad "$r/insert" 21-50 "range 21-50 overlaps the entry 30-39"
	bad "$r/insert" 39 "range 39-39 overlaps the entry 30-39"
	bad "$r/delete" 29 "key 29 is absent"
	put "$r/update" '35 7\n'
	put "$r/delete" '12\n20\n'
	shows "$r: update and delete act on the whole entry" "$r/dump" "30-39 7"
	put "$r/delete" '30\n'
	put "$r/insert" '0-%s 1\n' $max
	shows "$r: a range of all keys" "$r/dump" "0-$max 1"
	put "$r/delete" '%s\n' $max

	awk 'BEGIN { for (i = 1000; i < 1500; i++) print i "0-" i "9", i }' >loaded
	cat loaded >"$SKL/$r/insert"
	copies "$r"
}

pairs() {
	p=pairs-$1
	put create '%s keys=pairs index=%s levels=2\n' "$p" "$1"
	shows "$p: config" "$p/config" "preset=* index=$1 keys=pairs"
	put "$p/insert" 'key;value\n2:0;3\n"1:0x10" 2\n1:9\n%s:%s 4\n' $max $max
	shows "$p: dump" "$p/dump" "1:9 0|1:16 2|2:0 3|$max:$max 4"
	put "$p/search" '1:16\n'
	shows "$p: search finds" "$p/search" "1:16 2"
	put "$p/search" '1:10\n'
	shows "$p: search goes by both words" "$p/search" "1:10 absent"
	put "$p/range" '1:0 1:%s\n' $max
	shows "$p: all of one first word" "$p/range" "1:9 0|1:16 2"
	put "$p/range" '1:17\n'
	shows "$p: a range with no end" "$p/range" "2:0 3|$max:$max 4"
	equal "$p: the longest key fits a terminal" "" "$(grep -E '.{81}' "$SKL/$p/levels")"
	bad "$p/insert" 1:9 "key 1:9 already exists"
	bad "$p/update" 9:1 "key 9:1 is absent"
	put "$p/update" '1:9 7\n'
	put "$p/delete" '1:16\n%s:%s\n' $max $max
	shows "$p: update and delete" "$p/dump" "1:9 7|2:0 3"
	shows "$p: keysets" "$p/keysets" "1:9 (-inf, 1:9]|2:0 (1:9, 2:0]|tail (2:0, inf)"
	put "$p/delete" '1:9\n2:0\n'

	awk 'BEGIN { for (i = 1000; i < 1500; i++) print int(i / 400) ":" i, i }' >loaded
	cat loaded >"$SKL/$p/insert"
	copies "$p"
}

load skl
ranges towers
ranges wide
pairs towers
pairs wide

put create 'r keys=ranges\np keys=pairs\n'
bad r/insert 20-10 'the range 20-10 ends before it begins'
bad r/insert '20 10 1' 'the range 20-10 ends before it begins'
bad r/insert '10- 20' '"10-" is half a range*FIRST-LAST*'
bad r/insert '10 - 20' '"-" is half a range*no blank*'
bad r/insert '10-20 1 2' '"2" is field 3, but a line is FIRST-LAST*'
bad r/insert '10 20 1 2' '"2" is field 4, but a line is *FIRST LAST VALUE'
for row in '10 20' 10,20 '"10";0x14;;'; do
	bad r/insert "$row" 'two plain numbers*10-20 for a range or 10-10 20 for a key and its value*'
done
bad r/insert 0000..007F '"0000..007F" is not a key: *decimal digits, or in hex after 0x'
bad r/insert start,end '"start,end" is not the header key,value or first,last or first,last,value*'
bad r/update first,last '"first,last" is not the header key,value;*'
rejects "a third field under two columns" r/insert 'first,last\n1,2,3\n' '*"3" is field 3*FIRST LAST'
rejects "or under key,value" r/insert 'key,value\n1,2,3\n' '*"3" is field 3*'
rejects "a whole range under first" r/insert 'first,last\n1-2,3\n' '*"1-2" is not a key*'
rejects "no LAST" r/insert 'first,last\n10,\n' 'line 2: an empty field where a last key should be'
bad r/insert NaN,19,1 '"NaN" is not a key*'
rejects "no LAST between tabs" r/insert 'first\tlast\tvalue\n1\t\t3\n' 'line 2: an empty field*'
bad r/insert '10-20 -1' '"-1" is not a value*'
bad r/insert 1-2-3 '"2-3" is not a key*'
bad r/insert 0-${max}0 '* is not a key: *64 bits*'
bad r/insert 1:2 '"1:2" is a pair, but*keys=pairs'
for file in search update delete range; do
	bad r/$file 1-2 '"1-2" is a range, which only insert accepts*'
done
bad default/insert 1-2 '"1-2" is a range, but*keys=ranges'
bad default/search 1:2 '"1:2" is a pair, but*keys=pairs'
bad p/insert 1-2 '"1-2" is a range, but*keys=ranges'
for half in 1 1: :1; do
	bad p/insert "$half 2" "\"$half\" is half a key*KEY:SUBKEY*"
done
bad p/range '1:1 2' '"2" is half a key*'
bad p/insert 1:x '"x" is not a subkey*'
bad p/insert 1:2:3 '"2:3" is not a subkey*'
equal "no bad line left anything" "" "$(cat "$SKL"/[rp]/dump "$SKL/default/dump")"

# table FORMAT DUMP
table() {
	put r/insert "$1"
	shows "a table of ranges: $1" r/dump "$2"
	put r/delete '10\n30\n'
}

table '10 20 1\n30,39,2\n' "10-20 1|30-39 2"
table '"10";"0x14";1\r\n30\t39\t2\t\r\n' "10-20 1|30-39 2"
table 'first,last\n10,20\n30,30,\n' "10-20 0|30-30 0"
table 'First\tLast\tValue\n10\t20\t1\n30\t39\t\t\n' "10-20 1|30-39 0"
table 'key,value\n10,20\n30-39,2\n' "10-10 20|30-39 2"
table '10-20 1\n30\n' "10-20 1|30-30 0"

echo key,value | cat - "$TOP/tests/debugfs/saved.dump" >"$SKL/r/insert"
equal "under a header, a dump of single keys loads as ranges of one" \
	"$(sed 's/^[0-9]*/&-&/' "$TOP/tests/debugfs/saved.dump")" "$(cat "$SKL/r/dump")"

# A read of one line has fetched the second too.  Then one range takes the place of both.
put create 'm keys=ranges\n'
put m/insert '10-19\n20-29\n30-39\n'
{
	dd bs=8 count=1 2>/dev/null
	put m/delete '10\n20\n'
	put m/insert '5-25\n'
	cat
} <"$SKL/m/dump" >dumped
equal "a dump beside a writer has no overlap" "10-19 0 30-39 0" "$(xargs <dumped)"
finish
