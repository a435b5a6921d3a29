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

static struct skl_fixture *map_of_words(struct kunit *test)
{
	struct skl_fixture *f = test->priv;

	f->params.cmp = cmp_words;
	f->params.key_size = SKL_KEY_STRING;
	f->params.destroy = NULL;
	skl_test_remake(test);
	return f;
}

static struct skl_fixture *fill_words(struct kunit *test)
{
	struct skl_fixture *f = map_of_words(test);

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

/* A string of @len characters, of which only the @last tells it from others. */
static char *long_word(struct kunit *test, size_t len, char last)
{
	char *word = kunit_kzalloc(test, len + 1, GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, word);
	memset(word, 'x', len - 1);
	word[len - 1] = last;
	return word;
}

static int cmp_bytes(const void *a, const void *b, void *fixture)
{
	return memcmp(a, b, ((struct skl_fixture *)fixture)->params.key_size);
}

static void keys_of_any_size_are_copied_whole(struct kunit *test)
{
	static const unsigned int sizes[] = { 1, 7, 8, 9, SKL_KEY_SIZE_MAX };
	struct skl_fixture *f = test->priv;
	struct skl_entry e;

	f->params.cmp = cmp_bytes;
	f->params.destroy = NULL;
	for (const unsigned int *size = sizes; size < sizes + ARRAY_SIZE(sizes); size++) {
		f->params.key_size = *size;
		skl_test_remake(test);
		put_word(test, long_word(test, *size, 'b'), 2);
		put_word(test, long_word(test, *size, 'a'), 1);
		KUNIT_ASSERT_TRUE(test, skl_last(f->map, &e));
		KUNIT_EXPECT_EQ(test, memcmp(text(e.key), long_word(test, *size, 'b'), *size), 0);
		KUNIT_EXPECT_TRUE(test, IS_ALIGNED(e.key, sizeof(u64)));
	}
}

static void strings_are_limited(struct kunit *test)
{
	struct skl_fixture *f = map_of_words(test);
	char *word = long_word(test, PATH_MAX, 'x');

	put_word(test, "", 0);
	put_word(test, word + 1, 1);
	KUNIT_EXPECT_EQ(test, skl_insert(f->map, word, NULL, GFP_KERNEL), -ENAMETOOLONG);
	KUNIT_EXPECT_EQ(test, skl_store(f->map, word, NULL, NULL, GFP_KERNEL), -ENAMETOOLONG);
	KUNIT_EXPECT_EQ(test, skl_get_or_insert(f->map, word, NULL, NULL, GFP_KERNEL),
			-ENAMETOOLONG);
	KUNIT_EXPECT_FALSE(test, skl_search(f->map, word, NULL));
	KUNIT_EXPECT_TRUE(test, skl_search(f->map, word + 1, NULL) && skl_search(f->map, "", NULL));
	KUNIT_EXPECT_NULL(test, skl_node_alloc(f->map, GFP_KERNEL));
	KUNIT_EXPECT_EQ(test, skl_insert(f->map, "a", NULL, SKL_GFP_NOLOCK), -ENOMEM);
	KUNIT_EXPECT_EQ(test, skl_count(f->map), 2);
}

/* A pause copies a key of up to SKL_KEY_SIZE_MAX bytes, and holds the node of a longer one. */
static const size_t lengths[] = { 1, 255, 256, PATH_MAX - 1 };

/* Adds the words that end in '1', '2' and '3', with those as their values. */
static void put_three(struct kunit *test, size_t len)
{
	for (char last = '1'; last <= '3'; last++)
		put_word(test, long_word(test, len, last), last - '0');
}

enum removal { BEFORE_THE_PAUSE, IN_THE_PAUSE, BY_THE_LOOP, REPLACED };

/* Removes the loop's entry, and lets all be freed that can be.  Returns the entry's value. */
static unsigned long remove_and_sleep(struct kunit *test, struct skl_iter *it, char *word,
				      enum removal how) __must_hold(RCU)
{
	struct skl_fixture *f = test->priv;

	strscpy(word, text(it->key), PATH_MAX);
	if (how == BEFORE_THE_PAUSE)
		KUNIT_EXPECT_TRUE(test, skl_iter_delete(it, NULL));
	skl_iter_pause(it);
	rcu_read_unlock();
	if (how == IN_THE_PAUSE || how == REPLACED)
		KUNIT_EXPECT_TRUE(test, skl_delete(f->map, word, NULL));
	skl_test_await_frees(f);
	if (how == REPLACED)
		put_word(test, word, 0);
	rcu_read_lock();
	KUNIT_EXPECT_EQ(test, skl_iter_delete(it, NULL), how == BY_THE_LOOP);
	return (unsigned long)it->value;
}

static void paused_loop_outlives_its_entry(struct kunit *test)
{
	char *word = long_word(test, PATH_MAX - 1, 'x');
	struct skl_fixture *f = map_of_words(test);
	struct skl_iter it;

	for (const size_t *len = lengths; len < lengths + ARRAY_SIZE(lengths); len++) {
		for (enum removal how = 0; how <= REPLACED; how++) {
			unsigned long order = 0;

			put_three(test, *len);
			rcu_read_lock();
			skl_for_each(f->map, &it)
				order = order * 10 + remove_and_sleep(test, &it, word, how);
			rcu_read_unlock();
			KUNIT_EXPECT_EQ(test, skl_delete_range(f->map, "", "z", NULL, NULL),
					how == REPLACED ? 3 : 0);
			put_three(test, *len);
			rcu_read_lock();
			skl_for_each_reverse(f->map, &it)
				order = order * 10 + remove_and_sleep(test, &it, word, how);
			rcu_read_unlock();
			skl_delete_range(f->map, "", "z", NULL, NULL);
			KUNIT_EXPECT_EQ_MSG(test, order, 123321, "length %zu, way %d", *len, how);
		}
	}
}

enum way_out { BREAK, GOTO, RETURN };

static void abandon(struct skl_map *map, enum way_out way)
{
	struct skl_iter it;

	skl_for_each(map, &it) {
		skl_iter_pause(&it);
		if (way == BREAK)
			break;
		if (way == GOTO)
			goto back;
		return;
	}
back:
	skl_for_each_reverse(map, &it) {
		skl_iter_pause(&it);
		if (way == BREAK)
			break;
		return;
	}
}

/* skl_check() finds a reference that is left on a node. */
static void abandoned_loop_holds_nothing(struct kunit *test)
{
	for (const size_t *len = lengths; len < lengths + ARRAY_SIZE(lengths); len++) {
		struct skl_fixture *f = map_of_words(test);

		put_three(test, *len);
		for (enum way_out way = BREAK; way <= RETURN; way++) {
			rcu_read_lock();
			abandon(f->map, way);
			rcu_read_unlock();
			skl_test_expect_sound(test);
		}
	}
}

static struct kunit_case cmp_cases[] = {
	KUNIT_CASE(comparator_gives_the_order),
	KUNIT_CASE(equal_keys_are_one_key),
	KUNIT_CASE(removal_hands_back_the_stored_key),
	KUNIT_CASE(calls_without_a_key_invent_none),
	KUNIT_CASE(keys_of_any_size_are_copied_whole),
	KUNIT_CASE(strings_are_limited),
	KUNIT_CASE(paused_loop_outlives_its_entry),
	KUNIT_CASE(abandoned_loop_holds_nothing),
	{}
};

SKL_SUITE(cmp);
