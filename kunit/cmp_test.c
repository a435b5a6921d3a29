// SPDX-License-Identifier: GPL-2.0-only
/* Keys that carry pointers: strings, compared without regard to case. */
#include <linux/rcupdate.h>
#include <linux/string.h>

#include "fixture.h"

static u64 word(const char *s)
{
	return skl_ptr_to_key(s);
}

static const char *text(u64 k)
{
	return skl_key_to_ptr(k);
}

static int cmp_words(u64 a, u64 b, void *priv)
{
	struct skl_fixture *f = priv;

	RCU_LOCKDEP_WARN(!rcu_read_lock_held(), "comparator outside a read-side section");
	f->noted++;
	return strcasecmp(text(a), text(b));
}

static struct skl_fixture *fill_words(struct kunit *test)
{
	struct skl_fixture *f = test->priv;

	f->params.cmp = cmp_words;
	f->params.destroy = NULL;
	skl_test_remake(test);
	skl_test_put(test, word("Pear"), 3);
	skl_test_put(test, word("apple"), 1);
	skl_test_put(test, word("Fig"), 2);
	return f;
}

static void comparator_gives_the_order(struct kunit *test)
{
	struct skl_fixture *f = fill_words(test);
	struct skl_entry e;

	KUNIT_ASSERT_TRUE(test, skl_first(f->map, &e));
	KUNIT_EXPECT_STREQ(test, text(e.key), "apple");
	KUNIT_ASSERT_TRUE(test, skl_last(f->map, &e));
	KUNIT_EXPECT_STREQ(test, text(e.key), "Pear");
	KUNIT_ASSERT_TRUE(test, skl_find_gt(f->map, word("APPLE"), &e));
	KUNIT_EXPECT_STREQ(test, text(e.key), "Fig");
	KUNIT_EXPECT_GT_MSG(test, f->noted, 0, "the comparator did not get its priv");
}

static void equal_keys_are_one_key(struct kunit *test)
{
	struct skl_fixture *f = fill_words(test);

	KUNIT_EXPECT_TRUE(test, skl_search(f->map, word("fig"), NULL));
	KUNIT_EXPECT_EQ(test, skl_insert(f->map, word("FIG"), NULL, GFP_KERNEL), -EEXIST);
}

static void removal_hands_back_the_stored_key(struct kunit *test)
{
	struct skl_fixture *f = fill_words(test);
	struct skl_entry e;

	KUNIT_EXPECT_EQ(test, skl_store(f->map, word("FIG"), NULL, NULL, GFP_KERNEL), 1);
	KUNIT_ASSERT_TRUE(test, skl_remove(f->map, word("fig"), &e));
	KUNIT_EXPECT_STREQ(test, text(e.key), "Fig");
	KUNIT_ASSERT_EQ(test, skl_delete_if(f->map, word("pear"), val(3), &e), 0);
	KUNIT_EXPECT_STREQ(test, text(e.key), "Pear");
	KUNIT_ASSERT_TRUE(test, skl_pop_first_le(f->map, word("APPLE"), &e));
	KUNIT_EXPECT_STREQ(test, text(e.key), "apple");
}

/* The other suites cannot tell: to their comparator, 0 and U64_MAX are good keys. */
static void calls_without_a_key_invent_none(struct kunit *test)
{
	struct skl_fixture *f = fill_words(test);
	unsigned long order = 0;
	struct skl_iter it;

	rcu_read_lock();
	skl_for_each(f->map, &it)
		order = order * 10 + (unsigned long)it.value;
	skl_for_each_reverse(f->map, &it)
		order = order * 10 + (unsigned long)it.value;
	rcu_read_unlock();
	KUNIT_EXPECT_EQ(test, order, 123321);
	KUNIT_EXPECT_TRUE(test, skl_pop_first(f->map, NULL));
}

static void free_word(u64 k, void *value, void *priv)
{
	synchronize_rcu_expedited();
	kfree(text(k));
}

/* Under KASAN: the range delete does not go on from a key that it has given away. */
static void range_callback_may_free_the_key(struct kunit *test)
{
	struct skl_fixture *f = fill_words(test);

	for (char c = 'g'; c < 'k'; c++) {
		char *s = kasprintf(GFP_KERNEL, "%c", c);

		KUNIT_ASSERT_NOT_NULL(test, s);
		skl_test_put(test, word(s), 0);
	}
	KUNIT_EXPECT_EQ(test, skl_delete_range(f->map, word("G"), word("K"), free_word, NULL), 4);
	KUNIT_EXPECT_EQ(test, skl_count(f->map), 3);
}

static void paused_loop_resumes_from_a_copy(struct kunit *test)
{
	struct skl_fixture *f = fill_words(test);
	struct skl_iter it;
	char copy[8] = "";

	rcu_read_lock();
	skl_for_each_range(f->map, &it, word("a"), word("g")) {
		strscpy(copy, text(it.key), sizeof(copy));
		it.key = word(copy);
		skl_iter_pause(&it);
	}
	rcu_read_unlock();
	KUNIT_EXPECT_STREQ(test, &copy[0], "Fig");
}

static struct kunit_case cmp_cases[] = {
	KUNIT_CASE(comparator_gives_the_order),
	KUNIT_CASE(equal_keys_are_one_key),
	KUNIT_CASE(removal_hands_back_the_stored_key),
	KUNIT_CASE(calls_without_a_key_invent_none),
	KUNIT_CASE(range_callback_may_free_the_key),
	KUNIT_CASE(paused_loop_resumes_from_a_copy),
	{}
};

SKL_SUITE(cmp);
