// SPDX-License-Identifier: GPL-2.0-only
/* Creating and destroying a map, and reading its counters. */
#include <linux/cpumask.h>
#include <linux/err.h>
#include <linux/export.h>
#include <linux/random.h>
#include <linux/sched.h>
#include <linux/slab.h>

#include "skl_index.h"
#include "skl_lifecycle.h"
#include "skl_node.h"
#include "skl_reclaim.h"

static unsigned int skl_variant(const struct skl_params *p)
{
	unsigned int v = 0;

	if (p->traversal == SKL_TRAVERSAL_LAZY)
		v |= SKL_LAZY;
	if (p->node == SKL_NODE_CELL)
		v |= SKL_CELL;
	if (p->cmp)
		v |= SKL_CMP;
	if (p->index == SKL_INDEX_WIDE)
		v |= SKL_WIDE;
	else if (p->link_order != SKL_ORDER_UP || p->mark_order != SKL_ORDER_DOWN)
		v |= SKL_UNORDERED;
	return v;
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
	if (!map->counters)
		return -ENOMEM;
	/* Or every CPU would roll the same numbers. */
	for_each_possible_cpu(cpu)
		for (set = 0; set < SKL_COUNTER_SETS; set++)
			per_cpu_ptr(map->counters, cpu)[set].dice = get_random_u32();

	height = skl_max_height(map);
	map->head = skl_node_create(map, height, GFP_KERNEL);
	if (!map->head)
		return -ENOMEM;
	map->head->key = 0;
	map->head->value = SKL_RESERVED_VALUE;
	for (level = 0; level < height; level++)
		skl_init_next(map->head, level, NULL, map->variant);
	skl_set_built(map->head);

	if (skl_limbo_create(map))
		return -ENOMEM;
	return skl_index_create(map);
}

/* At rest no marked node is linked, so the base list has all that is not in limbo. */
static void skl_free_nodes(struct skl_map *map)
{
	struct skl_node *node, *next;
	bool marked;

	for (node = map->head; node; node = next) {
		next = skl_find_next(node, 0, &marked, map->variant);
		if (node != map->head && map->params.destroy)
			map->params.destroy(skl_get_key(node), skl_get_value(node),
					    map->params.priv);
		skl_node_free(node);
		cond_resched();
	}
}

/* Also takes a map that skl_map_init() left half made. */
void skl_map_destroy(struct skl_map *map)
{
	if (map->variant & SKL_INDEXED)
		skl_index_destroy(map);
	skl_free_nodes(map);
	if (map->limbo)
		skl_limbo_destroy(map);
	free_percpu(map->counters);
	kfree(map);
}

/* skl_create(), but for the directory in debugfs. */
struct skl_map *skl_map_create(const struct skl_params *params)
{
	struct skl_params resolved = params ? *params : (struct skl_params){ };
	struct skl_map *map;
	int err;

	err = skl_params_resolve(&resolved);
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
			sum.awaiting_gp += READ_ONCE(c->awaiting_gp);
		}
	}
	/* This is no snapshot, so it can have a decrement without its increment. */
	sum.entries = max_t(long, sum.entries, 0);
	sum.awaiting_gp = max_t(long, sum.awaiting_gp, 0);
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
		.awaiting_gp = sum.awaiting_gp,
		.index_bytes = map->variant & SKL_INDEXED ? skl_index_bytes(map) : 0,
	};
}
EXPORT_SYMBOL_GPL(skl_get_stats);
