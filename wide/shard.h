/* SPDX-License-Identifier: GPL-2.0-only */
/* What writers record beside the tree, kept in shards so that CPUs do not share it. */
#ifndef _SKL_WIDE_SHARD_H
#define _SKL_WIDE_SHARD_H

#include <linux/cpumask.h>
#include <linux/smp.h>

#include "block.h"

/* With more CPUs than this some share a shard, so that all can be had without reclaim. */
#define SKL_SHARDS	256U

/* The bits of skl_wide.wanted. */
#define SKL_WANT_LATER	BIT(0)	/* a hint or two is wrong */
#define SKL_WANT_SOON	BIT(1)	/* wrong hints or dead blocks pile up, or a survey may be due */
#define SKL_WANT_RELEASE BIT(2)	/* a hint may keep a lent node from its owner */

/* What a change adds to the misses of a leaf that does not record it. */
#define SKL_MISSED_INSERT	1
#define SKL_MISSED_DELETE	(-1)	/* its node may have been one of them */
#define SKL_MISSED_POP		0	/* its node has a hint */

/* A block that has missed this many inserts does not wait for the next writer. */
#define SKL_MISSES_MANY	SKL_THRESHOLD(8, 2)

void skl_shards_create(struct skl_wide *wide, gfp_t gfp);
void skl_shards_clear(struct skl_wide *wide);
void skl_shards_count(struct skl_wide *wide, unsigned long *blocks, unsigned long *changes);
void skl_shard_count(struct skl_wide *wide, bool created);
bool skl_shard_add_spare(struct skl_wide *wide, void *memory);
void *skl_shard_use_spare(struct skl_wide *wide);

void skl_wide_want(struct skl_wide *wide, int what);
bool skl_block_list(struct skl_wide *wide, struct skl_block *block, bool soon);
bool skl_block_flag(struct skl_wide *wide, struct skl_block *block, int more);
bool skl_block_unlist(struct skl_wide *wide, struct skl_block **list);
void skl_block_retire(struct skl_wide *wide, struct skl_block *block);

/* Shard @i, counted from the one that serves a small tree; or NULL past the last. */
static inline struct skl_shard *skl_shard_at(struct skl_wide *wide, unsigned int i)
{
	/* P7: pairs with skl_shards_create().  Rules out a shard seen before its contents. */
	struct skl_shard *shards = smp_load_acquire(&wide->shards);

	if (!i)
		return &wide->first;
	return shards && i <= min(nr_cpu_ids, SKL_SHARDS) ? &shards[i - 1] : NULL;
}

#endif /* _SKL_WIDE_SHARD_H */
