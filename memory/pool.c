// SPDX-License-Identifier: GPL-2.0-only
/*
 * The pool behind skl_params.guaranteed: that many nodes, which are lent to
 * inserts when the allocator has none.
 *
 * The pool keeps a reference on each of them, so none is ever retired, and no
 * other call has to know of it.  An insert that finds the pool empty gathers
 * the nodes that nothing else refers to, and waits for their grace period.
 *
 * Reclaim may be waiting for that insert, so nothing here allocates under the lock.
 */
#include <linux/llist.h>
#include <linux/mutex.h>
#include <linux/overflow.h>
#include <linux/rcupdate.h>
#include <linux/sched/mm.h>
#include <linux/slab.h>

#include "../wide/wide.h"
#include "memory.h"

/**
 * struct skl_pool - The guaranteed nodes of a map.
 * @map: The map.
 * @spares: For a wide index, which could not grow without them.
 * @lacking: How many more @spares there should be.
 * @refill: Allocates those, since a block that leaves the index does not come back.
 * @lock: Only an insert that got no memory takes it.
 * @free: How many of @nodes, from the first, are ready.  The others are lent.
 * @nodes: As many as &skl_params.guaranteed.
 */
struct skl_pool {
	struct skl_map *map;
	struct llist_head spares;
	atomic_t lacking;
	struct skl_job refill;
	struct mutex lock;	/* guards the rest, and removal from @spares */
	unsigned int free;
	struct skl_node *nodes[];
};

/* Gives the pool a reference on an unused node.  From here on a mark means a delete. */
static void skl_pool_hold(struct skl_map *map, struct skl_node *node)
{
	skl_init_next(node, 0, NULL, map->variant);
	skl_node_tryget(node);
}

/* Gathers what only the empty pool refers to.  True if there are other deleted nodes. */
static bool skl_pool_collect(struct skl_map *map, struct skl_pool *pool)
{
	bool more = false;
	unsigned int i;

	/*
	 * P6: pairs with the fully ordered steps by which other calls give up a node.
	 * Rules out an insert that fails because it saw such a node as still in use.
	 */
	smp_mb();
	for (i = 0; i < map->params.guaranteed; i++) {
		if (skl_node_put_last(pool->nodes[i])) {
			swap(pool->nodes[i], pool->nodes[pool->free]);
			pool->free++;
		} else if (skl_is_marked(pool->nodes[i], 0, map->variant)) {
			more = true;
			/* A stale hint may be all that holds it. */
			if (map->variant & SKL_WIDE)
				skl_wide_forget(map, pool->nodes[i]);
		} else if (READ_ONCE(pool->nodes[i]->value) == SKL_RESERVED_VALUE) {
			/* skl_delete_if() marks late. */
			more = true;
		}
		cond_resched();
	}
	return more;
}

/*
 * Leaves the pool empty only if all its nodes were entries, or with inserts in
 * flight, when it began.  It waits only for one that has been deleted.
 */
static void skl_pool_recycle(struct skl_map *map, struct skl_pool *pool)
{
	unsigned int i;

	do {
		if (!skl_pool_collect(map, pool) && !pool->free)
			return;
		synchronize_rcu();
	} while (!pool->free);

	for (i = 0; i < pool->free; i++) {
		skl_node_reuse(map, pool->nodes[i]);
		skl_pool_hold(map, pool->nodes[i]);
		cond_resched();
	}
}

/* False if memory is short. */
static bool skl_pool_fill_spares(struct skl_pool *pool, gfp_t gfp)
{
	void *spare;

	while (atomic_read(&pool->lacking) > 0) {
		spare = skl_block_alloc(gfp, pool->map->variant);
		if (!spare)
			return false;
		llist_add(spare, &pool->spares);
		atomic_dec(&pool->lacking);
		cond_resched();
	}
	return true;
}

static void skl_pool_refill(struct skl_job *job)
{
	skl_job_retry(job, !skl_pool_fill_spares(container_of(job, struct skl_pool, refill),
						 SKL_REFILL_GFP));
}

static void skl_pool_offer_spare(struct skl_pool *pool)
{
	struct llist_node *spare = llist_del_first(&pool->spares);

	if (!spare)
		return;
	if (skl_shard_add_spare(pool->map->wide, spare)) {
		atomic_inc(&pool->lacking);
		skl_job_kick(&pool->refill);
	} else {
		llist_add(spare, &pool->spares);
	}
}

/*
 * A node for an insert that may sleep, and got none without.  Reclaim could take
 * any time, so only an insert beyond the guarantee enters it.  That may return NULL.
 */
struct skl_node *skl_pool_alloc(struct skl_map *map, gfp_t gfp)
{
	struct skl_pool *pool = map->pool;
	struct skl_node *node = NULL;

	mutex_lock(&pool->lock);
	if (!pool->free)
		skl_pool_recycle(map, pool);
	if (pool->free) {
		node = pool->nodes[--pool->free];
		skl_pool_offer_spare(pool);
	}
	mutex_unlock(&pool->lock);
	/* No delete could reach it in the allocator, so it stays there only if it must. */
	if (!(gfp & (__GFP_NORETRY | __GFP_NOFAIL)))
		gfp |= __GFP_RETRY_MAYFAIL;
	return node ?: skl_node_alloc_random(map, gfp | __GFP_NOWARN);
}

/* How many nodes are lent.  No insert is in flight. */
unsigned int skl_pool_lent(struct skl_map *map)
{
	return map->pool ? map->params.guaranteed - map->pool->free : 0;
}

/* On failure, skl_pool_destroy() cleans up. */
int skl_pool_create(struct skl_map *map)
{
	unsigned int size = map->params.guaranteed;
	struct skl_pool *pool;
	struct skl_node *node;

	if (!size)
		return 0;
	if (!skl_prealloc_allowed(map, size, size))
		return -ENOMEM;
	pool = kvzalloc(struct_size(pool, nodes, size), SKL_ARRAY_GFP);
	if (!pool)
		return -ENOMEM;
	pool->map = map;
	skl_job_init(&pool->refill, skl_pool_refill);
	mutex_init(&pool->lock);
	/* Have lockdep report a holder that could enter reclaim. */
	fs_reclaim_acquire(GFP_KERNEL);
	might_lock(&pool->lock);
	fs_reclaim_release(GFP_KERNEL);
	map->pool = pool;

	while (pool->free < size) {
		if (!skl_prealloc_allowed(map, size - pool->free, size))
			return -ENOMEM;
		/* Zeroed, since the tracepoint shows the key of one that was never inserted. */
		node = skl_node_alloc_random(map, SKL_PREALLOC_GFP | __GFP_ZERO);
		if (!node)
			return -ENOMEM;
		skl_pool_hold(map, node);
		pool->nodes[pool->free++] = node;
		if ((map->variant & SKL_WIDE) && !(pool->free % SKL_NODES_PER_SPARE))
			atomic_inc(&pool->lacking);
		if (!skl_pool_fill_spares(pool, SKL_PREALLOC_GFP))
			return -ENOMEM;
		cond_resched();
	}
	return 0;
}

/* The nodes that are lent become ordinary ones. */
void skl_pool_destroy(struct skl_map *map)
{
	struct skl_pool *pool = map->pool;
	struct llist_node *spare;
	unsigned int i;

	if (!pool)
		return;
	skl_job_stop(&pool->refill);
	while ((spare = llist_del_first(&pool->spares))) {
		kfree(spare);
		cond_resched();
	}
	for (i = 0; i < map->params.guaranteed && pool->nodes[i]; i++) {
		if (i < pool->free)
			skl_node_free(pool->nodes[i]);
		else
			skl_node_put(map, pool->nodes[i], 1);
		cond_resched();
	}
	kvfree(pool);
	map->pool = NULL;
}
