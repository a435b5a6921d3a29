#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Install what a job needs on Debian.  Elsewhere, and for KERNEL=local, list all that
# is missing.  The groups are in scripts/packages.txt; "vm" depends on $KERNEL.
#
#   packages.sh GROUP...

# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=scripts/local.sh
. "$(dirname "$0")/local.sh"

# A proof is a command, a file (/...), a header (<...>) or a library (lib*.*).
present() {
	case $1 in
	/*) compgen -G "$1" ;;
	\<*) echo "#include $1" | gcc -E - ;;
	lib*.a | lib*.so) [[ $(gcc "-print-file-name=$1") == /* ]] ;;
	*) PATH=$PATH:/usr/sbin:/sbin command -v "$1" ;;
	esac >/dev/null 2>&1
}

# add LIST PACKAGE
add() {
	local -n list=$1

	[[ " ${list[*]} " == *" $2 "* ]] || list+=("$2")
}

find_missing() {
	local group name proof in_fedora in_arch known=

	while read -r group name proof in_fedora in_arch; do
		[[ $group == "$1" ]] || continue
		known=1
		if [[ $name == apt ]]; then
			on_debian || die "this needs a kernel from Debian's packages, and so a Debian host." \
				"Here, make demo, shell, run and test work with KERNEL=local."
		elif ! present "$proof"; then
			add debian "$name"
			add fedora "${in_fedora:-$name}"
			add arch "${in_arch:-$name}"
		fi
	done < <(sed "s/RELEASE/$(uname -r)/g" "$top/scripts/packages.txt")
	[[ $known ]] || die "scripts/packages.txt has no group '$1'"
}

# Print the host's command, or all three if it is none that we know.
install_commands() {
	local apt="sudo apt-get install ${debian[*]}" dnf="sudo dnf install ${fedora[*]}"
	local pacman="sudo pacman -S --needed ${arch[*]}"

	case $(grep -sE '^ID(_LIKE)?=' "$os_release") in
	*debian* | *ubuntu*) echo "  $apt" ;;
	*fedora*) echo "  $dnf" ;;
	*arch*) echo "  $pacman" ;;
	*) printf '  %-8s%s\n' Ubuntu: "$apt" Fedora: "$dnf" Arch: "$pacman" ;;
	esac
}

install_missing() {
	local as_root=(env DEBIAN_FRONTEND=noninteractive) apt

	if ((EUID)); then
		present sudo || die "there is no sudo; as root, run: apt-get install ${debian[*]}"
		as_root=(sudo "${as_root[@]}")
	fi
	# One at a time, or two sudos would ask for the password together.
	exec 9<"$0"
	! present flock || flock 9
	say "Installing with apt-get: ${debian[*]}"
	apt=("${as_root[@]}" apt-get -q -o DPkg::Lock::Timeout=600)
	"${apt[@]}" update >&2 || say "Going on with the package lists as they are"
	"${apt[@]}" install -y --no-install-recommends "${debian[@]}" >&2
}

(($#)) || usage
groups=("$@") debian=() fedora=() arch=() problems=
if [[ " $* " == *" vm "* ]]; then
	for kernel in ${KERNEL:-$(default_kernel)}; do
		case $kernel in
		host) ;;
		local)
			groups+=(local)
			# Without the headers, their package is all that can be said.
			[[ ${KDIR-} || -e $kdir/Makefile ]] && problems=$(local_problems) || groups+=(headers)
			;;
		*) add groups debian ;;
		esac
	done
fi
for wanted in "${groups[@]}"; do
	find_missing "$wanted"
done

if on_debian && [[ " ${groups[*]} " != *" local "* ]]; then
	((${#debian[@]} == 0)) || install_missing
elif ((${#debian[@]})) || [[ $problems ]]; then
	((${#debian[@]} == 0)) || say "Packages are missing.  To install them:"$'\n'"$(install_commands)"
	[[ -z $problems ]] || say "$problems"
	exit 1
fi
