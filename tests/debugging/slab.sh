# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# kernels: small stock-6.1 stock-6.12
# needs: DEBUG_FS SLUB_DEBUG 64BIT
# more: small stock-6.1
# boot: own
# append: slab_merge slub_debug=U,skl_pair*
#
# The slab's tools know the usual nodes and blocks by name.
. lib.sh

# slab CACHE COLUMN: of /proc/slabinfo.
slab() {
	awk -v name="$1" -v column="$2" '$1 == name { print $column }' /proc/slabinfo
}

# holds CACHE BYTES OBJECTS
holds() {
	equal "$1 takes $2 bytes an object" "$2" "$(slab "$1" 4)"
	check "$1 has the map's objects" test "$(slab "$1" 2)" -ge "$3"
}

load skl
printf '%s\n' 'single index=wide' 'ranges index=wide keys=ranges' 'pairs index=wide keys=pairs' \
	>"$SKL/create"
seq 3000 >"$SKL/single/insert"
seq 2000 >"$SKL/ranges/insert"
seq 1000 | sed 's/$/:0/' >"$SKL/pairs/insert"

case $(uname -r) in
6.[1-4].*) skip "the caches are not merged" "SLAB_NO_MERGE came with Linux 6.5" ;;
*)
	check "this kernel merges other caches" test -n "$(find /sys/kernel/slab -type l)"
	holds skl_node 32 3000
	holds skl_long_node 40 3000
	holds skl_block 256 300
	;;
esac
check "skl_pair_block has the map's objects" test "$(slab skl_pair_block 2)" -ge 60
matches "slub_debug finds a cache by its name" '^ *[0-9]+ .*\[skl\]' \
	"$(cat /sys/kernel/debug/slab/skl_pair_block/alloc_traces)"
unload skl
equal "no cache outlives the module" "" "$(grep ^skl /proc/slabinfo)"
finish
