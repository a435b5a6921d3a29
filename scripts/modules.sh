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
name=$1 dir=$2
describe_kernel "$name"
kernel=$("$top/scripts/kernel.sh" "$name")
shift 2

dirs=()
for wanted in ${MODULES:-$(module_dirs)}; do
	[[ -d $top/$wanted ]] || die "MODULES names $wanted, which is no directory of the checkout"
	[[ $wanted == . || ! -e $top/$wanted/Kbuild ]] || dirs+=("${wanted%/}")
done

# The kernels that we build are for finding faults, so small maps take the paths of large ones.
[[ ${SMALL:-${fragments:+1}} != 1 ]] || set -- CONFIG_SKL_DEBUG_SMALL=y "$@"

if [[ $name == local ]]; then
	! grep -qx CONFIG_CC_IS_CLANG=y "$kernel/build/.config" || export LLVM=${LLVM:-1}
	set -- ${CC:+"CC=$CC"} "$@"
fi

# A name may have come to stand for another kernel, whose headers make would take for old.
identity=$(realpath "$kernel/build" && cksum <"$kernel/build/.config")
[[ $(cat "$dir/.kernel" 2>/dev/null) == "$identity" ]] || rm -rf "$dir"
"$top/scripts/copy-sources.sh" "$dir"
echo "$identity" >"$dir/.kernel"
# Messages name the real sources, so that nobody edits the copy.
make -s -C "$kernel/build" "-j$(nproc)" "${arch_flags[@]}" "M=$dir" "SKL_DIRS=${dirs[*]}" \
	CONFIG_DEBUG_INFO_BTF_MODULES= "$@" modules 2>&1 | sed "s|$dir/||g" >&2
