#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Get a test kernel into the cache, and print its directory.  That holds
# "image" to boot and "build" to compile modules against.
#
#   kernel.sh NAME
#   kernel.sh --arch NAME
#   kernel.sh --list
#   kernel.sh --default

# shellcheck source=scripts/kernels.sh
. "$(dirname "$0")/kernels.sh"
# shellcheck source=scripts/local.sh
. "$(dirname "$0")/local.sh"

# The fragments use the names of 6.12.  A later one overrides an earlier.
settings() {
	local renames=

	[[ $series != latest ]] || renames='s/_PROC_SYSCTL=/_SYSCTL=/'
	(cd "$top/scripts/config" && grep -h '^CONFIG_' "${fragments[@]/%/.config}") |
		tac | awk -F = '!seen[$1]++' | tac | sed "$renames"
}

# Kconfig drops a setting with unmet dependencies without a word.
check_config() {
	local line

	while read -r line; do
		case $line in
		*=n) ! grep -q "^${line%=n}=" "$dir/build/.config" ;;
		*) grep -qxF "$line" "$dir/build/.config" ;;
		esac || die "$name: Kconfig did not accept $line"
	done < <(settings)
}

configure() {
	"${make[@]}" tinyconfig &&
		settings >>"$dir/build/.config" &&
		"${make[@]}" olddefconfig
}

# Kbuild records a command only once it has succeeded, so a build can be resumed.
build() {
	local make=(make -C "$source" "O=$dir/build" "-j$(nproc)" "${arch_flags[@]}"
		KBUILD_BUILD_USER=skl KBUILD_BUILD_HOST=skl KBUILD_BUILD_TIMESTAMP=@0)

	"$top/scripts/packages.sh" kernel "$arch"
	[[ $compiler == gcc ]] || "$top/scripts/packages.sh" clang
	say "Building the $name kernel, once, in $dir (3 to 10 minutes on two cores)"
	logged "$dir/log" configure
	check_config
	logged "$dir/log" "${make[@]}" "${kernel_flags[@]}" "${image##*/}" modules
	ln -sf "build/$image" "$dir/image"
}

case $#:${1-} in
1:--list) printf '%s\n' "${kernels[@]}" && exit ;;
1:--default) default_kernel && exit ;;
2:--arch) describe_kernel "$2" && echo "$arch" && exit ;;
1:*) ;;
*) usage ;;
esac
name=$1
describe_kernel "$name"
if [[ $flavour ]]; then
	exec "$top/scripts/fetch.sh" stock "$flavour"
elif [[ $name == local ]]; then
	KERNEL=local "$top/scripts/packages.sh" vm amd64
	dir=$build/local/kernel
	mkdir -p "$dir"
	ln -sfn "$kdir" "$dir/build"
	ln -sfn "$(local_image)" "$dir/image"
	echo "$dir"
	exit
fi
source=$("$top/scripts/fetch.sh" source "$series")
key=$({ cat "$source/../version" && settings && echo "${kernel_flags[@]}"; } | sha256sum)
dir=$cache/$name-${key:0:12}
once "$dir" build
echo "$dir"
