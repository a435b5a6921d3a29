// SPDX-License-Identifier: GPL-2.0-only
/* skl, through its public interface. */
#include <linux/err.h>
#include <linux/rcupdate.h>
#include <linux/skl.h>

#include "structure.h"

static void *list_create(unsigned int key_bits, const struct skl_params *params)
{
	struct skl_params own = *params;
	struct skl_map *map;

	own.index = own.index ?: SKL_INDEX_TOWERS;
	map = skl_create(&own);
	return IS_ERR(map) ? NULL : map;
}

static void *wide_create(unsigned int key_bits, const struct skl_params *params)
{
	struct skl_params wide = *params;

	wide.index = SKL_INDEX_WIDE;
	return list_create(key_bits, &wide);
}

static void list_destroy(void *map)
{
	skl_destroy(map);
}

static void *list_lookup(void *map, u64 key)
{
	void *value;

	return skl_search(map, key, &value) ? value : NULL;
}

static void list_lookup_many(void *map, const u64 *keys, void **values, unsigned int n)
{
	skl_search_many(map, keys, values, n);
	while (n--)
		values[n] = values[n] == SKL_RESERVED_VALUE ? NULL : values[n];
}

static int list_insert(void *map, u64 key, void *value)
{
	return skl_insert(map, key, value, GFP_KERNEL);
}

static void *list_remove(void *map, u64 key)
{
	void *value;

	return skl_delete(map, key, &value) ? value : NULL;
}

static void *list_pop(void *map, u64 *key)
{
	struct skl_entry entry;

	if (!skl_pop_first(map, &entry))
		return NULL;
	*key = entry.key;
	return entry.value;
}

static void *list_pop_near(void *map, u64 *key)
{
	struct skl_entry entry;

	if (!skl_pop_near_first(map, U64_MAX, &entry))
		return NULL;
	*key = entry.key;
	return entry.value;
}

static void list_scan(void *map, struct bench_scan *scan)
{
	struct skl_iter iter;

	rcu_read_lock();
	skl_for_each_range(map, &iter, scan->from, U64_MAX)
		if (!bench_visit(scan, iter.key, iter.value))
			break;
	rcu_read_unlock();
}

static void list_scan_back(void *map, struct bench_scan *scan)
{
	struct skl_iter iter;

	rcu_read_lock();
	skl_for_each_range_reverse(map, &iter, 0, scan->from)
		if (!bench_visit_back(scan, iter.key, iter.value))
			break;
	rcu_read_unlock();
}

const char *bench_skl_check(void *map)
{
	static char why[160];

	return skl_check(map, true, why, sizeof(why)) ? why : NULL;
}

#define LIST_CALLS \
	.destroy = list_destroy, .lookup = list_lookup, .insert = list_insert, \
	.remove = list_remove, .pop = list_pop, .pop_near = list_pop_near, .scan = list_scan, \
	.scan_back = list_scan_back, .check = bench_skl_check

const struct bench_structure bench_skl = { "skl", list_create, LIST_CALLS };
const struct bench_structure bench_skl_wide = { "skl-wide", wide_create, LIST_CALLS };
const struct bench_structure bench_skl_many = {
	"skl-many", list_create, LIST_CALLS, .lookup_many = list_lookup_many,
};

const struct bench_structure bench_skl_wide_many = {
	"skl-wide-many", wide_create, LIST_CALLS, .lookup_many = list_lookup_many,
};
