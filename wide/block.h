/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The blocks of the wide index, and how to descend through them.
 *
 * Readers use no lock and may see a block half written.  They rely on two
 * things only: a pointer in a block keeps its target alive, and a block's
 * children are one level below it.
 */
#ifndef _SKL_WIDE_BLOCK_H
#define _SKL_WIDE_BLOCK_H

#include <linux/cache.h>
#include <linux/minmax.h>
#include <linux/prefetch.h>

#include "../background/job.h"
#include "key.h"

#define SKL_SLOTS	14
#define SKL_BLOCK_SIZE	256
#define SKL_PAIR_BLOCK_SIZE 384
#define SKL_SPARES	SKL_THRESHOLD(5, 2)

/* The worker stays out of reclaim, which could wait for it by way of skl_destroy(). */
#define SKL_GFP_WORKER	(GFP_NOWAIT | __GFP_NOWARN | __GFP_ACCOUNT)

/* The flags of skl_block.state.  A link in limbo never has the first. */
#define SKL_BLOCK_IN_TREE	1L
#define SKL_BLOCK_LISTED	2L

/* A call that is misrouted this often gives up: a key of two words can stay torn. */
#define SKL_TRIES	3

/**
 * struct skl_block - A block of the tree: two cache lines of keys, two of pointers.
 * @state: Two flags, and the next block on its shard's list.  Whoever clears
 *	the last flag retires the block, and the word then chains it in limbo.
 * @keys: Ascending: a leaf's are its nodes', and the others' are their children's
 *	@low.  A free slot has %U64_MAX.  The extra one is the highest key that the
 *	block covers, and pads the search.
 * @lock: A try-lock for the slots, and for the place in the directory.  To split
 *	or join a block needs its parent's lock too.  The root's covers
 *	&skl_wide.root.  A block that has left the tree stays locked.
 * @misses: Not 0 if the block is stale: a writer could not record its change in
 *	this leaf, or in one under this block.  It is about how many nodes lack a hint.
 * @count: The slots in use.
 * @level: 0 for a leaf.
 * @recent: Which slot of a leaf was filled last, plus 1; or 0.
 * @slots: Nodes or children.  A free slot has NULL.
 * @low: The lowest key that the block covers.  It never changes.
 * @subkeys: Only in a map of pairs: the second words of @keys, and then of @low.
 */
struct skl_block {
	atomic_long_t state;
	u64 keys[SKL_SLOTS + 1];
	atomic_t lock;
	u8 misses;
	u8 count;
	u8 level;
	u8 recent;
	void *slots[SKL_SLOTS];
	u64 low;
	u64 subkeys[];
};

/* What the writers on one CPU, or on a few, record beside the tree. */
struct skl_shard {
	struct skl_block *listed;	/* the first block that the worker is to look at */
	atomic_long_t created, retired;	/* how many blocks they have added and removed */
	void *spares[SKL_SPARES];	/* or NULL */
} ____cacheline_aligned;

/*
 * The wide index of a map.  The worker does what writers left undone.  It counts blocks
 * that came or went as changes, and keeps that count from its last survey, from its last
 * survey of a tree at rest, and from its last run.
 */
struct skl_wide {
	struct skl_block *root;
	bool hinted;				/* the map is not small: see small.h */
	struct skl_directory *directory;	/* or NULL; only the worker replaces it */
	struct skl_map *map;
	struct skl_node *__percpu *fingers;	/* the last node that a CPU could not give a hint */
	struct skl_shard *shards;		/* the CPUs' own, once the tree has three levels */
	struct skl_shard first;			/* the shard of every CPU until then */
	atomic_t wanted;			/* what the worker has been asked for */
	int scheduled;				/* what it has set its timer for */
	unsigned int backoff;			/* the ms that it adds for want of memory */
	bool starved;				/* a block was lacking since its last run */
	struct mem_cgroup *memcg;		/* who pays for it, while something is @wanted */
	unsigned long surveyed_blocks, surveyed_changes, rested_changes, seen_changes;
	unsigned long directory_bytes;
	struct skl_job job;
};

static inline bool skl_trylock(atomic_t *lock)
{
	/* P8: pairs with skl_unlock().  Rules out missing what the last holder did or saw. */
	return !atomic_read(lock) && !atomic_xchg_acquire(lock, 1);
}

static inline void skl_unlock(atomic_t *lock)
{
	/* P8: pairs with skl_trylock(). */
	atomic_set_release(lock, 0);
}

static __always_inline size_t skl_block_size(unsigned int v)
{
	return v & SKL_PAIRS ? SKL_PAIR_BLOCK_SIZE : SKL_BLOCK_SIZE;
}

/* Begins to fetch what a search of @block reads after its first line. */
static __always_inline void skl_block_prefetch_rest(const struct skl_block *block, unsigned int v)
{
	prefetch(&block->keys[SKL_SLOTS]);
	prefetch(&block->slots[0]);
	prefetch(&block->slots[SKL_SLOTS - 1]);
	if (v & SKL_PAIRS) {
		prefetch(&block->subkeys[0]);
		prefetch(&block->subkeys[SKL_SLOTS]);
	}
}

static __always_inline void skl_block_prefetch(const struct skl_block *block, unsigned int v)
{
	prefetch(&block->keys[0]);
	skl_block_prefetch_rest(block, v);
}

/* Asks for just the lines that a change of slots @first to @last writes.  Readers keep the rest. */
static __always_inline void skl_block_prefetchw(struct skl_block *block, size_t first, size_t last,
						unsigned int v)
{
	prefetchw(&block->lock);
	prefetchw(block->keys + first);
	prefetchw(block->keys + last);
	prefetchw(block->slots + last);
	if (v & SKL_PAIRS) {
		prefetchw(block->subkeys + first);
		prefetchw(block->subkeys + last);
	}
}

static __always_inline struct skl_pair skl_block_key(const struct skl_block *block, size_t i,
						     unsigned int v)
{
	struct skl_pair key = { READ_ONCE(block->keys[i]) };

	if (v & SKL_PAIRS)
		key.subkey = READ_ONCE(block->subkeys[i]);
	return key;
}

static __always_inline struct skl_pair skl_block_low(const struct skl_block *block, unsigned int v)
{
	return (struct skl_pair){ block->low, v & SKL_PAIRS ? block->subkeys[SKL_SLOTS + 1] : 0 };
}

static __always_inline struct skl_pair skl_block_last(const struct skl_block *block, unsigned int v)
{
	struct skl_pair last = { READ_ONCE(block->keys[SKL_SLOTS]) };

	if (v & SKL_PAIRS) {
		/*
		 * P16: pairs with skl_block_set_last().  Rules out a new first word with
		 * an old second one, which could lie beyond the block's new range.
		 */
		smp_rmb();
		last.subkey = READ_ONCE(block->subkeys[SKL_SLOTS]);
	}
	return last;
}

static __always_inline bool skl_block_covers(const struct skl_block *block, struct skl_pair key,
					     unsigned int v)
{
	return skl_key_le(skl_block_low(block, v), key) &&
	       skl_key_le(key, skl_block_last(block, v));
}

static __always_inline void *skl_block_slot(const struct skl_block *block, size_t i)
{
	/* P7: pairs with skl_block_set().  Rules out a target seen before its contents. */
	return smp_load_acquire(&block->slots[i]);
}

static __always_inline size_t skl_slot_le(const struct skl_block *block, size_t i,
					  struct skl_pair key, unsigned int v)
{
	return skl_key_le(skl_block_key(block, i, v), key);
}

/* How many slots have a key of at most @k, free ones perhaps included.  No branch. */
static __always_inline size_t skl_block_rank(const struct skl_block *b, struct skl_pair k,
					     unsigned int v)
{
	size_t i;

	i = 4 * (skl_slot_le(b, 3, k, v) + skl_slot_le(b, 7, k, v) + skl_slot_le(b, 11, k, v));
	i += skl_slot_le(b, i, k, v) + skl_slot_le(b, i + 1, k, v) + skl_slot_le(b, i + 2, k, v);
	return min_t(size_t, i, SKL_SLOTS);
}

/* Is @key in the slot before @rank? */
static __always_inline bool skl_block_has(const struct skl_block *block, size_t rank,
					  struct skl_pair key, unsigned int v)
{
	return rank && skl_key_eq(skl_block_key(block, rank - 1, v), key);
}

static __always_inline struct skl_block *skl_wide_root(struct skl_wide *wide)
{
	/* P7: pairs with skl_tree_set_root().  Rules out a root seen before its contents. */
	return smp_load_acquire(&wide->root);
}

/* The child that seems to cover @key, of a block that is no leaf. */
static __always_inline struct skl_block *skl_block_child(const struct skl_block *block,
							 struct skl_pair key, unsigned int v)
{
	size_t rank = skl_block_rank(block, key, v);
	struct skl_block *child = likely(rank) ? skl_block_slot(block, rank - 1) : NULL;

	/* Torn, or the key is the highest.  The first slot is never free. */
	while (unlikely(!child))
		child = skl_block_slot(block, rank ? --rank : 0);
	return child;
}

/* The block on @level, at or under @block, that seems to cover @key. */
static __always_inline struct skl_block *skl_block_below(struct skl_block *block,
							 struct skl_pair key, unsigned int level,
							 unsigned int v)
{
	unsigned int above;

	for (above = block->level - level; above; above--) {
		block = skl_block_child(block, key, v);
		skl_block_prefetch_rest(block, v);
	}
	return block;
}

#endif /* _SKL_WIDE_BLOCK_H */
