# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# needs: DEBUG_FS
# tier: slow
# timeout: 1800
#
# As reload.sh, a hundred times.
. lib.sh

check "a hundred rounds" debugfs_reload 100
finish
