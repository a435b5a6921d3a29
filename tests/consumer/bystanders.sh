# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh source-path=SCRIPTDIR/../..
# kernels: stock-6.12
# tier: slow
# needs: HOTPLUG_CPU
# memory: 256
# thread: single
# timeout: 600
#
# Reserves and guarantees keep no CPU from starting, and leave memory for other tasks.
. lib.sh
. "$TOP/tests/consumer/lib.sh"

echo 0 | tee /sys/devices/system/cpu/cpu[23]/online >/dev/null
promise "a CPU starts, and gets its reserve when there is memory" cpu_starts_without_memory
echo 1 | tee /sys/devices/system/cpu/cpu[23]/online >/dev/null
promise "a fatal signal stops skl_create()" create_is_killed
promise "a large reserve while three CPUs are offline" offline_cpus_leave_memory
promise "four large guarantees at once" creators_leave_memory
finish
