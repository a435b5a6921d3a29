/* SPDX-License-Identifier: GPL-2.0-only */
/* The walks.  All of them run under rcu_read_lock(). */
#ifndef _SKL_TRAVERSE_H
#define _SKL_TRAVERSE_H

#include <linux/rcupdate.h>

#include "skl_node.h"

#define skl_assert_reading() \
	RCU_LOCKDEP_WARN(!rcu_read_lock_held(), "skl walk outside rcu_read_lock()")

/**
 * struct skl_path - Where a key belongs on each level: the paper's ps and cs.
 * @levels: How many levels are filled in.
 * @place: From skl_wide_start(), or NULL.
 * @preds: The last node with a smaller key.
 * @succs: The node after it, which was seen unmarked, or NULL.
 */
struct skl_path {
	unsigned int levels;
	void *place;
	struct skl_node *preds[SKL_MAX_HEIGHT];
	struct skl_node *succs[SKL_MAX_HEIGHT];
};

/* A gap between keys. */
enum skl_side {
	SKL_BEFORE,	/* just before the key, or the range that covers it */
	SKL_AFTER,	/* just after that */
	SKL_START,	/* before all keys; the key is not used */
	SKL_END,	/* after all keys; the key is not used */
};

/**
 * struct skl_gap - What a walk saw around a gap on one level.
 * @pred: The last unmarked node before the gap, or the head.
 * @first: The node that @pred pointed to.  From here to @succ all are marked.
 * @succ: The first unmarked node after the gap, or NULL.
 */
struct skl_gap {
	struct skl_node *pred;
	struct skl_node *first;
	struct skl_node *succ;
};

/**
 * struct skl_batch - Keys to find together.
 * @keys: The keys.
 * @count: How many there are, at most %SKL_BATCH.
 * @nodes: For each, its node as from skl_find(), or the head, whose value reads as absent.
 */
struct skl_batch {
	const u64 *keys;
	unsigned int count;
	struct skl_node *nodes[SKL_BATCH];
};

bool skl_traverse(struct skl_map *map, u64 key, unsigned int height, struct skl_path *path);
struct skl_node *skl_find(struct skl_map *map, u64 key);
void skl_find_many(struct skl_map *map, struct skl_batch *batch);
void skl_locate(struct skl_map *map, u64 key, enum skl_side side, struct skl_gap *gap);
struct skl_node *skl_skip(struct skl_map *map, unsigned int skip);
bool skl_unlink_run(struct skl_map *map, unsigned int level, struct skl_node *pred,
		    struct skl_node *first, struct skl_node *succ);
void skl_note_restart(struct skl_map *map);

/*
 * Guesses that the levels which the walk left out are empty, as the paper's arrays
 * begin.  If one is not, the CAS on the head fails and its caller walks again.
 */
static inline void skl_path_extend(struct skl_map *map, struct skl_path *path, unsigned int height)
{
	for (; unlikely(path->levels < height); path->levels++) {
		path->preds[path->levels] = map->head;
		path->succs[path->levels] = NULL;
	}
}

/* Asks for all the cache lines that a change will write, so that their misses overlap. */
static inline void skl_prefetch_path(const struct skl_path *path, unsigned int height,
				     unsigned int v)
{
	unsigned int level;

	for (level = 0; level < min(height, path->levels); level++)
		prefetchw(skl_link(path->preds[level], level, v));
}

static inline void skl_raise_top(struct skl_map *map, int height)
{
	int top = atomic_read(&map->top);

	while (top < height && !atomic_try_cmpxchg_relaxed(&map->top, &top, height))
		;
}

/* One level per CAS, so that a caller who stalls here is wrong by one level at most. */
static inline void skl_lower_top(struct skl_map *map)
{
	int top = atomic_read(&map->top);

	while (top > 1 && skl_points_to(map->head, top - 1, NULL, map->variant) &&
	       atomic_try_cmpxchg_relaxed(&map->top, &top, top - 1))
		top--;
}

#endif /* _SKL_TRAVERSE_H */
