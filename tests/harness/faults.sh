# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# kernels: host
# needs: debian
# tier: slow
# timeout: 3600
#
# Each checking kernel catches what it is there for, and the runner notices.
. lib.sh
# shellcheck source=tests/harness/lib.sh
. "$TOP/tests/harness/lib.sh"

# fault KERNEL FAULT REGEX
fault() {
	verdict "$1" "$2" "$3" "check loads load harness_fault fault=$2" finish
}

fault stock-6.12 warn "cut here"
fault stock-6.1 cache-leak "Objects remaining"
fault kasan use-after-free "KASAN"
fault kasan leak "leaked memory"
fault kunit-6.1 leak "leaked memory"
fault kcsan race "KCSAN: data-race"
fault rt sleep "sleeping function"
verdict kasan "a failing second suite" "second: fails" "kunit harness_suite" finish
verdict kunit-6.1 "a failing second suite" "second: fails" "kunit harness_suite" finish
verdict kasan "a module without suites" "ran no KUnit suite" "kunit skl" finish
verdict kasan "a suite cut short" "do not match its plan" "check a true" \
	"echo '    1..2' >/dev/kmsg" "echo '    ok 1 a' >/dev/kmsg" finish
verdict kasan "a hang" "hang" "# timeout: 5" "check a true" "sleep 600" finish
verdict kasan "a reboot" "machine stopped" "check a true" "reboot -f" finish
finish
