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

static __always_inline void skl_block_set_key(struct skl_block *block, size_t i,
					      struct skl_pair key, unsigned int v)
{
	WRITE_ONCE(block->keys[i], key.key);
	if (v & SKL_PAIRS)
		WRITE_ONCE(block->subkeys[i], key.subkey);
}

static __always_inline void skl_block_set(struct skl_block *block, size_t i, void *target)
{
	/* P7: pairs with skl_block_slot(), which must not see a target before its contents. */
	smp_store_release(&block->slots[i], target);
}

static __always_inline void skl_block_insert(struct skl_block *block, size_t i,
					     struct skl_pair key, void *target, unsigned int v)
{
	size_t j = block->count;

	WRITE_ONCE(block->count, j + 1);
	for (; j > i; j--) {
		skl_block_set(block, j, block->slots[j - 1]);
		skl_block_set_key(block, j, skl_block_key(block, j - 1, v), v);
	}
	skl_block_set(block, i, target);
	skl_block_set_key(block, i, key, v);
}

static __always_inline void skl_block_remove(struct skl_block *block, size_t i, unsigned int v)
{
	size_t count = block->count - 1;

	WRITE_ONCE(block->count, count);
	for (; i < count; i++) {
		skl_block_set_key(block, i, skl_block_key(block, i + 1, v), v);
		skl_block_set(block, i, block->slots[i + 1]);
	}
	skl_block_set_key(block, i, skl_key_max(v), v);
	skl_block_set(block, i, NULL);
}

int skl_block_cache_create(void);
void skl_block_cache_destroy(void);
void *skl_block_alloc(gfp_t gfp, unsigned int v);
void skl_block_init(struct skl_block *block, unsigned int level, struct skl_pair low,
		    struct skl_pair last, unsigned int v);

struct skl_block *skl_tree_split(struct skl_wide *wide, struct skl_block *left, struct skl_pair low,
				 gfp_t gfp, unsigned int v);
struct skl_block *skl_tree_find(struct skl_wide *wide, struct skl_pair key, unsigned int v);
void skl_tree_flag(struct skl_wide *wide, struct skl_pair low, struct skl_pair last, int misses);
bool skl_tree_shrink(struct skl_wide *wide, struct skl_pair key, unsigned int v);

#endif /* _SKL_TREE_H */
