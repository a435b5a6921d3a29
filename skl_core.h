/* SPDX-License-Identifier: GPL-2.0-only */
/* What the template has beyond the paper: entries for the caller, counts, ranges and memory. */
#ifndef _SKL_CORE_H
#define _SKL_CORE_H

#include "memory/memory.h"
#include "skl_trace.h"
#include "skl_traverse.h"

bool skl_mark_tower(struct skl_map *map, struct skl_node *node);

/* randomNum and createNode.  It does not sleep, whatever @gfp allows. */
static inline struct skl_node *skl_insert_alloc(struct skl_map *map, size_t key_size, gfp_t gfp)
{
	/* Called from reclaim, use the pool before the kernel's last reserves. */
	if (unlikely(map->pool))
		gfp |= __GFP_NOWARN | (skl_gfp_may_sleep(gfp) ? __GFP_NOMEMALLOC : 0);
	if (gfpflags_allow_blocking(gfp))
		gfp = skl_gfp_nowait(gfp);
	if (gfp & SKL_GFP_NOLOCK)
		return skl_prealloc_use(map, skl_reserve_get(map, true));
	return skl_node_alloc_sized(map, key_size, gfp) ?: skl_pool_get(map);
}

static inline void skl_fill_entry(struct skl_entry *entry, const struct skl_node *node, void *value,
				  unsigned int v)
{
	if (entry)
		*entry = (struct skl_entry){ .key = skl_get_first(node, v), .value = value,
					     .last = skl_get_second(node, v) };
}

static inline void skl_note_delete(struct skl_map *map, struct skl_node *node, void *value,
				   struct skl_entry *entry, unsigned int v)
{
	this_cpu_dec(skl_counters(map)->entries);
	trace_skl_delete(map, node);
	skl_fill_entry(entry, node, value, v);
}

/* The last step of the delete that got @node's value.  Its owner may be waiting for it. */
static inline void skl_end_delete(struct skl_map *map, struct skl_node *node, unsigned int v)
{
	if (map->releases && skl_is_lent(node) && skl_node_put_lent(map, node) && (v & SKL_WIDE))
		skl_wide_want(map->wide, SKL_WANT_RELEASE);
}

/* Does the insert find an entry in @node?  If so, it is in *@found, with its (former) value. */
static inline bool skl_add_finds(struct skl_map *map, struct skl_node *node, void *value,
				 bool replace, struct skl_entry *found)
{
	void *seen;

	if (!replace)
		seen = skl_get_value(node);
	else if (skl_swap_value(map, node, NULL, value, &seen))
		return false;
	if (seen == SKL_RESERVED_VALUE)
		return false;
	skl_fill_entry(found, node, seen, map->variant);
	return true;
}

/* A range fits in the gap of its first key, unless @succ begins at or before its @last. */
static inline bool skl_overlaps(const struct skl_node *succ, u64 last, unsigned int v)
{
	return (v & SKL_RANGES) && succ && skl_get_first(succ, v) <= last;
}

#endif /* _SKL_CORE_H */
