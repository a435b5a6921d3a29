# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# needs: DEBUG_FS
# quick: stock-6.12
# timeout: 1800
#
# Four writers and a reader on every combination of options, as a list and with towers.
. lib.sh

load skl
set -- 200 2 32
thorough && set -- 600 2 3 32 64
check "every combination ran" debugfs_writers "$@"
finish
