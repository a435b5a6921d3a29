#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Build the initramfs for a test kernel: busybox, the modules, the tests and
# their helper programs.  It is written to FILE, if one is given.
#
#   guest.sh KERNEL [FILE]

# shellcheck source=scripts/kernels.sh
. "$(dirname "$0")/kernels.sh"

add_modules() {
	local release modules

	release=$(kernel_release "$kernel")
	modules=$root/lib/modules/$release
	"$top/scripts/modules.sh" "$name" "$work/modules" \
		${COVERAGE:+GCOV_PROFILE=y KCFLAGS=-fprofile-update=atomic}
	mkdir -p "$modules"
	(cd "$work/modules" && sed -E 's/\.k?o$/.ko/' modules.order | xargs cp -t "$modules")
	touch "$modules"/modules.{order,builtin,builtin.modinfo}
	PATH=$PATH:/usr/sbin:/sbin depmod -b "$root" "$release"
}

# Each tests/AREA/NAME.c that is not part of a module becomes the command NAME.
add_helpers() {
	local source area program

	mkdir -p "$work/bin"
	for source in "$top"/tests/*/*.c; do
		area=$(dirname "${source#"$top"/}")
		[[ ! -e $top/$area/Kbuild && " ${MODULES:-$area} " =~ \ $area/?\  ]] || continue
		program=$work/bin/$(basename "$source" .c)
		[[ -e $program && -z $(find "$top/$area" -name '*.[ch]' -newer "$program") ]] ||
			"$guest_cc" -static -pthread -O2 -s -Wall -Wextra -o "$program" "$source"
		cp "$program" "$root/bin"
	done
}

# The host's own may be linked dynamically.
add_busybox() {
	local busybox library

	if [[ $name == local ]]; then
		busybox=$(PATH=$PATH:/usr/sbin:/sbin command -v busybox)
		for library in $(ldd "$busybox" 2>/dev/null | grep -o '/[^ ]*'); do
			install -D "$library" "$root$library"
		done
	else
		busybox=$("$top/scripts/fetch.sh" busybox "$arch")
	fi
	cp "$busybox" "$root/bin"
}

(($# == 1 || $# == 2)) || usage
shopt -s nullglob
name=$1
describe_kernel "$name"
KERNEL=$name "$top/scripts/packages.sh" vm "$arch"
kernel=$("$top/scripts/kernel.sh" "$name")

work=$build/$name${COVERAGE:+-coverage}
root=$work/root
mkdir -p "$work"
exec 9>"$work/lock"
flock 9

say "Building the modules for $name"
rm -rf "$root"
mkdir -p "$root"/{bin,lib,src,usr}
# Some builds of depmod look there.
ln -s ../lib "$root/usr/lib"
add_modules
add_helpers
add_busybox
cp "$top/scripts/init.sh" "$root/init"
cp "$kernel/build/.config" "$root/config"
project_files | grep -E '^(tests/|docs/.*\.md$|README\.md$)' |
	(cd "$top" && xargs -d '\n' cp --parents -t "$root/src")
(cd "$root" && find . | cpio --quiet -o -H newc -R 0:0) >"${2:-$work/initramfs}"
