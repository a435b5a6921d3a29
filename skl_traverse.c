// SPDX-License-Identifier: GPL-2.0-only
/* The walks of skl_traverse.h as functions, and their slow paths. */
#include "skl_trace.h"
#include "skl_traverse.h"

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

/*
 * traverse: fills in @path, for at least @height levels, and unlinks marked nodes on the
 * way.  True if @path->succs[0] has the key.  At one instant of the call that node was
 * unmarked and the key was in its keyset.  With an index, a key that is found gets a
 * predecessor only with %SKL_TO_TAKE; the list has no other node with that key to unlink.
 */
bool skl_traverse(struct skl_map *map, u64 key, enum skl_intent intent, unsigned int height,
		  struct skl_path *path)
{
	skl_assert_reading();
	return skl_specialise(map->variant, __skl_traverse, map, key, intent, height, path);
}

/* The key's node, unmarked at one instant of the call; or NULL if at one instant it had none. */
struct skl_node *skl_find(struct skl_map *map, u64 key)
{
	skl_assert_reading();
	return skl_specialise(map->variant, __skl_find, map, key);
}

static __always_inline void __skl_locate(struct skl_map *map, u64 key, enum skl_side side,
					 struct skl_gap *gap, unsigned int v)
{
	struct skl_cursor c = { .gap.pred = map->head, .back = map->head };
	static const struct skl_pair highest = { U64_MAX, U64_MAX };
	unsigned int level = 1;
	void *place;

	if (side == SKL_END)
		key = skl_key_of(&highest, v);
	if (side != SKL_START)
		level = skl_begin(map, key, SKL_TO_READ, false, &c, &place, v);
	do {
		skl_descend(map, --level, &c, v);
		skl_walk_level(map, key, side, level, &c, v);
	} while (level);
	*gap = c.gap;
}

/* Finds the gap in the base list on that @side of @key.  Like skl_find(), it writes nothing. */
void skl_locate(struct skl_map *map, u64 key, enum skl_side side, struct skl_gap *gap)
{
	skl_assert_reading();
	skl_specialise(map->variant, __skl_locate, map, key, side, gap);
}
