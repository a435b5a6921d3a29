#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Install what a job needs on Debian; elsewhere, name what is missing.
#
#   packages.sh GROUP...     the groups are in scripts/packages.txt

# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

# A proof is a command, a file (/...) or a header (<...>).
present() {
	case $1 in
	/*) compgen -G "$1" ;;
	\<*) echo "#include $1" | gcc -E - ;;
	*) PATH=$PATH:/usr/sbin:/sbin command -v "$1" ;;
	esac >/dev/null 2>&1
}

(($#)) || usage
missing=()
for wanted; do
	lines=$(awk -v group="$wanted" '$1 == group' "$top/scripts/packages.txt")
	[[ $lines ]] || die "scripts/packages.txt has no group '$wanted'"
	while read -r _ package proof; do
		present "$proof" || [[ " ${missing[*]} " == *" $package "* ]] || missing+=("$package")
	done <<<"$lines"
done
((${#missing[@]})) || exit 0

grep -qsx ID=debian /etc/os-release ||
	die "please install what Debian calls: ${missing[*]}"

as_root=(env DEBIAN_FRONTEND=noninteractive)
if ((EUID)); then
	present sudo || die "there is no sudo; as root, run: apt-get install ${missing[*]}"
	as_root=(sudo "${as_root[@]}")
fi
say "Installing with apt-get: ${missing[*]}"
apt=("${as_root[@]}" apt-get -q -o DPkg::Lock::Timeout=600)
"${apt[@]}" update >&2 || say "Going on with the package lists as they are"
"${apt[@]}" install -y --no-install-recommends "${missing[@]}" >&2
