#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Unpack Debian packages into the cache, without installing them, and print where.
#
#   fetch.sh source LINUX          a kernel source tree
#   fetch.sh stock LINUX-FLAVOUR   image and headers, such as 6.12-rt-amd64
#   fetch.sh busybox ARCH          a static busybox for a Debian architecture
#   fetch.sh herd7                 the checker of litmus tests
#
# LINUX is 6.1, 6.12 or "latest", the newest that Debian packages for its stable release.

# shellcheck source=scripts/apt.sh
. "$(dirname "$0")/apt.sh"

# Where a series comes from if the host's own sources lack it.
declare -A home=([6.1]=bookworm [6.12]=trixie)

# choose COMMAND...: set $suite to the first in which COMMAND succeeds, and $found to its output.
choose() {
	local suites=('' ${home[$linux]:+"${home[$linux]}"})

	[[ $linux != latest ]] || suites=(latest)
	for suite in "${suites[@]}"; do
		use_lists amd64 "$suite"
		! found=$("$@") || return 0
	done
	die "found no whole Linux $linux in Debian's package lists"
}

# latest NAME COMMAND...: what choose finds.  Debian is asked once a day, so that the
# answer seldom changes under a run.
latest() {
	local note=$cache/latest-$1

	if [[ -z $(find "$note" -mmin -1440 2>/dev/null) ]]; then
		choose "${@:2}"
		echo "$found" >"$note.$$"
		mv "$note.$$" "$note"
	fi
	cat "$note"
}

is_wanted() {
	[[ $linux == latest || $1 == "$linux".* ]]
}

has_source() {
	local version

	version=$(version_of "$1")
	[[ $version ]] && is_wanted "$version"
}

newest_series() {
	depends linux-source '^linux-source-' | sed 's/^linux-source-//'
}

# image_of RELEASE: since 6.19 it is packaged apart from its modules.
image_of() {
	local image=linux-binary-unsigned-$1

	[[ $(version_of "$image") ]] || image=linux-image-$1-unsigned
	echo "$image"
}

# The newest whose packages are all there.  Signed images and their metapackages will not
# do: they follow an upload some time later, and their headers may be gone meanwhile.
newest_release() {
	local release

	for release in $(apt-cache "${apt[@]}" pkgnames linux-headers- |
		sed -En "s/^linux-headers-([0-9][^-]*(-[0-9]+)?-$flavour)$/\1/p" | sort -rV); do
		if is_wanted "$release" &&
			closure "linux-headers-$release" "$(image_of "$release")" &>/dev/null; then
			echo "$release"
			return
		fi
	done
	return 1
}

get_source() {
	local name=linux-source-${dir##*/source-}

	choose has_source "$name"
	unpack "$dir" "$name"
	mkdir "$dir/linux"
	tar -C "$dir/linux" --strip-components=1 --no-same-owner -I 'xz -T0' \
		-xf "$dir/usr/src/$name.tar.xz"
	rm -r "${dir:?}/usr"
}

# shellcheck disable=SC2046,SC2086 # lists of names
get_stock() {
	local image headers rest tree

	choose newest_release
	image=$(image_of "$found") headers=linux-headers-$found
	rest=$(depends "$headers" '^linux-(headers|kbuild)-')
	# Another suite's headers need its compiler, and their tools need its libraries.
	[[ -z $suite ]] || rest=$(closure binutils $rest $(depends "$headers" '^(linux-compiler-)?gcc-'))
	unpack "$dir" "$image" "$headers" $rest
	rm -rf "$dir"/{,usr/}lib/modules/*/kernel

	# The headers expect to be installed in /usr/src.
	tree=$dir/usr/src/$headers
	sed -i "s|\([ =]\)/usr/src/|\1$dir/usr/src/|" "$tree/Makefile"
	if [[ $suite ]]; then
		relocate "$dir"
		printf 'override %s\n' "CROSS_COMPILE = $dir/usr/bin/x86_64-linux-gnu-" \
			"PAHOLE = $dir/usr/bin/pahole" >>"$tree/.kernelvariables"
	fi
	ln -s "$tree" "$dir/build"
	ln -s "$(find "$dir" -type f -name 'vmlinuz*' -print -quit)" "$dir/image"
}

get_busybox() {
	use_lists "$1"
	unpack "$dir" busybox-static
	[[ -e $dir/bin ]] || ln -s usr/bin "$dir/bin"
}

# Debian 14 is the first to have it.
get_herd7() {
	local packages

	use_lists amd64 forky
	packages=$(closure herdtools7)
	# shellcheck disable=SC2086 # a list of names
	unpack "$dir" $packages
	relocate "$dir"
	cat >"$dir/herd7" <<-END
		#!/bin/sh
		exec "$dir/usr/bin/herd7" -set-libdir "$dir/usr/share/herdtools7/herd" "\$@"
	END
	chmod +x "$dir/herd7"
}

# check_version VERSION: of what is in the cache, whoever put it there.
check_version() {
	is_wanted "$1" || die "$dir holds Linux $1, not $linux: remove it"
}

dir=$cache/${1-}${2:+-$2}
case $#:${1-} in
2:source)
	linux=$2
	[[ $linux != latest ]] || dir=$cache/source-$(latest linux-source newest_series)
	once "$dir" get_source
	check_version "$(<"$dir/version")"
	echo "$dir/linux"
	;;
2:stock)
	linux=${2%%-*} flavour=${2#*-}
	[[ $linux != latest ]] || dir=$cache/stock-$(latest "linux-image-$flavour" newest_release)
	once "$dir" get_stock
	check_version "$(kernel_release "$dir")"
	echo "$dir"
	;;
2:busybox)
	once "$dir" get_busybox "$2"
	echo "$dir/bin/busybox"
	;;
1:herd7)
	once "$dir" get_herd7
	echo "$dir/herd7"
	;;
*) usage ;;
esac
