# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh source-path=SCRIPTDIR/../.. disable=SC2317 # check calls the functions
# needs: DEBUG_FS TRACEPOINTS 64BIT
# thread: single
# timeout: 600
#
# The allocation tracker comes and goes under load, and does not feed on itself.
. lib.sh
. "$TOP/tests/samples/lib.sh"

! has_config INET || ip link set lo up
(until [ -e stop ]; do allocs_trace load 4 || exit; done) &
worker=$!

busy() {
	[ "$(allocs_stat tracked)" -gt 200 ]
}

# Instrumented allocators are a hundred times slower.
rounds=5
has_config DEBUG_KMEMLEAK && rounds=1

for round in $(seq $rounds); do
	load skl_allocs reserve=1024
	check "load $round tracks objects" eventually busy
	check "which top lists" grep -q . $ALLOCS/top
	unload skl_allocs
	unload skl
done

load skl_allocs reserve=1024
eventually busy
touch stop
check "the load ran throughout" wait $worker

# Without a process, which would allocate.
settled() {
	while read -r name value; do
		[ "$name" != awaiting_gp ] || [ "$value" -lt 100 ] || return
	done <"$SKL/allocs/stats"
}

check "it comes to rest with the machine" eventually settled
equal "and holds none of skl's own allocations" "" "$(grep -F '[skl]' $ALLOCS/top)"
finish
