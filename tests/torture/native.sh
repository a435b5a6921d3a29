# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# kernels: host
# needs: torture
#
# A short native run of the torture workload.
. lib.sh

torture=$BUILD/torture/native

make -s -C "$TOP/tools/torture" BUILD="$BUILD" program || bail "it builds"
check "its verdict is good" "$torture" 5
refused "a run with no contention fails" "FAILED.*no contention" "$torture" 1 0 1 0
refused "a bad duration is refused" usage "$torture" 1m
finish
