#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Unpack Debian packages into the cache, without installing them, and print where.
#
#   fetch.sh source 6.1|6.12     a kernel source tree
#   fetch.sh stock FLAVOUR       image and headers behind linux-image-FLAVOUR
#   fetch.sh busybox ARCH        a static busybox for a Debian architecture

# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

# Package lists of our own need no root, and can be of a foreign architecture.
use_lists() {
	local lists=$cache/apt/$1

	command -v apt-get >/dev/null ||
		die "apt-get is missing: the test kernels come from Debian 12's packages"
	apt=(-q -o "Dir::State::lists=$lists" -o "Dir::Cache=$lists.cache"
		-o Dir::State::status=/dev/null -o "APT::Sandbox::User=$(id -un)"
		-o "APT::Architecture=$1" -o "APT::Architectures=$1" -o Acquire::Retries=3)
	mkdir -p "$lists/partial" "$lists.cache"
	if [[ -z $(find "$lists.cache" -name fresh -mmin -60) ]]; then
		say "Reading Debian's package lists for $1"
		flock "$lists.lock" apt-get "${apt[@]}" -q --error-on=any update &&
			touch "$lists.cache/fresh"
	fi
	# One source that is out of reach need not be the one that we want.
	return 0
}

# depends PACKAGE REGEX: the direct dependencies of PACKAGE that match.
depends() {
	apt-cache "${apt[@]}" depends "$1" | sed -n 's/^ *|\{0,1\}Depends: //p' | grep -E "$2" ||
		die "the package sources offer no $1; Debian 12 with bookworm-security does"
}

# unpack PACKAGE...: into an emptied $dir.  apt-get checks each file's hash.
unpack() {
	local deb

	find "$dir" -mindepth 1 -delete
	say "Downloading $*"
	(cd "$dir" && apt-get "${apt[@]}" download "$@")
	for deb in "$dir"/*.deb; do
		say "Unpacking ${deb##*/}"
		dpkg-deb -x "$deb" "$dir"
		dpkg-deb -f "$deb" Version >"$dir/version"
		rm "$deb"
	done
}

get_source() {
	use_lists amd64
	unpack "linux-source-$1"
	mkdir "$dir/linux"
	tar -C "$dir/linux" --strip-components=1 --no-same-owner -I 'xz -T0' \
		-xf "$dir/usr/src/linux-source-$1.tar.xz"
	rm -r "${dir:?}/usr"
}

get_stock() {
	local image headers rest tree

	use_lists amd64
	image=$(depends "linux-image-$1" '^linux-image-')
	headers=linux-headers-${image#linux-image-}
	rest=$(depends "$headers" '^linux-(headers|kbuild)-')
	# shellcheck disable=SC2086 # a list of names
	unpack "$image" "$headers" $rest
	rm -rf "$dir"/{,usr/}lib/modules/*/kernel

	# The headers expect to be installed in /usr/src.
	tree=$dir/usr/src/$headers
	sed -i "s|\([ =]\)/usr/src/|\1$dir/usr/src/|" "$tree/Makefile"
	ln -s "$tree" "$dir/build"
	ln -s "$dir/boot/vmlinuz-${image#linux-image-}" "$dir/image"
}

get_busybox() {
	use_lists "$1"
	unpack busybox-static
}

(($# == 2)) || usage
dir=$cache/$1-$2
case $1 in
source) result=$dir/linux ;;
stock) result=$dir ;;
busybox) result=$dir/bin/busybox ;;
*) usage ;;
esac
once "$dir" "get_$1" "$2"
echo "$result"
