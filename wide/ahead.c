// SPDX-License-Identifier: GPL-2.0-only
/* Looking ahead of a walk: for loops, searches of several keys, and pops that spread. */
#include <linux/minmax.h>
#include <linux/prefetch.h>

#include "wide.h"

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
 * @iter->place is their parent, which lasts for about a hundred steps.
 */
void skl_wide_read_ahead(struct skl_iter *iter)
{
	struct skl_block *parent = iter->place, *leaf;
	u64 key = iter->key;
	unsigned int rank;

	/* After a step back, @iter->place is a leaf. */
	if (!parent || !parent->level || key > skl_block_last(parent)) {
		parent = skl_wide_root(iter->map->wide);
		if (parent->level < SKL_READ_AHEAD_LEVEL) {
			iter->fetched = U64_MAX;
			return;
		}
		parent = skl_block_below(parent, key, 1);
		skl_prefetch_nodes(skl_block_below(parent, key, 0), key);
		iter->place = parent;
	}
	rank = skl_block_rank(parent, key);
	iter->fetched = min(READ_ONCE(parent->keys[rank]), skl_block_last(parent));
	leaf = rank + 1 < SKL_SLOTS ? READ_ONCE(parent->slots[rank + 1]) : NULL;
	if (leaf)
		skl_block_prefetch(leaf);
	leaf = rank < SKL_SLOTS ? skl_block_slot(parent, rank) : NULL;
	if (leaf)
		skl_prefetch_nodes(leaf, key);
}

/* The slow path of skl_wide_previous(): finds the leaf with the keys below @iter->key. */
struct skl_hint *skl_wide_turn_back(struct skl_iter *iter)
{
	struct skl_block *leaf = iter->place;
	u64 above = iter->key;
	unsigned int rank, i;

	if (leaf && !leaf->level)
		above = min(above, leaf->low);
	if (!above)
		return NULL;
	leaf = skl_wide_leaf(iter->map->wide, above - 1);
	rank = skl_block_rank(leaf, above - 1);
	if (!rank)
		return NULL;
	/* Every slot, since a loop of varying length would be mispredicted. */
	for (i = 0; i < SKL_SLOTS; i++)
		prefetch(READ_ONCE(leaf->slots[i]));
	iter->place = leaf;
	iter->slot = rank - 1;
	return skl_block_slot(leaf, iter->slot);
}

/* skl_index_guess().  Each pass takes every key one step down, and prefetches for the next. */
void skl_wide_guess(struct skl_wide *wide, const u64 *keys, struct skl_hint **hints, unsigned int n)
{
	struct skl_block *blocks[SKL_BATCH] __uninitialized, *block;
	struct skl_directory *dir = skl_wide_directory(wide);
	struct skl_block *root = skl_wide_root(wide);
	unsigned long above = 0, todo;
	size_t i, rank;

	for (i = 0; i < n; i++) {
		blocks[i] = (dir ? skl_directory_guess(dir, keys[i]) : NULL) ?: root;
		skl_block_prefetch(blocks[i]);
	}
	/* @above has a bit for each key that is not at its leaf. */
	for (i = 0; i < n; i++) {
		if (unlikely(!skl_block_covers(blocks[i], keys[i])))
			blocks[i] = root;
		above |= (unsigned long)!!blocks[i]->level << i;
	}
	while (above) {
		for (todo = above; todo; todo &= todo - 1) {
			i = __ffs(todo);
			above ^= (unsigned long)(blocks[i]->level == 1) << i;
			blocks[i] = skl_block_child(blocks[i], keys[i]);
			skl_block_prefetch(blocks[i]);
		}
	}
	for (i = 0; i < n; i++) {
		block = blocks[i];
		rank = skl_block_rank(block, keys[i]);
		hints[i] = likely(rank) ? skl_block_slot(block, rank - 1) : NULL;
		prefetch(hints[i]);
		if (likely(rank < SKL_SLOTS))
			prefetch(READ_ONCE(block->slots[rank]));
	}
}

/* skl_index_skip().  A block has about eight slots in use, so each level takes an octal digit. */
struct skl_node *skl_wide_skip(struct skl_map *map, unsigned int skip)
{
	struct skl_block *block = skl_wide_root(map->wide);
	unsigned int level = min_t(unsigned int, (fls(skip | 1) - 1) / 3, block->level), count, i;
	struct skl_node *node, *next;

	block = skl_block_below(block, 0, level);
	for (;;) {
		count = skl_block_rank(block, U64_MAX - 1) ?: 1;
		i = (skip >> 3 * level) % count;
		if (!level--)
			break;
		block = skl_block_slot(block, i) ?: skl_block_slot(block, 0);
	}
	for (node = NULL; !node && i < count; i++)
		node = skl_hint_node(skl_block_slot(block, i), &next, map->variant);
	return node;
}
