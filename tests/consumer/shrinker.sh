# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh source-path=SCRIPTDIR/../..
# kernels: stock-6.12 stock-6.1
# tier: slow
# memory: 384
#
# A shrinker destroys a map while memory is short and its reserve is empty.
. lib.sh
. "$TOP/tests/consumer/lib.sh"

promise "no refill enters reclaim, and the destroy returns" destroy_from_shrinker
finish
