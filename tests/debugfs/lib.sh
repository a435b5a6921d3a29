# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
#
# These avoid starting processes, which is slow under KASAN.

# put FILE FORMAT [ARGUMENT...]: printf into a file below $SKL.
put() {
	put_file=$1
	shift
	# shellcheck disable=SC2059 # the format is the input under test
	printf "$@" >"$SKL/$put_file"
}

# get FILE: set $got to the lines of a file below $SKL, joined by '|'.
get() {
	got=
	while IFS= read -r get_line; do
		got=${got:+$got|}$get_line
	done <"$SKL/$1"
}

# shows NAME FILE PATTERN: what "get" gives must match the shell pattern.
shows() {
	get "$2"
	# shellcheck disable=SC2254 # it is a pattern
	case $got in
	$3) pass "$1" ;;
	*) fail "$1" "expected: $3" "     got: $got" ;;
	esac
}

# rejects NAME FILE FORMAT PATTERN: the write fails, and "error" matches.
rejects() {
	if put "$2" "$3" 2>/dev/null; then
		fail "$1" "it was accepted"
	else
		shows "$1" "${2%"${2##*/}"}error" "${2##*/}: $4"
	fi
}

# stat_of MAP NAME
stat_of() {
	sed -n "s/^$2 //p" "$SKL/$1/stats"
}
