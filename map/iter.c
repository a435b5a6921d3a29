// SPDX-License-Identifier: GPL-2.0-only
/* The steps of the skl_for_each() loops. */
#define SKL_DEFINES_CALLS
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
 * A comparator's two keys are not copied, and are read until the loop ends.
 *
 * Context: Any context.
 * Return: Nothing.
 */
void skl_iter_init_range(struct skl_iter *iter, struct skl_map *map, struct skl_key first,
			 struct skl_key last)
{
	skl_iter_init(iter, map);
	if (!skl_key_fits(map, first) || !skl_key_fits(map, last)) {
		/* It holds no node to go on from, either way. */
		iter->by_held = true;
		return;
	}
	iter->from = skl_key_copy(first.word, map->variant);
	iter->to = skl_key_copy(last.word, map->variant);
	iter->ranged = true;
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
	iter->by_held = false;
	iter->started = true;
	if (IS_ENABLED(CONFIG_PROVE_RCU)) {
		iter->grace = get_state_synchronize_rcu();
		iter->sleeps = current->nvcsw;
	}
}

/* A debug kernel can tell that the loop has left its read-side section, and ends it. */
static inline void skl_iter_assert_reading(struct skl_iter *iter)
{
	skl_assert_reading();
	if (IS_ENABLED(CONFIG_PROVE_RCU) && iter->node &&
	    WARN_ONCE(poll_state_synchronize_rcu(iter->grace) ||
		      (!IS_ENABLED(CONFIG_PREEMPT_RT) && iter->sleeps != current->nvcsw),
		      "skl: a loop left its read-side section without skl_iter_pause()\n")) {
		iter->node = NULL;
		iter->by_held = true;
	}
}

/* The loop's node, or if that is retired its neighbour above or below, with a reference. */
static struct skl_node *skl_iter_hold(struct skl_iter *iter, bool up)
{
	struct skl_node *node = iter->node;
	void *value;

	/* However many loops pause at one node, its count must not overflow. */
	while (node && (atomic_long_read(&node->state) > LONG_MAX / 2 || !skl_node_tryget(node)))
		node = skl_bound(iter->map, node->key, up ? SKL_AFTER : SKL_BEFORE, !up, &value);
	return node;
}

static void skl_iter_let_go(struct skl_iter *iter)
{
	unsigned int up;

	for (up = 0; up < 2; up++) {
		if (iter->held[up])
			skl_node_put(iter->map, iter->held[up], 1);
		iter->held[up] = NULL;
	}
}

/* Every pointer into the map is good only in the section that read it, so keep only the key. */
static void skl_iter_leave(struct skl_iter *iter)
{
	size_t size = skl_key_size(iter->map, iter->key);

	if (size > sizeof(iter->copy))
		iter->by_held = true;
	else if (size)
		iter->key = (uintptr_t)memcpy(iter->copy, skl_key_to_ptr(iter->key), size);
	iter->seen = iter->node;
	iter->node = NULL;
	iter->place = NULL;
}

/**
 * skl_iter_pause() - Let a loop leave its read-side section.
 * @iter: The loop's state.
 *
 * Call this before rcu_read_unlock() in a loop's body.  The next step finds its place again.
 *
 * Context: Any context, under rcu_read_lock().
 * Return: Nothing.
 */
void skl_iter_pause(struct skl_iter *iter)
{
	if (iter->node)
		skl_iter_assert_reading(iter);
	if (!iter->node)
		return;
	iter->stamp = skl_node_stamp(iter->map, iter->node);
	if (skl_key_size(iter->map, iter->key) > sizeof(iter->copy)) {
		iter->held[false] = skl_iter_hold(iter, false);
		iter->held[true] = skl_iter_hold(iter, true);
	}
	skl_iter_leave(iter);
}
EXPORT_SYMBOL_GPL(skl_iter_pause);

/**
 * skl_iter_exit() - End a loop that is paused.
 * @iter: The loop's state.
 *
 * The skl_for_each() loops do this themselves, however they are left.  One that
 * calls skl_iter_next() by hand needs it only if a key can be a string that is
 * longer than %SKL_KEY_SIZE_MAX: a pause cannot copy that, and holds its node.
 *
 * Context: Any context.
 * Return: Nothing.
 */
void skl_iter_exit(struct skl_iter *iter)
{
	iter->exited |= iter->held[false] || iter->held[true];
	skl_iter_let_go(iter);
}
EXPORT_SYMBOL_GPL(skl_iter_exit);

/* A step has found nothing.  The loop keeps its key for a later one, if that could be copied. */
static bool skl_iter_end(struct skl_iter *iter)
{
	if (iter->node)
		skl_iter_leave(iter);
	iter->stamp = 0;
	iter->exited = iter->by_held && iter->started;
	return false;
}

/* The gap from which a step @up or down must search, and in *@words the key beside it. */
static enum skl_side skl_iter_gap(struct skl_iter *iter, bool up, struct skl_pair *words)
{
	struct skl_node *held = iter->held[up];
	unsigned int v = iter->map->variant;

	if (iter->by_held) {
		WARN_ONCE(iter->exited, "skl: a loop that ended at a long key cannot go on\n");
		*words = (struct skl_pair){ held ? held->key : 0 };
		skl_iter_let_go(iter);
		if (!held)
			return up ? SKL_END : SKL_START;
		return (held == iter->seen) == up ? SKL_AFTER : SKL_BEFORE;
	}
	if (iter->started) {
		*words = (struct skl_pair){ iter->key, iter->subkey };
		if (up && (v & SKL_RANGES))
			words->key = iter->last;
		if (!iter->node && (v & SKL_CMP))
			words->key = (uintptr_t)iter->copy;
		return up ? SKL_AFTER : SKL_BEFORE;
	}
	*words = up ? iter->from : iter->to;
	if (iter->ranged)
		return up ? SKL_BEFORE : SKL_AFTER;
	return up ? SKL_START : SKL_END;
}

/* The first node after the loop's key.  It is apart, so that a step needs no stack. */
static noinline struct skl_node *skl_iter_search(struct skl_iter *iter)
{
	struct skl_pair words;
	enum skl_side side = skl_iter_gap(iter, true, &words);
	struct skl_gap gap;

	skl_locate(iter->map, skl_key_of(&words, iter->map->variant), side, &gap);
	return gap.succ;
}

static __always_inline bool __skl_iter_next(struct skl_iter *iter, unsigned int v)
{
	struct skl_node *node, *next;
	bool marked;
	void *value;

	/* Even if the last node is deleted, its link skips no key that was there throughout. */
	node = iter->node ? skl_find_next(iter->node, 0, &marked, v) : skl_iter_search(iter);
	for (; node; node = next) {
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
	return skl_iter_end(iter);
}

/**
 * skl_iter_next() - Step a loop to the next higher key.
 * @iter: From skl_iter_init() or skl_iter_init_range().
 *
 * Context: Any context, under rcu_read_lock().  Writes no shared memory, but see skl_iter_exit().
 * Return: False at the end.  Otherwise @iter holds the entry.
 */
bool skl_iter_next(struct skl_iter *iter)
{
	skl_iter_assert_reading(iter);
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
	unsigned int v = iter->map->variant;
	struct skl_node *node;
	struct skl_pair words;
	enum skl_side side;
	void *value;

	iter->place = NULL;
	side = skl_iter_gap(iter, false, &words);
	node = skl_bound(iter->map, skl_key_of(&words, v), side, true, &value);
	if (!node || skl_iter_is_past(iter, node, false, v))
		return skl_iter_end(iter);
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
	skl_iter_assert_reading(iter);
	if ((iter->map->variant & SKL_WIDE) && iter->node && skl_iter_step_back(iter))
		return true;
	return skl_iter_search_back(iter);
}
EXPORT_SYMBOL_GPL(skl_iter_prev);

/**
 * skl_iter_delete() - Remove a loop's current entry.
 * @iter: The loop's state.
 * @entry: Where to put the stored key and its value, or NULL.
 *
 * It never removes a newer entry with the same key.  The loop may be paused.
 *
 * Context: Any context, under rcu_read_lock().
 * Return: Whether this call removed the entry.
 */
bool skl_iter_delete(struct skl_iter *iter, struct skl_entry *entry)
{
	struct skl_map *map = iter->map;
	struct skl_node *node;
	struct skl_pair words;

	skl_iter_assert_reading(iter);
	node = iter->node;
	if (!node && iter->by_held) {
		node = iter->held[true] == iter->seen ? iter->held[true] : NULL;
	} else if (!node && iter->stamp) {
		skl_iter_gap(iter, true, &words);
		node = skl_find(map, skl_key_of(&words, map->variant));
		/* P6: as in skl_node_stamp(). */
		if (node != iter->seen ||
		    skl_stamp_in(atomic_long_read_acquire(&node->state)) != iter->stamp)
			return false;
	}
	return node && skl_take(map, map->head, node, entry);
}
EXPORT_SYMBOL_GPL(skl_iter_delete);

/**
 * skl_iter_resched() - Let a long loop give up the CPU.
 * @iter: The loop's state.
 *
 * If a reschedule is due, and in any case once in a few thousand calls, this pauses
 * the loop and leaves the read-side section for a moment.  So call it when the body
 * has finished with the current value.
 *
 * Context: Process context, under exactly one rcu_read_lock().  May sleep.
 * Return: Nothing.
 */
void skl_iter_resched(struct skl_iter *iter)
{
	/* A debug kernel yields at the first call, to report a wrong context in any loop. */
	if (!need_resched() && (iter->unbroken || !IS_ENABLED(CONFIG_DEBUG_ATOMIC_SLEEP)) &&
	    iter->unbroken++ < SKL_UNBROKEN_STEPS)
		return;
	iter->unbroken = 1;
	skl_iter_pause(iter);
	rcu_read_unlock();
	cond_resched();
	rcu_read_lock();
}
EXPORT_SYMBOL_GPL(skl_iter_resched);
