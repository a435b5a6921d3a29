// SPDX-License-Identifier: GPL-2.0-only
/*
 * Counts what operations do to memory, on one thread.  counts.py names the
 * figures.  Deferred work runs at fixed points, so they can be reproduced.
 *
 *   counter lines  STRUCTURE SIZE UPDATE%
 *   counter steps  STRUCTURE ORDER ENTRIES [held]
 *   counter loops  STRUCTURE ORDER ENTRIES
 *   counter worker STRUCTURE skl_insert|skl_insert_node ORDER every-N|held
 *   counter burst  STRUCTURE HARDSHIP ORDER ENTRIES
 */
#include "count.h"
#include "program.h"
#include "wide/tree.h"

#define OPERATIONS	200000
#define SETTLE_EVERY	10000
#define CLUSTER		1000	/* consecutive keys, in random order */
#define WORKER_ENTRIES	10000

enum order { RANDOM, ASCENDING, DESCENDING, CLUSTERED, MAGNITUDES, OUTLIERS };
enum call { INSERT, INSERT_NODE, INSERT_NOLOCK, SEARCH, DELETE };

static const char *const order_names[] = {
	"random", "ascending", "descending", "clustered", "magnitudes", "outliers",
};

static struct bench_map map;
static struct skl_params params;
static bool no_blocks;

/* The linker sends every map here. */
typeof(kmem_cache_alloc) __real_kmem_cache_alloc;

void *__wrap_kmem_cache_alloc(struct kmem_cache *cache, gfp_t gfp)
{
	if (no_blocks && kmem_cache_size(cache) == SKL_BLOCK_SIZE)
		return NULL;
	return __real_kmem_cache_alloc(cache, gfp);
}

/* The linker sends skl here for the secret behind its heights. */
void __wrap_get_random_bytes(void *buf, size_t size)
{
	static u64 seed;

	for (u8 *byte = buf; size--;)
		*byte++ = bench_scramble(++seed);
}

static void count_lines(const char *size, const char *update_pct)
{
	struct bench_mix mix = { .update_pct = number_in(update_pct, 0, 100) };
	struct bench_thread thread;
	struct counts counts;
	char order[8];

	snprintf(order, sizeof(order), "%d", ilog2(number_in(size, 1, ULONG_MAX)));
	if (!bench_supports(&map, mix) || program_load(&map, &params, "sparse", order))
		return;
	bench_begin(&thread, &map, mix);
	count_begin();
	for (int i = 1; i <= OPERATIONS; i++) {
		count_operation();
		bench_steps(&thread, 1);
		if (!(i % SETTLE_EVERY))
			shim_settle();
	}
	counts = count_end();
	bench_end(&thread);
	program_verify(&map);
	printf("%.2f %.2f %.2f\n", (double)counts.lines_read / OPERATIONS,
	       (double)counts.lines_written / OPERATIONS, 100.0 * counts.hottest / OPERATIONS);
}

static enum order order_named(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(order_names); i++)
		if (!strcmp(name, order_names[i]))
			return i;
	die("there is no order '%s'", name);
}

static u64 nth_key(enum order order, u64 n)
{
	switch (order) {
	case ASCENDING:
		return n;
	case DESCENDING:
		return U32_MAX - n;
	case CLUSTERED:
		return bench_scramble(n / CLUSTER + 1) / 2 + n * 617 % CLUSTER;
	case MAGNITUDES:
		/* As many keys of each length, and no two alike in their low bits. */
		return (bench_scramble(n) | BIT_ULL(63)) >> 27 >> n % 37 << 27 | n * 617 % BIT(27);
	case OUTLIERS:
		return n % 100 ? n : bench_scramble(n);
	default:
		return bench_scramble(n);
	}
}

/* For a map with heads.  They are from the slab, or their loads would not count. */
static struct object {
	struct skl_head head;
} *objects[WORKER_ENTRIES];

static void object_release(struct skl_head *head)
{
}

static bool make_call(enum call call, u64 key, u64 n)
{
	void *value = params.release ? objects[n] : bench_value(key);

	switch (call) {
	case INSERT:
		return !map.structure->insert(map.map, key, value);
	case INSERT_NODE:
		return !skl_insert_node(map.map, key, value, skl_node_alloc(map.map, GFP_KERNEL));
	case INSERT_NOLOCK:
		return !skl_insert(map.map, key, value, SKL_GFP_NOLOCK);
	case SEARCH:
		return map.structure->lookup(map.map, key) == value;
	default:
		return map.structure->remove(map.map, key) == value;
	}
}

/* Prints the loads for each call.  Deferred work runs after every @period calls. */
static void count_calls(enum call call, enum order order, u64 entries, u64 period)
{
	count_begin();
	for (u64 n = 0; n < entries; n++) {
		count_operation();
		if (!make_call(call, nth_key(order, n), n))
			die("%s is broken: a call gave a wrong answer", map.structure->name);
		if (!((n + 1) % period))
			shim_settle();
	}
	printf("%.1f ", (double)count_end().loads / entries);
}

static void create_list(void)
{
	if (map.structure->check != bench_skl.check)
		die("this count is only for skl");
	map.map = map.structure->create(64, &params);
	if (!map.map)
		die("%s refuses these options", map.structure->name);
}

static void count_steps(enum order order, u64 entries, u64 period)
{
	size_t bytes;

	create_list();
	count_calls(INSERT, order, entries, period);
	bytes = shim_bytes_in_use();
	count_calls(SEARCH, order, entries, U64_MAX);
	count_calls(DELETE, order, entries, period);
	printf("%.1f\n", (double)bytes / entries);
}

static void count_loop(bool (*step)(struct skl_iter *iter), u64 entries)
{
	struct skl_iter iter;
	u64 steps = 0;

	skl_iter_init(&iter, map.map);
	count_begin();
	rcu_read_lock();
	for (count_operation(); step(&iter); count_operation())
		steps++;
	rcu_read_unlock();
	printf("%.1f ", (double)count_end().loads / entries);
	if (steps != entries)
		die("%s is broken: a loop missed an entry", map.structure->name);
}

/* Prints the loads for each insert, for each step forward and for each step back. */
static void count_loops(enum order order, u64 entries)
{
	create_list();
	count_calls(INSERT, order, entries, SETTLE_EVERY);
	count_loop(skl_iter_next, entries);
	count_loop(skl_iter_prev, entries);
	putchar('\n');
}

static void count_worker(const char *call, enum order order, const char *worker)
{
	u64 period = U64_MAX;

	if (!strncmp(worker, "every-", 6))
		period = number_in(worker + 6, 1, WORKER_ENTRIES);
	else if (strcmp(worker, "held"))
		die("'%s' is neither every-N nor held", worker);
	create_list();
	count_calls(strcmp(call, "skl_insert") ? INSERT_NODE : INSERT, order, WORKER_ENTRIES,
		    period);
	count_calls(SEARCH, order, WORKER_ENTRIES, U64_MAX);
	shim_settle();
	count_calls(SEARCH, order, WORKER_ENTRIES, U64_MAX);
	putchar('\n');
}

/* As if a writer had stalled in the parent of every leaf. */
static void lock_parent(struct skl_wide *wide)
{
	for (u64 n = 1; !wide->root->level; n++)
		make_call(INSERT, U64_MAX / 3 + n, 0);
	skl_trylock(&wide->root->lock);
}

/* Inserts that cannot allocate a block or take a lock, with no worker; then searches. */
static void count_burst(const char *hardship, enum order order, u64 entries)
{
	enum call call = INSERT;
	struct skl_wide *wide;

	if (!strcmp(hardship, "reserve"))
		params.reserve = entries;
	if (!strcmp(hardship, "heads"))
		params = (struct skl_params){ SKL_EMBED(struct object, head, object_release) };
	for (u64 n = 0; params.release && n < entries; n++)
		objects[n] = kzalloc(sizeof(*objects[n]), GFP_KERNEL);
	/* Each possible CPU would get a reserve. */
	nr_cpu_ids = 2;
	create_list();
	wide = ((struct skl_map *)map.map)->wide;
	if (!wide)
		die("this count is only for the wide index");
	if (params.reserve || params.release)
		call = INSERT_NOLOCK;
	else if (!strcmp(hardship, "skl_insert_node"))
		call = INSERT_NODE;
	else if (!strcmp(hardship, "no-blocks"))
		no_blocks = true;
	else if (!strcmp(hardship, "tree-locked"))
		lock_parent(wide);
	else if (!strcmp(hardship, "leaf-locked"))
		skl_trylock(&wide->root->lock);
	else
		die("there is no hardship '%s'", hardship);
	count_calls(call, order, entries, U64_MAX);
	count_calls(SEARCH, order, entries, U64_MAX);
	putchar('\n');
}

static u64 entries_in(const char *text)
{
	return number_in(text, 1, BIT(BENCH_MAX_ORDER));
}

int main(int argc, char **argv)
{
	if (argc < 5)
		die("usage: see the top of counter.c");
	shim_gp_pause_us = 0;
	program_begin(argv[2], &map, &params);
	if (argc == 5 && !strcmp(argv[1], "lines"))
		count_lines(argv[3], argv[4]);
	else if (argc == 5 && !strcmp(argv[1], "steps"))
		count_steps(order_named(argv[3]), entries_in(argv[4]), SETTLE_EVERY);
	else if (argc == 6 && !strcmp(argv[1], "steps") && !strcmp(argv[5], "held"))
		count_steps(order_named(argv[3]), entries_in(argv[4]), U64_MAX);
	else if (argc == 5 && !strcmp(argv[1], "loops"))
		count_loops(order_named(argv[3]), entries_in(argv[4]));
	else if (argc == 6 && !strcmp(argv[1], "worker"))
		count_worker(argv[3], order_named(argv[4]), argv[5]);
	else if (argc == 6 && !strcmp(argv[1], "burst"))
		count_burst(argv[3], order_named(argv[4]), number_in(argv[5], 1, WORKER_ENTRIES));
	else
		die("usage: see the top of counter.c");
	return 0;
}
