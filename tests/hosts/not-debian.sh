# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# kernels: host
# needs: scratch
# tier: slow
# timeout: 3600
#
# A user's first hour on a host without apt, whose kernel only root may read.
# It is a stand-in: a Debian 13 root with apt removed, and with Fedora's ID.
. lib.sh
# shellcheck source=tests/hosts/lib.sh
. "$TOP/tests/hosts/lib.sh"

root_with_kernel trixie
rm root/usr/bin/apt* root/usr/bin/dpkg-deb root/etc/os-release root/etc/resolv.conf
echo ID=fedora >root/etc/os-release
chmod 600 root/boot/vmlinuz-*
mv root/usr/bin/qemu-system-x86_64 root/usr/bin/busybox .
copy_project root/srv/skl
as=1000
chown -R $as root/srv/skl

said=$(inside /srv/skl "make demo" 2>&1)
matches "one command installs what is missing" \
	"^  sudo dnf install qemu-system-x86-core busybox$" "$said"
matches "the same message names the image" "may not read /boot/vmlinuz-${release%%+*}" "$said"
check "nothing was built before it" test ! -e root/srv/skl/build

# The cure, as it was printed.  Only the reading is done with root's rights.
mv qemu-system-x86_64 busybox root/usr/bin
cp "root/boot/vmlinuz-$release" root/tmp/as-root
chmod 644 root/tmp/as-root
check "the image can be copied" inside / \
	"sudo() { cat /tmp/as-root; }; $(echo "$said" | grep 'sudo cat')"
check "make demo" inside /srv/skl "make demo"

type_at_prompt() {
	until grep -qs ' # ' screen; do
		[ ! -e ended ] || return
		sleep 1
	done
	echo 'echo 7 49 >default/insert; cat default/dump; exit'
}
type_at_prompt | { inside /srv/skl "make shell MODULES=." >screen; touch ended; }
matches "make shell" "^7 49" "$(cat screen)"

inside /srv/skl "make test KERNEL='local host'" >tested 2>&1
equal "make test" 0 $?
cat tested
matches "it runs the tests of the files" "^ok +local +debugfs/input " "$(cat tested)"
matches "it says why it has no KUnit" "skipped: it needs CONFIG_KUNIT=y" "$(cat tested)"
matches "it names a host test's package" "skipped: .*dnf install userspace-rcu-devel" "$(cat tested)"
refused "one of Debian's kernels is refused" "KERNEL=local" \
	inside /srv/skl "make demo KERNEL=stock-6.12"
finish
