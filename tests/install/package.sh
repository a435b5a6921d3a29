# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# kernels: host
# tier: slow
# timeout: 3600
#
# The package, with the real dkms.
. lib.sh
# shellcheck source=tests/install/lib.sh
. "$TOP/tests/install/lib.sh"

set_up
check "the package builds and installs" inside /srv/skl "$(manual "The DKMS package" 1)"
check "it can be installed over itself" inside /srv/skl "dpkg -i build/*.deb"
matches "dkms has built the module" "^skl/.*: installed$" "$(inside / "dkms status")"
rm -r root/srv/skl
use_from_outside
check "the package can be removed" inside / "$(manual "The DKMS package" 2)"
nothing_is_left
finish
