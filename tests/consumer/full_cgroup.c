// SPDX-License-Identifier: GPL-2.0-only
/* What an insert beyond the guarantee waits for, in the cgroup "/full" that the script made. */
#include <linux/cgroup.h>
#include <linux/memcontrol.h>
#include <linux/sched/mm.h>

#include "promises.h"
#include "caller.h"
#include "hoard.h"

#define GUARANTEED	16
#define GFP_LIGHT	(GFP_KERNEL_ACCOUNT | __GFP_NORETRY | __GFP_NOWARN)
#define GIVE_UP		(10 * HZ)

static struct cgroup *cgroup;
static struct mem_cgroup *memcg;
static struct skl_map *map, *plain;

#ifdef CONFIG_MEMCG
#define full_memcg() mem_cgroup_from_css(rcu_dereference_raw(cgroup->subsys[memory_cgrp_id]))
#else
#define full_memcg() NULL
#define cgroup_get_from_path(path) ((void)(path), ERR_PTR(-ENODEV))
#define cgroup_put(cgroup) ((void)(cgroup))
#endif

static int insert_charged(struct skl_map *into, gfp_t gfp)
{
	struct mem_cgroup *old = set_active_memcg(memcg);
	static atomic_t key;
	int err = skl_insert(into, atomic_inc_return(&key), NULL, gfp);

	set_active_memcg(old);
	return err;
}

/* Several times, since a failure has other CPUs give back what they had charged ahead. */
static void insert_until_refused(struct skl_map *into)
{
	for (int refusals = 0; refusals < 10; cond_resched())
		refusals += !!insert_charged(into, GFP_LIGHT);
}

/* Call leave() either way. */
static bool fill_cgroup(struct skl_params *params)
{
	struct mem_cgroup *old;

	cgroup = cgroup_get_from_path("/full");
	plain = make_map(params, 0);
	params->guaranteed = GUARANTEED;
	map = make_map(params, 0);
	if (!EXPECT(!IS_ERR(cgroup)) || !plain || !map)
		return false;
	memcg = full_memcg();
	old = set_active_memcg(memcg);
	while (hoard_page(GFP_LIGHT))
		;
	set_active_memcg(old);
	insert_until_refused(plain);
	return true;
}

static void leave(void)
{
	release_pages_held(ULONG_MAX);
	skl_destroy(map);
	skl_destroy(plain);
	if (!IS_ERR(cgroup))
		cgroup_put(cgroup);
}

static void overfill(struct caller *caller)
{
	insert_until_refused(map);
}

/* Nothing has been deleted, so a grace period could bring nothing back. */
void overfull_fails_at_once(struct skl_params *params)
{
	struct caller a = { .fn = overfill }, b = { .fn = overfill };
	unsigned long give_up;

	if (fill_cgroup(params)) {
		insert_until_refused(map);
		EXPECT(skl_count(map) >= GUARANTEED);
		caller_create(&a, 1);
		caller_create(&b, 2);
		give_up = jiffies + GIVE_UP;
		rcu_read_lock();
		caller_wake(&a);
		caller_wake(&b);
		while (!(READ_ONCE(a.done) && READ_ONCE(b.done)) && time_before(jiffies, give_up))
			cpu_relax();
		EXPECT(READ_ONCE(a.done) && READ_ONCE(b.done));
		rcu_read_unlock();
		caller_join(&a);
		caller_join(&b);
	}
	leave();
}

static void insert_without_fail(struct caller *caller)
{
	insert_until_refused(map);
	for (int n = 0; n < 1000; n++)
		EXPECT(!insert_charged(map, GFP_KERNEL_ACCOUNT | __GFP_NOFAIL));
}

/* The caller has been killed already, so the cgroup needs no OOM killer to let it through. */
void overfull_nofail_returns(struct skl_params *params)
{
	struct caller caller = { .fn = insert_without_fail, .killed = true };
	unsigned long give_up;

	if (fill_cgroup(params)) {
		caller_create(&caller, 1);
		caller_wake(&caller);
		give_up = jiffies + GIVE_UP;
		while (!READ_ONCE(caller.done) && time_before(jiffies, give_up))
			schedule_timeout_uninterruptible(1);
		EXPECT(READ_ONCE(caller.done));
		release_pages_held(ULONG_MAX);
		caller_join(&caller);
	}
	leave();
}
