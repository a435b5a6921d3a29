#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Bring a copy of the C sources up to date, with $PATCH applied if it is set.
# Files that have not changed keep their times, so a rebuild is incremental.
#
#   copy-sources.sh DIR

# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

(($# == 1)) || usage
mkdir -p "$1"
copy=$(realpath "$1")
fresh=$(mktemp -d)
trap 'rm -rf "$fresh"' EXIT

project_files | grep -E '(\.[ch]|Kbuild|^compat/.*)$' >"$fresh/.files"
tar -C "$top" -cf - -T "$fresh/.files" | tar -C "$fresh" -xf -
if [[ ${PATCH-} ]]; then
	patch -d "$fresh" -p1 --silent --force <"$PATCH" >&2 || die "$PATCH does not apply"
fi

cd "$fresh"
if [[ -e $copy/.files ]]; then
	comm -13 .files "$copy/.files" | (cd "$copy" && xargs -r rm -f)
fi
find . -type f -exec sha1sum {} + |
	(cd "$copy" && { LC_ALL=C sha1sum --check --quiet 2>/dev/null || true; }) |
	sed 's/: FAILED.*//' | xargs -r cp --parents -t "$copy"
