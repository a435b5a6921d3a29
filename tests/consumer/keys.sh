# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh source-path=SCRIPTDIR/../..
#
# Keys have types, and the map copies them.
. lib.sh
. "$TOP/tests/consumer/lib.sh"

promise "a pair can be returned, and put in an array" pairs_are_values
promise "a loop over pairs deletes its entries" loop_deletes_pairs
promise "a name outlives the value that it came from" names_outlive_values
promise "a loop over names pauses while its entry is freed" loop_pauses_among_names
promise "bit-fields, enums, bools, arrays and const pointers are keys" keys_of_any_type
promise "each key is evaluated once" keys_are_evaluated_once
finish
