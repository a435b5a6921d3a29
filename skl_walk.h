/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The paper's eager and lazy traversals, and the search that only reads.  Each is
 * written once, as an inline body whose last argument is the variant.
 */
#ifndef _SKL_WALK_H
#define _SKL_WALK_H

#include "skl_traverse.h"
#include "wide/wide.h"

/* With this many levels or fewer a map fits in the cache, and prefetching slows a search. */
#define SKL_SMALL_LEVELS	SKL_THRESHOLD(14, 1)

/* The arguments of a walk.  Each kind uses some of them. */
struct skl_walk {
	u64 key;
	enum skl_side side;
	unsigned int height;
	struct skl_path *path;
	struct skl_gap *gap;
	struct skl_batch *batch;
};

/**
 * struct skl_cursor - A walk in progress.  It lives in registers.
 * @gap: Where the walk is on the current level.
 * @back: The predecessor before @gap.pred, for rules 5 and 6.
 * @found: Whether @gap.succ has the key.
 */
struct skl_cursor {
	struct skl_gap gap;
	struct skl_node *back;
	bool found;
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
		int order = skl_compare(map, curr, key, v);

		if (side == SKL_AFTER ? order > 0 : order >= 0) {
			c->found = !order;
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
		skl_prefetch_below(curr, level, 1, v);
		skl_prefetch_below(curr, level, 2, v);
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
static __always_inline struct skl_node *__skl_traverse(struct skl_map *map, struct skl_walk w,
						       unsigned int v)
{
	struct skl_cursor c = {};
	unsigned int level;

restart:
	if (w.height)
		level = skl_begin(map, w.key, SKL_TO_ADD, true, &c, &w.path->place, v);
	else
		level = skl_begin(map, w.key, SKL_TO_TAKE, false, &c, &w.path->place, v);
	/* Nothing will be linked, so leave the predecessor's cache line alone. */
	if (c.found) {
		w.path->succs[0] = c.gap.pred;
		return c.gap.pred;
	}
	if (!(v & SKL_WIDE))
		level = max(level, w.height);
	w.path->levels = level;
	do {
		skl_descend(map, --level, &c, v);
		if (!(v & SKL_LAZY ? skl_lazy_level(map, w.key, level, &c, v) :
				     skl_eager_level(map, w.key, level, &c, v))) {
			skl_note_restart(map);
			goto restart;
		}
		w.path->preds[level] = c.gap.pred;
		w.path->succs[level] = c.gap.succ;
	} while (level);
	return c.found ? c.gap.succ : NULL;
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

static __always_inline struct skl_node *__skl_find(struct skl_map *map, struct skl_walk w,
						   unsigned int v)
{
	struct skl_cursor c = {};
	unsigned int level;
	void *place;

	level = skl_begin(map, w.key, SKL_TO_READ, true, &c, &place, v);
	if (c.found)
		return c.gap.pred;
	if (!(v & SKL_WIDE) && level <= SKL_SMALL_LEVELS)
		return skl_find_below(map, w.key, level, &c, v | SKL_NO_PREFETCH);
	return skl_find_below(map, w.key, level, &c, v);
}

/* skl_traverse(), inline in a call that is compiled whole. */
static __always_inline bool skl_traverse_as(struct skl_map *map, u64 key, unsigned int height,
					    struct skl_path *path, unsigned int v)
{
	struct skl_walk w = { .key = key, .height = height, .path = path };

	return v & SKL_WHOLE ? !!__skl_traverse(map, w, v) : skl_traverse(map, key, height, path);
}

/* The same for skl_find(). */
static __always_inline struct skl_node *skl_find_as(struct skl_map *map, u64 key, unsigned int v)
{
	struct skl_walk w = { .key = key };

	return v & SKL_WHOLE ? __skl_find(map, w, v) : skl_find(map, key);
}

#endif /* _SKL_WALK_H */
