// SPDX-License-Identifier: GPL-2.0-only
/* Searching for several keys at once, so that their cache misses overlap. */
#define SKL_DEFINES_CALLS
#include <linux/export.h>
#include <linux/rcupdate.h>

#include "../wide/ahead.h"
#include "map.h"

/*
 * One of several searches that take turns, for the key at @index.  @curr is the node to
 * look at next, which has been prefetched, or NULL.  The others are as in a cursor.
 */
struct skl_search_state {
	struct skl_node *pred, *back, *curr;
	unsigned int level, index;
};

/* Takes skl_find_below() one node further.  False when it is done, with @s->curr the result. */
static __always_inline bool skl_search_step(struct skl_map *map, u64 key,
					    struct skl_search_state *s, unsigned int v)
{
	struct skl_cursor c = { .gap.pred = s->pred, .back = s->back, .cached = true };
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

/* In towers, each search fetches its next node while the others take their turns. */
static __always_inline void skl_find_in_turns(struct skl_map *map, const u64 *keys,
					      struct skl_node **nodes, unsigned int left,
					      unsigned int v)
{
	struct skl_search_state searches[SKL_BATCH] __uninitialized, *s;
	unsigned int top = atomic_read(&map->top), i;

	for (i = 0; i < left; i++)
		searches[i] = (struct skl_search_state){ map->head, map->head, NULL, top, i };
	while (left) {
		for (s = searches; s < searches + left; s++) {
			if (skl_search_step(map, keys[s->index], s, v))
				continue;
			nodes[s->index] = s->curr ?: map->head;
			*s = searches[--left];
		}
	}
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
static __always_inline void skl_find_guessed(struct skl_map *map, const u64 *keys,
					     struct skl_node **nodes, unsigned int n,
					     unsigned int v)
{
	struct skl_node *head = map->head;
	unsigned int i;

	skl_wide_guess(map->wide, keys, (struct skl_hint **)nodes, n, v);
	for (i = 0; i < n; i++) {
		u64 key = keys[i];
		struct skl_node *node = skl_hinted_floor(map, (struct skl_hint *)nodes[i], key, v);

		if (likely(node))
			nodes[i] = skl_compare(map, node, key, v) < 0 ? head : node;
		else
			nodes[i] = skl_find(map, key) ?: head;
	}
}

/* Gives each key its node, or the head, whose value reads as absent. */
static __always_inline void skl_find_many(struct skl_map *map, const u64 *keys,
					  struct skl_node **nodes, unsigned int n, unsigned int v)
{
	if (v & SKL_WIDE)
		skl_find_guessed(map, keys, nodes, n, v);
	else if (atomic_read(&map->top) > SKL_SMALL_LEVELS)
		skl_find_in_turns(map, keys, nodes, n, v);
	else
		while (n--)
			nodes[n] = skl_find(map, keys[n]) ?: map->head;
}

/* The words of @n keys of an array, from its key @first on.  Integers need no @room. */
static const u64 *skl_words_of(struct skl_key keys, unsigned int first, unsigned int n, u64 *room)
{
	const struct skl_pair *pairs = skl_key_to_ptr(keys.word);
	const void *const *pointers = skl_key_to_ptr(keys.word);

	if (keys.kind == SKL_KIND_INTEGER)
		return (const u64 *)skl_key_to_ptr(keys.word) + first;
	while (n--)
		room[n] = keys.kind == SKL_KIND_PAIR ? (uintptr_t)&pairs[first + n] :
						       (uintptr_t)pointers[first + n];
	return room;
}

/**
 * skl_search_many() - Look up several keys.
 * @map: The map.
 * @keys: An array of u64, of &struct skl_pair or of const void *, as the map's keys
 *	are.  They may be in any order, and need not differ.
 * @values: Gets the value of each, or %SKL_RESERVED_VALUE if it is absent.
 * @n: How many keys there are.
 *
 * It is no snapshot: each answer is right at some instant of the call, in any order.
 *
 * Context: Any context.  Writes no shared memory, and never reschedules.
 * Return: How many of the keys are present.
 */
unsigned int skl_search_many(struct skl_map *map, struct skl_key keys, void **values,
			     unsigned int n)
{
	struct skl_node *nodes[SKL_BATCH] __uninitialized;
	unsigned int present = 0, done, count, i;
	u64 room[SKL_BATCH] __uninitialized;
	const u64 *words;

	if (!skl_key_fits(map, keys)) {
		while (n--)
			values[n] = SKL_RESERVED_VALUE;
		return 0;
	}
	for (done = 0; done < n; done += count) {
		count = min_t(unsigned int, n - done, SKL_BATCH);
		words = skl_words_of(keys, done, count, room);
		rcu_read_lock();
		skl_specialise(map->variant, skl_find_many, map, words, nodes, count);
		for (i = 0; i < count; i++) {
			void *value = skl_get_value(nodes[i]);

			present += value != SKL_RESERVED_VALUE;
			*values++ = value;
		}
		rcu_read_unlock();
	}
	return present;
}
EXPORT_SYMBOL_GPL(skl_search_many);
