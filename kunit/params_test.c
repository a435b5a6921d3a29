// SPDX-License-Identifier: GPL-2.0-only
/* Creating maps: options, presets and names; and nodes and counters, which belong to a map. */
#include <linux/delay.h>
#include <linux/rcupdate.h>

#include "../skl_map.h"
#include "fixture.h"

static int try_create(const struct skl_params *params)
{
	struct skl_map *map = skl_create(params);

	skl_destroy(map);
	return PTR_ERR_OR_ZERO(map);
}

#define TRY_CREATE(...) try_create(&(struct skl_params){ __VA_ARGS__ })

static void null_params_give_the_defaults(struct kunit *test)
{
	struct skl_map *map = skl_create(NULL);

	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, map);
	KUNIT_EXPECT_EQ(test, map->variant, SKL_WIDE);
	KUNIT_EXPECT_EQ(test, skl_insert(map, 1, NULL, GFP_KERNEL), 0);
	skl_destroy(map);
}

static void options_of_the_skiplist_give_towers(struct kunit *test)
{
	static const struct {
		bool wide;
		struct skl_params params;
	} rows[] = {
		{ true, { } },
		{ true, { .keys = SKL_KEYS_RANGES, .name = "kunit-wide" } },
		{ true, { .keys = SKL_KEYS_PAIRS, .reserve = 1, .guaranteed = 1 } },
		{ true, { .index = SKL_INDEX_WIDE, .preset = SKL_PRESET_HERLIHY_SHAVIT } },
		{ false, { .preset = SKL_PRESET_HERLIHY_SHAVIT } },
		{ false, { .levels = 32 } },
		{ false, { .traversal = SKL_TRAVERSAL_EAGER } },
		{ false, { .node = SKL_NODE_TAGGED } },
		{ false, { .link_order = SKL_ORDER_UP } },
		{ false, { .mark_order = SKL_ORDER_DOWN } },
		{ false, { .index = SKL_INDEX_TOWERS } },
		{ false, { .cmp = skl_test_cmp, .key_size = 8 } },
	};
	struct skl_fixture *f = test->priv;

	for (int i = 0; i < ARRAY_SIZE(rows); i++) {
		f->params = rows[i].params;
		skl_test_remake(test);
		KUNIT_EXPECT_EQ_MSG(test, !!(f->map->variant & SKL_WIDE), rows[i].wide,
				    "row %d", i);
	}
}

static void presets_choose_traversal_and_levels(struct kunit *test)
{
	static const struct {
		unsigned int variant;
		bool list;
	} want[] = {
		[SKL_PRESET_HERLIHY_SHAVIT] = { 0, false },
		[SKL_PRESET_LAZY_SKIPLIST] = { SKL_LAZY, false },
		[SKL_PRESET_MICHAEL] = { 0, true },
		[SKL_PRESET_HARRIS] = { SKL_LAZY, true },
	};
	struct skl_fixture *f = test->priv;

	for (int i = SKL_PRESET_HERLIHY_SHAVIT; i < ARRAY_SIZE(want); i++) {
		f->params.preset = i;
		skl_test_remake(test);
		KUNIT_EXPECT_EQ(test, f->map->variant, want[i].variant);
		KUNIT_EXPECT_EQ(test, skl_max_height(f->map) == 1, want[i].list);
		KUNIT_EXPECT_EQ(test, f->map->params.levels > 20, !want[i].list);
	}
}

static void option_overrides_its_preset(struct kunit *test)
{
	struct skl_fixture *f = test->priv;

	f->params.preset = SKL_PRESET_HARRIS;
	f->params.traversal = SKL_TRAVERSAL_EAGER;
	f->params.levels = 5;
	skl_test_remake(test);
	KUNIT_EXPECT_EQ(test, f->map->variant, 0);
	KUNIT_EXPECT_EQ(test, skl_max_height(f->map), 4);
}

static void bad_options_are_refused(struct kunit *test)
{
	static const struct skl_params bad[] = {
		{ .levels = SKL_MIN_LEVELS - 1 },
		{ .levels = SKL_MAX_LEVELS + 1 },
		{ .levels = UINT_MAX },
		{ .preset = SKL_PRESET_HARRIS + 1 },
		{ .preset = -1 },
		{ .traversal = SKL_TRAVERSAL_LAZY + 1 },
		{ .node = SKL_NODE_CELL + 1 },
		{ .link_order = SKL_ORDER_RANDOM + 1 },
		{ .mark_order = SKL_ORDER_RANDOM + 1 },
		{ .index = SKL_INDEX_WIDE + 1 },
		{ .index = SKL_INDEX_WIDE, .cmp = skl_test_cmp, .key_size = 8 },
		{ .keys = SKL_KEYS_PAIRS + 1 },
		{ .keys = -1 },
		{ .keys = SKL_KEYS_RANGES, .cmp = skl_test_cmp, .key_size = 8 },
		{ .keys = SKL_KEYS_PAIRS, .cmp = skl_test_cmp, .key_size = 8 },
		{ .cmp = skl_test_cmp },
		{ .key_size = 8 },
		{ .key_size = SKL_KEY_STRING },
		{ .cmp = skl_test_cmp, .key_size = SKL_KEY_SIZE_MAX + 1 },
		{ .cmp = skl_test_cmp, .key_size = SKL_KEY_STRING - 1 },
		{ .cmp = skl_test_cmp, .key_size = SKL_KEY_STRING, .reserve = 1 },
		{ .cmp = skl_test_cmp, .key_size = SKL_KEY_STRING, .guaranteed = 1 },
	};

	for (int i = 0; i < ARRAY_SIZE(bad); i++)
		KUNIT_EXPECT_EQ_MSG(test, try_create(&bad[i]), -EINVAL, "row %d", i);
}

static void bad_names_are_refused(struct kunit *test)
{
	static const char *const bad[] = {
		"", ".", "..", "-a", "a/b", "a b", "a\n", "a=b", "\xe9",
	};

	for (int i = 0; i < ARRAY_SIZE(bad); i++)
		KUNIT_EXPECT_EQ_MSG(test, TRY_CREATE(.name = bad[i]), -EINVAL, "row %d", i);
	KUNIT_EXPECT_EQ(test, TRY_CREATE(.name = "_Kunit-0.9"), 0);
}

static void name_length_is_limited(struct kunit *test)
{
	char name[SKL_NAME_MAX + 2] = "";

	memset(name, 'k', SKL_NAME_MAX);
	KUNIT_EXPECT_EQ(test, TRY_CREATE(.name = name), 0);
	name[SKL_NAME_MAX] = 'k';
	KUNIT_EXPECT_EQ(test, TRY_CREATE(.name = name), -EINVAL);
}

static void name_is_copied_and_taken_until_destroy(struct kunit *test)
{
	char name[] = "kunit-twin";
	struct skl_map *map;

	if (!IS_ENABLED(CONFIG_SKL_DEBUGFS))
		kunit_skip(test, "only debugfs keeps names");
	map = skl_create(&(struct skl_params){ .name = name });
	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, map);
	name[0] = 'x';
	KUNIT_EXPECT_EQ(test, TRY_CREATE(.name = "kunit-twin"), -EEXIST);
	skl_destroy(map);
	KUNIT_EXPECT_EQ(test, TRY_CREATE(.name = "kunit-twin"), 0);
}

static void node_of_another_kind_is_refused(struct kunit *test)
{
	struct skl_fixture *f = test->priv;
	struct skl_node *node = skl_node_alloc(f->map, GFP_KERNEL);
	struct skl_params own = f->params;

	KUNIT_ASSERT_NOT_NULL(test, node);
	f->params.node = f->params.node == SKL_NODE_CELL ? SKL_NODE_TAGGED : SKL_NODE_CELL;
	skl_test_remake(test);
	KUNIT_ASSERT_EQ(test, skl_insert_node(f->map, key(f, 1), NULL, node), -EINVAL);
	KUNIT_EXPECT_EQ(test, skl_insert_node(f->map, key(f, 1), NULL, NULL), -EINVAL);

	f->params = own;
	f->params.cmp = NULL;
	f->params.key_size = 0;
	f->params.keys = (own.keys + 1) % (SKL_KEYS_PAIRS + 1);
	skl_test_remake(test);
	KUNIT_ASSERT_EQ(test, skl_insert_node(f->map, key(f, 1), NULL, node), -EINVAL);
	/* It has outlived its map. */
	skl_node_free(node);
}

static void node_for_another_key_size_is_refused(struct kunit *test)
{
	struct skl_fixture *f = test->priv;
	struct skl_node *node;

	f->params.cmp = skl_test_cmp;
	f->params.key_size = 8;
	skl_test_remake(test);
	node = skl_node_alloc(f->map, GFP_KERNEL);
	KUNIT_ASSERT_NOT_NULL(test, node);
	for (int size = 16; size >= 0; size -= 8) {
		f->params.cmp = size ? skl_test_cmp : NULL;
		f->params.key_size = size == 8 ? SKL_KEY_STRING : size;
		skl_test_remake(test);
		KUNIT_ASSERT_EQ(test, skl_insert_node(f->map, key(f, 1), NULL, node), -EINVAL);
	}
	f->params.cmp = skl_test_cmp;
	f->params.key_size = 8;
	skl_test_remake(test);
	KUNIT_EXPECT_EQ(test, skl_insert_node(f->map, key(f, 1), NULL, node), 0);
}

static void deleted_nodes_await_a_grace_period(struct kunit *test)
{
	struct skl_fixture *f = skl_test_fill(test, 5);
	struct skl_stats stats;

	rcu_read_lock();
	skl_delete_range(f->map, key(f, 10), key(f, 30), NULL, NULL);
	skl_get_stats(f->map, &stats);
	rcu_read_unlock();
	KUNIT_EXPECT_EQ(test, stats.awaiting_gp, 3);
	KUNIT_EXPECT_EQ(test, stats.lost_cas + stats.restarts, 0);
	KUNIT_EXPECT_EQ(test, stats.index_bytes > 0, f->params.index == SKL_INDEX_WIDE);

	/* They are freed with no further call.  If not, KUnit's time limit ends this. */
	while (stats.awaiting_gp) {
		msleep(20);
		skl_get_stats(f->map, &stats);
	}
}

static struct kunit_case params_cases[] = {
	KUNIT_CASE(null_params_give_the_defaults),
	KUNIT_CASE(options_of_the_skiplist_give_towers),
	KUNIT_CASE(presets_choose_traversal_and_levels),
	KUNIT_CASE(option_overrides_its_preset),
	KUNIT_CASE(bad_options_are_refused),
	KUNIT_CASE(bad_names_are_refused),
	KUNIT_CASE(name_length_is_limited),
	KUNIT_CASE(name_is_copied_and_taken_until_destroy),
	SKL_CASE(node_of_another_kind_is_refused),
	KUNIT_CASE(node_for_another_key_size_is_refused),
	SKL_CASE(deleted_nodes_await_a_grace_period),
	{}
};

SKL_SUITE(params);
