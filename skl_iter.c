// SPDX-License-Identifier: GPL-2.0-only
/* The steps of the skl_for_each() loops. */
#include <linux/export.h>
#include <linux/rcupdate.h>
#include <linux/sched.h>

#include "skl_index.h"
#include "skl_order.h"

/* A preemptible loop is seldom told to reschedule, yet it holds up grace periods. */
#define SKL_UNBROKEN_STEPS	SKL_THRESHOLD(4096, 2)

static void skl_iter_yield(struct skl_iter *iter, struct skl_node *node, void *value)
{
	iter->key = skl_get_key(node);
	iter->value = value;
	iter->node = node;
	iter->started = true;
}

/* Where the search for the next entry begins. */
static struct skl_node *skl_iter_resume(struct skl_iter *iter)
{
	struct skl_gap gap;
	bool marked;

	/* Even if it is deleted by now, its link skips no key that was there throughout. */
	if (iter->node)
		return skl_find_next(iter->node, 0, &marked, iter->map->variant);
	if (iter->started)
		skl_locate(iter->map, iter->key, SKL_AFTER, &gap);
	else
		skl_locate(iter->map, iter->first, iter->ranged ? SKL_BEFORE : SKL_START, &gap);
	return gap.succ;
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
	struct skl_map *map = iter->map;
	unsigned int v = map->variant;
	struct skl_node *node, *next;
	bool marked;
	void *value;

	skl_assert_reading();
	for (node = skl_iter_resume(iter); node; node = next) {
		next = skl_find_next(node, 0, &marked, v);
		if (marked)
			continue;
		if (iter->ranged && skl_compare(map, skl_get_key(node), iter->last, v) > 0)
			break;
		value = skl_get_value(node);
		if (value == SKL_RESERVED_VALUE)
			continue;
		skl_iter_yield(iter, node, value);
		if ((v & SKL_INDEXED) && unlikely(iter->key > iter->fetched))
			skl_index_read_ahead(iter);
		return true;
	}
	skl_iter_pause(iter);
	return false;
}
EXPORT_SYMBOL_GPL(skl_iter_next);

/* An unmarked node is on the list, so if it points to the current one, no key lies between. */
static bool skl_iter_step_back(struct skl_iter *iter)
{
	struct skl_node *node, *next;
	void *value;

	node = skl_hint_node(skl_index_previous(iter), &next, iter->map->variant);
	if (!node || next != iter->node)
		return false;
	value = skl_get_value(node);
	if (value == SKL_RESERVED_VALUE || (iter->ranged && skl_get_key(node) < iter->first))
		return false;
	skl_iter_yield(iter, node, value);
	return true;
}

static noinline bool skl_iter_search_back(struct skl_iter *iter)
{
	struct skl_map *map = iter->map;
	struct skl_node *node;
	void *value;

	skl_iter_pause(iter);
	if (iter->started)
		node = skl_bound(map, iter->key, SKL_BEFORE, true, &value);
	else
		node = skl_bound(map, iter->last, iter->ranged ? SKL_AFTER : SKL_END, true, &value);
	if (!node)
		return false;
	if (iter->ranged && skl_compare(map, skl_get_key(node), iter->first, map->variant) < 0)
		return false;
	skl_iter_yield(iter, node, value);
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
	if ((iter->map->variant & SKL_INDEXED) && iter->node && skl_iter_step_back(iter))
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
