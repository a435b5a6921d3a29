# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# needs: DEBUG_FS
# kernels: stock-6.12
# tier: slow
#
# The limit on the number of maps.
. lib.sh
# shellcheck source=tests/debugfs/lib.sh
. "$TOP/tests/debugfs/lib.sh"

load skl
seq 1023 >"$SKL/create"
refused "the 1025th map gets ENOSPC" "No space left" sh -c "echo x >$SKL/create"
shows "and the limit is named" error "create: line 1: too many maps; the limit is 1024"
check "views do not count" modprobe skl_view
put destroy '7\n'
check "destroying one makes room" put create 'x\n'
finish
