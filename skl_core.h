/* SPDX-License-Identifier: GPL-2.0-only */
/* The template.  All but search and delete run under their caller's rcu_read_lock(). */
#ifndef _SKL_CORE_H
#define _SKL_CORE_H

#include "memory/memory.h"
#include "skl_traverse.h"

bool skl_core_search(struct skl_map *map, u64 key, void **value);
bool skl_core_delete(struct skl_map *map, u64 key, struct skl_entry *entry);
bool skl_take(struct skl_map *map, struct skl_node *node, struct skl_path *path,
	      struct skl_entry *entry);
int skl_take_if(struct skl_map *map, struct skl_node *node, struct skl_path *path, void *expected,
		struct skl_entry *entry);
int skl_try_insert(struct skl_map *map, const struct skl_entry *new, struct skl_node **spare,
		   bool replace, struct skl_entry *found, gfp_t gfp);
bool skl_mark_tower(struct skl_map *map, struct skl_node *node);

/* randomNum and createNode. */
static inline struct skl_node *skl_insert_alloc(struct skl_map *map, gfp_t gfp)
{
	if (gfp & SKL_GFP_NOLOCK)
		return skl_prealloc_use(map, skl_reserve_take(map));
	return skl_node_alloc_random(map, gfp);
}

static inline void skl_fill_entry(struct skl_entry *entry, const struct skl_node *node, void *value,
				  unsigned int v)
{
	if (entry)
		*entry = (struct skl_entry){ .key = skl_get_first(node, v), .value = value,
					     .last = skl_get_second(node, v) };
}

#endif /* _SKL_CORE_H */
