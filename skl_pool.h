/* SPDX-License-Identifier: GPL-2.0-only */
/* The nodes that keep the promise of skl_params.guaranteed. */
#ifndef _SKL_POOL_H
#define _SKL_POOL_H

#include "skl_map.h"

int skl_pool_create(struct skl_map *map);
void skl_pool_destroy(struct skl_map *map);
struct skl_node *skl_pool_alloc(struct skl_map *map, gfp_t gfp);
unsigned int skl_pool_lent(struct skl_map *map);

#endif /* _SKL_POOL_H */
