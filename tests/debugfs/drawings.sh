# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# needs: DEBUG_FS
# tier: quick
#
# levels, dot, keysets and stats.
. lib.sh
# shellcheck source=tests/debugfs/lib.sh
. "$TOP/tests/debugfs/lib.sh"

load skl
shows "an empty map's levels" default/levels "L0  head -> tail"
shows "an empty map's keysets" default/keysets "tail (-inf, inf)"
put create 'list preset=michael\n'
put list/insert '5\n10\n20\n'
shows "a list's levels" list/levels "L0  head -> 5 -> 10 -> 20 -> tail"
shows "keysets" list/keysets "5 (-inf, 5]|10 (5, 10]|20 (10, 20]|tail (20, inf)"
shows "stats" list/stats \
	"entries 3|restarts 0|lost_cas 0|awaiting_gp 0|index_bytes 0|nodes_walked 3|*|height_1 3"

# The three files must agree on how many links there are above the base level.
seq 64 >"$SKL/default/insert"
upper=$(awk -F '[_ ]' '$1 == "height" { n += ($2 - 1) * $3 } END { print n }' "$SKL/default/stats")
check "there are towers" test "$upper" -gt 0
equal "levels draws each of them" "$upper" \
	"$(grep -v ^L0 "$SKL/default/levels" | grep -o '> [0-9]' | wc -l)"
equal "and so does dot" "$upper" "$(grep -Ec '^.n[1-9][0-9]*:l[1-9]' "$SKL/default/dot")"
equal "levels fits a terminal" "" "$(grep -E '.{81}' "$SKL/default/levels")"
shows "64 nodes are drawn whole" default/keysets "*|tail (64, inf)"
put default/insert '65\n'
shows "levels says that it is cut off" default/levels "* 64 -> ...|# cut off after the first 64 *"
shows "so does keysets" default/keysets "*|64 (63, 64]|# cut off after the first 64 nodes"
shows "so does dot" default/dot 'digraph skl {*label="cut off after the first 64 nodes";|}'

load skl_view stall=2
shows "a marked node has a star" default/levels "*L0  head -> 1 -> 2[*] -> 3 *"
shows "and no keyset" default/keysets "1 (-inf, 1]|2[*] empty|3 (1, 3]|*"
matches "and a link that stands out" 'n2:l0:c -> n3:l0:w .*dashed' "$(cat "$SKL/default/dot")"
shows "with no writer at work, check is strict" default/check "a marked node is still linked*"
finish
