# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh source-path=SCRIPTDIR/../..
# kernels: stock-latest
# needs: DEBUG_FS TRACEPOINTS KPROBES 64BIT
# append: slub_debug=Z,kmalloc-*
# thread: single
# modules: samples/allocs tests/samples/probe
#
# The allocation tracker sees the single frees that newer kernels do not trace.
# Without cmpxchg16b, kmalloc_nolock() works only in a cache that is being debugged.
. lib.sh
. "$TOP/tests/samples/lib.sh"

load skl_allocs
load skl_probe

probe nolock
equal "an object of kmalloc_nolock() is in top" 1 "$(held_by probe_run)"
probe unnolock "$at"
equal "kfree_nolock() takes it out" 0 "$(held_by probe_run)"

# So large that no other allocation soon lies over it, which would hide a miss.
probe alloc 3000000
matches "an object for kfree_rcu() is in top" "^3000[01]00 .* probe_run" "$(cat $ALLOCS/top)"
# Only kernels for tiny machines do not batch, but all have the callback.
probe unbatched "$at" "$(awk '$3 == "kvfree_rcu_cb" { print $1 }' /proc/kallsyms)"
equal "a kfree_rcu() that is not batched takes it out" "" "$(grep '^3000[01]00 ' $ALLOCS/top)"
finish
