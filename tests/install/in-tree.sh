# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# kernels: host
# needs: kernel
# tier: slow
# timeout: 3600
#
# skl dropped into a kernel tree: built in, under kunit.py, and as a module.
. lib.sh
# shellcheck source=tests/install/lib.sh
. "$TOP/tests/install/lib.sh"

source=$("$TOP/scripts/fetch.sh" source 6.12) || bail "get the kernel's source"

# A fixed path, times that are kept and a lasting output directory make a second run quick.
export LINUX="$BUILD/in-tree/linux"
output=$BUILD/in-tree/output
rm -rf "$LINUX"
mkdir -p "$output"
cp -a --reflink=auto "$source" "$LINUX"

check "the files drop in" sh -ec "cd $TOP; $(manual "In a kernel tree" 1)"
cd "$LINUX" || bail "enter the tree"
sh -c "$(manual "In a kernel tree" 2) --build_dir=$output --kconfig_add CONFIG_MODULES=y \
	--kconfig_add CONFIG_DEBUG_FS=y" \
	>"$output/log" 2>&1 || bail "kunit.py run" "$(tail -n 40 "$output/log")"
matches "built in, its suites pass" 'Ran [1-9][0-9]* tests: passed: [0-9]+(, skipped: [0-9]+)?$' \
	"$(tail "$output/log")"
# With kunit.py's own options, UML's PCI driver warns at every boot.
equal "the kernel does not complain" "" \
	"$(grep -E 'WARNING:|BUG:' "$output/test.log" | grep -v ' um_pci_init+')"

# as_module OPTION...: build skl.ko with those arguments of scripts/config.
# shellcheck disable=SC2317 # "check" calls it
as_module() {
	scripts/config --file "$output/.config" --module SKL --module SKL_KUNIT_TEST "$@"
	rm -f "$output/lib/skl/skl.ko"
	make -s "-j$(nproc)" ARCH=um "O=$output" olddefconfig all && test -e "$output/lib/skl/skl.ko"
}

check "it builds as a module" as_module
matches "with its files by default" "U debugfs_create_dir" "$(nm "$output/lib/skl/skl.ko")"
check "it builds without CONFIG_SKL_DEBUGFS" as_module --disable SKL_DEBUGFS
equal "and then has nothing of debugfs" "" "$(nm "$output/lib/skl/skl.ko" | grep debugfs)"
# Or the next run would keep that choice.
scripts/config --file "$output/.config" --undefine SKL_DEBUGFS
rm -rf "$LINUX"
finish
