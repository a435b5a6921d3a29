// SPDX-License-Identifier: GPL-2.0-only
/* Four threads on one map, each bound to a CPU.  They record, and the test's thread asserts. */
#include <linux/completion.h>
#include <linux/cpumask.h>
#include <linux/jhash.h>
#include <linux/kthread.h>
#include <linux/rcupdate.h>

#include "fixture.h"

#define RACERS		4
#define FEW_KEYS	8
#define MANY_KEYS	256
#define MIN_STEPS	16
#define MIN_MS		80

struct race;

/**
 * struct racer - One thread.
 * @race: What it shares with the others.
 * @task: Its task.
 * @rnd: Its own random numbers.
 * @id: From 0.
 * @steps: How many it has made.
 * @held: How many values it has put into the map, less how many it has taken out.
 * @sum: The same for their hashes, so that a loss and a duplicate cannot cancel.
 * @wrong: How many results were impossible.
 */
struct racer {
	struct race *race;
	struct task_struct *task;
	struct rnd_state rnd;
	unsigned int id, steps;
	long held;
	u32 sum;
	unsigned int wrong;
};

struct race {
	struct skl_fixture *f;
	void (*step)(struct racer *r, struct skl_fixture *f);
	unsigned long end;
	atomic_t behind, running;
	struct completion done;
	struct racer racers[RACERS];
};

/* All go on until the slowest has made its steps, so they do run side by side. */
static int racer_thread(void *data)
{
	struct racer *r = data;
	struct race *race = r->race;

	while (atomic_read(&race->behind) || time_before(jiffies, race->end)) {
		race->step(r, race->f);
		if (++r->steps == MIN_STEPS)
			atomic_dec(&race->behind);
		cond_resched();
	}
	if (atomic_dec_and_test(&race->running))
		complete(&race->done);
	while (!kthread_should_stop())
		schedule_timeout_interruptible(1);
	return 0;
}

/* Returns the sum of what the threads recorded. */
static struct racer run_race(struct kunit *test,
			     void (*step)(struct racer *r, struct skl_fixture *f))
{
	struct race *race = kunit_kzalloc(test, sizeof(*race), GFP_KERNEL);
	struct racer total = {};
	int started;

	KUNIT_ASSERT_NOT_NULL(test, race);
	race->f = test->priv;
	race->step = step;
	atomic_set(&race->behind, RACERS);
	atomic_set(&race->running, RACERS);
	init_completion(&race->done);

	for (started = 0; started < RACERS; started++) {
		struct racer *r = &race->racers[started];

		r->race = race;
		r->id = started;
		prandom_seed_state(&r->rnd, prandom_u32_state(&race->f->rnd));
		r->task = kthread_create(racer_thread, r, "skl_racer/%d", started);
		if (IS_ERR(r->task))
			break;
		kthread_bind(r->task, cpumask_local_spread(started, NUMA_NO_NODE));
	}
	if (started == RACERS) {
		race->end = jiffies + msecs_to_jiffies(MIN_MS);
		for (int i = 0; i < RACERS; i++)
			wake_up_process(race->racers[i].task);
		wait_for_completion(&race->done);
	}
	for (struct racer *r = race->racers; r < race->racers + started; r++) {
		kthread_stop(r->task);
		total.held += r->held;
		total.sum += r->sum;
		total.wrong += r->wrong;
	}
	KUNIT_ASSERT_EQ(test, started, RACERS);
	KUNIT_EXPECT_EQ(test, total.wrong, 0);
	return total;
}

static unsigned int below(struct racer *r, unsigned int n)
{
	return prandom_u32_state(&r->rnd) % n;
}

/* A value of this step's own, whose low byte is its key's number. */
static void *fresh_value(struct racer *r, u8 n)
{
	return val((r->steps * RACERS + r->id) % BIT(23) << 8 | n);
}

static void gave(struct racer *r, void *value)
{
	r->held++;
	r->sum += jhash_1word((unsigned long)value, 0);
}

static void took(u64 k, void *value, void *racer)
{
	struct racer *r = racer;

	r->wrong += (u8)(unsigned long)value != (u8)k;
	r->held--;
	r->sum -= jhash_1word((unsigned long)value, 0);
}

static void any_write(struct racer *r, struct skl_fixture *f, u64 k)
{
	void *value = fresh_value(r, k);
	struct skl_entry e = { .key = k };
	bool in = false, out = false;
	int ret;

	switch (below(r, 10)) {
	case 0 ... 2:
		in = !skl_insert(f->map, k, value, GFP_KERNEL);
		break;
	case 3:
		ret = skl_store(f->map, k, value, &e.value, GFP_KERNEL);
		in = ret >= 0;
		out = ret == 1;
		break;
	case 4:
		in = !skl_update(f->map, k, value, &e.value);
		out = in;
		break;
	case 5:
		ret = skl_get_or_insert(f->map, k, value, &e.value, GFP_KERNEL);
		out = ret == -EEXIST && !skl_cmpxchg(f->map, k, e.value, value, NULL);
		in = !ret || out;
		break;
	case 6:
		out = skl_delete(f->map, k, &e.value);
		break;
	case 7:
		out = skl_search(f->map, k, &e.value) && !skl_delete_if(f->map, k, e.value, &e);
		break;
	case 8:
		out = skl_pop_first_le(f->map, k, &e);
		break;
	default:
		skl_delete_range(f->map, k, key(f, key(f, k) + 1), took, r);
	}
	if (in)
		gave(r, value);
	if (out)
		took(e.key, e.value, r);
}

static void write_few_keys(struct racer *r, struct skl_fixture *f)
{
	any_write(r, f, key(f, below(r, FEW_KEYS)));
}

static void each_value_comes_back_once(struct kunit *test)
{
	struct racer total = run_race(test, write_few_keys);
	struct skl_fixture *f = test->priv;

	skl_test_expect_sound(test);
	KUNIT_EXPECT_EQ(test, (long)skl_count(f->map), total.held);
	skl_delete_range(f->map, key(f, 0), key(f, U64_MAX), took, &total);
	KUNIT_EXPECT_EQ(test, total.held, 0);
	KUNIT_EXPECT_EQ(test, total.sum, 0);
	KUNIT_EXPECT_EQ(test, total.wrong, 0);
}

/* Key 10 counts up by cmpxchg, while its neighbours come and go. */
static void increment(struct racer *r, struct skl_fixture *f)
{
	u64 neighbour = key(f, below(r, 2) ? 9 : 11);
	void *seen;

	if (!skl_delete(f->map, neighbour, NULL))
		skl_insert(f->map, neighbour, NULL, GFP_KERNEL);
	if (!skl_search(f->map, key(f, 10), &seen))
		r->wrong++;
	else if (!skl_cmpxchg(f->map, key(f, 10), seen, seen + 1, NULL))
		r->held++;
}

static void replaced_key_stays_and_loses_no_update(struct kunit *test)
{
	struct skl_fixture *f = skl_test_fill(test, 1);
	struct racer total = run_race(test, increment);
	void *value = NULL;

	KUNIT_EXPECT_TRUE(test, skl_search(f->map, key(f, 10), &value));
	KUNIT_EXPECT_PTR_EQ(test, value, val(1 + total.held));
}

/* Every tenth key stays, so the bounds and the loop between two of those are known. */
static void read_between_fixed_keys(struct racer *r, struct skl_fixture *f, u64 n)
{
	u64 low = n - (u32)n % 10, high = low + 10, next = low;
	struct skl_entry e;
	struct skl_iter it;

	r->wrong += !skl_find_gt(f->map, key(f, n), &e) ||
		    key(f, e.key) <= n || key(f, e.key) > high;
	r->wrong += !skl_find_le(f->map, key(f, n), &e) ||
		    key(f, e.key) > n || key(f, e.key) < low;
	rcu_read_lock();
	skl_for_each_range(f->map, &it, key(f, low), key(f, high)) {
		r->wrong += next == low ? key(f, it.key) != low : key(f, it.key) < next;
		next = key(f, it.key) + 1;
	}
	rcu_read_unlock();
	r->wrong += next != high + 1;
}

static void churn_and_read(struct racer *r, struct skl_fixture *f)
{
	unsigned int n = 10 + below(r, MANY_KEYS);
	char why[160];

	if (n % 10 && !skl_delete(f->map, key(f, n), NULL))
		skl_insert(f->map, key(f, n), NULL, GFP_KERNEL);
	read_between_fixed_keys(r, f, n);
	r->wrong += skl_count(f->map) > LONG_MAX;
	if (r->steps % 128 == MIN_STEPS / 2 && skl_check(f->map, false, why, sizeof(why))) {
		pr_err("skl_check() beside writers: %s\n", why);
		r->wrong++;
	}
}

static void readers_miss_no_key_that_stays(struct kunit *test)
{
	skl_test_fill(test, MANY_KEYS / 10 + 2);
	run_race(test, churn_and_read);
}

static struct kunit_case race_cases[] = {
	SKL_CASE_ALL(each_value_comes_back_once),
	SKL_CASE(replaced_key_stays_and_loses_no_update),
	SKL_CASE(readers_miss_no_key_that_stays),
	{}
};

SKL_SUITE(race);
