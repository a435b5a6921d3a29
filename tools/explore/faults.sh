#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Build the explorer with each seeded fault, and fail if one survives.
#
#   faults.sh BUILD [NAME...]
#
# faults/NAME.patch changes one file.  Each scenario on its "Scenarios:" line
# must catch it, in some variant, and again when that schedule is replayed.  An
# "Options:" line is for a fault that takes more than two preemptions to show.

set -u
build=$1
shift
cd "$(dirname "$0")" || exit

try_fault() {
	local name=$1 dir=$build/explore/faults/$1 scenario scenarios options check

	if ! make --no-print-directory BUILD="$build" "$dir/explore"; then
		echo "not ok - seeded fault $name does not build"
		return 1
	fi
	read -ra scenarios < <(sed -n 's/^Scenarios://p' "faults/$name.patch")
	read -ra options < <(sed -n 's/^Options://p' "faults/$name.patch")
	for scenario in "${scenarios[@]:-no-scenario}"; do
		"$dir/explore" --jobs=1 "${options[@]}" "$scenario" >"$dir/$scenario.log"
		check=$(sed -n 's/^FAILED: \([^:]*\):.*/\1/p' "$dir/$scenario.log")
		if [[ -z $check ]]; then
			echo "not ok - seeded fault $name survives $scenario"
			return 1
		fi
		printf 'ok - seeded fault %-18s caught in %-18s by: %s\n' "$name" "$scenario" "$check"
	done
}

(($#)) || mapfile -t all < <(basename -s .patch faults/*.patch)
export build
export -f try_fault
# shellcheck disable=SC2016 # for the inner shell to expand
printf '%s\n' "${all[@]}" "$@" | xargs -P "$(nproc)" -n 1 bash -c 'try_fault "$0"' || exit 1
