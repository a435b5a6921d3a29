# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# needs: DEBUG_FS
# kernels: stock-6.1 stock-6.12
# tier: slow
# memory: 256
# timeout: 900
#
# Fill the machine.
. lib.sh
# shellcheck source=tests/debugfs/lib.sh
. "$TOP/tests/debugfs/lib.sh"

load skl
sleep 100000 &
bystander=$!
put create 'a node=cell\n'
refused "the writer gets ENOMEM" "Cannot allocate memory" \
	sh -c "seq 100000000 | dd of=$SKL/a/insert bs=64k"
get a/count
count=$got
echo "# entries that fitted: $count"
check "most of the memory was used" test "$(stat_of a node_bytes)" -gt 100000000
shows "the error names the first line left out" a/error \
	"insert: line $((count + 1)): out of memory for key $((count + 1))"
shows "the map is whole" a/check ok
put a/range '%s\n' $((count - 1))
shows "and ends where it should" a/range "$((count - 1)) 0|$count 0"
rejects "a present key is still told apart" a/insert '1\n' "line 1: key 1 already exists"

seq 500000 >"$SKL/a/delete"
shows "deleting works" a/count $((count - 500000))
while [ "$(stat_of a awaiting_gp)" != 0 ]; do sleep 1; done
check "and makes room" put a/insert '1\n'
check "nothing was killed" kill "$bystander"
equal "the OOM killer never ran" "oom_kill 0" "$(grep oom_kill /proc/vmstat)"
finish
