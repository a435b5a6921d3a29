# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# tier: quick
#
# The first sample prints what the manual says.
. lib.sh

dmesg -c >/dev/null
load skl_hello
equal "it finds, deletes and loops" "22 is ssh
after 80 comes 443
22 ssh
443 https" "$(dmesg | sed -n 's/.*] hello: //p')"
unload skl_hello
finish
