# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# needs: DEBUG_FS
# more: stock-6.12
# timeout: 1800
#
# Four writers and a reader on every combination of options, as a list and with towers.
. lib.sh

load skl
# A plain list takes too long under a sanitizer.
has_config PROVE_LOCKING || has_config KCSAN ||
	check "every combination ran" debugfs_writers 200 2 32
thorough && check "and with more keys" debugfs_writers 600 3 64
finish
