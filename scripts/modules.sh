#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Build skl.ko, and the modules in the directories $MODULES (default: all), for
# a test kernel.  They are built in DIR, from a copy of the sources.
#
#   modules.sh KERNEL DIR [MAKE ARGUMENT...]

# shellcheck source=scripts/kernels.sh
. "$(dirname "$0")/kernels.sh"

(($# >= 2)) || usage
describe_kernel "$1"
kernel=$("$top/scripts/kernel.sh" "$1")
dir=$2
shift 2

dirs=()
for wanted in ${MODULES:-$(module_dirs)}; do
	[[ -d $top/$wanted ]] || die "MODULES names $wanted, which is no directory of the checkout"
	[[ $wanted == . || ! -e $top/$wanted/Kbuild ]] || dirs+=("${wanted%/}")
done

"$top/scripts/copy-sources.sh" "$dir"
# Messages name the real sources, so that nobody edits the copy.
make -s -C "$kernel/build" "-j$(nproc)" "${arch_flags[@]}" "M=$dir" "SKL_DIRS=${dirs[*]}" \
	CONFIG_DEBUG_INFO_BTF_MODULES= "$@" modules 2>&1 | sed "s|$dir/||g" >&2
