# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh

# verdict KERNEL NAME REGEX LINE...: a test made of the lines must fail the run, for
# the reason that the regex matches.
verdict() {
	kernel=$1 name=$2 reason=$3
	shift 3
	printf '%s\n' "# kernels: $kernel" ". lib.sh" "$@" >case.sh
	refused "$kernel: $name fails the run" "^failed: .*$reason" \
		env "KERNEL=$kernel" "BUILD=$BUILD/harness" MODULES=tests/harness \
		"$TOP/scripts/test.py" case.sh
}
