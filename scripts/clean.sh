#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Remove $BUILD, and what Kbuild left beside the sources.

# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

[[ $build == "$(realpath -m "$top/build")" || -e $build/.skl-build ]] ||
	die "BUILD=$build held other files before skl's: not removing it"

rm -rf "$build"
find "$top" \( -name .git -o -name build \) -prune -o -type f \( "${kbuild_output[@]}" \) \
	-exec rm {} +
