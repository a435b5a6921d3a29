# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# needs: DEBUG_FS HOTPLUG_CPU
# kernels: stock-6.12
# tier: slow
# memory: 256
# timeout: 900
#
# "create" of maps that need much of the machine's memory.
. lib.sh
# shellcheck source=tests/debugfs/lib.sh
. "$TOP/tests/debugfs/lib.sh"

# Set $pages to how many have ever been allocated.
count_pages() {
	pages=0
	while read -r name number; do
		case $name in pgalloc_*) pages=$((pages + number)) ;; esac
	done </proc/vmstat
}

# Set $size to about the greatest value of the option $1 that "create" accepts, and $cost to its pages.
find_greatest() {
	size=10000000
	until count_pages && cost=$pages && put create "m $1=$size\n" 2>/dev/null; do
		size=$((size * 9 / 10))
		[ $size -gt 1000 ] || bail "some $1 fits"
	done
	count_pages
	cost=$((pages - cost))
	put destroy 'm\n'
	echo "# $1=$size fits, in $cost pages"
}

nobody_killed() {
	equal "$1" "oom_kill 0" "$(grep oom_kill /proc/vmstat)"
}

set_cpus() {
	for cpu in 1 2 3; do
		echo "$1" >/sys/devices/system/cpu/cpu$cpu/online
	done
}

load skl
find_greatest guaranteed

count_pages
before=$pages
put create "m guaranteed=$size\n" &
until count_pages && [ $((pages - before)) -gt $((cost / 5)) ]; do :; done
kill -9 $!
wait
count_pages
check "a killed writer stops allocating" test $((pages - before)) -lt $((cost * 4 / 5))
shows "and the error says so" error "create: line 1: the writer was killed"
check "and leaves no map" test ! -e "$SKL/m"

# A bystander that keeps asking for a little memory.
while [ ! -e stop ]; do dd if=/dev/zero of=/dev/null bs=2M count=1 2>/dev/null; done &
bystander=$!

writers=
for name in a b c d; do
	put create "$name guaranteed=$((size * 9 / 10))\n" 2>/dev/null &
	writers="$writers $!"
done
# shellcheck disable=SC2086 # a list
wait $writers
made=$(cd "$SKL" && ls -d [a-d] 2>/dev/null)
check "of four large guarantees at once, one at least is made" test -n "$made"
nobody_killed "and nobody is killed"
put destroy '%s\n' "$made"

set_cpus 0
find_greatest reserve
nobody_killed "nor for a reserve while CPUs are offline"
set_cpus 1
touch stop
wait $bystander
finish
