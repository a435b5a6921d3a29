// SPDX-License-Identifier: GPL-2.0-only
/* A fixed set of objects with heads, on a machine that has no memory left. */
#include <linux/delay.h>
#include <linux/mempool.h>
#include <linux/random.h>
#include <linux/shrinker.h>
#include <linux/slab.h>

#include "promises.h"
#include "caller.h"
#include "famine.h"
/* Only to see that a test has reached the state that it is about. */
#include "../../wide/wide.h"

#define OBJECTS		1000
#define CPUS		4
#define TURNS		2000
#define FEW		16
/* More than the worker can index with the odd page that a famine lets through. */
#define BACKLOG		20000

struct object {
	union {
		struct skl_head head;
		struct skl_long_head long_head;
	};
	u64 key;
	bool in_use;
	ktime_t released;
};

static struct object objects[BACKLOG + OBJECTS];
static struct skl_map *map;
static mempool_t *pool;
static atomic_t inserts, releases;

static void object_release(struct skl_head *head)
{
	struct object *o = container_of(head, struct object, head);

	o->released = ktime_get();
	EXPECT(READ_ONCE(o->in_use));
	/* Pairs with is_back().  Rules out a time from an earlier release. */
	smp_store_release(&o->in_use, false);
	atomic_inc(&releases);
	if (pool)
		mempool_free(o, pool);
}

static bool is_back(struct object *o)
{
	/* Pairs with object_release(). */
	return !smp_load_acquire(&o->in_use);
}

static bool map_begin(enum skl_keys keys)
{
	struct skl_params params = { SKL_EMBED(struct object, head, object_release) };

	if (keys)
		params = (struct skl_params){ SKL_EMBED(struct object, long_head, object_release) };
	params.keys = keys;
	atomic_set(&inserts, 0);
	atomic_set(&releases, 0);
	map = make_map(&params, 0);
	return map;
}

static void map_end(void)
{
	EXPECT(!skl_check(map, true, NULL, 0));
	skl_destroy(map);
	EXPECT(atomic_read(&inserts) == atomic_read(&releases));
}

static struct skl_key key_in(u64 n, struct skl_pair *room)
{
	if (map->params.keys == SKL_KEYS_PAIRS)
		return __skl_pair(skl_pair_key(n / 8, n % 8), room);
	return __skl_integer(n, room);
}

#define key(n)	key_in(n, &(struct skl_pair){ })

static int add(struct object *o, u64 n, gfp_t gfp)
{
	int err;

	EXPECT(is_back(o));
	o->key = n;
	WRITE_ONCE(o->in_use, true);
	err = skl_insert(map, key(n), o, gfp);
	if (err)
		WRITE_ONCE(o->in_use, false);
	else
		atomic_inc(&inserts);
	return err;
}

static void *blocks;

/* A famine leaves the free objects of a block's size in each CPU's slabs. */
static void take_blocks(void)
{
	void **block;

	for (int cpu = CPUS; cpu--;) {
		EXPECT(!set_cpus_allowed_ptr(current, cpumask_of(cpu)));
		while ((block = kmalloc(SKL_BLOCK_SIZE, FAMINE_GFP))) {
			*block = blocks;
			blocks = block;
		}
	}
}

static void free_blocks(void)
{
	for (void **block; (block = blocks); kfree(block))
		blocks = *block;
}

/* The allocator behind the mempool has the objects for its creation, and none after. */
static void *object_alloc(gfp_t gfp, void *used)
{
	unsigned int *n = used;

	return *n < OBJECTS ? &objects[(*n)++] : NULL;
}

static void object_free(void *o, void *used)
{
}

/* Each turn needs an object, and all but a few are in the map or on their way back. */
static void recycle(struct caller *caller)
{
	for (int turn = 0; turn < TURNS; turn++, cond_resched()) {
		struct object *o = mempool_alloc(pool, GFP_NOIO), *found;
		u64 n = get_random_u32() % (16 * OBJECTS);
		int err = add(o, n, turn % 2 ? GFP_NOIO : SKL_GFP_NOLOCK);
		struct skl_entry entry;

		EXPECT(!err || err == -EEXIST);
		if (err)
			mempool_free(o, pool);
		rcu_read_lock();
		if (skl_find_ge(map, key(get_random_u32() % (16 * OBJECTS)), &entry)) {
			found = entry.value;
			n = found->key;
			if (turn % 4 && skl_count(map) > OBJECTS - 100)
				skl_delete_if(map, key(n), found, NULL);
			EXPECT(!is_back(found) && found->key == n);
		}
		rcu_read_unlock();
		while (skl_count(map) > OBJECTS - 99)
			skl_pop_first(map, NULL);
	}
}

static void recycle_on_each_cpu(void)
{
	struct caller callers[CPUS];

	for (int cpu = 0; cpu < CPUS; cpu++) {
		callers[cpu] = (struct caller){ .fn = recycle };
		caller_create(&callers[cpu], cpu);
	}
	/* An index from better times, whose hints can go stale. */
	for (int n = 0; n < OBJECTS / 2; n++)
		EXPECT(!add(mempool_alloc(pool, GFP_KERNEL), 32 * n, GFP_KERNEL));
	EXPECT(famine_begin());
	take_blocks();
	for (int cpu = 0; cpu < CPUS; cpu++)
		caller_wake(&callers[cpu]);
	for (int cpu = 0; cpu < CPUS; cpu++)
		caller_join(&callers[cpu]);
	pr_info("%d objects had %d releases\n", OBJECTS, atomic_read(&releases));
	EXPECT(atomic_read(&releases) > CPUS * TURNS / 2);
	free_blocks();
	famine_end();
}

void heads_recycle(struct skl_params *params)
{
	unsigned int used;

	for (int keys = 0; params->index == SKL_INDEX_WIDE && keys <= SKL_KEYS_PAIRS; keys++) {
		used = 0;
		pool = mempool_create(OBJECTS, object_alloc, object_free, &used);
		if (EXPECT(pool) && map_begin(keys)) {
			recycle_on_each_cpu();
			map_end();
			EXPECT(pool->curr_nr == OBJECTS);
		}
		mempool_destroy(pool);
		pool = NULL;
	}
}

static bool has_hint(struct object *o)
{
	struct skl_block *leaf = skl_wide_root(map->wide);

	while (leaf->level)
		leaf = skl_block_slot(leaf, 0);
	for (int i = 0; i < SKL_SLOTS; i++)
		if (skl_block_slot(leaf, i) == (void *)&o->head)
			return true;
	return false;
}

/* These remove an object.  They return it if they have left what their names say. */
static struct object *leave_nothing(void)
{
	struct skl_entry entry;

	if (!skl_find_ge(map, OBJECTS / 4, &entry) || !skl_remove(map, entry.key, &entry))
		return NULL;
	return entry.value;
}

static struct object *leave_hint(void)
{
	struct skl_entry entry;

	return skl_pop_first(map, &entry) && has_hint(entry.value) ? entry.value : NULL;
}

static struct object *leave_finger(void)
{
	struct object *o = objects + atomic_read(&inserts);

	if (add(o, o - objects, SKL_GFP_NOLOCK))
		return NULL;
	skl_delete(map, o->key, NULL);
	return this_cpu_read(*map->wide->fingers) == (void *)&o->head ? o : NULL;
}

static void expect_back_soon(const char *from, struct object *(*leave)(void))
{
	unsigned int late[TRIALS], graces[TRIALS], trials = 0;
	struct object *o;
	ktime_t grace;

	for (int tries = 0; trials < TRIALS && tries < 10 * TRIALS; tries++) {
		/* The worker is resting for want of memory, far longer than an object may wait. */
		if (READ_ONCE(map->wide->backoff) < 1600) {
			take_blocks();
			msleep(500);
			continue;
		}
		/* So that the worker cannot come before the object has been seen there. */
		local_irq_disable();
		rcu_read_lock();
		o = leave();
		rcu_read_unlock();
		local_irq_enable();
		if (!o)
			continue;
		synchronize_rcu();
		grace = ktime_get();
		graces[trials] = grace_periods_until(is_back(o), 5000);
		if (!EXPECT(is_back(o)))
			return;
		late[trials++] = max_t(s64, ktime_ms_delta(o->released, grace), 0);
	}
	if (!EXPECT(trials == TRIALS))
		return;
	pr_info("from %s: back %u ms after its grace period, or within %u more of them\n", from,
		median(late), median(graces));
	/* A busy host stretches both a millisecond's timer and the grace periods. */
	EXPECT(median(late) <= 100 || median(graces) <= 4);
}

void heads_come_back(struct skl_params *params)
{
	int n = 0;

	if (params->index != SKL_INDEX_WIDE || !map_begin(SKL_KEYS_SINGLE))
		return;
	for (; n < OBJECTS / 2; n++)
		EXPECT(!add(&objects[n], n, GFP_KERNEL));
	if (EXPECT(famine_begin())) {
		take_blocks();
		/* The last leaf overflows, and cannot split. */
		for (; n < BACKLOG; n++, cond_resched())
			EXPECT(!add(&objects[n], n, SKL_GFP_NOLOCK));
		expect_back_soon("a fresh leaf", leave_nothing);
		expect_back_soon("a stale leaf", leave_hint);
		expect_back_soon("a finger", leave_finger);
	}
	free_blocks();
	famine_end();
	map_end();
}

/* Replaces every entry of a cache of %FEW objects.  The keys move on, as blocks do. */
static void turn_over(void)
{
	u64 first = atomic_read(&inserts);

	skl_delete_range(map, 0, U64_MAX, NULL, NULL);
	skl_flush(map);
	for (int i = 0; i < FEW; i++)
		EXPECT(!add(&objects[i], first + i, GFP_NOIO));
}

static struct task_struct *flusher;
static unsigned int reclaims, scans;

static unsigned long count_objects(struct shrinker *shrinker, struct shrink_control *sc)
{
	if (current != READ_ONCE(flusher))
		return 0;
	reclaims++;
	return totalram_pages();
}

static unsigned long scan_objects(struct shrinker *shrinker, struct shrink_control *sc)
{
	if (current == READ_ONCE(flusher) && scans++ < TRIALS)
		turn_over();
	return SHRINK_STOP;
}

void flush_needs_no_memory(struct skl_params *params)
{
	struct shrinker *shrinker;
	unsigned long start;
	int turns;

	if (params->index != SKL_INDEX_WIDE || !map_begin(SKL_KEYS_SINGLE))
		return;
	shrinker = shrinker_alloc(0, "skl-heads");
	if (!EXPECT(shrinker))
		goto end;
	shrinker->count_objects = count_objects;
	shrinker->scan_objects = scan_objects;
	shrinker->seeks = 0;
	shrinker_register(shrinker);
	if (EXPECT(famine_begin())) {
		WRITE_ONCE(flusher, current);
		start = jiffies;
		for (turns = 0; turns < 100; turns++)
			turn_over();
		pr_info("%d objects were reused %lu times a second\n", FEW,
			turns * FEW * MSEC_PER_SEC / jiffies_to_msecs(jiffies - start + 1));
		EXPECT(!reclaims);
		for (int tries = 0; scans < TRIALS && tries < 1000; tries++)
			famine_take(FAMINE_PROBE);
		EXPECT(scans >= TRIALS);
		WRITE_ONCE(flusher, NULL);
	}
	famine_end();
	shrinker_free(shrinker);
end:
	map_end();
}
