# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# kernels: stock-6.1 stock-6.12
# tier: slow
#
# What awaits a grace period stays bounded under a minute of inserts and deletes,
# grows only while a reader stalls, and is freed afterwards.
. lib.sh

dmesg -c >/dev/null
load skl_backlog seconds=60 stall_seconds=5
dmesg | sed -n 's/.*skl_backlog: //p' | tee log

# WHAT: MS ms, DELETES deletes, at most NODES nodes waiting, SIZE KiB
# shellcheck disable=SC2317 # check calls it
holds() {
	awk -F '[:,] ' "/^$1/ { split(\$4, words, \" \"); deletes += \$3; lines++
			       if (words[3] > most) most = words[3] }
			END { exit !(lines && deletes > 0 && ($2)) }" log
}

check "flat out, never a tenth of all deletes is waiting" holds "flat out" "most < deletes / 10"
check "a stalled reader holds back what is deleted" holds stalled "most > deletes * 0.9"
matches "all is freed afterwards" "^afterwards: 0 nodes" "$(cat log)"
finish
