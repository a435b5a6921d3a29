// SPDX-License-Identifier: GPL-2.0-only
/* What the reserve, the pool and skl_node_alloc() share: allocating a node ahead of its insert. */
#include <linux/mm.h>
#include <linux/sched/signal.h>

#include "../background/limbo.h"
#include "../wide/wide.h"
#include "memory.h"

/*
 * May a stock of @total nodes get the @left that it still lacks?  It leaves other tasks
 * 16 times its size, or an eighth of the machine if that is less.  Callers ask before
 * each node, since others may be filling a stock too.
 */
bool skl_prealloc_allowed(const struct skl_map *map, u64 left, u64 total)
{
	/* This errs high. */
	size_t spare = map->variant & SKL_WIDE ? skl_block_size(map->variant) : 0;
	size_t each = 2 * skl_node_size(2, map->params.key_size, map->variant) +
		      spare / SKL_NODES_PER_SPARE;
	u64 margin = min_t(u64, (16 * total * each) >> PAGE_SHIFT, totalram_pages() / 8);

	return !fatal_signal_pending(current) &&
	       ((left * each) >> PAGE_SHIFT) + margin <= si_mem_available();
}

/*
 * A node for an insert that may not allocate.  An index could not grow with such
 * inserts, so one node in a few brings a spare, in place of a value.
 */
struct skl_node *skl_prealloc(struct skl_map *map, gfp_t gfp)
{
	struct skl_node *node = skl_node_alloc_sized(map, map->params.key_size, gfp);

	if (node && (map->variant & SKL_WIDE) && !(skl_next_number(map) % SKL_NODES_PER_SPARE))
		node->value = skl_block_alloc(skl_gfp_nowait(gfp), map->variant);
	return node;
}

/* Readies such a node, or NULL, for its insert.  Any context. */
struct skl_node *skl_prealloc_use(struct skl_map *map, struct skl_node *node)
{
	/* A node can suit a map that it was not allocated for. */
	if (node && node->value &&
	    !((map->variant & SKL_WIDE) && skl_shard_add_spare(map->wide, node->value)))
		skl_retire(map, node->value);
	return node;
}
