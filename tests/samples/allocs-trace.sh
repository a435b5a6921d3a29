# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh source-path=SCRIPTDIR/../..
# needs: DEBUG_FS EVENT_TRACING KPROBES 64BIT INET
# boot: own
# append: slub_debug=FZP,kmalloc-*
# thread: single
# timeout: 600
#
# Under a real load, the allocation tracker agrees with the kernel's own kmem events.
# The red zones make the slots that kmalloc() reports overlap what follows them.
. lib.sh
. "$TOP/tests/samples/lib.sh"

tracing=/sys/kernel/tracing

{ mount -t tmpfs none "$PWD" && cd "$PWD" && ip link set lo up; } || bail "set up the load"
echo 16384 >$tracing/buffer_size_kb
echo counter >$tracing/trace_clock
echo 0 >$tracing/options/hash-ptr
echo 0 >$tracing/tracing_on

# In this order, a hook has run by the time that its event is in the trace.
load skl_probe
probe relay
load skl_allocs
for event in kfree kmem_cache_free kmalloc kmem_cache_alloc; do
	echo 1 >$tracing/events/kmem/$event/enable
done
echo 1 >$tracing/tracing_on
check "the comparison ran" allocs_trace compare 40
echo 0 >$tracing/events/enable
equal "the trace lost nothing" "overrun: 0" "$(grep -h ^overrun $tracing/per_cpu/*/stats | sort -u)"
# The last slot of a slab of kmalloc-16 reaches the first object of one of kmalloc-8.
probe many 2000 8
equal "no object evicts its neighbour" 4000 "$(held_by probe_many)"
equal "the tracker dropped nothing" 0 "$(allocs_stat dropped)"
equal "its map is sound" ok "$(cat "$SKL/allocs/check")"
cd / && umount "$OLDPWD"
finish
