# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# kernels: host
# needs: scratch
# tier: slow
# timeout: 10800
#
# The README's two commands do all their own set-up on a Debian 13 that has only make.
. lib.sh
# shellcheck source=tests/hosts/lib.sh
. "$TOP/tests/hosts/lib.sh"

new_root trixie
copy_project root/srv/skl
check "make demo" inside /srv/skl "make demo"
check "make test" inside /srv/skl "make test"
check "make test-more" inside /srv/skl "make test-more"
check "stock-6.1 is 6.1, although Debian 13 has none" inside /srv/skl \
	"make demo KERNEL=stock-6.1 >/tmp/demo; grep 'in Linux 6\.1\.' /tmp/demo"
finish
