// SPDX-License-Identifier: GPL-2.0-only
/*
 * Fails if the CPU has a cmpxchg16b that can set a system flag.  In QEMU 7.2, just
 * after an iret or a popf, it takes the last comparison's or addition's operand for
 * the flags.  In SLUB that is an object's address.  If a second interrupt saves it
 * and it has the bit of NT, the CPU's next iret to user space faults.
 */
#ifdef __x86_64__
#include <asm/processor-flags.h>
#endif

int main(void)
{
#ifdef __x86_64__
	static __int128 pair;
	unsigned long flags;

	if (!__builtin_cpu_supports("cmpxchg16b"))
		return 0;
	/* The pushes must keep clear of the red zone. */
	asm volatile("sub $128, %%rsp; pushf; popf; cmp %2, %%rax; cmpxchg16b %1;"
		     "pushf; pop %0; add $128, %%rsp"
		     : "=r"(flags), "+m"(pair)
		     : "i"(X86_EFLAGS_NT), "a"(0L), "b"(0L), "c"(0L), "d"(0L) : "cc");
	if (flags & X86_EFLAGS_NT)
		return 1;
#endif
	return 0;
}
