# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
#
# A test is a POSIX shell script, tests/AREA/NAME.sh, that starts with ". lib.sh",
# makes checks and ends with "finish".  (tests/AREA/lib.sh is not a test.)  It
# starts in an empty directory with no module loaded.  $TOP holds tests/ and the
# manual, and $SKL is the module's debugfs directory.  Each tests/AREA/NAME.c is
# in the guest as the command NAME.
#
# Comment lines of the form "# KEY: VALUE" say where it runs:
#
#   kernels   names or patterns, such as "kasan stock-*" or "!kcsan"; by default all.
#             stock-latest and local count as stock-6.12 too.
#             "host" runs it outside any VM, with $TOP the checkout and $BUILD set.
#   tier      "quick", for what takes a few seconds: "make test" runs it on small, or on
#             stock-6.12 if "kernels" leaves small out, and "make test-more" on the others.
#             "slow": only in "make test-all", or when named in full.
#             Without a tier it is in "make test-more".
#   more      those of its kernels on which "make test-more" runs it; by default all
#   needs     kernel options that must be built in, or off: "DEBUG_FS !64BIT".
#             On the host, groups of scripts/packages.txt; "debian" if it fetches a kernel.
#   modules   the directories that it needs, as MODULES=; by default all are built
#   timeout   seconds before it counts as hung (300)
#   boot      "own": in a machine that runs nothing else
#   memory, cpus, append, thread
#             the machine, as MEMORY= and the others in "make help".  A test that
#             switches a tracepoint on needs "thread: single"; see scripts/vm.py.
#
# Lines "ok N - name" and "not ok N - name" from a program count as results too.

# Results get through even when a caller has redirected its output.  Leave 9 alone.
exec 9>&1

# The newline ends whatever line the test has left open.
report() {
	printf '\n%s\n' "$*" >&9
}

pass() {
	report "ok - $1"
}

# fail NAME [DETAIL...]
fail() {
	report "not ok - $1"
	shift
	printf '%s\n' "$@" | head -n 40 | sed 's/^/#   /' >&9
	return 1
}

# skip NAME REASON
skip() {
	report "ok - $1 # SKIP $2"
}

# bail REASON: fail, and end the test.
bail() {
	fail "$@"
	exit 1
}

# A test that does not get here has failed.
finish() {
	report "# finished"
	exit 0
}

# check NAME COMMAND...: the command, which runs in this shell, must succeed.
check() {
	if check_run "$@"; then
		pass "$1"
	else
		fail "$1" "status $? from: $*"
	fi
}

check_run() {
	shift
	"$@"
}

# equal NAME EXPECTED ACTUAL
equal() {
	if [ $# = 3 ] && [ "$2" = "$3" ]; then
		pass "$1"
	else
		fail "$1" "expected: $2" "     got: $3"
	fi
}

# matches NAME REGEX TEXT: some line of the text must match.
matches() {
	if printf '%s\n' "$3" | grep -Eq -e "$2"; then
		pass "$1"
	else
		fail "$1" "expected a match for: $2" "got: $3"
	fi
}

# refused NAME REGEX COMMAND...: the command must fail, with a message that matches.
refused() {
	if refused_output=$(shift 2 && "$@" 2>&1); then
		fail "$1" "it succeeded: $refused_output"
	else
		matches "$1" "$2" "$refused_output"
	fi
}

# warns NAME TEXT COMMAND...: the kernel must warn exactly once, with the text.  The
# runner does not see the log meanwhile.  The taint stays, so the test needs "boot: own".
warns() {
	dmesg -c >/dev/null
	dmesg -n 1
	(shift 2 && "$@")
	dmesg -n 7
	: >/warned
	equal "$1 warns once" 1 "$(dmesg | grep -Ec 'WARNING:|BUG[: ]|UBSAN:')"
	matches "$1 says why" "$2" "$(dmesg)"
}

# has_config OPTION: is CONFIG_OPTION on in the running kernel?
has_config() {
	grep -q "^CONFIG_$1=[ym]" /config
}

# thorough: in a guest, is this "make test-all"?
thorough() {
	[ "$THOROUGH" = 1 ]
}

# eventually COMMAND...: wait for it to succeed, for a minute or more.
eventually() {
	eventually_tries=300
	until "$@"; do
		[ $((eventually_tries -= 1)) -gt 0 ] || return
		sleep 0.2
	done
}

# failslab NAME=VALUE...: set files of failslab's directory in debugfs.  Later tests
# share the machine, so failslab_restore is the trap on EXIT from here on.
failslab() {
	trap failslab_restore EXIT
	for failslab_setting; do
		failslab_file=/sys/kernel/debug/failslab/${failslab_setting%=*}
		read -r failslab_old <"$failslab_file" || bail "read $failslab_file"
		failslab_saved="${failslab_setting%=*}=$failslab_old $failslab_saved"
		echo "${failslab_setting#*=}" >"$failslab_file" || bail "set $failslab_setting"
	done
}

failslab_restore() {
	# shellcheck disable=SC2086 # a list
	failslab $failslab_saved
	failslab_saved=
}

# failslab_tasks: quietly fail every allocation of the tasks that ask for it, where
# the kernel can.
failslab_tasks() {
	has_config FAILSLAB && has_config FAULT_INJECTION_DEBUG_FS &&
		failslab task-filter=1 ignore-gfp-wait=0 verbose=0 times=-1 probability=100
}

# load MODULE [PARAMETER...]: with the modules that it needs.
load() {
	modprobe "$@" || bail "load $*"
}

unload() {
	rmmod "$1" || bail "unload $1"
}

# kunit MODULE [PARAMETER...]: run its suites.  The runner reads the cases' results
# from the kernel's log; a failed suite does not fail the load.
kunit() {
	dmesg -c >/dev/null
	load "$@"
	dmesg | grep -q '# Subtest: ' || fail "missing results: $1 ran no KUnit suite"
	unload "$1"
}
