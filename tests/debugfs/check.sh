# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# needs: DEBUG_FS
# tier: quick
#
# A check that begins at rest must not take a write that overtakes it for a fault.
. lib.sh
# shellcheck source=tests/debugfs/lib.sh
. "$TOP/tests/debugfs/lib.sh"

load skl
seq 3000 >"$SKL/default/insert"
# The last key, so that the count changes ahead of the check's walk.
(
	for _ in $(seq 10); do
		for file in delete insert; do
			usleep 10000
			put default/$file '3000\n'
		done
	done
	: >written
) &

faults=
until [ -e written ]; do
	get default/check
	[ "$got" = ok ] || faults="$faults $got"
done
wait
equal "no check found a fault" "" "$faults"
finish
