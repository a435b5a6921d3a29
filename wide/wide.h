/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * index=wide: a B+tree of hints over the base list, and how to read it.
 *
 * A walk may begin at any node with a smaller key that it saw unmarked, so
 * nothing here has to be right.  Readers take no lock and may see a block half
 * written.  They rely on two things only: a pointer in a block keeps its target
 * alive, and a block's children are one level below it.
 */
#ifndef _SKL_WIDE_H
#define _SKL_WIDE_H

#include <linux/cache.h>
#include <linux/irq_work.h>
#include <linux/limits.h>
#include <linux/minmax.h>
#include <linux/prefetch.h>
#include <linux/workqueue.h>

#include "../skl_node.h"

#define SKL_SLOTS	14
#define SKL_BLOCK_SIZE	256

/* Under a lower root the map fits in the cache, and reading ahead would only slow a loop. */
#define SKL_READ_AHEAD_LEVEL	4

/**
 * struct skl_block - A block of the tree: two cache lines of keys, two of pointers.
 * @limbo: For skl_retire().
 * @keys: Ascending: a leaf's are its nodes', and the others' are their children's
 *	@low.  A free slot has %U64_MAX.  The extra one is the highest key that the
 *	block covers, and pads the search.
 * @lock: A leaf's try-lock.  A leaf that has left the tree stays locked.
 * @stale: A writer could not record its change in this leaf.
 * @count: The slots in use.
 * @level: 0 for a leaf.
 * @slots: Nodes or children.  A free slot has NULL.
 * @low: The lowest key that the block covers.  It never changes.
 */
struct skl_block {
	atomic_long_t limbo;
	u64 keys[SKL_SLOTS + 1];
	atomic_t lock;
	bool stale;
	u8 count;
	u8 level;
	void *slots[SKL_SLOTS];
	u64 low;
};

/**
 * struct skl_wide - The wide index of a map.
 * @root: The top block.
 * @map: The map.
 * @shaping: The try-lock of every block but the leaves.
 * @blocks: How many blocks the tree has.
 * @wanted: What the worker has been asked for.
 * @dying: Stops the worker from being queued.
 * @kick: Queues the worker from any context.
 * @work: Does what writers left undone.
 */
struct skl_wide {
	struct skl_block *root;
	struct skl_map *map;
	atomic_t shaping ____cacheline_aligned;
	atomic_long_t blocks;
	atomic_t wanted;
	bool dying;
	struct irq_work kick;
	struct delayed_work work;
};

/* What a walk's caller means to do with the key.  It decides only what is prefetched. */
enum skl_intent {
	SKL_TO_READ,
	SKL_TO_ADD,
	SKL_TO_TAKE,
};

/* wide.c */
int skl_wide_create(struct skl_map *map);
void skl_wide_destroy(struct skl_map *map);
struct skl_node *skl_wide_further(struct skl_map *map, struct skl_block *leaf, unsigned int rank,
				  u64 key);
void skl_wide_sync(struct skl_map *map, struct skl_block *leaf, struct skl_node *node, gfp_t gfp);
bool skl_wide_settle(struct skl_wide *wide);
const char *skl_wide_check_node(struct skl_map *map, struct skl_node *node);

/* The flags for a block that an insert with @gfp needs.  It is in a read-side section. */
static inline gfp_t skl_wide_gfp(gfp_t gfp)
{
	return (gfp & ~(__GFP_DIRECT_RECLAIM | __GFP_NOFAIL)) | __GFP_NOWARN;
}

static inline unsigned long skl_wide_bytes(struct skl_wide *wide)
{
	return atomic_long_read(&wide->blocks) * SKL_BLOCK_SIZE;
}

static inline void skl_block_prefetchw(struct skl_block *block)
{
	unsigned int offset;

	for (offset = 0; offset < SKL_BLOCK_SIZE; offset += L1_CACHE_BYTES)
		prefetchw((void *)block + offset);
}

static inline u64 skl_block_last(const struct skl_block *block)
{
	return READ_ONCE(block->keys[SKL_SLOTS]);
}

static inline bool skl_block_covers(const struct skl_block *block, u64 key)
{
	return block->low <= key && key <= skl_block_last(block);
}

static __always_inline void *skl_block_slot(const struct skl_block *block, unsigned int i)
{
	/* P7: pairs with skl_block_set().  Rules out a target seen before its contents. */
	return smp_load_acquire(&block->slots[i]);
}

static __always_inline unsigned int skl_key_le(const struct skl_block *block, unsigned int i,
					       u64 key)
{
	return READ_ONCE(block->keys[i]) <= key;
}

/* How many slots have a key of at most @key, free ones perhaps included.  No branch. */
static __always_inline unsigned int skl_block_rank(const struct skl_block *b, u64 key)
{
	unsigned int i;

	i = 4 * (skl_key_le(b, 3, key) + skl_key_le(b, 7, key) + skl_key_le(b, 11, key));
	i += skl_key_le(b, i, key) + skl_key_le(b, i + 1, key) + skl_key_le(b, i + 2, key);
	return min_t(unsigned int, i, SKL_SLOTS);
}

static __always_inline struct skl_block *skl_wide_root(struct skl_wide *wide)
{
	/* P7: pairs with skl_tree_set_root().  Rules out a root seen before its contents. */
	return smp_load_acquire(&wide->root);
}

/* The block on @level, at or under @block, that seems to cover @key. */
static __always_inline struct skl_block *skl_block_below(struct skl_block *block, u64 key,
							 unsigned int level)
{
	struct skl_block *child;
	unsigned int above, rank;

	for (above = block->level - level; above; above--) {
		rank = skl_block_rank(block, key);
		child = likely(rank) ? skl_block_slot(block, rank - 1) : NULL;
		/* Torn, or the key is U64_MAX.  The first slot is never free. */
		while (unlikely(!child))
			child = skl_block_slot(block, rank ? --rank : 0);
		block = child;
		prefetch(&block->slots[0]);
		prefetch(&block->slots[SKL_SLOTS - 1]);
	}
	return block;
}

static __always_inline struct skl_block *skl_wide_leaf(struct skl_wide *wide, u64 key)
{
	return skl_block_below(skl_wide_root(wide), key, 0);
}

static __always_inline bool skl_wide_usable(const struct skl_node *node, u64 key, unsigned int v)
{
	return node && skl_get_key(node) < key && !skl_is_marked(node, 0, v);
}

/* A node before @key that was just seen unmarked, or the head.  @rank is @key's in @leaf. */
static __always_inline struct skl_node *skl_wide_before(struct skl_map *map, struct skl_block *leaf,
							unsigned int rank, u64 key,
							enum skl_intent intent, unsigned int v)
{
	bool present = rank && READ_ONCE(leaf->keys[rank - 1]) == key;
	struct skl_node *node;

	rank -= present;
	node = likely(rank) ? skl_block_slot(leaf, rank - 1) : NULL;
	/* The leaf tells whether the call will write.  If so, do not share the lines first. */
	if (intent == (present ? SKL_TO_TAKE : SKL_TO_ADD)) {
		if (present)
			prefetchw(READ_ONCE(leaf->slots[rank]));
		prefetchw(node);
		skl_block_prefetchw(leaf);
	}
	/* The walk will want the successor next. */
	if (likely(rank < SKL_SLOTS))
		prefetch(READ_ONCE(leaf->slots[rank]));
	if (likely(skl_wide_usable(node, key, v)))
		return node;
	return skl_wide_further(map, leaf, rank, key);
}

/* The unmarked node with @key if @leaf has it, or else as skl_wide_before(). */
static __always_inline struct skl_node *skl_wide_match(struct skl_map *map, struct skl_block *leaf,
						       u64 key, enum skl_intent intent, bool *found,
						       unsigned int v)
{
	unsigned int rank = skl_block_rank(leaf, key);

	/* Branch on the leaf's key, so that the CPU need not wait for the node to go on. */
	if (rank && READ_ONCE(leaf->keys[rank - 1]) == key) {
		struct skl_node *node = skl_block_slot(leaf, rank - 1);

		*found = node && skl_get_key(node) == key && !skl_is_marked(node, 0, v);
		if (likely(*found))
			return node;
	}
	*found = false;
	return skl_wide_before(map, leaf, rank, key, intent, v);
}

#endif /* _SKL_WIDE_H */
