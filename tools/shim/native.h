/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The backend with real threads, over liburcu's QSBR flavour.
 *
 * Each thread is a CPU of its own from shim_thread_enter() to shim_thread_exit(),
 * and only then may it call kernel code.  It must call cond_resched() every so
 * often, outside any read-side section: that is its quiescent state, and where
 * it runs the interrupts and RCU callbacks that it queued, and any work item.
 * Around anything that blocks it calls shim_idle_enter() and shim_idle_exit().
 *
 * A signal handler may do what an NMI may, unless its thread is idle.
 */
#ifndef _SHIM_NATIVE_H
#define _SHIM_NATIVE_H

#define SHIM_MAX_CPUS	1024

void shim_thread_enter(void);
void shim_thread_exit(void);
void shim_idle_enter(void);
void shim_idle_exit(void);

/* Runs all that is deferred, and what that defers.  No other thread may add more. */
void shim_settle(void);

/* The pause between grace periods: a jiffy, as in the kernel.  Less finds more bugs. */
extern unsigned int shim_gp_pause_us;

/* Bytes allocated and not freed, rounded as the slab does.  Exact at rest. */
size_t shim_bytes_in_use(void);

/* The size of its objects. */
unsigned int kmem_cache_size(struct kmem_cache *cache);

/* How far into the slab's memory @p lies, or -1.  Missing under ASan. */
long shim_slab_offset(const void *p);

/* Allocations fail once the slab has taken this many bytes.  Ignored under ASan. */
extern size_t shim_memory_limit;

/* If set, each allocation that may sleep calls this first, as reclaim would.  Only under ASan. */
extern void (*shim_shrinker)(void);

/* While a thread has this set, all its allocations fail.  Only under ASan. */
extern __thread bool shim_starved;

/* Between the backend's own files. */
extern unsigned long shim_jiffies;
void shim_run_irq_work(void);
void shim_run_work(void);
bool shim_run_all_work(void);
void shim_yield(void);

#endif /* _SHIM_NATIVE_H */
