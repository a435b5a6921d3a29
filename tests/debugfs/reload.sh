# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# needs: DEBUG_FS
#
# Unloading with files open, writers running and callbacks pending.
. lib.sh

# Instrumented allocators are a hundred times slower.
rounds=5
has_config DEBUG_KMEMLEAK && rounds=2

check "every round ends" debugfs_reload $rounds
finish
