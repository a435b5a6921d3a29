/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A small map keeps no hints, since all its writers would want the one leaf.  Its
 * walks start at the head, and its root is an empty leaf.  Only the holder of that
 * leaf's lock begins or ends the hints, in skl_leaf_update().
 */
#ifndef _SKL_WIDE_SMALL_H
#define _SKL_WIDE_SMALL_H

#include "block.h"

/* Hints begin at the first of these sizes, and end at the second. */
#define SKL_HINTS_BEGIN	SKL_THRESHOLD(32, 3)
#define SKL_HINTS_END	SKL_THRESHOLD(10, 1)

/* So a small map can pass its size by this many entries for each CPU. */
#define SKL_MOST_CREDIT	SKL_THRESHOLD(4, 1)

static inline bool skl_is_small(const struct skl_map *map)
{
	/*
	 * P22: a writer's CAS on the list pairs with the barrier after skl_hints_begin().
	 * Rules out both the writer skipping the index and the index missing its change.
	 */
	return !READ_ONCE(map->wide->hinted);
}

static __always_inline bool skl_list_is_short(struct skl_map *map, unsigned int v)
{
	struct skl_node *node = map->head;
	unsigned int left;
	bool marked;

	for (left = SKL_HINTS_BEGIN; node && left; left--)
		node = skl_find_next(node, 0, &marked, v);
	return !node;
}

/*
 * Can the index ignore an entry that was just @added, or removed?  No count is shared:
 * an insert measures the list, unless a delete on its CPU has made room for it.
 */
static __always_inline bool skl_stays_small(struct skl_map *map, bool added, unsigned int v)
{
	struct skl_local __percpu *c = map->locals;
	u8 credit;

	if (!skl_is_small(map))
		return false;
	credit = this_cpu_read(c->credit);
	if (added && !credit)
		return skl_list_is_short(map, v);
	this_cpu_write(c->credit, added ? credit - 1 : min_t(u8, credit + 1, SKL_MOST_CREDIT));
	return true;
}

#endif /* _SKL_WIDE_SMALL_H */
