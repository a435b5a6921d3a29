// SPDX-License-Identifier: GPL-2.0-only
/*
 * A CPU on its way offline deletes from one map after another, in a hard timer,
 * up to its last interrupt.  Each map must then be destroyed without that CPU.
 *
 * On PREEMPT_RT an ordinary irq_work runs in a thread, which is parked before
 * that last interrupt.  Reclamation that relied on one would wait for ever.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/cpu.h>
#include <linux/hrtimer.h>
#include <linux/module.h>
#include <linux/skl.h>

#define VICTIM		1
#define MAPS		300
#define PAUSE_NS	(100 * NSEC_PER_USEC)

static struct skl_map *maps[MAPS];
static unsigned int deleted;
static struct hrtimer timer;

static enum hrtimer_restart delete_one(struct hrtimer *unused)
{
	if (smp_processor_id() != VICTIM || deleted == MAPS)
		return HRTIMER_NORESTART;
	deleted += skl_delete(maps[deleted], 0, NULL);
	hrtimer_forward_now(&timer, PAUSE_NS);
	return HRTIMER_RESTART;
}

static int cpu_leaves(unsigned int cpu)
{
	if (cpu == VICTIM)
		hrtimer_start(&timer, 0, HRTIMER_MODE_REL_PINNED_HARD);
	return 0;
}

static int take_offline(void)
{
	int err, state = cpuhp_setup_state_nocalls(CPUHP_AP_ONLINE_DYN, "skl/unplug:online", NULL,
						   cpu_leaves);

	if (state < 0)
		return state;
	hrtimer_setup(&timer, delete_one, CLOCK_MONOTONIC, HRTIMER_MODE_REL_PINNED_HARD);
	err = remove_cpu(VICTIM);
	cpuhp_remove_state_nocalls(state);
	hrtimer_cancel(&timer);
	return err;
}

static int __init unplug_init(void)
{
	int err = 0;

	for (int i = 0; i < MAPS && !err; i++) {
		maps[i] = skl_create(NULL);
		err = PTR_ERR_OR_ZERO(maps[i]) ?: skl_insert(maps[i], 0, NULL, GFP_KERNEL);
	}
	err = err ?: take_offline();
	for (int i = 0; i < MAPS; i++)
		skl_destroy(maps[i]);
	pr_info("%u deletes on the way out\n", deleted);
	return err ?: add_cpu(VICTIM);
}
module_init(unplug_init);

static void __exit unplug_exit(void)
{
}
module_exit(unplug_exit);

MODULE_DESCRIPTION("Deletes from skl maps on a CPU that is going offline");
MODULE_LICENSE("GPL");
