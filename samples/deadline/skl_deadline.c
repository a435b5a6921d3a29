// SPDX-License-Identifier: GPL-2.0-only
/*
 * A deadline queue.  A timer on every CPU adds items in hardirq context, and
 * threads pop those that are due, with no lock between them.
 *
 * An item's key is a pair: its deadline and a serial number, so that equal deadlines
 * are different keys.  PREEMPT_RT forbids the allocator in hardirq context, so each
 * timer has a fixed set of items, with heads, which their releases give back.
 *
 * In the file "stats", "ties" counts the items with the same deadline as the one
 * before, and "starved" the ticks that put their item off because none was free.
 */
#include <linux/cpu.h>
#include <linux/debugfs.h>
#include <linux/hash.h>
#include <linux/hrtimer.h>
#include <linux/kthread.h>
#include <linux/llist.h>
#include <linux/module.h>
#include <linux/seq_file.h>
#include <linux/skl.h>
#include <linux/slab.h>

#define MAX_ITEMS	BIT(24)
#define MIN_PERIOD_US	100
#define MAX_DELAY_MS	20
#define ITEMS_PER_CPU	1024
#define BUCKETS		21

static unsigned int items = 10000;
module_param(items, uint, 0444);
MODULE_PARM_DESC(items, "How many items to add in all (1 to 16777216)");

static unsigned int period_us = 1000;
module_param(period_us, uint, 0444);
MODULE_PARM_DESC(period_us, "Microseconds between one CPU's items (100 or more)");

struct item {
	struct skl_long_head head;
	struct llist_node link;
	struct llist_head *home;
};

/* A CPU's timer, and the thread that it wakes.  Any thread runs any item. */
struct source {
	struct hrtimer timer;
	struct task_struct *thread;
	struct item *items;
	struct llist_head unused;
	unsigned int added;
};

static DEFINE_PER_CPU(struct source, sources);
static struct skl_map *queue;
static struct dentry *dir;
static atomic_t serials;

/* What happened, for debugfs.  Bucket n is for less than 2^n microseconds. */
static unsigned long *has_run;
static atomic_t ran, twice, early, ties, in_irq, starved;
static atomic_t lateness[BUCKETS];

static void item_run(ktime_t deadline, unsigned int serial)
{
	static atomic64_t last_deadline;
	ktime_t late = ktime_sub(ktime_get(), deadline);

	if (late < 0)
		atomic_inc(&early);
	else
		atomic_inc(&lateness[min(fls64(ktime_to_us(late)), BUCKETS - 1)]);
	if (atomic64_xchg(&last_deadline, deadline) == deadline)
		atomic_inc(&ties);
	atomic_inc(test_and_set_bit(serial, has_run) ? &twice : &ran);
}

static void item_release(struct skl_head *head)
{
	struct item *item = container_of(head, struct item, head.head);

	llist_add(&item->link, item->home);
}

/* Returns false once all items are added. */
static bool add_item(struct source *source)
{
	struct llist_node *link = llist_del_first(&source->unused);
	unsigned int serial;
	ktime_t deadline;

	/* The threads or the releases are behind, so the next tick tries again. */
	if (!link) {
		atomic_inc(&starved);
		return true;
	}
	serial = atomic_fetch_inc(&serials);
	if (serial >= items)
		return false;
	/* Whole milliseconds, so that many deadlines are equal. */
	deadline = ms_to_ktime(ktime_to_ms(ktime_get()) + 1 + hash_32(serial, 16) % MAX_DELAY_MS);
	/* The key is new and the head is free, so nothing can refuse it. */
	WARN_ON_ONCE(skl_insert(queue, skl_pair_key(deadline, serial),
				llist_entry(link, struct item, link), SKL_GFP_NOLOCK));
	WRITE_ONCE(source->added, source->added + 1);
	if (in_hardirq())
		atomic_inc(&in_irq);
	return true;
}

static enum hrtimer_restart source_tick(struct hrtimer *timer)
{
	struct source *source = container_of(timer, struct source, timer);

	if (!add_item(source))
		return HRTIMER_NORESTART;
	wake_up_process(source->thread);
	hrtimer_forward_now(timer, ns_to_ktime((u64)period_us * NSEC_PER_USEC));
	return HRTIMER_RESTART;
}

/* Items that are due may run in any order, so the threads need not all race for the first. */
static bool run_one_due(void)
{
	struct skl_entry entry;

	if (!skl_pop_near_first(queue, skl_pair_key(ktime_get(), U64_MAX), &entry))
		return false;
	item_run(entry.key, entry.subkey);
	return true;
}

static void sleep_until_due(void)
{
	struct skl_entry first;
	ktime_t due = KTIME_MAX;

	/*
	 * Pairs with the barrier in source_tick()'s wake_up_process(): we cannot
	 * both miss its item and sleep through its call.
	 */
	set_current_state(TASK_IDLE);
	if (skl_first(queue, &first))
		due = first.key;
	if (!kthread_should_stop())
		schedule_hrtimeout(&due, HRTIMER_MODE_ABS);
	__set_current_state(TASK_RUNNING);
}

static int source_thread(void *source)
{
	while (!kthread_should_stop()) {
		if (!run_one_due())
			sleep_until_due();
		cond_resched();
	}
	return 0;
}

static void source_start_timer(void *timer)
{
	hrtimer_start(timer, 0, HRTIMER_MODE_REL_PINNED_HARD);
}

static int source_start(unsigned int cpu)
{
	struct source *source = per_cpu_ptr(&sources, cpu);
	struct task_struct *thread;

	source->items = kvcalloc(ITEMS_PER_CPU, sizeof(*source->items), GFP_KERNEL);
	if (!source->items)
		return -ENOMEM;
	for (int i = 0; i < ITEMS_PER_CPU; i++) {
		source->items[i].home = &source->unused;
		llist_add(&source->items[i].link, &source->unused);
	}
	thread = kthread_run(source_thread, source, "skl_deadline/%u", cpu);
	if (IS_ERR(thread))
		return PTR_ERR(thread);
	source->thread = thread;
	hrtimer_setup(&source->timer, source_tick, CLOCK_MONOTONIC, HRTIMER_MODE_REL_PINNED_HARD);
	return smp_call_function_single(cpu, source_start_timer, &source->timer, true);
}

static void source_stop(struct source *source)
{
	if (!source->thread)
		return;
	hrtimer_cancel(&source->timer);
	kthread_stop(source->thread);
}

static int stats_show(struct seq_file *m, void *unused)
{
	unsigned int cpu;

	seq_printf(m, "ran %d\n", atomic_read(&ran));
	seq_printf(m, "twice %d\n", atomic_read(&twice));
	seq_printf(m, "early %d\n", atomic_read(&early));
	seq_printf(m, "queued %lu\n", skl_count(queue));
	seq_printf(m, "ties %d\n", atomic_read(&ties));
	seq_printf(m, "starved %d\n", atomic_read(&starved));
	seq_printf(m, "added_in_hardirq %d\n", atomic_read(&in_irq));
	for_each_possible_cpu(cpu) {
		struct source *source = per_cpu_ptr(&sources, cpu);

		if (source->thread)
			seq_printf(m, "added_by_cpu%u %u\n", cpu, READ_ONCE(source->added));
	}
	return 0;
}
DEFINE_SHOW_ATTRIBUTE(stats);

static int lateness_show(struct seq_file *m, void *unused)
{
	seq_printf(m, "%10s %8s\n", "from_us", "items");
	for (int n = 0; n < BUCKETS; n++)
		seq_printf(m, "%10lu %8d\n", BIT(n) / 2, atomic_read(&lateness[n]));
	return 0;
}
DEFINE_SHOW_ATTRIBUTE(lateness);

static void deadline_stop(void)
{
	unsigned int cpu;

	debugfs_remove(dir);
	for_each_possible_cpu(cpu)
		source_stop(per_cpu_ptr(&sources, cpu));
	skl_destroy(queue);
	for_each_possible_cpu(cpu)
		kvfree(per_cpu(sources, cpu).items);
	kvfree(has_run);
}

static int __init deadline_init(void)
{
	const struct skl_params params = {
		.name = "deadline", .keys = SKL_KEYS_PAIRS,
		SKL_EMBED(struct item, head, item_release),
	};
	unsigned int cpu;
	int err = 0;

	if (!items || items > MAX_ITEMS || period_us < MIN_PERIOD_US) {
		pr_err("skl_deadline: items must be 1 to %lu, and period_us %d or more\n",
		       MAX_ITEMS, MIN_PERIOD_US);
		return -EINVAL;
	}
	queue = skl_create(&params);
	if (IS_ERR(queue))
		return PTR_ERR(queue);
	has_run = kvcalloc(BITS_TO_LONGS(items), sizeof(long), GFP_KERNEL);
	if (!has_run)
		err = -ENOMEM;

	cpus_read_lock();
	for_each_online_cpu(cpu)
		err = err ?: source_start(cpu);
	cpus_read_unlock();
	if (err) {
		deadline_stop();
		return err;
	}

	dir = debugfs_create_dir("skl_deadline", NULL);
	debugfs_create_file("stats", 0400, dir, NULL, &stats_fops);
	debugfs_create_file("lateness", 0400, dir, NULL, &lateness_fops);
	return 0;
}
module_init(deadline_init);
module_exit(deadline_stop);

MODULE_DESCRIPTION("A deadline queue on an skl map");
MODULE_LICENSE("GPL");
