/* SPDX-License-Identifier: GPL-2.0-only */
/* What the benchmarks ask of an ordered map.  C++ includes this too. */
#ifndef _BENCH_STRUCTURE_H
#define _BENCH_STRUCTURE_H

struct skl_params;

/* What a scan has seen.  It ends when @left reaches zero. */
struct bench_scan {
	unsigned long left;
	unsigned long wrong;	/* entries out of order, or with another key's value */
	u64 from;		/* the first key that may come next */
	u64 sum;
};

/* What a structure makes of the numbers that it is given as keys. */
enum bench_form {
	BENCH_AS_NUMBERS, BENCH_AS_RANGES, BENCH_AS_PAIRS, BENCH_AS_STRINGS,
	BENCH_AS_OBJECTS,	/* numbers, whose values lie in objects that it allocates */
};

#define BENCH_OBJECT_SIZE	128

/**
 * struct bench_structure - An ordered map under test.  No value is NULL.
 * @name: Its name in the results, which it shares with its other forms.
 * @create: Returns a map or NULL.  Keys begin below 2^key_bits; params is for skl.
 * @destroy: Frees it.  Only the in-kernel benchmark calls this.
 * @lookup: Returns the value, or NULL.
 * @lookup_many: Optional.  Is timed in place of @lookup.  Sets each value, or NULL.
 * @insert: Returns 0, -EEXIST or -ENOMEM.
 * @insert_range: In its place, for ranges.  Any key in one finds it, and a scan gives its first.
 * @remove: Returns the value, or NULL.  NULL if the map cannot delete concurrently.
 * @pop: Optional.  Removes the first entry, and returns as @remove does.
 * @pop_near: Optional.  The same for an entry near the first.
 * @scan: Calls bench_visit() on the entries from &bench_scan.from on.
 * @scan_back: Optional.  Calls bench_visit_back() on the entries from there down.
 * @check: Optional.  Returns what is wrong with a map at rest, or NULL.
 * @thread: Optional.  Called as a thread begins and ends.
 * @form: Its keys.
 * @cannot_seek: @scan can only begin at the first entry.
 * @one_thread: It is not safe for more.
 */
struct bench_structure {
	const char *name;
	void *(*create)(unsigned int key_bits, const struct skl_params *params);
	void (*destroy)(void *map);
	void *(*lookup)(void *map, u64 key);
	void (*lookup_many)(void *map, const u64 *keys, void **values, unsigned int n);
	int (*insert)(void *map, u64 key, void *value);
	int (*insert_range)(void *map, u64 first, u64 last, void *value);
	void *(*remove)(void *map, u64 key);
	void *(*pop)(void *map, u64 *key);
	void *(*pop_near)(void *map, u64 *key);
	void (*scan)(void *map, struct bench_scan *scan);
	void (*scan_back)(void *map, struct bench_scan *scan);
	const char *(*check)(void *map);
	void (*thread)(bool begins);
	enum bench_form form;
	bool cannot_seek, one_thread;
};

extern const struct bench_structure bench_skl, bench_skl_wide, bench_rbtree, bench_rbtree_rcu,
				    bench_sharded, bench_maple, bench_xarray, bench_libcds,
				    bench_tbb, bench_absl, bench_skl_many, bench_skl_wide_many,
				    bench_skl_ranges, bench_skl_wide_ranges, bench_maple_ranges,
				    bench_interval, bench_skl_pairs, bench_skl_wide_pairs,
				    bench_rbtree_pairs, bench_skl_strings, bench_rbtree_strings,
				    bench_rangelock, bench_skl_embedded, bench_skl_embedded_ranges,
				    bench_skl_embedded_objects, bench_skl_wide_objects,
				    bench_maple_objects, bench_rbtree_objects,
				    bench_rbtree_rcu_objects, bench_sharded_objects,
				    bench_sharded_finely;

const char *bench_skl_check(void *map);

/* Looks like an aligned pointer, which every structure can store. */
static inline void *bench_value(u64 key)
{
	return (void *)(unsigned long)(key << 4 | 8);
}

/* A new object is written in both its cache lines.  Any node, and the value, are in the first. */
static inline void bench_fill(void *object, size_t size)
{
	if (size == BENCH_OBJECT_SIZE)
		((u64 *)object)[BENCH_OBJECT_SIZE / sizeof(u64) - 1] = 0;
}

/* A key's share of the checksum of a set of keys. */
static inline u64 bench_digest(u64 key)
{
	return (key ^ key >> 29) * (key | 1);
}

/* Returns whether the scan goes on. */
static inline bool bench_visit(struct bench_scan *scan, u64 key, void *value)
{
	scan->wrong += (key < scan->from) | (value != bench_value(key));
	scan->from = key + 1;
	scan->sum += bench_digest(key);
	return --scan->left;
}

static inline bool bench_visit_back(struct bench_scan *scan, u64 key, void *value)
{
	scan->wrong += (key > scan->from) | (value != bench_value(key));
	scan->from = key - 1;
	scan->sum += bench_digest(key);
	return --scan->left;
}

#endif /* _BENCH_STRUCTURE_H */
