// SPDX-License-Identifier: GPL-2.0-only
/*
 * The pool behind skl_params.guaranteed: that many nodes, which are lent to
 * inserts when the allocator has none, and are released as heads are.
 *
 * It is no mempool_t, which takes a lock, enters reclaim before it waits, and would
 * wait for ever beyond the guarantee.
 */
#include <linux/bsearch.h>
#include <linux/llist.h>
#include <linux/overflow.h>
#include <linux/slab.h>
#include <linux/sort.h>

#include "../wide/wide.h"
#include "memory.h"

/* A node of the pool. */
struct skl_loan {
	struct skl_node *node;	/* first, as the key of bsearch() */
	struct llist_node link;
	void *spare;		/* one loan in a few has one, so that a wide index can grow */
	u8 height;		/* the node's, which limbo overwrites */
};

/* The guaranteed nodes of a map. */
struct skl_pool {
	struct llist_head free;		/* the loans that are not lent */
	atomic_long_t lent;		/* how many have ever been */
	struct skl_job refill;		/* allocates spares, since those do not come back */
	struct skl_loan loans[];	/* in the order of their nodes' addresses */
};

static int skl_loan_cmp(const void *a, const void *b)
{
	return skl_compare_words(*(const uintptr_t *)a, *(const uintptr_t *)b);
}

static int skl_loan_cmp_resched(const void *a, const void *b)
{
	cond_resched();
	return skl_loan_cmp(a, b);
}

/* False if memory is short.  It begins with the loans that are lent first. */
static bool skl_pool_fill_spares(struct skl_pool *pool, gfp_t gfp)
{
	struct skl_map *map = pool->refill.map;
	unsigned int v = map->variant, size = map->params.guaranteed, i;
	void *spare;

	for (i = size; (v & SKL_WIDE) && i--; cond_resched()) {
		if (i % SKL_NODES_PER_SPARE || READ_ONCE(pool->loans[i].spare))
			continue;
		spare = gfp == SKL_REFILL_GFP || skl_prealloc_allowed(map, i / 2, size) ?
			skl_block_alloc(gfp, v) : NULL;
		if (!spare)
			return false;
		/* P7: pairs with skl_pool_get().  Rules out a use before the allocation. */
		smp_store_release(&pool->loans[i].spare, spare);
	}
	return true;
}

static void skl_pool_refill(struct skl_job *job)
{
	skl_job_retry(job, !skl_pool_fill_spares(container_of(job, struct skl_pool, refill),
						 SKL_REFILL_GFP));
}

/* An unused node, or NULL.  Any context, under rcu_read_lock(). */
struct skl_node *skl_pool_get(struct skl_map *map)
{
	/* Many may do this at once, since what one gets cannot come back in another's section. */
	struct llist_node *link = map->pool ? llist_del_first(&map->pool->free) : NULL;
	struct skl_loan *loan;
	void *spare;

	if (!link)
		return NULL;
	loan = container_of(link, struct skl_loan, link);
	/* P21: pairs with skl_pool_await().  Rules out it seeing the node in use, uncounted. */
	atomic_long_inc_return(&map->pool->lent);
	skl_node_lend(map, loan->node, loan->height);
	WRITE_ONCE(loan->node->value, NULL);
	skl_init_next(loan->node, 0, NULL, map->variant);
	/* P7: pairs with skl_pool_fill_spares(). */
	spare = smp_load_acquire(&loan->spare);
	if (spare && skl_shard_add_spare(map->wide, spare)) {
		WRITE_ONCE(loan->spare, NULL);
		skl_job_kick(&map->pool->refill);
	}
	return loan->node;
}

void skl_pool_release(struct skl_map *map, struct skl_node *node)
{
	struct skl_loan *loan = bsearch(&node, map->pool->loans, map->params.guaranteed,
					sizeof(*loan), skl_loan_cmp);

	llist_add(&loan->link, &map->pool->free);
}

/*
 * For an insert that got no node: waits for those that are deleted.  False, without a
 * wait, if at one instant all were entries or with inserts in flight.
 */
bool skl_pool_await(struct skl_map *map)
{
	struct skl_pool *pool = map->pool;
	long lent = atomic_long_read(&pool->lent);
	struct skl_node *node;
	unsigned int i;

	/* P21: pairs with the CAS of a delete.  Rules out taking its node for an entry still. */
	smp_mb();
	for (i = 0; i < map->params.guaranteed; i++, cond_resched()) {
		node = pool->loans[i].node;
		if (skl_is_marked(node, 0, map->variant) ||
		    skl_get_value(node) == SKL_RESERVED_VALUE) {
			if (llist_empty(&pool->free))
				skl_flush(map);
			return true;
		}
	}
	/* P21: those loads pair with skl_pool_get().  Rules out missing a node's new loan. */
	return atomic_long_read(&pool->lent) != lent;
}

/* On failure, skl_pool_destroy() cleans up. */
int skl_pool_create(struct skl_map *map)
{
	unsigned int size = map->params.guaranteed, i;
	struct skl_pool *pool;
	struct skl_node *node;

	if (!size)
		return 0;
	if (!skl_prealloc_allowed(map, size, size))
		return -ENOMEM;
	pool = kvzalloc(struct_size(pool, loans, size), SKL_ARRAY_GFP);
	if (!pool)
		return -ENOMEM;
	skl_job_init(&pool->refill, skl_pool_refill, map);
	map->pool = pool;

	for (i = 0; i < size; i++, cond_resched()) {
		node = skl_prealloc_allowed(map, size - i, size) ?
		       skl_node_alloc_sized(map, map->params.key_size, SKL_PREALLOC_GFP) : NULL;
		if (!node)
			return -ENOMEM;
		pool->loans[i] = (struct skl_loan){ .node = node, .height = skl_get_height(node) };
	}
	sort(pool->loans, size, sizeof(*pool->loans), skl_loan_cmp_resched, NULL);
	for (i = 0; i < size; i++, cond_resched())
		llist_add(&pool->loans[i].link, &pool->free);
	return skl_pool_fill_spares(pool, SKL_PREALLOC_GFP) ? 0 : -ENOMEM;
}

/* No node is lent. */
void skl_pool_destroy(struct skl_map *map)
{
	struct skl_pool *pool = map->pool;
	unsigned int i;

	skl_job_stop(&pool->refill);
	for (i = 0; i < map->params.guaranteed && pool->loans[i].node; i++, cond_resched()) {
		/* Its state says how to free it. */
		skl_node_lend(map, pool->loans[i].node, 1);
		__skl_node_free(pool->loans[i].node);
		kfree(pool->loans[i].spare);
	}
	kvfree(pool);
}
