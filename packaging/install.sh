#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Install without DKMS, below $DESTDIR, with the header and the gdb script below $PREFIX.
#
#   install.sh install DIR     the skl.ko that was built in DIR
#   install.sh uninstall       from every kernel that it was installed for

# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/../scripts/lib.sh"

PATH=$PATH:/usr/sbin:/sbin
include=${DESTDIR-}${PREFIX:-/usr/local}/include/skl
share=${DESTDIR-}${PREFIX:-/usr/local}/share/skl

updates() {
	echo "${DESTDIR-}/lib/modules/$1/updates"
}

# Whoever stages into DESTDIR runs depmod on the real system.
index_modules() {
	[[ ${DESTDIR-} || ! -d /lib/modules/$1 ]] || depmod "$1"
}

install_from() {
	local release

	release=$(modinfo -F vermagic "$1/skl.ko" | cut -d ' ' -f 1)
	install -v -D -m 644 -t "$include" "$top/packaging/consumer.mk"
	install -v -D -m 644 -t "$include/linux" "$top/include/linux/skl.h"
	install -v -D -m 644 -t "$share" "$top/scripts/gdb/skl.py"
	install -v -m 644 "$1/Module.symvers" "$include/$release.symvers"
	install -v -D -m 644 -t "$(updates "$release")" "$1/skl.ko"
	index_modules "$release"
}

remove_if_empty() {
	[[ ! -d $1 ]] || rmdir --ignore-fail-on-non-empty "$1"
}

# The symbol files are the record of what was installed.
uninstall() {
	local symvers release

	compgen -G "$include/*.symvers" >/dev/null || {
		say "'make install' has put nothing in $include"
		return
	}
	for symvers in "$include"/*.symvers; do
		release=$(basename "$symvers" .symvers)
		rm -fv "$(updates "$release")/skl.ko" "$symvers"
		remove_if_empty "$(updates "$release")"
		index_modules "$release"
	done
	rm -fv "$include/consumer.mk" "$include/linux/skl.h" "$share/skl.py"
	remove_if_empty "$share"
	remove_if_empty "$include/linux"
	remove_if_empty "$include"
}

case $#:${1-} in
2:install) install_from "$2" ;;
1:uninstall) uninstall ;;
*) usage ;;
esac
