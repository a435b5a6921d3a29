#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# "make explore": every scenario on every variant, and then the seeded faults.
# With --weak: three variants under weak memory, and then without each ordering.
#
#   run.sh BUILD [--weak]

set -eu -o pipefail
build=$1
explore=$build/explore/explore
# These have so many schedules that they get one preemption fewer where the search goes deeper.
large='wide-split-join|wide-spare-twice|wide-finger|wide-directory-new|wide-root-twice|wide-pop-defers'
large+='|many-dead-hint|range-leaves|range-inside|range-removals|pop-near-bound'
large+='|wide-begin-late|wide-end-join'
large+='|pool-relent|pool-unused-late|heads-finger'
cd "$(dirname "$0")"

make --no-print-directory -j"$(nproc)" BUILD="$build" "$explore" "$build/explore/lincheck"
"$build/explore/lincheck"
if (($# > 1)); then
	printf '\nWeak memory, on three variants:\n'
	"$explore" --weak "!($large)"
	printf '\nThe largest scenarios:\n'
	"$explore" --weak --bound=1 "@($large)"
	printf '\nWith more stale loads and fewer preemptions:\n'
	"$explore" --stale=2 --bound=1 '!(random*|wide-*|three-*|pop-smaller)' | sed '/^ok/d'
	printf '\nWithout each ordering:\n'
	./mutate.py --build "$build" orderings
	printf '\nWithout each at one call site:\n'
	./mutate.py --build "$build" sites
	printf '\nNo check failed, and every ordering is needed or excused, in %d s.\n' "$SECONDS"
	exit
fi
printf '\nEvery variant:\n'
"$explore" --bound=2
printf '\nDeeper, on three variants:\n'
"$explore" --basic --bound=3 "!(random*|$large)" | sed '/^ok/d'
"$explore" --basic --bound=4 paper-1 'hazard-[!4]' | sed '/^ok/d'
printf '\nWith freed addresses used again:\n'
"$explore" --basic --reuse --seeds=20 "!($large)" | sed '/^ok/d'
printf '\nSeeded faults:\n'
./faults.sh "$build"
printf '\nNo check failed, and every seeded fault was caught, in %d s.\n' "$SECONDS"
