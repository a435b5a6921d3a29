# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# needs: DEBUG_FS
# tier: quick
#
# create, destroy and config.
. lib.sh
# shellcheck source=tests/debugfs/lib.sh
. "$TOP/tests/debugfs/lib.sh"

load skl
rest="node=tagged link_order=up mark_order=down index=towers"
shows "the defaults" default/config "preset=herlihy-shavit levels=32 traversal=eager $rest"
put create 'a preset=lazy-skiplist\nb preset=michael\nc preset=harris'
shows "lazy-skiplist" a/config "preset=lazy-skiplist levels=32 traversal=lazy $rest"
shows "michael" b/config "preset=michael levels=2 traversal=eager $rest"
shows "harris" c/config "preset=harris levels=2 traversal=lazy $rest"

odd="preset=harris levels=64 traversal=eager node=cell link_order=random mark_order=up index=wide"
put create 'D Index=WIDE,mark_order=up;levels = 0x40\tnode=Cell %s # why\r\n' \
	"LINK_ORDER=random traversal=eager preset=harris"
shows "options in any case and order override the preset" D/config "$odd"
put create 'd %s\n' "$got"
shows "create takes what config prints, and names keep their case" d/config "$odd"
put create 'r reserve=100\ns reserve=0 keys=single guaranteed=0\n'
shows "config ends with a reserve" r/config "preset=* index=towers reserve=100"
shows "and stats counts its misses" r/stats "*|reserve_empty 0|*"
shows "only if there is one" s/config "preset=* index=towers"
put destroy 'r\ns\n'
rejects "a reserve that cannot be had" create 'x reserve=2000000000\n' '*out of memory*'
rejects "a bad reserve" create 'x reserve=-1\n' '*: 0..2147483647'
put create 'g guaranteed=100 index=wide\n'
shows "config ends with a guarantee" g/config "preset=* index=wide guaranteed=100"
put destroy 'g\n'
rejects "a guarantee that cannot be had" create 'x guaranteed=2000000000\n' '*out of memory*'
rejects "a taken name is refused before any memory is sought" create \
	'default guaranteed=2000000000\n' '*already exists'
rejects "a bad guarantee" create 'x guaranteed=-1\n' '*guarantee*: 0..2147483647'
put a/insert '1\n'
shows "maps are separate" b/count 0

options='preset, levels, traversal, node, link_order, mark_order, index, reserve, keys, guaranteed'
rejects "an unknown option" create 'x colour=red\n' "*\"colour\" *: $options"
rejects "a bad preset" create 'x preset=x\n' '*: herlihy-shavit, lazy-skiplist, michael, harris'
rejects "a bad traversal" create 'x traversal=laz\n' '*: eager, lazy'
rejects "a bad node" create 'x node=\n' '*: tagged, cell'
rejects "a bad link order" create 'x link_order=x\n' '*link_order*: up, down, random'
rejects "a bad mark order" create 'x mark_order=x\n' '*mark_order*: up, down, random'
rejects "a bad index" create 'x index=x\n' '*: towers, wide'
rejects "a bad kind of key" create 'x keys=range\n' '*: single, ranges, pairs'
for levels in 0 1 65 -2 4294967298 x; do
	rejects "levels=$levels" create "x levels=$levels\n" '*: 2..64'
done
rejects "an option with no value" create 'x levels 4\n' '*"levels" has no value*'
rejects "an option twice" create 'x node=cell node=tagged\n' '*"node" is given twice'
for name in . .. ../x a/b .x -x 'caf\303\251' 'a#2' levels=4; do
	rejects "the name $name" create "\n$name\n" 'line 2: * is not a valid name*'
done
for name in a default create destroy error; do
	rejects "the taken name $name" create "$name\n" "line 1: \"$name\" already exists"
done
long=$(printf %063d 0)
rejects "a name of 64 bytes" create "${long}0\n" '*too long*63*'
check "a name of 63 bytes" put create "$long\n"

rejects "destroy of no map" destroy "$long\nx\n" 'line 2: there is no map "x"'
rejects "destroy takes one name a line" destroy 'a b\n' '*"b" is field 2*'
rejects "a # does not cut a name short" destroy 'a#2\n' '*not a valid name*'
put destroy 'a\nb\nc\nd\nD # both\ndefault\n'
equal "only the top files are left" "create destroy error" "$(cd "$SKL" && echo *)"
put create 'a\n'
shows "a name can be used again" a/count 0
equal "the files are root's only" "" "$(find "$SKL" -type f -perm +077)"
finish
