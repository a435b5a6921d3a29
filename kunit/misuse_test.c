// SPDX-License-Identifier: GPL-2.0-only
/* Keys of the wrong kind.  The first one warns, so this is a module of its own. */
#include <kunit/test.h>
#include <linux/module.h>
#include <linux/rcupdate.h>
#include <linux/skl.h>

static int cmp_words(const void *a, const void *b, void *priv)
{
	return strcmp(a, b);
}

static void expect_refusals(struct kunit *test, struct skl_map *map, struct skl_key bad)
{
	struct skl_node *node = skl_node_alloc(map, GFP_KERNEL);
	void *values[1] = { test }, *out = test;
	struct skl_entry e = { .value = test };

	KUNIT_ASSERT_NOT_NULL(test, node);
	KUNIT_EXPECT_EQ(test, skl_insert(map, bad, NULL, GFP_KERNEL), -EINVAL);
	KUNIT_EXPECT_EQ(test, skl_get_or_insert(map, bad, NULL, &out, GFP_KERNEL), -EINVAL);
	KUNIT_EXPECT_EQ(test, skl_store(map, bad, NULL, &out, GFP_KERNEL), -EINVAL);
	KUNIT_ASSERT_EQ(test, skl_insert_node(map, bad, NULL, node), -EINVAL);
	skl_node_free(node);
	KUNIT_EXPECT_EQ(test, skl_update(map, bad, NULL, &out), -EINVAL);
	KUNIT_EXPECT_EQ(test, skl_cmpxchg(map, bad, map, NULL, &out), -EINVAL);
	KUNIT_EXPECT_EQ(test, skl_delete_if(map, bad, map, &e), -EINVAL);
	KUNIT_EXPECT_FALSE(test, skl_search(map, bad, &out) || skl_delete(map, bad, &out));
	KUNIT_EXPECT_FALSE(test, skl_remove(map, bad, &e));
	KUNIT_EXPECT_FALSE(test, skl_find_ge(map, bad, &e) || skl_find_gt(map, bad, &e));
	KUNIT_EXPECT_FALSE(test, skl_find_le(map, bad, &e) || skl_find_lt(map, bad, &e));
	KUNIT_EXPECT_FALSE(test, skl_pop_first_le(map, bad, &e));
	KUNIT_EXPECT_FALSE(test, skl_pop_near_first(map, bad, &e));
	KUNIT_EXPECT_TRUE(test, out == test && e.value == test);
	KUNIT_EXPECT_EQ(test, (skl_search_many)(map, bad, values, 1), 0);
	KUNIT_EXPECT_PTR_EQ(test, values[0], SKL_RESERVED_VALUE);
}

static void expect_empty_range(struct kunit *test, struct skl_map *map, struct skl_key first,
			       struct skl_key last)
{
	unsigned int yielded = 0;
	struct skl_iter it;

	KUNIT_EXPECT_FALSE(test, skl_find_overlap(map, first, last, NULL));
	KUNIT_EXPECT_EQ(test, skl_delete_range(map, first, last, NULL, NULL), 0);
	rcu_read_lock();
	skl_for_each_range(map, &it, first, last)
		yielded++;
	skl_for_each_range_reverse(map, &it, first, last)
		yielded++;
	KUNIT_EXPECT_FALSE(test, skl_iter_delete(&it, NULL));
	rcu_read_unlock();
	KUNIT_EXPECT_EQ(test, yielded, 0);
}

static void wrong_kind_changes_nothing(struct kunit *test)
{
	static const struct skl_params maps[] = {
		{ }, { .index = SKL_INDEX_TOWERS }, { .keys = SKL_KEYS_RANGES },
		{ .keys = SKL_KEYS_PAIRS }, { .cmp = cmp_words, .key_size = 2 },
	};
	static const char word[sizeof(struct skl_pair)] __aligned(8) = "a";

	for (const struct skl_params *p = maps; p < maps + ARRAY_SIZE(maps); p++) {
		struct skl_key good = { (uintptr_t)word, SKL_KIND_INTEGER }, bad;
		struct skl_map *map = skl_create(p);
		void *value = NULL;

		KUNIT_ASSERT_NOT_ERR_OR_NULL(test, map);
		if (p->cmp || p->keys == SKL_KEYS_PAIRS)
			good.kind = p->cmp ? SKL_KIND_POINTER : SKL_KIND_PAIR;
		KUNIT_EXPECT_EQ(test, skl_insert(map, good, map, GFP_KERNEL), 0);
		/* A word that would find the entry, and one that would fault if it were read. */
		for (int i = 0; i < 2 * (SKL_KIND_PAIR + 1); i++) {
			bad = (struct skl_key){ i % 2 ? 8 : good.word, i / 2 };
			if (bad.kind == good.kind)
				continue;
			expect_refusals(test, map, bad);
			expect_empty_range(test, map, bad, good);
			expect_empty_range(test, map, good, bad);
		}
		KUNIT_EXPECT_TRUE(test, skl_search(map, good, &value) && value == map);
		KUNIT_EXPECT_EQ(test, skl_count(map), 1);
		KUNIT_EXPECT_EQ(test, skl_check(map, true, NULL, 0), 0);
		skl_destroy(map);
	}
}

static struct kunit_case misuse_cases[] = {
	KUNIT_CASE(wrong_kind_changes_nothing),
	{}
};

static struct kunit_suite misuse_suite = {
	.name = "skl-misuse",
	.test_cases = misuse_cases,
};

kunit_test_suite(misuse_suite);

MODULE_DESCRIPTION("KUnit tests of the misuse that makes skl warn");
MODULE_LICENSE("GPL");
