/* SPDX-License-Identifier: GPL-2.0-only */
/* Freeing after a grace period, from any context. */
#ifndef _SKL_LIMBO_H
#define _SKL_LIMBO_H

#include "../skl_map.h"

/* In a map with SKL_CELL, a link lies within so many bytes of a start that is aligned to that. */
#define SKL_RETIRE_ALIGN	(8 * sizeof(void *))

int skl_limbo_init(void);
void skl_limbo_exit(void);
void skl_retire(struct skl_map *map, atomic_long_t *link);
void skl_retire_with(struct rcu_head *head, rcu_callback_t func);
unsigned long skl_count_limbo(struct skl_map *map);
void skl_await_callbacks(struct skl_map *map);

#endif /* _SKL_LIMBO_H */
