/* SPDX-License-Identifier: GPL-2.0-only */
/* Finding the leaf for a key: from where the directory leads, or else from the root. */
#ifndef _SKL_WIDE_DIRECTORY_H
#define _SKL_WIDE_DIRECTORY_H

#include "block.h"

/* The table comes in pieces, which can be allocated without reclaim or vmalloc(). */
#define SKL_PIECE_BUCKETS	SKL_THRESHOLD(512, 16)

/*
 * A table that leads from a key's first word past the top of the tree.  A slot has NULL,
 * or a block that may cover its bucket.
 */
struct skl_directory {
	u64 mask;			/* keys that agree in these bits are one bucket */
	u64 scale;			/* times a bucket's key, has its slot in the top bits */
	unsigned int shift;		/* 64, less the number of those bits */
	unsigned int level;		/* of the blocks in it */
	struct rcu_head rcu;
	struct skl_block **pieces[];	/* the slots */
};

void skl_directory_add(struct skl_wide *wide, struct skl_block *block, u64 from);
void skl_directory_remove(struct skl_wide *wide, struct skl_block *block);
void skl_directory_survey(struct skl_wide *wide);
void skl_directory_free(struct skl_directory *dir);

static inline unsigned long skl_directory_slots(const struct skl_directory *dir)
{
	return BIT(64 - dir->shift);
}

static __always_inline struct skl_directory *skl_wide_directory(struct skl_wide *wide)
{
	/* P7: pairs with skl_directory_install().  Rules out a table seen before it is cleared. */
	return smp_load_acquire(&wide->directory);
}

static __always_inline struct skl_block **skl_directory_slot(struct skl_directory *dir, u64 key)
{
	unsigned long i = (key & dir->mask) * dir->scale >> dir->shift;

	return &dir->pieces[i / SKL_PIECE_BUCKETS][i % SKL_PIECE_BUCKETS];
}

/* A block that may or may not cover @key, or NULL. */
static __always_inline struct skl_block *skl_directory_guess(struct skl_directory *dir, u64 key)
{
	/* P7: pairs with skl_directory_add().  Rules out a block seen before its contents. */
	return smp_load_acquire(skl_directory_slot(dir, key));
}

/* The leaf that seems to cover @key. */
static __always_inline struct skl_block *skl_wide_leaf(struct skl_wide *wide, struct skl_pair key,
						       unsigned int v)
{
	struct skl_directory *dir = skl_wide_directory(wide);
	struct skl_block *block = dir ? skl_directory_guess(dir, key.key) : NULL;

	if (block) {
		/* The test reads the other lines. */
		prefetch(&block->keys[0]);
		prefetch(&block->slots[0]);
		if (v & SKL_PAIRS)
			prefetch(&block->subkeys[0]);
	}
	/* A locked block's last pair may be torn, and seem to cover all with its first word. */
	if (!block || unlikely(!skl_block_covers(block, key, v) ||
			       ((v & SKL_PAIRS) && atomic_read(&block->lock))))
		block = skl_wide_root(wide);
	return skl_block_below(block, key, 0, v);
}

#endif /* _SKL_WIDE_DIRECTORY_H */
