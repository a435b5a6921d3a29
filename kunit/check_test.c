// SPDX-License-Identifier: GPL-2.0-only
/* skl_check() names each kind of damage.  A case damages one word, and then mends it. */
#include "../wide/wide.h"
#include "fixture.h"

/* So many that some tower has two levels, and some has one. */
#define NODES	200

static struct skl_node *next_of(struct skl_node *node, unsigned int level)
{
	bool marked;

	return skl_find_next(node, level, &marked, 0);
}

static struct skl_node *first_on(struct kunit *test, unsigned int level)
{
	return next_of(skl_test_fill(test, NODES)->map->head, level);
}

static void expect_fault(struct kunit *test, bool at_rest, const char *words)
{
	struct skl_fixture *f = test->priv;
	char why[160] = "";

	KUNIT_EXPECT_EQ(test, skl_check(f->map, at_rest, why, sizeof(why)), -EUCLEAN);
	KUNIT_EXPECT_NOT_NULL_MSG(test, strstr(why, words), "it said: %s", why);
}

static void expect_fault_with(struct kunit *test, atomic_long_t *word, long damage, bool at_rest,
			      const char *words)
{
	atomic_long_add(damage, word);
	expect_fault(test, at_rest, words);
	atomic_long_sub(damage, word);
}

static void finds_keys_out_of_order(struct kunit *test)
{
	struct skl_node *node = first_on(test, 0);

	node->key = 21;
	expect_fault(test, false, "out of order");
	node->key = 20;
	expect_fault(test, false, "out of order");
	node->key = 10;
}

static void finds_a_marked_node_at_rest(struct kunit *test)
{
	expect_fault_with(test, &first_on(test, 0)->next[0], 1, true, "marked node");
}

static void finds_the_base_marked_first(struct kunit *test)
{
	expect_fault_with(test, &first_on(test, 1)->next[0], 1, false, "not above");
}

static void finds_a_wrong_reference_count(struct kunit *test)
{
	struct skl_node *node = first_on(test, 0);

	expect_fault_with(test, &node->state, SKL_STATE_REF, true, "reference count");
	expect_fault_with(test, &node->state, -SKL_STATE_REF, true, "reference count");
}

static void finds_a_reference_that_is_not_the_pools(struct kunit *test)
{
	struct skl_fixture *f = test->priv;

	f->params.guaranteed = 2;
	skl_test_remake(test);
	finds_a_wrong_reference_count(test);
}

static void finds_a_retired_node(struct kunit *test)
{
	expect_fault_with(test, &first_on(test, 0)->state, -SKL_STATE_LIVE, false, "retired");
}

static void finds_a_node_above_its_height(struct kunit *test)
{
	struct skl_node *node = first_on(test, 1);
	long upper = skl_get_height(node) - 1;

	expect_fault_with(test, &node->state, -upper * SKL_STATE_HEIGHT, false, "height");
}

static void finds_an_unbuilt_tower(struct kunit *test)
{
	struct skl_fixture *f = test->priv;

	f->params.link_order = SKL_ORDER_DOWN;
	skl_test_remake(test);
	expect_fault_with(test, &first_on(test, 1)->state, -SKL_STATE_BUILT, true, "built");
}

static void finds_a_level_that_skips_a_tower(struct kunit *test)
{
	struct skl_node *node = first_on(test, 1);
	struct skl_fixture *f = test->priv;

	expect_fault_with(test, &f->map->head->next[1], (long)next_of(node, 1) - (long)node, true,
			  "missing from a level");
}

static void finds_a_tower_without_its_base(struct kunit *test)
{
	struct skl_node *node = first_on(test, 1);
	struct skl_fixture *f = test->priv;
	struct skl_node *pred = f->map->head;

	while (next_of(pred, 0) != node)
		pred = next_of(pred, 0);
	expect_fault_with(test, &pred->next[0], (long)next_of(node, 0) - (long)node, false,
			  "missing from the base");
}

static void finds_a_lost_value(struct kunit *test)
{
	struct skl_node *node = first_on(test, 0);

	node->value = SKL_RESERVED_VALUE;
	expect_fault(test, true, "no value");
	node->value = NULL;
}

static void finds_a_wrong_count(struct kunit *test)
{
	struct skl_fixture *f = skl_test_fill(test, 3);

	this_cpu_inc(f->map->counters->entries);
	expect_fault(test, true, "count");
	KUNIT_EXPECT_EQ(test, skl_check(f->map, true, NULL, 0), -EUCLEAN);
	KUNIT_EXPECT_EQ(test, skl_check(f->map, false, NULL, 0), 0);
	this_cpu_sub(f->map->counters->entries, 5);
	KUNIT_EXPECT_EQ_MSG(test, skl_count(f->map), 0, "the count has wrapped");
	this_cpu_add(f->map->counters->entries, 4);
}

/* The check works through a level in stretches. */
static void finds_damage_far_in(struct kunit *test)
{
	struct skl_node *node = skl_test_fill(test, 2500)->map->head;

	while (next_of(node, 0))
		node = next_of(node, 0);
	expect_fault_with(test, &node->next[0], 1, true, "marked node");
}

static void finds_a_wrong_index(struct kunit *test)
{
	struct skl_fixture *f = test->priv;
	struct skl_block *leaf;

	f->params.index = SKL_INDEX_WIDE;
	skl_test_remake(test);
	leaf = skl_test_fill(test, 2)->map->wide->root;
	leaf->count++;
	expect_fault(test, true, "small map has hints");
	leaf->count--;
	for (unsigned int n = 3; n <= SKL_HINTS_BEGIN; n++)
		skl_test_put(test, 10 * n, n);
	skl_test_expect_sound(test);
	leaf->keys[1]++;
	expect_fault(test, true, "index lacks");
	leaf->keys[1]--;
	leaf->low = 11;
	expect_fault(test, true, "wrong leaf");
	leaf->low = 0;
	expect_fault_with(test, &((struct skl_node *)leaf->slots[2])->next[0], 1, true,
			  "index holds a deleted");
}

static struct kunit_case check_cases[] = {
	KUNIT_CASE(finds_keys_out_of_order),
	KUNIT_CASE(finds_a_marked_node_at_rest),
	KUNIT_CASE(finds_the_base_marked_first),
	KUNIT_CASE(finds_a_wrong_reference_count),
	KUNIT_CASE(finds_a_reference_that_is_not_the_pools),
	KUNIT_CASE(finds_a_retired_node),
	KUNIT_CASE(finds_a_node_above_its_height),
	KUNIT_CASE(finds_an_unbuilt_tower),
	KUNIT_CASE(finds_a_level_that_skips_a_tower),
	KUNIT_CASE(finds_a_tower_without_its_base),
	KUNIT_CASE(finds_a_lost_value),
	KUNIT_CASE(finds_a_wrong_count),
	KUNIT_CASE(finds_damage_far_in),
	KUNIT_CASE(finds_a_wrong_index),
	{}
};

SKL_SUITE(check);
