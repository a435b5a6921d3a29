#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# "make explore": every scenario on every variant, and then the seeded faults.
#
#   run.sh BUILD

set -eu
build=$1
explore=$build/explore/explore
cd "$(dirname "$0")"

make --no-print-directory -j"$(nproc)" BUILD="$build" "$explore" "$build/explore/lincheck"
"$build/explore/lincheck"
printf '\nEvery variant:\n'
"$explore" --bound=2
printf '\nDeeper, for three variants:\n'
"$explore" --basic --threads=2 --bound=4
"$explore" --basic --threads=3 --bound=3
printf '\nSeeded faults:\n'
./faults.sh "$build"
printf '\nNo check failed, and every seeded fault was caught, in %d s.\n' "$SECONDS"
