# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# needs: DEBUG_FS
# tier: quick
#
# A consumer's named maps, from view/skl_view.c.
. lib.sh
# shellcheck source=tests/debugfs/lib.sh
. "$TOP/tests/debugfs/lib.sh"

load skl
put create 'numbers\n'
# The newest kernels report an init function's EEXIST as EBUSY.
refused "a consumer cannot take the name of a map" "File exists|resource busy" \
	insmod /lib/modules/*/skl_view.ko
put destroy 'numbers\n'
load skl_view

equal "a view has only files that read" "check config count dot dump keysets levels stats" \
	"$(cd "$SKL/numbers" && echo *)"
refused "which do not open for writing" "Permission denied" put numbers/dump '1\n'
rejects "it cannot be destroyed" destroy 'numbers\n' '*belongs to another module'
rejects "nor its name taken" create 'numbers\n' '*already exists'
shows "values are hidden, and keys that may be addresses" numbers/dump \
	"1 hidden|2 hidden|hidden hidden"
shows "a drawing shows such a key's position" numbers/keysets "1 *|2 *|@3 (2, @3]|tail (@3, inf)"
shows "a range is hidden if either end may be one" ranges/dump \
	"1-2 hidden|hidden hidden|hidden hidden"
shows "and a pair if either word may" pairs/dump "1:2 hidden|hidden hidden|hidden hidden"
shows "so are their keysets" ranges/keysets "1-2 (-inf, 2]|@2 (2, @2]|@3 (@2, @3]|tail (@3, inf)"
shows "count" numbers/count 3
shows "check" numbers/check ok
shows "a comparator's keys are not dumped" strings/dump "# * entries, hidden*"
shows "nor drawn" strings/keysets "@1*"
shows "check describes a fault, without the key" broken/check "keys are out of order: level 0, ? *"

# A thread is deleting the keys of "strings" meanwhile.
for _ in 1 2 3 4 5 6 7 8 9 10; do
	set -- "$@" "$SKL"/strings/*
done
cat "$@" "$SKL"/numbers/* "$SKL"/broken/* "$SKL"/ranges/* "$SKL"/pairs/* >all
equal "check is content beside the consumer's writes" 13 "$(grep -cx ok all)"
equal "no file has a number that is long enough for an address" "" \
	"$(grep -E '[0-9]{10}|[0-9a-f]{8}' all | grep -Ev '^(restarts|lost_cas) ')"

exec 3<"$SKL/strings/check" 4<"$SKL/numbers/dump"
unload skl_view
check "the views go with their module" test ! -e "$SKL/strings" -a ! -e "$SKL/numbers"
refused "a file left open gives an error" "Input/output error" cat <&3
refused "a dump too" "Input/output error" cat <&4

check "skl_destroy() waits for no reader and no lock of debugfs" modprobe skl_view blocked=1
shows "and the next map of that name has its files" numbers/count 3
unload skl_view

check "a map is made though debugfs refuses its directory" modprobe skl_view squat=1
check "so it has none" test ! -d "$SKL/numbers"
rejects "and its name is taken all the same" create 'numbers\n' '*already exists'
unload skl_view
check "until it is destroyed" put create 'numbers\n'
finish
