# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh source-path=SCRIPTDIR/../..
# kernels: stock-6.12 stock-6.12-rt rt
# tier: slow
# memory: 384
#
# The range lock works on a machine that has no memory left.
. lib.sh
. "$TOP/tests/samples/lib.sh"

extents "no extent is torn, and no lock fails" PASSED famine=1 turns=100
finish
