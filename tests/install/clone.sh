# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# kernels: host
# needs: scratch
# tier: slow
# timeout: 3600
#
# "make install" from a clone.
. lib.sh
# shellcheck source=tests/install/lib.sh
. "$TOP/tests/install/lib.sh"

set_up trixie
check "it builds and installs" inside /srv/skl "$(manual "Without DKMS" 1)"
use_from_outside
check "it uninstalls" inside /srv/skl "$(manual "Without DKMS" 2)"
nothing_is_left

cp "$TOP/tests/install/checkout.mk" root/srv/consumer/Kbuild
check "a consumer builds against the checkout" \
	inside /srv/consumer "make -C $modules/build M=\$PWD SKL=/srv/skl clean modules"
equal "git ignores what was built" "" "$(inside /srv/skl "git status --short")"
equal "make clean removes it" "" "$(inside /srv/skl "make -s clean; git status --short --ignored")"
finish
