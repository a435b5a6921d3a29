# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh source-path=SCRIPTDIR/../..
# kernels: stock-* rt
# tier: slow
# memory: 384
#
# Guaranteed inserts go on while other threads take every byte that is freed.
. lib.sh
. "$TOP/tests/consumer/lib.sh"

promise "under GFP_NOIO and memalloc_noio_save(), without sleeping, and from reclaim" guarantee_holds
finish
