// SPDX-License-Identifier: GPL-2.0-only
/* skl with ranges, with pairs, and with strings and a comparator. */
#include <linux/rcupdate.h>
#include <linux/slab.h>

#include "forms.h"
#include "structure.h"

#define DEFINE_CREATE(name, plain, kind) \
	static void *name(unsigned int key_bits, const struct skl_params *params) \
	{ struct skl_params own = *params; own.keys = kind; return plain.create(key_bits, &own); }

DEFINE_CREATE(ranges_create, bench_skl, SKL_KEYS_RANGES)
DEFINE_CREATE(wide_ranges_create, bench_skl_wide, SKL_KEYS_RANGES)
DEFINE_CREATE(pairs_create, bench_skl, SKL_KEYS_PAIRS)
DEFINE_CREATE(wide_pairs_create, bench_skl_wide, SKL_KEYS_PAIRS)

static void *lookup(void *map, u64 key)
{
	void *value;

	return skl_search(map, key, &value) ? value : NULL;
}

static void *delete(void *map, u64 key)
{
	void *value;

	return skl_delete(map, key, &value) ? value : NULL;
}

static void scan_all(void *map, struct bench_scan *scan, u64 (*key_of)(struct skl_iter *iter))
{
	struct skl_iter iter;

	rcu_read_lock();
	skl_for_each(map, &iter)
		if (!bench_visit(scan, key_of(&iter), iter.value))
			break;
	rcu_read_unlock();
}

static int ranges_insert(void *map, u64 first, u64 last, void *value)
{
	return skl_insert_range(map, first, last, value, NULL, GFP_KERNEL);
}

static u64 range_key(struct skl_iter *iter)
{
	return iter->key;
}

static void ranges_scan(void *map, struct bench_scan *scan)
{
	scan_all(map, scan, range_key);
}

static void *pairs_lookup(void *map, u64 key)
{
	struct skl_pair pair = bench_pair(key);

	return lookup(map, skl_ptr_to_key(&pair));
}

static int pairs_insert(void *map, u64 key, void *value)
{
	struct skl_pair pair = bench_pair(key);

	return skl_insert(map, skl_ptr_to_key(&pair), value, GFP_KERNEL);
}

static void *pairs_remove(void *map, u64 key)
{
	struct skl_pair pair = bench_pair(key);

	return delete(map, skl_ptr_to_key(&pair));
}

static u64 pair_key(struct skl_iter *iter)
{
	return bench_pair_key(iter->key, iter->subkey);
}

static void pairs_scan(void *map, struct bench_scan *scan)
{
	scan_all(map, scan, pair_key);
}

/* The memory behind a key, which must outlive its entry by a grace period. */
struct name {
	struct bench_string string;
	struct rcu_head rcu;
};

static struct kmem_cache *names;

static int compare_strings(u64 a, u64 b, void *priv)
{
	return bench_strcmp(skl_key_to_ptr(a), skl_key_to_ptr(b));
}

static void *strings_create(unsigned int key_bits, const struct skl_params *params)
{
	struct skl_params own = *params;

	own.cmp = compare_strings;
	names = kmem_cache_create("names", sizeof(struct name), 0, 0, NULL);
	return bench_skl.create(key_bits, &own);
}

static void *strings_lookup(void *map, u64 key)
{
	struct bench_string string = bench_string(key);

	return lookup(map, skl_ptr_to_key(&string));
}

static int strings_insert(void *map, u64 key, void *value)
{
	struct name *name = kmem_cache_alloc(names, GFP_KERNEL);
	int err;

	if (!name)
		return -ENOMEM;
	name->string = bench_string(key);
	err = skl_insert(map, skl_ptr_to_key(name), value, GFP_KERNEL);
	if (err)
		kfree(name);
	return err;
}

static void name_free(struct rcu_head *head)
{
	kfree(container_of(head, struct name, rcu));
}

static void *strings_remove(void *map, u64 key)
{
	struct bench_string string = bench_string(key);
	struct skl_entry entry;
	struct name *name;

	if (!skl_remove(map, skl_ptr_to_key(&string), &entry))
		return NULL;
	name = skl_key_to_ptr(entry.key);
	skl_call_rcu(map, &name->rcu, name_free);
	return entry.value;
}

static u64 string_key(struct skl_iter *iter)
{
	return bench_string_key(skl_key_to_ptr(iter->key));
}

static void strings_scan(void *map, struct bench_scan *scan)
{
	scan_all(map, scan, string_key);
}

#define COMMON	.check = bench_skl_check, .cannot_seek = true
#define RANGES	.form = BENCH_AS_RANGES, .lookup = lookup, .insert_range = ranges_insert, \
		.remove = delete, .scan = ranges_scan, COMMON
#define PAIRS	.form = BENCH_AS_PAIRS, .lookup = pairs_lookup, .insert = pairs_insert, \
		.remove = pairs_remove, .scan = pairs_scan, COMMON
#define STRINGS	.form = BENCH_AS_STRINGS, .lookup = strings_lookup, .insert = strings_insert, \
		.remove = strings_remove, .scan = strings_scan, COMMON

const struct bench_structure bench_skl_ranges = { "skl", ranges_create, RANGES };
const struct bench_structure bench_skl_wide_ranges = { "skl-wide", wide_ranges_create, RANGES };
const struct bench_structure bench_skl_pairs = { "skl", pairs_create, PAIRS };
const struct bench_structure bench_skl_wide_pairs = { "skl-wide", wide_pairs_create, PAIRS };
const struct bench_structure bench_skl_strings = { "skl", strings_create, STRINGS };
