# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# needs: DEBUG_FS
# kernels: stock-6.1 stock-6.12
# tier: slow
# append: debugfs=off
#
# With debugfs switched off at boot, the module and named maps still work.
. lib.sh

check "debugfs is off" test "$(grep -c debugfs /proc/mounts)" = 0
check "a consumer with named maps loads" modprobe skl_view
unload skl_view
unload skl
finish
