# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# kernels: host
#
# The runner believes no test that has not shown its results.
. lib.sh
# shellcheck source=tests/harness/lib.sh
. "$TOP/tests/harness/lib.sh"

verdict host "a failed check" ": b$" "check a true" "check b false" finish
verdict host "an unequal value" ": a$" "equal a 1 2" finish
verdict host "a text that does not match" ": a$" "matches a x y" finish
verdict host "a command that is not refused" ": a$" "refused a . echo x" finish
verdict host "a failure after an open line" ": a$" "printf x" "check a false >/dev/null" finish
verdict host "an early exit" "missing results" "check a true" "exit 0" finish
verdict host "a test without checks" "missing results" "echo ok" finish
verdict host "a bad exit status" "status 3" "check a true" "exit 3"
verdict host "a hang" "hang" "# timeout: 1" "check a true" "sleep 60" finish
finish
