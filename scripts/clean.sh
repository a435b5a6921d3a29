#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Remove $BUILD, and what Kbuild left beside the sources.

# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

for precious in "$top" "$HOME"; do
	[[ $(realpath -m "$precious")/ != "${build%/}"/* ]] ||
		die "BUILD=$build holds $precious: not removing it"
done
[[ -z $(git -C "$build" ls-files 2>/dev/null) ]] ||
	die "BUILD=$build holds files under version control: not removing it"

rm -rf "$build"
find "$top" \( -name .git -o -name build \) -prune -o -type f \( "${kbuild_output[@]}" \) \
	-exec rm {} +
