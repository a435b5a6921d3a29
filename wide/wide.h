/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * index=wide: a B+tree of hints over the base list.
 *
 * It stands in for the towers, and decides no result.  Its contract is:
 *
 * - skl_wide_start() returns the head, or a node that it saw unmarked and whose
 *   key is below the one sought; or equal, if it sets *@found.  A walk may
 *   begin at any such node, so no hint has to be right.
 * - skl_wide_sync() hears of each node that is linked or marked, with the @place
 *   from that start, which is good in the same read-side section.  A caller
 *   first asks skl_stays_small(), and if so has nothing to tell.
 * - It keeps a reference on each node that it can lead to, and never waits.
 */
#ifndef _SKL_WIDE_H
#define _SKL_WIDE_H

#include "small.h"
#include "tree.h"

/* Inserts in one direction need a leaf for five keys at worst, and a parent for five leaves. */
#define SKL_NODES_PER_SPARE	4

/* wide.c */
int skl_wide_create(struct skl_map *map);
void skl_wide_clear(struct skl_wide *wide);
void skl_wide_destroy(struct skl_map *map);
const char *skl_wide_check_node(struct skl_map *map, struct skl_node *node);

/* start.c */
struct skl_node *skl_wide_further(struct skl_map *map, struct skl_block *leaf, unsigned int rank,
				  struct skl_pair key);
struct skl_node *skl_wide_nearest(struct skl_map *map, struct skl_block *leaf, unsigned int rank,
				  struct skl_pair key);
void skl_finger_point(struct skl_map *map, struct skl_node *node);
void skl_fingers_clear(struct skl_wide *wide);

/* leaf.c */
void skl_wide_sync(struct skl_map *map, struct skl_block *leaf, struct skl_node *node, gfp_t gfp);
bool skl_block_repair(struct skl_wide *wide, struct skl_block *block, gfp_t gfp, unsigned int v);

/* repair.c */
void skl_wide_charge(struct skl_wide *wide);
void skl_wide_work(struct skl_job *job);
bool skl_wide_flush(struct skl_wide *wide);

/* The flags for the index in an insert with @gfp.  The insert succeeds without that memory. */
static inline gfp_t skl_wide_gfp(gfp_t gfp)
{
	return gfp & SKL_GFP_NOLOCK ? 0 : skl_gfp_nowait(gfp);
}

static inline unsigned long skl_wide_bytes(struct skl_wide *wide)
{
	unsigned long blocks, changes;

	skl_shards_count(wide, &blocks, &changes);
	return blocks * skl_block_size(wide->map->variant) + READ_ONCE(wide->directory_bytes);
}

/* Was the list just seen to have no key below @key? */
static __always_inline bool skl_none_below(struct skl_map *map, struct skl_pair key, unsigned int v)
{
	bool marked;
	struct skl_node *first = skl_find_next(map->head, 0, &marked, v);

	return !first || skl_key_le(key, skl_key_at(first, v));
}

static __always_inline bool skl_wide_usable(const struct skl_node *node, struct skl_pair key,
					    unsigned int v)
{
	return node && skl_key_lt(skl_key_at(node, v), key) && !skl_is_marked(node, 0, v);
}

/* A node before @key that was just seen unmarked, or the head.  @rank is @key's in @leaf. */
static __always_inline struct skl_node *skl_wide_before(struct skl_map *map, struct skl_block *leaf,
							size_t rank, struct skl_pair key,
							enum skl_intent intent, unsigned int v)
{
	bool stale = intent == SKL_TO_ADD && READ_ONCE(leaf->misses);
	bool present = skl_block_has(leaf, rank, key, v);
	struct skl_node *node, *next;

	rank -= present;
	if (unlikely(stale))
		return skl_wide_nearest(map, leaf, rank, key);
	node = likely(rank) ? skl_block_slot(leaf, rank - 1) : NULL;
	next = likely(rank < SKL_SLOTS) ? READ_ONCE(leaf->slots[rank]) : NULL;
	/* The leaf tells whether the call will write.  If so, do not share the lines first. */
	if (intent == (present ? SKL_TO_TAKE : SKL_TO_ADD) ||
	    ((v & SKL_RANGES) && intent == SKL_TO_TAKE && next)) {
		if (intent == SKL_TO_TAKE)
			prefetchw(next);
		prefetchw(node);
		if (!atomic_read(&leaf->lock))
			skl_block_prefetchw(leaf, rank, READ_ONCE(leaf->count) - present, v);
	}
	/* The walk will want the successor next. */
	prefetch(next);
	/* The hints of a leaf that ends before @key may be any distance from it. */
	if (likely(skl_wide_usable(node, key, v) &&
		   skl_key_le(key, skl_block_key(leaf, SKL_SLOTS, v))))
		return node;
	return skl_wide_further(map, leaf, rank, key);
}

/* As skl_wide_before(), or, if @found is given, the unmarked node with @key if its leaf has it. */
static __always_inline struct skl_node *skl_wide_start(struct skl_map *map, struct skl_pair key,
						       enum skl_intent intent, void **place,
						       bool *found, unsigned int v)
{
	struct skl_block *leaf;
	size_t rank;
	bool equal;

	/* A stale root may mean that a stalled writer keeps hints from beginning: use a finger. */
	if (skl_is_small(map) &&
	    !(intent == SKL_TO_ADD && READ_ONCE(skl_wide_root(map->wide)->misses))) {
		*place = NULL;
		/* The head is the likeliest link to change, so do not share its line first. */
		if (intent != SKL_TO_READ)
			prefetchw(map->head);
		return map->head;
	}
	leaf = skl_wide_leaf(map->wide, key, v);
	rank = skl_block_rank(leaf, key, v);
	equal = found && skl_block_has(leaf, rank, key, v);
	*place = leaf;
	/*
	 * Branch on the leaf's key, so that the CPU need not wait for the node to go on.
	 * A range may be the next one.  No dead range that it overlaps is still linked.
	 */
	if (v & SKL_RANGES ? found && rank - equal < SKL_SLOTS : equal) {
		struct skl_node *node = skl_block_slot(leaf, rank - equal);

		if (likely(node && !skl_compare(map, node, skl_key_of(&key, v), v) &&
			   !skl_is_marked(node, 0, v))) {
			*found = true;
			return node;
		}
	}
	return skl_wide_before(map, leaf, rank, key, intent, v);
}

#endif /* _SKL_WIDE_H */
