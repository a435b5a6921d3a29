// SPDX-License-Identifier: GPL-2.0-only
#include <kunit/test.h>
#include <linux/delay.h>
#include <linux/kthread.h>
#include <linux/module.h>
#include <linux/prandom.h>

#include "multicopy.h"

#define KEYS		128
#define TABLES		3
/* With these limits, the keys overflow every level but the last. */
#define BUSY_ROOT	2
#define IDLE_ROOT	MULTICOPY_MAX_ROOT

/* Debugging options allocate too, now and then, so one sweep may miss a place. */
#define MAX_SWEEPS	32

#define RACERS		4
#define RACE_TIME	(3 * HZ)
#define RACE_MERGES	20
#define PATIENCE	(60 * HZ)

/* A map, and an array that says what it should hold. */
struct fixture {
	struct multicopy *mc;
	struct rnd_state rnd;
	bool present[KEYS];
	u64 value[KEYS];
};

/* From 0 to U64_MAX. */
static u64 key_of(unsigned int i)
{
	return i == KEYS - 1 ? U64_MAX : (u64)i << 57;
}

static struct fixture *setup(struct kunit *test, unsigned int root_limit)
{
	struct fixture *f = kunit_kzalloc(test, sizeof(*f), GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, f);
	f->mc = multicopy_create(NULL, root_limit, TABLES);
	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, f->mc);
	prandom_seed_state(&f->rnd, 1);
	test->priv = f->mc;
	return f;
}

static void teardown(struct kunit *test)
{
	if (test->priv)
		multicopy_destroy(test->priv);
}

static struct multicopy_level level_at(struct multicopy *mc, unsigned int depth)
{
	struct multicopy_level level = {};

	multicopy_get_level(mc, depth, &level);
	return level;
}

/* Values are few, so an upsert often repeats the old one, or a tombstone's zero. */
static int write_any(struct fixture *f, gfp_t gfp)
{
	unsigned int i = prandom_u32_state(&f->rnd) % KEYS;
	bool present = prandom_u32_state(&f->rnd) % 3;
	u64 value = prandom_u32_state(&f->rnd) % 4 * 0x5555555555555555ULL;
	int err = present ? multicopy_upsert(f->mc, key_of(i), value, gfp) :
			    multicopy_delete(f->mc, key_of(i), gfp);

	if (!err) {
		f->present[i] = present;
		f->value[i] = value;
	}
	return err;
}

static void write_many(struct kunit *test, struct fixture *f, unsigned int count)
{
	while (count--)
		KUNIT_ASSERT_EQ(test, write_any(f, GFP_KERNEL), 0);
}

/* Returns how many keys are present. */
static unsigned long assert_contents(struct kunit *test, struct fixture *f)
{
	unsigned long count = 0;

	for (unsigned int i = 0; i < KEYS; i++) {
		u64 value;
		bool found = multicopy_search(f->mc, key_of(i), &value);

		KUNIT_ASSERT_EQ_MSG(test, found, f->present[i], "key %u", i);
		if (found)
			KUNIT_ASSERT_EQ_MSG(test, value, f->value[i], "key %u", i);
		count += found;
	}
	return count;
}

static void assert_compacts(struct kunit *test, struct fixture *f)
{
	KUNIT_ASSERT_EQ(test, multicopy_compact(f->mc), 0);
	for (unsigned int depth = 0; depth < TABLES; depth++)
		KUNIT_ASSERT_EQ(test, level_at(f->mc, depth).copies, 0);
	KUNIT_ASSERT_EQ(test, level_at(f->mc, TABLES).copies, assert_contents(test, f));
}

static void assert_settles(struct kunit *test, struct multicopy *mc)
{
	unsigned long give_up = jiffies + PATIENCE;

	for (unsigned int depth = 0; depth < TABLES; depth++)
		while (level_at(mc, depth).copies > level_at(mc, depth).limit) {
			KUNIT_ASSERT_TRUE_MSG(test, time_before(jiffies, give_up),
					      "level %u stays over its limit", depth);
			usleep_range(100, 200);
		}
}

static void agrees_with_an_oracle(struct kunit *test)
{
	struct fixture *f = setup(test, BUSY_ROOT);

	for (int round = 0; round < 100; round++) {
		write_many(test, f, 1 + round % 16);
		assert_contents(test, f);
		assert_settles(test, f->mc);
	}
	for (unsigned int depth = 0; depth < TABLES; depth++)
		KUNIT_EXPECT_GT(test, level_at(f->mc, depth).merges, 1);
	assert_compacts(test, f);
}

static void tombstone_lasts_until_the_last_level(struct kunit *test)
{
	struct multicopy *mc = setup(test, 1)->mc;
	u64 value;

	KUNIT_ASSERT_EQ(test, multicopy_upsert(mc, 7, 70, GFP_KERNEL), 0);
	KUNIT_ASSERT_EQ(test, multicopy_compact(mc), 0);
	KUNIT_ASSERT_EQ(test, multicopy_delete(mc, 7, GFP_KERNEL), 0);
	KUNIT_ASSERT_EQ(test, multicopy_delete(mc, 8, GFP_KERNEL), 0);
	assert_settles(test, mc);
	KUNIT_EXPECT_EQ(test, level_at(mc, 1).copies, 2);
	KUNIT_EXPECT_EQ(test, level_at(mc, TABLES).copies, 1);
	KUNIT_EXPECT_FALSE(test, multicopy_search(mc, 7, &value));

	KUNIT_ASSERT_EQ(test, multicopy_compact(mc), 0);
	KUNIT_EXPECT_EQ(test, level_at(mc, TABLES).copies, 0);
	KUNIT_EXPECT_FALSE(test, multicopy_search(mc, 7, &value));
}

/*
 * Make this thread's nth allocation from now fail, or none for 0.  Returns
 * whether the failure ordered before has happened.  The call that was running
 * may not have noticed: kmemleak's own allocations count too.
 */
static bool fail_nth(unsigned int n)
{
#ifdef CONFIG_FAULT_INJECTION
	return !xchg(&current->fail_nth, n);
#else
	return false;
#endif
}

static void need_failslab(struct kunit *test)
{
	void *probe;

	fail_nth(1);
	probe = kunit_kmalloc(test, 1, GFP_KERNEL | __GFP_NOWARN);
	fail_nth(0);
	if (probe)
		kunit_skip(test, "needs CONFIG_FAILSLAB, with ignore-gfp-wait off");
}

/* Fail each allocation of a compaction in turn. */
static void sweep_merge(struct kunit *test, struct fixture *f)
{
	bool injected = true;

	for (unsigned int n = 1; injected; n++) {
		int err;

		assert_compacts(test, f);
		write_many(test, f, KEYS / 4);
		fail_nth(n);
		err = multicopy_compact(f->mc);
		injected = fail_nth(0);
		KUNIT_ASSERT_TRUE(test, !err || err == -ENOMEM);
		assert_contents(test, f);
	}
}

static void failed_merge_loses_nothing(struct kunit *test)
{
	struct fixture *f = setup(test, IDLE_ROOT);
	unsigned int sweeps = 0;

	need_failslab(test);
	write_many(test, f, KEYS);
	/* The flush allocates twice. */
	for (unsigned int depth = 0; depth < TABLES; depth++)
		while (level_at(f->mc, depth).failures < (depth ? 1 : 2)) {
			KUNIT_ASSERT_LT(test, sweeps++, MAX_SWEEPS);
			sweep_merge(test, f);
		}
}

/* Fail each allocation of a write in turn.  Returns how many writes failed. */
static unsigned int sweep_write(struct kunit *test, struct fixture *f)
{
	unsigned int failures = 0;
	bool injected = true;

	for (unsigned int n = 1; injected; n++) {
		assert_compacts(test, f);
		fail_nth(n);
		/* A call that may sleep would try a failed node again. */
		failures += write_any(f, GFP_NOWAIT | __GFP_NOWARN) == -ENOMEM;
		injected = fail_nth(0);
		assert_contents(test, f);
	}
	return failures;
}

static void failed_write_changes_nothing(struct kunit *test)
{
	struct fixture *f = setup(test, IDLE_ROOT);

	need_failslab(test);
	write_many(test, f, KEYS);
	/* The record, and the root's node. */
	for (unsigned int sweeps = 0; sweep_write(test, f) < 2; sweeps++)
		KUNIT_ASSERT_LT(test, sweeps, MAX_SWEEPS);
}

/*
 * In the race, each key has one writer, who numbers its writes.  Write n stores
 * n or, if n is a multiple of this, deletes.
 */
#define DELETE_EVERY	4

struct history {
	unsigned long begun, done;
};

struct racer {
	struct task_struct *thread;
	struct multicopy *mc;
	struct history *history;
	unsigned int id;
	unsigned long searches;
	char fault[96];
};

static void race_write(struct racer *r, unsigned int i)
{
	struct history *h = &r->history[i];
	unsigned long n = h->done + 1;
	int err;

	WRITE_ONCE(h->begun, n);
	/* Pairs with smp_rmb() in race_search(), which cannot see a write not yet begun. */
	smp_wmb();
	err = n % DELETE_EVERY ? multicopy_upsert(r->mc, key_of(i), n, GFP_KERNEL) :
				 multicopy_delete(r->mc, key_of(i), GFP_KERNEL);
	if (err)
		snprintf(r->fault, sizeof(r->fault), "key %u: error %d", i, err);
	/* Pairs with the acquire in race_search(), which cannot count this done but miss it. */
	smp_store_release(&h->done, n);
}

/* The answer must be that of a write from the last one done before to the last begun. */
static void race_search(struct racer *r, unsigned int i)
{
	unsigned long oldest, newest;
	u64 n;

	/* Pairs with the release in race_write(): the search cannot come before that write. */
	oldest = smp_load_acquire(&r->history[i].done);
	if (!multicopy_search(r->mc, key_of(i), &n))
		n = round_up(oldest, DELETE_EVERY);
	/* Pairs with smp_wmb() in race_write(): what we found cannot be newer than newest. */
	smp_rmb();
	newest = READ_ONCE(r->history[i].begun);

	if (n < oldest || n > newest)
		snprintf(r->fault, sizeof(r->fault), "key %u: saw write %llu, not %lu to %lu",
			 i, n, oldest, newest);
	r->searches++;
}

static int race(void *data)
{
	struct racer *r = data;
	struct rnd_state rnd;

	/* Let the merging have a CPU whenever it wants one. */
	set_user_nice(current, MAX_NICE);
	prandom_seed_state(&rnd, r->id + 1);
	while (!kthread_should_stop()) {
		/* Half of the time on a few keys, to meet the flush at the same one. */
		unsigned int keys = prandom_u32_state(&rnd) % 2 ? KEYS : RACERS;
		unsigned int own = prandom_u32_state(&rnd) % (keys / RACERS) * RACERS + r->id;

		/* A lost write shows only until the next. */
		race_search(r, own);
		race_write(r, own);
		for (int n = 0; n < 32; n++)
			race_search(r, prandom_u32_state(&rnd) % keys);
		cond_resched();
	}
	return 0;
}

/* However slow the machine is, go on until there have been enough deep merges. */
static void race_wait(struct multicopy *mc)
{
	unsigned long start = jiffies, progress = start, merges = 0;

	while ((merges < RACE_MERGES || time_before(jiffies, start + RACE_TIME)) &&
	       time_before(jiffies, progress + PATIENCE)) {
		unsigned long before = merges;

		msleep(100);
		merges = level_at(mc, TABLES - 1).merges;
		if (merges != before)
			progress = jiffies;
	}
}

static void searches_are_recent_during_merges(struct kunit *test)
{
	struct history *history = kunit_kcalloc(test, KEYS, sizeof(*history), GFP_KERNEL);
	struct racer *racers = kunit_kcalloc(test, RACERS, sizeof(*racers), GFP_KERNEL);
	struct fixture *f = setup(test, BUSY_ROOT);
	unsigned long searches = 0;
	unsigned int started;

	KUNIT_ASSERT_TRUE(test, history && racers);
	for (started = 0; started < RACERS; started++) {
		struct racer *r = &racers[started];

		*r = (struct racer){ .mc = f->mc, .history = history, .id = started };
		r->thread = kthread_run_on_cpu(race, r, cpumask_local_spread(started, NUMA_NO_NODE),
					       "multicopy/%u");
		if (IS_ERR(r->thread))
			break;
	}
	race_wait(f->mc);
	for (unsigned int id = 0; id < started; id++) {
		kthread_stop(racers[id].thread);
		KUNIT_EXPECT_STREQ(test, racers[id].fault, "");
		KUNIT_EXPECT_GT(test, racers[id].searches, 0);
		searches += racers[id].searches;
	}
	KUNIT_ASSERT_EQ(test, started, RACERS);
	KUNIT_EXPECT_GE(test, level_at(f->mc, TABLES - 1).merges, RACE_MERGES);
	kunit_info(test, "%lu searches, %lu flushes, %lu merges into the last level\n", searches,
		   level_at(f->mc, 0).merges, level_at(f->mc, TABLES - 1).merges);

	for (unsigned int i = 0; i < KEYS; i++) {
		f->present[i] = history[i].done % DELETE_EVERY;
		f->value[i] = history[i].done;
	}
	assert_contents(test, f);
	assert_settles(test, f->mc);
	assert_compacts(test, f);
}

static struct kunit_case multicopy_cases[] = {
	KUNIT_CASE(agrees_with_an_oracle),
	KUNIT_CASE(tombstone_lasts_until_the_last_level),
	KUNIT_CASE(failed_merge_loses_nothing),
	KUNIT_CASE(failed_write_changes_nothing),
	KUNIT_CASE(searches_are_recent_during_merges),
	{}
};

static struct kunit_suite multicopy_suite = {
	.name = "skl_multicopy",
	.exit = teardown,
	.test_cases = multicopy_cases,
};

kunit_test_suite(multicopy_suite);

MODULE_DESCRIPTION("KUnit tests of the multicopy sample");
MODULE_LICENSE("GPL");
