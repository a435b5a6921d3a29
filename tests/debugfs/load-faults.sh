# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# needs: DEBUG_FS FAILSLAB !TRACING
# tier: slow
# timeout: 900
#
# Fail each allocation of loading the module in turn.  Not with tracing, which
# warns when its own allocations fail.
. lib.sh

# Each workqueue of the module has a rescuer thread.
workqueues() {
	cat /proc/[0-9]*/comm 2>/dev/null | grep -Ec '^(kworker/R-)?skl$'
}

load skl
equal "a loaded module has a workqueue" 1 "$(workqueues)"
unload skl

failslab verbose=0 ignore-gfp-wait=N
check "every load ended" debugfs_faults "/lib/modules/$(uname -r)/skl.ko"
equal "no workqueue is left" 0 "$(workqueues)"
finish
