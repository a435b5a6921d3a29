// SPDX-License-Identifier: GPL-2.0-only
/*
 * The walks, as functions.  skl_specialise() compiles a body of skl_walk.h for every
 * variant and picks one copy per call, so a hop tests no option and makes no indirect call.
 */
#include <linux/minmax.h>

#include "skl_trace.h"
#include "skl_walk.h"
#include "wide/ahead.h"

/* Returns the node with the key, or NULL. */
typedef struct skl_node *(*skl_walk_fn)(struct skl_map *map, struct skl_walk w, unsigned int v);

static __always_inline struct skl_node *skl_by_node(struct skl_map *map, skl_walk_fn fn,
						    struct skl_walk w, unsigned int known)
{
	if (unlikely(map->variant & SKL_CELL))
		return fn(map, w, known | SKL_CELL);
	return fn(map, w, known);
}

static __always_inline struct skl_node *skl_by_order(struct skl_map *map, skl_walk_fn fn,
						     struct skl_walk w, unsigned int known)
{
	if (unlikely(map->variant & SKL_UNORDERED))
		return skl_by_node(map, fn, w, known | SKL_UNORDERED);
	return skl_by_node(map, fn, w, known);
}

/* Ranges and pairs get one copy each, which tests the rare options in @rest as it goes. */
static __always_inline struct skl_node *skl_by_words(struct skl_map *map, skl_walk_fn fn,
						     struct skl_walk w, unsigned int known,
						     unsigned int rest)
{
	known |= map->variant & rest;
	if (map->variant & SKL_RANGES)
		return fn(map, w, known | SKL_RANGES);
	return fn(map, w, known | SKL_PAIRS);
}

static __always_inline struct skl_node *skl_in_towers(struct skl_map *map, skl_walk_fn fn,
						      struct skl_walk w, unsigned int known)
{
	if (map->variant & SKL_TWO_WORDS)
		return skl_by_words(map, fn, w, known, SKL_CELL | SKL_UNORDERED);
	if (map->variant & SKL_CMP)
		return skl_by_order(map, fn, w, known | SKL_CMP);
	return skl_by_order(map, fn, w, known);
}

/* With an index there is no comparator, and no upper level to put in order. */
static __always_inline struct skl_node *skl_in_index(struct skl_map *map, skl_walk_fn fn,
						     struct skl_walk w, unsigned int known)
{
	if (map->variant & SKL_TWO_WORDS)
		return skl_by_words(map, fn, w, known | SKL_WIDE, SKL_CELL);
	return fn(map, w, known | SKL_WIDE | (map->variant & SKL_CELL));
}

static __always_inline struct skl_node *skl_specialise(struct skl_map *map, skl_walk_fn fn,
						       struct skl_walk w, unsigned int known)
{
	if (map->variant & SKL_WIDE)
		return skl_in_index(map, fn, w, known);
	return skl_in_towers(map, fn, w, known);
}

noinline void skl_note_restart(struct skl_map *map)
{
	this_cpu_inc(skl_counters(map)->restarts);
	trace_skl_restart(map);
}

/* Unlinks the marked run in a gap with one CAS. */
noinline bool skl_unlink_run(struct skl_map *map, unsigned int level, struct skl_node *pred,
			     struct skl_node *first, struct skl_node *succ)
{
	unsigned int v = map->variant;
	struct skl_node *next;
	bool marked;

	if (!skl_change_next(map, pred, level, first, succ, v))
		return false;
	for (; first != succ; first = next) {
		next = skl_find_next(first, level, &marked, v);
		skl_node_put(map, first, 1);
	}
	return true;
}

/* Each of these two has a function of its own, because the first has few registers to save. */
static noinline bool skl_traverse_fastest(struct skl_map *map, u64 key, unsigned int height,
					  struct skl_path *path)
{
	struct skl_walk w = { .key = key, .height = height, .path = path };

	return __skl_traverse(map, w, SKL_FASTEST);
}

static noinline bool skl_traverse_any(struct skl_map *map, u64 key, unsigned int height,
				      struct skl_path *path)
{
	struct skl_walk w = { .key = key, .height = height, .path = path };

	if (map->variant & SKL_LAZY)
		return skl_specialise(map, __skl_traverse, w, SKL_LAZY);
	return skl_specialise(map, __skl_traverse, w, 0);
}

/**
 * skl_traverse() - Find a key's place on each level, unlinking marked nodes there.
 * @map: The map.
 * @key: The key.
 * @height: Walk at least this many levels, so that nothing depends on &skl_map.top.
 *	0 from a caller that means to delete the key.
 * @path: Filled in.  With an index, a key that is found gets a predecessor
 *	only if @height is 0.  The list then has no other node with that key to unlink.
 *
 * Return: Whether @path->succs[0] has the key.  At one instant of the call that
 * node was unmarked and the key was in its keyset.
 */
bool skl_traverse(struct skl_map *map, u64 key, unsigned int height, struct skl_path *path)
{
	skl_assert_reading();
	if (map->variant == SKL_FASTEST)
		return skl_traverse_fastest(map, key, height, path);
	return skl_traverse_any(map, key, height, path);
}

/* These are three functions for the same reason. */
static noinline struct skl_node *skl_find_fastest(struct skl_map *map, u64 key)
{
	return __skl_find(map, (struct skl_walk){ .key = key }, SKL_FASTEST);
}

static noinline struct skl_node *skl_find_in_towers(struct skl_map *map, u64 key)
{
	return skl_in_towers(map, __skl_find, (struct skl_walk){ .key = key }, 0);
}

static noinline struct skl_node *skl_find_indexed(struct skl_map *map, u64 key)
{
	return skl_in_index(map, __skl_find, (struct skl_walk){ .key = key }, 0);
}

/**
 * skl_find() - Find a key's node, writing nothing.
 * @map: The map.
 * @key: The key.
 *
 * Return: A node that was unmarked at one instant of the call, or NULL if at
 * one instant there was none.
 */
struct skl_node *skl_find(struct skl_map *map, u64 key)
{
	skl_assert_reading();
	if (map->variant == SKL_FASTEST)
		return skl_find_fastest(map, key);
	if (map->variant & SKL_WIDE)
		return skl_find_indexed(map, key);
	return skl_find_in_towers(map, key);
}

/**
 * struct skl_search_state - One of several searches that take turns.
 * @pred: As in &struct skl_cursor.
 * @back: Likewise.
 * @curr: The node to look at next, which has been prefetched, or NULL.
 * @level: The level that it is on.
 * @index: Which of the batch's keys it is for.
 */
struct skl_search_state {
	struct skl_node *pred, *back, *curr;
	unsigned int level, index;
};

/* Takes skl_find_below() one node further.  False when it is done, with @s->curr the result. */
static __always_inline bool skl_search_step(struct skl_map *map, u64 key,
					    struct skl_search_state *s, unsigned int v)
{
	struct skl_cursor c = { .gap.pred = s->pred, .back = s->back };
	struct skl_node *curr = s->curr, *next;
	bool marked;

	next = curr ? skl_find_next(curr, s->level, &marked, v) : NULL;
	if (!curr || (likely(!marked) && !skl_advance(map, key, SKL_BEFORE, curr, next, &c, v))) {
		if (c.found)
			return false;
		s->curr = NULL;
		if (!s->level)
			return false;
		skl_descend(map, --s->level, &c, v);
		next = c.gap.first;
	}
	s->pred = c.gap.pred;
	s->back = c.back;
	s->curr = next;
	if (next) {
		prefetch(&next->key);
		prefetch(skl_link(next, s->level, v));
	}
	return true;
}

/* Each search fetches its next node while the others take their turns. */
static __always_inline struct skl_node *__skl_find_in_turns(struct skl_map *map, struct skl_walk w,
							    unsigned int v)
{
	struct skl_search_state searches[SKL_BATCH] __uninitialized, *s;
	unsigned int top = atomic_read(&map->top), left = w.batch->count, i;

	for (i = 0; i < left; i++)
		searches[i] = (struct skl_search_state){ map->head, map->head, NULL, top, i };
	while (left) {
		for (s = searches; s < searches + left; s++) {
			if (skl_search_step(map, w.batch->keys[s->index], s, v | SKL_NO_PREFETCH))
				continue;
			w.batch->nodes[s->index] = s->curr ?: map->head;
			*s = searches[--left];
		}
	}
	return NULL;
}

static noinline void skl_find_in_turns(struct skl_map *map, struct skl_batch *batch)
{
	skl_in_towers(map, __skl_find_in_turns, (struct skl_walk){ .batch = batch }, 0);
}

/* The hinted node if, at one instant, it was the last in the map with a key of at most @key. */
static __always_inline struct skl_node *skl_hinted_floor(struct skl_map *map, struct skl_hint *hint,
							 u64 key, unsigned int v)
{
	struct skl_node *next, *node = skl_hint_node(hint, &next, v);

	if (!node || skl_compare(map, node, key, v) > 0)
		return NULL;
	return !next || skl_compare(map, next, key, v) > 0 ? node : NULL;
}

/* Hits and misses take the same steps, so no branch on a result is mispredicted. */
static __always_inline struct skl_node *__skl_find_guessed(struct skl_map *map, struct skl_walk w,
							   unsigned int v)
{
	struct skl_node **nodes = w.batch->nodes, *head = map->head;
	struct skl_hint *hints[SKL_BATCH] __uninitialized;
	unsigned int i;

	skl_wide_guess(map->wide, w.batch->keys, hints, w.batch->count, v);
	for (i = 0; i < w.batch->count; i++) {
		u64 key = w.batch->keys[i];
		struct skl_node *node = skl_hinted_floor(map, hints[i], key, v);

		if (likely(node))
			nodes[i] = skl_compare(map, node, key, v) < 0 ? head : node;
		else
			nodes[i] = skl_find_indexed(map, key) ?: head;
	}
	return NULL;
}

/**
 * skl_find_many() - Do skl_find() for several keys, so that their cache misses overlap.
 * @map: The map.
 * @batch: The keys, and room for the results.
 */
void skl_find_many(struct skl_map *map, struct skl_batch *batch)
{
	unsigned int i;

	skl_assert_reading();
	if (map->variant == SKL_FASTEST) {
		__skl_find_guessed(map, (struct skl_walk){ .batch = batch }, SKL_FASTEST);
	} else if (map->variant & SKL_WIDE) {
		skl_in_index(map, __skl_find_guessed, (struct skl_walk){ .batch = batch }, 0);
	} else if (atomic_read(&map->top) > SKL_SMALL_LEVELS) {
		skl_find_in_turns(map, batch);
	} else {
		for (i = 0; i < batch->count; i++)
			batch->nodes[i] = skl_find_in_towers(map, batch->keys[i]) ?: map->head;
	}
}

static __always_inline struct skl_node *__skl_locate(struct skl_map *map, struct skl_walk w,
						     unsigned int v)
{
	struct skl_cursor c = { .gap.pred = map->head, .back = map->head };
	static const struct skl_pair highest = { U64_MAX, U64_MAX };
	unsigned int level = 1;
	void *place;

	if (w.side == SKL_END)
		w.key = skl_key_of(&highest, v);
	if (w.side != SKL_START)
		level = skl_begin(map, w.key, SKL_TO_READ, false, &c, &place, v);
	do {
		skl_descend(map, --level, &c, v);
		skl_walk_level(map, w.key, w.side, level, &c, v);
	} while (level);
	*w.gap = c.gap;
	return c.found ? c.gap.succ : NULL;
}

/**
 * skl_locate() - Find a gap in the base list, writing nothing.
 * @map: The map.
 * @key: The key that the gap is beside.
 * @side: Which gap.
 * @gap: Filled in.
 */
void skl_locate(struct skl_map *map, u64 key, enum skl_side side, struct skl_gap *gap)
{
	struct skl_walk w = { .key = key, .side = side, .gap = gap };

	skl_assert_reading();
	skl_specialise(map, __skl_locate, w, 0);
}

/**
 * skl_skip() - Find a node near the start of the map.
 * @map: The map.
 * @skip: About how many entries to pass over.
 *
 * Every third level has about an eighth of the nodes, so each octal digit of @skip
 * is the number of steps on one of those levels.
 *
 * Return: A node that was unmarked at one instant of the call, or perhaps NULL.
 */
struct skl_node *skl_skip(struct skl_map *map, unsigned int skip)
{
	struct skl_cursor c = { .gap.pred = map->head, .back = map->head };
	unsigned int v = map->variant | SKL_NO_PREFETCH, steps;
	struct skl_node *curr, *next;
	bool marked;
	int level;

	skl_assert_reading();
	if (v & SKL_WIDE)
		return skl_wide_skip(map, skip);
	for (level = (min(fls(skip | 1), atomic_read(&map->top)) - 1) / 3 * 3; level >= 0;
	     level -= 3) {
		steps = (skip >> level) + !level;
		skip %= BIT(level);
		skl_descend(map, level, &c, v);
		for (curr = c.gap.first; curr && steps; curr = next) {
			next = skl_find_next(curr, level, &marked, v);
			steps -= !marked && skl_advance(map, 0, SKL_END, curr, next, &c, v);
		}
	}
	return c.gap.pred == map->head ? NULL : c.gap.pred;
}
