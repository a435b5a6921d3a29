# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh source-path=SCRIPTDIR/../..
# kernels: kasan stock-* rt
# more: kasan stock-6.12-rt
# memory: 384
# timeout: 600
#
# A fixed set of objects with heads goes round while other threads take every byte that is freed.
. lib.sh
. "$TOP/tests/consumer/lib.sh"

promise "four CPUs recycle them through a mempool" heads_recycle
promise "each is back soon after its grace period, whatever led to it" heads_come_back
promise "skl_flush() stays out of reclaim, and works from a shrinker" flush_needs_no_memory
finish
