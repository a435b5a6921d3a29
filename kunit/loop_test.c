// SPDX-License-Identifier: GPL-2.0-only
/* The loops.  skl_test_fill(test, 2) gives 10:1 20:2. */
#include <linux/rcupdate.h>

#include "fixture.h"

enum direction { UP, DOWN };

/* What a loop over a range yields.  @body, if given, runs after each entry is noted. */
static const char *range(struct skl_fixture *f, enum direction dir, u64 first, u64 last,
			 void (*body)(struct skl_fixture *f, struct skl_iter *it))
{
	struct skl_iter it;

	rcu_read_lock();
	skl_iter_init_range(&it, f->map, key(f, first), key(f, last));
	while (dir == UP ? skl_iter_next(&it) : skl_iter_prev(&it)) {
		skl_test_note_iter(f, &it);
		if (body)
			body(f, &it);
	}
	rcu_read_unlock();
	return skl_test_notes(f);
}

static void each_macro_yields_in_order(struct kunit *test)
{
	struct skl_fixture *f = skl_test_fill(test, 2);
	struct skl_iter it;

	skl_test_put(test, U64_MAX, 3);
	skl_test_put(test, 0, 0);
	EXPECT_CONTENTS(test, f, "0:0 10:1 20:2 max:3");
	rcu_read_lock();
	skl_for_each_reverse(f->map, &it)
		skl_test_note_iter(f, &it);
	skl_for_each_range(f->map, &it, key(f, 10), key(f, 20))
		skl_test_note_iter(f, &it);
	skl_for_each_range_reverse(f->map, &it, key(f, 5), key(f, 25))
		skl_test_note_iter(f, &it);
	rcu_read_unlock();
	EXPECT_NOTES(test, f, "max:3 20:2 10:1 0:0 10:1 20:2 20:2 10:1");
}

static void macros_nest_and_break(struct kunit *test)
{
	struct skl_fixture *f = skl_test_fill(test, 3);
	struct skl_iter iters[2], *inner = iters;
	int evaluated = 0;

	rcu_read_lock();
	skl_for_each((evaluated++, f->map), inner++) {
		skl_for_each_reverse(f->map, inner) {
			if (inner->key == iters[0].key)
				break;
			skl_test_note(inner->key, iters[0].value, f);
		}
	}
	rcu_read_unlock();
	EXPECT_NOTES(test, f, "30:1 20:1 30:2");
	KUNIT_EXPECT_EQ(test, evaluated, 1);
}

static void empty_and_inverted_ranges_yield_nothing(struct kunit *test)
{
	struct skl_fixture *f = test->priv;

	KUNIT_EXPECT_STREQ(test, range(f, UP, 0, U64_MAX, NULL), "");
	KUNIT_EXPECT_STREQ(test, range(f, DOWN, 0, U64_MAX, NULL), "");
	skl_test_fill(test, 2);
	for (enum direction dir = UP; dir <= DOWN; dir++) {
		KUNIT_EXPECT_STREQ(test, range(f, dir, 11, 19, NULL), "");
		KUNIT_EXPECT_STREQ(test, range(f, dir, 20, 10, NULL), "");
		KUNIT_EXPECT_STREQ(test, range(f, dir, 20, 20, NULL), "20:2");
	}
}

static void pause(struct skl_fixture *f, struct skl_iter *it)
{
	skl_iter_pause(it);
}

static void range_to_the_extremes_ends(struct kunit *test)
{
	struct skl_fixture *f = test->priv;

	skl_test_put(test, 0, 1);
	skl_test_put(test, U64_MAX, 2);
	KUNIT_EXPECT_STREQ(test, range(f, UP, 0, U64_MAX, NULL), "0:1 max:2");
	KUNIT_EXPECT_STREQ(test, range(f, UP, 0, U64_MAX, pause), "0:1 max:2");
	KUNIT_EXPECT_STREQ(test, range(f, DOWN, 0, U64_MAX, pause), "max:2 0:1");
}

static void delete_current(struct skl_fixture *f, struct skl_iter *it)
{
	skl_delete(f->map, key_at(f, it), NULL);
}

static void body_may_delete_the_current_entry(struct kunit *test)
{
	struct skl_fixture *f = skl_test_fill(test, 5);

	KUNIT_EXPECT_STREQ(test, range(f, UP, 20, 40, delete_current), "20:2 30:3 40:4");
	KUNIT_EXPECT_STREQ(test, range(f, DOWN, 0, 99, delete_current), "50:5 10:1");
	EXPECT_CONTENTS(test, f, "");
}

static void delete_current_and_next(struct skl_fixture *f, struct skl_iter *it)
{
	skl_delete_range(f->map, key_at(f, it), key(f, number_at(f, it) + 10), NULL, NULL);
}

static void entry_deleted_ahead_is_not_yielded(struct kunit *test)
{
	struct skl_fixture *f = skl_test_fill(test, 5);

	KUNIT_EXPECT_STREQ(test, range(f, UP, 0, 99, delete_current_and_next), "10:1 30:3 50:5");
}

static void reinsert_current(struct skl_fixture *f, struct skl_iter *it)
{
	if (it->value && skl_delete(f->map, key_at(f, it), NULL))
		WARN_ON(skl_insert(f->map, key_at(f, it), NULL, GFP_ATOMIC));
}

static void reinserted_key_is_not_yielded_twice(struct kunit *test)
{
	struct skl_fixture *f = skl_test_fill(test, 4);

	KUNIT_EXPECT_STREQ(test, range(f, UP, 10, 20, reinsert_current), "10:1 20:2");
	KUNIT_EXPECT_STREQ(test, range(f, DOWN, 30, 40, reinsert_current), "40:4 30:3");
	EXPECT_CONTENTS(test, f, "10:0 20:0 30:0 40:0");
}

/* A loop that kept its node through this would read freed memory, and miss 21. */
static void move_20_while_asleep(struct skl_fixture *f, struct skl_iter *it) __must_hold(RCU)
{
	if (number_at(f, it) != 20)
		return;
	skl_iter_pause(it);
	rcu_read_unlock();
	skl_delete(f->map, key(f, 20), NULL);
	WARN_ON(skl_insert(f->map, key(f, 19), val(8), GFP_KERNEL));
	WARN_ON(skl_insert(f->map, key(f, 21), val(9), GFP_KERNEL));
	skl_test_await_frees(f);
	rcu_read_lock();
}

static void paused_loop_resumes_by_key(struct kunit *test)
{
	struct skl_fixture *f = skl_test_fill(test, 3);

	KUNIT_EXPECT_STREQ(test, range(f, UP, 0, 99, move_20_while_asleep), "10:1 20:2 21:9 30:3");
	skl_delete_range(f->map, key(f, 19), key(f, 21), NULL, NULL);
	skl_test_put(test, 20, 2);
	KUNIT_EXPECT_STREQ(test, range(f, DOWN, 0, 99, move_20_while_asleep),
			   "30:3 20:2 19:8 10:1");
}

/* Notes the entry again if it removes it.  A second try must fail. */
static void iter_delete(struct skl_fixture *f, struct skl_iter *it)
{
	struct skl_entry e;

	for (int i = 0; i < 2; i++)
		if (skl_iter_delete(it, &e))
			skl_test_note_entry(f, &e);
}

static void pause_and_iter_delete(struct skl_fixture *f, struct skl_iter *it) __must_hold(RCU)
{
	skl_iter_pause(it);
	rcu_read_unlock();
	rcu_read_lock();
	iter_delete(f, it);
}

static void iter_delete_removes_the_current_entry(struct kunit *test)
{
	struct skl_fixture *f = test->priv;

	for (int i = 0; i < 4; i++) {
		skl_test_fill(test, 2);
		KUNIT_EXPECT_STREQ(test, range(f, i % 2, 0, 99,
					       i / 2 ? pause_and_iter_delete : iter_delete),
				   i % 2 == UP ? "10:1 10:1 20:2 20:2" : "20:2 20:2 10:1 10:1");
		EXPECT_CONTENTS(test, f, "");
	}
}

/* The newer entry has the same value, unless it may also get the freed node's memory. */
static void iter_delete_spares_a_newer_entry(struct kunit *test)
{
	enum { UNPAUSED, PAUSED, FREED };
	struct skl_fixture *f = skl_test_fill(test, 1);
	struct skl_iter it;

	/* After a free the slab often gives the same address again. */
	for (int round = UNPAUSED; round < FREED + 3; round++) {
		int how = min_t(int, round, FREED);

		skl_iter_init(&it, f->map);
		rcu_read_lock();
		KUNIT_EXPECT_FALSE(test, skl_iter_delete(&it, NULL));
		KUNIT_EXPECT_TRUE(test, skl_iter_next(&it));
		if (how != UNPAUSED)
			skl_iter_pause(&it);
		skl_delete(f->map, key(f, 10), NULL);
		if (how == FREED) {
			rcu_read_unlock();
			skl_test_await_frees(f);
			rcu_read_lock();
		}
		KUNIT_EXPECT_EQ(test, 0, skl_insert(f->map, key(f, 10), val(1), GFP_ATOMIC));
		KUNIT_EXPECT_FALSE(test, skl_iter_delete(&it, NULL));
		rcu_read_unlock();
	}
	EXPECT_CONTENTS(test, f, "10:1");
}

VARIANTS(each_kind, WIDE, ORDERED + LAZY + CELL, CMP, RANGES + WIDE, PAIRS + WIDE)

static struct kunit_case loop_cases[] = {
	SKL_CASE(each_macro_yields_in_order),
	KUNIT_CASE(macros_nest_and_break),
	SKL_CASE(empty_and_inverted_ranges_yield_nothing),
	SKL_CASE(range_to_the_extremes_ends),
	SKL_CASE(body_may_delete_the_current_entry),
	SKL_CASE(entry_deleted_ahead_is_not_yielded),
	SKL_CASE(reinserted_key_is_not_yielded_twice),
	SKL_CASE(paused_loop_resumes_by_key),
	SKL_CASE(iter_delete_removes_the_current_entry),
	KUNIT_CASE_PARAM(iter_delete_spares_a_newer_entry, each_kind_gen_params),
	{}
};

SKL_SUITE(loop);
