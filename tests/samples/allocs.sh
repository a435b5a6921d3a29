# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh source-path=SCRIPTDIR/../.. disable=SC2317 # check calls the functions
# kernels: !small
# needs: DEBUG_FS TRACEPOINTS 64BIT
# more: stock-*
# thread: single
# timeout: 600
# tier: quick
# modules: samples/allocs tests/samples/probe
#
# The allocation tracker, on the known allocations of probe/skl_probe.c.
. lib.sh
. "$TOP/tests/samples/lib.sh"

parameters=/sys/module/skl_probe/parameters
limit=/sys/module/skl_allocs/parameters/limit
code='\+0x[0-9a-f]+/0x[0-9a-f]+ \[skl_probe\]$'

# owner ADDRESS [OFFSET].  The shell's numbers are signed, but an address's last digits fit.
owner() {
	printf '%s%09d\n' "${1%?????????}" $((1${1#"${1%?????????}"} - 1000000000 + ${2:-0})) \
		>$ALLOCS/owner && cat $ALLOCS/owner
}

# Something else may have been given the address since.
not_ours() {
	case $(owner "$1") in
	'' | *skl_probe*) false ;;
	esac
}

load skl_allocs
equal "before any question" none "$(cat $ALLOCS/owner)"
load skl_probe
read -r first <$parameters/result
matches "an object from __init code that is gone" "^40 96 probe_setup$code" "$(owner "$first" 40)"

probe alloc 100
matches "the first byte" "^0 100 probe_run$code" "$(owner "$at")"
matches "the last byte that was asked for" "^99 100 " "$(owner "$at" 99)"
equal "the rest of its slot" none "$(owner "$at" 100)"
printf '0x%x' "$at" >$ALLOCS/owner
matches "an address in hex" "^0 100 " "$(cat $ALLOCS/owner)"
exec 3<>$ALLOCS/owner
echo " 0$at " >&3
echo 0 >$ALLOCS/owner
matches "an open file keeps its own answer, and 0 begins no octal" "^0 100 " "$(cat <&3)"
exec 3>&-
for text in '' -1 ffff 0x '1 2' 18446744073709551616 "$(printf %064d 1)"; do
	refused "the address '$text'" 'Invalid arg|out of range' sh -c "echo '$text' >$ALLOCS/owner"
done
probe free "$at"
check "a freed object" not_ours "$at"

probe cache
matches "an object of a cache" "^8 200 probe_run$code" "$(owner "$at" 8)"
probe uncache "$at"
equal "and its free" none "$(owner "$at")"
stale=$(allocs_stat stale)
probe alloc 1000000
matches "one too large for a slab" "^999999 1000000 probe_run$code" "$(owner "$at" 999999)"
matches "top begins with it" "^1000000 1 probe_run$code" "$(head -n 1 $ALLOCS/top)"
probe free "$at"
probe many 50 9000
equal "large objects, which are traced twice, count once" 100 "$(held_by probe_many)"
# Without kprobes they may lie on objects that were freed unseen.
! has_config KPROBES || equal "and not as stale" "$stale" "$(allocs_stat stale)"
probe many 0 0
if ! has_config PREEMPT_RT; then
	probe irq 50
	matches "one from a hardirq" "^0 50 probe_irq$code" "$(owner "$at")"
	probe free "$at"
fi

none_from_rcu() {
	[ "$(held_by probe_rcu)" = 0 ]
}

if has_config KPROBES; then
	probe alloc 3000000
	probe bulk "$at"
	check "a bulk free" not_ours "$at"
	probe rcu 500
	check "objects that kfree_rcu() has freed leave top" eventually none_from_rcu
	equal "stats says that it sees them" seen "$(allocs_stat bulk_frees)"
	echo 0 >/sys/kernel/debug/kprobes/enabled
fi
equal "without kprobes, stats says that bulk frees are unseen" unseen "$(allocs_stat bulk_frees)"
probe alloc 3000000
probe bulk "$at"
matches "and so they are" "^0 3000000 " "$(owner "$at" && cat $ALLOCS/top)"
! has_config KPROBES || echo 1 >/sys/kernel/debug/kprobes/enabled

# claimed NAME ANSWERS OFFSET...: the offset and size that "owner" gives for each.
claimed() {
	name=$1 expected=$2
	shift 2
	equal "$name" "$expected" "$(for offset; do
		owner "$at" "$offset" | cut -d ' ' -f 1,2
	done | paste -s -d ,)"
}

probe claim 100 50
probe claim 100 20
claimed "a stale entry at the same address" "0 20,none" 100 120
probe claim 200 10
probe claim 210 10
probe claim 290 20
probe claim 310 10
probe claim 190 110
claimed "several inside the object, and one over its end" "15 110,25 110,109 110,none,0 10" \
	205 215 299 305 310
probe claim 250 10
claimed "one that begins before the object" "none,5 10,none" 200 255 270
probe claim 240 10
probe claim 260 10
claimed "neighbours that only touch it stay" "9 10,0 10,0 10" 249 250 260
matches "top counts none of the stale ones" "^60 5 probe_claim$code" "$(cat $ALLOCS/top)"
check "stats does" test "$(allocs_stat stale)" -ge 5
equal "nothing was dropped" 0 "$(allocs_stat dropped)"

probe alloc 77
unload skl_probe
matches "a leak names its module after the unload" "^0 77 probe_run$code" "$(owner "$at")"
leak=$at
load skl_probe
read -r second <$parameters/result
for address in "$leak" "$first"; do
	probe free "$address"
done

# Under kmemleak each load takes seconds.
loads=17
has_config DEBUG_KMEMLEAK && loads=2
for round in $(seq $loads); do
	probe sites $((round * 4096))
	probe free "$second"
	{ rmmod skl_probe && modprobe skl_probe; } || bail "load $round of skl_probe"
	read -r second <$parameters/result
done
matches "a caller is named after many loads" "^0 96 probe_setup$code" "$(owner "$second")"
probe free "$second"
# A few of those callers are real ones, which hold more.
check "the leaks of all loads add up" \
	test "$(grep -c "^$loads $loads .*skl_probe" $ALLOCS/top)" -gt 1000

cat $ALLOCS/top >top
check "top is in order" sh -c 'cut -d " " -f 1 top | sort -c -n -r'
equal "each line of it is BYTES OBJECTS CALLER" "" \
	"$(grep -Ev '^[0-9]+ [0-9]+ ([^ ]+\+0x[0-9a-f]+/0x[0-9a-f]+( \[\w+\])?|unknown)$' top)"
equal "skl's own allocations are not recorded" "" "$(grep -F '[skl]' top)"
equal "no file has a number that is long enough for an address" "" \
	"$(cat $ALLOCS/* "$SKL"/allocs/* | grep -E '[0-9]{12}|[0-9a-f]{12}')"
equal "the map is sound" ok "$(cat "$SKL/allocs/check")"

most=$(($(allocs_stat tracked) + 2000))
echo $most >$limit
probe burst 6000
check "the limit holds" test "$(allocs_stat tracked)" -le $((most + 64 * $(nproc)))
check "what is beyond it is counted" test "$(allocs_stat dropped)" -ge 3000
echo 0 >$limit
probe burst 100
probe claim 0 6000
claimed "an object that is dropped still clears what is stale" none,none 50 5999

recorded() {
	probe claim 0 1
	[ "$(owner "$at")" != none ]
}

echo 1000000 >$limit
probe burst 64
check "it records again when there is room" eventually recorded
unload skl_allocs

load skl_allocs reserve=64
probe burst 20000
check "a burst that outruns the reserve is counted" test "$(allocs_stat dropped)" -gt 0
check "and the reserve fills again" eventually recorded
unload skl_allocs

refused "a reserve that cannot be had" 'Invalid arg|memory' modprobe skl_allocs reserve=4000000000
check "leaves no files" test ! -e $ALLOCS -a ! -e "$SKL/allocs"
finish
