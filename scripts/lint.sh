#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Check the given files and directories, or the whole project.  Modules are compiled at
# W=1 for each of $KERNEL (stock-6.1 and stock-6.12), and for the latter with sparse.
#
#   lint.sh [PATH...]

# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

# step NAME REGEX COMMAND...: run COMMAND on the chosen files that match, if any do.
step() {
	local name=$1 matching

	mapfile -t matching < <(grep -E "$2" <<<"$files")
	((${#matching[@]})) || return 0
	shift 2
	say "lint: $name"
	"$@" "${matching[@]}" || failed+=("$name")
}

# Pass the input on, and fail if there is any.
silent() {
	! grep .
}

spdx() {
	{ grep -L 'SPDX-License-Identifier: GPL-2.0-only' "$@" || true; } |
		sed 's/$/: no SPDX line/' | silent
}

# A directory's .checkpatch.conf says what is ignored below it, and why.
checkpatch_one() {
	local dir=$1

	until dir=$(dirname "$dir") && [[ $dir == . || -e $dir/.checkpatch.conf ]]; do :; done
	# If it finds a git directory, it leaves a cache file beside it.
	(cd "$dir" && GIT_DIR=/nonexistent "$linux/scripts/checkpatch.pl" --no-tree --strict \
		--quiet --terse --no-summary --show-types --file "$top/$1") | sed "s|^$top/||"
}

checkpatch() {
	export -f checkpatch_one
	# shellcheck disable=SC2016 # for the inner shell to expand
	printf '%s\n' "$@" | top=$top linux=$linux \
		xargs -P "$(nproc)" -n 1 bash -o pipefail -c 'checkpatch_one "$0"'
}

# Warnings are errors, or an incremental build would show each only once.
# Stock kernels lack KUnit, so its suites compile but cannot link.
compile() {
	local kernel=$1 flags=(-k W=1 KCFLAGS=-Werror CONFIG_SKL_KUNIT_TEST=m KBUILD_MODPOST_WARN=1)
	local dirs

	shift
	[[ $kernel != stock-6.12 ]] || flags+=(C=1 CF=-Wsparse-error)
	dirs=$(dirname "$@" | sort -u)
	# Fetch first: below, any message counts as a warning.
	"$top/scripts/kernel.sh" "$kernel" >/dev/null || return
	MODULES=$dirs "$top/scripts/modules.sh" "$kernel" "$build/lint/$kernel" "${flags[@]}" 2>&1 |
		sed -E '/modpost: (.*["'\'']_*kunit_.*undefined|suppressed)/d' | silent
}

api_page() {
	scripts/api-doc.py --check
}

# Scripts in different directories are different programs.
types() {
	local dir status=0

	for dir in $(dirname "$@" | sort -u); do
		mypy --strict --no-error-summary --cache-dir "$build/lint/mypy" "$dir"/*.py || status=1
	done
	return $status
}

cd "$top"
scripts/packages.sh vm lint
linux=$(scripts/fetch.sh source 6.12)
files=$(project_files)
if (($#)); then
	paths=$(realpath -e --relative-to=. "$@")
	files=$(awk 'NR == FNR { path[$0]; next }
		{ for (p in path) if (p == "." || $0 == p || index($0, p "/") == 1) { print; next } }' \
		<(echo "$paths") - <<<"$files")
fi
sources=$(scripts/sources.sh | paste -sd '|')
in_module="^($sources|($(module_dirs | paste -sd '|')|include/linux|compat)/[^/]*\.[ch])$"

failed=()
step SPDX '(\.([ch]|sh|py|mk|config)|Makefile|Kbuild|Kconfig)$' spdx
step checkpatch '\.[ch]$' checkpatch
step kernel-doc "$in_module" "$linux/scripts/kernel-doc" -none -Wall -Werror
step "API page" "^(docs/reference\.md|include/.*|$sources)$" api_page
for kernel in ${KERNEL:-stock-6.1 stock-6.12}; do
	step "compile for $kernel" "$in_module" compile "$kernel"
done
step shellcheck '(\.sh|^\.ci/run|^dkms\.conf|/postinst|/prerm)$' shellcheck -x -P tests -P SCRIPTDIR
step flake8 '\.py$' flake8 --max-line-length 100
step mypy '\.py$' types
((${#failed[@]} == 0)) || die "not clean: $(printf '%s; ' "${failed[@]}" | sed 's/; $//')"
say "lint: clean"
