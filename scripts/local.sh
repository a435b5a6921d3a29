# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034,SC2154
#
# KERNEL=local: the kernel of $KDIR and $IMAGE, by default the host's own.  Needs lib.sh.

kdir=$(realpath -m "${KDIR:-/lib/modules/$(uname -r)/build}")

# What the guest cannot do without.  It loads no module but ours, so each must be built in.
local_options=(
	'X86_64: the host and the guest share their programs'
	'TTY SERIAL_8250 SERIAL_8250_CONSOLE PRINTK: the guest reports over a serial console'
	'BLK_DEV_INITRD BINFMT_ELF BINFMT_SCRIPT: the guest runs busybox from an initramfs'
	'DEVTMPFS PROC_FS SYSFS: the guest mounts /dev, /proc and /sys'
	'DEBUG_FS: the maps are driven through debugfs'
	'MODULES MODULE_UNLOAD: skl is loaded and unloaded as a module'
)

local_release() {
	cut -d '"' -f 2 "$kdir/include/generated/utsrelease.h"
}

# Print the image's path, if there is one.  A copy in the cache is for an unreadable one.
local_image() {
	local release image

	[[ -z ${IMAGE-} ]] || { realpath -ms "$IMAGE" && return; }
	release=$(local_release)
	for image in "$kdir/arch/x86/boot/bzImage" "$cache/vmlinuz-$release" \
		"/boot/vmlinuz-$release" "/lib/modules/$release/vmlinuz"; do
		[[ ! -s $image ]] || { echo "$image" && return; }
	done
}

# image_release FILE: as Documentation/arch/x86/boot.rst says; nothing if it is no bzImage.
image_release() {
	local offset

	[[ $(od -An -tx1 -j $((0x202)) -N 4 "$1" 2>/dev/null) == ' 48 64 72 53' ]] || return 0
	offset=$(od -An -tu2 -j $((0x20e)) -N 2 "$1")
	dd "if=$1" bs=1 skip=$((0x200 + offset)) count=65 status=none | tr '\0\n' '  ' | cut -d ' ' -f 1
}

image_problems() {
	local image found

	image=$(local_image)
	if [[ -z $image ]]; then
		echo "There is no image of Linux $1 in $kdir, /boot or /lib/modules." \
			"Build one with 'make bzImage', or name it with IMAGE=."
	elif [[ ! -f $image ]]; then
		echo "There is no file $image.  IMAGE= names a kernel's bzImage or vmlinuz."
	elif [[ ! -r $image ]]; then
		echo "You may not read $image.  Make a copy${IMAGE:+, and leave out IMAGE=}:"
		printf '  mkdir -p %q && sudo cat %q > %q\n' "$cache" "$image" "$cache/vmlinuz-$1"
	elif found=$(image_release "$image") && [[ -z $found ]]; then
		echo "$image is no x86 bzImage.  IMAGE= names a kernel's bzImage or vmlinuz."
	elif [[ $found != "$1" ]]; then
		echo "$image is Linux $found, but $kdir is $1.  Give KDIR= and IMAGE= of one build."
	fi
}

config_problems() {
	local entry option

	for entry in "${local_options[@]}"; do
		for option in ${entry%%:*}; do
			grep -qx "CONFIG_$option=y" "$kdir/.config" ||
				echo "The kernel needs CONFIG_$option=y:${entry#*:}."
		done
	done
	! grep -qx 'CONFIG_SERIAL_8250_NR_UARTS=[012]' "$kdir/.config" ||
		echo "The kernel needs CONFIG_SERIAL_8250_NR_UARTS=4: the guest uses three ports."
	sed -En 's/^(CONFIG_(MODULE_SIG_FORCE|LOCK_DOWN_KERNEL_FORCE_[IC].*))=y$/\1/p' "$kdir/.config" |
		sed 's/.*/The kernel needs & off: the modules are not signed./'
}

# Print each reason why that kernel cannot run the guest, with its cure.
local_problems() {
	local release

	if [[ ! -e $kdir/.config || ! -e $kdir/Module.symvers ||
		! -e $kdir/include/generated/utsrelease.h ]]; then
		echo "$kdir holds neither a kernel's headers nor a tree in which 'make' has finished." \
			"Install the headers, or name another directory with KDIR=."
		return
	fi
	release=$(local_release)
	printf '%s\n' 6.1 "$release" | sort -CV ||
		echo "skl needs Linux 6.1 or later, not $release.  Name another kernel with KDIR=."
	image_problems "$release"
	! config_problems | grep . ||
		echo "Build the kernel again with that changed, or name another with KDIR=."
}
