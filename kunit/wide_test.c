// SPDX-License-Identifier: GPL-2.0-only
/* index=wide: the tree grows and shrinks, and a wrong one never gives a wrong answer. */
#include <linux/delay.h>

#include "../wide/ahead.h"
#include "fixture.h"

/* A prime, and more than three levels of blocks can hold. */
#define KEYS	2801

static unsigned long blocks_now(struct skl_fixture *f)
{
	unsigned long bytes = skl_test_stats(f).index_bytes;

	return (bytes - READ_ONCE(f->map->wide->directory_bytes)) / SKL_BLOCK_SIZE;
}

/* skl_check() waits for the index's worker, and finds a hint for every node. */
static unsigned long settled_blocks(struct kunit *test)
{
	struct skl_fixture *f = test->priv;

	skl_test_expect_sound(test);
	return blocks_now(f);
}

/* The map must hold just the multiples of @step below @end, and be asked for each key. */
static void expect_multiples(struct kunit *test, unsigned int step, unsigned int end)
{
	struct skl_fixture *f = test->priv;
	unsigned int next = roundup(end, step);
	struct skl_entry e;
	struct skl_iter it;

	KUNIT_EXPECT_EQ(test, skl_count(f->map), DIV_ROUND_UP(end, step));
	for (unsigned int n = 0; n < end; n++) {
		KUNIT_ASSERT_EQ(test, skl_search(f->map, n, NULL), n % step == 0);
		KUNIT_ASSERT_TRUE(test, skl_find_le(f->map, n, &e));
		KUNIT_ASSERT_EQ(test, e.key, rounddown(n, step));
	}
	rcu_read_lock();
	skl_for_each_reverse(f->map, &it) {
		if (it.key != next - step)
			break;
		next -= step;
	}
	rcu_read_unlock();
	KUNIT_EXPECT_EQ(test, next, 0);
}

/* Visits the keys in steps of @stride, modulo KEYS. */
static void grow_and_shrink(struct kunit *test, unsigned int stride)
{
	struct skl_fixture *f = test->priv;
	unsigned long full;

	for (unsigned int i = 0; i < KEYS; i++)
		skl_test_put(test, i * stride % KEYS, i);
	full = settled_blocks(test);
	KUNIT_EXPECT_GE(test, f->map->wide->root->level, 3);
	KUNIT_EXPECT_LT(test, full, KEYS / 5);

	for (unsigned int i = 0; i < KEYS; i++)
		if (i * stride % KEYS % 20)
			KUNIT_ASSERT_TRUE(test, skl_delete(f->map, i * stride % KEYS, NULL));
	expect_multiples(test, 20, KEYS);
	KUNIT_EXPECT_LT(test, settled_blocks(test), full / 3);

	skl_delete_range(f->map, 0, U64_MAX, NULL, NULL);
	KUNIT_EXPECT_EQ(test, settled_blocks(test), 1);
	KUNIT_EXPECT_EQ(test, skl_test_stats(f).index_bytes, SKL_BLOCK_SIZE);
}

static void ascending_keys(struct kunit *test)
{
	grow_and_shrink(test, 1);
}

static void descending_keys(struct kunit *test)
{
	grow_and_shrink(test, KEYS - 1);
}

static void scattered_keys(struct kunit *test)
{
	grow_and_shrink(test, 1731);
}

/* U64_MAX also fills the free slots of a block. */
static void highest_keys(struct kunit *test)
{
	struct skl_fixture *f = test->priv;
	struct skl_entry e;

	for (unsigned int size = SKL_SLOTS - 1; size <= SKL_HINTS_BEGIN + 2 * SKL_SLOTS; size++) {
		for (unsigned int i = size; i--;)
			skl_test_put(test, U64_MAX - i, i);
		skl_test_expect_sound(test);
		for (unsigned int i = 0; i < size; i++) {
			KUNIT_ASSERT_TRUE(test, skl_last(f->map, &e));
			KUNIT_ASSERT_EQ(test, e.key, U64_MAX - i);
			KUNIT_ASSERT_TRUE(test, skl_delete(f->map, e.key, NULL));
		}
	}
}

/* For how many of @count keys, @step apart, does the flushed directory have the leaf? */
static unsigned int keys_served(struct kunit *test, u64 first, u64 step, unsigned int count)
{
	struct skl_fixture *f = test->priv;
	struct skl_directory *dir;
	struct skl_block *block;
	unsigned int served = 0;

	skl_test_expect_sound(test);
	rcu_read_lock();
	dir = skl_wide_directory(f->map->wide);
	for (u64 k = first; dir && count--; k += step) {
		block = skl_directory_guess(dir, k);
		served += block && !block->level &&
			  skl_block_covers(block, (struct skl_pair){ k }, 0);
	}
	rcu_read_unlock();
	return served;
}

/* Dense keys give way to sparse ones at the other end of the range. */
static void directory_follows_the_keys(struct kunit *test)
{
	const u64 step = BIT_ULL(40), first = U64_MAX - (KEYS - 1) * step;
	struct skl_fixture *f = test->priv;

	f->params.index = SKL_INDEX_WIDE;
	skl_test_remake(test);
	for (unsigned int n = 0; n < KEYS; n++)
		skl_test_put(test, n, n);
	KUNIT_EXPECT_GT(test, keys_served(test, 0, 1, KEYS), KEYS / 3);
	skl_delete_range(f->map, 0, U64_MAX, skl_entry_resched, NULL);
	for (unsigned int n = 0; n < KEYS; n++)
		skl_test_put(test, first + n * step, n);
	KUNIT_EXPECT_GT(test, keys_served(test, first, step, KEYS), KEYS / 3);
	KUNIT_EXPECT_GT(test, skl_test_stats(f).index_bytes, settled_blocks(test) * SKL_BLOCK_SIZE);
}

/* skl_insert_node() may not allocate, so it splits with the blocks that its nodes bring. */
static void inserted_nodes_grow_the_index(struct kunit *test)
{
	struct skl_fixture *f = test->priv;
	struct skl_job *worker = &f->map->wide->job;

	WRITE_ONCE(worker->stopped, true);
	for (unsigned int n = 0; n < 300; n++)
		KUNIT_EXPECT_EQ(test, 0, skl_insert_node(f->map, n, NULL,
							 skl_node_alloc(f->map, GFP_KERNEL)));
	KUNIT_EXPECT_GT(test, blocks_now(f), 250 / SKL_SLOTS);
	/* A kick meanwhile was dropped, and would keep out the next. */
	WRITE_ONCE(worker->stopped, false);
	schedule_delayed_work(&worker->work, 0);
}

/* A node that has been refused once has given up its block, so the worker must split. */
static void worker_indexes_inserted_nodes(struct kunit *test)
{
	struct skl_fixture *f = test->priv;
	struct skl_node **nodes = kunit_kcalloc(test, 300, sizeof(*nodes), GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, nodes);
	skl_test_put(test, 0, 0);
	for (unsigned int n = 1; n < 300; n++) {
		nodes[n] = skl_node_alloc(f->map, GFP_KERNEL);
		KUNIT_EXPECT_EQ(test, -EEXIST, skl_insert_node(f->map, 0, NULL, nodes[n]));
	}
	for (unsigned int n = 1; n < 300; n++)
		KUNIT_EXPECT_EQ(test, 0, skl_insert_node(f->map, n, NULL, nodes[n]));
	expect_multiples(test, 1, 300);
	KUNIT_EXPECT_GT(test, settled_blocks(test), 300 / SKL_SLOTS);
}

/* A loop holds on to the block that it reads ahead from.  KASAN sees if it does so too long. */
static void loop_outlives_the_index(struct kunit *test)
{
	struct skl_fixture *f = test->priv;
	u64 end = 0, expected = 0;
	struct skl_iter it;

	f->params.index = SKL_INDEX_WIDE;
	skl_test_remake(test);
	while (READ_ONCE(f->map->wide->root)->level < SKL_READ_AHEAD_LEVEL || end < 4000)
		skl_test_put(test, end++, 0);

	rcu_read_lock();
	skl_for_each(f->map, &it) {
		if (it.key != expected++)
			break;
		if (it.key == end / 4) {
			expected += skl_delete_range(f->map, expected, it.key + 500, NULL, NULL);
		} else if (it.key == end / 2) {
			KUNIT_EXPECT_NOT_NULL(test, it.place);
			skl_iter_pause(&it);
			rcu_read_unlock();
			expected = end - 5;
			skl_delete_range(f->map, 0, expected - 1, NULL, NULL);
			KUNIT_EXPECT_LT(test, settled_blocks(test), 10);
			while (skl_test_stats(f).awaiting_gp)
				msleep(20);
			rcu_read_lock();
		}
	}
	rcu_read_unlock();
	KUNIT_EXPECT_EQ(test, it.key, end - 1);
	KUNIT_EXPECT_EQ(test, expected, end);
}

/* Takes a map from the keys below @first to the even keys below 200. */
static void grow_and_thin(struct kunit *test, unsigned int first)
{
	struct skl_fixture *f = test->priv;

	for (unsigned int n = first; n < 200; n++)
		skl_test_put(test, n, n);
	for (unsigned int n = 1; n < 200; n += 2)
		skl_delete(f->map, n, NULL);
	expect_multiples(test, 2, 200);
}

/* Inserts the keys below @end.  Hints begin by force, as soon as they would not end again. */
static void fill_with_hints(struct kunit *test, unsigned int end)
{
	struct skl_fixture *f = test->priv;

	for (unsigned int n = 0; n < end; n++) {
		if (n == SKL_HINTS_END) {
			WRITE_ONCE(f->map->wide->root->misses, 1);
			WRITE_ONCE(f->map->wide->hinted, true);
		}
		skl_test_put(test, n, n);
	}
	skl_test_expect_sound(test);
	KUNIT_ASSERT_EQ(test, skl_is_small(f->map), end <= SKL_HINTS_END);
}

/* As if a writer had stalled with the root's lock, after @first keys.  No call waits for it. */
static void change_while_holding(struct kunit *test, unsigned int first)
{
	struct skl_fixture *f = test->priv;
	struct skl_block *root;

	fill_with_hints(test, first);
	root = f->map->wide->root;
	KUNIT_ASSERT_TRUE(test, skl_trylock(&root->lock));
	grow_and_thin(test, first);
	skl_unlock(&root->lock);
	KUNIT_EXPECT_GT(test, settled_blocks(test), 100 / SKL_SLOTS);
}

static void locked_leaf_stops_nobody(struct kunit *test)
{
	change_while_holding(test, SKL_SLOTS - 2);
}

static void locked_small_root_stops_nobody(struct kunit *test)
{
	change_while_holding(test, 1);
}

static void locked_parent_stops_nobody(struct kunit *test)
{
	change_while_holding(test, SKL_SLOTS + 4);
}

/* As if a writer had stalled with the root's key or a leaf's torn.  True if the root goes stale. */
static bool change_while_torn(struct kunit *test, bool in_root)
{
	struct skl_fixture *f = test->priv;
	struct skl_block *root, *block;
	u64 *key, whole;
	bool stale;

	fill_with_hints(test, SKL_SLOTS + 1);
	root = f->map->wide->root;
	block = in_root ? root : root->slots[1];
	key = &block->keys[in_root ? 1 : SKL_SLOTS];
	whole = *key;
	KUNIT_ASSERT_TRUE(test, skl_trylock(&root->lock));
	KUNIT_ASSERT_TRUE(test, in_root || skl_trylock(&block->lock));
	WRITE_ONCE(*key, in_root ? whole | BIT_ULL(32) : SKL_SLOTS);
	grow_and_thin(test, SKL_SLOTS + 1);
	stale = READ_ONCE(root->misses);
	WRITE_ONCE(*key, whole);
	if (!in_root)
		skl_unlock(&block->lock);
	skl_unlock(&root->lock);
	KUNIT_EXPECT_GT(test, settled_blocks(test), 100 / SKL_SLOTS);
	return stale;
}

static void misrouted_calls_find_their_leaf(struct kunit *test)
{
	KUNIT_EXPECT_FALSE(test, change_while_torn(test, true));
}

static void worker_makes_up_for_calls_without_a_leaf(struct kunit *test)
{
	KUNIT_EXPECT_TRUE(test, change_while_torn(test, false));
}

/* A delete misses the lock, so the leaf keeps its node.  KASAN sees if its link is followed. */
static void dead_hint_leads_nowhere(struct kunit *test)
{
	struct skl_fixture *f = test->priv;
	atomic_t *lock = &f->map->wide->root->lock;
	const u64 keys[] = { 10, 15, 20 };
	void *values[ARRAY_SIZE(keys)];
	struct skl_entry e;
	struct skl_iter it;

	skl_test_fill(test, SKL_HINTS_BEGIN);
	skl_test_expect_sound(test);
	KUNIT_ASSERT_FALSE(test, skl_is_small(f->map));
	KUNIT_ASSERT_TRUE(test, skl_trylock(lock));
	skl_test_put(test, 15, 0);
	skl_delete(f->map, 10, NULL);
	skl_delete(f->map, 15, NULL);
	while (skl_test_stats(f).awaiting_gp)
		msleep(20);
	KUNIT_EXPECT_EQ(test, skl_search_many(f->map, keys, values, ARRAY_SIZE(keys)), 1);
	KUNIT_EXPECT_FALSE(test, skl_find_le(f->map, 15, &e));
	rcu_read_lock();
	skl_for_each_reverse(f->map, &it)
		if (it.key <= 20)
			skl_test_note_iter(f, &it);
	rcu_read_unlock();
	EXPECT_NOTES(test, f, "20:2");
	skl_unlock(lock);
}

static void move_to(unsigned int cpu)
{
	set_cpus_allowed_ptr(current, cpumask_of(cpu));
}

/* Adds and removes one more key, which must not take the map over the border. */
static void expect_no_flapping(struct kunit *test, bool small)
{
	struct skl_fixture *f = test->priv;

	for (unsigned int i = 0; i < 2 * SKL_HINTS_BEGIN; i++) {
		skl_test_put(test, KEYS, 0);
		KUNIT_ASSERT_EQ(test, skl_is_small(f->map), small);
		KUNIT_ASSERT_TRUE(test, skl_delete(f->map, key(f, KEYS), NULL));
		KUNIT_ASSERT_EQ(test, skl_is_small(f->map), small);
	}
}

/* There and back, in steps of @stride modulo KEYS. */
static void cross_the_border(struct kunit *test, unsigned int stride)
{
	struct skl_fixture *f = test->priv;
	unsigned int n;

	skl_test_remake(test);
	for (n = 1; n <= SKL_HINTS_BEGIN; n++) {
		KUNIT_ASSERT_TRUE(test, skl_is_small(f->map));
		skl_test_put(test, n * stride % KEYS, n);
	}
	KUNIT_ASSERT_FALSE(test, skl_is_small(f->map));
	for (; n <= 200; n++)
		skl_test_put(test, n * stride % KEYS, n);
	skl_test_expect_sound(test);

	/* Leaves are joined only once they are thin, so hints may last a little longer. */
	while (--n && !skl_is_small(f->map)) {
		if (n == SKL_HINTS_BEGIN - 1 || n == SKL_HINTS_END + 1)
			expect_no_flapping(test, false);
		KUNIT_ASSERT_TRUE(test, skl_delete(f->map, key(f, n * stride % KEYS), NULL));
		skl_test_expect_sound(test);
	}
	KUNIT_ASSERT_TRUE(test, skl_is_small(f->map));
	KUNIT_EXPECT_LE(test, n, SKL_HINTS_END);
	KUNIT_EXPECT_EQ(test, f->map->wide->root->count, 0);
	expect_no_flapping(test, true);
}

static void hints_begin_and_end(struct kunit *test)
{
	cross_the_border(test, 1);
	cross_the_border(test, KEYS - 1);
	cross_the_border(test, 1731);
}

/* Two inserts for each delete.  Returns the size at which hints begin. */
static unsigned int grow_on(struct kunit *test, unsigned int inserter, unsigned int deleter)
{
	struct skl_fixture *f = test->priv;

	skl_test_remake(test);
	for (unsigned int n = 0; n < 8 * SKL_HINTS_BEGIN && skl_is_small(f->map); n++) {
		if (n && !(n % 2)) {
			move_to(deleter);
			KUNIT_ASSERT_TRUE(test, skl_pop_first(f->map, NULL));
		}
		move_to(inserter);
		skl_test_put(test, n, n);
	}
	return skl_count(f->map);
}

static void hints_begin_whoever_deletes(struct kunit *test)
{
	unsigned int one = cpumask_first(cpu_online_mask);
	unsigned int other = cpumask_next(one, cpu_online_mask);

	KUNIT_EXPECT_EQ(test, grow_on(test, one, one), SKL_HINTS_BEGIN);
	if (other >= nr_cpu_ids)
		kunit_skip(test, "it needs two CPUs");
	KUNIT_EXPECT_EQ(test, grow_on(test, one, other), SKL_HINTS_BEGIN);
}

/* One CPU deletes all that another inserts, and then inserts by itself. */
static void credit_is_bounded(struct kunit *test)
{
	unsigned int one = cpumask_first(cpu_online_mask);
	unsigned int other = cpumask_next(one, cpu_online_mask), n;
	struct skl_fixture *f = test->priv;

	if (other >= nr_cpu_ids)
		kunit_skip(test, "it needs two CPUs");
	for (n = 0; n < 4 * SKL_MOST_CREDIT + SKL_HINTS_BEGIN - 1; n++) {
		if (n >= SKL_HINTS_BEGIN - 1) {
			move_to(other);
			KUNIT_ASSERT_TRUE(test, skl_pop_first(f->map, NULL));
		}
		move_to(one);
		skl_test_put(test, n, n);
	}
	move_to(other);
	for (unsigned int i = 0; i <= SKL_MOST_CREDIT; i++) {
		KUNIT_EXPECT_TRUE(test, skl_is_small(f->map));
		skl_test_put(test, n + i, 0);
	}
	KUNIT_EXPECT_FALSE(test, skl_is_small(f->map));
}

/* The calls that go to the index by themselves, on a map that pops have drained. */
static void small_map_answers(struct kunit *test)
{
	const unsigned int end = SKL_HINTS_BEGIN - 1;
	struct skl_fixture *f = test->priv;
	u64 keys[] = { end, 0, end - 1, KEYS };
	void *values[ARRAY_SIZE(keys)];
	struct skl_entry e;

	skl_test_fill(test, 400);
	while (skl_pop_first(f->map, NULL))
		cond_resched();
	skl_test_expect_sound(test);
	for (unsigned int n = 0; n < end; n++)
		skl_test_put(test, n, n);
	KUNIT_ASSERT_TRUE(test, skl_is_small(f->map));

	expect_multiples(test, 1, end);
	KUNIT_EXPECT_EQ(test, skl_search_many(f->map, keys, values, ARRAY_SIZE(keys)), 2);
	KUNIT_EXPECT_PTR_EQ(test, values[1], val(0));
	KUNIT_EXPECT_PTR_EQ(test, values[2], val(end - 1));
	KUNIT_ASSERT_TRUE(test, skl_pop_last(f->map, &e));
	KUNIT_EXPECT_EQ(test, e.key, end - 1);
	for (unsigned int n = 0; n < end - 1; n++) {
		KUNIT_ASSERT_TRUE(test, n % 2 ? skl_pop_first(f->map, &e) :
						skl_pop_near_first(f->map, KEYS, &e));
		KUNIT_EXPECT_EQ(test, e.key, n);
	}
	KUNIT_EXPECT_FALSE(test, skl_pop_first(f->map, NULL));
}

VARIANTS(wide_kinds, WIDE, WIDE + LAZY + CELL, RANGES + WIDE, PAIRS + WIDE)

#define WIDE_CASE(fn) KUNIT_CASE_PARAM(fn, wide_gen_params)

static struct kunit_case wide_cases[] = {
	WIDE_CASE(ascending_keys),
	WIDE_CASE(descending_keys),
	WIDE_CASE(scattered_keys),
	WIDE_CASE(highest_keys),
	KUNIT_CASE(directory_follows_the_keys),
	WIDE_CASE(inserted_nodes_grow_the_index),
	WIDE_CASE(worker_indexes_inserted_nodes),
	KUNIT_CASE(loop_outlives_the_index),
	WIDE_CASE(locked_leaf_stops_nobody),
	WIDE_CASE(locked_small_root_stops_nobody),
	WIDE_CASE(dead_hint_leads_nowhere),
	WIDE_CASE(locked_parent_stops_nobody),
	WIDE_CASE(misrouted_calls_find_their_leaf),
	WIDE_CASE(worker_makes_up_for_calls_without_a_leaf),
	KUNIT_CASE_PARAM(hints_begin_and_end, wide_kinds_gen_params),
	WIDE_CASE(hints_begin_whoever_deletes),
	WIDE_CASE(credit_is_bounded),
	WIDE_CASE(small_map_answers),
	{}
};

SKL_SUITE(wide);
