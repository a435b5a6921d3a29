// SPDX-License-Identifier: GPL-2.0-only
/*
 * Measures what awaits a grace period while a thread on each CPU inserts and
 * deletes flat out, and then while a reader stalls too.  It runs as it loads.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/delay.h>
#include <linux/kthread.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/skl.h>

#define KEYS_PER_CPU	256
#define PARTS		4

static unsigned int seconds = 60;
module_param(seconds, uint, 0444);
MODULE_PARM_DESC(seconds, "How long to run before the reader stalls");

static unsigned int stall_seconds = 5;
module_param(stall_seconds, uint, 0444);
MODULE_PARM_DESC(stall_seconds, "How long the reader stays in its read-side section");

static struct skl_map *map;
static atomic_long_t deletes;
static DEFINE_PER_CPU(struct task_struct *, writers);

static int writer_thread(void *data)
{
	unsigned long first = (unsigned long)data * KEYS_PER_CPU;

	while (!kthread_should_stop()) {
		long deleted = 0;

		for (int i = 0; i < KEYS_PER_CPU; i++)
			if (skl_insert(map, first + i, NULL, GFP_KERNEL))
				break;
		for (int i = 0; i < KEYS_PER_CPU; i++)
			deleted += skl_delete(map, first + i, NULL);
		atomic_long_add(deleted, &deletes);
		cond_resched();
	}
	return 0;
}

static unsigned long awaiting(void)
{
	struct skl_stats stats;

	skl_get_stats(map, &stats);
	return stats.awaiting_gp;
}

static long free_kib(void)
{
	return global_zone_page_state(NR_FREE_PAGES) * (PAGE_SIZE / 1024);
}

static void watch(const char *what, unsigned int ms, bool stalled, long free_at_start)
{
	unsigned long end = jiffies + msecs_to_jiffies(ms), most = 0;
	long before = atomic_long_read(&deletes), used = 0;

	while (time_before(jiffies, end)) {
		if (stalled)
			mdelay(1);
		else
			usleep_range(1000, 2000);
		most = max(most, awaiting());
		used = max(used, free_at_start - free_kib());
	}
	pr_info("%s: %u ms, %ld deletes, at most %lu nodes waiting, %ld KiB\n", what, ms,
		atomic_long_read(&deletes) - before, most, used);
}

static void measure(void)
{
	long free_at_start = free_kib();

	for (int i = 0; i < PARTS; i++)
		watch("flat out", seconds * MSEC_PER_SEC / PARTS, false, free_at_start);
	rcu_read_lock();
	watch("stalled", stall_seconds * MSEC_PER_SEC, true, free_at_start);
	rcu_read_unlock();
}

static int __init backlog_init(void)
{
	unsigned long cpu;
	int err = 0;

	map = skl_create(&(struct skl_params){ .preset = SKL_PRESET_HERLIHY_SHAVIT });
	if (IS_ERR(map))
		return PTR_ERR(map);
	for_each_online_cpu(cpu) {
		per_cpu(writers, cpu) = kthread_run_on_cpu(writer_thread, (void *)cpu, cpu,
							   "skl_backlog/%u");
		err = err ?: PTR_ERR_OR_ZERO(per_cpu(writers, cpu));
	}
	if (!err)
		measure();
	for_each_possible_cpu(cpu)
		if (!IS_ERR_OR_NULL(per_cpu(writers, cpu)))
			kthread_stop(per_cpu(writers, cpu));

	for (int tries = 0; tries < 3000 && awaiting(); tries++)
		msleep(20);
	pr_info("afterwards: %lu nodes waiting\n", awaiting());
	skl_destroy(map);
	return err;
}
module_init(backlog_init);

static void __exit backlog_exit(void)
{
}
module_exit(backlog_exit);

MODULE_DESCRIPTION("Measures the memory that skl holds for RCU");
MODULE_LICENSE("GPL");
