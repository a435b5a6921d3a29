# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh source-path=SCRIPTDIR/../..
# needs: HOTPLUG_CPU
# thread: single
# timeout: 200
# tier: quick
#
# What a CPU leaves undone as it goes offline gets done without it.
. lib.sh
. "$TOP/tests/consumer/lib.sh"

if thorough || ! has_config DEBUG_KMEMLEAK; then
	echo 0 | tee /sys/devices/system/cpu/cpu[23]/online >/dev/null
	promise "a CPU gets its reserve just before it first starts" first_start
fi
has_config PREEMPT_RT && promise "it deletes in a timer, up to its last interrupt" unplug_timer
promise "it uses a map in its last and its first hotplug callback" unplug_callbacks
unload skl
check "it comes back after skl is unloaded" sh -c 'echo 1 >/sys/devices/system/cpu/cpu1/online'
finish
