# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh source-path=SCRIPTDIR/../..
# kernels: kasan stock-6.12
# thread: single
#
# A caller is preempted just after its call has taken effect.
. lib.sh
. "$TOP/tests/consumer/lib.sh"

if has_config KASAN; then
	promise "skl_call_rcu() is done with the map before its callback runs" call_rcu_is_preempted
elif has_config KPROBES_ON_FTRACE; then
	promise "a reserve is refilled without the taker of its last node" taker_is_preempted
else
	skip "a taker is stalled" "it takes a kprobe that leaves interrupts on"
fi
finish
