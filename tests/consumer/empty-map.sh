# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh source-path=SCRIPTDIR/../..
# kernels: stock-6.12
# thread: single
#
# What an empty map takes for each CPU, by the allocator's own tracepoint.
. lib.sh
. "$TOP/tests/consumer/lib.sh"

tracing=/sys/kernel/tracing

load skl
echo 1 >$tracing/events/percpu/percpu_alloc_percpu/enable
promise "a map of each index is made" empty_map
echo 0 >$tracing/events/percpu/percpu_alloc_percpu/enable
sizes=$(sed -n 's/.*\[skl\] .* size=\([0-9]*\) .*/\1/p' $tracing/trace | xargs)
echo >$tracing/trace
echo "allocations for each CPU: $sizes"
matches "they are seen" '^[1-9]' "$sizes"
check "the two take at most 96 bytes a CPU each" test $(($(echo "0 $sizes" | tr ' ' +))) -le 192
finish
