/* SPDX-License-Identifier: GPL-2.0-only */
/* Changing the blocks of the wide index.  Every lock here is only ever tried. */
#ifndef _SKL_TREE_H
#define _SKL_TREE_H

#include <linux/bitops.h>

#include "directory.h"
#include "shard.h"

/* A leaf with this many slots in use, or fewer, looks for a sibling to join. */
#define SKL_SLOTS_FEW	4

/* skl_block_rank() without the free slots.  Exact for the holder of the block's lock. */
static inline unsigned int skl_block_place(const struct skl_block *block, u64 key)
{
	return min_t(unsigned int, skl_block_rank(block, key), READ_ONCE(block->count));
}

/* Locks @block, if that is free and it covers @key. */
static __always_inline bool skl_block_trylock(struct skl_block *block, u64 key)
{
	if (!skl_trylock(&block->lock))
		return false;
	if (skl_block_covers(block, key))
		return true;
	skl_unlock(&block->lock);
	return false;
}

/*
 * The number with the most trailing zeros that is over @above and at most @most.
 * Blocks are split at such keys, so that they begin where buckets do.
 */
static inline u64 skl_roundest(u64 above, u64 most)
{
	return most & ~(BIT_ULL(fls64(above ^ most) - 1) - 1);
}

int skl_tree_create(struct skl_wide *wide);
void skl_tree_clear(struct skl_wide *wide);
void skl_block_insert(struct skl_block *block, size_t i, u64 key, void *target);
void skl_block_remove(struct skl_block *block, size_t i);
struct skl_block *skl_tree_split(struct skl_wide *wide, struct skl_block *left, u64 low, gfp_t gfp);
void skl_tree_flag(struct skl_wide *wide, u64 low, u64 last, int misses);
bool skl_tree_shrink(struct skl_wide *wide, u64 key);

#endif /* _SKL_TREE_H */
