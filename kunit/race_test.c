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
	atomic_long_t granted;	/* a bit for each key in a range that a thread holds */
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
	struct racer total = { .race = race };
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

static void took(struct racer *r, u64 n, void *value)
{
	r->wrong += (u8)(unsigned long)value != (u8)n;
	r->held--;
	r->sum -= jhash_1word((unsigned long)value, 0);
}

static void swept(u64 k, void *value, void *racer)
{
	struct racer *r = racer;

	took(r, number(r->race->f, k), value);
}

static void any_write(struct racer *r, struct skl_fixture *f, u64 n)
{
	bool in = false, out = false, popped = false;
	void *value = fresh_value(r, n);
	struct skl_key k = key(f, n);
	struct skl_entry e;
	int ret;

	switch (below(r, 12)) {
	case 0 ... 2:
	case 9:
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
		popped = keep(f, &e, below(r, 2) ? skl_pop_first_le(f->map, k, &e) :
						   skl_pop_near_first(f->map, k, &e));
		r->wrong += popped && number_at(f, &e) > n;
		break;
	case 10:
		popped = keep(f, &e, skl_pop_last(f->map, &e));
		break;
	default:
		skl_delete_range(f->map, k, key(f, n + 1), swept, r);
	}
	if (in)
		gave(r, value);
	if (out)
		took(r, n, e.value);
	if (popped)
		took(r, number_at(f, &e), e.value);
}

static void write_few_keys(struct racer *r, struct skl_fixture *f)
{
	any_write(r, f, below(r, FEW_KEYS));
}

static void each_value_comes_back_once(struct kunit *test)
{
	struct racer total = run_race(test, write_few_keys);
	struct skl_fixture *f = test->priv;

	skl_test_expect_sound(test);
	KUNIT_EXPECT_EQ(test, (long)skl_count(f->map), total.held);
	skl_delete_range(f->map, key(f, 0), key(f, U64_MAX), swept, &total);
	KUNIT_EXPECT_EQ(test, total.held, 0);
	KUNIT_EXPECT_EQ(test, total.sum, 0);
	KUNIT_EXPECT_EQ(test, total.wrong, 0);
}

/* Key 10 counts up by cmpxchg, while its neighbours come and go. */
static void increment(struct racer *r, struct skl_fixture *f)
{
	struct skl_key neighbour = key(f, below(r, 2) ? 9 : 11);
	void *seen;

	if (!skl_delete(f->map, neighbour, NULL))
		r->wrong += skl_insert(f->map, neighbour, NULL, GFP_KERNEL) == -EINVAL;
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

	r->wrong += !keep(f, &e, skl_find_gt(f->map, key(f, n), &e)) ||
		    number_at(f, &e) <= n || number_at(f, &e) > high;
	r->wrong += !keep(f, &e, skl_find_le(f->map, key(f, n), &e)) ||
		    number_at(f, &e) > n || number_at(f, &e) < low;
	rcu_read_lock();
	skl_for_each_range(f->map, &it, key(f, low), key(f, high)) {
		r->wrong += next == low ? number_at(f, &it) != low : number_at(f, &it) < next;
		next = number_at(f, &it) + 1;
	}
	rcu_read_unlock();
	r->wrong += next != high + 1;
}

static void churn_and_read(struct racer *r, struct skl_fixture *f)
{
	unsigned int n = 10 + below(r, MANY_KEYS);
	char why[160];

	if (n % 10 && !skl_delete(f->map, key(f, n), NULL))
		r->wrong += skl_insert(f->map, key(f, n), NULL, GFP_KERNEL) == -EINVAL;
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

/* Each thread adds an entry before it takes one, so a pop must find some. */
static void push_and_pop(struct racer *r, struct skl_fixture *f)
{
	u64 n = MANY_KEYS + r->steps * RACERS + r->id;
	struct skl_entry e;

	r->wrong += !!skl_insert(f->map, key(f, n), val(n), GFP_KERNEL);
	gave(r, val(n));
	if (keep(f, &e, skl_pop_near_first(f->map, key(f, U64_MAX - 1), &e)))
		took(r, number_at(f, &e), e.value);
	else
		r->wrong++;
}

static void pops_that_spread_lose_nothing(struct kunit *test)
{
	struct skl_fixture *f = test->priv;
	struct skl_entry first, e;
	struct racer total;
	u32 sum = 0;

	for (unsigned int n = 0; n < MANY_KEYS / 4; n++) {
		skl_test_put(test, n, n);
		sum += jhash_1word(n, 0);
	}
	skl_test_put(test, U64_MAX, 0);
	total = run_race(test, push_and_pop);

	/* Alone again, a caller gets the first, however far it had to spread before. */
	while (skl_first(f->map, &first) &&
	       keep(f, &e, skl_pop_near_first(f->map, key(f, U64_MAX - 1), &e))) {
		KUNIT_EXPECT_PTR_EQ(test, e.value, first.value);
		took(&total, number_at(f, &e), e.value);
	}
	KUNIT_EXPECT_EQ(test, total.sum + sum, 0);
	KUNIT_EXPECT_EQ(test, total.wrong, 0);
	EXPECT_CONTENTS(test, f, "max:0");
}

/* A range's value says what it is: its first key, and above that its last. */
static bool is_whole(const struct skl_entry *e, u64 first, u64 last)
{
	return e->value == val(e->key | e->last << 8) && e->key <= last && e->last >= first;
}

static void reserve_and_release(struct racer *r, struct skl_fixture *f)
{
	unsigned int first = below(r, FEW_KEYS), last = first + below(r, FEW_KEYS), n;
	unsigned long keys = GENMASK(last, first);
	struct skl_entry e;

	if (skl_insert_range(f->map, first, last, val(first | last << 8), &e, GFP_KERNEL)) {
		r->wrong += !is_whole(&e, first, last);
		return;
	}
	r->wrong += !!(atomic_long_fetch_or(keys, &r->race->granted) & keys);
	n = first + below(r, last - first + 1);
	r->wrong += !skl_find_le(f->map, n, &e) || e.key != first;
	r->wrong += skl_find_gt(f->map, n, &e) && !(e.key > last && is_whole(&e, n, U64_MAX));
	r->wrong += skl_find_lt(f->map, n, &e) && !(e.last < first && is_whole(&e, 0, n));
	atomic_long_andnot(keys, &r->race->granted);
	r->wrong += !skl_remove(f->map, n, &e) || e.key != first || e.last != last;
	r->held++;
}

static void no_key_is_granted_twice(struct kunit *test)
{
	KUNIT_EXPECT_GT(test, run_race(test, reserve_and_release).held, 0);
	EXPECT_CONTENTS(test, test->priv, "");
}

VARIANTS(queues, WIDE, ORDERED, UNORDERED_CMP + CELL, RANGES + WIDE + CELL, PAIRS + WIDE,
	 PAIRS + RANDOM + LAZY)

static struct kunit_case race_cases[] = {
	SKL_CASE_ALL(each_value_comes_back_once),
	SKL_CASE(replaced_key_stays_and_loses_no_update),
	SKL_CASE(readers_miss_no_key_that_stays),
	KUNIT_CASE_PARAM(pops_that_spread_lose_nothing, queues_gen_params),
	KUNIT_CASE_PARAM(no_key_is_granted_twice, ranges_gen_params),
	{}
};

SKL_SUITE(race);
