/* SPDX-License-Identifier: GPL-2.0-only */
/* Types, compiler attributes and arithmetic: what needs no run-time. */
#ifndef _SHIM_BASE_H
#define _SHIM_BASE_H

#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <linux/types.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/types.h>

typedef __u8 u8;
typedef __u16 u16;
typedef __u32 u32;
typedef __u64 u64;
typedef __s32 s32;
typedef __s64 s64;
typedef unsigned int gfp_t;

#define U8_MAX			((u8)~0U)
#define U16_MAX			((u16)~0U)
#define U32_MAX			(~0U)
#define U64_MAX			(~0ULL)
#define BITS_PER_LONG		(__SIZEOF_LONG__ * 8)
#define BITS_PER_TYPE(type)	(sizeof(type) * 8)
#define L1_CACHE_BYTES		64
#define SMP_CACHE_BYTES		L1_CACHE_BYTES
#define PAGE_SHIFT		12
#define PAGE_SIZE		BIT(PAGE_SHIFT)

#define __percpu
#define __rcu
#define __user
#define __force
#define __init
#define __exit
#define __read_mostly
#define __ro_after_init
#undef __counted_by
#define __counted_by(member)
#define __acquires(lock)
#define __releases(lock)
#define __must_hold(lock)
#define __aligned(bytes)	__attribute__((__aligned__(bytes)))
#define __printf(format, first)	__attribute__((__format__(printf, format, first)))
#define __maybe_unused		__attribute__((__unused__))
#define __always_unused		__maybe_unused
#define __must_check		__attribute__((__warn_unused_result__))
#define __noreturn		__attribute__((__noreturn__))
#define __pure			__attribute__((__pure__))
#define __cold			__attribute__((__cold__))
#if __has_attribute(__uninitialized__)
#define __uninitialized		__attribute__((__uninitialized__))
#else
#define __uninitialized
#endif
#define noinline		__attribute__((__noinline__))
#define noinline_for_stack	noinline
#define __flatten		__attribute__((__flatten__))
#define fallthrough		__attribute__((__fallthrough__))
#define ____cacheline_aligned	__aligned(SMP_CACHE_BYTES)
#define ____cacheline_aligned_in_smp ____cacheline_aligned
#define likely(x)		__builtin_expect(!!(x), 1)
#define unlikely(x)		__builtin_expect(!!(x), 0)
#define unreachable()		__builtin_unreachable()
#define barrier()		asm volatile("" : : : "memory")
#define OPTIMIZER_HIDE_VAR(var)	asm("" : "+r" (var))
#ifdef SHIM_HOOK
/* A load that only feeds a prefetch is made and checked, but is no step worth scheduling. */
void shim_unbroken(bool begin);
#define prefetch(p)		({ shim_unbroken(true); (void)(p); shim_unbroken(false); })
#define CONFIG_SKL_DEBUG_SMALL	1
#else
#define prefetch(p)		__builtin_prefetch(p)
#endif
#ifdef __x86_64__
/* As the kernel does.  The builtin gives a plain prefetch unless -march allows more. */
#define prefetchw(p)		({ asm volatile("prefetchw (%0)" : : "r" (p)); })
#else
#define prefetchw(p)		__builtin_prefetch(p, 1)
#endif
#define data_race(expr)		(expr)

#define subsys_initcall(fn)	int (*const shim_module_init)(void) = fn
#define module_exit(fn)		void (*const shim_module_exit)(void) = fn
#define MODULE_DESCRIPTION(text) static_assert(sizeof(text))
#define MODULE_LICENSE(text)	static_assert(sizeof(text))
#define MODULE_INFO(tag, text)	static_assert(sizeof(text))
#define MODULE_VERSION(text)	static_assert(sizeof(text))
#define MODULE_STATE_GOING	2
#define NOTIFY_DONE		0
#define NOTIFY_OK		1
/* No other module comes or goes. */
#define register_module_notifier(block)		((void)(block))
#define unregister_module_notifier(block)	((void)(block))
struct notifier_block {
	int (*notifier_call)(struct notifier_block *block, unsigned long action, void *data);
};

extern int (*const shim_module_init)(void);
extern void (*const shim_module_exit)(void);

#define EXPORT_SYMBOL(name)	extern typeof(name) name
#define EXPORT_SYMBOL_GPL(name)	EXPORT_SYMBOL(name)

/* No kernel option is set, unless the command line defines it as 1. */
#define __SHIM_IS_1			0,
#define __shim_second(a, b, ...)	b
#define ___shim_enabled(maybe_comma)	__shim_second(maybe_comma 1, 0)
#define __shim_enabled(value)		___shim_enabled(__SHIM_IS_##value)
#define _shim_enabled(value)		__shim_enabled(value)
#define IS_ENABLED(option)		_shim_enabled(option)
#define IS_BUILTIN			IS_ENABLED

#define __shim_assert(cond, why, ...)	_Static_assert(cond, why)
#undef static_assert
#define static_assert(cond, ...)	__shim_assert(cond, ##__VA_ARGS__, #cond)
#define BUILD_BUG_ON(cond)		((void)sizeof(char[1 - 2 * !!(cond)]))

/* A warning ends the program, as with panic_on_warn. */
__noreturn void shim_bug(const char *what, const char *file, int line);
#define BUG()			shim_bug("bug", __FILE__, __LINE__)
#define WARN_ON(cond) \
	({ if (unlikely(cond)) shim_bug(#cond, __FILE__, __LINE__); false; })
#define WARN_ON_ONCE(cond)	WARN_ON(cond)
#define WARN_ONCE(cond, ...)	((void)sizeof(printf(__VA_ARGS__)), WARN_ON(cond))
#define BUG_ON(cond)		((void)WARN_ON(cond))
#define pr_err(...)		fprintf(stderr, __VA_ARGS__)
#define pr_warn(...)		pr_err(__VA_ARGS__)
#define pr_warn_once(...)	((void)sizeof(pr_warn(__VA_ARGS__)))
#define pr_info(...)		printf(__VA_ARGS__)

#define ARRAY_SIZE(array)	(sizeof(array) / sizeof((array)[0]))
#define sizeof_field(type, member) sizeof(((type *)0)->member)
#define container_of(p, type, member) ((type *)((uintptr_t)(p) - offsetof(type, member)))
#define struct_size(p, member, n) (sizeof(*(p)) + sizeof((p)->member[0]) * (n))
#define struct_size_t(type, member, n) struct_size((type *)0, member, n)

#define __shim_pick(a, op, b, x, y) \
	({ __auto_type x = (a); __auto_type y = (b); x op y ? x : y; })
#define __shim_paste(a, b)	a##b
#define __shim_name(a, b)	__shim_paste(a, b)
#define __shim_unique		__shim_name(__shim_, __COUNTER__)
#define min(a, b)		__shim_pick(a, <, b, __shim_unique, __shim_unique)
#define max(a, b)		__shim_pick(a, >, b, __shim_unique, __shim_unique)
#define min_t(type, a, b)	min((type)(a), (type)(b))
#define max_t(type, a, b)	max((type)(a), (type)(b))
#define clamp(x, low, high)	min(max(x, low), high)
#define swap(a, b)		do { typeof(a) __t = (a); (a) = (b); (b) = __t; } while (0)
#define DIV_ROUND_UP(n, d)	(((n) + (d) - 1) / (d))
#define ALIGN(x, a)		(((x) + (a) - 1) & ~((typeof(x))(a) - 1))
#define ALIGN_DOWN(x, a)	((x) & ~((typeof(x))(a) - 1))
#define PTR_ALIGN(p, a)		((typeof(p))ALIGN((unsigned long)(p), a))
#define sort(base, n, size, cmp, swap) qsort(base, n, size, cmp)
#define IS_ALIGNED(x, a)	(!((x) & ((a) - 1)))
#define round_up(x, a)		ALIGN(x, a)
#define round_down(x, a)	ALIGN_DOWN(x, a)
#define div_u64(n, d)		((u64)(n) / (u32)(d))
#define div64_u64(n, d)		((u64)(n) / (u64)(d))
#define reciprocal_scale(x, n)	((u32)((u64)(u32)(x) * (u32)(n) >> 32))
#define lower_32_bits(x)	((u32)(x))
#define upper_32_bits(x)	((u32)((u64)(x) >> 32))

#define BIT(n)			(1UL << (n))
#define BIT_ULL(n)		(1ULL << (n))
#define GENMASK(high, low)	((~0UL << (low)) & (~0UL >> (BITS_PER_LONG - 1 - (high))))
#define FIELD_GET(mask, word)	(((word) & (mask)) >> __builtin_ctzll(mask))
#define FIELD_PREP(mask, x)	(((typeof(mask))(x) << __builtin_ctzll(mask)) & (mask))
#define __ffs(x)		((unsigned long)__builtin_ctzl(x))
#define __ffs64(x)		((unsigned int)__builtin_ctzll(x))
#define __fls(x)		((unsigned long)(BITS_PER_LONG - 1 - __builtin_clzl(x)))
#define ilog2(x)		(63 - __builtin_clzll(x))
#define hweight32(x)		__builtin_popcount(x)
#define hweight_long(x)		__builtin_popcountl(x)
#define is_power_of_2(x)	(hweight_long(x) == 1)
#define roundup_pow_of_two(x)	((x) < 2 ? 1UL : 2UL << ilog2((x) - 1))
#define rounddown_pow_of_two(x)	(1UL << ilog2(x))
#define GOLDEN_RATIO_32		0x61c88647
#define GOLDEN_RATIO_64		0x61c8864680b583ebULL

static inline int fls64(u64 x)
{
	return x ? ilog2(x) + 1 : 0;
}

static inline int fls(unsigned int x)
{
	return x ? ilog2(x) + 1 : 0;
}

#define MAX_ERRNO		4095
#define IS_ERR_VALUE(x)		unlikely((unsigned long)(x) >= (unsigned long)-MAX_ERRNO)
#define ERR_PTR(err)		((void *)(long)(err))
#define ERR_CAST(p)		((void *)(p))
#define PTR_ERR(p)		((long)(p))
#define IS_ERR(p)		IS_ERR_VALUE(p)

static inline bool IS_ERR_OR_NULL(const void *p)
{
	return !p || IS_ERR(p);
}

static inline int PTR_ERR_OR_ZERO(const void *p)
{
	return IS_ERR(p) ? PTR_ERR(p) : 0;
}

/* shim_lib.c */
int vscnprintf(char *buf, size_t size, const char *format, va_list args);
__printf(3, 4) int scnprintf(char *buf, size_t size, const char *format, ...);
ssize_t strscpy(char *to, const char *from, size_t size);

/* Tracepoints are never on. */
#define TP_PROTO(...)		__VA_ARGS__
#define __shim_event(name, ...) \
	static inline void trace_##name(__VA_ARGS__) {} \
	static inline bool trace_##name##_enabled(void) { return false; }
#define TRACE_EVENT(name, proto, ...)		__shim_event(name, proto)
#define DEFINE_EVENT(class, name, proto, ...)	__shim_event(name, proto)
#define DECLARE_EVENT_CLASS(...)
#define TRACE_DEFINE_ENUM(value)
#define TASK_SIZE		(ULONG_MAX / 2)
#define kasan_reset_tag(address) (address)

#endif /* _SHIM_BASE_H */
