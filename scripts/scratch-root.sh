#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Make a throwaway Debian 12 in DIR, with DKMS, git and the headers of the
# stock-6.1 kernel.  Needs root.
#
#   scratch-root.sh DIR

# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

bootstrap() {
	local sources

	"$top/scripts/packages.sh" scratch
	# shellcheck disable=SC2016 # apt's variables
	sources=$(apt-get indextargets --format 'deb $(REPO_URI) $(RELEASE) main' \
		'Origin: Debian' 'Identifier: Packages' 'Component: main' | sort -u)
	say "Making a Debian root, once, in $dir"
	rm -rf --one-file-system "$dir/root"
	logged "$dir/log" unshare --mount mmdebstrap --variant=apt \
		"--include=dkms,git,linux-headers-$release" bookworm "$dir/root" "$sources"

	# Enough of the image package for depmod.
	cp "$kernel/lib/modules/$release"/modules.* "$dir/root/lib/modules/$release"
	chroot "$dir/root" depmod "$release"
}

(($# == 1)) || usage
((EUID == 0)) || die "only root can make and enter a scratch root"
kernel=$("$top/scripts/kernel.sh" stock-6.1)
release=$(kernel_release "$kernel")
dir=$cache/root-$release
once "$dir" bootstrap
cp -a --reflink=auto -T "$dir/root" "$1"

# Inside, the running kernel appears to be the one whose headers are there.
mv "$1/usr/bin/uname" "$1/usr/bin/uname.real"
cat >"$1/usr/bin/uname" <<END
#!/bin/sh
[ "\$*" = -r ] && echo $release || exec uname.real "\$@"
END
chmod +x "$1/usr/bin/uname"
