# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh source-path=SCRIPTDIR/../..
# kernels: stock-6.12
# tier: slow
# memory: 256
# thread: single
#
# What guarantees and reserves cost in a shortage of memory, and that they recover from it.
. lib.sh
. "$TOP/tests/consumer/lib.sh"

promise "an insert within the guarantee does not enter reclaim" guarantee_never_reclaims
promise "a guaranteed map has an index in each shortage" index_survives_famines
promise "empty reserves take turns to try again" idle_maps_rest
finish
