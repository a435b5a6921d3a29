# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# needs: KUNIT
# boot: own
#
# A key of the wrong kind warns once, and changes nothing.
. lib.sh

warns "a key of the wrong kind" "skl: this map's key is an integer, not a pointer" \
	load skl_kunit_misuse
unload skl_kunit_misuse
# skl stays loaded, so now any warning fails the test.
kunit skl_kunit_misuse
finish
