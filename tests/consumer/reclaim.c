// SPDX-License-Identifier: GPL-2.0-only
/* Destroying a map from reclaim, as happens to one that belongs to an inode. */
#include <linux/mm.h>
#include <linux/sched/mm.h>
#include <linux/shrinker.h>
#include <linux/slab.h>
#include <linux/swap.h>

#include "promises.h"
#include "hoard.h"

#define RESERVE		20000
#define ROUNDS		20

/* The second round shows that the name is free again. */
void destroy_under_lockdep(struct skl_params *params)
{
	params->name = "in-reclaim";
	for (int round = 0; round < 2; round++) {
		struct skl_map *map = make_busy_map(*params);

		/* So that lockdep has seen each job run. */
		if (map && !round)
			EXPECT(eventually(!atomic_read(&callbacks) && !stats_of(map).awaiting_gp));
		fs_reclaim_acquire(GFP_KERNEL);
		skl_destroy(map);
		fs_reclaim_release(GFP_KERNEL);
	}
}

static struct skl_map *map;
static struct task_struct *destroyer;
static atomic_t worker_reclaims;

/* kswapd gets nothing, so memory stays short.  Others do, or the OOM killer would come. */
static unsigned long count_objects(struct shrinker *shrinker, struct shrink_control *sc)
{
	return current_is_kswapd() ? 0 : totalram_pages();
}

static unsigned long scan_objects(struct shrinker *shrinker, struct shrink_control *sc)
{
	struct skl_map *victim;

	/* Only note a worker.  If it destroyed the map, it would wait for itself. */
	rcu_read_lock();
	victim = READ_ONCE(map);
	atomic_add(victim && skl_in_worker(victim), &worker_reclaims);
	rcu_read_unlock();
	if (victim && current == READ_ONCE(destroyer)) {
		WRITE_ONCE(map, NULL);
		synchronize_rcu();
		skl_destroy(victim);
	}
	sc->nr_scanned = sc->nr_to_scan;
	return release_pages_held(sc->nr_to_scan);
}

/* Uses up this CPU's reserve with all free memory hoarded.  True if it was full. */
static bool drain_while_short(void)
{
	unsigned long before = skl_count(map), key = before;

	while (hoard_page(GFP_NOWAIT))
		cond_resched();
	while (key < before + RESERVE && !skl_insert(map, key, NULL, SKL_GFP_NOLOCK))
		key++;
	wait_grace_periods(3);
	return key == before + RESERVE;
}

void destroy_from_shrinker(struct skl_params *params)
{
	struct shrinker *shrinker = shrinker_alloc(0, "skl-promises");
	unsigned int rounds = 0;

	if (!EXPECT(shrinker))
		return;
	shrinker->count_objects = count_objects;
	shrinker->scan_objects = scan_objects;
	shrinker->seeks = 0;
	shrinker_register(shrinker);
	params->name = "in-reclaim";
	params->reserve = RESERVE;
	map = make_map(params, 0);

	/* Until a refill has gone without memory. */
	while (map && drain_while_short() && ++rounds < ROUNDS)
		;
	pr_info("the refill entered reclaim %d times, and fell behind after %u rounds\n",
		atomic_read(&worker_reclaims), rounds);
	EXPECT(!atomic_read(&worker_reclaims));
	EXPECT(rounds && rounds < ROUNDS);

	if (map)
		add_callback(map);
	WRITE_ONCE(destroyer, current);
	while (READ_ONCE(map) && hoard_page(GFP_KERNEL | __GFP_NORETRY))
		;
	WRITE_ONCE(destroyer, NULL);
	EXPECT(!map && !atomic_read(&callbacks));
	shrinker_free(shrinker);
	release_pages_held(ULONG_MAX);
	skl_destroy(map);
}
