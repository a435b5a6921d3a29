#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Run each litmus test under the kernel's memory model, where herd7 is installed.
# Its bad outcome must be forbidden, and allowed once its ordering is taken out.

set -euo pipefail
cd "$(dirname "$0")"
tests=("$PWD"/*.litmus)

if ! command -v herd7 >/dev/null; then
	echo "herd7 (from herdtools7) is not installed: ${#tests[@]} litmus tests were NOT run."
	exit 0
fi

model=$(../../scripts/fetch.sh source 6.12)/tools/memory-model
weak=$(mktemp --suffix=.litmus)
trap 'rm -f "$weak"' EXIT

weaken() {
	sed -E '/(smp_mb|synchronize_rcu)\(\);/d
		s/smp_store_mb\(/WRITE_ONCE(/
		s/smp_store_release\(/WRITE_ONCE(*/
		s/smp_load_acquire\(/READ_ONCE(*/
		s/_(acquire|release)\(/(/
		s/(xchg|_return|fetch_add)\(/\1_relaxed(/' "$1"
}

observe() {
	(cd "$model" && herd7 -conf linux-kernel.cfg "$1") | awk '$1 == "Observation" { print $3 }'
}

failed=0
for test in "${tests[@]}"; do
	weaken "$test" >"$weak"
	result="$(observe "$test"), weakened: $(observe "$weak")"
	echo "$(basename "$test" .litmus): $result"
	[[ $result == "Never, weakened: Sometimes" ]] || failed=$((failed + 1))
done
echo "$((${#tests[@]} - failed)) passed, $failed failed"
((failed == 0))
