#!/bin/busybox sh
# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
#
# The guest's init.  It runs /job/1, /job/2 and so on, and unloads every module
# after each.  vm.py, on the host, reads the kernel's console and the jobs'
# output from separate ports, and stops the machine when it has seen enough.

/bin/busybox mkdir -p /dev /proc /sys /tmp /out /sbin /usr/bin /usr/sbin
/bin/busybox mount -t proc proc /proc
/bin/busybox --install -s /bin
export TOP=/src SKL=/sys/kernel/debug/skl PATH=/bin:/src/tests HOME=/tmp
mount -t devtmpfs dev /dev
mount -t sysfs sys /sys
ln -s /proc/self/fd /dev/fd
ln -s fd/0 /dev/stdin
ln -s fd/1 /dev/stdout
ln -s fd/2 /dev/stderr
grep -q debugfs /proc/filesystems && mount -t debugfs debug /sys/kernel/debug
grep -q tracefs /proc/filesystems && mount -t tracefs trace /sys/kernel/tracing

output=/dev/ttyS1 files=/dev/ttyS2
[ -e /dev/hvc1 ] && output=/dev/hvc0 files=/dev/hvc1
exec </dev/null >$output 2>&1
[ -e /job/interactive ] || stty -F $output -opost

log() {
	echo "<3>$*" >/dev/kmsg
}

# mark STEP STATUS: end a step on both channels.
mark() {
	# Bad page, oops, warning, soft lockup: in case no message was recognised.
	taints=0x42a0
	# See "warns" in tests/lib.sh.
	[ ! -e /warned ] || taints=0x40a0
	[ $(($(cat /proc/sys/kernel/tainted) & taints)) = 0 ] || log "BUG: the kernel is tainted"
	grep -qs 'debug_locks: *0' /proc/lockdep_stats && log "BUG: lockdep has turned itself off"
	log "@skl-vm $1 $2"
	[ -e /job/interactive ] || echo "@skl-vm $1 $2"
}

# /proc/modules lists a module before those that it uses.  A process that was
# just killed may hold one for a moment longer.
unload_all() {
	cut -d ' ' -f 1 /proc/modules | while read -r module; do
		rmmod "$module" 2>/dev/null || { sleep 3 && rmmod "$module"; } ||
			log "BUG: $module cannot be unloaded"
	done
}

# kmemleak reports an object once it is 5 seconds old and two scans agree on it.
# Linux 6.1 loses a few while it boots, which are not ours.
scan_for_leaks() {
	[ -e $kmemleak ] || return 0
	sleep 5 &
	echo scan >$kmemleak || return
	wait
	echo scan >$kmemleak || return
	! awk -v booted="$booted" '
		/^unreferenced object/ { heading = $0; ours = 0; next }
		/^  comm / { since = $0; sub(/.*jiffies /, "", since); ours = since + 0 >= booted + 0 }
		/^  comm / && ours { print heading }
		ours' $kmemleak | head -n 60 | grep .
}

send_files() {
	find /sys/kernel/debug/gcov -path '*/modules/*.gcda' 2>/dev/null | while read -r file; do
		mkdir -p "/out/${file%/*}"
		cat "$file" >"/out/$file"
	done
	[ -n "$(ls /out)" ] || return 0
	# Setting the mode again waits for the port to drain.
	{ stty raw && tar -C /out -cz . && stty raw; } <>$files >&0
}

kmemleak=/sys/kernel/debug/kmemleak
[ -e $kmemleak ] && booted=$(awk '/^jiffies:/ { print $2; exit }' /proc/timer_list)
dmesg -n 7
mark boot 0
job=1
while [ -e /job/$job ]; do
	mkdir /tmp/$job
	(cd /tmp/$job && exec setsid sh /job/$job)
	status=$?
	kill -KILL -1 2>/dev/null
	rm -rf /tmp/$job
	unload_all
	mark $job $status
	job=$((job + 1))
done
send_files && scan_for_leaks
mark end $?
exec sleep 1000000
