// SPDX-License-Identifier: GPL-2.0-only
/* What the wide index does for loops. */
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
	unsigned int rank, offset;

	if (!parent || key > skl_block_last(parent)) {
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
	for (offset = 0; leaf && offset < SKL_BLOCK_SIZE; offset += L1_CACHE_BYTES)
		prefetch((void *)leaf + offset);
	leaf = rank < SKL_SLOTS ? skl_block_slot(parent, rank) : NULL;
	if (leaf)
		skl_prefetch_nodes(leaf, key);
}
