// SPDX-License-Identifier: GPL-2.0-only
/* The maple tree in RCU mode: readers take no lock, and writers its spinlock. */
#include <linux/maple_tree.h>
#include <linux/slab.h>

#include "structure.h"

static void *maple_create(unsigned int key_bits, const struct skl_params *params)
{
	struct maple_tree *tree = kmalloc(sizeof(*tree), GFP_KERNEL);

	if (tree)
		mt_init_flags(tree, MT_FLAGS_USE_RCU);
	return tree;
}

static void maple_destroy(void *map)
{
	mtree_destroy(map);
	kfree(map);
}

static void *maple_lookup(void *map, u64 key)
{
	return mtree_load(map, key);
}

static int maple_insert(void *map, u64 key, void *value)
{
	return mtree_insert(map, key, value, GFP_KERNEL);
}

static int maple_insert_range(void *map, u64 first, u64 last, void *value)
{
	return mtree_insert_range(map, first, last, value, GFP_KERNEL);
}

static void *maple_remove(void *map, u64 key)
{
	return mtree_erase(map, key);
}

static void *maple_pop(void *map, u64 *key)
{
	MA_STATE(mas, map, 0, 0);
	void *value;

	mtree_lock(mas.tree);
	value = mas_find(&mas, ULONG_MAX);
	*key = mas.index;
	if (value)
		value = mas_erase(&mas);
	mtree_unlock(mas.tree);
	return value;
}

static void maple_scan(void *map, struct bench_scan *scan)
{
	MA_STATE(mas, map, scan->from, scan->from);
	void *value;

	rcu_read_lock();
	mas_for_each(&mas, value, ULONG_MAX)
		if (!bench_visit(scan, mas.index, value))
			break;
	rcu_read_unlock();
}

const struct bench_structure bench_maple = {
	.name = "maple",
	.create = maple_create,
	.destroy = maple_destroy,
	.lookup = maple_lookup,
	.insert = maple_insert,
	.remove = maple_remove,
	.pop = maple_pop,
	.scan = maple_scan,
};

const struct bench_structure bench_maple_ranges = {
	.name = "maple",
	.create = maple_create,
	.form = BENCH_AS_RANGES,
	.lookup = maple_lookup,
	.insert_range = maple_insert_range,
	.remove = maple_remove,
	.scan = maple_scan,
	.cannot_seek = true,
};
