# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# needs: DEBUG_FS
# tier: slow
# timeout: 1800
#
# As variants.sh, on every kernel, with more keys and other numbers of levels.
. lib.sh

load skl
check "every combination ran" debugfs_writers 600 3 64
finish
