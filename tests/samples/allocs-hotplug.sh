# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh source-path=SCRIPTDIR/../..
# kernels: stock-6.12
# tier: slow
# needs: DEBUG_FS TRACEPOINTS 64BIT HOTPLUG_CPU
# thread: single
#
# The allocation tracker does not list the reserve of a CPU that starts after it.
. lib.sh
. "$TOP/tests/samples/lib.sh"

echo 0 >/sys/devices/system/cpu/cpu3/online
load skl_allocs
check "the CPU starts" sh -c 'echo 1 >/sys/devices/system/cpu/cpu3/online'
check "the tracker lists objects" grep -q . $ALLOCS/top
equal "but none of skl's own" "" "$(grep -F '[skl]' $ALLOCS/top)"
finish
