# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# kernels: stock-*
# more: stock-6.12
# needs: DEBUG_FS USERFAULTFD
# timeout: 600
#
# A reader that is stuck in a page fault holds up nobody else.
. lib.sh

load skl_view
for file in dump stats; do
	check "a stuck read of $file holds up no rmmod, and no new map of that name" \
		debugfs_stall "$SKL/numbers/$file" "rmmod skl_view && modprobe skl_view"
done
echo 1 >"$SKL/default/insert"
echo 1 >"$SKL/default/search"
check "nor one of search a destroy" \
	debugfs_stall "$SKL/default/search" "echo default >$SKL/destroy"
check "a stuck listing of a destroyed map holds up no map of another name" \
	debugfs_stall "$SKL/numbers" "rmmod skl_view & sleep 3; echo other >$SKL/create"
check "and its directory goes afterwards" eventually test ! -e /sys/module/skl_view -a ! -e "$SKL/numbers"
finish
