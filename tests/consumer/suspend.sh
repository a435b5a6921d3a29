# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh source-path=SCRIPTDIR/../..
# kernels: stock-6.12 stock-6.1 stock-6.12-rt
# needs: SUSPEND RTC_DRV_CMOS KPROBES
# tier: slow
# cpus: 2
# thread: single
# timeout: 200
#
# A delete in the last steps of a suspend to RAM, whose interrupt is lost.  A fault
# of skl's fails the last check.  If QEMU fails to resume, the first check is the
# last to be reported, and the test times out.
. lib.sh
. "$TOP/tests/consumer/lib.sh"

echo deep >/sys/power/mem_sleep
load skl
check "the alarm is set" sh -c 'echo +15 >/sys/class/rtc/rtc0/wakealarm'
promise "after the resume, nodes are freed and refilled, and irq_work runs" delete_in_suspend
finish
