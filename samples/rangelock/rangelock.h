/* SPDX-License-Identifier: GPL-2.0-only */
/* An exclusive lock on ranges of a file or a disk. */
#ifndef _RANGELOCK_H
#define _RANGELOCK_H

#include <linux/irq_work.h>
#include <linux/skl.h>
#include <linux/wait.h>

#define RANGELOCK_QUEUE_BITS	6

/**
 * struct rangelock_queue - Where tasks wait for the holders whose first keys hash to it.
 * @waiters: The tasks.
 * @wake: Wakes them, since an unlock may not be able to take the lock of @waiters.
 */
struct rangelock_queue {
	wait_queue_head_t waiters;
	struct irq_work wake;
};

/**
 * struct rangelock - The lock.
 * @held: The ranges that are held.
 * @queues: Not part of a holder, which would then have to outlive its unlock.
 */
struct rangelock {
	struct skl_map *held;
	struct rangelock_queue queues[1 << RANGELOCK_QUEUE_BITS];
};

int rangelock_init(struct rangelock *lock, unsigned int holders);
void rangelock_destroy(struct rangelock *lock);
int rangelock_trylock(struct rangelock *lock, u64 first, u64 last, gfp_t gfp);
int rangelock_lock(struct rangelock *lock, u64 first, u64 last);
void rangelock_unlock(struct rangelock *lock, u64 first);

#endif /* _RANGELOCK_H */
