# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh disable=SC2016,SC2317 # for gdb and the guest; eventually calls a function
# kernels: host
# needs: debian gdb
# timeout: 900
#
# lx-skl-dump reads the maps of exhibit/skl_exhibit.c in a live guest, and in its dump.
. lib.sh

cat >guest.sh <<'END'
set -e
modprobe skl_exhibit damage=1
seq 2000 >$SKL/default/insert
seq 1 2 2000 >$SKL/default/delete
echo empty >$SKL/create
cd /sys/module/skl/sections
echo "sections $(cat .text) -s .data $(cat .data) -s .bss $(cat .bss)"
echo "items 0x$(awk '$3 == "items" && $4 == "[skl_exhibit]" { print $1 }' /proc/kallsyms)"
echo "first $(cat /sys/module/skl_exhibit/parameters/first)"
sleep 900
END
set -- KERNEL=stock-6.12 "BUILD=$BUILD/gdb" MODULES=tests/debugging/exhibit
env "$@" "$TOP/scripts/guest.sh" stock-6.12 || bail "build the guest"
# The path of a socket must be short.
sockets=$(mktemp -d)
env "$@" MEMORY=256 CPUS=1 TIMEOUT=900 "GDB_SOCKET=$sockets/gdb" \
	"$TOP/scripts/run.py" guest.sh >guest &
guest=$!
trap 'kill $guest 2>/dev/null; wait; rm -rf "$sockets" core' EXIT

said() {
	sed -n "s/^$1 //p" guest
}

until [ -n "$(said first)" ]; do
	kill -0 $guest || bail "the guest makes its maps" "$(cat guest)"
	sleep 1
done

names="wide towers cells ranges pairs pair-cells bytes strings heads default empty
	cycle cell-cycle poison unmapped cell-unmapped zeros string-zeros absent"

# debug TARGET [ARGUMENT...]: list every map, each below a line "== NAME".
debug() {
	target=$1
	shift
	for name in $names; do
		set -- "$@" -ex "echo == $name\n" -ex "lx-skl-dump \$lx_skl_map(\"$name\")"
	done
	timeout 300 gdb -nx -batch -iex 'set debuginfod enabled off' \
		-ex "add-symbol-file $BUILD/gdb/stock-6.12/modules/skl.ko $(said sections)" \
		-ex "target $target" -ex "source $TOP/scripts/gdb/skl.py" "$@" \
		-ex 'echo == address\n' -ex "lx-skl-dump $(said first)" \
		-ex 'echo == struct\n' -ex 'lx-skl-dump *$lx_skl_map("wide")' \
		-ex 'echo == null\n' -ex 'lx-skl-dump 0' \
		-ex 'echo == other\n' -ex "lx-skl-dump $(said items)" \
		-ex 'echo == nothing\n' -ex lx-skl-dump -ex 'echo == end\n' >listed 2>&1
}

# listing NAME: its lines, joined by '|'.
listing() {
	awk -v name="$1" '$1 == "==" { on = $2 == name; next } on' listed | paste -s -d '|'
}

# lists NAME KEY KEY KEY: the second entry has the reserved value, and the third is marked.
lists() {
	equal "$where: $1" "$2 0x0|$3 0x3|$4 0x4|Entries: 3" "$(listing "$1")"
}

# damaged NAME REASON
damaged() {
	matches "$where: $1 ends" "^([^|]* 0x[0-2]\|){3}The map is damaged: $2.*listed: 3$" \
		"$(listing "$1")"
}

item() {
	python3 -c "print(hex($(said items) + 40 * $1))"
}

verify() {
	where=$1 most=18446744073709551615
	for name in wide towers cells address struct; do
		lists $name 1 4 $most
	done
	lists ranges 10-19 40-49 50-59
	lists pairs 0:1 1:4 1:5
	lists pair-cells 0:1 1:4 1:5
	lists bytes 312022 342022 352022
	lists strings '"1 \"quoted\"\n"' '"4 \"quoted\"\n"' '"5 \"quoted\"\n"'
	equal "$where: heads" "1 $(item 1)|4 $(item 4)|$most $(item 5)|Entries: 3" "$(listing heads)"
	equal "$where: a map after deletes" "$(seq -f '%g 0x0' 2 2 2000 | paste -s -d '|')|Entries: 1000" \
		"$(listing default)"
	equal "$where: an empty map" "Entries: 0" "$(listing empty)"
	damaged cycle "a cycle"
	damaged cell-cycle "a cycle"
	damaged poison "0xdead.* is not aligned"
	damaged unmapped "Cannot access memory at address 0x100"
	damaged zeros "the key 0 .* is out of order"
	damaged string-zeros "the key .* lies outside"
	# Without the third node's cell, nothing says whether that node is deleted.
	matches "$where: cell-unmapped ends" '^1 0x0\|2 0x1\|The map is damaged: Cannot access' \
		"$(listing cell-unmapped)"
	matches "$where: an unknown name" "^No map is called absent" "$(listing absent)"
	matches "$where: a null pointer" "^The map is damaged: Cannot access" "$(listing null)"
	matches "$where: what is no map" "not those of a map" "$(listing other)"
	matches "$where: no argument" "^Usage" "$(listing nothing)"
}

debug "remote $sockets/gdb" -ex "monitor dump-guest-memory -p $PWD/core"
verify live
kill $guest
wait
debug "core core"
verify dump
finish
