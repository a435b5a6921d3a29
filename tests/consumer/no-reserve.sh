# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh source-path=SCRIPTDIR/../..
# tier: slow
#
# SKL_GFP_NOLOCK on a map with no reserve fails, and the log says why.
. lib.sh
. "$TOP/tests/consumer/lib.sh"

promise "it fails as if memory were short" no_reserve
equal "the cause is logged once" 1 "$(dmesg | grep -c 'skl: .*SKL_GFP_NOLOCK.* no reserve')"
finish
