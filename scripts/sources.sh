#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Print the C files that Kbuild lists for skl.ko, the headers beside them, and skl_core.c.
# With "map", leave out what only debugfs needs.
#
#   sources.sh [map]

# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

case $* in
'') list='skl-[^ ]+' ;;
map) list=skl-y ;;
*) usage ;;
esac

cd "$top"
shopt -s nullglob
read -ra objects < <(sed -nE "s/^$list [:+]= //p" Kbuild | paste -sd ' ')
for object in skl_core.o "${objects[@]}"; do
	printf '%s\n' "${object%.o}.c" "${object%"${object##*/}"}"*.h
done | LC_ALL=C sort -u
