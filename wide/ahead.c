// SPDX-License-Identifier: GPL-2.0-only
/* Looking ahead of a walk: for loops, searches of several keys, and pops that spread. */
#include <linux/minmax.h>
#include <linux/prefetch.h>

#include "ahead.h"

static __always_inline void skl_prefetch_nodes(struct skl_block *leaf, struct skl_pair after,
					       unsigned int v)
{
	unsigned int i;
	void *node;

	for (i = skl_block_rank(leaf, after, v); i < SKL_SLOTS; i++) {
		node = READ_ONCE(leaf->slots[i]);
		if (!node)
			break;
		prefetch(node);
	}
}

/*
 * The list gives one address at a time, so a loop would wait for each cache miss
 * in turn.  The wide index has a leaf of them: keep one leaf ahead of the loop.
 * @iter->place is their parent, which lasts for about a hundred steps.
 */
static __always_inline void __skl_wide_fetch_ahead(struct skl_iter *iter, unsigned int v)
{
	struct skl_block *parent = iter->place, *leaf;
	struct skl_pair key = skl_iter_key(iter, v);
	unsigned int rank;

	/* After a step back, @iter->place is a leaf. */
	if (!parent || !parent->level || skl_key_lt(skl_block_last(parent, v), key)) {
		parent = skl_wide_root(iter->map->wide);
		if (parent->level < SKL_READ_AHEAD_LEVEL) {
			iter->fetched = skl_key_max(v);
			return;
		}
		parent = skl_block_below(parent, key, 1, v);
		skl_prefetch_nodes(skl_block_below(parent, key, 0, v), key, v);
		iter->place = parent;
	}
	rank = skl_block_rank(parent, key, v);
	iter->fetched = skl_key_min(skl_block_key(parent, rank, v), skl_block_last(parent, v));
	leaf = rank + 1 < SKL_SLOTS ? READ_ONCE(parent->slots[rank + 1]) : NULL;
	if (leaf)
		skl_block_prefetch(leaf, v);
	leaf = rank < SKL_SLOTS ? skl_block_slot(parent, rank) : NULL;
	if (leaf)
		skl_prefetch_nodes(leaf, key, v);
}

void skl_wide_fetch_ahead(struct skl_iter *iter)
{
	skl_specialise((iter->map->variant & SKL_PAIRS) | SKL_WIDE, __skl_wide_fetch_ahead, iter);
}

/* The slow path of skl_wide_previous(): finds the leaf with the keys below @iter->key. */
struct skl_hint *skl_wide_turn_back(struct skl_iter *iter)
{
	unsigned int v = iter->map->variant, rank, i;
	struct skl_pair key = skl_iter_key(iter, v);
	struct skl_block *leaf = iter->place;

	if (leaf && !leaf->level)
		key = skl_key_min(key, skl_block_low(leaf, v));
	if (skl_key_eq(key, SKL_KEY_MIN))
		return NULL;
	key = skl_key_dec(key, v);
	leaf = skl_wide_leaf(iter->map->wide, key, v);
	rank = skl_block_rank(leaf, key, v);
	if (!rank)
		return NULL;
	/* Every slot, since a loop of varying length would be mispredicted. */
	for (i = 0; i < SKL_SLOTS; i++)
		prefetch(READ_ONCE(leaf->slots[i]));
	iter->place = leaf;
	iter->slot = rank - 1;
	return skl_block_slot(leaf, iter->slot);
}

/* Each pass moves every key one step down, and prefetches for the next. */
static __always_inline void __skl_wide_guess(struct skl_wide *wide, const u64 *keys,
					     struct skl_hint **hints, unsigned int n,
					     unsigned int v)
{
	struct skl_block *blocks[SKL_BATCH] __uninitialized, *block;
	struct skl_directory *dir = skl_wide_directory(wide);
	struct skl_block *root = skl_wide_root(wide);
	unsigned long above = 0, todo;
	size_t i, rank;

	for (i = 0; i < n; i++) {
		block = dir ? skl_directory_guess(dir, skl_key_copy(keys[i], v).key) : NULL;
		blocks[i] = block ?: root;
		skl_block_prefetch(blocks[i], v);
	}
	/* @above has a bit for each key that is not at its leaf. */
	for (i = 0; i < n; i++) {
		if (unlikely(!skl_block_covers(blocks[i], skl_key_copy(keys[i], v), v)))
			blocks[i] = root;
		above |= (unsigned long)!!blocks[i]->level << i;
	}
	while (above) {
		for (todo = above; todo; todo &= todo - 1) {
			i = __ffs(todo);
			above ^= (unsigned long)(blocks[i]->level == 1) << i;
			blocks[i] = skl_block_child(blocks[i], skl_key_copy(keys[i], v), v);
			skl_block_prefetch(blocks[i], v);
		}
	}
	for (i = 0; i < n; i++) {
		block = blocks[i];
		rank = skl_block_rank(block, skl_key_copy(keys[i], v), v);
		hints[i] = likely(rank) ? skl_block_slot(block, rank - 1) : NULL;
		prefetch(hints[i]);
		if (likely(rank < SKL_SLOTS))
			prefetch(READ_ONCE(block->slots[rank]));
	}
}

/* Gives each of @n keys a hint with that key or one just below, or NULL, and fetches it. */
void skl_wide_guess(struct skl_wide *wide, const u64 *keys, struct skl_hint **hints, unsigned int n,
		    unsigned int v)
{
	skl_specialise((v & SKL_PAIRS) | SKL_WIDE, __skl_wide_guess, wide, keys, hints, n);
}

/*
 * A node that was just seen unmarked, about @skip entries from the first; or NULL.
 * A block has about eight slots in use, so each level uses an octal digit.
 */
struct skl_node *skl_wide_skip(struct skl_map *map, unsigned int skip)
{
	struct skl_block *block = skl_wide_root(map->wide);
	unsigned int level = min_t(unsigned int, (fls(skip | 1) - 1) / 3, block->level), count, i;
	struct skl_node *node, *next;

	while (block->level > level)
		block = skl_block_slot(block, 0);
	for (;;) {
		count = READ_ONCE(block->count) ?: 1;
		i = (skip >> 3 * level) % count;
		if (!level--)
			break;
		block = skl_block_slot(block, i) ?: skl_block_slot(block, 0);
	}
	for (node = NULL; !node && i < count; i++)
		node = skl_hint_node(skl_block_slot(block, i), &next, map->variant);
	/* No writer comes back to a leaf that pops have emptied, and the worker is too slow. */
	if (!node)
		skl_block_repair(map->wide, block, 0, map->variant);
	return node;
}
