# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh source-path=SCRIPTDIR/../..
# kernels: stock-6.12
# tier: slow
# append: preempt=none
# timeout: 1200
#
# Destroying ten million entries lets other threads run, even with no preemption.
. lib.sh
. "$TOP/tests/consumer/lib.sh"

promise "every entry comes back, and it gives up the CPU when asked" destroy_yields
finish
