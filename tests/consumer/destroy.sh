# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh source-path=SCRIPTDIR/../..
# tier: quick
#
# Making and destroying maps is quick, and leaves nothing that outlives the module.
. lib.sh
. "$TOP/tests/consumer/lib.sh"

# Instrumented kernels take many grace periods just to free the nodes.
if ! has_config DEBUG_KMEMLEAK && ! has_config KCSAN; then
	promise "20 destroys wait for at most 4 grace periods" destroy_is_quick
fi

promise "a reserve that cannot be had fails at once" impossible_reserve
has_config PROVE_LOCKING && promise "lockdep lets reclaim destroy a named map" destroy_under_lockdep

states=/sys/devices/system/cpu/hotplug/states
dmesg -c >/dev/null
load skl_promises test=destroy_at_once
check "skl unloads right after a destroy" rmmod skl_promises skl
verdict "that map had all its work undone"
# Long enough for any timer that is left to fire, into memory that is gone.
sleep 2
equal "no thread or hotplug state is left" "" \
	"$(cat /proc/[0-9]*/comm $states 2>&1 | grep -E '(^|R-| )skl')"
finish
