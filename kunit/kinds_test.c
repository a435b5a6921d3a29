// SPDX-License-Identifier: GPL-2.0-only
/* What is special to ranges and to pairs.  The other suites run on both too. */
#include <linux/rcupdate.h>

#include "fixture.h"

/* The entry in the way, "" if the range went in, or the error. */
static const char *reserve(struct skl_fixture *f, u64 first, u64 last, unsigned long value)
{
	struct skl_entry e;
	int err = skl_insert_range(f->map, first, last, val(value), &e, GFP_KERNEL);

	if (err == -EEXIST)
		skl_test_note_entry(f, &e);
	else if (err)
		return err == -EINVAL ? "EINVAL" : "ENOMEM";
	return skl_test_notes(f);
}

#define EXPECT_RESERVE(first, last, value, text) \
	KUNIT_EXPECT_STREQ(test, reserve(f, first, last, value), text)

static const char *noted_if(struct skl_fixture *f, bool found, const struct skl_entry *e)
{
	if (found)
		skl_test_note_entry(f, e);
	return skl_test_notes(f);
}

#define EXPECT_FINDS(text, call, ...) \
	KUNIT_EXPECT_STREQ(test, noted_if(f, call(f->map, __VA_ARGS__, &e), &e), text)

/* Inserts 10-19:1, 30-39:2 and 50-59:3. */
static struct skl_fixture *fill_ranges(struct kunit *test)
{
	struct skl_fixture *f = test->priv;

	for (unsigned int i = 1; i <= 3; i++)
		EXPECT_RESERVE(20 * i - 10, 20 * i - 1, i, "");
	return f;
}

static void any_overlap_is_refused(struct kunit *test)
{
	struct skl_fixture *f = fill_ranges(test);

	EXPECT_RESERVE(20, 30, 9, "30-39:2");
	EXPECT_RESERVE(39, 49, 9, "30-39:2");
	EXPECT_RESERVE(33, 35, 9, "30-39:2");
	EXPECT_RESERVE(25, 45, 9, "30-39:2");
	EXPECT_RESERVE(0, U64_MAX, 9, "10-19:1");
	KUNIT_EXPECT_EQ(test, skl_insert_range(f->map, 30, 39, NULL, NULL, GFP_KERNEL), -EEXIST);
	EXPECT_RESERVE(20, 29, 4, "");
	EXPECT_CONTENTS(test, f, "10-19:1 20-29:4 30-39:2 50-59:3");
}

static void bad_ranges_are_refused(struct kunit *test)
{
	struct skl_fixture *f = test->priv;

	EXPECT_RESERVE(2, 1, 1, "EINVAL");
	EXPECT_RESERVE(U64_MAX, 0, 1, "EINVAL");
	EXPECT_RESERVE(1, 2, (unsigned long)SKL_RESERVED_VALUE, "EINVAL");
	EXPECT_RESERVE(1, 1, 1, f->params.keys == SKL_KEYS_RANGES ? "" : "EINVAL");
	KUNIT_EXPECT_EQ(test, skl_count(f->map), f->params.keys == SKL_KEYS_RANGES);
}

/* Each end of such a range lies in the same entry. */
static void backward_range_covers_nothing(struct kunit *test)
{
	struct skl_fixture *f = fill_ranges(test);
	struct skl_entry e;
	struct skl_iter it;

	EXPECT_FINDS("", skl_find_overlap, 35, 33);
	KUNIT_EXPECT_EQ(test, skl_delete_range(f->map, 35, 33, NULL, NULL), 0);
	rcu_read_lock();
	skl_for_each_range(f->map, &it, 35, 33)
		skl_test_note_iter(f, &it);
	skl_for_each_range_reverse(f->map, &it, 35, 33)
		skl_test_note_iter(f, &it);
	rcu_read_unlock();
	EXPECT_NOTES(test, f, "");
}

static void one_range_may_cover_every_key(struct kunit *test)
{
	static const u64 keys[] = { 0, 1, BIT_ULL(32), BIT_ULL(63), U64_MAX };
	struct skl_fixture *f = test->priv;
	struct skl_entry e;
	struct skl_iter it;

	for (const u64 *k = keys; k < keys + ARRAY_SIZE(keys); k++) {
		EXPECT_RESERVE(0, U64_MAX, 1, "");
		EXPECT_RESERVE(*k, *k, 2, "0-max:1");
		EXPECT_FINDS("0-max:1", skl_find_ge, *k);
		EXPECT_FINDS("0-max:1", skl_find_le, *k);
		EXPECT_FINDS("", skl_find_gt, *k);
		EXPECT_FINDS("", skl_find_lt, *k);
		rcu_read_lock();
		skl_for_each_range(f->map, &it, *k, *k) {
			skl_test_note_iter(f, &it);
			skl_iter_pause(&it);
		}
		skl_for_each_reverse(f->map, &it)
			skl_test_note_iter(f, &it);
		rcu_read_unlock();
		EXPECT_NOTES(test, f, "0-max:1 0-max:1");
		EXPECT_FINDS("0-max:1", skl_remove, *k);
	}
}

static void pops_and_callbacks_go_by_the_first_key(struct kunit *test)
{
	struct skl_fixture *f = fill_ranges(test);
	struct skl_entry e;

	EXPECT_FINDS("", skl_pop_first_le, 9);
	EXPECT_FINDS("10-19:1", skl_pop_first_le, 10);
	EXPECT_FINDS("30-39:2", skl_pop_near_first, 30);
	EXPECT_RESERVE(70, U64_MAX, 4, "");
	KUNIT_EXPECT_EQ(test, skl_delete_range(f->map, 80, 80, skl_test_note, f), 1);
	skl_test_remake(test);
	EXPECT_NOTES(test, f, "70:4 50:3");
}

/* The entry that it paused at gives way to one that covers keys it has yielded, and more. */
static void paused_loop_yields_no_key_twice(struct kunit *test)
{
	struct skl_fixture *f = fill_ranges(test);
	struct skl_iter it;

	for (int up = 0; up <= 1; up++) {
		rcu_read_lock();
		skl_iter_init_range(&it, f->map, up ? 30 : 0, up ? 99 : 39);
		while (up ? skl_iter_next(&it) : skl_iter_prev(&it)) {
			skl_test_note_iter(f, &it);
			skl_iter_pause(&it);
			if (it.key == 30 && skl_delete(f->map, 30, NULL))
				WARN_ON(skl_insert_range(f->map, 25, 45, NULL, NULL, GFP_ATOMIC));
		}
		rcu_read_unlock();
		EXPECT_NOTES(test, f, up ? "30-39:2 50-59:3" : "30-39:2 10-19:1");
		KUNIT_EXPECT_TRUE(test, skl_delete(f->map, 25, NULL));
		EXPECT_RESERVE(30, 39, 2, "");
	}
}

static void range_comes_from_the_reserve(struct kunit *test)
{
	struct skl_fixture *f = fill_ranges(test);

	KUNIT_EXPECT_EQ(test, skl_insert_range(f->map, 0, 10, NULL, NULL, SKL_GFP_NOLOCK), -EEXIST);
	KUNIT_EXPECT_EQ(test, skl_insert_range(f->map, 0, 9, NULL, NULL, SKL_GFP_NOLOCK), -ENOMEM);
	f->params.reserve = 1;
	skl_test_remake(test);
	KUNIT_EXPECT_EQ(test, skl_insert_range(f->map, 0, 9, NULL, NULL, SKL_GFP_NOLOCK), 0);
	EXPECT_CONTENTS(test, f, "0-9:0");
}

static void range_goes_in_with_its_node(struct kunit *test)
{
	struct skl_fixture *f = skl_test_fill(test, 1);
	struct skl_node *node = skl_node_alloc(f->map, GFP_KERNEL);
	struct skl_map *map = f->map;
	struct skl_entry e;

	KUNIT_ASSERT_NOT_NULL(test, node);
	if (f->params.keys != SKL_KEYS_RANGES) {
		KUNIT_ASSERT_EQ(test, skl_insert_range_node(map, 1, 2, NULL, &e, node), -EINVAL);
		skl_node_free(node);
		return;
	}
	KUNIT_ASSERT_EQ(test, skl_insert_range_node(map, 2, 1, NULL, &e, node), -EINVAL);
	KUNIT_ASSERT_EQ(test, skl_insert_range_node(map, 1, 2, NULL, &e, NULL), -EINVAL);
	KUNIT_ASSERT_EQ(test, skl_insert_range_node(map, 1, 2, SKL_RESERVED_VALUE, &e, node),
			-EINVAL);
	KUNIT_ASSERT_EQ(test, skl_insert_range_node(map, 5, 15, NULL, &e, node), -EEXIST);
	KUNIT_EXPECT_STREQ(test, noted_if(f, true, &e), "10:1");
	KUNIT_EXPECT_EQ(test, skl_insert_range_node(map, 11, 15, val(2), NULL, node), 0);
	EXPECT_CONTENTS(test, f, "10:1 11-15:2");
}

static void both_words_of_a_pair_count(struct kunit *test)
{
	static const u64 words[] = { 0, 1, BIT_ULL(32), BIT_ULL(63), U64_MAX };
	const unsigned int n = ARRAY_SIZE(words);
	struct skl_fixture *f = test->priv;
	struct skl_entry e;

	for (unsigned int i = 0; i < n * n; i++) {
		unsigned int at = i * 7 % (n * n);
		struct skl_pair k = skl_pair_key(words[at / n], words[at % n]);

		KUNIT_ASSERT_EQ(test, skl_insert(f->map, k, val(at), GFP_KERNEL), 0);
	}
	for (unsigned int at = 0; at < n * n; at++) {
		KUNIT_ASSERT_TRUE(test, skl_pop_first(f->map, &e));
		KUNIT_EXPECT_TRUE(test, e.key == words[at / n] && e.subkey == words[at % n]);
		KUNIT_EXPECT_PTR_EQ(test, e.value, val(at));
	}
}

static void map_and_loop_copy_their_pairs(struct kunit *test)
{
	struct skl_fixture *f = test->priv;
	struct skl_pair first, last;
	struct skl_iter it;

	for (unsigned int n = 1; n <= 4; n++)
		KUNIT_EXPECT_EQ(test, skl_insert(f->map, __key(f, n, &first), NULL, GFP_KERNEL), 0);
	rcu_read_lock();
	skl_iter_init_range(&it, f->map, __key(f, 2, &first), __key(f, 3, &last));
	__key(f, 0, &first);
	__key(f, U64_MAX, &last);
	while (skl_iter_next(&it)) {
		skl_test_note_iter(f, &it);
		skl_iter_pause(&it);
	}
	rcu_read_unlock();
	EXPECT_NOTES(test, f, "2:0 3:0");
}

/* Enough for several levels of a wide index.  All have one first word, or each its own. */
static void pairs_of_any_shape_are_found(struct kunit *test)
{
	struct skl_fixture *f = test->priv;
	const unsigned int count = 401;
	struct skl_entry e;

	for (u64 step = 0; step <= 1; step++) {
		for (unsigned int i = 0, n; i < count; i++) {
			n = i * 150 % count;
			KUNIT_ASSERT_EQ(test, 0, skl_insert(f->map, skl_pair_key(step * n, 2 * n),
							    val(n), GFP_KERNEL));
		}
		skl_test_expect_sound(test);
		for (unsigned int n = 0; n < count; n++) {
			struct skl_pair above = skl_pair_key(step * n, 2 * n + 1);

			KUNIT_ASSERT_FALSE(test, skl_search(f->map, above, NULL));
			KUNIT_ASSERT_TRUE(test, skl_find_lt(f->map, above, &e));
			KUNIT_ASSERT_PTR_EQ(test, e.value, val(n));
		}
		KUNIT_EXPECT_EQ(test, count, skl_delete_range(f->map, key(f, 0), key(f, U64_MAX),
							      skl_entry_resched, NULL));
	}
}

VARIANTS(kinds, ORDERED, WIDE, CMP, RANGES + ORDERED, PAIRS + ORDERED)

#define RANGES_CASE(fn)	KUNIT_CASE_PARAM(fn, some_ranges_gen_params)
#define PAIRS_CASE(fn)	KUNIT_CASE_PARAM(fn, some_pairs_gen_params)

static struct kunit_case kinds_cases[] = {
	RANGES_CASE(any_overlap_is_refused),
	KUNIT_CASE_PARAM(bad_ranges_are_refused, kinds_gen_params),
	RANGES_CASE(backward_range_covers_nothing),
	RANGES_CASE(one_range_may_cover_every_key),
	RANGES_CASE(pops_and_callbacks_go_by_the_first_key),
	RANGES_CASE(paused_loop_yields_no_key_twice),
	RANGES_CASE(range_comes_from_the_reserve),
	SKL_CASE(range_goes_in_with_its_node),
	PAIRS_CASE(both_words_of_a_pair_count),
	PAIRS_CASE(map_and_loop_copy_their_pairs),
	PAIRS_CASE(pairs_of_any_shape_are_found),
	{}
};

SKL_SUITE(kinds);
