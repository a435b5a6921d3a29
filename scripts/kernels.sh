# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034
#
# The kernels that the tests run on.

# shellcheck source=scripts/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/lib.sh"

kernels=(small kasan kunit-6.1 kcsan rt arm64 i386 kasan-latest
	stock-6.1 stock-6.12 stock-6.12-rt stock-latest local)

# A kernel is either Debian's binary of some $flavour, or is built from source
# $series with $fragments of scripts/config, or is the user's own (see local.sh).
describe_kernel() {
	flavour='' series=6.12 arch=amd64 compiler=gcc fragments=() kernel_flags=()

	case $1 in
	small) fragments=(base x86 amd64 debugfs small) ;;
	kasan) fragments=(base x86 amd64 debugfs lockdep kmemleak preempt kasan) ;;
	kasan-latest)
		fragments=(base x86 amd64 debugfs lockdep kmemleak preempt kasan)
		series=latest compiler=clang
		;;
	kunit-6.1) fragments=(base x86 amd64 debugfs lockdep kmemleak) series=6.1 ;;
	kcsan)
		fragments=(base x86 amd64 debugfs preempt kcsan)
		# Strict KCSAN finds races all over the kernel, so watch only the
		# modules.  It must still see the barriers in what they call.
		# shellcheck disable=SC2016 # for make to expand
		kernel_flags=(KCSAN_SANITIZE=n
			'KCSAN_INSTRUMENT_BARRIERS=$(if $(filter kernel/kcsan,$(obj)),n,$(is-kernel-object))')
		;;
	rt) fragments=(base x86 amd64 debugfs lockdep rt profiling) ;;
	arm64) fragments=(base arm64 nodebugfs preempt) arch=arm64 ;;
	i386) fragments=(base x86 i386 debugfs preempt) arch=i386 ;;
	stock-6.1) flavour=6.1-amd64 ;;
	stock-6.12) flavour=6.12-amd64 ;;
	stock-6.12-rt) flavour=6.12-rt-amd64 ;;
	stock-latest) flavour=latest-amd64 ;;
	local) ;;
	*) die "no kernel is called '$1'; there are: ${kernels[*]}" ;;
	esac

	image=arch/x86/boot/bzImage
	case $arch in
	amd64) arch_flags=(ARCH=x86_64) guest_cc=gcc ;;
	i386) arch_flags=(ARCH=i386) guest_cc=i686-linux-gnu-gcc ;;
	arm64)
		arch_flags=(ARCH=arm64 CROSS_COMPILE=aarch64-linux-gnu-)
		guest_cc=aarch64-linux-gnu-gcc image=arch/arm64/boot/Image
		;;
	esac
	# Debian 12 and 13 both have LLVM 19, and the former's default is too old.
	[[ $compiler == gcc ]] || arch_flags+=(LLVM=-19)
}
