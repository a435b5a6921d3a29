# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# tier: quick
#
# The module loads and unloads on every kernel, with or without debugfs.
. lib.sh

equal "the machine has four CPUs" 4 "$(nproc)"
for round in first second; do
	load skl
	matches "$round load: it has a version" '^[0-9]+\.[0-9]+\.[0-9]+$' "$(cat /sys/module/skl/version)"
	unload skl
	check "$round unload: nothing is left in debugfs" test ! -e "$SKL"
done
finish
