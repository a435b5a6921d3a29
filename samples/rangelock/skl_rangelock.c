// SPDX-License-Identifier: GPL-2.0-only
/*
 * An exclusive lock on ranges.  To hold a range is to have it in a map of ranges,
 * so holders of disjoint ones share no lock, and skl orders their memory accesses.
 *
 * It is not fair.  An unlock wakes those who wait for that holder, and they try again
 * beside any newcomer.  So a stream of short ranges can starve a long one.
 */
#include <linux/err.h>
#include <linux/hash.h>
#include <linux/module.h>
#include <linux/sched/signal.h>

#include "rangelock.h"

static struct rangelock_queue *rangelock_queue(struct rangelock *lock, u64 first)
{
	return &lock->queues[hash_64(first, RANGELOCK_QUEUE_BITS)];
}

static void rangelock_wake(struct irq_work *work)
{
	wake_up_all(&container_of(work, struct rangelock_queue, wake)->waiters);
}

/**
 * rangelock_init() - Set up a lock.
 * @lock: The lock.
 * @holders: How many ranges can be held, or be in the taking, with no free memory.
 *
 * Context: Process context.  May sleep.
 * Return: 0, -ENOMEM, or -EINVAL if @holders is 0.
 */
int rangelock_init(struct rangelock *lock, unsigned int holders)
{
	unsigned int i;

	if (!holders)
		return -EINVAL;
	for (i = 0; i < ARRAY_SIZE(lock->queues); i++) {
		init_waitqueue_head(&lock->queues[i].waiters);
		init_irq_work(&lock->queues[i].wake, rangelock_wake);
	}
	lock->held = skl_create(&(struct skl_params){
		.index = SKL_INDEX_WIDE, .keys = SKL_KEYS_RANGES, .guaranteed = holders,
	});
	return PTR_ERR_OR_ZERO(lock->held);
}
EXPORT_SYMBOL_GPL(rangelock_init);

/**
 * rangelock_destroy() - Undo rangelock_init().
 * @lock: The lock.  Every call on it has returned, the last unlock too.
 *
 * Context: Process context.  May sleep.
 * Return: Nothing.
 */
void rangelock_destroy(struct rangelock *lock)
{
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(lock->queues); i++)
		irq_work_sync(&lock->queues[i].wake);
	skl_destroy(lock->held);
}
EXPORT_SYMBOL_GPL(rangelock_destroy);

/**
 * rangelock_trylock() - Take a range, unless any of it is held.
 * @lock: The lock.
 * @first: The first key of the range.
 * @last: The last.
 * @gfp: %GFP_NOIO, or %GFP_NOWAIT for a caller who may not sleep even for memory.
 *
 * Context: Any context in which @gfp may be passed to kmalloc().
 * Return: 0, -EBUSY, or -EINVAL if @last is below @first.  -ENOMEM only if @gfp may
 * not sleep, or there are more takers and holders than rangelock_init() was told of.
 */
int rangelock_trylock(struct rangelock *lock, u64 first, u64 last, gfp_t gfp)
{
	int err = skl_insert_range(lock->held, first, last, NULL, NULL, gfp);

	return err == -EEXIST ? -EBUSY : err;
}
EXPORT_SYMBOL_GPL(rangelock_trylock);

/* A new holder of the same range will do as well: it is in the way, and wakes the same queue. */
static bool rangelock_is_held(struct rangelock *lock, const struct skl_entry *holder)
{
	struct skl_entry now;

	return skl_find_ge(lock->held, holder->key, &now) && now.key == holder->key &&
	       now.last == holder->last;
}

/**
 * rangelock_lock() - Take a range, and sleep until none of it is held.
 * @lock: The lock.
 * @first: The first key of the range.
 * @last: The last.
 *
 * Context: Process context.  May sleep, but starts no I/O.  A wait for memory lasts
 * some grace periods, and no signal cuts that short.
 * Return: 0, -EINTR on a fatal signal, or -EINVAL if @last is below @first.
 */
int rangelock_lock(struct rangelock *lock, u64 first, u64 last)
{
	struct skl_entry holder;
	int err;

	do {
		err = skl_insert_range(lock->held, first, last, NULL, &holder, GFP_NOIO);
		if (err == -EEXIST)
			wait_event_killable(rangelock_queue(lock, holder.key)->waiters,
					    !rangelock_is_held(lock, &holder));
		else if (err == -ENOMEM)
			schedule_timeout_killable(1);
		else
			return err;
	} while (!fatal_signal_pending(current));
	return -EINTR;
}
EXPORT_SYMBOL_GPL(rangelock_lock);

/**
 * rangelock_unlock() - Release a range.
 * @lock: The lock.
 * @first: The first key of the range.  The caller need not be who took it.
 *
 * Context: Any context.
 * Return: Nothing.
 */
void rangelock_unlock(struct rangelock *lock, u64 first)
{
	struct rangelock_queue *queue = rangelock_queue(lock, first);
	struct skl_entry entry;

	WARN_ON_ONCE(!skl_remove(lock->held, first, &entry) || entry.key != first);
	/*
	 * Its barrier pairs with the one in wait_event_killable().  Rules out both
	 * this call missing the waiter and the waiter still finding the range held.
	 */
	if (wq_has_sleeper(&queue->waiters))
		irq_work_queue(&queue->wake);
}
EXPORT_SYMBOL_GPL(rangelock_unlock);

MODULE_DESCRIPTION("A lock on ranges, built on skl");
MODULE_LICENSE("GPL");
