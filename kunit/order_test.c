// SPDX-License-Identifier: GPL-2.0-only
/* Bounds, pops and range deletes.  skl_test_fill(test, 2) gives 10:1 20:2. */
#include "fixture.h"

/* What a call finds, as "KEY:VALUE", or "" for nothing. */
static const char *at_end(struct skl_fixture *f, typeof(skl_first) call)
{
	struct skl_entry e;

	if (keep(f, &e, call(f->map, &e)))
		skl_test_note_entry(f, &e);
	return skl_test_notes(f);
}

static const char *near(struct skl_fixture *f, typeof(skl_find_ge) call, u64 n)
{
	struct skl_entry e;

	if (keep(f, &e, call(f->map, key(f, n), &e)))
		skl_test_note_entry(f, &e);
	return skl_test_notes(f);
}

static unsigned long delete_range(struct skl_fixture *f, u64 first, u64 last)
{
	return skl_delete_range(f->map, key(f, first), key(f, last), skl_test_note, f);
}

static void empty_map_has_no_bounds(struct kunit *test)
{
	struct skl_fixture *f = test->priv;

	KUNIT_EXPECT_STREQ(test, at_end(f, skl_first), "");
	KUNIT_EXPECT_STREQ(test, at_end(f, skl_last), "");
	KUNIT_EXPECT_STREQ(test, at_end(f, skl_pop_first), "");
	KUNIT_EXPECT_STREQ(test, at_end(f, skl_pop_last), "");
	KUNIT_EXPECT_STREQ(test, near(f, skl_pop_near_first, U64_MAX), "");
	KUNIT_EXPECT_STREQ(test, near(f, skl_find_ge, 0), "");
	KUNIT_EXPECT_STREQ(test, near(f, skl_find_le, U64_MAX), "");
	KUNIT_EXPECT_STREQ(test, near(f, skl_pop_first_le, U64_MAX), "");
	KUNIT_EXPECT_EQ(test, delete_range(f, 0, U64_MAX), 0);
}

static void bounds_at_a_key(struct kunit *test)
{
	struct skl_fixture *f = skl_test_fill(test, 3);

	KUNIT_EXPECT_STREQ(test, near(f, skl_find_ge, 20), "20:2");
	KUNIT_EXPECT_STREQ(test, near(f, skl_find_gt, 20), "30:3");
	KUNIT_EXPECT_STREQ(test, near(f, skl_find_le, 20), "20:2");
	KUNIT_EXPECT_STREQ(test, near(f, skl_find_lt, 20), "10:1");
}

static void bounds_at_a_deleted_key(struct kunit *test)
{
	struct skl_fixture *f = skl_test_fill(test, 3);

	skl_delete(f->map, key(f, 20), NULL);
	KUNIT_EXPECT_STREQ(test, near(f, skl_find_ge, 20), "30:3");
	KUNIT_EXPECT_STREQ(test, near(f, skl_find_gt, 20), "30:3");
	KUNIT_EXPECT_STREQ(test, near(f, skl_find_le, 20), "10:1");
	KUNIT_EXPECT_STREQ(test, near(f, skl_find_lt, 20), "10:1");
}

static void bounds_past_the_ends(struct kunit *test)
{
	struct skl_fixture *f = skl_test_fill(test, 2);

	KUNIT_EXPECT_STREQ(test, near(f, skl_find_ge, 21), "");
	KUNIT_EXPECT_STREQ(test, near(f, skl_find_le, 9), "");
	KUNIT_EXPECT_STREQ(test, near(f, skl_find_gt, 0), "10:1");
	KUNIT_EXPECT_STREQ(test, near(f, skl_find_lt, U64_MAX), "20:2");
}

static void bounds_do_not_wrap(struct kunit *test)
{
	struct skl_fixture *f = test->priv;

	skl_test_put(test, 0, 1);
	skl_test_put(test, U64_MAX, 2);
	KUNIT_EXPECT_STREQ(test, near(f, skl_find_lt, 0), "");
	KUNIT_EXPECT_STREQ(test, near(f, skl_find_gt, U64_MAX), "");
	KUNIT_EXPECT_STREQ(test, near(f, skl_find_le, 0), "0:1");
	KUNIT_EXPECT_STREQ(test, near(f, skl_find_ge, U64_MAX), "max:2");
	KUNIT_EXPECT_STREQ(test, at_end(f, skl_first), "0:1");
	KUNIT_EXPECT_STREQ(test, at_end(f, skl_last), "max:2");
}

static void pop_drains_in_order(struct kunit *test)
{
	struct skl_fixture *f = skl_test_fill(test, 1);

	skl_test_put(test, U64_MAX, 2);
	skl_test_put(test, 0, 0);
	KUNIT_EXPECT_STREQ(test, at_end(f, skl_pop_first), "0:0");
	KUNIT_EXPECT_STREQ(test, at_end(f, skl_pop_first), "10:1");
	KUNIT_EXPECT_STREQ(test, at_end(f, skl_pop_first), "max:2");
	KUNIT_EXPECT_STREQ(test, at_end(f, skl_pop_first), "");

	skl_test_put(test, 10, 1);
	skl_test_put(test, 0, 0);
	skl_test_put(test, U64_MAX, 2);
	KUNIT_EXPECT_STREQ(test, at_end(f, skl_pop_last), "max:2");
	KUNIT_EXPECT_STREQ(test, at_end(f, skl_pop_last), "10:1");
	KUNIT_EXPECT_STREQ(test, at_end(f, skl_pop_last), "0:0");
	KUNIT_EXPECT_STREQ(test, at_end(f, skl_last), "");
}

static void pops_stop_at_their_bound(struct kunit *test)
{
	struct skl_fixture *f = test->priv;

	skl_test_put(test, 30, 3);
	for (int strict = 0; strict <= 1; strict++) {
		typeof(skl_pop_first_le) *pop = strict ? skl_pop_first_le : skl_pop_near_first;

		skl_test_fill(test, 2);
		KUNIT_EXPECT_STREQ(test, near(f, pop, 9), "");
		KUNIT_EXPECT_STREQ(test, near(f, pop, 20), "10:1");
		KUNIT_EXPECT_STREQ(test, near(f, pop, 20), "20:2");
		KUNIT_EXPECT_STREQ(test, near(f, pop, 20), "");
	}
	EXPECT_CONTENTS(test, f, "30:3");
}

static void delete_range_includes_both_ends(struct kunit *test)
{
	struct skl_fixture *f = skl_test_fill(test, 6);

	KUNIT_EXPECT_EQ(test, delete_range(f, 20, 40), 3);
	KUNIT_EXPECT_EQ(test, delete_range(f, 60, 60), 1);
	EXPECT_NOTES(test, f, "20:2 30:3 40:4 60:6");
	EXPECT_CONTENTS(test, f, "10:1 50:5");
}

static void delete_range_may_be_empty_or_inverted(struct kunit *test)
{
	struct skl_fixture *f = skl_test_fill(test, 2);

	KUNIT_EXPECT_EQ(test, delete_range(f, 11, 19), 0);
	KUNIT_EXPECT_EQ(test, delete_range(f, 20, 10), 0);
	EXPECT_NOTES(test, f, "");
	EXPECT_CONTENTS(test, f, "10:1 20:2");
}

static void delete_range_needs_no_callback(struct kunit *test)
{
	struct skl_fixture *f = skl_test_fill(test, 2);

	skl_test_put(test, 0, 0);
	skl_test_put(test, U64_MAX, 0);
	KUNIT_EXPECT_EQ(test, skl_delete_range(f->map, key(f, 0), key(f, U64_MAX), NULL, NULL), 4);
	EXPECT_CONTENTS(test, f, "");
}

/* KASAN sees if the key has been freed by the time that this reads it. */
static void sleep_then_note(u64 k, void *value, void *fixture)
{
	struct skl_fixture *f = fixture;

	might_sleep();
	if (f->params.cmp) {
		synchronize_rcu_expedited();
		skl_test_await_frees(f);
	}
	skl_test_note(k, val(rcu_preempt_depth()), fixture);
}

static void delete_range_callback_may_sleep(struct kunit *test)
{
	struct skl_fixture *f = skl_test_fill(test, 2);

	skl_delete_range(f->map, key(f, 10), key(f, 20), sleep_then_note, f);
	EXPECT_NOTES(test, f, "10:0 20:0");
}

static struct kunit_case order_cases[] = {
	SKL_CASE(empty_map_has_no_bounds),
	SKL_CASE(bounds_at_a_key),
	SKL_CASE(bounds_at_a_deleted_key),
	SKL_CASE(bounds_past_the_ends),
	SKL_CASE(bounds_do_not_wrap),
	SKL_CASE(pop_drains_in_order),
	SKL_CASE(pops_stop_at_their_bound),
	SKL_CASE(delete_range_includes_both_ends),
	SKL_CASE(delete_range_may_be_empty_or_inverted),
	SKL_CASE(delete_range_needs_no_callback),
	SKL_CASE(delete_range_callback_may_sleep),
	{}
};

SKL_SUITE(order);
