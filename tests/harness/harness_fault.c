// SPDX-License-Identifier: GPL-2.0-only
/* Commits the fault that it is asked for, to show that the test runner notices. */

#include <linux/jiffies.h>
#include <linux/module.h>
#include <linux/slab.h>
#include <linux/string.h>
#include <linux/workqueue.h>

static char *fault = "";
module_param(fault, charp, 0);
MODULE_PARM_DESC(fault, "warn, use-after-free, sleep, race, leak or cache-leak");

static unsigned long racy;

static void use_after_free(void)
{
	int *object = kzalloc(sizeof(*object), GFP_KERNEL);
	int *stale = object;

	if (!object)
		return;
	OPTIMIZER_HIDE_VAR(stale);
	kfree(object);
	racy = *stale;
}

static void race(struct work_struct *work)
{
	unsigned long end = jiffies + 3 * HZ;

	while (time_before(jiffies, end)) {
		racy++;
		barrier();
	}
}

static DECLARE_WORK(race_work, race);

/* Several objects, as a stale copy of a pointer can hide one from kmemleak. */
static void leak(void)
{
	for (int i = 0; i < 16; i++) {
		void *object = kzalloc(64, GFP_KERNEL);

		OPTIMIZER_HIDE_VAR(object);
	}
}

static void cache_leak(void)
{
	struct kmem_cache *cache = kmem_cache_create("harness_fault", 64, 0, 0, NULL);

	if (cache && kmem_cache_alloc(cache, GFP_KERNEL))
		kmem_cache_destroy(cache);
}

static int __init harness_fault_init(void)
{
	if (!strcmp(fault, "warn")) {
		WARN_ON(1);
	} else if (!strcmp(fault, "use-after-free")) {
		use_after_free();
	} else if (!strcmp(fault, "sleep")) {
		preempt_disable();
		might_sleep();
		preempt_enable();
	} else if (!strcmp(fault, "race")) {
		schedule_work_on(!raw_smp_processor_id(), &race_work);
		race(NULL);
		flush_work(&race_work);
	} else if (!strcmp(fault, "leak")) {
		leak();
	} else if (!strcmp(fault, "cache-leak")) {
		cache_leak();
	} else {
		return -EINVAL;
	}
	return 0;
}
module_init(harness_fault_init);

static void __exit harness_fault_exit(void)
{
}
module_exit(harness_fault_exit);

MODULE_DESCRIPTION("Deliberate faults, to test skl's test runner");
MODULE_LICENSE("GPL");
