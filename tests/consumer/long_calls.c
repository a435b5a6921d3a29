// SPDX-License-Identifier: GPL-2.0-only
/*
 * Loops and calls that visit a whole map.  A "rival" is a real-time thread that
 * is woken in the middle of one, on the same CPU.  The tests count how many
 * steps go by before it runs.
 */
#include <linux/kthread.h>
#include <linux/poison.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "promises.h"

#define KEYS		40000
#define HUGE_KEYS	10000000
#define INDEX_BLOCK	256	/* bytes */
#define WAKE_EVERY	1000	/* steps */

static struct {
	struct task_struct *thread;
	bool waiting;
	unsigned int steps, runs, late, latest;
} rival;

static int rival_thread(void *unused)
{
	for (;;) {
		set_current_state(TASK_IDLE);
		rival.runs += xchg(&rival.waiting, false);
		if (kthread_should_stop())
			break;
		schedule();
	}
	__set_current_state(TASK_RUNNING);
	return 0;
}

static void rival_start(void)
{
	struct task_struct *thread = kthread_run_on_cpu(rival_thread, NULL, 0, "skl_rival/%u");

	rival = (typeof(rival)){ .thread = EXPECT(!IS_ERR(thread)) ? thread : NULL };
	if (rival.thread)
		sched_set_fifo(thread);
}

static void step(void)
{
	if (READ_ONCE(rival.waiting)) {
		rival.latest = max(rival.latest, ++rival.late);
	} else if (rival.thread && !(++rival.steps % WAKE_EVERY)) {
		rival.late = 0;
		WRITE_ONCE(rival.waiting, true);
		wake_up_process(rival.thread);
	}
}

static void rival_stop(unsigned int most_steps_late)
{
	if (rival.thread)
		kthread_stop(xchg(&rival.thread, NULL));
	pr_info("the rival ran %u times, at most %u steps late\n", rival.runs, rival.latest);
	EXPECT(rival.runs > 1);
	EXPECT(rival.latest <= most_steps_late);
}

/* Without KASAN, freed memory looks sound until it has been used again. */
static void scribble_on_free_memory(size_t size, unsigned int count)
{
	void **chain = NULL, **object;

	while (count-- && (object = kmalloc(size, GFP_KERNEL))) {
		memset(object, POISON_FREE, size);
		*object = chain;
		chain = object;
	}
	while ((object = chain)) {
		chain = *object;
		kfree(object);
	}
}

/* The blocks that the loop read ahead in are freed while it is paused. */
void loop_turns_back(struct skl_params *params)
{
	struct skl_map *map = make_map(params, KEYS);
	struct skl_iter it;

	if (!map)
		return;
	rcu_read_lock();
	skl_for_each(map, &it)
		if (it.key == KEYS / 2)
			break;
	skl_iter_pause(&it);
	rcu_read_unlock();

	EXPECT(skl_delete_range(map, 2, KEYS - 1, NULL, NULL) == KEYS - 2);
	EXPECT(!skl_check(map, true, NULL, 0));
	EXPECT(eventually(!stats_of(map).awaiting_gp));
	scribble_on_free_memory(INDEX_BLOCK, KEYS);

	rcu_read_lock();
	EXPECT(skl_iter_prev(&it) && it.key == 1);
	EXPECT(skl_iter_next(&it) && it.key == KEYS);
	rcu_read_unlock();
	skl_destroy(map);
}

void loop_yields(struct skl_params *params)
{
	struct skl_map *map = make_map(params, KEYS);
	unsigned int seen = 0;
	struct skl_iter it;

	if (!map)
		return;
	rival_start();
	rcu_read_lock();
	skl_for_each(map, &it) {
		EXPECT(it.key == ++seen);
		step();
		skl_iter_resched(&it);
	}
	rcu_read_unlock();
	rival_stop(0);
	EXPECT(seen == KEYS);
	skl_destroy(map);
}

/* A kernel that preempts readers runs the rival anyway.  Only this tells that the loop let go. */
void loop_ends_grace_periods(struct skl_params *params)
{
	unsigned long cookie, give_up = jiffies + 10 * HZ;
	struct skl_map *map = make_map(params, KEYS);
	struct skl_iter it;

	if (!map)
		return;
	rival_start();
	rcu_read_lock();
	cookie = start_poll_synchronize_rcu();
	while (!poll_state_synchronize_rcu(cookie) && time_before(jiffies, give_up)) {
		skl_for_each(map, &it) {
			step();
			skl_iter_resched(&it);
		}
	}
	EXPECT(poll_state_synchronize_rcu(cookie));
	rcu_read_unlock();
	if (rival.thread)
		kthread_stop(xchg(&rival.thread, NULL));
	skl_destroy(map);
}

static void step_on_entry(u64 key, void *value, void *returned)
{
	EXPECT(key == ++*(unsigned int *)returned);
	step();
}

void destroy_yields(struct skl_params *params)
{
	unsigned int returned = 0;
	struct skl_map *map;

	params->destroy = step_on_entry;
	params->priv = &returned;
	map = make_map(params, HUGE_KEYS);
	rival_start();
	skl_destroy(map);
	rival_stop(0);
	EXPECT(returned == HUGE_KEYS);
}

static unsigned int comparisons, kill_at;

/* The only way to see the steps of a call from outside. */
static int compare(const void *a, const void *b, void *priv)
{
	const unsigned int *x = a, *y = b;

	step();
	if (++comparisons == kill_at)
		send_sig(SIGKILL, current, 1);
	return (*x > *y) - (*x < *y);
}

static struct skl_map *make_compared_map(struct skl_params *params)
{
	params->cmp = compare;
	params->key_size = sizeof(unsigned int);
	return params->index == SKL_INDEX_WIDE ? NULL : make_map(params, KEYS);
}

void range_yields(struct skl_params *params)
{
	struct skl_map *map = make_compared_map(params);
	const unsigned int first = 0, last = KEYS;

	if (!map)
		return;
	rival_start();
	EXPECT(skl_delete_range(map, &first, &last, skl_entry_resched, NULL) == KEYS);
	/* One delete's comparisons. */
	rival_stop(200);
	skl_destroy(map);
}

/* Far less than a level takes. */
#define CHECK_STEPS	(KEYS / 8)

void check_yields(struct skl_params *params)
{
	struct skl_map *map = make_compared_map(params);

	if (!map)
		return;
	rival_start();
	EXPECT(!skl_check(map, false, NULL, 0));
	rival_stop(CHECK_STEPS);
	skl_destroy(map);
}

static DECLARE_COMPLETION(killed);

static int check_thread(void *map)
{
	allow_signal(SIGKILL);
	comparisons = 0;
	kill_at = 100;
	EXPECT(skl_check(map, false, NULL, 0) == -EINTR);
	kthread_complete_and_exit(&killed, 0);
}

void check_is_killed(struct skl_params *params)
{
	struct skl_map *map = make_compared_map(params);

	if (map && EXPECT(!IS_ERR(kthread_run(check_thread, map, "skl_check")))) {
		wait_for_completion(&killed);
		pr_info("it went on for %u steps\n", comparisons - kill_at);
		EXPECT(comparisons - kill_at <= CHECK_STEPS);
	}
	skl_destroy(map);
}
