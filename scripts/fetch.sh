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

# choose LINUX PACKAGE...: set $package to the first that is of that version, and
# $suite to where it is.  A metapackage's name does not say what it stands for.
choose() {
	local linux=$1

	shift
	if [[ $linux == latest ]]; then
		suite=latest package=${*: -1}
		use_lists amd64 "$suite"
		return
	fi
	for suite in '' ${home[$linux]-}; do
		use_lists amd64 "$suite"
		for package; do
			[[ $(version_of "$package") != "$linux".* ]] || return 0
		done
	done
	die "found no Linux $linux in Debian's package lists, as $*"
}

# latest METAPACKAGE PREFIX: the rest of its dependency's name.  Debian is asked once
# a day, so that the answer seldom changes under a run.
latest() {
	local note=$cache/latest-$1 name

	if [[ -z $(find "$note" -mmin -1440 2>/dev/null) ]]; then
		use_lists amd64 latest
		name=$(depends "$1" "^$2")
		echo "${name#"$2"}" >"$note.$$"
		mv "$note.$$" "$note"
	fi
	cat "$note"
}

get_source() {
	local name=linux-source-${dir##*/source-}

	choose "$linux" "$name"
	unpack "$dir" "$name"
	mkdir "$dir/linux"
	tar -C "$dir/linux" --strip-components=1 --no-same-owner -I 'xz -T0' \
		-xf "$dir/usr/src/$name.tar.xz"
	rm -r "${dir:?}/usr"
}

# shellcheck disable=SC2046,SC2086 # lists of names
get_stock() {
	local image release headers rest tree

	choose "$linux" "linux-image-$linux-$flavour" "linux-image-$flavour"
	image=$(depends "$package" '^linux-image-')
	release=${image#linux-image-} headers=linux-headers-$release
	# Since 6.19 the image is packaged apart from its modules.
	[[ -z $(version_of "linux-binary-$release") ]] || image=linux-binary-$release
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
	[[ $linux == latest || $1 == "$linux".* ]] ||
		die "$dir holds Linux $1, not $linux: remove it"
}

dir=$cache/${1-}${2:+-$2}
case $#:${1-} in
2:source)
	linux=$2
	[[ $linux != latest ]] || dir=$cache/source-$(latest linux-source linux-source-)
	once "$dir" get_source
	check_version "$(<"$dir/version")"
	echo "$dir/linux"
	;;
2:stock)
	linux=${2%%-*} flavour=${2#*-}
	[[ $linux != latest ]] || dir=$cache/stock-$(latest "linux-image-$flavour" linux-image-)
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
