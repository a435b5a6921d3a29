# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
#
# Another host, as a scratch root in ./root.

# new_root SUITE [PACKAGE...]
new_root() {
	[ "$(id -u)" = 0 ] || { skip "$1" "a scratch root needs root" && finish; }
	new_suite=$1
	shift
	"$TOP/scripts/scratch-root.sh" "$new_suite" root "$@" || bail "make a root of $new_suite"
}

# root_with_kernel SUITE: it has what KERNEL=local needs, and seems to run its own $release.
root_with_kernel() {
	new_root "$1" linux-image-amd64 linux-headers-amd64 dkms git \
		qemu-system-x86 busybox python3 cpio gcc libc6-dev
	release=$(ls root/lib/modules)
	mv root/usr/bin/uname root/usr/bin/uname.real
	cat >root/usr/bin/uname <<-END
		#!/bin/sh
		[ "\$*" = -r ] && echo $release || exec uname.real "\$@"
	END
	chmod +x root/usr/bin/uname
}

# copy_project DIR: the checkout as it is now, committed or not.
copy_project() {
	mkdir -p "$1"
	bash -c '. "$TOP/scripts/lib.sh" && project_files' | tar -C "$TOP" -cf - -T - | tar -C "$1" -xf -
}

# inside DIR COMMANDS: run them there, as the user numbered $as.  Its /proc ends with them.
inside() {
	unshare --mount --pid --fork --kill-child --mount-proc=root/proc \
		chroot "--userspec=${as:-0}:${as:-0}" root \
		env -i PATH=/usr/sbin:/usr/bin HOME=/tmp DEBIAN_FRONTEND=noninteractive NO_KVM=1 \
		${http_proxy:+"http_proxy=$http_proxy"} sh -ec "cd $1; $2"
}
