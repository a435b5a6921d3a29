# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh disable=SC2317 # refused calls the functions
# kernels: host
#
# A host or a kernel that will not do gets its cause and its cure.  The kernels are stand-ins.
. lib.sh

# Only the packages named here are missing.
mkdir checkout
cp -r "$TOP/scripts" checkout
printf '%s\n' "vm make make" "amd64 make make" "local make make" "debian apt apt-get" \
	"two one /none one-f one-a" "two other /none" >checkout/scripts/packages.txt
export SKL_OS_RELEASE="$PWD/os-release" SKL_CACHE="$PWD/cache" BUILD="$PWD/build"
export KDIR="$PWD/linux" IMAGE=

# host OS-RELEASE SCRIPT ARGUMENT...
host() {
	echo "$1" >os-release
	script=checkout/scripts/$2
	shift 2
	"$script" "$@"
}

refused "Ubuntu" "^  sudo apt-get install one other$" host ID=ubuntu packages.sh two
refused "Fedora" "^  sudo dnf install one-f other$" host ID=fedora packages.sh two
refused "a relative of Arch" "^  sudo pacman .* one-a other$" host ID_LIKE=arch packages.sh two
equal "an unknown host gets all three" 3 "$(host ID=nixos packages.sh two 2>&1 | grep -c sudo)"
equal "they boot their own kernel" local "$(host ID=ubuntu kernel.sh --default)"
refused "they fetch none" "KERNEL=local" host ID=ubuntu kernel.sh stock-6.12

# tree DIR RELEASE
tree() {
	mkdir -p "$1/include/generated"
	echo "#define UTS_RELEASE \"$2\"" >"$1/include/generated/utsrelease.h"
	touch "$1/Module.symvers"
	printf 'CONFIG_%s=y\n' X86_64 TTY SERIAL_8250 SERIAL_8250_CONSOLE PRINTK BLK_DEV_INITRD \
		BINFMT_ELF BINFMT_SCRIPT DEVTMPFS PROC_FS SYSFS DEBUG_FS MODULES MODULE_UNLOAD \
		>"$1/.config"
}

# image RELEASE: a boot header, whose version string is at 0x210.
image() {
	mkdir -p linux/arch/x86/boot
	printf '%514sHdrS%8s\020\000%s (a@b)\000' '' '' "$1" >linux/arch/x86/boot/bzImage
}

local_kernel() {
	host ID=arch kernel.sh local
}

# configured SED-SCRIPT
configured() {
	tree linux 7.0.0
	sed -i "$1" linux/.config
	local_kernel
}

refused "no tree" "neither a kernel's headers.*KDIR=" local_kernel
tree linux 5.15.0
refused "an old kernel" "6.1 or later" local_kernel
tree linux 7.0.0
refused "no image" "no image of Linux 7.0.0.*IMAGE=" local_kernel
image 7.0.1
refused "another build's image" "is Linux 7.0.1, but .* is 7.0.0" local_kernel
image 7.0.0
check "a built tree is taken with its image" cmp linux/arch/x86/boot/bzImage "$(local_kernel)/image"
IMAGE=none
refused "an IMAGE that is not there" "no file .*/none" local_kernel
IMAGE=os-release
refused "an IMAGE that is no kernel" "no x86 bzImage" local_kernel
IMAGE=
refused "no serial console" "SERIAL_8250_CONSOLE=y: .*serial console" configured /_CONSOLE/d
refused "a serial driver that is a module" "SERIAL_8250=y" configured s/8250=y/8250=m/
refused "too few ports" "three ports" configured '1a CONFIG_SERIAL_8250_NR_UARTS=2'
refused "no devtmpfs" "CONFIG_DEVTMPFS=y" configured /DEVTMPFS/d
refused "no debugfs" "CONFIG_DEBUG_FS=y" configured /DEBUG_FS/d
refused "signatures enforced" "MODULE_SIG_FORCE off" configured '1a CONFIG_MODULE_SIG_FORCE=y'

tree cache/stock-6.1-amd64/build 6.12.1-amd64
mkdir cache/source-6.1
echo 6.12.1-1 >cache/source-6.1/version
touch cache/stock-6.1-amd64/.done cache/source-6.1/.done
refused "a stock kernel of another version" "Linux 6.12.1-amd64, not 6.1" \
	host ID=debian kernel.sh stock-6.1
refused "a source of another version" "Linux 6.12.1-1, not 6.1" host ID=debian kernel.sh kunit-6.1
finish
