# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh source-path=SCRIPTDIR/../..
# kernels: stock-*
#
# Loops and calls over a whole map let others run, and survive a pause.
. lib.sh
. "$TOP/tests/consumer/lib.sh"

promise "a loop turns back after its part of the map was freed" loop_turns_back
promise "skl_iter_resched() yields at once" loop_yields
promise "it lets grace periods end" loop_ends_grace_periods
promise "skl_delete_range() with skl_entry_resched() yields" range_yields
promise "skl_check() of a map with a comparator yields" check_yields
promise "it can be killed within a level" check_is_killed
finish
