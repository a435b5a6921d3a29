/* SPDX-License-Identifier: GPL-2.0-only */
/* Freeing after a grace period, from any context. */
#ifndef _SKL_LIMBO_H
#define _SKL_LIMBO_H

#include "../skl_map.h"
#include "job.h"

/* In a map with SKL_CELL, a link lies within so many bytes of a start that is aligned to that. */
#define SKL_RETIRE_ALIGN	(8 * sizeof(void *))

/**
 * struct skl_limbo - What one CPU has retired.
 * @list: The open batch, newest first.
 * @open: Its number.  This moves on just before the batch is taken.
 * @done: The number of the oldest batch that is not freed: @open, or one less.
 * @batch: The batch that is in its grace period.
 * @map: The map whose lent nodes these are, or NULL.
 * @released: How many of those have been released, of each epoch.
 * @start: Takes the first batch after the list was idle.
 * @free: Frees @batch, and takes the next.
 */
struct skl_limbo {
	atomic_long_t list;
	u32 open;
	u32 done;
	unsigned long batch;
	struct skl_map *map;
	unsigned long released[2];
	struct skl_job start;
	struct rcu_work free;
};

/* limbo.c */
int skl_limbo_init(void);
void skl_limbo_exit(void);
struct skl_limbo __percpu *skl_limbos_create(struct skl_map *map);
void skl_limbos_destroy(struct skl_limbo __percpu *limbos);
void skl_retire(struct skl_map *map, atomic_long_t *link);
void skl_retire_lent(struct skl_map *map, atomic_long_t *link, bool epoch);
void skl_retire_with(struct rcu_head *head, rcu_callback_t func);
unsigned long skl_count_limbo(struct skl_map *map);
void skl_await_callbacks(struct skl_map *map);

/* flush.c */
unsigned long skl_count_unreleased(struct skl_map *map);
void skl_await_releases(struct skl_map *map);

/* Counts a lent node as it leaves the map, and returns its epoch.  A full barrier follows. */
static inline bool skl_count_removal(struct skl_map *map)
{
	bool epoch = READ_ONCE(map->epoch);

	this_cpu_inc(skl_counters(map)->removed[epoch]);
	return epoch;
}

#endif /* _SKL_LIMBO_H */
