# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
#
# The recipes of docs/api.md do what the page says.
. lib.sh

check "each gives the right result" modprobe skl_recipes
unload skl_recipes
finish
