/* SPDX-License-Identifier: GPL-2.0-only */
/* An exclusive lock on ranges of a file or a disk. */
#ifndef _RANGELOCK_H
#define _RANGELOCK_H

#include <linux/mutex.h>
#include <linux/skl.h>
#include <linux/wait.h>

/**
 * struct rangelock - The lock.  Only a claim writes to it.
 * @held: The ranges that are held.  Each one's value is the list of its waiters.
 * @claimant: The waiter whose range newcomers keep off, or NULL.
 * @first: The first key of that range.
 * @last: The last.
 * @since: When @claimant began to wait.
 * @claim_lock: Serialises changes to those four.
 * @newcomers: Where they wait for the claim to end.
 */
struct rangelock {
	struct skl_map *held;
	struct rangelock_waiter *claimant;
	u64 first, last;
	unsigned long since;
	struct mutex claim_lock;	/* no holder takes it */
	wait_queue_head_t newcomers;
};

int rangelock_init(struct rangelock *lock, unsigned int holders);
void rangelock_destroy(struct rangelock *lock);
int rangelock_trylock(struct rangelock *lock, u64 first, u64 last, gfp_t gfp);
int rangelock_lock(struct rangelock *lock, u64 first, u64 last);
void rangelock_unlock(struct rangelock *lock, u64 first);

#endif /* _RANGELOCK_H */
