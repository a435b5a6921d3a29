/* SPDX-License-Identifier: GPL-2.0-only */
/* Bounds, for the loops and pops.  They run under rcu_read_lock(). */
#ifndef _SKL_ORDER_H
#define _SKL_ORDER_H

#include "skl_traverse.h"

struct skl_node *skl_bound(struct skl_map *map, u64 key, enum skl_side side, bool below,
			   void **value);

#endif /* _SKL_ORDER_H */
