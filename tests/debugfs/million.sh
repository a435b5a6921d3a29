# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# needs: DEBUG_FS
# kernels: stock-6.12
#
# A million entries: in, out, copied, weighed, and dumped under writers.
. lib.sh
# shellcheck source=tests/debugfs/lib.sh
. "$TOP/tests/debugfs/lib.sh"

slab_kb() {
	awk '$1 == "SUnreclaim:" { print $2 }' /proc/meminfo
}

load skl
before=$(slab_kb)
check "seq 1000000 > insert" sh -c "seq 1000000 >$SKL/default/insert"
bytes=$((($(slab_kb) - before) * 1024))
echo "# slab bytes for a million entries: $bytes"
check "the slab holds at most 64 bytes an entry" test "$bytes" -le 64000000
counted=$(stat_of default node_bytes)
check "stats agrees with the slab to a tenth" \
	test $((counted * 11 / 10)) -ge "$bytes" -a $((counted * 9 / 10)) -le "$bytes"
shows "count" default/count 1000000

put create 'b\n'
check "cat a/dump > b/insert" sh -c "cat $SKL/default/dump >$SKL/b/insert"
shows "the copy is sound" b/check ok
check "its dump is right under writers" debugfs_writers --dump b 1000000
finish
