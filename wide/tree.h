/* SPDX-License-Identifier: GPL-2.0-only */
/* Changing the blocks of the wide index.  Every lock here is only ever tried. */
#ifndef _SKL_TREE_H
#define _SKL_TREE_H

#include "block.h"

/* A leaf with this many slots in use, or fewer, looks for a sibling to join. */
#define SKL_SLOTS_FEW	4

static inline bool skl_trylock(atomic_t *lock)
{
	/* P8: pairs with skl_unlock().  Rules out missing what the last holder did or saw. */
	return !atomic_xchg_acquire(lock, 1);
}

static inline void skl_unlock(atomic_t *lock)
{
	/* P8: pairs with skl_trylock(). */
	atomic_set_release(lock, 0);
}

/* skl_block_rank() for the holder of the block's lock: exact. */
static inline unsigned int skl_block_place(const struct skl_block *block, u64 key)
{
	return min_t(unsigned int, skl_block_rank(block, key), block->count);
}

int skl_tree_create(struct skl_wide *wide);
void skl_tree_destroy(struct skl_wide *wide);
void skl_tree_add_spare(struct skl_wide *wide, void *memory);
void skl_block_insert(struct skl_block *block, unsigned int i, u64 key, void *target);
void skl_block_remove(struct skl_block *block, unsigned int i);
struct skl_block *skl_tree_split(struct skl_wide *wide, struct skl_block *leaf, u64 low, gfp_t gfp);
bool skl_tree_shrink(struct skl_wide *wide, u64 key);

#endif /* _SKL_TREE_H */
