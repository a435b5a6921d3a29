/* SPDX-License-Identifier: GPL-2.0-only */
/* Nodes that are allocated ahead, for inserts that may not call the allocator, or not fail. */
#ifndef _SKL_MEMORY_H
#define _SKL_MEMORY_H

#include "../skl_map.h"

/* Nodes that are allocated ahead are not worth the OOM killer. */
#define SKL_PREALLOC_GFP	(GFP_KERNEL | __GFP_NORETRY | __GFP_NOWARN)
#define SKL_ARRAY_GFP		(GFP_KERNEL | __GFP_RETRY_MAYFAIL | __GFP_NOWARN)
/* Reclaim may be waiting for a job, in skl_destroy().  So a refill only wakes kswapd. */
#define SKL_REFILL_GFP		(GFP_NOWAIT | __GFP_NOWARN)

/* prealloc.c */
bool skl_prealloc_allowed(const struct skl_map *map, u64 left, u64 total);
struct skl_node *skl_prealloc(struct skl_map *map, gfp_t gfp);
struct skl_node *skl_prealloc_use(struct skl_map *map, struct skl_node *node);

/* reserve.c */
int skl_reserve_init(void);
void skl_reserve_exit(void);
int skl_reserve_create(struct skl_map *map);
void skl_reserve_destroy(struct skl_map *map);
struct skl_node *skl_reserve_get(struct skl_map *map, bool borrow);

/* pool.c */
int skl_pool_create(struct skl_map *map);
void skl_pool_destroy(struct skl_map *map);
struct skl_node *skl_pool_get(struct skl_map *map);
void skl_pool_release(struct skl_map *map, struct skl_node *node);
bool skl_pool_await(struct skl_map *map);

#endif /* _SKL_MEMORY_H */
