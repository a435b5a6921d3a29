# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# needs: DEBUG_FS
# kernels: stock-6.12
#
# Four writers and a reader on every combination of options, as a list and with towers.
. lib.sh

load skl
check "every combination ran" debugfs_writers 200 2 32
finish
