#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Build $BUILD/skl-dkms_VERSION_all.deb and print its path.

# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/../scripts/lib.sh"

cd "$top"
scripts/packages.sh deb
version=$(bash -c '. ./dkms.conf && echo "$PACKAGE_VERSION"')
[[ $version ]] || die "include/linux/skl.h defines no SKL_VERSION"

umask 022
root=$(mktemp -d)
trap 'rm -rf "$root"' EXIT
chmod 755 "$root"

{
	scripts/sources.sh
	project_files | grep -xE 'Kbuild|dkms\.conf|include/.*\.h|compat/.*'
} | while read -r file; do
	install -D -m 644 "$file" "$root/usr/src/skl-$version/$file"
done
install -D -t "$root/usr/src/skl-$version/packaging" packaging/keep-symvers.sh
install -D -m 644 -t "$root/usr/include/skl" packaging/consumer.mk
install -D -m 644 -t "$root/usr/include/skl/linux" include/linux/skl.h
install -D -m 644 -t "$root/usr/share/skl" scripts/gdb/skl.py
install -D -m 644 packaging/copyright "$root/usr/share/doc/skl-dkms/copyright"

mkdir "$root/DEBIAN"
for file in control postinst prerm; do
	sed "s/@VERSION@/$version/g" "packaging/$file" >"$root/DEBIAN/$file"
done
chmod 755 "$root"/DEBIAN/{postinst,prerm}

deb=$build/skl-dkms_${version}_all.deb
mkdir -p "$build"
dpkg-deb --root-owner-group --build "$root" "$deb" >/dev/null
echo "$deb"
