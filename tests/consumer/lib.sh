# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh

# promise NAME TEST [PARAMETER...]: run a test of skl_promises.ko, and show its figures.
promise() {
	name=$1 test=$2
	shift 2
	dmesg -c >/dev/null
	load skl_promises test="$test" "$@"
	unload skl_promises
	verdict "$name"
}

verdict() {
	dmesg | sed -n 's/.*skl_promises: //p' | tee log
	equal "$1" PASSED "$(tail -n 1 log)"
}
