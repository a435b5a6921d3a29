/* SPDX-License-Identifier: GPL-2.0-only */
/* Freeing after a grace period, from any context. */
#ifndef _SKL_RECLAIM_H
#define _SKL_RECLAIM_H

#include "skl_map.h"

extern struct workqueue_struct *skl_wq;

int skl_reclaim_init(void);
void skl_reclaim_exit(void);
int skl_limbo_create(struct skl_map *map);
void skl_limbo_destroy(struct skl_map *map);
void skl_retire(struct skl_map *map, atomic_long_t *link);

#endif /* _SKL_RECLAIM_H */
