// SPDX-License-Identifier: GPL-2.0-only
/* The worker, which repairs the blocks that writers have listed, and who pays for that. */
#include <linux/memcontrol.h>
#include <linux/sched/mm.h>

#include "../background/limbo.h"
#include "wide.h"

/* How long the worker waits, and the least and most that it adds for want of memory. */
#define SKL_SOON_MS		1
#define SKL_LATER_MS		1000
#define SKL_BACKOFF_MIN_MS	100U
#define SKL_BACKOFF_MAX_MS	12800U

/* Has the caller's cgroup pay for the worker's next run, which must come to let go of it. */
void skl_wide_charge(struct skl_wide *wide)
{
	struct mem_cgroup *memcg = in_task() ? get_mem_cgroup_from_mm(NULL) : NULL;

	if (memcg && READ_ONCE(wide->memcg) != memcg) {
		/* P10: pairs with the xchg in skl_wide_work(), which must come and see it. */
		memcg = xchg(&wide->memcg, memcg);
		skl_wide_want(wide, SKL_WANT_LATER);
	}
	mem_cgroup_put(memcg);
}

/* Repairs the first block of @list, and then the leaves that this splits off. */
static void skl_wide_repair_first(struct skl_wide *wide, struct skl_block **list)
{
	unsigned int v = wide->map->variant;
	struct skl_block *block = *list;
	struct skl_pair last, key;

	rcu_read_lock();
	if (!skl_block_unlist(wide, list))
		goto unlock;
	last = skl_block_last(block, v);
	while (!READ_ONCE(wide->job.stopped) && skl_block_repair(wide, block, SKL_GFP_WORKER, v)) {
		key = skl_block_last(block, v);
		/* A leaf that was joined covers nothing. */
		if (skl_key_le(last, key) || skl_key_lt(key, skl_block_low(block, v)))
			break;
		rcu_read_unlock();
		cond_resched();
		rcu_read_lock();
		block = skl_tree_find(wide, skl_key_inc(key, v), v);
	}
unlock:
	rcu_read_unlock();
}

static void skl_wide_repair(struct skl_wide *wide)
{
	struct skl_shard *shard;
	struct skl_block *list;
	unsigned int i;

	/* Or a finger could keep a deleted node for good.  Whoever sets one asks for this. */
	skl_fingers_clear(wide);
	WRITE_ONCE(wide->starved, false);
	for (i = 0; (shard = skl_shard_at(wide, i)); i++) {
		/* P10: pairs with skl_block_list().  Rules out a block seen before its link. */
		list = READ_ONCE(shard->listed) ? xchg(&shard->listed, NULL) : NULL;
		for (; list; cond_resched())
			skl_wide_repair_first(wide, &list);
	}
	wide->backoff = READ_ONCE(wide->starved) ?
			clamp(2 * wide->backoff, SKL_BACKOFF_MIN_MS, SKL_BACKOFF_MAX_MS) : 0;
}

/* A kick only sets the timer, here, where no real-time thread keeps it from firing. */
void skl_wide_work(struct skl_job *job)
{
	struct skl_wide *wide = container_of(job, struct skl_wide, job);
	int wanted = atomic_read(&wide->wanted);
	struct mem_cgroup *memcg, *old;

	if (wanted != wide->scheduled) {
		wide->scheduled = wanted;
		/* Dropping a hint needs no memory, and may be what gives some back. */
		if ((wanted & SKL_WANT_RELEASE) || skl_count_unreleased(wide->map))
			skl_job_again(job, SKL_SOON_MS);
		else
			skl_job_again(job, wide->backoff +
					   (wanted & SKL_WANT_SOON ? SKL_SOON_MS : SKL_LATER_MS));
		return;
	}
	wide->scheduled = 0;
	/* P10: pairs with the callers of skl_wide_want(). */
	atomic_xchg(&wide->wanted, 0);
	memcg = xchg(&wide->memcg, NULL);
	/* The payer may be what starved the last run, and all writers depend on this one. */
	old = set_active_memcg(wide->backoff ? NULL : memcg);
	skl_wide_repair(wide);
	skl_directory_survey(wide);
	set_active_memcg(old);
	/* The cgroup pays for what is left to do, unless it has been removed. */
	if (memcg && (!atomic_read(&wide->wanted) || !mem_cgroup_online(memcg) ||
		      cmpxchg(&wide->memcg, NULL, memcg)))
		mem_cgroup_put(memcg);
}

/* Runs the worker now.  True if, with no writer about, the index is then up to date. */
bool skl_wide_flush(struct skl_wide *wide)
{
	unsigned int tries;

	/* A repair needs two runs, and moves a flag down one level. */
	rcu_read_lock();
	tries = 2 * (skl_wide_root(wide)->level + SKL_TRIES + 1);
	rcu_read_unlock();
	while (tries--)
		if (skl_job_flush(&wide->job) && !atomic_read(&wide->wanted))
			return true;
	return false;
}
