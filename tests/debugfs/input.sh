# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# needs: DEBUG_FS
# tier: quick
#
# The five operations, and every form of input that is taken or refused.
. lib.sh
# shellcheck source=tests/debugfs/lib.sh
. "$TOP/tests/debugfs/lib.sh"

load skl
shows "a new map is empty" default/dump ""
shows "and has no error" default/error ""
shows "and no answer" default/search ""
shows "and no range" default/range ""
put default/insert '30 3\n10 1\n20\n'
shows "dump ascends, and a value left out is 0" default/dump "10 1|20 0|30 3"
shows "count" default/count 3
shows "check" default/check ok
put default/update '20 2\n30\n'
shows "update" default/dump "10 1|20 2|30 0"
put default/search '20\n'
shows "search finds" default/search "20 2"
put default/search '10\n25'
shows "search answers the last line" default/search "25 absent"
put default/range '10 20\n'
shows "a range includes both ends" default/range "10 1|20 2"
put default/range '11\n'
shows "a range with no end" default/range "20 2|30 0"
put default/range '30 10\n'
shows "an inverted range is empty" default/range ""
put default/delete '10\n30\n'
shows "delete" default/dump "20 2"

rejects "insert of a present key" default/insert '1\n\n20 9\n2\n' "line 3: key 20 already exists"
shows "the lines before it stay, and no others" default/dump "1 0|20 2"
rejects "update of an absent key" default/update '5 5\n' "line 1: key 5 is absent"
rejects "delete of an absent key" default/delete '1\n1\n' "line 2: key 1 is absent"
put default/delete '20\n'

# same NAME FORMAT: it gives the map that the clean list does.
same() {
	put default/insert "$2" || fail "$1: accepted"
	shows "$1" default/dump "10 0|255 16"
	put default/delete '10\n255\n'
}

same "clean" '10\n255 16\n'
same "no last newline" '10\n255 16'
same "hex in either case" '0xa\n0XfF 0x10\n'
same "leading zeros are not octal" '010 00\n000000000000000000000000255 016\n'
same "CRLF" '10\r\n255 16\r\n'
same "CRLF cut short" '10\r\n255 16\r'
same "a byte-order mark" '\357\273\27710\n255 16\n'
same "two files with one each" '\357\273\27710\n\357\273\277255 16\n'
same "tabs" '10\t0\n255\t\t16\n'
same "commas" '10,0\n255 , 16\n'
same "semicolons" '10;0\n255; 16\n'
same "blank lines and stray spaces" '\n  10  \n \t\r\n\t255   16 \n\n'
same "comments" '# caf\303\251, 1 2 3\n10#ten\n255 16 # 17\n#'
same "a line of 1024 bytes" '\357\273\277%1022s10\r\n255 16\n'
same "a header" 'key,value\n10,0\n255,16\n'
same "in any case, with any separator" '\357\273\277Key;VALUE\r\n10;0\r\n255;16\r\n'
same "with tabs, below a comment" '# saved\n\nkey\tvalue\n10\t\n\t\n255\t16\n'
same "cells in quotes" '"key","value"\n"10",""\n"",""\n" 0xff " "16"# 17\n'
same "rows of separators" ',,\nkey value\n10\n;\n , ;\t# none\n255,16\n,'
same "separators at the end" 'key,value,,\n10,,,\n255;16; # 17\n'
put default/insert '10\n'
check "a table of keys to delete" put default/delete '"10",\n,\n'
rejects "a header after a row" default/update 'key,value\nkey,value\n' 'line 2: "key" is not a key*'
rejects "an empty key before a tab" default/insert 'key\tvalue\n\t5\n' 'line 2: an empty field*key*'
rejects "names have no header" create 'key,value\n' 'line 1: "value" is not a valid option*'

# bad NAME FORMAT PATTERN
bad() {
	rejects "$1" default/insert "# first\n$2\n7\n" "line 2: $3"
}

rule='write up to 64 bits in decimal digits, or in hex after 0x'
for key in -1 18446744073709551616 1.5 1E+06 ff 1E00 00AD 0x 4k 0000..007F "'1'"; do
	bad "the key $key" "$key" "\"$key\" is not a key: $rule"
done
for value in +1 0x10000000000000000; do
	bad "the value $value" "1 $value" "\"$value\" is not a value: $rule"
done
bad "a no-break space" '1\302\240000' '"1?xc2?xa0000" is not a key*'
bad "an unclosed quote" '1,"2' '"2" has an unclosed quote'
bad "a quote closed by the next cell" '"1,"2"' '"1," needs a separator*'
bad "a thousands separator in quotes" '"1,000",5' '"1,000" is not a key*'
bad "a whole row in quotes" '"1;2"' '"1;2" is not a key*'
bad "a third field" '1 2 3' '"3" is field 3, but a line is KEY ?VALUE?'
for header in key,value,extra key,size key value,key id,value keys,values first,last 'My keys'; do
	bad "the header $header" "$header" "\"$header\" is not the header key,value; put # before*"
done
bad "two commas" '1,,2' 'an empty field*'
bad "an empty key" ',2' 'an empty field where a key*'
bad "an empty key in quotes" '"",2' 'an empty field where a key*'
bad "a spreadsheet's failed cell" '#N/A,5' '"#N/A" is a spreadsheet*'
bad "the same for a value" '5\t#DIV/0!' '"#DIV/0!" is a spreadsheet*'
bad "the same in quotes" '5,"#REF!"' '"#REF!" is not a value*'
bad "CR alone" '# keys\r1\r2' 'a carriage return*'
bad "UTF-16LE" '\377\3761\000' '*UTF-16*'
bad "UTF-16BE" '\376\377\0001' '*UTF-16*'
bad "UTF-16 with no mark" '1\000' '*UTF-16*'
bad "a line of 1025 bytes" '%1024s1' '*too long*1024*'
bad "an escape sequence is quoted" '\033[2J' '"?x1b?2J" is not a key*'
if has_config 64BIT; then
	bad "the reserved value" '1 0xfffffffffffff000' 'the value * is reserved'
	put default/insert '1 18446744073709551615\n'
	shows "the greatest value" default/dump "1 18446744073709551615"
	put default/delete '1\n'
else
	bad "the reserved value" '1 0xfffff000' 'the value * is reserved'
	bad "a value beyond a long" '1 4294967296' '4294967296 is too large*32 bits*'
fi
shows "no bad line left anything" default/dump ""
rejects "delete takes no value" default/delete '1 2\n' 'line 1: "2" is field 2*'
rejects "search takes no value" default/search '1 2\n' 'line 1: "2" is field 2*'
rejects "a range has two ends" default/range '1 2 3\n' 'line 1: "3" is field 3*'
put default/insert '1\nlast'
shows "a bad last line with no newline" default/error 'insert: line 2: "last" is not a key*'
put default/delete '1\n'

# The shell closes a copy of the descriptor after each of these.
exec 3>"$SKL/default/insert"
printf 12 >&3
printf '34 5' >&3
printf 6 >&3
exec 3>&-
shows "a line split over commands" default/dump "1234 56"
put default/delete '1234\n'

cat "$TOP/tests/debugfs/saved.dump" >"$SKL/default/insert"
check "a saved dump loads, and dumps the same" \
	cmp "$TOP/tests/debugfs/saved.dump" "$SKL/default/dump"
put default/range '0xffffffffffffffff\n'
shows "a range that ends at the greatest key" default/range "18446744073709551615 3"
finish
