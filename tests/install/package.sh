# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# kernels: host
# needs: scratch
# tier: slow
# timeout: 3600
#
# The package, with the real dkms, on Debian 12 and 13.
. lib.sh
# shellcheck source=tests/install/lib.sh
. "$TOP/tests/install/lib.sh"

for suite in bookworm trixie; do
	set_up $suite
	check "$suite: the package builds and installs" inside /srv/skl "$(manual "The DKMS package" 1)"
	check "$suite: it can be installed over itself" inside /srv/skl "dpkg -i build/*.deb"
	matches "$suite: dkms has built the module" "^skl/.*: installed$" "$(inside / "dkms status")"
	rm -r root/srv/skl
	use_from_outside
	check "$suite: the package can be removed" inside / "$(manual "The DKMS package" 2)"
	nothing_is_left
	rm -rf root
done
finish
