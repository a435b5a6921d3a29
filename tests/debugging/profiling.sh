# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# kernels: rt
# needs: MEM_ALLOC_PROFILING DEBUG_FS
# modules: tests/debugging/exhibit
# boot: own
# append: sysctl.vm.mem_profiling=1
#
# Allocation profiling charges a node to the line that inserted it.
. lib.sh

# charged REGEX: how many objects the matching lines of /proc/allocinfo hold.
charged() {
	grep -E "$1" /proc/allocinfo | awk '{ n += $2 } END { print n + 0 }'
}

load skl_exhibit
# Sixteen maps of five entries, of which one has heads.
equal "the inserts have the nodes" 75 "$(charged '\[skl_exhibit\] func:exhibit_add')"
ours=$(charged 'func:__skl_node_alloc')
check "skl has those of skl_create()" test "$ours" -ge 16
echo stock index=wide reserve=100 >"$SKL/create"
check "and those of a reserve" test "$(charged 'func:__skl_node_alloc')" -ge $((ours + 100))
check "and the blocks" test "$(charged 'func:skl_block_alloc')" -gt 0
# The kernel warns if a module goes while a node is charged to it.
unload skl_exhibit
equal "an unload waits for the nodes that were deleted" "" "$(dmesg | grep 'at module unload')"
finish
