/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Shared accesses.  All are macros, so that the hook learns the caller's place.
 * Each evaluates its arguments, calls the hook, and then makes the access.
 */
#ifndef _SHIM_ATOMIC_H
#define _SHIM_ATOMIC_H

/* One of the first six, and any of the flags.  They say what the kernel promises, and no more. */
enum shim_kind {
	SHIM_LOAD,
	SHIM_STORE,
	SHIM_RMW,
	SHIM_CAS,		/* if it fails, it is a relaxed load */
	SHIM_FENCE,		/* has no address; ACQUIRE is smp_rmb(), and RELEASE smp_wmb() */
	SHIM_PERCPU,		/* a this_cpu operation, which only an interrupt can race with */
	SHIM_WHAT = 7,		/* the mask of those */

	SHIM_RELAXED = 0,
	SHIM_ACQUIRE = 8,
	SHIM_RELEASE = 16,
	SHIM_SEQ_CST = 32,	/* fully ordered */
	SHIM_ORDERED = SHIM_ACQUIRE | SHIM_RELEASE | SHIM_SEQ_CST,
	SHIM_POINTER = 64,	/* an address dependency carries through no other type */
};

#ifdef SHIM_HOOK
void shim_access(const volatile void *addr, size_t size, enum shim_kind kind,
		 const char *file, int line, const char *func);
#define shim_hook(addr, size, kind) shim_access(addr, size, kind, __FILE__, __LINE__, __func__)
#else
#define shim_hook(addr, size, kind) ((void)0)
#endif

#define shim_is_pointer(x)	(__builtin_classify_type(x) == __builtin_classify_type(""))
#define __shim_at(addr, kind, p) ({ \
	__auto_type p = (addr); \
	shim_hook(p, sizeof(*p), (enum shim_kind)(shim_is_pointer(*p) * SHIM_POINTER | kind)); \
	p; \
})
#define shim_at(addr, kind)	__shim_at(addr, kind, __shim_unique)
#define shim_value(addr)	typeof(((void)0, *(addr)))

#define shim_load(addr, order) \
	__atomic_load_n(shim_at(addr, SHIM_LOAD | SHIM_##order), __ATOMIC_##order)
#define __shim_write(fn, addr, value, kind, order, v) ({ \
	shim_value(addr) v = (value); \
	fn(shim_at(addr, kind | SHIM_##order), v, __ATOMIC_##order); \
})
#define shim_store(addr, value, order) \
	__shim_write(__atomic_store_n, addr, value, SHIM_STORE, order, __shim_unique)
#define shim_rmw(op, addr, value, order) \
	__shim_write(__atomic_##op, addr, value, SHIM_RMW, order, __shim_unique)
#define shim_try_cas(addr, old, value, order) ({ \
	shim_value(addr) __new = (value); \
	__atomic_compare_exchange_n(shim_at(addr, SHIM_CAS | SHIM_##order), old, __new, false, \
				    __ATOMIC_##order, __ATOMIC_RELAXED); \
})
#define shim_cas(addr, old, value, order) \
	({ shim_value(addr) __old = (old); shim_try_cas(addr, &__old, value, order); __old; })
#define shim_fence(order) ({ \
	shim_hook(NULL, 0, SHIM_FENCE | SHIM_##order); \
	__atomic_thread_fence(__ATOMIC_##order); \
})

#ifdef SHIM_HOOK
/* As atomics, because the explorer must tell them from plain accesses and choose what they read. */
#define READ_ONCE(x)		shim_load(&(x), RELAXED)
#define WRITE_ONCE(x, value)	shim_store(&(x), value, RELAXED)
#else
#define READ_ONCE(x)		(*(const volatile typeof(x) *)&(x))
#define WRITE_ONCE(x, value)	((void)(*(volatile typeof(x) *)&(x) = (value)))
#endif
#define smp_load_acquire(p)	shim_load(p, ACQUIRE)
#define smp_store_release(p, value) shim_store(p, value, RELEASE)

#define smp_mb()		shim_fence(SEQ_CST)
#define smp_rmb()		shim_fence(ACQUIRE)
#define smp_wmb()		shim_fence(RELEASE)
#define smp_acquire__after_ctrl_dep() smp_rmb()
#if defined(__x86_64__) && !defined(SHIM_HOOK)
/* The instructions that the kernel uses there. */
#define smp_store_mb(x, value)	((void)xchg(&(x), value))
#define smp_mb__before_atomic()	barrier()
#define cpu_relax()		asm volatile("pause" : : : "memory")
#else
#define smp_store_mb(x, value)	({ WRITE_ONCE(x, value); smp_mb(); })
#define smp_mb__before_atomic()	smp_mb()
#define cpu_relax()		barrier()
#endif
#define smp_mb__after_atomic()	smp_mb__before_atomic()

#define rcu_dereference(p)		READ_ONCE(p)
#define rcu_dereference_raw(p)		READ_ONCE(p)
#define rcu_dereference_check(p, cond)	READ_ONCE(p)
#define rcu_dereference_protected(p, cond) (p)
#define rcu_access_pointer(p)		READ_ONCE(p)
#define rcu_assign_pointer(p, value)	smp_store_release(&(p), (typeof(p))(value))
#define RCU_INIT_POINTER(p, value)	WRITE_ONCE(p, value)

#define xchg(p, new)				shim_rmw(exchange_n, p, new, SEQ_CST)
#define cmpxchg(p, old, new)			shim_cas(p, old, new, SEQ_CST)
#define try_cmpxchg(p, old, new)		shim_try_cas(p, old, new, SEQ_CST)
#define xchg_relaxed(p, new)			shim_rmw(exchange_n, p, new, RELAXED)
#define cmpxchg_relaxed(p, old, new)		shim_cas(p, old, new, RELAXED)
#define try_cmpxchg_relaxed(p, old, new)	shim_try_cas(p, old, new, RELAXED)
#define xchg_acquire(p, new)			shim_rmw(exchange_n, p, new, ACQUIRE)
#define cmpxchg_acquire(p, old, new)		shim_cas(p, old, new, ACQUIRE)
#define try_cmpxchg_acquire(p, old, new)	shim_try_cas(p, old, new, ACQUIRE)
#define xchg_release(p, new)			shim_rmw(exchange_n, p, new, RELEASE)
#define cmpxchg_release(p, old, new)		shim_cas(p, old, new, RELEASE)
#define try_cmpxchg_release(p, old, new)	shim_try_cas(p, old, new, RELEASE)

typedef struct { int counter; } atomic_t;
typedef struct { long counter; } atomic_long_t;

#define ATOMIC_INIT(i)		{ (i) }
#define ATOMIC_LONG_INIT(i)	{ (i) }

#define atomic_read(v)				READ_ONCE((v)->counter)
#define atomic_read_acquire(v)			smp_load_acquire(&(v)->counter)
#define atomic_set(v, i)			WRITE_ONCE((v)->counter, i)
#define atomic_set_release(v, i)		smp_store_release(&(v)->counter, i)
#define atomic_xchg(v, i)			xchg(&(v)->counter, i)
#define atomic_xchg_relaxed(v, i)		xchg_relaxed(&(v)->counter, i)
#define atomic_xchg_acquire(v, i)		xchg_acquire(&(v)->counter, i)
#define atomic_cmpxchg(v, old, i)		cmpxchg(&(v)->counter, old, i)
#define atomic_cmpxchg_relaxed(v, old, i)	cmpxchg_relaxed(&(v)->counter, old, i)
#define atomic_try_cmpxchg(v, old, i)		try_cmpxchg(&(v)->counter, old, i)
#define atomic_try_cmpxchg_relaxed(v, old, i)	try_cmpxchg_relaxed(&(v)->counter, old, i)
#define atomic_try_cmpxchg_acquire(v, old, i)	try_cmpxchg_acquire(&(v)->counter, old, i)
#define atomic_try_cmpxchg_release(v, old, i)	try_cmpxchg_release(&(v)->counter, old, i)
#define atomic_add(i, v) \
	((void)shim_rmw(fetch_add, &(v)->counter, i, RELAXED))
#define atomic_fetch_add(i, v)			shim_rmw(fetch_add, &(v)->counter, i, SEQ_CST)
#define atomic_fetch_add_relaxed(i, v)		shim_rmw(fetch_add, &(v)->counter, i, RELAXED)
#define atomic_fetch_add_release(i, v)		shim_rmw(fetch_add, &(v)->counter, i, RELEASE)
#define atomic_sub(i, v) \
	((void)shim_rmw(fetch_sub, &(v)->counter, i, RELAXED))
#define atomic_fetch_sub(i, v)			shim_rmw(fetch_sub, &(v)->counter, i, SEQ_CST)
#define atomic_or(i, v) \
	((void)shim_rmw(fetch_or, &(v)->counter, i, RELAXED))
#define atomic_fetch_or(i, v)			shim_rmw(fetch_or, &(v)->counter, i, SEQ_CST)
#define atomic_fetch_or_relaxed(i, v)		shim_rmw(fetch_or, &(v)->counter, i, RELAXED)
#define atomic_fetch_or_release(i, v)		shim_rmw(fetch_or, &(v)->counter, i, RELEASE)
#define atomic_and(i, v) \
	((void)shim_rmw(fetch_and, &(v)->counter, i, RELAXED))
#define atomic_fetch_and(i, v)			shim_rmw(fetch_and, &(v)->counter, i, SEQ_CST)
#define atomic_add_return(i, v)			shim_rmw(add_fetch, &(v)->counter, i, SEQ_CST)
#define atomic_sub_return(i, v)			shim_rmw(sub_fetch, &(v)->counter, i, SEQ_CST)
#define atomic_sub_return_relaxed(i, v)		shim_rmw(sub_fetch, &(v)->counter, i, RELAXED)
#define atomic_andnot(i, v)			atomic_and(~(i), v)
#define atomic_fetch_andnot(i, v)		atomic_fetch_and(~(i), v)
#define atomic_inc(v)				atomic_add(1, v)
#define atomic_dec(v)				atomic_sub(1, v)
#define atomic_inc_return(v)			atomic_add_return(1, v)
#define atomic_dec_return(v)			atomic_sub_return(1, v)
#define atomic_sub_and_test(i, v)		(!atomic_sub_return(i, v))
#define atomic_dec_and_test(v)			atomic_sub_and_test(1, v)

/* The macros above take either type. */
#define atomic_long_read			atomic_read
#define atomic_long_read_acquire		atomic_read_acquire
#define atomic_long_set				atomic_set
#define atomic_long_set_release			atomic_set_release
#define atomic_long_xchg			atomic_xchg
#define atomic_long_cmpxchg			atomic_cmpxchg
#define atomic_long_try_cmpxchg			atomic_try_cmpxchg
#define atomic_long_try_cmpxchg_relaxed		atomic_try_cmpxchg_relaxed
#define atomic_long_try_cmpxchg_acquire		atomic_try_cmpxchg_acquire
#define atomic_long_try_cmpxchg_release		atomic_try_cmpxchg_release
#define atomic_long_add				atomic_add
#define atomic_long_fetch_add			atomic_fetch_add
#define atomic_long_sub				atomic_sub
#define atomic_long_fetch_sub			atomic_fetch_sub
#define atomic_long_or				atomic_or
#define atomic_long_fetch_or			atomic_fetch_or
#define atomic_long_fetch_or_release		atomic_fetch_or_release
#define atomic_long_and				atomic_and
#define atomic_long_fetch_and			atomic_fetch_and
#define atomic_long_add_return			atomic_add_return
#define atomic_long_sub_return			atomic_sub_return
#define atomic_long_andnot			atomic_andnot
#define atomic_long_fetch_andnot		atomic_fetch_andnot
#define atomic_long_inc				atomic_inc
#define atomic_long_dec				atomic_dec
#define atomic_long_inc_return			atomic_inc_return
#define atomic_long_inc_return_relaxed(v)	shim_rmw(add_fetch, &(v)->counter, 1, RELAXED)
#define atomic_long_dec_return			atomic_dec_return
#define atomic_long_sub_and_test		atomic_sub_and_test
#define atomic_long_dec_and_test		atomic_dec_and_test

#define shim_bit_word(n, p)	((p) + (n) / BITS_PER_LONG)
#define shim_bit_mask(n)	BIT((n) % BITS_PER_LONG)
#define shim_set_bit(n, p, order) \
	(!!(shim_rmw(fetch_or, shim_bit_word(n, p), shim_bit_mask(n), order) & shim_bit_mask(n)))
#define shim_clear_bit(n, p, order) \
	(!!(shim_rmw(fetch_and, shim_bit_word(n, p), ~shim_bit_mask(n), order) & shim_bit_mask(n)))

#define test_bit(n, p)			(!!(READ_ONCE(*shim_bit_word(n, p)) & shim_bit_mask(n)))
#define set_bit(n, p)			((void)shim_set_bit(n, p, RELAXED))
#define clear_bit(n, p)			((void)shim_clear_bit(n, p, RELAXED))
#define clear_bit_unlock(n, p)		((void)shim_clear_bit(n, p, RELEASE))
#define test_and_set_bit(n, p)		shim_set_bit(n, p, SEQ_CST)
#define test_and_set_bit_lock(n, p)	shim_set_bit(n, p, ACQUIRE)
#define test_and_clear_bit(n, p)	shim_clear_bit(n, p, SEQ_CST)

#endif /* _SHIM_ATOMIC_H */
