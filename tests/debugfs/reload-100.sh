# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# kernels: stock-*
# needs: DEBUG_FS
# tier: slow
# timeout: 1800
#
# As reload.sh, a hundred times.  Under KASAN a round takes ten seconds.
. lib.sh

check "a hundred rounds" debugfs_reload 100
finish
