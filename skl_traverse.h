/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The paper's eager and lazy traversals, and the search that only reads.  Each is
 * written once, as an inline body for skl_specialise(), and runs under rcu_read_lock().
 */
#ifndef _SKL_TRAVERSE_H
#define _SKL_TRAVERSE_H

#include <linux/rcupdate.h>

#include "wide/wide.h"

/* With this many levels or fewer a map fits in the cache, and prefetching slows a search. */
#define SKL_SMALL_LEVELS	SKL_THRESHOLD(14, 1)

#define skl_assert_reading() \
	RCU_LOCKDEP_WARN(!rcu_read_lock_held(), "skl walk outside rcu_read_lock()")

/* Where a key belongs on each level: the paper's ps and cs. */
struct skl_path {
	unsigned int levels;			/* how many are filled in */
	void *place;				/* from skl_wide_start(), or NULL */
	struct skl_node *preds[SKL_MAX_HEIGHT];	/* the last node with a smaller key */
	struct skl_node *succs[SKL_MAX_HEIGHT];	/* the next, seen unmarked; or NULL */
};

/* A gap between keys. */
enum skl_side {
	SKL_BEFORE,	/* just before the key, or the range that covers it */
	SKL_AFTER,	/* just after that */
	SKL_START,	/* before all keys; the key is not used */
	SKL_END,	/* after all keys; the key is not used */
};

/* What a walk saw around a gap on one level. */
struct skl_gap {
	struct skl_node *pred;	/* the last unmarked node before the gap, or the head */
	struct skl_node *first;	/* what @pred pointed to; from here to @succ all are marked */
	struct skl_node *succ;	/* the first unmarked node after the gap, or NULL */
};

bool skl_traverse(struct skl_map *map, u64 key, enum skl_intent intent, unsigned int height,
		  struct skl_path *path);
struct skl_node *skl_find(struct skl_map *map, u64 key);
void skl_locate(struct skl_map *map, u64 key, enum skl_side side, struct skl_gap *gap);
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

/* A walk in progress.  It lives in registers. */
struct skl_cursor {
	struct skl_gap gap;	/* where the walk is on the current level */
	struct skl_node *back;	/* the predecessor before @gap.pred, for rules 5 and 6 */
	bool found;		/* @gap.succ has the key */
	bool cached;		/* the map fits in the cache, so prefetching only costs time */
};

/*
 * Puts the cursor at a node before @key, and returns how many levels are left to
 * walk.  If @may_match, an index may put it at the key's own node and set @c->found.
 */
static __always_inline unsigned int skl_begin(struct skl_map *map, u64 key, enum skl_intent intent,
					      bool may_match, struct skl_cursor *c, void **place,
					      unsigned int v)
{
	c->found = false;
	if (v & SKL_WIDE) {
		c->gap.pred = skl_wide_start(map, skl_key_copy(key, v), intent, place,
					     may_match ? &c->found : NULL, v);
		return 1;
	}
	*place = NULL;
	c->back = map->head;
	c->gap.pred = map->head;
	return atomic_read(&map->top);
}

/*
 * Steps down onto @level.  A node that is not on it yet, or no longer, may point
 * to freed memory, and every CAS on a marked one fails for as long as its deleter
 * stalls.  When links go up and marks go down, a node just seen unmarked on the
 * level above is neither.  Otherwise, test it and fall back, at worst to the head.
 */
static __always_inline void skl_descend(struct skl_map *map, unsigned int level,
					struct skl_cursor *c, unsigned int v)
{
	bool marked;

	while (v & SKL_UNORDERED) {
		bool linked = !level || skl_is_built(c->gap.pred);		/* rule 5 */

		if (linked && !skl_is_marked(c->gap.pred, level, v))		/* rule 6 */
			break;
		c->gap.pred = c->back;
		c->back = map->head;
	}
	c->gap.first = skl_find_next(c->gap.pred, level, &marked, v);
	/* The level above has asked for the step before. */
	if (!c->cached)
		skl_prefetch_below(c->gap.pred, level, 2, v);
}

/* Moves the cursor over @curr, which is unmarked, unless that is past the gap. */
static __always_inline bool skl_advance(struct skl_map *map, u64 key, enum skl_side side,
					struct skl_node *curr, struct skl_node *next,
					struct skl_cursor *c, unsigned int v)
{
	if (side == SKL_START)
		return false;
	if (side != SKL_END) {
		int sign = skl_compare(map, curr, key, v);

		if (side == SKL_AFTER ? sign > 0 : sign >= 0) {
			c->found = !sign;
			return false;
		}
	}
	c->back = c->gap.pred;
	c->gap.pred = curr;
	c->gap.first = next;
	return true;
}

/* The paper's lazy_i up to its CAS: walks one level, over marked nodes. */
static __always_inline void skl_walk_level(struct skl_map *map, u64 key, enum skl_side side,
					   unsigned int level, struct skl_cursor *c,
					   unsigned int v)
{
	struct skl_node *curr, *next;
	bool marked;

	c->found = false;
	for (curr = c->gap.first; curr; curr = next) {
		next = skl_find_next(curr, level, &marked, v);
		if (!c->cached) {
			skl_prefetch_below(curr, level, 1, v);
			skl_prefetch_below(curr, level, 2, v);
		}
		if (likely(!marked) && !skl_advance(map, key, side, curr, next, c, v))
			break;
	}
	c->gap.succ = curr;
}

/* lazy_i.  False means that the traversal must restart. */
static __always_inline bool skl_lazy_level(struct skl_map *map, u64 key, unsigned int level,
					   struct skl_cursor *c, unsigned int v)
{
	skl_walk_level(map, key, SKL_BEFORE, level, c, v);
	if (likely(c->gap.first == c->gap.succ))
		return true;
	if (!skl_unlink_run(map, level, c->gap.pred, c->gap.first, c->gap.succ))
		return false;
	return !c->gap.succ || !skl_is_marked(c->gap.succ, level, v);
}

/* eager_i.  False means that the traversal must restart. */
static __always_inline bool skl_eager_level(struct skl_map *map, u64 key, unsigned int level,
					    struct skl_cursor *c, unsigned int v)
{
	struct skl_node *curr, *next;
	bool marked;

	c->found = false;
	for (curr = c->gap.first; curr; curr = next) {
		next = skl_find_next(curr, level, &marked, v);
		skl_prefetch_below(curr, level, 1, v);
		skl_prefetch_below(curr, level, 2, v);
		if (unlikely(marked)) {
			if (!skl_unlink_run(map, level, c->gap.pred, curr, next))
				return false;
		} else if (!skl_advance(map, key, SKL_BEFORE, curr, next, c, v)) {
			break;
		}
	}
	c->gap.succ = curr;
	return true;
}

/* eager_rec and lazy_rec, which differ only in the function that they call. */
static __always_inline bool __skl_traverse(struct skl_map *map, u64 key, enum skl_intent intent,
					   unsigned int height, struct skl_path *path,
					   unsigned int v)
{
	struct skl_cursor c = {};
	unsigned int level;

restart:
	level = skl_begin(map, key, intent, intent == SKL_TO_ADD, &c, &path->place, v);
	/* Nothing will be linked, so leave the predecessor's cache line alone. */
	if (c.found) {
		path->succs[0] = c.gap.pred;
		return true;
	}
	if (!(v & SKL_WIDE))
		level = max(level, height);
	path->levels = level;
	do {
		skl_descend(map, --level, &c, v);
		if (!(v & SKL_LAZY ? skl_lazy_level(map, key, level, &c, v) :
				     skl_eager_level(map, key, level, &c, v))) {
			skl_note_restart(map);
			goto restart;
		}
		path->preds[level] = c.gap.pred;
		path->succs[level] = c.gap.succ;
	} while (level);
	return c.found;
}

static __always_inline struct skl_node *skl_find_below(struct skl_map *map, u64 key,
						       unsigned int level, struct skl_cursor *c,
						       unsigned int v)
{
	do {
		skl_descend(map, --level, c, v);
		skl_walk_level(map, key, SKL_BEFORE, level, c, v);
		/* The base is marked last, so a match on any level is in the map. */
		if (c->found)
			return c->gap.succ;
	} while (level);
	return NULL;
}

static __always_inline struct skl_node *__skl_find(struct skl_map *map, u64 key, unsigned int v)
{
	struct skl_cursor c = {};
	unsigned int level;
	void *place;

	level = skl_begin(map, key, SKL_TO_READ, true, &c, &place, v);
	if (c.found)
		return c.gap.pred;
	if (!(v & SKL_WIDE) && level <= SKL_SMALL_LEVELS) {
		c.cached = true;
		return skl_find_below(map, key, level, &c, v);
	}
	return skl_find_below(map, key, level, &c, v);
}

/* A call's first walk.  The wide index makes it so short that it is inline in each copy. */
static __always_inline bool skl_traverse_as(struct skl_map *map, u64 key, enum skl_intent intent,
					    unsigned int height, struct skl_path *path,
					    unsigned int v)
{
	if (__builtin_constant_p(v) && (v & SKL_WIDE))
		return __skl_traverse(map, key, intent, height, path, v);
	return skl_traverse(map, key, intent, height, path);
}

static __always_inline struct skl_node *skl_find_as(struct skl_map *map, u64 key, unsigned int v)
{
	/* Pairs would make the searches of all copies save more registers. */
	if (__builtin_constant_p(v) && (v & SKL_WIDE) && !(v & SKL_PAIRS))
		return __skl_find(map, key, v);
	return skl_find(map, key);
}

#endif /* _SKL_TRAVERSE_H */
