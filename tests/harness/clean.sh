# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# kernels: host
#
# "make clean" removes what the build made, and nothing of the user's.
. lib.sh

mkdir checkout mine
cp -r "$TOP/Makefile" "$TOP/scripts" checkout
touch mine/file checkout/skl_map.c checkout/skl_map.o
run() {
	make -s -C checkout "$@" >/dev/null
}

refused "a directory that was in use is refused" "not removing" run clean "BUILD=$PWD/mine"
check "its files stay" test -e mine/file
refused "the checkout is refused" "not removing" run clean BUILD=.

run help "BUILD=$PWD/new" && touch new/output && run clean "BUILD=$PWD/new"
check "a directory that make began is removed" test ! -e new
equal "objects go and sources stay" checkout/skl_map.c "$(ls checkout/skl_map.*)"
finish
