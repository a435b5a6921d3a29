// SPDX-License-Identifier: GPL-2.0-only
/* The steps of the skl_for_each() loops. */
#include <linux/export.h>
#include <linux/rcupdate.h>
#include <linux/sched.h>

#include "../wide/ahead.h"
#include "map.h"

/* A preemptible loop is seldom told to reschedule, yet it holds up grace periods. */
#define SKL_UNBROKEN_STEPS	SKL_THRESHOLD(4096, 2)

/**
 * skl_iter_init_range() - Begin a loop over a range of keys.
 * @iter: The loop's state.
 * @map: The map.
 * @first: The lowest key to yield.
 * @last: The highest key to yield.
 *
 * Context: Any context.
 * Return: Nothing.
 */
void skl_iter_init_range(struct skl_iter *iter, struct skl_map *map, u64 first, u64 last)
{
	*iter = (struct skl_iter){ .map = map, .from = skl_key_copy(first, map->variant),
				   .to = skl_key_copy(last, map->variant), .ranged = true };
}
EXPORT_SYMBOL_GPL(skl_iter_init_range);

/* Does @node lie beyond the end of the loop's range: the upper end if @up, or else the lower? */
static __always_inline bool skl_iter_is_past(struct skl_iter *iter, struct skl_node *node, bool up,
					     unsigned int v)
{
	int sign;

	if (!iter->ranged)
		return false;
	sign = skl_compare(iter->map, node, skl_key_of(up ? &iter->to : &iter->from, v), v);
	return (up ? sign > 0 : sign < 0) || skl_is_backward(iter->from.key, iter->to.key, v);
}

static __always_inline void skl_iter_yield(struct skl_iter *iter, struct skl_node *node,
					   void *value, unsigned int v)
{
	iter->key = skl_get_first(node, v);
	iter->last = skl_get_second(node, v);
	iter->value = value;
	iter->node = node;
	iter->started = true;
}

/* Where the search for the next entry begins. */
static __always_inline struct skl_node *skl_iter_resume(struct skl_iter *iter, unsigned int v)
{
	struct skl_pair passed;
	struct skl_gap gap;
	bool marked;

	/* Even if it is deleted by now, its link skips no key that was there throughout. */
	if (iter->node)
		return skl_find_next(iter->node, 0, &marked, v);
	passed = (struct skl_pair){ v & SKL_RANGES ? iter->last : iter->key, iter->subkey };
	if (iter->started)
		skl_locate(iter->map, skl_key_of(&passed, v), SKL_AFTER, &gap);
	else
		skl_locate(iter->map, skl_key_of(&iter->from, v),
			   iter->ranged ? SKL_BEFORE : SKL_START, &gap);
	return gap.succ;
}

static __always_inline bool __skl_iter_next(struct skl_iter *iter, unsigned int v)
{
	struct skl_node *node, *next;
	bool marked;
	void *value;

	for (node = skl_iter_resume(iter, v); node; node = next) {
		next = skl_find_next(node, 0, &marked, v);
		if (marked)
			continue;
		if (skl_iter_is_past(iter, node, true, v))
			break;
		value = skl_get_value(node);
		if (value == SKL_RESERVED_VALUE)
			continue;
		skl_iter_yield(iter, node, value, v);
		if (v & SKL_WIDE)
			skl_wide_read_ahead(iter, v);
		return true;
	}
	skl_iter_pause(iter);
	return false;
}

/**
 * skl_iter_next() - Step a loop to the next higher key.
 * @iter: From skl_iter_init() or skl_iter_init_range().
 *
 * Context: Any context, under rcu_read_lock().  Writes no shared memory.
 * Return: False at the end.  Otherwise @iter holds the entry.
 */
bool skl_iter_next(struct skl_iter *iter)
{
	skl_assert_reading();
	return skl_specialise(iter->map->variant, __skl_iter_next, iter);
}
EXPORT_SYMBOL_GPL(skl_iter_next);

/* An unmarked node is on the list, so if it points to the current one, no key lies between. */
static bool skl_iter_step_back(struct skl_iter *iter)
{
	unsigned int v = iter->map->variant;
	struct skl_node *node, *next;
	void *value;

	node = skl_hint_node(skl_wide_previous(iter), &next, v);
	if (!node || next != iter->node)
		return false;
	value = skl_get_value(node);
	if (value == SKL_RESERVED_VALUE || skl_iter_is_past(iter, node, false, v))
		return false;
	skl_iter_yield(iter, node, value, v);
	return true;
}

static noinline bool skl_iter_search_back(struct skl_iter *iter)
{
	struct skl_pair passed = { iter->key, iter->subkey };
	struct skl_map *map = iter->map;
	unsigned int v = map->variant;
	struct skl_node *node;
	void *value;

	skl_iter_pause(iter);
	if (iter->started)
		node = skl_bound(map, skl_key_of(&passed, v), SKL_BEFORE, true, &value);
	else
		node = skl_bound(map, skl_key_of(&iter->to, v), iter->ranged ? SKL_AFTER : SKL_END,
				 true, &value);
	if (!node || skl_iter_is_past(iter, node, false, v))
		return false;
	skl_iter_yield(iter, node, value, v);
	return true;
}

/**
 * skl_iter_prev() - Step a loop to the next lower key.
 * @iter: From skl_iter_init() or skl_iter_init_range().
 *
 * Context: As skl_find_lt(), under rcu_read_lock().
 * Return: False at the end.  Otherwise @iter holds the entry.
 */
bool skl_iter_prev(struct skl_iter *iter)
{
	skl_assert_reading();
	if ((iter->map->variant & SKL_WIDE) && iter->node && skl_iter_step_back(iter))
		return true;
	return skl_iter_search_back(iter);
}
EXPORT_SYMBOL_GPL(skl_iter_prev);

/**
 * skl_iter_resched() - Let a long loop give up the CPU.
 * @iter: The loop's state.
 *
 * If a reschedule is due, and in any case once in a few thousand calls, this
 * pauses the loop as skl_iter_pause() does, leaves the read-side section,
 * reschedules, and enters a new one.  So call it when the body has finished with
 * the current value.  Never use cond_resched_rcu() instead: with PREEMPT_RCU it
 * does nothing, and without, the loop's next step is a use after free.
 *
 * Context: Process context, under exactly one rcu_read_lock().  May sleep.
 * Return: Nothing.
 */
void skl_iter_resched(struct skl_iter *iter)
{
	if (!need_resched() && ++iter->unbroken < SKL_UNBROKEN_STEPS)
		return;
	iter->unbroken = 0;
	skl_iter_pause(iter);
	rcu_read_unlock();
	cond_resched();
	rcu_read_lock();
}
EXPORT_SYMBOL_GPL(skl_iter_resched);
