# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# kernels: kasan stock-6.1 stock-6.12
# tier: slow
#
# The in-kernel benchmark runs every structure, and each passes its checks.
. lib.sh

load skl
for case in "keys=sparse" "keys=dense scans=1" "keys=queue"; do
	# shellcheck disable=SC2086 # a list of parameters
	check "$case: runs" modprobe skl_bench order=8 ms=10 rounds=1 $case
	unload skl_bench
done
equal "each case has seven labelled rows" 21 \
	"$(dmesg | grep -cE 'skl_bench: .*,256,4,.*,(emulated|virtual)$')"
refused "unknown keys are refused" "Invalid argument" modprobe skl_bench keys=brass
refused "a bad size is refused" "Invalid argument" modprobe skl_bench order=40
unload skl
finish
