# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# kernels: stock-6.12 stock-6.12-rt
# needs: EVENT_TRACING X86_LOCAL_APIC
# thread: single
#
# The tracepoints fire, in NMIs too.
. lib.sh

tracing=/sys/kernel/tracing
events=$tracing/events/skl

load skl
equal "the events" "skl_delete skl_insert skl_restart skl_retire" \
	"$(cd $events && echo skl_*)"

# Keep every restart, and of the other events those whose flags say NMI.
for event in insert delete retire; do
	echo 'common_flags & 0x40' >$events/skl_$event/filter
done
echo 1 >$events/enable
check "calls give the right results while traced" modprobe skl_contexts landings=2
echo 0 >$events/enable

for event in insert delete retire; do
	matches "skl_$event fires in an NMI" \
		"\] ..[zZ].* skl_$event: map=[^ ]+ key=[0-9]+ height=[1-9]" \
		"$(grep -m 1 "skl_$event:" $tracing/trace)"
done
matches "skl_restart fires" "skl_restart: map=" "$(grep -m 1 skl_restart: $tracing/trace)"
echo >$tracing/trace

for event in insert delete; do
	echo 0 >$events/skl_$event/filter
	echo 1 >$events/skl_$event/enable
done
echo pairs keys=pairs >"$SKL/create"
for file in insert delete; do
	printf '%s\n' 5 0xffff888000001000 >"$SKL/default/$file"
	echo 0xffff888000001000:1 >"$SKL/pairs/$file"
done
echo 0 >$events/enable
equal "a key that may be an address is traced as 0" "key=5 key=0 key=0 key=5 key=0 key=0" \
	"$(grep -o 'key=[0-9]*' $tracing/trace | xargs)"
echo >$tracing/trace
finish
