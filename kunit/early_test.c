// SPDX-License-Identifier: GPL-2.0-only
/* Built in, a map works before skl's own initcall has run. */
#include <linux/debugfs.h>
#include <linux/delay.h>
#include <linux/init.h>

#include "fixture.h"

#define KEYS	100

static struct skl_map *early_map;
static struct skl_stats early_stats;

/* Leaves nodes to be freed, a reserve to be refilled and leaves to be split, and waits. */
static int __init __maybe_unused use_a_map_early(void)
{
	early_map = skl_create(&(struct skl_params){
		.name = "kunit-early", .index = SKL_INDEX_WIDE, .reserve = KEYS / 4 });
	if (IS_ERR(early_map))
		return 0;
	for (int ms = 0; ms < 5000 && skl_count(early_map) < KEYS; ms += 20) {
		while (skl_count(early_map) < KEYS &&
		       !skl_insert(early_map, skl_count(early_map), NULL, SKL_GFP_NOLOCK))
			;
		msleep(20);
	}
	skl_delete(early_map, 0, NULL);
	for (int ms = 0; ms < 5000; ms += 20) {
		msleep(20);
		skl_get_stats(early_map, &early_stats);
		if (!early_stats.awaiting_gp)
			break;
	}
	return 0;
}

#ifndef MODULE
early_initcall(use_a_map_early);
#endif

static void map_works_before_the_initcall(struct kunit *test)
{
	struct skl_fixture *f = test->priv;

	if (!early_map)
		kunit_skip(test, "it runs once, and only when built in");
	skl_destroy(f->map);
	f->map = xchg(&early_map, NULL);
	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, f->map);
	KUNIT_EXPECT_EQ(test, skl_count(f->map), KEYS - 1);
	KUNIT_EXPECT_EQ(test, early_stats.awaiting_gp, 0);
	KUNIT_EXPECT_GT(test, early_stats.index_bytes, KEYS * sizeof(u64));
	if (IS_ENABLED(CONFIG_SKL_DEBUGFS)) {
		struct dentry *top = debugfs_lookup("skl", NULL);
		struct dentry *dir = debugfs_lookup("kunit-early", top);

		KUNIT_EXPECT_TRUE(test, top && dir);
		dput(dir);
		dput(top);
	}
}

static struct kunit_case early_cases[] = {
	KUNIT_CASE(map_works_before_the_initcall),
	{}
};

SKL_SUITE(early);
