// SPDX-License-Identifier: GPL-2.0-only
/*
 * What a map leaves to the background gets done even though the caller, the
 * "hog", never gives up its CPU.  It is a real-time thread, or a tasklet that
 * raises itself again.
 */
#include <linux/interrupt.h>
#include <linux/kthread.h>
#include <linux/module.h>

#include "promises.h"

#define A_FEW		6	/* grace periods */
#define NODES		200
#define RESERVE		64

static unsigned int hog_cpu = 1;
module_param(hog_cpu, uint, 0444);
MODULE_PARM_DESC(hog_cpu, "The CPU to hog");

static bool softirq;
module_param(softirq, bool, 0444);
MODULE_PARM_DESC(softirq, "Hog it with softirqs too");

/**
 * struct hog - A caller that never rests.
 * @step: What it does, again and again.
 * @map: On what.
 * @granted: How many steps the test lets it take.  Beyond that it only spins.
 * @steps: How many it has taken.
 * @nodes: For the steps that need some.
 * @thread: Takes the steps, or runs the softirq that does.
 * @tasklet: That softirq.
 * @stop: Ends the softirq.
 */
struct hog {
	void (*step)(struct hog *hog);
	struct skl_map *map;
	atomic_t granted, steps;
	struct skl_node **nodes;
	struct task_struct *thread;
	struct tasklet_struct tasklet;
	bool stop;
};

static void hog_step(struct hog *hog)
{
	if (atomic_read(&hog->steps) < atomic_read_acquire(&hog->granted)) {
		hog->step(hog);
		atomic_inc_return(&hog->steps);
	}
}

static void hog_softirq(struct tasklet_struct *tasklet)
{
	struct hog *hog = container_of(tasklet, struct hog, tasklet);

	for (int i = 0; i < 100; i++)
		hog_step(hog);
	if (!READ_ONCE(hog->stop))
		tasklet_schedule(tasklet);
}

static int hog_thread(void *data)
{
	struct hog *hog = data;

	sched_set_fifo_low(current);
	while (!kthread_should_stop()) {
		if (softirq) {
			/* As a threaded interrupt does.  So ksoftirqd shares with nobody either. */
			local_bh_disable();
			tasklet_schedule(&hog->tasklet);
			local_bh_enable();
		} else {
			hog_step(hog);
		}
		/* On PREEMPT_RT no grace period ends without RCU's thread, of this priority. */
		if (IS_ENABLED(CONFIG_PREEMPT_RT))
			yield();
		cond_resched();
	}
	return 0;
}

static bool hog_start(struct hog *hog, const struct skl_params *params)
{
	hog->map = make_map(params, 0);
	if (!hog->map)
		return false;
	tasklet_setup(&hog->tasklet, hog_softirq);
	hog->thread = kthread_run_on_cpu(hog_thread, hog, hog_cpu, "skl_hog/%u");
	if (!EXPECT(!IS_ERR(hog->thread)))
		skl_destroy(hog->map);
	return !IS_ERR(hog->thread);
}

/* Lets the hog take more steps, and waits until it has. */
static void hog_take_steps(struct hog *hog, int steps)
{
	int granted = atomic_add_return(steps, &hog->granted);

	while (atomic_read_acquire(&hog->steps) < granted)
		schedule_timeout_uninterruptible(1);
}

static void hog_stop(struct hog *hog)
{
	WRITE_ONCE(hog->stop, true);
	kthread_stop(hog->thread);
	tasklet_kill(&hog->tasklet);
	skl_destroy(hog->map);
}

static void insert_and_delete(struct hog *hog)
{
	EXPECT(!skl_insert(hog->map, 1, NULL, softirq ? GFP_ATOMIC : GFP_KERNEL));
	EXPECT(skl_delete(hog->map, 1, NULL));
}

/* At least so many of the hog's nodes have been freed. */
static int freed(struct hog *hog)
{
	int deleted = atomic_read_acquire(&hog->steps);

	return deleted - stats_of(hog->map).awaiting_gp;
}

static unsigned int wait_for_freeing(const struct skl_params *params)
{
	struct hog hog = { .step = insert_and_delete };
	unsigned int waits;
	int deleted;

	if (!hog_start(&hog, params))
		return 0;
	hog_take_steps(&hog, 1);
	atomic_set(&hog.granted, INT_MAX);
	/* Until the background is in its stride. */
	wait_grace_periods(2);
	deleted = atomic_read(&hog.steps);
	waits = grace_periods_until(freed(&hog) >= deleted, A_FEW + 1);
	hog_stop(&hog);
	return waits;
}

static void insert_without_allocating(struct hog *hog)
{
	insert_nodes(hog->map, hog->nodes, NODES, 0);
}

static unsigned int wait_for_index(const struct skl_params *params)
{
	static struct skl_node *nodes[NODES];
	struct hog hog = { .step = insert_without_allocating, .nodes = nodes };
	unsigned int waits;

	if (!hog_start(&hog, params))
		return 0;
	alloc_nodes(hog.map, nodes, NODES, GFP_KERNEL);
	hog_take_steps(&hog, 1);
	waits = grace_periods_until(stats_of(hog.map).index_bytes >= INDEX_BYTES(NODES), A_FEW + 1);
	hog_stop(&hog);
	return waits;
}

/* Each trial has a new hog, since the scheduler throttles one that has run for a second. */
static void expect_a_few(unsigned int (*wait)(const struct skl_params *params),
			 const struct skl_params *params)
{
	unsigned int waits[TRIALS];

	for (int i = 0; i < TRIALS; i++)
		waits[i] = wait(params);
	pr_info("it waited for %u grace periods\n", median(waits));
	EXPECT(median(waits) <= A_FEW);
}

void hog_backlog(struct skl_params *params)
{
	expect_a_few(wait_for_freeing, params);
}

void hog_index(struct skl_params *params)
{
	if (params->index == SKL_INDEX_WIDE)
		expect_a_few(wait_for_index, params);
}

static void insert_from_reserve(struct hog *hog)
{
	EXPECT(!skl_insert(hog->map, skl_count(hog->map), NULL, SKL_GFP_NOLOCK));
}

/* The load is steady by RCU's clock, and would empty the reserve in twice A_FEW of its ticks. */
void hog_reserve(struct skl_params *params)
{
	struct hog hog = { .step = insert_from_reserve };

	params->reserve = RESERVE;
	if (!hog_start(&hog, params))
		return;
	while (atomic_read(&hog.steps) < 3 * RESERVE) {
		hog_take_steps(&hog, RESERVE / (2 * A_FEW));
		synchronize_rcu();
	}
	EXPECT(!stats_of(hog.map).reserve_empty);
	hog_stop(&hog);
}
