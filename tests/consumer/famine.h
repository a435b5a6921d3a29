/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Running the machine out of memory, and keeping it there.  A thread on each CPU
 * takes every free page, and every free object of a node's size.  Only a task that
 * would otherwise bring the OOM killer gets some back.
 */
#ifndef _SKL_FAMINE_H
#define _SKL_FAMINE_H

#include <linux/kthread.h>
#include <linux/mm.h>
#include <linux/oom.h>
#include <linux/skl.h>

#include "hoard.h"

#define FAMINE_GFP	(GFP_NOWAIT | __GFP_NOMEMALLOC | __GFP_NOWARN)
/* Fails, where GFP_NOIO alone would never return. */
#define FAMINE_PROBE	(GFP_NOIO | __GFP_NORETRY | __GFP_NOWARN)
#define FAMINE_CPUS	8

static struct task_struct *famine_threads[FAMINE_CPUS];
/* Maps of each kind of key, which hold the objects. */
static struct skl_map *famine_sinks[2];

static int famine_relieve(struct notifier_block *block, unsigned long unused, void *freed)
{
	*(unsigned long *)freed += release_pages_held(256);
	return NOTIFY_OK;
}

static struct notifier_block famine_notifier = { .notifier_call = famine_relieve };

/* True if a whole run of inserts has failed, and so for towers of several heights. */
static bool famine_take(gfp_t gfp)
{
	static atomic_t key;
	bool none = true;

	while (hoard_page(FAMINE_GFP))
		cond_resched();
	for (int n = 0; n < 32; n++)
		none &= !!skl_insert(famine_sinks[n % 2], atomic_inc_return(&key), NULL, gfp);
	return none;
}

static int famine_thread(void *unused)
{
	while (!kthread_should_stop())
		if (famine_take(FAMINE_GFP))
			schedule_timeout_interruptible(1);
		else
			cond_resched();
	return 0;
}

/* True once inserts without a guarantee fail.  Call famine_end() either way. */
static bool famine_begin(void)
{
	struct task_struct *task;
	int cpu;

	register_oom_notifier(&famine_notifier);
	famine_sinks[0] = skl_create(&(struct skl_params){ .index = SKL_INDEX_TOWERS });
	famine_sinks[1] = skl_create(&(struct skl_params){
		.index = SKL_INDEX_TOWERS, .keys = SKL_KEYS_RANGES,
	});
	if (IS_ERR(famine_sinks[0]) || IS_ERR(famine_sinks[1]))
		return false;
	for (cpu = 0; cpu < FAMINE_CPUS && cpu_online(cpu); cpu++) {
		task = kthread_create(famine_thread, NULL, "skl_famine");
		if (IS_ERR(task))
			return false;
		kthread_bind(task, cpu);
		famine_threads[cpu] = task;
	}
	while (cpu--)
		wake_up_process(famine_threads[cpu]);
	for (int tries = 0; tries < 10000; tries++)
		if (famine_take(FAMINE_PROBE))
			return true;
	return false;
}

static void famine_end(void)
{
	for (int cpu = 0; cpu < FAMINE_CPUS && famine_threads[cpu]; cpu++) {
		kthread_stop(famine_threads[cpu]);
		famine_threads[cpu] = NULL;
	}
	while (release_pages_held(256))
		cond_resched();
	unregister_oom_notifier(&famine_notifier);
	skl_destroy(famine_sinks[0]);
	skl_destroy(famine_sinks[1]);
}

#endif /* _SKL_FAMINE_H */
