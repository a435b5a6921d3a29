#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Make a throwaway Debian in DIR, with nothing but apt, make and the given packages.
# SUITE is a release's code name.  Needs root.
#
#   scratch-root.sh SUITE DIR [PACKAGE...]

# shellcheck source=scripts/apt.sh
. "$(dirname "$0")/apt.sh"

bootstrap() {
	local sources

	"$top/scripts/packages.sh" scratch
	sources=$(suite_sources "$suite")
	say "Making a Debian root, once, in $dir"
	rm -rf --one-file-system "$dir/root"
	# A kernel in there boots only our guest, which needs no driver and brings its initramfs.
	# One module stays, or DKMS takes the kernel for removed when skl is.
	INITRD=No logged "$dir/log" unshare --mount mmdebstrap --variant=apt \
		'--dpkgopt=path-exclude=*/lib/modules/*/kernel/*' \
		'--dpkgopt=path-include=*/lib/modules/*/kernel/fs/minix/*' \
		"--include=make ${packages[*]}" "$suite" "$dir/root" "$sources"
}

(($# >= 2)) || usage
((EUID == 0)) || die "only root can make and enter a scratch root"
suite=$1 target=$2 packages=("${@:3}")
key=$(sha256sum <<<"${packages[*]}")
dir=$cache/root-$suite-${key:0:12}
once "$dir" bootstrap
cp -a --reflink=auto -T "$dir/root" "$target"
