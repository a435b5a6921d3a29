// SPDX-License-Identifier: GPL-2.0-only
/* The steps of the skl_for_each() loops. */
#include <linux/export.h>
#include <linux/minmax.h>
#include <linux/prefetch.h>
#include <linux/rcupdate.h>

#include "skl_core.h"
#include "wide/wide.h"

static void skl_prefetch_nodes(struct skl_block *leaf, u64 after)
{
	unsigned int i;
	void *node;

	for (i = skl_block_rank(leaf, after); i < SKL_SLOTS; i++) {
		node = READ_ONCE(leaf->slots[i]);
		if (!node)
			break;
		prefetch(node);
	}
}

/*
 * The list gives one address at a time, so a loop would wait for each cache miss
 * in turn.  The wide index has a leaf of them: keep one leaf ahead of the loop.
 * @iter->leaves is their parent, which lasts for about a hundred steps.
 */
static noinline void skl_iter_read_ahead(struct skl_iter *iter)
{
	struct skl_block *parent = iter->leaves, *leaf;
	u64 key = iter->key;
	unsigned int rank, offset;

	if (!parent || key > skl_block_last(parent)) {
		parent = skl_wide_root(iter->map->wide);
		if (parent->level < SKL_READ_AHEAD_LEVEL) {
			iter->fetched = U64_MAX;
			return;
		}
		parent = skl_block_below(parent, key, 1);
		skl_prefetch_nodes(skl_block_below(parent, key, 0), key);
		iter->leaves = parent;
	}
	rank = skl_block_rank(parent, key);
	iter->fetched = min(READ_ONCE(parent->keys[rank]), skl_block_last(parent));
	leaf = rank + 1 < SKL_SLOTS ? READ_ONCE(parent->slots[rank + 1]) : NULL;
	for (offset = 0; leaf && offset < SKL_BLOCK_SIZE; offset += L1_CACHE_BYTES)
		prefetch((void *)leaf + offset);
	leaf = rank < SKL_SLOTS ? skl_block_slot(parent, rank) : NULL;
	if (leaf)
		skl_prefetch_nodes(leaf, key);
}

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
	/* The block may belong to an earlier read-side section. */
	iter->leaves = NULL;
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

	RCU_LOCKDEP_WARN(!rcu_read_lock_held(), "skl loop outside rcu_read_lock()");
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
		if ((v & SKL_WIDE) && unlikely(iter->key > iter->fetched))
			skl_iter_read_ahead(iter);
		return true;
	}
	skl_iter_pause(iter);
	return false;
}
EXPORT_SYMBOL_GPL(skl_iter_next);

/**
 * skl_iter_prev() - Step a loop to the next lower key.
 * @iter: From skl_iter_init() or skl_iter_init_range().
 *
 * Context: As skl_find_lt(), under rcu_read_lock().
 * Return: False at the end.  Otherwise @iter holds the entry.
 */
bool skl_iter_prev(struct skl_iter *iter)
{
	struct skl_map *map = iter->map;
	struct skl_node *node;
	void *value;

	RCU_LOCKDEP_WARN(!rcu_read_lock_held(), "skl loop outside rcu_read_lock()");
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
EXPORT_SYMBOL_GPL(skl_iter_prev);
