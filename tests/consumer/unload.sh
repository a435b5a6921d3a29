# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# tier: quick
#
# A consumer unloads while its named map is being read through its comparator.
. lib.sh

read_forever() {
	while :; do
		if read -r verdict <"$SKL/owner/check"; then
			echo "$verdict"
		else
			sleep 0.3
		fi
	done 2>/dev/null >>verdicts
}

load skl
if ! has_config DEBUG_FS; then
	load skl_owner
	check "it unloads without debugfs" rmmod skl_owner
	finish
fi

read_forever &
readers=$!
read_forever &
readers="$readers $!"
rounds=5
has_config DEBUG_KMEMLEAK && rounds=1
for round in $(seq $rounds); do
	: >verdicts
	load skl_owner
	exec 3<"$SKL/owner/check" 4<"$SKL/owner/count"
	equal "round $round: the map is there" 200 "$(cat <&4)"
	until [ -s verdicts ]; do sleep 0.1; done
	unload skl_owner
	refused "round $round: a file left open gives an error" "error" cat <&3
	exec 3<&- 4<&-
	check "round $round: its directory is gone" test ! -e "$SKL/owner"
	equal "round $round: readers saw a sound map" ok "$(sort -u verdicts)"
done
# shellcheck disable=SC2086 # a list
kill $readers
finish
