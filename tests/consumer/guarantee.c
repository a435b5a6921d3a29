// SPDX-License-Identifier: GPL-2.0-only
/* skl_params.guaranteed on a machine that has no memory left. */
#include <linux/sched/mm.h>
#include <linux/shrinker.h>
#include <linux/slab.h>

#include "promises.h"
#include "famine.h"

/* Enough for three levels of the wide index, so that pops leave their hints behind. */
#define GUARANTEED	400
#define KINDS		(SKL_KEYS_PAIRS + 1)

static struct skl_map *maps[KINDS];
static struct task_struct *reclaimer;

/* Keeps each map as full as its guarantee allows, and replaces half of its entries, twice. */
static void recycle(gfp_t gfp)
{
	static u64 next;

	for (int keys = 0; keys < KINDS; keys++) {
		for (int round = 0; round < 2; round++) {
			for (int n = 0; n < GUARANTEED / 2; n++)
				skl_pop_first(maps[keys], NULL);
			/* An insert that may not sleep cannot wait for those nodes itself. */
			if (!gfpflags_allow_blocking(gfp))
				skl_flush(maps[keys]);
			for (int n = skl_count(maps[keys]); n < GUARANTEED; n++, next++)
				EXPECT(keys == SKL_KEYS_PAIRS ?
				       !skl_insert(maps[keys], skl_pair_key(next, n), NULL, gfp) :
				       !skl_insert(maps[keys], next, NULL, gfp));
		}
	}
}

static unsigned long count_objects(struct shrinker *shrinker, struct shrink_control *sc)
{
	return current == READ_ONCE(reclaimer) ? totalram_pages() : 0;
}

static unsigned long scan_objects(struct shrinker *shrinker, struct shrink_control *sc)
{
	if (current == READ_ONCE(reclaimer)) {
		WRITE_ONCE(reclaimer, NULL);
		recycle(FAMINE_PROBE);
	}
	return SHRINK_STOP;
}

static void recycle_in_each_context(void)
{
	unsigned int flags;

	/* The first would fail without the guarantee, and the next two would hang. */
	recycle(FAMINE_PROBE);
	recycle(GFP_NOIO);
	flags = memalloc_noio_save();
	recycle(GFP_KERNEL);
	memalloc_noio_restore(flags);
	recycle(GFP_NOWAIT);
	recycle(SKL_GFP_NOLOCK);

	WRITE_ONCE(reclaimer, current);
	for (int tries = 0; READ_ONCE(reclaimer) && tries < 1000; tries++)
		famine_take(FAMINE_PROBE);
	EXPECT(!reclaimer);
}

void guarantee_holds(struct skl_params *params)
{
	struct shrinker *shrinker = shrinker_alloc(0, "skl-guarantee");
	bool made = true;
	u64 key = U64_MAX;
	int err = 0;

	if (!EXPECT(shrinker))
		return;
	shrinker->count_objects = count_objects;
	shrinker->scan_objects = scan_objects;
	shrinker->seeks = 0;
	shrinker_register(shrinker);
	params->guaranteed = GUARANTEED;
	for (params->keys = 0; params->keys < KINDS; params->keys++) {
		maps[params->keys] = make_map(params, 0);
		made &= !!maps[params->keys];
	}

	if (EXPECT(famine_begin()) && made) {
		recycle_in_each_context();
		/* Beyond the guarantee it fails, and does not stay in the allocator. */
		while (!err && skl_count(maps[0]) < 100 * GUARANTEED)
			err = skl_insert(maps[0], key--, NULL, GFP_NOIO);
		pr_info("the first failure came with %lu entries\n", skl_count(maps[0]));
		EXPECT(err == -ENOMEM);
	}
	famine_end();
	shrinker_free(shrinker);
	for (int keys = 0; keys < KINDS; keys++) {
		EXPECT(maps[keys] && !skl_check(maps[keys], true, NULL, 0));
		skl_destroy(maps[keys]);
	}
}
