// SPDX-License-Identifier: GPL-2.0-only
/* The calls that work on one key.  skl_test_fill(test, 2) gives 10:1 20:2. */
#include "fixture.h"

static void empty_map_has_no_key(struct kunit *test)
{
	struct skl_fixture *f = test->priv;

	KUNIT_EXPECT_EQ(test, skl_count(f->map), 0);
	KUNIT_EXPECT_FALSE(test, skl_search(f->map, key(f, 0), NULL));
	KUNIT_EXPECT_FALSE(test, skl_search(f->map, key(f, U64_MAX), NULL));
	KUNIT_EXPECT_FALSE(test, skl_delete(f->map, key(f, 0), NULL));
	KUNIT_EXPECT_FALSE(test, skl_remove(f->map, key(f, U64_MAX), NULL));
	KUNIT_EXPECT_EQ(test, skl_count(f->map), 0);
}

static void search_finds_only_its_key(struct kunit *test)
{
	struct skl_fixture *f = skl_test_fill(test, 3);
	void *value = NULL;

	KUNIT_EXPECT_TRUE(test, skl_search(f->map, key(f, 20), &value));
	KUNIT_EXPECT_PTR_EQ(test, value, val(2));
	KUNIT_EXPECT_FALSE(test, skl_search(f->map, key(f, 19), &value));
	KUNIT_EXPECT_FALSE(test, skl_search(f->map, key(f, 21), &value));
}

static void search_many_answers_every_key(struct kunit *test)
{
	struct skl_fixture *f = skl_test_fill(test, 2);
	const u64 keys[] = { 20, 0, 30, U64_MAX, 20 };
	const void *expected[] = { val(2), SKL_RESERVED_VALUE, NULL, SKL_RESERVED_VALUE, val(2) };
	void *values[ARRAY_SIZE(keys)];

	skl_test_put(test, 30, 0);
	KUNIT_EXPECT_EQ(test, skl_test_search_many(f, keys, values, ARRAY_SIZE(keys)), 3);
	KUNIT_EXPECT_EQ(test, memcmp(values, expected, sizeof(values)), 0);
	KUNIT_EXPECT_EQ(test, skl_test_search_many(f, NULL, NULL, 0), 0);
}

/* Every length up to a few batches, in a map that grows from nothing.  Odd keys are absent. */
static void search_many_takes_any_number(struct kunit *test)
{
	const unsigned int most = MOST_SEARCHED;
	void **values = kunit_kcalloc(test, most + 1, sizeof(*values), GFP_KERNEL);
	u64 *keys = kunit_kcalloc(test, most, sizeof(*keys), GFP_KERNEL);
	struct skl_fixture *f = test->priv;

	KUNIT_ASSERT_TRUE(test, keys && values);
	for (unsigned int n = 1, end = 0; n <= most; n++) {
		unsigned int present, i;

		for (i = 0; i < n; i++)
			keys[i] = prandom_u32_state(&f->rnd) % (end + 10);
		present = skl_test_search_many(f, keys, values, n);
		for (i = 0; i < n; i++) {
			u64 k = keys[i];
			bool there = k < end && k % 2 == 0;

			KUNIT_ASSERT_PTR_EQ(test, values[i], there ? val(k) : SKL_RESERVED_VALUE);
			present -= there;
		}
		KUNIT_ASSERT_EQ(test, present, 0);
		KUNIT_ASSERT_NULL(test, values[n]);
		for (; end < 12 * n; end += 2)
			skl_test_put(test, end, end);
	}
}

static void insert_refuses_a_present_key(struct kunit *test)
{
	struct skl_fixture *f = skl_test_fill(test, 2);

	KUNIT_EXPECT_EQ(test, skl_insert(f->map, key(f, 10), val(9), GFP_KERNEL), -EEXIST);
	EXPECT_CONTENTS(test, f, "10:1 20:2");
	KUNIT_EXPECT_EQ(test, skl_count(f->map), 2);
}

static void every_bit_of_a_key_counts(struct kunit *test)
{
	struct skl_fixture *f = test->priv;

	skl_test_put(test, U64_MAX, 4);
	skl_test_put(test, BIT_ULL(32), 2);
	skl_test_put(test, 0, 1);
	skl_test_put(test, BIT_ULL(63), 3);
	EXPECT_CONTENTS(test, f, "0:1 4294967296:2 9223372036854775808:3 max:4");
	KUNIT_EXPECT_FALSE(test, skl_search(f->map, key(f, U32_MAX), NULL));
	KUNIT_EXPECT_TRUE(test, skl_delete(f->map, key(f, 0), NULL));
	KUNIT_EXPECT_TRUE(test, skl_delete(f->map, key(f, U64_MAX), NULL));
	EXPECT_CONTENTS(test, f, "4294967296:2 9223372036854775808:3");
}

static void any_other_pointer_is_a_value(struct kunit *test)
{
	static const long values[] = { 0, 1, 3, -1, -MAX_ERRNO, -4097, LONG_MIN, LONG_MAX };
	struct skl_fixture *f = test->priv;

	for (int i = 0; i < ARRAY_SIZE(values); i++) {
		void *found = &found, *deleted = &deleted;

		skl_test_put(test, 10, values[i]);
		KUNIT_EXPECT_TRUE(test, skl_search(f->map, key(f, 10), &found));
		KUNIT_EXPECT_TRUE(test, skl_delete(f->map, key(f, 10), &deleted));
		KUNIT_EXPECT_PTR_EQ(test, found, val(values[i]));
		KUNIT_EXPECT_PTR_EQ(test, deleted, val(values[i]));
	}
}

static void reserved_value_is_refused(struct kunit *test)
{
	struct skl_fixture *f = skl_test_fill(test, 1);
	struct skl_node *node = skl_node_alloc(f->map, GFP_KERNEL);
	void *bad = SKL_RESERVED_VALUE;

	KUNIT_ASSERT_NOT_NULL(test, node);
	for (u64 n = 10; n <= 20; n += 10) {
		struct skl_key k = key(f, n);

		KUNIT_EXPECT_EQ(test, skl_insert(f->map, k, bad, GFP_KERNEL), -EINVAL);
		KUNIT_EXPECT_EQ(test, skl_get_or_insert(f->map, k, bad, NULL, GFP_KERNEL), -EINVAL);
		KUNIT_EXPECT_EQ(test, skl_store(f->map, k, bad, NULL, GFP_KERNEL), -EINVAL);
		KUNIT_EXPECT_EQ(test, skl_update(f->map, k, bad, NULL), -EINVAL);
		KUNIT_EXPECT_EQ(test, skl_cmpxchg(f->map, k, val(1), bad, NULL), -EINVAL);
		KUNIT_ASSERT_EQ(test, skl_insert_node(f->map, k, bad, node), -EINVAL);
	}
	skl_node_free(node);
	EXPECT_CONTENTS(test, f, "10:1");
}

static void reserved_value_matches_nothing(struct kunit *test)
{
	struct skl_fixture *f = skl_test_fill(test, 1);
	void *bad = SKL_RESERVED_VALUE;

	KUNIT_EXPECT_EQ(test, skl_cmpxchg(f->map, key(f, 10), bad, val(2), NULL), -EAGAIN);
	KUNIT_EXPECT_EQ(test, skl_cmpxchg(f->map, key(f, 20), bad, val(2), NULL), -ENOENT);
	KUNIT_EXPECT_EQ(test, skl_delete_if(f->map, key(f, 10), bad, NULL), -EAGAIN);
	EXPECT_CONTENTS(test, f, "10:1");
}

static void delete_hands_the_value_back_once(struct kunit *test)
{
	struct skl_fixture *f = skl_test_fill(test, 3);
	void *value = NULL;

	KUNIT_EXPECT_TRUE(test, skl_delete(f->map, key(f, 20), &value));
	KUNIT_EXPECT_PTR_EQ(test, value, val(2));
	KUNIT_EXPECT_FALSE(test, skl_delete(f->map, key(f, 20), &value));
	EXPECT_CONTENTS(test, f, "10:1 30:3");
	KUNIT_EXPECT_EQ(test, skl_count(f->map), 2);
}

static void removed_key_can_return(struct kunit *test)
{
	struct skl_fixture *f = skl_test_fill(test, 2);
	struct skl_entry e = {};

	KUNIT_EXPECT_TRUE(test, keep(f, &e, skl_remove(f->map, key(f, 10), &e)));
	skl_test_note_entry(f, &e);
	EXPECT_NOTES(test, f, "10:1");
	skl_test_put(test, 10, 9);
	EXPECT_CONTENTS(test, f, "10:9 20:2");
}

static void delete_if_needs_the_value(struct kunit *test)
{
	struct skl_fixture *f = skl_test_fill(test, 2);
	struct skl_entry e = {};

	KUNIT_EXPECT_EQ(test, skl_delete_if(f->map, key(f, 10), val(2), &e), -EAGAIN);
	KUNIT_EXPECT_EQ(test, keep(f, &e, skl_delete_if(f->map, key(f, 10), val(1), &e)), 0);
	skl_test_note_entry(f, &e);
	EXPECT_NOTES(test, f, "10:1");
	KUNIT_EXPECT_EQ(test, skl_delete_if(f->map, key(f, 10), val(1), &e), -ENOENT);
	EXPECT_CONTENTS(test, f, "20:2");
}

static void update_replaces_but_never_inserts(struct kunit *test)
{
	struct skl_fixture *f = skl_test_fill(test, 2);
	void *old = NULL;

	KUNIT_EXPECT_EQ(test, skl_update(f->map, key(f, 20), NULL, &old), 0);
	KUNIT_EXPECT_PTR_EQ(test, old, val(2));
	KUNIT_EXPECT_EQ(test, skl_update(f->map, key(f, 15), val(9), &old), -ENOENT);
	EXPECT_CONTENTS(test, f, "10:1 20:0");
}

static void cmpxchg_needs_the_value(struct kunit *test)
{
	struct skl_fixture *f = skl_test_fill(test, 2);
	void *found = NULL;

	KUNIT_EXPECT_EQ(test, skl_cmpxchg(f->map, key(f, 10), NULL, val(8), &found), -EAGAIN);
	KUNIT_EXPECT_PTR_EQ(test, found, val(1));
	KUNIT_EXPECT_EQ(test, skl_cmpxchg(f->map, key(f, 20), val(2), val(9), &found), 0);
	KUNIT_EXPECT_EQ(test, skl_cmpxchg(f->map, key(f, 15), NULL, val(7), &found), -ENOENT);
	EXPECT_CONTENTS(test, f, "10:1 20:9");
}

static void store_inserts_or_replaces(struct kunit *test)
{
	struct skl_fixture *f = test->priv;
	void *old = NULL;

	KUNIT_EXPECT_EQ(test, skl_store(f->map, key(f, 10), val(1), &old, GFP_KERNEL), 0);
	KUNIT_EXPECT_EQ(test, skl_store(f->map, key(f, 10), val(2), &old, GFP_KERNEL), 1);
	KUNIT_EXPECT_PTR_EQ(test, old, val(1));
	EXPECT_CONTENTS(test, f, "10:2");
}

static void get_or_insert_keeps_the_first_value(struct kunit *test)
{
	struct skl_fixture *f = test->priv;
	void *first = NULL, *second = NULL;
	struct skl_key k = key(f, 10);

	KUNIT_EXPECT_EQ(test, skl_get_or_insert(f->map, k, val(1), &first, GFP_KERNEL), 0);
	KUNIT_EXPECT_EQ(test, skl_get_or_insert(f->map, k, val(2), &second, GFP_KERNEL), -EEXIST);
	KUNIT_EXPECT_PTR_EQ(test, first, val(1));
	KUNIT_EXPECT_PTR_EQ(test, second, val(1));
	EXPECT_CONTENTS(test, f, "10:1");
}

/* Often enough that some of the nodes are tall. */
static void refused_node_can_be_used_again(struct kunit *test)
{
	struct skl_fixture *f = skl_test_fill(test, 1);

	for (int n = 11; n < 40; n++) {
		struct skl_node *node = skl_node_alloc(f->map, GFP_KERNEL);

		KUNIT_ASSERT_NOT_NULL(test, node);
		KUNIT_ASSERT_EQ(test, skl_insert_node(f->map, key(f, 10), val(2), node), -EEXIST);
		KUNIT_EXPECT_EQ(test, skl_insert_node(f->map, key(f, n), val(n), node), 0);
		KUNIT_EXPECT_TRUE(test, skl_search(f->map, key(f, n), NULL));
	}
	KUNIT_EXPECT_EQ(test, skl_count(f->map), 30);
}

static void out_pointers_may_be_null(struct kunit *test)
{
	struct skl_fixture *f = skl_test_fill(test, 5);
	struct skl_key k = key(f, 10);

	KUNIT_EXPECT_EQ(test, skl_get_or_insert(f->map, k, val(4), NULL, GFP_KERNEL), -EEXIST);
	KUNIT_EXPECT_EQ(test, skl_store(f->map, k, val(5), NULL, GFP_KERNEL), 1);
	KUNIT_EXPECT_EQ(test, skl_update(f->map, k, val(6), NULL), 0);
	KUNIT_EXPECT_EQ(test, skl_cmpxchg(f->map, k, val(5), val(7), NULL), -EAGAIN);
	KUNIT_EXPECT_EQ(test, skl_delete_if(f->map, k, val(6), NULL), 0);
	KUNIT_EXPECT_EQ(test, skl_get_or_insert(f->map, k, val(8), NULL, GFP_KERNEL), 0);
	KUNIT_EXPECT_TRUE(test, skl_find_ge(f->map, k, NULL) && skl_find_le(f->map, k, NULL));
	KUNIT_EXPECT_TRUE(test, skl_first(f->map, NULL) && skl_last(f->map, NULL));
	KUNIT_EXPECT_TRUE(test, skl_remove(f->map, k, NULL));
	KUNIT_EXPECT_TRUE(test, skl_find_overlap(f->map, k, key(f, 20), NULL));
	KUNIT_EXPECT_TRUE(test, skl_pop_first(f->map, NULL) && skl_pop_last(f->map, NULL));
	KUNIT_EXPECT_TRUE(test, skl_pop_near_first(f->map, key(f, 30), NULL));
	EXPECT_CONTENTS(test, f, "40:4");
}

static void destroy_hands_back_what_is_left(struct kunit *test)
{
	struct skl_fixture *f = skl_test_fill(test, 3);

	skl_delete(f->map, key(f, 20), NULL);
	skl_update(f->map, key(f, 30), NULL, NULL);
	skl_test_remake(test);
	EXPECT_NOTES(test, f, "10:1 30:0");
}

static struct kunit_case key_cases[] = {
	SKL_CASE(empty_map_has_no_key),
	SKL_CASE(search_finds_only_its_key),
	SKL_CASE(search_many_answers_every_key),
	SKL_CASE(search_many_takes_any_number),
	SKL_CASE(insert_refuses_a_present_key),
	SKL_CASE(every_bit_of_a_key_counts),
	SKL_CASE(any_other_pointer_is_a_value),
	SKL_CASE(reserved_value_is_refused),
	SKL_CASE(reserved_value_matches_nothing),
	SKL_CASE(delete_hands_the_value_back_once),
	SKL_CASE(removed_key_can_return),
	SKL_CASE(delete_if_needs_the_value),
	SKL_CASE(update_replaces_but_never_inserts),
	SKL_CASE(cmpxchg_needs_the_value),
	SKL_CASE(store_inserts_or_replaces),
	SKL_CASE(get_or_insert_keeps_the_first_value),
	SKL_CASE(refused_node_can_be_used_again),
	SKL_CASE(out_pointers_may_be_null),
	SKL_CASE(destroy_hands_back_what_is_left),
	{}
};

SKL_SUITE(key);
