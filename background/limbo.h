/* SPDX-License-Identifier: GPL-2.0-only */
/* Freeing after a grace period, from any context. */
#ifndef _SKL_LIMBO_H
#define _SKL_LIMBO_H

#include "../skl_map.h"
#include "job.h"

/* In a map with SKL_CELL, a link lies within so many bytes of a start that is aligned to that. */
#define SKL_RETIRE_ALIGN	(8 * sizeof(void *))

/* What one CPU has retired. */
struct skl_limbo {
	atomic_long_t list;		/* the open batch, newest first */
	u32 open;			/* its number, which moves on just before it is closed */
	u32 done;			/* the oldest batch that is not freed: @open, or one less */
	unsigned long batch;		/* the batch that is in its grace period */
	struct skl_map *map;		/* the map whose lent nodes these are, or NULL */
	unsigned long released[2];	/* how many of those are released, of each epoch */
	unsigned long removed[2][2];	/* and have left the map: outside an NMI, and in one */
	struct skl_job start;		/* closes the first batch after the list was idle */
	struct rcu_work free;		/* frees @batch, and closes the next */
};

/* limbo.c */
extern struct skl_limbo __percpu *skl_limbos;
struct skl_limbo __percpu *skl_limbos_create(struct skl_map *map);
void skl_limbos_destroy(struct skl_limbo __percpu *limbos);
void skl_retire(struct skl_map *map, atomic_long_t *link);
void skl_retire_lent(struct skl_map *map, atomic_long_t *link, bool epoch);
void skl_retire_with(struct rcu_head *head, rcu_callback_t func);
unsigned long skl_count_limbo(struct skl_map *map);
void skl_await_retired(void);
void skl_await_callbacks(struct skl_map *map);

/* flush.c */
unsigned long skl_count_unreleased(struct skl_map *map);
void skl_await_releases(struct skl_map *map);

/* Counts a lent node as it leaves the map, and returns its epoch.  A full barrier follows. */
static inline bool skl_count_removal(struct skl_map *map)
{
	bool epoch = READ_ONCE(map->epoch);

	this_cpu_inc(map->releases->removed[!!in_nmi()][epoch]);
	return epoch;
}

#endif /* _SKL_LIMBO_H */
