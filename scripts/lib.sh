# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034
#
# Shared by the host's shell scripts.

set -euo pipefail
shopt -s inherit_errexit

top=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
cache=$(realpath -m "${SKL_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/skl}")
build=$(realpath -m "${BUILD:-$top/build}")
os_release=${SKL_OS_RELEASE:-/etc/os-release}

# Our own make's variables and job server must not reach a kernel's make.
unset MAKEFLAGS MFLAGS MAKELEVEL MAKEOVERRIDES

say() {
	printf '%s\n' "$*" >&2
}

die() {
	say "${0##*/}: $*"
	exit 1
}

# Print the comment at the head of the calling script and fail.
usage() {
	sed -n '4,/^$/s/^# \{0,1\}//p' "$0" >&2
	exit 2
}

on_debian() {
	grep -qsx ID=debian "$os_release" && command -v apt-get >/dev/null
}

default_kernel() {
	on_debian && echo stock-6.12 || echo local
}

# once DIR COMMAND...: have COMMAND fill DIR, unless that was done before.
# The stamp comes last, so interrupted work is never taken for finished.
once() {
	local dir=$1
	shift
	[[ -e $dir/.done ]] && return
	mkdir -p "$dir"
	(
		flock -n 9 || {
			say "Waiting for another process to finish $dir"
			flock 9
		}
		[[ -e $dir/.done ]] && exit
		"$@" >&2
		sync -f "$dir"
		touch "$dir/.done"
	) 9>"$dir.lock"
}

# logged LOG COMMAND...: run a long step with its output in LOG, and show progress.
logged() {
	local log=$1 start=$SECONDS ticker status=0
	shift
	while sleep 20 >/dev/null 2>&1 9>&-; do
		say "  $((SECONDS - start)) s: $(tail -n 1 "$log" | tr -s ' ' | cut -c 1-70)"
		kill -0 $$ 2>/dev/null || break
	done &
	ticker=$!
	"$@" >"$log" 2>&1 || status=$?
	kill "$ticker"
	((status == 0)) && return
	tail -n 30 "$log" >&2
	die "failed; the whole log is $log"
}

# For find: what a plain Kbuild run leaves in the checkout.
kbuild_output=(-name '*.o' -o -name '*.ko' -o -name '*.mod' -o -name '*.mod.c' -o
	-name '.*.cmd' -o -name '.*.o.d' -o -name Module.symvers -o -name modules.order)

# Print the project's files, relative to $top.  Works without git.
project_files() {
	(cd "$top" && find . \( -name .git -o -path ./build -o -path "./${build#"$top"/}" -o \
		-name __pycache__ -o -name .mypy_cache -o "${kbuild_output[@]}" \) -prune -o \
		-type f -printf '%P\n' | sort)
}

# Print the directories that hold further modules.
module_dirs() {
	project_files | sed -n 's|/Kbuild$||p'
}

# kernel_release DIR: "uname -r" of the kernel that kernel.sh put in DIR.
kernel_release() {
	cut -d '"' -f 2 "$1/build/include/generated/utsrelease.h"
}
