/* SPDX-License-Identifier: GPL-2.0-only */
/* What the kernel's rbtree, maple tree and XArray need beyond the shim, and a dearer RCU. */
#ifndef _BENCH_PEERS_H
#define _BENCH_PEERS_H

#include <time.h>

#include "native.h"

#define __KERNEL__
#define CONFIG_64BIT		1
#define CONFIG_XARRAY_MULTI	1

#define __GFP_BITS_MASK		(BIT(__GFP_BITS_SHIFT) - 1)
#define GFP_ZONEMASK		0
#define __private
#define EXPORT_TRACEPOINT_SYMBOL_GPL(name)
#define __tracepoint_string
#define tracepoint_string(text)	(text)
#define trace_ma_op(...)	((void)0)
#define trace_ma_read(...)	((void)0)
#define trace_ma_write(...)	((void)0)
#define WARN(cond, ...)		WARN_ON(cond)
#define lockdep_is_held(lock)	true
#define lockdep_assert_held(lock) ((void)0)

/* Distributions build with PREEMPT_RCU, where these two are calls that count their nesting. */
void __rcu_read_lock(void);
void __rcu_read_unlock(void);
#undef rcu_read_lock
#undef rcu_read_unlock
#define rcu_read_lock()		__rcu_read_lock()
#define rcu_read_unlock()	__rcu_read_unlock()

static inline u64 ktime_get_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000ULL + now.tv_nsec;
}

/*
 * Test and test-and-set.  The kernel's queued lock is fair, which costs
 * throughput, and all of it once waiters can be preempted: this is the kinder.
 */
typedef struct {
	int held;
} spinlock_t;

static inline void spin_lock(spinlock_t *lock)
{
	while (unlikely(xchg_acquire(&lock->held, 1)))
		while (READ_ONCE(lock->held))
			cpu_relax();
}

static inline void spin_unlock(spinlock_t *lock)
{
	/* Pairs with the xchg in spin_lock().  Rules out missing what this holder wrote. */
	smp_store_release(&lock->held, 0);
}

#define __SPIN_LOCK_UNLOCKED(name)	{ 0 }
#define spin_lock_init(lock)		((lock)->held = 0)
#define spin_lock_nested(lock, class)	spin_lock(lock)
#define spin_lock_bh			spin_lock
#define spin_unlock_bh			spin_unlock
#define spin_lock_irq			spin_lock
#define spin_unlock_irq			spin_unlock
#define spin_lock_irqsave(lock, flags)	((flags) = 0, spin_lock(lock))
#define spin_unlock_irqrestore(lock, flags) ((void)(flags), spin_unlock(lock))

typedef struct {
	unsigned int sequence;
} seqcount_spinlock_t;

static inline unsigned int read_seqcount_begin(const seqcount_spinlock_t *count)
{
	unsigned int seq;

	/* Pairs with write_seqcount_end().  Rules out missing what that writer changed. */
	while ((seq = smp_load_acquire(&count->sequence)) & 1)
		cpu_relax();
	return seq;
}

static inline bool read_seqcount_retry(const seqcount_spinlock_t *count, unsigned int seq)
{
	/* Pairs with write_seqcount_begin().  Rules out seeing a change but not its count. */
	smp_rmb();
	return READ_ONCE(count->sequence) != seq;
}

static inline void write_seqcount_begin(seqcount_spinlock_t *count)
{
	WRITE_ONCE(count->sequence, count->sequence + 1);
	/* Pairs with read_seqcount_retry(). */
	smp_wmb();
}

static inline void write_seqcount_end(seqcount_spinlock_t *count)
{
	/* Pairs with read_seqcount_begin(). */
	smp_store_release(&count->sequence, count->sequence + 1);
}

#define seqcount_spinlock_init(count, lock)	((count)->sequence = 0)

/* An XArray's marks fit one word. */
#define BITS_TO_LONGS(bits)		DIV_ROUND_UP(bits, BITS_PER_LONG)
#define __test_and_set_bit(n, p)	({ bool __was = *(p) & BIT(n); *(p) |= BIT(n); __was; })
#define __test_and_clear_bit(n, p)	({ bool __was = *(p) & BIT(n); *(p) &= ~BIT(n); __was; })
#define __set_bit(n, p)			(*(p) |= BIT(n))
#define bitmap_empty(p, bits)		(!*(p))
#define bitmap_fill(p, bits)		(*(p) = ~0UL)
#define bitmap_clear(p, from, bits)	(*(p) &= ~GENMASK((from) + (bits) - 1, from))
#define find_next_bit(p, bits, from) \
	((from) < (bits) && *(p) >> (from) ? (from) + __ffs(*(p) >> (from)) : (bits))

#define SLAB_PANIC			0
#define kmem_cache_alloc_lru(cache, lru, gfp) kmem_cache_alloc(cache, gfp)
#define kmem_cache_free(cache, p)	kfree(p)

/* peers.c */
void peers_init(void);
int kmem_cache_alloc_bulk(struct kmem_cache *cache, gfp_t gfp, size_t count, void **objects);
void kmem_cache_free_bulk(struct kmem_cache *cache, size_t count, void **objects);
void maple_node_free_rcu(struct rcu_head *head);
#define kfree_rcu(node, member)		call_rcu(&(node)->member, maple_node_free_rcu)

#endif /* _BENCH_PEERS_H */
