#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# "make explore": every scenario on every variant, and then the seeded faults.
#
#   run.sh BUILD

set -eu -o pipefail
build=$1
explore=$build/explore/explore
cd "$(dirname "$0")"

make --no-print-directory -j"$(nproc)" BUILD="$build" "$explore" "$build/explore/lincheck"
"$build/explore/lincheck"
printf '\nEvery variant:\n'
"$explore" --bound=2
printf '\nDeeper, on three variants:\n'
"$explore" --basic --bound=3 '!(random*|wide-split-join|wide-finger|wide-directory-new)' | sed '/^ok/d'
"$explore" --basic --bound=4 paper-1 'hazard-[!4]' | sed '/^ok/d'
printf '\nSeeded faults:\n'
./faults.sh "$build"
printf '\nNo check failed, and every seeded fault was caught, in %d s.\n' "$SECONDS"
