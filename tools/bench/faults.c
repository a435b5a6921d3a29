// SPDX-License-Identifier: GPL-2.0-only
/*
 * Breaks skl in the way that $FAULT names, to show that the self-checks notice.
 * The linker sends the calls here, and only in the programs named "faulty".
 */
#include "program.h"

typeof(skl_search) __real_skl_search;
typeof(skl_search_many) __real_skl_search_many;
typeof(skl_insert) __real_skl_insert;
typeof(skl_insert_range) __real_skl_insert_range;
typeof(skl_delete) __real_skl_delete;
typeof(skl_pop_first) __real_skl_pop_first;
typeof(skl_iter_next) __real_skl_iter_next;

/* True for one call in @period, and only in a timed thread, so the load is sound. */
static bool strikes(const char *fault, unsigned int period)
{
	static __thread unsigned int calls;

	return shim_cpu && !strcmp(getenv("FAULT") ?: "", fault) && !(++calls % period);
}

bool __wrap_skl_search(struct skl_map *map, struct skl_key key, void **value)
{
	bool found = __real_skl_search(map, key, value);

	if (strikes("wrong-value", 100))
		*value = bench_value(key.word + 1);
	return found && !strikes("false-miss", 10);
}

unsigned int __wrap_skl_search_many(struct skl_map *map, struct skl_key keys, void **values,
				    unsigned int n)
{
	unsigned int present = __real_skl_search_many(map, keys, values, n);

	if (strikes("swapped", 10))
		swap(values[0], values[n - 1]);
	return present;
}

int __wrap_skl_insert(struct skl_map *map, struct skl_key key, void *value, gfp_t gfp)
{
	if (strikes("idle", 1))
		return -EEXIST;
	if (__real_skl_search(map, key, NULL) || !strikes("lost-insert", 100))
		return __real_skl_insert(map, key, value, gfp);
	return 0;
}

int __wrap_skl_insert_range(struct skl_map *map, u64 first, u64 last, void *value,
			    struct skl_entry *conflict, gfp_t gfp)
{
	return __real_skl_insert_range(map, first, strikes("short-range", 1) ? first : last, value,
				       conflict, gfp);
}

bool __wrap_skl_delete(struct skl_map *map, struct skl_key key, void **value)
{
	if (strikes("idle", 1))
		return false;
	if (strikes("lost-delete", 100))
		return __real_skl_search(map, key, value);
	return __real_skl_delete(map, key, value);
}

bool __wrap_skl_pop_first(struct skl_map *map, struct skl_entry *entry)
{
	if (!strcmp(getenv("FAULT") ?: "", "pop-last"))
		return skl_last(map, entry) && __real_skl_delete(map, __skl_key(entry->key), NULL);
	return __real_skl_pop_first(map, entry);
}

bool __wrap_skl_iter_next(struct skl_iter *iter)
{
	return !strikes("short-scan", 8) && __real_skl_iter_next(iter);
}
