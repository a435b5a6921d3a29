# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh disable=SC2016
#
# What "make demo" runs in the guest.  Any surprise ends it with a failure.

set -e

heading() {
	printf '\n== %s\n' "$*"
}

show() {
	printf '# %s\n' "$1"
	eval "$1"
}

heading "skl $(cat /sys/module/skl/version) in Linux $(uname -r), on $(nproc) CPUs"
show "cd $SKL/default"

heading "Insert, search, update, delete and dump"
show 'echo 20 200 > insert'
show 'echo 10 100 > insert'
show 'echo 0x1e 300 > insert'
show 'echo 20 > search; cat search'
show 'echo 20 222 > update'
show 'echo 10 > delete'
show 'echo 10 > search; cat search'
show 'cat dump'

heading "A refusal says why"
show 'echo 20 > insert || cat error'
show 'printf "20\n30\n" > delete'

heading "Every distinct address in /proc/kallsyms, through four writers at once"
show 'cut -d " " -f 1 /proc/kallsyms | sort -u | sed s/^/0x/ > /tmp/keys'
show 'wc -l < /tmp/keys'
show 'for i in 0 1 2 3; do awk "NR % 4 == $i" /tmp/keys > insert & done; wait'
show 'cat count'
show 'keys() { cut -d " " -f 1 dump | xargs printf "0x%016x\n"; }'
show 'keys | cmp - /tmp/keys && echo the dump matches'

heading "Delete every second key"
show 'sed -n "n;p" /tmp/keys > delete'
show 'cat count'
show 'sed -n "p;n" /tmp/keys > /tmp/rest'
show 'keys | cmp - /tmp/rest && echo the dump matches'
show 'cat check'
[ "$(cat check)" = ok ]

heading "A map of ranges: which mapping of this shell holds the start of its stack?"
show 'echo vmas keys=ranges index=wide > ../create; cd ../vmas'
show 'cat /proc/$$/maps > /tmp/maps'
# The kernel prints where a mapping ends, which is one past its last address.
show 'ranges() { n=0; while IFS="- " read -r a b _; do
	printf "0x%s-0x%x %d\n" $a $((0x$b - 1)) $((n += 1)); done < /tmp/maps; }'
show 'ranges | head -n 3'
show 'ranges > insert; cat count'
show 'at=$(cut -d " " -f 28 /proc/$$/stat); echo $at > search; cat search'
show 'line=$(cut -d " " -f 2 search); sed -n ${line}p /tmp/maps | tr -s " "'
sed -n "$(cut -d " " -f 2 search)p" /tmp/maps | grep -qF '[stack]'
show 'echo $at-$((at + 7)) > insert || cat error'
grep -q overlaps error

heading "Unload"
show 'cd /; rmmod skl'
