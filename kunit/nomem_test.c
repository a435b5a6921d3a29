// SPDX-License-Identifier: GPL-2.0-only
/*
 * Fails each slab allocation in turn.  This needs CONFIG_FAILSLAB, and for
 * some cases the settings in tests/kunit/suites.sh.  kmemleak finds what leaks.
 */
#include <linux/delay.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "../wide/wide.h"
#include "fixture.h"

/* Fails this task's @n'th allocation from now.  True if the last such order was carried out. */
static bool fail_nth(unsigned int n)
{
#ifdef CONFIG_FAILSLAB
	return !xchg(&current->fail_nth, n);
#else
	return false;
#endif
}

static void need_failures(struct kunit *test, gfp_t gfp)
{
	void *p;

	fail_nth(1);
	p = kmalloc(1, gfp | __GFP_NOWARN);
	fail_nth(0);
	if (!p)
		return;
	kfree(p);
	kunit_skip(test, "failslab cannot fail these allocations");
}

static void create_fails_cleanly(struct kunit *test)
{
	struct skl_fixture *f = test->priv;
	unsigned int n = 0, refused = 0;
	bool injected;

	need_failures(test, GFP_KERNEL);
	do {
		struct skl_map *map;

		fail_nth(++n);
		map = skl_create(&f->params);
		injected = fail_nth(0);
		if (IS_ERR(map)) {
			KUNIT_EXPECT_EQ(test, PTR_ERR(map), -ENOMEM);
			KUNIT_EXPECT_TRUE(test, injected);
			refused++;
		}
		skl_destroy(map);
	} while (injected);
	KUNIT_EXPECT_GE(test, refused, 2);
}

/* A failure must also give the name up, or the next attempt gets -EEXIST. */
static void named_create_fails_cleanly(struct kunit *test)
{
	struct skl_fixture *f = test->priv;

	f->params.name = "kunit-nomem";
	create_fails_cleanly(test);
}

static void guaranteed_create_fails_cleanly(struct kunit *test)
{
	struct skl_fixture *f = test->priv;

	f->params.guaranteed = 5;
	create_fails_cleanly(test);
}

#define GFP_TEST (GFP_NOWAIT | __GFP_NOWARN)

static int insert_somehow(struct skl_fixture *f, unsigned int n)
{
	if (n % 3 == 0 && f->params.keys == SKL_KEYS_RANGES)
		return skl_insert_range(f->map, n, n, val(n), NULL, GFP_TEST);
	if (n % 3 == 0)
		return skl_insert(f->map, key(f, n), val(n), GFP_TEST);
	if (n % 3 == 1)
		return skl_store(f->map, key(f, n), val(n), NULL, GFP_TEST);
	return skl_get_or_insert(f->map, key(f, n), val(n), NULL, GFP_TEST);
}

/* Enough keys that a wide index allocates too. */
static void insert_fails_cleanly(struct kunit *test)
{
	struct skl_fixture *f = test->priv;

	need_failures(test, GFP_TEST);
	for (unsigned int n = 0; n < 45; n++) {
		unsigned int nth = 0;
		int err;

		do {
			KUNIT_ASSERT_FALSE(test, skl_search(f->map, key(f, n), NULL));
			KUNIT_ASSERT_EQ(test, skl_count(f->map), n);
			fail_nth(++nth);
			err = insert_somehow(f, n);
		} while (fail_nth(0) && err == -ENOMEM);
		KUNIT_ASSERT_EQ(test, err, 0);
		KUNIT_ASSERT_GT(test, nth, 1);
	}
}

static void present_key_needs_no_memory(struct kunit *test)
{
	struct skl_fixture *f = skl_test_fill(test, 3);

	need_failures(test, GFP_TEST);
	for (unsigned int n = 10; n <= 30; n += 10) {
		int err;

		fail_nth(1);
		err = insert_somehow(f, n);
		fail_nth(0);
		KUNIT_EXPECT_EQ(test, err, n == 10 ? 1 : -EEXIST);
	}
	EXPECT_CONTENTS(test, f, "10:10 20:2 30:3");
}

static void only_node_alloc_allocates(struct kunit *test)
{
	struct skl_fixture *f = skl_test_fill(test, 3);
	struct skl_node *node;

	need_failures(test, GFP_TEST);
	fail_nth(1);
	node = skl_node_alloc(f->map, GFP_TEST);
	fail_nth(0);
	KUNIT_EXPECT_NULL(test, node);
	skl_node_free(node);

	node = skl_node_alloc(f->map, GFP_KERNEL);
	KUNIT_ASSERT_NOT_NULL(test, node);
	fail_nth(1);
	skl_insert_node(f->map, key(f, 40), val(4), node);
	skl_update(f->map, key(f, 30), val(9), NULL);
	skl_delete(f->map, key(f, 20), NULL);
	skl_pop_first(f->map, NULL);
	KUNIT_EXPECT_FALSE(test, fail_nth(0));
	EXPECT_CONTENTS(test, f, "30:9 40:4");
}

/* Fails all allocations of the workers that may be skl's, or of this task, or lets them be. */
static void starve(bool workers, bool on)
{
#ifdef CONFIG_FAILSLAB
	struct task_struct *task;

	rcu_read_lock();
	for_each_process(task)
		if (workers ? (task->flags & PF_WQ_WORKER) && task_nice(task) < 0 : task == current)
			WRITE_ONCE(task->make_it_fail, on);
	rcu_read_unlock();
#endif
}

static void need_starving(struct kunit *test)
{
	void *probe;

	starve(false, true);
	probe = kmalloc(1, GFP_KERNEL | __GFP_NOWARN);
	starve(false, false);
	kfree(probe);
	if (probe)
		kunit_skip(test, "failslab cannot fail a task's allocations");
}

static int insert_starved(struct skl_fixture *f, u64 n, gfp_t gfp)
{
	int err;

	starve(false, true);
	err = skl_insert(f->map, key(f, n), val(n), gfp | __GFP_NOWARN);
	starve(false, false);
	return err;
}

static void guarantee_holds(struct kunit *test)
{
	struct skl_fixture *f = test->priv;

	need_starving(test);
	f->params.guaranteed = 3;
	skl_test_remake(test);
	for (unsigned int n = 1; n <= 3; n++)
		KUNIT_EXPECT_EQ(test, insert_starved(f, n, n > 1 ? GFP_NOIO : GFP_NOWAIT), 0);
	KUNIT_EXPECT_EQ(test, insert_starved(f, 4, GFP_NOWAIT), -ENOMEM);
	KUNIT_EXPECT_EQ(test, insert_starved(f, 4, GFP_NOIO), -ENOMEM);
	skl_test_put(test, 9, 9);

	skl_delete(f->map, key(f, 2), NULL);
	skl_delete_if(f->map, key(f, 1), val(1), NULL);
	KUNIT_EXPECT_EQ(test, insert_starved(f, 5, GFP_KERNEL), 0);
	KUNIT_EXPECT_EQ(test, insert_starved(f, 2, GFP_KERNEL), 0);
	/* So that the map goes with a deleted node that the pool has not taken back. */
	skl_delete(f->map, key(f, 3), NULL);
	EXPECT_CONTENTS(test, f, "2:2 5:5 9:9");
}

/* The tree has three levels, so a pop leaves its hint to a worker that is not yet due. */
static void hinted_node_comes_back(struct kunit *test)
{
	struct skl_fixture *f = test->priv;
	unsigned int n;

	need_starving(test);
	f->params.guaranteed = 300;
	skl_test_remake(test);
	for (n = 0; n < f->params.guaranteed + 2; n++) {
		if (n >= f->params.guaranteed)
			KUNIT_EXPECT_TRUE(test, skl_pop_first(f->map, NULL));
		KUNIT_ASSERT_EQ(test, insert_starved(f, n, GFP_NOIO), 0);
	}
	/* The pool's nodes have brought the blocks. */
	KUNIT_EXPECT_GE(test, skl_test_stats(f).index_bytes, n * 2 * sizeof(u64));
}

/* A delete misses the leaf's lock, and no later writer comes to that leaf. */
static void stale_node_comes_back(struct kunit *test)
{
	struct skl_fixture *f = test->priv;
	struct skl_block *leaf;

	need_starving(test);
	f->params.guaranteed = SKL_HINTS_BEGIN;
	skl_test_remake(test);
	leaf = f->map->wide->root;
	for (unsigned int n = 0; n < SKL_HINTS_BEGIN; n++)
		KUNIT_ASSERT_EQ(test, insert_starved(f, n, GFP_NOIO), 0);
	skl_test_expect_sound(test);
	KUNIT_ASSERT_FALSE(test, skl_is_small(f->map));
	KUNIT_ASSERT_TRUE(test, skl_trylock(&leaf->lock));
	skl_delete(f->map, key(f, 1), NULL);
	skl_unlock(&leaf->lock);
	KUNIT_EXPECT_EQ(test, insert_starved(f, SKL_HINTS_BEGIN, GFP_NOIO), 0);
}

#define RESERVE 8

/* Takes what this CPU's reserve has, and gives the refill time. */
static unsigned int drain(struct skl_map *map, unsigned int ms)
{
	unsigned int n = 0;

	preempt_disable();
	while (n < 4 * RESERVE && !skl_insert(map, skl_count(map), NULL, SKL_GFP_NOLOCK))
		n++;
	preempt_enable();
	msleep(ms);
	return n;
}

static void failed_refill_is_tried_again(struct kunit *test)
{
	struct skl_fixture *f = test->priv;
	unsigned int tries = 0;

	need_starving(test);
	f->params.reserve = RESERVE;
	skl_test_remake(test);
	set_cpus_allowed_ptr(current, cpumask_of(raw_smp_processor_id()));

	/* A worker that has just been born gets away, once. */
	do {
		starve(true, true);
	} while (drain(f->map, 200) && ++tries < 10);
	KUNIT_EXPECT_LT(test, tries, 10);
	starve(true, false);

	/* An insert that fails takes nothing, so nothing tells the map to try again. */
	for (tries = 0; drain(f->map, 20 << tries) < RESERVE; tries++)
		KUNIT_ASSERT_LT_MSG(test, tries, 9, "the reserve stays empty");
}

static struct kunit_case nomem_cases[] = {
	SKL_CASE(create_fails_cleanly),
	KUNIT_CASE(named_create_fails_cleanly),
	KUNIT_CASE_PARAM(guaranteed_create_fails_cleanly, some_wide_gen_params),
	SKL_CASE(guarantee_holds),
	KUNIT_CASE_PARAM(hinted_node_comes_back, some_wide_gen_params),
	KUNIT_CASE_PARAM(stale_node_comes_back, some_wide_gen_params),
	SKL_CASE(insert_fails_cleanly),
	SKL_CASE(present_key_needs_no_memory),
	SKL_CASE(only_node_alloc_allocates),
	KUNIT_CASE(failed_refill_is_tried_again),
	{}
};

SKL_SUITE(nomem);
