// SPDX-License-Identifier: GPL-2.0-only
/*
 * upkeep CASE: what the wide index costs where it is hard to keep up to date.
 *
 * One thread plays every part: it holds a lock where another writer would, and
 * runs the worker by a clock of its own.  So the figures are counts, and repeat.
 */
#include "count.h"
#include "program.h"
#include "wide/wide.h"

#define FAR	BIT_ULL(40)

static struct skl_map *map;
static unsigned long now, due;
static bool no_blocks, cgroup_full;
static struct skl_params options = { .index = SKL_INDEX_WIDE };

static struct {
	unsigned long runs, loads;
} worker;

typeof(kmalloc) __real_kmalloc;
typeof(kmem_cache_alloc) __real_kmem_cache_alloc;
typeof(shim_queue_work) __real_shim_queue_work;

void *__wrap_kmalloc(size_t size, gfp_t gfp)
{
	return cgroup_full && (gfp & __GFP_ACCOUNT) ? NULL : __real_kmalloc(size, gfp);
}

void *__wrap_kmem_cache_alloc(struct kmem_cache *cache, gfp_t gfp)
{
	if ((cgroup_full && (gfp & __GFP_ACCOUNT)) ||
	    (no_blocks && kmem_cache_size(cache) == SKL_BLOCK_SIZE))
		return NULL;
	return __real_kmem_cache_alloc(cache, gfp);
}

/* The worker's timer follows @now, and not the host's clock. */
bool __wrap_shim_queue_work(struct work_struct *work, unsigned long delay)
{
	if (!map || work != &map->wide->job.work.work || work->pending || !delay)
		return __real_shim_queue_work(work, delay);
	due = now + delay;
	return __real_shim_queue_work(work, LONG_MAX);
}

/* Lets a jiffy pass. */
static void tick(void)
{
	struct work_struct *work = &map->wide->job.work.work;

	now++;
	for (shim_run_irq_work(); work->pending && (!work->due || due <= now); worker.runs++) {
		count_begin();
		flush_work(work);
		worker.loads += count_end().loads;
		shim_run_irq_work();
	}
}

static void insert(u64 key)
{
	if (skl_insert(map, key, NULL, GFP_KERNEL))
		die("key %llu cannot be added", key);
}

static void delete(u64 key)
{
	if (!skl_delete(map, key, NULL))
		die("key %llu is missing", key);
}

/* Makes the map that the other functions use, with @entries keys that are @step apart. */
static void create(u64 entries, u64 step)
{
	struct skl_map *old = map;

	map = NULL;
	skl_destroy(old);
	map = skl_create(&options);
	if (IS_ERR(map))
		die("no map");
	for (u64 n = 0; n < entries; n++)
		insert(n * step);
	shim_settle();
}

static struct skl_block *block_at(u64 key, unsigned int level)
{
	return skl_block_below(map->wide->root, (struct skl_pair){ key }, level, map->variant);
}

/* The loads for each pop while a writer has stalled far away, with the locks of @levels blocks. */
static double pops(unsigned int levels)
{
	const u64 entries = 16000;
	struct skl_block *held[8];
	unsigned int n;
	double loads;

	create(entries, 1);
	for (n = 0; n < 64; n++)
		insert(FAR + n);
	levels = min(levels, map->wide->root->level + 1U);
	for (n = 0; n < levels; n++) {
		held[n] = block_at(FAR + 32, n);
		skl_trylock(&held[n]->lock);
	}
	count_begin();
	for (n = 0; n < entries; n++)
		skl_pop_first(map, NULL);
	loads = count_end().loads;
	while (levels--)
		skl_unlock(&held[levels]->lock);
	return loads / entries;
}

/* Prints the loads for each pop at worst, and with no writer stalled. */
static void stalled(void)
{
	double worst = 0;

	for (unsigned int levels = 1; levels <= 8; levels++)
		worst = max(worst, pops(levels));
	printf("%.0f %.0f\n", worst, pops(0));
}

/* One of two writers calls @change while the other has the lock of their leaf. */
static void collide(void (*change)(u64 key), u64 key)
{
	struct skl_block *leaf = block_at(key, 0);

	skl_trylock(&leaf->lock);
	change(key);
	skl_unlock(&leaf->lock);
}

/* Prints the worker's runs and loads in ten seconds of collisions over two keys. */
static void neighbours(void)
{
	const u64 key = 1000001;

	create(500000, 4);
	for (unsigned int n = 0; n < 10 * HZ; n++, tick()) {
		collide(insert, key);
		insert(key + 1);
		collide(delete, key);
		delete(key + 1);
		/* The other is preempted. */
		for (unsigned int i = 0; i < 20; i++) {
			collide(insert, key);
			collide(delete, key);
		}
	}
	printf("%lu %lu\n", worker.runs, worker.loads);
}

/* Prints the worker's runs in a minute without memory, and the blocks that it then adds. */
static void starved(void)
{
	unsigned long bytes;

	create(100000, 1);
	no_blocks = true;
	for (u64 n = 0; n < 1400; n++)
		insert(FAR + n);
	while (now < 60 * HZ)
		tick();
	printf("%lu ", worker.runs);
	bytes = skl_wide_bytes(map->wide);
	no_blocks = false;
	while (now < 75 * HZ)
		tick();
	printf("%lu\n", (skl_wide_bytes(map->wide) - bytes) / SKL_BLOCK_SIZE);
}

/* The bytes for each entry of a run of keys @step apart, that heads for @ahead other keys. */
static double run_bytes(s64 step, unsigned int ahead)
{
	const u64 entries = 20000;
	size_t before;

	create(0, 0);
	before = shim_bytes_in_use();
	for (unsigned int n = 0; n < ahead; n++)
		insert(step > 0 ? 2 * FAR + n : n);
	for (u64 n = 0; n < entries; n++)
		insert(FAR + n * step);
	shim_settle();
	return (double)(shim_bytes_in_use() - before) / entries;
}

/* Prints the most bytes for each entry of ascending keys, and of descending ones. */
static void runs(void)
{
	double up = 0, down = 0;

	for (s64 step = 1; step <= 7; step++) {
		for (unsigned int ahead = 0; ahead <= SKL_SLOTS; ahead += 1 + ahead / 2) {
			up = max(up, run_bytes(step, ahead));
			down = max(down, run_bytes(-step, ahead));
		}
	}
	printf("%.1f %.1f\n", up, down);
}

/* The bytes of the index for each entry, once a sweep has kept one key in every @period. */
static double swept_bytes(u64 period, u64 kept, bool up)
{
	const u64 entries = 2000;

	create(entries * period, 1);
	for (u64 n = 0; n < entries * period; n++) {
		u64 key = up ? n : entries * period - 1 - n;

		if (key % period != kept)
			delete(key);
	}
	shim_settle();
	return (double)skl_wide_bytes(map->wide) / entries;
}

/* Prints the most of those bytes after a sweep that keeps few keys, and those of a fresh map. */
static void swept(void)
{
	double worst = 0;

	for (u64 period = 8; period <= 16; period++)
		for (unsigned int n = 0; n < 4; n++)
			worst = max(worst, swept_bytes(period, n / 2 * (period - 1), n % 2));
	printf("%.1f %.1f\n", worst, swept_bytes(1, 0, true));
}

#define PAGES	20000

static struct {
	u64 period, large, writing, searches;
	unsigned long most_loads;
} files;

/* Page @n of all files.  Each period begins with a large file, and the others have three pages. */
static struct skl_pair page(u64 n)
{
	u64 first = n / files.period * (3 + (files.period - files.large) / 3), i = n % files.period;

	if (i < files.large)
		return (struct skl_pair){ first, i };
	i -= files.large;
	return (struct skl_pair){ first + 1 + i / 3, i % 3 };
}

/* Searches for any page, for one just past the writer's, and for the end of that one's file. */
static void search_pages(const struct counts *so_far)
{
	u64 random = bench_scramble(++files.searches);
	struct skl_pair near = page(files.writing + random % 32);
	struct skl_pair keys[] = { page(random % PAGES), near, { near.key, PAGES } };

	for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
		unsigned long before = so_far->loads;

		skl_search(map, keys[i], NULL);
		files.most_loads = max(files.most_loads, so_far->loads - before);
	}
}

/* Inserts or deletes every page, in steps of @stride, and interrupts its stores. */
static void interrupt_writer(bool add, u64 stride)
{
	for (u64 n = 0; n < PAGES; shim_settle()) {
		count_begin();
		count_interrupt = search_pages;
		do {
			struct skl_pair key = page(files.writing = n * stride % PAGES);

			if (add ? skl_insert(map, key, NULL, GFP_KERNEL) :
				  !skl_delete(map, key, NULL))
				die("page %llu cannot be changed", files.writing);
		} while (++n % 1000);
		count_interrupt = NULL;
		count_end();
	}
}

/*
 * The compiler does not report a store to what has just been loaded.  So this plays a
 * split that has stored half of a leaf's last key, which then seems to be its file's end.
 */
static void tear_last_key(struct skl_pair key)
{
	struct skl_block *leaf = skl_tree_find(map->wide, key, map->variant);
	u64 subkey = leaf->subkeys[SKL_SLOTS];

	skl_trylock(&leaf->lock);
	skl_directory_add(map->wide, leaf, leaf->low);
	if (!map->wide->directory || skl_directory_guess(map->wide->directory, key.key) != leaf)
		die("the directory does not lead to the leaf");
	leaf->subkeys[SKL_SLOTS] = U64_MAX;
	count_begin();
	skl_search(map, skl_pair_key(key.key, PAGES), NULL);
	files.most_loads = max(files.most_loads, count_end().loads);
	leaf->subkeys[SKL_SLOTS] = subkey;
	skl_unlock(&leaf->lock);
}

static void write_files(u64 period, u64 large)
{
	files.period = period;
	files.large = large;
	create(0, 0);
	interrupt_writer(true, 7919);
}

/* Prints the most loads of a search for a pair that interrupts a writer, and how many did. */
static void torn(void)
{
	options.keys = SKL_KEYS_PAIRS;
	write_files(1000, 1000);
	interrupt_writer(false, 1);
	interrupt_writer(true, PAGES - 1);
	write_files(PAGES / 2, PAGES / 10);
	tear_last_key(page(PAGES / 2));
	printf("%lu %llu\n", files.most_loads, files.searches);
}

static u64 counter(u64 n)
{
	return n;
}

static u64 later_counter(u64 n)
{
	return FAR + n;
}

static u64 hash(u64 n)
{
	return bench_scramble(n + 1);
}

static double search_loads(u64 (*key)(u64 n), u64 entries)
{
	count_begin();
	for (u64 n = 0; n < entries; n++)
		if (!skl_search(map, key(n), NULL))
			die("a search fails");
	return (double)count_end().loads / entries;
}

/* Replaces the keys one by one, @pace of them in each jiffy, and lets two seconds pass. */
static void replace(u64 (*from)(u64 n), u64 (*to)(u64 n), u64 entries, u64 pace)
{
	for (u64 n = 0; n < entries; n++) {
		delete(from(n));
		insert(to(n));
		if (!(n % pace))
			tick();
	}
	for (unsigned int n = 0; n < 2 * HZ; n++)
		tick();
}

/* Prints the loads for each search at worst after the kind of key has changed, and before. */
static void replaced(void)
{
	double worst = 0, fresh;

	for (u64 entries = 40000, pace = 10; entries <= 130000; entries += 30000, pace *= 10) {
		create(entries, 1);
		fresh = search_loads(counter, entries);
		for (unsigned int n = 0; n < 2; n++) {
			replace(counter, hash, entries, pace);
			worst = max(worst, search_loads(hash, entries));
			replace(hash, n ? later_counter : counter, entries, pace);
			worst = max(worst, search_loads(n ? later_counter : counter, entries));
		}
	}
	printf("%.1f %.1f\n", worst, fresh);
}

/* Prints the loads for each search if the worker's cgroup is full, and if it is not. */
static void full(void)
{
	for (unsigned int n = 0; n < 2; n++) {
		cgroup_full = !n;
		create(40000, 1);
		printf("%.1f%c", search_loads(counter, 40000), n ? '\n' : ' ');
	}
}

int main(int argc, char **argv)
{
	static const struct {
		const char *name;
		void (*fn)(void);
	} cases[] = {
		{ "stalled", stalled }, { "neighbours", neighbours }, { "starved", starved },
		{ "runs", runs }, { "swept", swept }, { "torn", torn }, { "replaced", replaced },
		{ "full", full },
	};
	struct skl_params params;
	struct bench_map unused;

	shim_gp_pause_us = 0;
	program_begin("skl-wide", &unused, &params);
	for (size_t i = 0; argc == 2 && i < ARRAY_SIZE(cases); i++) {
		if (!strcmp(argv[1], cases[i].name)) {
			cases[i].fn();
			return 0;
		}
	}
	die("usage: upkeep stalled|neighbours|starved|runs|swept|torn|replaced|full");
}
