// SPDX-License-Identifier: GPL-2.0-only
/*
 * What writers record beside the tree: how many blocks it has, spare memory for
 * more, and the lists of the blocks that the worker must look at.
 *
 * A small tree has one shard, so that an empty map stays small.  Every access is
 * atomic, so it costs only speed if CPUs share a shard, or a caller migrates.
 */
#include <linux/slab.h>

#include "../background/limbo.h"
#include "shard.h"

#define SKL_BLOCK_FLAGS	(SKL_BLOCK_IN_TREE | SKL_BLOCK_LISTED)

/* The worker hears of one split or join in this many. */
#define SKL_COUNT_PERIOD	SKL_THRESHOLD(16UL, 4UL)

static struct skl_shard *skl_shard(struct skl_wide *wide)
{
	return skl_shard_at(wide, 1 + raw_smp_processor_id() % SKL_SHARDS) ?: &wide->first;
}

/* Gives the CPUs shards of their own, unless they have them or memory is short. */
void skl_shards_create(struct skl_wide *wide, gfp_t gfp)
{
	struct skl_shard *shards;

	if (!gfp || READ_ONCE(wide->shards))
		return;
	shards = kcalloc(min(nr_cpu_ids, SKL_SHARDS), sizeof(*shards), gfp);
	/* P7: pairs with skl_shard_at(), which must not see a shard before its contents. */
	if (shards && cmpxchg(&wide->shards, NULL, shards))
		kfree(shards);
}

/* Frees the shards, and what only they hold.  No call is in flight. */
void skl_shards_clear(struct skl_wide *wide)
{
	struct skl_shard *shard;
	unsigned int i, j;

	for (i = 0; (shard = skl_shard_at(wide, i)); i++) {
		while (shard->listed)
			skl_block_unlist(wide, &shard->listed);
		for (j = 0; j < SKL_SPARES; j++)
			kfree(shard->spares[j]);
	}
	kfree(wide->shards);
}

/* How many blocks the tree has, and a number that grows as each comes or goes. */
void skl_shards_count(struct skl_wide *wide, unsigned long *blocks, unsigned long *changes)
{
	unsigned long created = 0, retired = 0;
	struct skl_shard *shard;
	unsigned int i;

	for (i = 0; (shard = skl_shard_at(wide, i)); i++) {
		retired += atomic_long_read(&shard->retired);
		created += atomic_long_read(&shard->created);
	}
	/* The first root is not counted. */
	*blocks = 1 + max_t(long, created - retired, 0);
	*changes = created + retired;
}

/* Counts a block that comes or goes, and now and then has the worker add up the counts. */
void skl_shard_count(struct skl_wide *wide, bool created)
{
	struct skl_shard *shard = skl_shard(wide);
	atomic_long_t *count = created ? &shard->created : &shard->retired;

	if (!(atomic_long_inc_return_relaxed(count) % SKL_COUNT_PERIOD))
		skl_wide_want(wide, SKL_WANT_SOON);
}

/* Keeps memory for a split that cannot allocate, or returns false for no room.  Any context. */
bool skl_shard_add_spare(struct skl_wide *wide, void *memory)
{
	void **spares = skl_shard(wide)->spares;
	unsigned int i;

	for (i = 0; i < SKL_SPARES; i++)
		/* P7: pairs with skl_shard_use_spare().  Rules out a use before the allocation. */
		if (!READ_ONCE(spares[i]) && !cmpxchg(&spares[i], NULL, memory))
			return true;
	return false;
}

void *skl_shard_use_spare(struct skl_wide *wide)
{
	void **spares = skl_shard(wide)->spares, *memory = NULL;
	unsigned int i;

	for (i = 0; !memory && i < SKL_SPARES; i++)
		if (READ_ONCE(spares[i]))
			/* P7: pairs with skl_shard_add_spare(). */
			memory = xchg(&spares[i], NULL);
	return memory;
}

/* Asks the worker for @what.  It sees all that the caller did before its last full barrier. */
void skl_wide_want(struct skl_wide *wide, int what)
{
	if ((atomic_read(&wide->wanted) & what) != what &&
	    (atomic_fetch_or(what, &wide->wanted) & what) != what)
		skl_job_kick(&wide->job);
}

/* Has the worker look at @block.  False if the block has left the tree. */
bool skl_block_list(struct skl_wide *wide, struct skl_block *block, bool soon)
{
	struct skl_block *first, *next = NULL;
	struct skl_shard *shard;
	long state;

	/*
	 * P9: pairs with skl_block_narrow() and skl_block_retire().  P10: pairs with
	 * skl_block_unlist().  Rules out both this caller trusting the block's range
	 * or its place on a list, and whoever changes that missing its flag.
	 */
	smp_mb();
	state = atomic_long_read(&block->state);
	if (state == SKL_BLOCK_IN_TREE &&
	    atomic_long_try_cmpxchg(&block->state, &state, SKL_BLOCK_FLAGS)) {
		shard = skl_shard(wide);
		/*
		 * P10: the cmpxchg pairs with the xchg in skl_wide_work().  Rules out
		 * both this caller counting on a run and that run missing the block.
		 */
		do {
			first = READ_ONCE(shard->listed);
			/* Not a store, since the block may be leaving the tree. */
			atomic_long_add((long)first - (long)next, &block->state);
			next = first;
		} while (cmpxchg(&shard->listed, first, block) != first);
	}
	skl_wide_want(wide, soon ? SKL_WANT_SOON : SKL_WANT_LATER);
	return state & SKL_BLOCK_IN_TREE;
}

/* Adds @more to @block's misses, but leaves at least one.  False if it has left the tree. */
bool skl_block_flag(struct skl_wide *wide, struct skl_block *block, int more)
{
	int old = READ_ONCE(block->misses);
	int misses = old == SKL_MISSES_MANY ? old : clamp(old + more, 1, SKL_MISSES_MANY);

	if (misses != old)
		WRITE_ONCE(block->misses, misses);
	return skl_block_list(wide, block, misses == SKL_MISSES_MANY);
}

/* Unlinks the first block of @list.  True if it is in the tree, and so safe to read under RCU. */
bool skl_block_unlist(struct skl_wide *wide, struct skl_block **list)
{
	struct skl_block *block = *list;
	/* P10: pairs with skl_block_list(). */
	long state = atomic_long_fetch_and(SKL_BLOCK_IN_TREE, &block->state);

	*list = (struct skl_block *)(state & ~SKL_BLOCK_FLAGS);
	if (!(state & SKL_BLOCK_IN_TREE))
		skl_retire(wide->map, &block->state);
	return state & SKL_BLOCK_IN_TREE;
}

/* Frees a block that nothing leads to any more, or leaves that to skl_block_unlist(). */
void skl_block_retire(struct skl_wide *wide, struct skl_block *block)
{
	skl_shard_count(wide, false);
	/* P9: pairs with skl_block_list().  Rules out a flag that comes too late, unawares. */
	if (atomic_long_fetch_andnot(SKL_BLOCK_IN_TREE, &block->state) & SKL_BLOCK_LISTED)
		skl_wide_want(wide, SKL_WANT_SOON);
	else
		skl_retire(wide->map, &block->state);
}
