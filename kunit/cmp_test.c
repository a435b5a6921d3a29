// SPDX-License-Identifier: GPL-2.0-only
/* A comparator's keys: strings, compared without regard to case. */
#include <linux/rcupdate.h>
#include <linux/slab.h>
#include <linux/string.h>

#include "fixture.h"

static const char *text(u64 k)
{
	return skl_key_to_ptr(k);
}

static int cmp_words(const void *a, const void *b, void *priv)
{
	struct skl_fixture *f = priv;

	RCU_LOCKDEP_WARN(!rcu_read_lock_held(), "comparator outside a read-side section");
	f->noted++;
	return strcasecmp(a, b);
}

/* The caller's key is gone as soon as the insert returns. */
static void put_word(struct kunit *test, const char *word, unsigned long value)
{
	struct skl_fixture *f = test->priv;
	char *copy = kstrdup(word, GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, copy);
	KUNIT_EXPECT_EQ(test, skl_insert(f->map, copy, val(value), GFP_KERNEL), 0);
	kfree_sensitive(copy);
}

static struct skl_fixture *fill_words(struct kunit *test)
{
	struct skl_fixture *f = test->priv;

	f->params.cmp = cmp_words;
	f->params.key_size = SKL_KEY_STRING;
	f->params.destroy = NULL;
	skl_test_remake(test);
	put_word(test, "Pear", 3);
	put_word(test, "apple", 1);
	put_word(test, "Fig", 2);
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
	KUNIT_ASSERT_TRUE(test, skl_find_gt(f->map, "APPLE", &e));
	KUNIT_EXPECT_STREQ(test, text(e.key), "Fig");
	KUNIT_EXPECT_GT_MSG(test, f->noted, 0, "the comparator did not get its priv");
}

static void equal_keys_are_one_key(struct kunit *test)
{
	struct skl_fixture *f = fill_words(test);

	KUNIT_EXPECT_TRUE(test, skl_search(f->map, "fig", NULL));
	KUNIT_EXPECT_EQ(test, skl_insert(f->map, "FIG", NULL, GFP_KERNEL), -EEXIST);
}

static void removal_hands_back_the_stored_key(struct kunit *test)
{
	struct skl_fixture *f = fill_words(test);
	struct skl_entry e;

	KUNIT_EXPECT_EQ(test, skl_store(f->map, "FIG", NULL, NULL, GFP_KERNEL), 1);
	rcu_read_lock();
	KUNIT_EXPECT_STREQ(test, skl_remove(f->map, "fig", &e) ? text(e.key) : "", "Fig");
	KUNIT_EXPECT_STREQ(test, skl_delete_if(f->map, "pear", val(3), &e) ? "" : text(e.key),
			   "Pear");
	KUNIT_EXPECT_STREQ(test, skl_pop_first_le(f->map, "APPLE", &e) ? text(e.key) : "", "apple");
	rcu_read_unlock();
}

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

static struct kunit_case cmp_cases[] = {
	KUNIT_CASE(comparator_gives_the_order),
	KUNIT_CASE(equal_keys_are_one_key),
	KUNIT_CASE(removal_hands_back_the_stored_key),
	KUNIT_CASE(calls_without_a_key_invent_none),
	{}
};

SKL_SUITE(cmp);
