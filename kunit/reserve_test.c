// SPDX-License-Identifier: GPL-2.0-only
/* SKL_GFP_NOLOCK and the reserve.  nomem_test.c makes its refills fail. */
#include <linux/delay.h>
#include <linux/stop_machine.h>

#include "fixture.h"

#define RESERVE	20

/* Keys 10, 20 and 30 are present, and these calls must not need the reserve. */
static bool present_keys_work(struct skl_fixture *f)
{
	void *found, *old;

	return skl_insert(f->map, key(f, 10), NULL, SKL_GFP_NOLOCK) == -EEXIST &&
	       skl_get_or_insert(f->map, key(f, 20), NULL, &found, SKL_GFP_NOLOCK) == -EEXIST &&
	       skl_store(f->map, key(f, 30), val(3), &old, SKL_GFP_NOLOCK) == 1 &&
	       found == val(2) && old == val(3);
}

#define ABSENT_CALLS 4

static bool absent_keys_fail(struct skl_fixture *f)
{
	return skl_insert(f->map, key(f, 11), NULL, SKL_GFP_NOLOCK) == -ENOMEM &&
	       skl_get_or_insert(f->map, key(f, 21), NULL, NULL, SKL_GFP_NOLOCK) == -ENOMEM &&
	       skl_store(f->map, key(f, 31), NULL, NULL, SKL_GFP_NOLOCK) == -ENOMEM &&
	       !skl_node_alloc(f->map, SKL_GFP_NOLOCK);
}

static void without_a_reserve_only_present_keys_work(struct kunit *test)
{
	struct skl_fixture *f = skl_test_fill(test, 3);

	KUNIT_EXPECT_TRUE(test, present_keys_work(f));
	KUNIT_EXPECT_TRUE(test, absent_keys_fail(f));
	EXPECT_CONTENTS(test, f, "10:1 20:2 30:3");
}

struct burst {
	struct skl_fixture *f;
	atomic_t next_key, short_bursts, wrong;
};

/* Runs on all CPUs at once while the machine is stopped, so that no refill can. */
static int burst_until_empty(void *data)
{
	struct burst *b = data;
	struct skl_fixture *f = b->f;
	unsigned int n;
	int err = 0;

	for (n = 0; n < RESERVE; n++)
		atomic_add(!present_keys_work(f), &b->wrong);
	for (n = 0; !err && n <= 4 * RESERVE; n += !err)
		err = skl_insert(f->map, key(f, atomic_inc_return(&b->next_key)), NULL,
				 SKL_GFP_NOLOCK);
	atomic_add(n < RESERVE, &b->short_bursts);
	atomic_add(err != -ENOMEM || !present_keys_work(f) || !absent_keys_fail(f), &b->wrong);
	return 0;
}

static bool every_cpu_gets_its_burst(struct burst *b)
{
	atomic_set(&b->short_bursts, 0);
	stop_machine(burst_until_empty, b, cpu_online_mask);
	return !atomic_read(&b->short_bursts);
}

static void reserve_is_used_up_and_refilled(struct kunit *test)
{
	struct burst b = { .f = test->priv, .next_key = ATOMIC_INIT(100) };
	unsigned int ms = 20;

	b.f->params.reserve = RESERVE;
	skl_test_remake(test);
	skl_test_fill(test, 3);
	KUNIT_EXPECT_TRUE(test, every_cpu_gets_its_burst(&b));
	KUNIT_EXPECT_EQ(test, skl_test_stats(b.f).reserve_empty,
			num_online_cpus() * (1 + ABSENT_CALLS));

	/* Looking empties it again, so wait longer each time. */
	do {
		KUNIT_ASSERT_LT_MSG(test, ms, 20000, "the reserve is not refilled");
		msleep(ms *= 2);
	} while (!every_cpu_gets_its_burst(&b));
	KUNIT_EXPECT_EQ(test, atomic_read(&b.wrong), 0);
}

/* Gets key 10 in while its caller is on the way there. */
static int cmp_and_overtake(const void *a, const void *b, void *fixture)
{
	struct skl_fixture *f = fixture;

	if (!f->noted++)
		WARN_ON(skl_insert(f->map, key(f, 10), val(1), SKL_GFP_NOLOCK));
	return skl_test_cmp(a, b, NULL);
}

static void node_that_lost_its_race_is_freed(struct kunit *test)
{
	struct skl_fixture *f = test->priv;

	f->params.levels = SKL_MIN_LEVELS;
	f->params.cmp = cmp_and_overtake;
	f->params.key_size = sizeof(u64);
	f->params.reserve = RESERVE;
	skl_test_remake(test);
	skl_test_put(test, 20, 2);
	rcu_read_lock();
	KUNIT_EXPECT_EQ(test, skl_insert(f->map, key(f, 10), val(9), SKL_GFP_NOLOCK), -EEXIST);
	KUNIT_EXPECT_EQ(test, skl_test_stats(f).lost_cas, 1);
	KUNIT_EXPECT_EQ(test, skl_test_stats(f).awaiting_gp, 1);
	rcu_read_unlock();
	EXPECT_CONTENTS(test, f, "10:1 20:2");
}

/* Each size of node, and of the spare block that it may bring. */
VARIANTS(spare, ORDERED, WIDE, WIDE + LAZY + CELL, RANGES + ORDERED, RANGES + WIDE,
	 PAIRS + ORDERED + CELL, PAIRS + WIDE)

static struct kunit_case reserve_cases[] = {
	SKL_CASE(without_a_reserve_only_present_keys_work),
	KUNIT_CASE_PARAM(reserve_is_used_up_and_refilled, spare_gen_params),
	KUNIT_CASE(node_that_lost_its_race_is_freed),
	{}
};

SKL_SUITE(reserve);
