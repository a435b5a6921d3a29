# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh source-path=SCRIPTDIR/../..
# needs: DEBUG_FS
# tier: quick
#
# The multicopy sample through its files.
. lib.sh

search() {
	for key; do
		echo "$key" >search
		read -r answer <search
		printf '%s;' "$answer"
	done
}

column() {
	awk -v n="$1" 'NR > 1 { printf "%s%s", (NR > 2 ? " " : ""), $n }' levels
}

# shellcheck disable=SC2317 # called through check
within_limits() {
	awk 'NR > 1 && $3 && $2 > $3 { exit 1 }' levels
}

# put FILE FORMAT: unlike printf, cat says why a write failed.
put() {
	# shellcheck disable=SC2059,SC2002
	printf "$2" | cat >"$1"
}

refused "a map needs two tables" 'Invalid arg' modprobe skl_multicopy tables=1
load skl_multicopy root_limit=8
cd /sys/kernel/debug/skl_multicopy || bail "it has a directory"
equal "limits grow with depth" "8 32 128 0" "$(column 3)"

awk 'BEGIN { for (k = 1; k <= 1000; k++) print k, k * k }' >upsert
check "the workqueue brings each level within its limit" eventually within_limits
echo 2 5 >upsert
seq 3 500 >delete
want="1 1;2 5;3 absent;500 absent;501 251001;1001 absent;"
equal "the newest copy wins" "$want" "$(search 1 2 3 500 501 1001)"
echo 1 >compact
equal "compacting leaves only live keys, on the last level" "0 0 0 502" "$(column 2)"
equal "and changes no answer" "$want" "$(search 1 2 3 500 501 1001)"

max=18446744073709551615
{ printf '\n0\t1' && printf '2\r\n%s %s' $max $max; } >upsert
equal "a line may be split, and the last unended" "0 12;$max $max;" "$(search 0 $max)"
for line in 1 '1 2 3' '1 x' '1 -2' '1 2\0003' '%090d 1'; do
	refused "upsert refuses '$line'" 'Invalid argument' put upsert "$line\n"
done
refused "and too large a number" 'out of range' put upsert "1 ${max}0\n"
put upsert '7 7\nbad\n8 8\n' 2>/dev/null
equal "only lines before a bad one count" "1 1;7 7;8 absent;" "$(search 1 7 8)"
refused "upsert cannot be read" 'Permission denied' cat upsert
refused "levels cannot be written" 'Permission denied' put levels '1\n'
equal "the root is sound" ok "$(cat "$SKL/multicopy/check")"

cd /
unload skl_multicopy
finish
