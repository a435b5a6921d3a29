# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh source-path=SCRIPTDIR/../..
# kernels: host
# needs: debian
#
# Every code block of the manual is of a kind that is checked, and its C compiles.
. lib.sh
. "$TOP/tests/manual/lib.sh"

# shellcheck disable=SC2046 # a list
set -- $(pages)
for page; do
	check_blocks "$page"
done
for series in 6.1 6.12; do
	check "the manual's C compiles on $series" compile "stock-$series" "$@"
done

# verdict INFO TEXT: what becomes of a page with that one block.
verdict() {
	printf '%s\n' '```'"$1" "$2" '```' >bad.md
	check_blocks bad.md 9>&1
}

matches "a block with no mark fails" '^not ok' "$(verdict '' ls)"
matches "a shell block that is not for the host fails" '^not ok' "$(verdict sh ls)"
matches "a transcript passed off as text fails" '^not ok' "$(verdict text '$ ls')"
matches "a transcript with no command fails" '^not ok' "$(verdict console ls)"
matches "a misquotation fails" '^not ok' "$(verdict 'make from=Kbuild' 'obj-m += nothing.o')"
matches "an unknown make target fails" '^not ok' "$(verdict 'sh host' 'make V=1 nothing # no')"
printf 'Text.\n\n    ls\n' >bad.md
matches "an indented block fails" '^not ok' "$(check_blocks bad.md 9>&1)"
printf '```text\nls\n' >bad.md
matches "a block with no end fails" '^not ok' "$(check_blocks bad.md 9>&1)"
verdict 'c body' 'skl_first(map);' >/dev/null
refused "a wrong call does not compile" '^bad.md:2:.*too few arguments' compile stock-6.12 bad.md
finish
