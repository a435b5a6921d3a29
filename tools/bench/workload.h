/* SPDX-License-Identifier: GPL-2.0-only */
/* The keys, the operations and the self-checks of the benchmarks and the simulator. */
#ifndef _BENCH_WORKLOAD_H
#define _BENCH_WORKLOAD_H

#include <linux/atomic.h>
#include <linux/cache.h>
#include <linux/types.h>

#include "structure.h"

#define BENCH_SMALL_ORDER	3	/* for keys that stay put, and with no scans */
#define BENCH_MIN_ORDER		8
#define BENCH_MAX_ORDER		26
#define BENCH_SCAN_LENGTH	64
#define BENCH_MANY		16	/* keys for each call of lookup_many() */

enum bench_keys {
	BENCH_SPARSE,		/* uniform over 64 bits */
	BENCH_DENSE,		/* uniform below twice the size */
	BENCH_SKEWED,		/* sparse, but the n-th key is used in proportion to about 1/n */
	BENCH_OBJECTS,		/* sparse, and each leads to an object */
	BENCH_ADDRESSES,	/* of slab objects, in a few distant regions */
	BENCH_PAIRS,		/* sparse first words, with about 16 second words each */
	BENCH_PAIRS_DEEP,	/* one first word */
	BENCH_PAIRS_FLAT,	/* one second word */
	BENCH_STRINGS,		/* paths, which differ as sparse keys do after a common prefix */
	BENCH_ASCENDING,	/* inserts take the next number, and deletes the oldest */
	BENCH_QUEUE,		/* deletes pop the first key, and inserts come a random way after */
	BENCH_QUEUE_NEAR,	/* the same, but they pop a key near the first */
	BENCH_RANGES,		/* lookups inside a range; updates reserve one and release it */
	BENCH_INFLIGHT,		/* only each thread's latest sparse keys; it deletes its oldest */
	BENCH_HELD,		/* the same with ranges, as in a range lock */
	BENCH_REGIONS,		/* each thread has a window of ascending keys to itself */
	BENCH_APPEND,		/* only inserts, of the time */
	BENCH_GROW,		/* only inserts, of sparse keys, into a map that begins empty */
	BENCH_NR_KEYS
};

extern const char *const bench_key_names[BENCH_NR_KEYS];

/* What calls have reported.  @entries and @sum say what the map should hold. */
struct bench_tally {
	unsigned long entries;
	u64 sum;
	unsigned long updates, changes;
	unsigned long scans, scanned;
	unsigned long wrong, no_memory;
};

/* A map of about 2^@order entries; or where they are in flight, of that many for each thread. */
struct bench_map {
	const struct bench_structure *structure;
	void *map;
	enum bench_keys keys;
	unsigned int order;
	unsigned int threads;	/* for BENCH_REGIONS: how many there will be, a power of two */
	unsigned int begun;	/* how many are between bench_begin() and bench_end() */
	u64 seed;
	struct bench_tally tally;
	atomic_long_t newest ____cacheline_aligned;
	atomic_long_t oldest ____cacheline_aligned;
};

enum bench_reads {
	BENCH_LOOKUP,		/* independent, so the CPU may overlap them */
	BENCH_CHAIN,		/* each key depends on the last result */
	BENCH_SCAN,
	BENCH_REVERSE,		/* a scan toward lower keys */
	BENCH_NR_READS
};

/* Updates are half inserts and half deletes.  The rest are reads. */
struct bench_mix {
	unsigned int update_pct;
	enum bench_reads reads;
};

/* One thread's part in a run. */
struct bench_thread {
	struct bench_map *map;
	struct bench_mix mix;
	unsigned int id;
	u64 random;
	u64 front;	/* the key it last saw leave, where keys move on; or that range's first */
	u64 carry;	/* zero, but computed from the last result */
	u64 oldest, next;	/* it has in flight the keys with the numbers between these */
	bool owes;	/* it has deleted such a key and inserts next, or has reserved a range */
	struct bench_tally tally;
} ____cacheline_aligned;

u64 bench_scramble(u64 x);
enum bench_form bench_form_of(enum bench_keys keys);
bool bench_in_flight(const struct bench_map *map);
bool bench_supports(const struct bench_map *map, struct bench_mix mix);
int bench_load(struct bench_map *map, const struct skl_params *params);
void bench_begin(struct bench_thread *thread, struct bench_map *map, struct bench_mix mix);
void bench_steps(struct bench_thread *thread, unsigned int count);
unsigned long bench_until(struct bench_thread *thread, u64 deadline_ns);
void bench_end(struct bench_thread *thread);
const char *bench_verify(struct bench_map *map);

#endif /* _BENCH_WORKLOAD_H */
