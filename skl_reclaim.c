// SPDX-License-Identifier: GPL-2.0-only
/*
 * Freeing after a grace period, from any context.
 *
 * call_rcu() is not safe in an NMI, so skl_retire() only pushes onto a per-CPU
 * list, and raises an irq_work if that list was idle.  From then on a work item
 * takes the list as a batch, waits for a grace period and frees it, until it
 * finds the list empty.  The CPU that deletes thus also pays for the freeing.
 *
 * This is not an llist, because readers still load the word that chains an
 * object, and llist_add() writes it with a plain store.
 */
#include <linux/align.h>
#include <linux/cpumask.h>
#include <linux/irq_work.h>
#include <linux/sched.h>
#include <linux/slab.h>
#include <linux/workqueue.h>

#include "skl_node.h"
#include "skl_reclaim.h"

/* The two ends of a list.  As in every limbo link, SKL_STATE_LIVE is clear. */
#define SKL_LIMBO_IDLE	0	/* the next push must raise the irq_work */
#define SKL_LIMBO_BUSY	2	/* the work item will look again */

#define SKL_FREE_CHUNK	256

struct skl_limbo {
	atomic_long_t list;
	long batch;
	struct skl_map *map;
	struct irq_work kick;
	struct rcu_work work;
};

struct workqueue_struct *skl_wq;

/**
 * skl_retire() - Free a node or an index block after a grace period.
 * @map: The map that no longer leads to it.
 * @link: Its first word, which is overwritten.
 */
void skl_retire(struct skl_map *map, atomic_long_t *link)
{
	/* Any CPU's list will do, so a migration here is harmless. */
	struct skl_limbo *limbo = raw_cpu_ptr(map->limbo);
	long first = atomic_long_read(&limbo->list);

	this_cpu_inc(skl_counters(map)->awaiting_gp);
	/*
	 * P6: the cmpxchg pairs with the xchg in skl_limbo_advance().  Rules out
	 * a grace period that begins before the unlinking, and a stale chain.
	 */
	do {
		atomic_long_set(link, first);
	} while (!atomic_long_try_cmpxchg(&limbo->list, &first, (long)link));
	if (first == SKL_LIMBO_IDLE)
		irq_work_queue(&limbo->kick);
}

/* Sends the list through a grace period, or goes idle if it is empty. */
static void skl_limbo_advance(struct skl_limbo *limbo)
{
	if (atomic_long_cmpxchg(&limbo->list, SKL_LIMBO_BUSY, SKL_LIMBO_IDLE) == SKL_LIMBO_BUSY)
		return;
	limbo->batch = atomic_long_xchg(&limbo->list, SKL_LIMBO_BUSY);
	queue_rcu_work(skl_wq, &limbo->work);
}

static void skl_limbo_kick(struct irq_work *kick)
{
	skl_limbo_advance(container_of(kick, struct skl_limbo, kick));
}

static void skl_limbo_free(struct work_struct *work)
{
	struct skl_limbo *limbo = container_of(to_rcu_work(work), struct skl_limbo, work);
	struct skl_map *map = limbo->map;
	/* A node follows its cells, and the two are aligned to their joint size. */
	unsigned long align = map->variant & SKL_CELL ? 2 * SKL_CELLS_SIZE : 1;
	unsigned long link = limbo->batch, next;
	unsigned int freed;

	while (link > SKL_LIMBO_BUSY) {
		for (freed = 0; freed < SKL_FREE_CHUNK && link > SKL_LIMBO_BUSY; freed++) {
			next = atomic_long_read((atomic_long_t *)link);
			kfree((void *)ALIGN_DOWN(link, align));
			link = next;
		}
		this_cpu_sub(skl_counters(map)->awaiting_gp, freed);
		cond_resched();
	}
	skl_limbo_advance(limbo);
}

int skl_limbo_create(struct skl_map *map)
{
	int cpu;

	map->limbo = alloc_percpu(struct skl_limbo);
	if (!map->limbo)
		return -ENOMEM;
	for_each_possible_cpu(cpu) {
		struct skl_limbo *limbo = per_cpu_ptr(map->limbo, cpu);

		limbo->map = map;
		/* Not in PREEMPT_RT's thread, which strands it when its CPU goes offline. */
		limbo->kick = IRQ_WORK_INIT_HARD(skl_limbo_kick);
		INIT_RCU_WORK(&limbo->work, skl_limbo_free);
	}
	return 0;
}

/* Waits until all that was retired is freed and no callback is left. */
void skl_limbo_destroy(struct skl_map *map)
{
	int cpu;

	for_each_possible_cpu(cpu) {
		struct skl_limbo *limbo = per_cpu_ptr(map->limbo, cpu);

		/* An idle list has been through a grace period since its irq_work ran. */
		while (atomic_long_read(&limbo->list) != SKL_LIMBO_IDLE) {
			irq_work_sync(&limbo->kick);
			flush_rcu_work(&limbo->work);
		}
		/* The work item goes idle just before it returns. */
		flush_rcu_work(&limbo->work);
	}
	free_percpu(map->limbo);
}

int skl_reclaim_init(void)
{
	/* It gives memory back, so it must run under pressure and ahead of the deleters. */
	skl_wq = alloc_workqueue("skl", WQ_MEM_RECLAIM | WQ_HIGHPRI | WQ_CPU_INTENSIVE, 0);
	return skl_wq ? 0 : -ENOMEM;
}

void skl_reclaim_exit(void)
{
	destroy_workqueue(skl_wq);
}
