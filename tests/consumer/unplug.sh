# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# kernels: rt stock-6.12-rt
# needs: HOTPLUG_CPU
# thread: single
# timeout: 120
#
# What a CPU deletes as it goes offline is freed without it.
. lib.sh

dmesg -c >/dev/null
check "maps are destroyed while that CPU is offline" modprobe skl_unplug
matches "it deleted on its way out" "skl_unplug: [1-9][0-9]* deletes" "$(dmesg)"
finish
