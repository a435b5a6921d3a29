// SPDX-License-Identifier: GPL-2.0-only
/* skl with ranges, with pairs, and with strings and a comparator. */
#include <linux/rcupdate.h>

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
	void *value;

	return skl_search(map, bench_pair(key), &value) ? value : NULL;
}

static int pairs_insert(void *map, u64 key, void *value)
{
	return skl_insert(map, bench_pair(key), value, GFP_KERNEL);
}

static void *pairs_remove(void *map, u64 key)
{
	void *value;

	return skl_delete(map, bench_pair(key), &value) ? value : NULL;
}

static u64 pair_key(struct skl_iter *iter)
{
	return bench_pair_key(iter->key, iter->subkey);
}

static void pairs_scan(void *map, struct bench_scan *scan)
{
	scan_all(map, scan, pair_key);
}

static int compare_strings(const void *a, const void *b, void *priv)
{
	return bench_strcmp(a, b);
}

static void *strings_create(unsigned int key_bits, const struct skl_params *params)
{
	struct skl_params own = *params;

	own.cmp = compare_strings;
	own.key_size = sizeof(struct bench_string);
	return bench_skl.create(key_bits, &own);
}

static void *strings_lookup(void *map, u64 key)
{
	struct bench_string string = bench_string(key);
	void *value;

	return skl_search(map, &string, &value) ? value : NULL;
}

static int strings_insert(void *map, u64 key, void *value)
{
	struct bench_string string = bench_string(key);

	return skl_insert(map, &string, value, GFP_KERNEL);
}

static void *strings_remove(void *map, u64 key)
{
	struct bench_string string = bench_string(key);
	void *value;

	return skl_delete(map, &string, &value) ? value : NULL;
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
