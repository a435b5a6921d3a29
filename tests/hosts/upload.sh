# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# kernels: host
# needs: debian
#
# A stock kernel can be fetched while Debian is halfway through an upload.  The archive is a stand-in.
. lib.sh

mkdir archive
echo "deb [trusted=yes] copy:$PWD/archive ./" >sources.list
printf 'Dir::Etc::%s;\n' "SourceList \"$PWD/sources.list\"" 'SourceParts "/dev/null"' >apt.conf
export APT_CONFIG="$PWD/apt.conf" SKL_CACHE="$PWD/cache"

# package NAME DEPENDENCY [FILE TEXT]...
package() {
	name=$1 deb=archive/$1.deb
	mkdir -p "$name/DEBIAN"
	printf '%s\n' "Package: $name" "Version: 1" "Architecture: all" "Maintainer: none" \
		"Description: none" ${2:+"Depends: $2"} >"$name/DEBIAN/control"
	while shift 2 && [ $# != 0 ]; do
		echo "$2" | install -D /dev/stdin "$name/$1"
	done
	dpkg-deb --root-owner-group --build "$name" "$deb" >/dev/null || bail "build $name"
	printf '%s\n' "$(cat "$name/DEBIAN/control")" "Filename: ./$name.deb" "Size: $(wc -c <"$deb")" \
		"SHA256: $(sha256sum "$deb" | cut -d ' ' -f 1)" "" >>archive/Packages
}

# kernel RELEASE IMAGE-PACKAGE: its headers also need linux-kbuild-RELEASE.
kernel() {
	package "linux-headers-$1" "linux-kbuild-$1" "usr/src/linux-headers-$1/Makefile" "" \
		"usr/src/linux-headers-$1/include/generated/utsrelease.h" "\"$1\""
	package "$2" "" "boot/vmlinuz-$1" "$1"
}

whole_kernel() {
	kernel "$@"
	package "linux-kbuild-$1" ""
}

fetched() {
	rm -rf cache
	cat "$("$TOP/scripts/fetch.sh" stock "$1")/image"
}

package linux-image-6.12.8-amd64 ""
package linux-image-6.12-amd64 linux-image-6.12.8-amd64
whole_kernel 6.12.9-amd64 linux-image-6.12.9-amd64-unsigned
equal "the metapackage names a kernel whose headers are gone" 6.12.9-amd64 "$(fetched 6.12-amd64)"

kernel 6.12.10-amd64 linux-binary-unsigned-6.12.10-amd64
equal "a newer one lacks a package" 6.12.9-amd64 "$(fetched 6.12-amd64)"

package linux-kbuild-6.12.10-amd64 ""
whole_kernel 6.12.11-rt-amd64 linux-image-6.12.11-rt-amd64-unsigned
whole_kernel 6.1.0-9-amd64 linux-image-6.1.0-9-amd64-unsigned
equal "the newest whole one" 6.12.10-amd64 "$(fetched 6.12-amd64)"
equal "another flavour" 6.12.11-rt-amd64 "$(fetched 6.12-rt-amd64)"
equal "another series" 6.1.0-9-amd64 "$(fetched 6.1-amd64)"
refused "a series that is not there" "no whole Linux 6.6" "$TOP/scripts/fetch.sh" stock 6.6-amd64
finish
