// SPDX-License-Identifier: GPL-2.0-only
/*
 * Where keys stay put, an operation picks one of twice as many as the map holds,
 * so half of the lookups hit and half of the updates change something.  One key
 * in 64 is pinned in the map and one out of it, so that the right answer for
 * those is known even beside writers.  Keys are computed, not kept in a table
 * that would compete with the map for the cache.
 */
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/sched.h>
#include <linux/timekeeping.h>

#include "workload.h"

#define BATCH		128	/* operations between quiescent states */
#define PINNED		62	/* an index with these bits set: in the map if it is odd */
#define QUEUE_GAP_BITS	6	/* a queue's keys lie about 2^6 apart */
#define CELL_BITS	20	/* each 2^20 keys have one range that stays, in their first half */
#define THREAD_BITS	10	/* an appended key ends in its thread's number */
#define HELD_KEYS	8	/* the length of a held range */
#define GOLDEN		0x9e3779b97f4a7c15ULL

const char *const bench_key_names[BENCH_NR_KEYS] = {
	"sparse", "dense", "skewed", "objects", "addresses", "pairs", "pairs-deep", "pairs-flat",
	"strings", "ascending", "queue", "queue-near", "ranges", "inflight", "held", "regions",
	"append", "grow",
};

/* One-to-one: the output function of SplitMix64. */
u64 bench_scramble(u64 x)
{
	x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9ULL;
	x = (x ^ x >> 27) * 0x94d049bb133111ebULL;
	return x ^ x >> 31;
}

static u64 low_bits(u64 x, unsigned int bits)
{
	return x & (BIT_ULL(bits) - 1);
}

/* A permutation of the numbers below 2^@bits. */
static u64 shuffle(u64 x, unsigned int bits)
{
	unsigned int round;

	for (round = 0; round < 3; round++) {
		x = low_bits(x * GOLDEN + 1, bits);
		x ^= x >> bits / 2;
	}
	return x;
}

enum bench_form bench_form_of(enum bench_keys keys)
{
	if (keys >= BENCH_PAIRS && keys <= BENCH_PAIRS_FLAT)
		return BENCH_AS_PAIRS;
	if (keys == BENCH_STRINGS)
		return BENCH_AS_STRINGS;
	if (keys == BENCH_OBJECTS)
		return BENCH_AS_OBJECTS;
	return keys == BENCH_RANGES || keys == BENCH_HELD ? BENCH_AS_RANGES : BENCH_AS_NUMBERS;
}

bool bench_in_flight(const struct bench_map *map)
{
	return map->keys == BENCH_INFLIGHT || map->keys == BENCH_HELD;
}

static bool keys_move(const struct bench_map *map)
{
	return map->keys >= BENCH_ASCENDING;
}

static bool is_queue(const struct bench_map *map)
{
	return map->keys == BENCH_QUEUE || map->keys == BENCH_QUEUE_NEAR;
}

static unsigned int key_bits(const struct bench_map *map)
{
	if (is_queue(map))
		return map->order + QUEUE_GAP_BITS;
	return map->keys == BENCH_DENSE || map->keys == BENCH_ASCENDING ? map->order + 1 : 64;
}

/* How many keys each thread has, with BENCH_REGIONS. */
static u64 window_size(const struct bench_map *map)
{
	return BIT_ULL(map->order) / map->threads;
}

static u64 region_start(const struct bench_map *map, unsigned int id)
{
	return (U64_MAX / map->threads + 1) * id + 4096;
}

/*
 * A slab is 64 objects of one size, from 32 bytes to 1 KB, at the start of a
 * 64 KB frame.  Slabs fill 2 MB blocks, which are one in eight of their region.
 */
static __always_inline u64 address_at(u64 index)
{
	static const u64 regions[] = {
		0xffff888004000000, 0xffff88a000000000, 0xffff890000000000, 0xffffc90000000000,
	};
	static const u16 sizes[] = { 32, 64, 96, 128, 192, 256, 512, 1024 };
	u64 slab = index >> 6, block = slab >> 7;

	return regions[slab % 4] + ((8 * block + (block * GOLDEN >> 61)) << 21) +
	       (slab / 4 % 32 << 16) + index % 64 * sizes[slab * GOLDEN >> 61];
}

static __always_inline u64 key_at(const struct bench_map *map, u64 index)
{
	if (likely(map->keys < BENCH_ADDRESSES))
		return map->keys == BENCH_DENSE ? index : bench_scramble(index + 1);
	if (map->keys == BENCH_ADDRESSES)
		return address_at(index);
	if (map->keys == BENCH_STRINGS)
		return bench_scramble(index + 1);
	/* The two halves become the words of a pair. */
	if (map->keys == BENCH_PAIRS)
		return shuffle(index / 32, 32) << 32 | index % 32;
	return map->keys == BENCH_PAIRS_DEEP ? BIT_ULL(32) | index : shuffle(index, 32) << 32;
}

struct span {
	u64 first, last;
};

/* The range that stays in @cell. */
static struct span resident_at(u64 cell)
{
	u64 random = bench_scramble(cell);
	u64 first = cell << CELL_BITS | low_bits(random, CELL_BITS - 2);

	return (struct span){ first, first + (random >> (64 - (CELL_BITS - 2))) };
}

static bool is_pinned(u64 index)
{
	return (index & PINNED) == PINNED;
}

/* The @n-th key to load. */
static u64 initial_key(const struct bench_map *map, u64 n)
{
	u64 pair = 2 * shuffle(n, map->order), random = bench_scramble(n);

	if (map->keys == BENCH_ASCENDING)
		return 2 * n;
	if (map->keys == BENCH_APPEND)
		return n << 16;
	if (map->keys == BENCH_REGIONS)
		return region_start(map, n / window_size(map)) + n % window_size(map);
	if (is_queue(map))
		return pair << (QUEUE_GAP_BITS - 1) | low_bits(random, QUEUE_GAP_BITS);
	return key_at(map, pair | is_pinned(pair) | (random & 1));
}

/* The tallies take no branch on a result, which would be mispredicted half the time. */
static bool tally_value(struct bench_tally *tally, u64 key, void *value)
{
	bool found = value, right = value == bench_value(key);

	tally->wrong += found != right;
	return found;
}

static bool tally_update(struct bench_tally *tally, u64 key, bool changed, long sign)
{
	tally->updates++;
	tally->changes += changed;
	tally->entries += sign * changed;
	tally->sum += sign * changed * bench_digest(key);
	return changed;
}

static bool tally_removal(struct bench_tally *tally, u64 key, void *value)
{
	return tally_update(tally, key, tally_value(tally, key, value), -1);
}

static bool tally_insert(struct bench_tally *tally, u64 key, int err)
{
	tally->no_memory += err == -ENOMEM;
	return tally_update(tally, key, !err, 1);
}

static bool insert(struct bench_map *map, struct bench_tally *tally, u64 key)
{
	return tally_insert(tally, key, map->structure->insert(map->map, key, bench_value(key)));
}

static bool reserve(struct bench_map *map, struct bench_tally *tally, struct span span)
{
	int err = map->structure->insert_range(map->map, span.first, span.last,
					       bench_value(span.first));

	return tally_insert(tally, span.first, err);
}

static bool delete(struct bench_map *map, struct bench_tally *tally, u64 key)
{
	return tally_removal(tally, key, map->structure->remove(map->map, key));
}

static bool lookup(struct bench_map *map, struct bench_tally *tally, u64 key)
{
	return tally_value(tally, key, map->structure->lookup(map->map, key));
}

static struct bench_scan scan(struct bench_map *map, u64 from, unsigned long most)
{
	struct bench_scan seen = { .left = most, .from = from };

	map->structure->scan(map->map, &seen);
	return seen;
}

static void timed_scan(struct bench_thread *thread, u64 from)
{
	struct bench_scan seen = { .left = BENCH_SCAN_LENGTH, .from = from };
	struct bench_map *map = thread->map;

	if (thread->mix.reads == BENCH_REVERSE)
		map->structure->scan_back(map->map, &seen);
	else
		map->structure->scan(map->map, &seen);
	thread->tally.scans++;
	thread->tally.scanned += BENCH_SCAN_LENGTH - seen.left;
	thread->tally.wrong += seen.wrong;
}

static __always_inline bool timed_lookup(struct bench_thread *thread, u64 key)
{
	struct bench_map *map = thread->map;
	unsigned long value;

	if (likely(thread->mix.reads == BENCH_LOOKUP))
		return lookup(map, &thread->tally, key);
	value = (unsigned long)map->structure->lookup(map->map, key + thread->carry);
	thread->carry = value & 1;
	return tally_value(&thread->tally, key, (void *)value);
}

static __always_inline u64 pick_index(const struct bench_map *map, u64 random)
{
	u64 index = low_bits(random >> 1, map->order + 1);

	/* Each doubling of the rank gets an equal share. */
	if (map->keys == BENCH_SKEWED) {
		unsigned int octave = low_bits(random >> 28, 16) * (map->order + 1) >> 16;

		index = BIT_ULL(octave) - 1 + low_bits(index, octave);
	}
	return index;
}

/* The same keys and the same checks as for single lookups. */
static noinline void step_many(struct bench_thread *thread, unsigned int n)
{
	u64 indices[BENCH_MANY] __uninitialized, keys[BENCH_MANY] __uninitialized;
	void *values[BENCH_MANY] __uninitialized;
	struct bench_tally *tally = &thread->tally;
	struct bench_map *map = thread->map;
	unsigned int i;

	for (i = 0; i < n; i++) {
		indices[i] = pick_index(map, bench_scramble(thread->random += GOLDEN));
		keys[i] = key_at(map, indices[i]);
	}
	map->structure->lookup_many(map->map, keys, values, n);
	for (i = 0; i < n; i++)
		tally->wrong += is_pinned(indices[i]) &
				(tally_value(tally, keys[i], values[i]) ^ indices[i]);
}

static void step_fixed(struct bench_thread *thread, bool update, u64 random)
{
	struct bench_tally *tally = &thread->tally;
	struct bench_map *map = thread->map;
	u64 index = pick_index(map, random), key = key_at(map, index);
	bool pinned = is_pinned(index);

	if (update && ((pinned ? index : random) & 1))
		tally->wrong += pinned & insert(map, tally, key);
	else if (update)
		tally->wrong += pinned & delete(map, tally, key);
	else if (thread->mix.reads >= BENCH_SCAN)
		timed_scan(thread, key);
	else
		tally->wrong += pinned & (timed_lookup(thread, key) ^ index);
}

static void insert_owed(struct bench_thread *thread, u64 random)
{
	struct bench_map *map = thread->map;
	u64 key;

	if (is_queue(map))
		key = thread->front + 1 + low_bits(random, key_bits(map));
	else if (map->keys == BENCH_REGIONS)
		key = thread->front++ + window_size(map);
	else
		key = 2 * (atomic_long_inc_return(&map->newest) - 1);
	thread->owes = !insert(map, &thread->tally, key);
}

static void pop(struct bench_thread *thread)
{
	struct bench_map *map = thread->map;
	const struct bench_structure *structure = map->structure;
	bool near = map->keys == BENCH_QUEUE_NEAR && structure->pop_near;
	void *value = (near ? structure->pop_near : structure->pop)(map->map, &thread->front);

	thread->owes = tally_removal(&thread->tally, thread->front, value);
}

/* No two threads ever want the same key, so each of these calls must succeed. */
static noinline void step_apart(struct bench_thread *thread, u64 random)
{
	struct bench_tally *tally = &thread->tally;
	struct bench_map *map = thread->map;
	u64 time = ktime_get_ns() << THREAD_BITS | thread->id;

	if (map->keys == BENCH_GROW) {
		tally->wrong += !insert(map, tally, random);
	} else if (map->keys == BENCH_APPEND) {
		tally->wrong += !insert(map, tally, initial_key(map, BIT_ULL(map->order)) + time);
	} else if (thread->owes) {
		insert_owed(thread, random);
		tally->wrong += thread->owes;
	} else {
		tally->wrong += !delete(map, tally, thread->front);
		thread->owes = true;
	}
}

/* The thread's number is in it, so that no other wants the same. */
static u64 flight_key(const struct bench_thread *thread, u64 n)
{
	return (bench_scramble(n) << THREAD_BITS | thread->id) * HELD_KEYS;
}

static void end_flight(struct bench_thread *thread)
{
	u64 key = flight_key(thread, thread->oldest++);

	thread->tally.wrong += !delete(thread->map, &thread->tally, key);
}

/* Each of these calls must succeed too. */
static noinline void step_in_flight(struct bench_thread *thread)
{
	struct bench_tally *tally = &thread->tally;
	struct bench_map *map = thread->map;
	u64 key;

	if (thread->next - thread->oldest == BIT_ULL(map->order)) {
		end_flight(thread);
		return;
	}
	key = flight_key(thread, thread->next++);
	if (map->keys == BENCH_HELD)
		tally->wrong += !reserve(map, tally, (struct span){ key, key + HELD_KEYS - 1 });
	else
		tally->wrong += !insert(map, tally, key);
}

static void release(struct bench_thread *thread)
{
	thread->tally.wrong += !delete(thread->map, &thread->tally, thread->front);
	thread->owes = false;
}

/* Every lookup finds a range.  One reservation in six meets one, and must be refused. */
static noinline void step_ranges(struct bench_thread *thread, bool update, u64 random)
{
	struct bench_map *map = thread->map;
	u64 cell = low_bits(random, map->order), key;
	u64 offset = low_bits(random >> BENCH_MAX_ORDER, CELL_BITS);
	struct span resident = resident_at(cell), wanted;

	if (!update) {
		key = resident.first + (offset * (resident.last - resident.first + 1) >> CELL_BITS);
		thread->tally.wrong += map->structure->lookup(map->map, key) !=
				       bench_value(resident.first);
	} else if (thread->owes) {
		release(thread);
	} else {
		wanted.first = cell << CELL_BITS | offset;
		wanted.last = wanted.first + (random * GOLDEN >> (64 - (CELL_BITS - 4)));
		thread->front = wanted.first;
		thread->owes = reserve(map, &thread->tally, wanted);
		thread->tally.wrong += thread->owes & (wanted.first <= resident.last) &
				       (wanted.last >= resident.first);
	}
}

static void step_moving(struct bench_thread *thread, bool update, u64 random)
{
	u64 key = thread->front + low_bits(random, key_bits(thread->map));
	struct bench_tally *tally = &thread->tally;
	struct bench_map *map = thread->map;

	if (!update && thread->mix.reads >= BENCH_SCAN) {
		timed_scan(thread, key);
	} else if (!update) {
		/* Ascending keys are even. */
		tally->wrong += timed_lookup(thread, key) & key & (map->keys == BENCH_ASCENDING);
	} else if (thread->owes) {
		insert_owed(thread, random);
	} else if (is_queue(map)) {
		pop(thread);
	} else {
		thread->front = 2 * (atomic_long_inc_return(&map->oldest) - 1);
		delete(map, tally, thread->front);
		thread->owes = true;
	}
}

void bench_steps(struct bench_thread *thread, unsigned int count)
{
	while (count && thread->map->structure->lookup_many) {
		unsigned int n = min_t(unsigned int, count, BENCH_MANY);

		step_many(thread, n);
		count -= n;
	}
	while (count--) {
		u64 random = bench_scramble(thread->random += GOLDEN);
		bool update = ((random >> 48) * 100 >> 16) < thread->mix.update_pct;

		if (!keys_move(thread->map))
			step_fixed(thread, update, random);
		else if (thread->map->keys < BENCH_RANGES)
			step_moving(thread, update, random);
		else if (thread->map->keys == BENCH_RANGES)
			step_ranges(thread, update, random);
		else if (bench_in_flight(thread->map))
			step_in_flight(thread);
		else
			step_apart(thread, random);
	}
}

/* Works until ktime_get_ns() passes @deadline_ns, and returns how many operations that was. */
unsigned long bench_until(struct bench_thread *thread, u64 deadline_ns)
{
	unsigned int batch = thread->mix.reads >= BENCH_SCAN ? BATCH / 8 : BATCH;
	unsigned long done = 0;

	do {
		bench_steps(thread, batch);
		done += batch;
		cond_resched();
	} while (ktime_get_ns() < deadline_ns);
	return done;
}

bool bench_supports(const struct bench_map *map, struct bench_mix mix)
{
	const struct bench_structure *structure = map->structure;

	if (structure->lookup_many)
		return !mix.update_pct && mix.reads == BENCH_LOOKUP && !keys_move(map);
	if (mix.update_pct && !structure->remove)
		return false;
	if (bench_in_flight(map))
		return mix.update_pct == 100 && mix.reads == BENCH_LOOKUP;
	if (map->order < BENCH_MIN_ORDER && mix.reads >= BENCH_SCAN)
		return false;
	if (structure->form == BENCH_AS_RANGES)
		return mix.reads == BENCH_LOOKUP;
	if (mix.reads == BENCH_REVERSE)
		return structure->scan_back;
	return mix.reads != BENCH_SCAN || !structure->cannot_seek;
}

/* Creates and fills a map whose structure, keys and order are set.  Destroy it if it exists. */
int bench_load(struct bench_map *map, const struct skl_params *params)
{
	u64 entries = map->keys == BENCH_GROW || bench_in_flight(map) ? 0 : BIT_ULL(map->order), n;

	map->map = map->structure->create(key_bits(map), params);
	if (!map->map)
		return -EINVAL;
	for (n = 0; n < entries && !map->tally.no_memory; n++) {
		if (map->keys == BENCH_RANGES)
			map->tally.wrong += !reserve(map, &map->tally,
						     resident_at(shuffle(n, map->order)));
		else
			map->tally.wrong += !insert(map, &map->tally, initial_key(map, n));
		if (!(n % BATCH))
			cond_resched();
	}
	atomic_long_set(&map->newest, n);
	map->tally.updates = 0;
	map->tally.changes = 0;
	return map->tally.no_memory ? -ENOMEM : 0;
}

/* The caller serialises this and bench_end(), and calls them while no thread runs. */
void bench_begin(struct bench_thread *thread, struct bench_map *map, struct bench_mix mix)
{
	u64 from = map->keys == BENCH_REGIONS ? region_start(map, map->begun) : 0;

	*thread = (struct bench_thread){
		.map = map, .mix = mix, .id = map->begun++, .random = bench_scramble(++map->seed),
	};
	thread->oldest = thread->random;
	thread->next = thread->random;
	if (keys_move(map) && !bench_in_flight(map))
		thread->front = scan(map, from, 1).from - 1;
}

void bench_end(struct bench_thread *thread)
{
	struct bench_tally *all = &thread->map->tally, *own = &thread->tally;
	unsigned int tries;

	/* Or the map would grow or shrink from run to run. */
	while (thread->oldest != thread->next)
		end_flight(thread);
	if (thread->owes && thread->map->keys == BENCH_RANGES)
		release(thread);
	for (tries = 0; thread->owes && tries < 8; tries++)
		insert_owed(thread, bench_scramble(thread->random + tries));
	thread->map->begun--;
	all->entries += own->entries;
	all->sum += own->sum;
	all->updates += own->updates;
	all->changes += own->changes;
	all->scans += own->scans;
	all->scanned += own->scanned;
	all->wrong += own->wrong;
	all->no_memory += own->no_memory;
}

static const char *verify_tally(const struct bench_tally *tally)
{
	if (tally->no_memory)
		return "it ran out of memory";
	if (tally->wrong)
		return "a call gave a wrong answer";
	if (tally->updates >= BATCH && tally->changes < tally->updates / 8)
		return "too few updates changed anything";
	if (tally->scans >= BATCH && tally->scanned < tally->scans * BENCH_SCAN_LENGTH / 2)
		return "scans ended early";
	return NULL;
}

/* Walks the map in pieces, so as to reschedule, and looks up the last key of each. */
static const char *verify_contents(struct bench_map *map)
{
	const unsigned long piece = map->structure->cannot_seek ? ULONG_MAX : BATCH;
	struct bench_scan seen = {};
	struct bench_tally found = {};

	do {
		seen = scan(map, seen.from, piece);
		found.entries += piece - seen.left;
		found.sum += seen.sum;
		if (seen.wrong)
			return "a walk met a key out of order or a wrong value";
		if (seen.left < piece && (!lookup(map, &found, seen.from - 1) || found.wrong))
			return "a lookup missed what a walk found";
		cond_resched();
	} while (!seen.left && found.entries <= map->tally.entries);
	if (found.entries != map->tally.entries || found.sum != map->tally.sum)
		return "it does not hold what its calls reported";
	return NULL;
}

static const char *verify_pop(struct bench_map *map)
{
	u64 first = scan(map, 0, 1).from - 1, key;

	if (map->structure->pop(map->map, &key) != bench_value(first) || key != first)
		return "a pop did not take the first entry";
	if (map->structure->insert(map->map, key, bench_value(key)))
		return "a popped key could not be put back";
	return NULL;
}

/* Returns what is wrong with a map at rest, or with the runs since the last call, or NULL. */
const char *bench_verify(struct bench_map *map)
{
	const char *why = verify_tally(&map->tally) ?: verify_contents(map);

	if (!why && map->structure->pop && map->tally.entries)
		why = verify_pop(map);
	map->tally = (struct bench_tally){ .entries = map->tally.entries, .sum = map->tally.sum };
	return why;
}
