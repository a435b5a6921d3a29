// SPDX-License-Identifier: GPL-2.0-only
/* Where a walk starts if the nearest hint will not do: earlier hints, and fingers. */
#include <linux/cpumask.h>

#include "wide.h"

static __always_inline struct skl_node *__skl_wide_further(struct skl_map *map,
							   struct skl_block *leaf,
							   unsigned int rank, struct skl_pair key,
							   unsigned int v)
{
	struct skl_pair bound = key;
	unsigned int passed = 0;
	struct skl_node *node;

	for (;;) {
		if (unlikely(!skl_block_covers(leaf, bound, v))) {
			leaf = skl_tree_find(map->wide, bound, v);
			rank = skl_block_rank(leaf, bound, v);
		}
		while (rank) {
			node = skl_block_slot(leaf, --rank);
			if (skl_wide_usable(node, key, v))
				return node;
		}
		bound = skl_block_low(leaf, v);
		if (skl_key_eq(bound, SKL_KEY_MIN))
			return map->head;
		/* Deletes can outrun the joins, and leave many dead leaves before the first key. */
		if (passed++ == 1 && skl_none_below(map, bound, v))
			return map->head;
		bound = skl_key_dec(bound, v);
		leaf = skl_wide_leaf(map->wide, bound, v);
		rank = skl_block_rank(leaf, bound, v);
	}
}

/* The slow path of skl_wide_before(): the right leaf, its earlier slots, and earlier leaves. */
struct skl_node *skl_wide_further(struct skl_map *map, struct skl_block *leaf, unsigned int rank,
				  struct skl_pair key)
{
	return skl_specialise(map->variant | SKL_WIDE, __skl_wide_further, map, leaf, rank, key);
}

/* The same for an insert into a stale leaf, which this CPU's finger may bring nearer. */
struct skl_node *skl_wide_nearest(struct skl_map *map, struct skl_block *leaf, unsigned int rank,
				  struct skl_pair key)
{
	struct skl_node *hint = skl_wide_further(map, leaf, rank, key);
	/* P7: pairs with skl_finger_set().  Rules out a node seen before its contents. */
	struct skl_node *finger = smp_load_acquire(raw_cpu_ptr(map->wide->fingers));
	unsigned int v = map->variant;

	if (!skl_wide_usable(finger, key, v))
		return hint;
	return skl_key_lt(skl_key_at(finger, v), skl_key_at(hint, v)) ? hint : finger;
}

/* A finger has a reference on its node, as a hint does. */
static void skl_finger_set(struct skl_map *map, struct skl_node **finger, struct skl_node *node)
{
	/* P7: pairs with skl_wide_nearest(), which must not see a node before its contents. */
	node = xchg(finger, node);
	if (node)
		skl_node_put(map, node, 1);
}

/* Keeps a run of ascending inserts from each walking over all that came before. */
void skl_finger_point(struct skl_map *map, struct skl_node *node)
{
	if (!skl_is_marked(node, 0, map->variant) && skl_node_tryget(node))
		skl_finger_set(map, raw_cpu_ptr(map->wide->fingers), node);
}

void skl_fingers_clear(struct skl_wide *wide)
{
	int cpu;

	for_each_possible_cpu(cpu)
		if (READ_ONCE(*per_cpu_ptr(wide->fingers, cpu)))
			skl_finger_set(wide->map, per_cpu_ptr(wide->fingers, cpu), NULL);
}
