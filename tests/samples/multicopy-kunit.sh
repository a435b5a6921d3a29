# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh source-path=SCRIPTDIR/../..
# needs: KUNIT FAILSLAB
# tier: quick
#
# The multicopy sample's KUnit suite.
. lib.sh

failslab ignore-gfp-wait=N verbose=0
kunit skl_multicopy_kunit
equal "no case was skipped" "" "$(dmesg | grep SKIP)"
finish
