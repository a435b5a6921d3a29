/* SPDX-License-Identifier: GPL-2.0-only */
/* The parts of the template that the ordered operations build on. */
#ifndef _SKL_CORE_H
#define _SKL_CORE_H

#include "skl_traverse.h"

/* skl_core.c */
bool skl_mark_tower(struct skl_map *map, struct skl_node *node);
bool skl_take(struct skl_map *map, struct skl_node *node, struct skl_path *path,
	      struct skl_entry *entry);

/* skl_order.c */
struct skl_node *skl_bound(struct skl_map *map, u64 key, enum skl_side side, bool below,
			   void **value);

static inline void skl_fill_entry(struct skl_entry *entry, const struct skl_node *node, void *value)
{
	if (entry)
		*entry = (struct skl_entry){ .key = skl_get_key(node), .value = value };
}

#endif /* _SKL_CORE_H */
