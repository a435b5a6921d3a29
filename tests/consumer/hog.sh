# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh source-path=SCRIPTDIR/../..
# kernels: stock-* rt
#
# The background keeps up with a caller that never gives up its CPU.
. lib.sh
. "$TOP/tests/consumer/lib.sh"

promise "a real-time thread's deletes are freed in a few grace periods" hog_backlog
promise "the wide index catches up with its inserts" hog_index
promise "its steady inserts do not drain the reserve" hog_reserve
promise "the same for deletes in an endless softirq" hog_backlog softirq=1
promise "and for its inserts" hog_index softirq=1
finish
