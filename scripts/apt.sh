# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# Read any of Debian's suites and unpack its packages.  None of this needs root
# or changes the host's own apt.

# shellcheck source=scripts/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/lib.sh"

# archive LABEL: the address at which the host's apt reaches that archive.
archive() {
	# shellcheck disable=SC2016 # apt's variable
	apt-get "${apt[@]}" indextargets --format '$(REPO_URI)' "Label: $1" | sed -n 1p
}

# suite_sources SUITE: its sources.list.  "latest" is the stable release with its backports.
suite_sources() (
	local deb='deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg]' main security

	use_lists amd64
	main=$(archive Debian) security=$(archive Debian-Security)
	[[ $main ]] || die "none of apt's sources is a Debian archive that can be reached"
	if [[ $1 == latest ]]; then
		printf '%s\n' "$deb $main "{stable,stable-backports}" main"
	else
		printf '%s\n' "$deb $main $1 main" ${security:+"$deb $security $1-security main"}
	fi
)

# use_lists ARCH [SUITE]: point $apt at package lists of our own, by default of the host's sources.
use_lists() {
	local suite=${2-} lists=$cache/apt/$1${2:+-$2} preferred=

	on_debian || die "only a Debian host can fetch Debian's packages; KERNEL=local needs none"
	apt=(-q -o "Dir::State::lists=$lists" -o "Dir::Cache=$lists.cache"
		-o Dir::State::status=/dev/null -o "APT::Sandbox::User=$(id -un)"
		-o "APT::Architecture=$1" -o "APT::Architectures=$1" -o Acquire::Retries=3
		-o Dir::Cache::pkgcache=pkgcache.bin)
	[[ $suite != latest ]] || preferred=stable-backports
	[[ -z $suite ]] || apt+=(-o "Dir::Etc::SourceList=$lists.list" -o Dir::Etc::SourceParts=/dev/null
		-o Dir::Etc::Preferences=/dev/null -o Dir::Etc::PreferencesParts=/dev/null
		-o "APT::Default-Release=$preferred")
	mkdir -p "$lists/partial" "$lists.cache"
	(
		flock 8
		[[ -z $(find "$lists.cache" -name fresh -mmin -60) ]] || exit 0
		[[ -z $suite ]] || suite_sources "$suite" >"$lists.list"
		say "Reading Debian's package lists for $1${suite:+, $suite}"
		# One source that is out of reach need not be the one that we want.
		! apt-get "${apt[@]}" -q --error-on=any update >&2 || touch "$lists.cache/fresh"
	) 8>"$lists.lock"
}

# version_of PACKAGE: nothing, if there is no such package.
version_of() {
	{ apt-cache "${apt[@]}" show --no-all-versions "$1" 2>/dev/null || true; } |
		sed -n 's/^Version: //p'
}

# depends PACKAGE REGEX: the direct dependencies of PACKAGE that match.
depends() {
	apt-cache "${apt[@]}" depends "$1" | sed -n 's/^ *|\{0,1\}Depends: //p' | grep -E "$2" ||
		die "Debian's package lists have no $1 that depends on $2"
}

# closure PACKAGE...: those and all that they need.
closure() {
	apt-get "${apt[@]}" --simulate --no-install-recommends install "$@" |
		awk '$1 == "Inst" { print $2 }'
}

# unpack DIR PACKAGE...: into an emptied DIR.  apt-get checks each file's hash.
unpack() {
	local dir=$1 deb

	shift
	find "$dir" -mindepth 1 -delete
	say "Downloading $*"
	(cd "$dir" && apt-get "${apt[@]}" -q download "$@")
	say "Unpacking them in $dir"
	for deb in "$dir"/*.deb; do
		dpkg-deb -x "$deb" "$dir"
		dpkg-deb -f "$deb" Version >"$dir/version"
		rm "$deb"
	done
}

# relocate DIR: make the programs of another suite run with the libraries that were
# unpacked beside them.  Each becomes a script that calls that suite's dynamic loader.
relocate() {
	local libraries=$1/usr/lib/x86_64-linux-gnu:$1/lib/x86_64-linux-gnu loader program magic

	loader=$(find "$1" -type f -name ld-linux-x86-64.so.2)
	find "$1" -type f -executable ! -name '*.so*' | sort | while read -r program; do
		LC_ALL=C read -rn 4 magic <"$program" || continue
		[[ $magic == $'\177ELF' ]] || continue
		mv "$program" "$program.elf"
		cat >"$program" <<-END
			#!/bin/sh
			PATH="$1/usr/bin:\$PATH" exec "$loader" --library-path "$libraries" \\
			--argv0 "\$0" "$program.elf" "\$@"
		END
		chmod +x "$program"
	done
}
