# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# tier: quick
#
# The recipes of docs/api.md and docs/rbtree.md do what the pages say.
. lib.sh

check "each gives the right result" modprobe skl_recipes
unload skl_recipes
check "and so does each of the conversion" modprobe skl_conversion
unload skl_conversion
finish
