# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# kernels: host
# needs: torture
# tier: slow
# timeout: 1800
#
# The native torture run catches seeded faults.
. lib.sh

check "every one is caught" make -s -C "$TOP/tools/torture" BUILD="$BUILD" faults
finish
