# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh source-path=SCRIPTDIR/../..
# more: kasan
# tier: quick
#
# The range lock keeps readers and writers of one buffer apart, and loses no wakeup.
. lib.sh
. "$TOP/tests/samples/lib.sh"

extents "no extent is torn" PASSED turns="$(thorough && echo 1000 || echo 100)"
extents "without the lock, some are" TORN turns=100 unlocked=1
if thorough && failslab_tasks; then
	extents "nor when every allocation fails" PASSED failslab=1 turns=50
	extents "nor with more holders than were promised" PASSED failslab=1 turns=10 holders=2
fi
finish
