# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh source-path=SCRIPTDIR/../..
# kernels: stock-6.12 stock-6.12-rt
# needs: TRACEPOINTS HOTPLUG_CPU
# modules: samples/rangelock tests/samples/waiters
# boot: own
# thread: single
# memory: 384
#
# The range lock has none of the faults that other locks have had.  See waiters/skl_waiters.c.
. lib.sh

# try CASE: leaves the module's lines in the file "log".
try() {
	dmesg -c >/dev/null
	load skl_waiters run="$1"
	unload skl_waiters
	dmesg | sed -n 's/.*skl_waiters: //p' | tee log
}

# passes NAME CASE
passes() {
	try "$2"
	equal "$1" PASSED "$(tail -n 1 log)"
}

passes "a waiter runs while a FIFO task that unlocked goes on computing" fifo
passes "a lock on everything is granted beside eight streams" streams
passes "a holder can take more of what a waiter has claimed" nested
passes "128 waiters sleep about once each, and are served in order" herd
passes "waiters that are killed leave, and strand no other" kill
passes "destroy waits for an unlock that is still in the map" drain
passes "destroying an unused lock takes one grace period" unused
passes "trylocks that may not sleep get what was promised with no free memory" nowait
passes "an unlock on a CPU that is going offline wakes its waiters" offline
warns "an unlock inside another's range" "no range begins at 15" try inside
equal "and it changes nothing" PASSED "$(tail -n 1 log)"
finish
