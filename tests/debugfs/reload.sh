# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# needs: DEBUG_FS
# timeout: 1800
#
# Unloading with files open, writers running and callbacks pending.
. lib.sh

# Instrumented allocators are a hundred times slower.
rounds=5
thorough && ! has_config PROVE_LOCKING && ! has_config KCSAN && rounds=100
has_config DEBUG_KMEMLEAK && rounds=2

check "every round ends" debugfs_reload $rounds
finish
