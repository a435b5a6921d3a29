// SPDX-License-Identifier: GPL-2.0-only
/*
 * An exclusive lock on ranges.  To hold a range is to have it in a map of ranges,
 * so holders of disjoint ones share no lock, and skl orders their memory accesses.
 *
 * A waiter pushes itself on the value of an entry in its way.  Whoever takes that
 * value out of the map owns the list, and must wake each waiter or pass it on.
 * An unlock wakes the oldest, and those who do not overlap it.  The rest sleep on, and
 * become the value of the oldest one's entry, so each waiter for one range sleeps once.
 *
 * A waiter that wakes and is still refused claims its range.  Newcomers to any of it then
 * wait, or get -EBUSY from a trylock, while the holders leave.  A lock has one claim, and
 * an older waiter takes it from a younger.  So short ranges cannot starve a long one.
 *
 * A task may hold several ranges, in any order that would not deadlock with other holders.
 * If it asks for a claimed range while the claimant waits for it, it is delayed until the
 * claim lapses: see rangelock_claim().  A waiter can starve only if every one of its claims
 * catches a holder that needs another range before it will unlock.
 *
 * The map has a guarantee and a waiter lives on its own stack, so the lock needs no free
 * memory.  Beyond the guarantee, rangelock_lock() waits for an unlock or for memory.
 *
 * To drain the I/O, stop new requests, lock everything, unlock and destroy.
 */
#include <linux/completion.h>
#include <linux/err.h>
#include <linux/jiffies.h>
#include <linux/minmax.h>
#include <linux/module.h>
#include <linux/rcupdate.h>
#include <linux/sched/signal.h>

#include "rangelock.h"

#define RANGELOCK_FIRST_TURN	(HZ / 50UL)

struct rangelock_waiter {
	struct rangelock_waiter *next;
	struct rangelock_waiter *followers;	/* asleep, and this one's to pass on */
	u64 first, last;
	u64 key;				/* in its range, and in the entry that it is on */
	unsigned long since, turn, until;	/* in jiffies; its turn to claim ends at @until */
	bool killed;
	struct completion woken;
};

/* Wakes those on a list who can do without these keys.  Returns the end of what is left. */
static struct rangelock_waiter **rangelock_sift(struct rangelock_waiter **link, u64 first, u64 last)
{
	struct rangelock_waiter *w;

	while ((w = *link)) {
		if (w->first <= last && first <= w->last && !READ_ONCE(w->killed)) {
			WRITE_ONCE(w->key, max(first, w->first));
			link = &w->next;
		} else {
			*link = w->next;
			complete(&w->woken);
		}
	}
	return link;
}

/* Wakes the oldest waiter.  Those whom it would keep out sleep on, as its followers. */
static void rangelock_wake(struct rangelock_waiter *list)
{
	struct rangelock_waiter **link, **oldest = &list, *w;

	if (!list)
		return;
	for (link = &list; *link; link = &(*link)->next)
		if (time_before_eq((*link)->since, (*oldest)->since))
			oldest = link;
	w = *oldest;
	*oldest = w->next;
	rangelock_sift(&list, w->first, w->last);
	w->followers = list;
	complete(&w->woken);
}

/* Has an older waiter claimed any of the range?  Only the order of grants rests on this. */
static bool rangelock_is_claimed(struct rangelock *lock, u64 first, u64 last, unsigned long since)
{
	return READ_ONCE(lock->claimant) && time_before(READ_ONCE(lock->since), since) &&
	       first <= READ_ONCE(lock->last) && READ_ONCE(lock->first) <= last;
}

static void rangelock_unclaim(struct rangelock *lock, struct rangelock_waiter *me)
{
	if (READ_ONCE(lock->claimant) != me)
		return;
	mutex_lock(&lock->claim_lock);
	if (lock->claimant == me)
		WRITE_ONCE(lock->claimant, NULL);
	mutex_unlock(&lock->claim_lock);
	wake_up_all(&lock->newcomers);
}

/*
 * Keeps newcomers off the range for a turn, unless an older waiter has the claim.  One of
 * them may hold what @me waits for, so a turn ends, and a pause as long follows it.  Each
 * turn is twice the last, until one outlasts the holders.
 */
static void rangelock_claim(struct rangelock *lock, struct rangelock_waiter *me)
{
	if (time_after(jiffies, me->until + me->turn)) {
		me->turn = max(2 * me->turn, RANGELOCK_FIRST_TURN);
		me->until = jiffies + me->turn;
	}
	if (!time_before(jiffies, me->until) || rangelock_is_claimed(lock, 0, U64_MAX, me->since))
		return;
	mutex_lock(&lock->claim_lock);
	if (!lock->claimant || time_before(me->since, lock->since)) {
		WRITE_ONCE(lock->first, me->first);
		WRITE_ONCE(lock->last, me->last);
		WRITE_ONCE(lock->since, me->since);
		WRITE_ONCE(lock->claimant, me);
		wake_up_all(&lock->newcomers);
	}
	mutex_unlock(&lock->claim_lock);
}

/* Sleeps on the entry that covers @key, if one still does.  @top is a guess at its value. */
static void rangelock_wait(struct rangelock *lock, struct rangelock_waiter *me, u64 key, void *top)
{
	struct rangelock_waiter *list = me->followers, **end = rangelock_sift(&list, key, key);
	long ret;

	*end = me;
	me->followers = NULL;
	me->key = key;
	do {
		me->next = top;
		ret = skl_cmpxchg(lock->held, key, top, list, &top);
	} while (ret == -EAGAIN);
	if (ret) {
		*end = NULL;
		me->followers = list;
		return;
	}

	ret = READ_ONCE(lock->claimant) == me ? me->until - jiffies : 0;
	if (ret > 0 && wait_for_completion_killable_timeout(&me->woken, ret) > 0)
		return;
	rangelock_unclaim(lock, me);
	if (!wait_for_completion_killable(&me->woken))
		return;

	/* Only a list's owner can unlink a waiter.  If another has it now, try again later. */
	WRITE_ONCE(me->killed, true);
	do {
		if (!skl_update(lock->held, READ_ONCE(me->key), NULL, &top))
			rangelock_wake(top);
	} while (!wait_for_completion_timeout(&me->woken, 1));
}

static noinline int rangelock_lock_slow(struct rangelock *lock, u64 first, u64 last)
{
	struct rangelock_waiter me = { .first = first, .last = last, .since = jiffies };
	struct skl_entry holder;
	bool again = false;
	int err;

	me.until = me.since;
	init_completion(&me.woken);
	if (wait_event_killable(lock->newcomers,
				!rangelock_is_claimed(lock, first, last, me.since)))
		return -EINTR;
	do {
		err = skl_insert_range(lock->held, first, last, me.followers, &holder, GFP_NOIO);
		if (err == -EEXIST) {
			if (again)
				rangelock_claim(lock, &me);
			rangelock_wait(lock, &me, max(first, holder.key), holder.value);
			again = true;
		} else if (err) {
			rangelock_unclaim(lock, &me);
			rangelock_wake(me.followers);
			me.followers = NULL;
			schedule_timeout_killable(1);
		}
	} while (err && !fatal_signal_pending(current));
	rangelock_unclaim(lock, &me);
	if (err)
		rangelock_wake(me.followers);
	return err ? -EINTR : 0;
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
	if (!holders)
		return -EINVAL;
	lock->claimant = NULL;
	mutex_init(&lock->claim_lock);
	init_waitqueue_head(&lock->newcomers);
	lock->held = skl_create(&(struct skl_params){
		.keys = SKL_KEYS_RANGES, .guaranteed = holders,
	});
	return PTR_ERR_OR_ZERO(lock->held);
}
EXPORT_SYMBOL_GPL(rangelock_init);

/**
 * rangelock_destroy() - Undo rangelock_init().
 * @lock: The lock.  Nobody holds a range or is asking for one.
 *
 * Context: Process context.  Sleeps for a grace period.
 * Return: Nothing.
 */
void rangelock_destroy(struct rangelock *lock)
{
	/* An unlock whose range is already free may still be in skl_remove(). */
	synchronize_rcu();
	skl_destroy(lock->held);
}
EXPORT_SYMBOL_GPL(rangelock_destroy);

/**
 * rangelock_trylock() - Take a range, unless any of it is held, or claimed by a waiter.
 * @lock: The lock.
 * @first: The first key of the range.
 * @last: The last.
 * @gfp: %GFP_NOIO, or %GFP_NOWAIT for a caller who may not sleep even for memory.
 *
 * Context: Any context in which @gfp may be passed to kmalloc().
 * Return: 0, -EBUSY, or -EINVAL if @last is below @first.  -ENOMEM only if there are more
 * takers and holders than rangelock_init() was told of.  If @gfp may not sleep, a range
 * that was taken with no free memory counts until a grace period after its unlock.
 */
int rangelock_trylock(struct rangelock *lock, u64 first, u64 last, gfp_t gfp)
{
	int err;

	if (unlikely(rangelock_is_claimed(lock, first, last, jiffies)) && first <= last)
		return -EBUSY;
	err = skl_insert_range(lock->held, first, last, NULL, NULL, gfp);
	return err == -EEXIST ? -EBUSY : err;
}
EXPORT_SYMBOL_GPL(rangelock_trylock);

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
	int err;

	might_sleep();
	might_lock(&lock->claim_lock);
	err = rangelock_trylock(lock, first, last, GFP_NOIO);
	return err == -EBUSY || err == -ENOMEM ? rangelock_lock_slow(lock, first, last) : err;
}
EXPORT_SYMBOL_GPL(rangelock_lock);

/**
 * rangelock_unlock() - Release a range.
 * @lock: The lock.
 * @first: The first key of the range.  The caller need not be who took it.
 *
 * Context: Any context that may wake a task, so not an NMI or under the scheduler's locks.
 * Return: Nothing.  If no range begins at @first, it warns and changes nothing.
 */
void rangelock_unlock(struct rangelock *lock, u64 first)
{
	struct skl_entry entry;
	bool held = skl_find_ge(lock->held, first, &entry) && entry.key == first &&
		    skl_remove(lock->held, first, &entry);

	if (!WARN_ONCE(!held, "rangelock: no range begins at %llu\n", first) && entry.value)
		rangelock_wake(entry.value);
}
EXPORT_SYMBOL_GPL(rangelock_unlock);

MODULE_DESCRIPTION("A lock on ranges, built on skl");
MODULE_LICENSE("GPL");
