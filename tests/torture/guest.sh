# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# kernels: !stock-6.1 !stock-6.12-rt
# boot: own
# tier: quick
#
# A short run of the torture module.
. lib.sh

# For its guaranteed inserts.
failslab_tasks
dmesg -c >/dev/null
check "the module's verdict is good" modprobe skl_torture seconds=10
log=$(dmesg | sed -n 's/.*skl_torture: //p')
echo "$log"
# busybox tries a failed load again, so look at every verdict.
equal "it says so" PASSED "$(echo "$log" | grep -E '^(PASSED|FAILED)')"
matches "CPUs went offline" 'came back [1-9]' "$log"
finish
