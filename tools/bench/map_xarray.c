// SPDX-License-Identifier: GPL-2.0-only
/* The XArray.  Scans use its advanced interface, which does not descend for each entry. */
#include <linux/slab.h>
#include <linux/xarray.h>

#include "structure.h"

static void *array_create(unsigned int key_bits, const struct skl_params *params)
{
	struct xarray *array = kmalloc(sizeof(*array), GFP_KERNEL);

	if (array)
		xa_init(array);
	return array;
}

static void array_destroy(void *map)
{
	xa_destroy(map);
	kfree(map);
}

static void *array_lookup(void *map, u64 key)
{
	return xa_load(map, key);
}

static int array_insert(void *map, u64 key, void *value)
{
	int err = xa_insert(map, key, value, GFP_KERNEL);

	return err == -EBUSY ? -EEXIST : err;
}

static void *array_remove(void *map, u64 key)
{
	return xa_erase(map, key);
}

static void *array_pop(void *map, u64 *key)
{
	XA_STATE(xas, map, 0);
	void *value;

	xas_lock(&xas);
	value = xas_find(&xas, ULONG_MAX);
	*key = xas.xa_index;
	if (value)
		xas_store(&xas, NULL);
	xas_unlock(&xas);
	return value;
}

static void array_scan(void *map, struct bench_scan *scan)
{
	XA_STATE(xas, map, scan->from);
	void *value;

	rcu_read_lock();
	xas_for_each(&xas, value, ULONG_MAX)
		if (!xas_retry(&xas, value) && !bench_visit(scan, xas.xa_index, value))
			break;
	rcu_read_unlock();
}

const struct bench_structure bench_xarray = {
	.name = "xarray",
	.create = array_create,
	.destroy = array_destroy,
	.lookup = array_lookup,
	.insert = array_insert,
	.remove = array_remove,
	.pop = array_pop,
	.scan = array_scan,
};
