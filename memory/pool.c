// SPDX-License-Identifier: GPL-2.0-only
/*
 * The pool behind skl_params.guaranteed: that many nodes, which are lent to
 * inserts when the allocator has none.
 *
 * The pool keeps a reference on each of them, so none is ever retired, and no
 * other call has to know of it.  An insert that finds the pool empty takes back
 * the nodes that nothing else refers to, and waits for their grace period.
 *
 * Reclaim may be waiting for that insert, so nothing here allocates under the lock.
 */
#include <linux/mutex.h>
#include <linux/overflow.h>
#include <linux/rcupdate.h>
#include <linux/sched/mm.h>
#include <linux/slab.h>

#include "../wide/wide.h"
#include "memory.h"

/**
 * struct skl_pool - The guaranteed nodes of a map.
 * @lock: Only an insert that got no memory takes it.
 * @free: How many of @nodes, from the first, are ready.  The others are lent.
 * @nodes: As many as &skl_params.guaranteed.
 */
struct skl_pool {
	struct mutex lock;	/* guards the rest */
	unsigned int free;
	struct skl_node *nodes[];
};

/* Takes the pool's reference on an unused node.  From here on a mark means a delete. */
static void skl_pool_hold(struct skl_map *map, struct skl_node *node)
{
	skl_init_next(node, 0, NULL, map->variant);
	skl_node_tryget(node);
}

/* Takes back what only the empty pool refers to.  True if there are other deleted nodes. */
static bool skl_pool_collect(struct skl_map *map, struct skl_pool *pool)
{
	bool more = false;
	unsigned int i;

	for (i = 0; i < map->params.guaranteed; i++) {
		if (skl_node_put_last(pool->nodes[i])) {
			swap(pool->nodes[i], pool->nodes[pool->free]);
			pool->free++;
		} else if (skl_is_marked(pool->nodes[i], 0, map->variant)) {
			more = true;
			/* A stale hint may be all that holds it. */
			if (map->variant & SKL_WIDE)
				skl_wide_forget(map, pool->nodes[i]);
		}
		cond_resched();
	}
	return more;
}

/*
 * Leaves the pool empty only if all its nodes were entries, or with inserts in
 * flight, when it began.  It looks twice, since skl_delete_if() marks late.
 */
static void skl_pool_refill(struct skl_map *map, struct skl_pool *pool)
{
	bool looked = false, more;
	unsigned int i;

	do {
		more = skl_pool_collect(map, pool);
		if (!pool->free && !more && looked)
			return;
		looked = true;
		synchronize_rcu();
	} while (!pool->free);

	for (i = 0; i < pool->free; i++) {
		skl_node_reuse(map, pool->nodes[i]);
		skl_pool_hold(map, pool->nodes[i]);
		cond_resched();
	}
}

static struct skl_node *skl_pool_lend(struct skl_map *map, bool wait)
{
	struct skl_pool *pool = map->pool;
	struct skl_node *node = NULL;

	mutex_lock(&pool->lock);
	if (wait && !pool->free)
		skl_pool_refill(map, pool);
	if (pool->free)
		node = pool->nodes[--pool->free];
	mutex_unlock(&pool->lock);
	return skl_prealloc_use(map, node);
}

/*
 * A node for an insert that may sleep, and got none without.  As mempool_alloc(),
 * it tries light reclaim before it waits.  Beyond the guarantee it tries harder, and
 * may return NULL.  It never stays in the allocator, where no delete would reach it.
 */
struct skl_node *skl_pool_alloc(struct skl_map *map, gfp_t gfp)
{
	gfp_t quiet = (gfp & ~(__GFP_NOFAIL | __GFP_RETRY_MAYFAIL)) | __GFP_NOWARN;
	gfp_t hard = gfp & __GFP_NORETRY ? quiet : quiet | __GFP_RETRY_MAYFAIL;
	struct skl_node *node;

	do {
		node = skl_pool_lend(map, false) ?:
		       skl_node_alloc_random(map, quiet | __GFP_NORETRY | __GFP_NOMEMALLOC) ?:
		       skl_pool_lend(map, true) ?: skl_node_alloc_random(map, hard);
	} while (!node && (gfp & __GFP_NOFAIL));
	return node;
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
	if (!skl_prealloc_fits(map, size))
		return -ENOMEM;
	pool = kvzalloc(struct_size(pool, nodes, size), GFP_KERNEL | __GFP_NOWARN);
	if (!pool)
		return -ENOMEM;
	mutex_init(&pool->lock);
	/* Have lockdep report a holder that could enter reclaim. */
	fs_reclaim_acquire(GFP_KERNEL);
	might_lock(&pool->lock);
	fs_reclaim_release(GFP_KERNEL);
	map->pool = pool;

	while (pool->free < size) {
		/* Zeroed, since the tracepoint shows the key of one that was never inserted. */
		node = skl_prealloc(map, SKL_PREALLOC_GFP | __GFP_ZERO);
		if (!node)
			return -ENOMEM;
		skl_pool_hold(map, node);
		pool->nodes[pool->free++] = node;
		cond_resched();
	}
	return 0;
}

/* The nodes that are lent become ordinary ones. */
void skl_pool_destroy(struct skl_map *map)
{
	struct skl_pool *pool = map->pool;
	unsigned int i;

	for (i = 0; pool && i < map->params.guaranteed && pool->nodes[i]; i++) {
		if (i < pool->free)
			skl_node_free(pool->nodes[i]);
		else
			skl_node_put(map, pool->nodes[i], 1);
		cond_resched();
	}
	kvfree(pool);
	map->pool = NULL;
}
