// SPDX-License-Identifier: GPL-2.0-only
/*
 * Fills a map and destroys it, beside a thread that wants the same CPU.  It
 * counts entries, not time: how many went by while a reschedule was due.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/kthread.h>
#include <linux/module.h>
#include <linux/skl.h>

static unsigned int entries = 10000000;
module_param(entries, uint, 0444);
MODULE_PARM_DESC(entries, "Size of the map");

static bool wide;
module_param(wide, bool, 0444);
MODULE_PARM_DESC(wide, "Use index=wide");

static unsigned int returned, overdue, most_overdue;

static void count_entry(u64 key, void *value, void *priv)
{
	returned += key == returned;
	overdue = need_resched() ? overdue + 1 : 0;
	most_overdue = max(most_overdue, overdue);
}

static int rival_thread(void *unused)
{
	while (!kthread_should_stop())
		schedule_timeout_interruptible(1);
	return 0;
}

static int destroy_beside_rival(struct skl_map *map)
{
	struct task_struct *rival = kthread_create(rival_thread, NULL, "skl_rival");
	unsigned long before = current->nivcsw;

	if (!IS_ERR(rival)) {
		kthread_bind(rival, raw_smp_processor_id());
		wake_up_process(rival);
	}
	skl_destroy(map);
	pr_info("%u entries came back in order, with %lu reschedules, at most %u entries late\n",
		returned, current->nivcsw - before, most_overdue);
	return IS_ERR(rival) ? PTR_ERR(rival) : kthread_stop(rival);
}

static int __init huge_init(void)
{
	struct skl_map *map = skl_create(&(struct skl_params){
		.index = wide ? SKL_INDEX_WIDE : SKL_INDEX_TOWERS, .destroy = count_entry });
	int err = 0;

	if (IS_ERR(map))
		return PTR_ERR(map);
	for (unsigned int n = 0; n < entries && !err; n++) {
		err = skl_insert(map, n, NULL, GFP_KERNEL | __GFP_NORETRY);
		cond_resched();
	}
	return destroy_beside_rival(map) ?: err;
}
module_init(huge_init);

static void __exit huge_exit(void)
{
}
module_exit(huge_exit);

MODULE_DESCRIPTION("Destroys a huge skl map");
MODULE_LICENSE("GPL");
