#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Run the native torture with seeded faults of ../explore/faults, and fail if
# one survives for $DURATION seconds (60).  A run ends when it catches its fault.
#
#   faults.sh BUILD [NAME...]

set -u
build=$1
shift
cd "$(dirname "$0")" || exit

# The rest need rare schedules or a thread frozen for good, and are left to the explorer.
# So is rule-3: the next walk past the dead node unlinks it, nearly always before the round ends.
all=(aim-unmarks base-first insert-overwrites key-rewritten late-successor no-grace-period
	rule-1 rule-1-run rule-1-unlinked rule-2 rule-{4..8} wide-join-flag wide-split-flag
	check-keeps-key destroy-skips-callbacks loop-keeps-block reserve-allocates reserve-blind
	reserve-loses-node reserve-no-refill refill-reclaims callback-sleeps loop-resched-rcu
	pair-resume pop-last-once pop-near-{bound,gives-up} range-{dead-refusal,overlap,resume}
	wide-listed-leaks wide-parent-unlocked pool-{no-grace,unused,leaks}
	head-{early,twice,never,not-busy} flush-no-wait wide-end-keeps-hint)

try_fault() {
	local program=$build/torture/faults/$1 start why

	if ! make -s BUILD="$build" "$program"; then
		echo "not ok - seeded fault $1 does not build"
		return 1
	fi
	start=$SECONDS
	"$program" "${DURATION:-60}" >"$program.log" 2>&1
	# A sanitizer's first line, since after a wild jump it dies before its summary.
	why=$(sed -nE -e 's/^(FAILED[^:]*|fault): //p' -e 's/^BUG at [^ ]* /BUG: /p' \
		-e 's/^==[0-9]+==ERROR: (\w+: [a-zA-Z-]+).*/\1/p' \
		-e 's/.*: runtime error: .*/UBSan/p' "$program.log" |
		sed 's/ at \[.*//; s/: level.*//; q')
	# These say that the run was poor, not that the map was.
	if [[ -z $why || $why == "no contention"* || $why == "too few"* ]]; then
		echo "not ok - seeded fault $1 survives: see $program.log"
		return 1
	fi
	printf 'ok - seeded fault %-23s caught in %2d s by: %s\n' "$1" $((SECONDS - start)) "$why"
}

(($#)) || set -- "${all[@]}"
status=0
for name; do
	try_fault "$name" || status=1
done
exit $status
