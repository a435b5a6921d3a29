// SPDX-License-Identifier: GPL-2.0-only
/*
 * Waiting for lent nodes to be released.
 *
 * A stale hint can keep a node out of limbo, so the batches do not tell.  Instead each
 * is counted as it leaves the map and again as it is released, in one of two epochs.
 * As in SRCU, a waiter sends newcomers to one epoch while the other drains.
 */
#include <linux/cpumask.h>
#include <linux/export.h>
#include <linux/rcupdate.h>
#include <linux/wait_bit.h>

#include "limbo.h"

static unsigned long skl_count_epochs(struct skl_map *map, unsigned int first, unsigned int last)
{
	unsigned long sum = 0;
	unsigned int epoch;
	int cpu;

	for_each_possible_cpu(cpu)
		for (epoch = first; epoch <= last; epoch++)
			/* P19: pairs with skl_limbo_free_one().  Rules out missing its removal. */
			sum -= smp_load_acquire(&per_cpu_ptr(map->releases, cpu)->released[epoch]);
	for_each_possible_cpu(cpu) {
		struct skl_limbo *limbo = per_cpu_ptr(map->releases, cpu);

		for (epoch = first; epoch <= last; epoch++)
			sum += READ_ONCE(limbo->removed[0][epoch]) +
			       READ_ONCE(limbo->removed[1][epoch]);
	}
	return sum;
}

/* How many lent nodes have left the map and are not released.  It may err high, but never low. */
unsigned long skl_count_unreleased(struct skl_map *map)
{
	return map->releases ? skl_count_epochs(map, 0, 1) : 0;
}

/* Waits for the lent nodes of the deletes that have returned. */
void skl_await_releases(struct skl_map *map)
{
	unsigned int i;
	bool epoch;
	int cpu;

	for_each_possible_cpu(cpu)
		if (atomic_read(&per_cpu_ptr(map->releases, cpu)->start.listed))
			skl_job_queue_now(&per_cpu_ptr(map->releases, cpu)->start);
	mutex_lock(&map->flush_lock);
	for (i = 0; i < 2; i++) {
		epoch = map->epoch;
		WRITE_ONCE(map->epoch, !epoch);
		wait_var_event(map, !skl_count_epochs(map, epoch, epoch));
	}
	mutex_unlock(&map->flush_lock);
}

/**
 * skl_flush() - Wait until the objects that have been removed are released.
 * @map: A map with SKL_EMBED().
 *
 * It waits for each that was removed before this call, and not for skl_call_rcu().
 *
 * Context: Process context.  May sleep.  It needs no memory, and may be called from reclaim.
 * Return: Nothing.
 */
void skl_flush(struct skl_map *map)
{
	might_sleep();
	if (!map->releases)
		return;
	/* The caller may have seen a removal whose call has yet to count it. */
	synchronize_rcu();
	skl_await_releases(map);
}
EXPORT_SYMBOL_GPL(skl_flush);
