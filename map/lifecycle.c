// SPDX-License-Identifier: GPL-2.0-only
/* Creating and destroying a map, and reading its counters. */
#include <linux/cpumask.h>
#include <linux/err.h>
#include <linux/export.h>
#include <linux/mutex.h>
#include <linux/random.h>
#include <linux/sched.h>
#include <linux/slab.h>

#include "../background/limbo.h"
#include "../memory/memory.h"
#include "map.h"

static bool skl_started;

static int skl_start_parts(void)
{
	int err = skl_node_cache_create();

	if (err)
		goto destroy_nodes;
	err = skl_block_cache_create() ?: skl_jobs_init();
	if (err)
		goto destroy_blocks;
	skl_limbos = skl_limbos_create(NULL);
	err = skl_limbos ? skl_reserve_init() : -ENOMEM;
	if (!err)
		return 0;

	if (skl_limbos)
		skl_limbos_destroy(skl_limbos);
	skl_jobs_exit();
destroy_blocks:
	skl_block_cache_destroy();
destroy_nodes:
	skl_node_cache_destroy();
	return err;
}

/* Sets up what all maps share.  Built in, a map may be created before skl's initcall. */
int skl_start(void)
{
	static DEFINE_MUTEX(lock);
	int err = 0;

	/* P17: pairs with the release below.  Rules out seeing the flag before the workqueue. */
	if (smp_load_acquire(&skl_started))
		return 0;
	mutex_lock(&lock);
	if (!skl_started)
		err = skl_start_parts();
	/* P17: pairs with the acquire above. */
	smp_store_release(&skl_started, !err);
	mutex_unlock(&lock);
	return err;
}

/* Waits until all is freed, and undoes skl_start().  No map is left. */
void skl_stop(void)
{
	skl_reserve_exit();
	skl_limbos_destroy(skl_limbos);
	skl_jobs_exit();
	skl_block_cache_destroy();
	skl_node_cache_destroy();
	skl_started = false;
}

static unsigned int skl_variant(const struct skl_params *p)
{
	bool wide = p->index == SKL_INDEX_WIDE;
	bool ordered = wide || (p->link_order == SKL_ORDER_UP && p->mark_order == SKL_ORDER_DOWN);

	return (p->cmp ? SKL_CMP : 0) | (p->keys == SKL_KEYS_PAIRS ? SKL_PAIRS : 0) |
	       (p->keys == SKL_KEYS_RANGES ? SKL_RANGES : 0) | (wide ? SKL_WIDE : 0) |
	       (p->traversal == SKL_TRAVERSAL_LAZY ? SKL_LAZY : 0) |
	       (p->node == SKL_NODE_CELL ? SKL_CELL : 0) | (ordered ? 0 : SKL_UNORDERED);
}

static void skl_head_release(struct skl_map *map, struct skl_node *node)
{
	/* P20: pairs with skl_add().  Rules out a new insert before limbo has let go. */
	smp_store_release(&node->value, NULL);
	map->params.release((struct skl_head *)node);
}

static int skl_map_init(struct skl_map *map)
{
	unsigned int height, level, set;
	int cpu;

	map->variant = skl_variant(&map->params);
	atomic_set(&map->top, 1);
	get_random_bytes(&map->secret, sizeof(map->secret));

	map->counters = __alloc_percpu(SKL_COUNTER_SETS * sizeof(struct skl_counters),
				       __alignof__(struct skl_counters));
	map->last_call = alloc_percpu(u32);
	map->locals = alloc_percpu(struct skl_local);
	if (!map->counters || !map->last_call || !map->locals)
		return -ENOMEM;
	/* Or every CPU would draw the same numbers. */
	for_each_possible_cpu(cpu)
		for (set = 0; set < SKL_COUNTER_SETS; set++)
			per_cpu_ptr(map->counters, cpu)[set].number = get_random_u32();

	height = skl_max_height(map);
	map->head = __skl_node_alloc(map, height, 0, GFP_KERNEL | __GFP_ZERO, map->variant);
	if (!map->head)
		return -ENOMEM;
	map->head->value = SKL_RESERVED_VALUE;
	for (level = 0; level < height; level++)
		skl_init_next(map->head, level, NULL, map->variant);
	skl_set_built(map->head);

	if (map->params.release || map->params.guaranteed) {
		map->release = map->params.release ? skl_head_release : skl_pool_release;
		mutex_init(&map->flush_lock);
		map->releases = skl_limbos_create(map);
		if (!map->releases)
			return -ENOMEM;
	}
	if ((map->variant & SKL_WIDE) && skl_wide_create(map))
		return -ENOMEM;
	return skl_reserve_create(map) ?: skl_pool_create(map);
}

/*
 * Gives the entries to &skl_params.destroy.  That may start callbacks which use
 * the map, so the map is emptied first.  False if it was empty.
 */
static bool skl_free_entries(struct skl_map *map)
{
	unsigned int v = map->variant, level;
	struct skl_node *node, *next;
	bool marked;

	/* At rest no marked node is linked, so the base list has all that is not in limbo. */
	node = skl_find_next(map->head, 0, &marked, v);
	if (!node)
		return false;
	if (v & SKL_WIDE)
		skl_wide_clear(map->wide);
	for (level = 0; level < skl_max_height(map); level++)
		skl_init_next(map->head, level, NULL, v);
	this_cpu_sub(skl_counters(map)->entries, skl_count(map));

	for (; node; node = next) {
		u64 key = v & SKL_RANGES ? skl_get_first(node, v) : skl_node_key(node, v);

		next = skl_find_next(node, 0, &marked, v);
		if (map->params.destroy)
			map->params.destroy(key, skl_get_value(node), map->params.priv);
		if (skl_is_lent(node))
			skl_node_discard(map, node);
		else
			__skl_node_free(node);
		cond_resched();
	}
	return true;
}

/* Waits until no callback and no release is left.  Each kind may start the other. */
static void skl_map_settle(struct skl_map *map)
{
	skl_await_callbacks(map);
	while (skl_count_unreleased(map) || atomic_read(&map->called)) {
		if (map->wide)
			skl_job_queue_now(&map->wide->job);
		if (map->releases)
			skl_await_releases(map);
		skl_await_callbacks(map);
	}
}

/* Also takes a map that skl_map_init() left half made. */
void skl_map_destroy(struct skl_map *map)
{
	if (map->head) {
		do
			skl_map_settle(map);
		while (skl_free_entries(map));
		if (map->pool)
			skl_pool_destroy(map);
		skl_reserve_destroy(map);
		if (map->wide)
			skl_wide_destroy(map);
		if (map->releases)
			skl_limbos_destroy(map->releases);
		__skl_node_free(map->head);
	}
	free_percpu(map->locals);
	free_percpu(map->last_call);
	free_percpu(map->counters);
	kfree(map);
}

/* skl_create(), but for the directory in debugfs. */
struct skl_map *skl_map_create(const struct skl_params *params)
{
	struct skl_params resolved = params ? *params : (struct skl_params){ };
	struct skl_map *map;
	int err;

	err = skl_params_resolve(&resolved) ?: skl_start();
	if (err)
		return ERR_PTR(err);
	map = kzalloc(sizeof(*map), GFP_KERNEL);
	if (!map)
		return ERR_PTR(-ENOMEM);
	map->params = resolved;
	map->params.name = NULL;
	err = skl_map_init(map);
	if (err) {
		skl_map_destroy(map);
		return ERR_PTR(err);
	}
	return map;
}

static struct skl_counters skl_sum(struct skl_map *map)
{
	struct skl_counters sum = { }, *c;
	unsigned int set;
	int cpu;

	for_each_possible_cpu(cpu) {
		for (set = 0; set < SKL_COUNTER_SETS; set++) {
			c = per_cpu_ptr(map->counters, cpu) + set;
			sum.entries += READ_ONCE(c->entries);
			sum.restarts += READ_ONCE(c->restarts);
			sum.lost_cas += READ_ONCE(c->lost_cas);
		}
	}
	/* This is no snapshot, so it can have a decrement without its increment. */
	sum.entries = max_t(long, sum.entries, 0);
	return sum;
}

/**
 * skl_count() - Count the entries.
 * @map: The map.
 *
 * Context: Any context.  Reads the counters of every possible CPU.
 * Return: The number of entries: exact at rest, and otherwise off by at most
 * the inserts and deletes that overlap the call.  It never wraps below zero.
 */
unsigned long skl_count(struct skl_map *map)
{
	return skl_sum(map).entries;
}
EXPORT_SYMBOL_GPL(skl_count);

/**
 * skl_get_stats() - Read a map's counters.
 * @map: The map.
 * @stats: Filled in.
 *
 * Context: Any context.
 * Return: Nothing.
 */
void skl_get_stats(struct skl_map *map, struct skl_stats *stats)
{
	struct skl_counters sum = skl_sum(map);

	*stats = (struct skl_stats){
		.restarts = sum.restarts,
		.lost_cas = sum.lost_cas,
		.awaiting_gp = skl_count_limbo(map) + skl_count_unreleased(map),
		.index_bytes = map->variant & SKL_WIDE ? skl_wide_bytes(map->wide) : 0,
		.reserve_empty = atomic_long_read(&map->reserve_empty),
	};
}
EXPORT_SYMBOL_GPL(skl_get_stats);

/**
 * skl_in_worker() - Tell whether a map is allocating for itself.
 * @map: The map.
 *
 * A hook in the allocator that records objects in @map must ignore these
 * allocations, or each refill of the reserve would use up what it adds.
 *
 * Context: Any context.
 * Return: Whether the caller is the worker that allocates ahead for @map or
 * repairs its index.  An interrupt of that worker is not.
 */
bool skl_in_worker(struct skl_map *map)
{
	return skl_job_current_map() == map;
}
EXPORT_SYMBOL_GPL(skl_in_worker);
