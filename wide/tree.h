/* SPDX-License-Identifier: GPL-2.0-only */
/* Changing the blocks of the wide index.  Every lock here is only ever tried. */
#ifndef _SKL_TREE_H
#define _SKL_TREE_H

#include "directory.h"
#include "shard.h"

/* A leaf with this many slots in use, or fewer, looks for a sibling to join. */
#define SKL_SLOTS_FEW	4

/* skl_block_rank() without the free slots.  Exact for the holder of the block's lock. */
static __always_inline unsigned int skl_block_place(const struct skl_block *block,
						    struct skl_pair key, unsigned int v)
{
	return min_t(unsigned int, skl_block_rank(block, key, v), READ_ONCE(block->count));
}

/* Locks @block, if that is free and it covers @key. */
static __always_inline bool skl_block_trylock(struct skl_block *block, struct skl_pair key,
					      unsigned int v)
{
	if (!skl_trylock(&block->lock))
		return false;
	if (skl_block_covers(block, key, v))
		return true;
	skl_unlock(&block->lock);
	return false;
}

int skl_block_cache_create(void);
void skl_block_cache_destroy(void);
void *skl_block_alloc(gfp_t gfp, unsigned int v);
void skl_block_insert(struct skl_block *block, size_t i, struct skl_pair key, void *target,
		      unsigned int v);
void skl_block_remove(struct skl_block *block, size_t i, unsigned int v);

int skl_tree_create(struct skl_wide *wide, unsigned int v);
void skl_tree_clear(struct skl_wide *wide);
struct skl_block *skl_tree_split(struct skl_wide *wide, struct skl_block *left, struct skl_pair low,
				 gfp_t gfp, unsigned int v);
void skl_tree_flag(struct skl_wide *wide, struct skl_pair low, struct skl_pair last, int misses);
bool skl_tree_shrink(struct skl_wide *wide, struct skl_pair key, unsigned int v);

#endif /* _SKL_TREE_H */
