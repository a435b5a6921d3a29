// SPDX-License-Identifier: GPL-2.0-only
/* SKL_EMBED(): maps whose nodes are in the caller's objects. */
#include <linux/delay.h>

#include "../wide/wide.h"
#include "fixture.h"

/* Enough for several leaves. */
#define OBJECTS	100

struct object {
	struct skl_fixture *f;
	union {
		struct skl_head head;
		struct skl_long_head long_head;
	};
	/* So many releases insert it again, at the number @next, with the result in @err. */
	unsigned int lives, next, releases;
	bool could_sleep;
	int err;
};

/* In a map of ranges, the entry for @n also covers the next number. */
static int add(struct skl_fixture *f, u64 n, struct object *o, gfp_t gfp)
{
	if (f->params.keys == SKL_KEYS_RANGES)
		return skl_insert_range(f->map, n, n + 1, o, NULL, gfp);
	return skl_insert(f->map, key(f, n), o, gfp);
}

static void object_release(struct skl_head *head)
{
	struct object *o = container_of(head, struct object, head);

	o->could_sleep |= !in_softirq();
	if (o->releases < o->lives)
		o->err |= add(o->f, o->next, o, GFP_KERNEL);
	WRITE_ONCE(o->releases, o->releases + 1);
}

#define SHORT_HEADS	SKL_EMBED(struct object, head, object_release)
#define LONG_HEADS	SKL_EMBED(struct object, long_head, object_release)

static struct skl_params embedding(const struct skl_params *like, bool is_long)
{
	struct skl_params p = { SHORT_HEADS };

	if (is_long)
		p = (struct skl_params){ LONG_HEADS };
	p.keys = like->keys;
	p.index = like->index;
	p.traversal = like->traversal;
	return p;
}

/* Gives the case a map with heads, and its objects.  The first @count go in at 10, 20... */
static struct object *embed(struct kunit *test, unsigned int count)
{
	struct object *o = kunit_kcalloc(test, OBJECTS, sizeof(*o), GFP_KERNEL);
	struct skl_fixture *f = test->priv;

	KUNIT_ASSERT_NOT_NULL(test, o);
	f->params = embedding(&f->params, f->params.keys);
	skl_test_remake(test);
	for (unsigned int i = 0; i < OBJECTS; i++) {
		o[i].f = f;
		if (i < count)
			KUNIT_ASSERT_EQ(test, add(f, 10 * (i + 1), &o[i], GFP_KERNEL), 0);
	}
	return o;
}

/* The first @count objects have had one release each, and the others none. */
static void expect_released(struct kunit *test, struct object *o, unsigned int count)
{
	for (unsigned int i = 0; i < OBJECTS; i++) {
		KUNIT_ASSERT_EQ_MSG(test, READ_ONCE(o[i].releases), i < count, "object %u", i);
		KUNIT_ASSERT_FALSE(test, o[i].could_sleep);
	}
}

static void inserts_need_no_memory_and_never_sleep(struct kunit *test)
{
	static const gfp_t gfps[] = { GFP_KERNEL, GFP_NOWAIT, GFP_NOIO | __GFP_NOFAIL };
	struct object *o = embed(test, 0);
	struct skl_fixture *f = test->priv;
	unsigned int i;
	void *value;
	int err = 0;

	local_irq_disable();
	for (i = 0; i < OBJECTS / 2; i++)
		err |= add(f, 10 * i, &o[i], SKL_GFP_NOLOCK);
	local_irq_enable();
	rcu_read_lock();
#ifdef CONFIG_FAULT_INJECTION
	current->make_it_fail = 1;
#endif
	for (; i < OBJECTS; i++)
		err |= add(f, 10 * i, &o[i], gfps[i % ARRAY_SIZE(gfps)]);
#ifdef CONFIG_FAULT_INJECTION
	current->make_it_fail = 0;
#endif
	rcu_read_unlock();
	KUNIT_EXPECT_EQ(test, err, 0);
	for (i = 0; i < OBJECTS; i++)
		KUNIT_ASSERT_TRUE(test, skl_search(f->map, key(f, 10 * i), &value) &&
				  value == &o[i]);
	KUNIT_EXPECT_EQ(test, skl_test_stats(f).reserve_empty, 0);
}

static void refused_object_stays_the_callers(struct kunit *test)
{
	struct object *o = embed(test, 1);
	struct skl_fixture *f = test->priv;
	struct skl_entry e = { };
	void *found = NULL;

	KUNIT_EXPECT_EQ(test, add(f, 10, &o[1], GFP_KERNEL), -EEXIST);
	KUNIT_EXPECT_EQ(test, skl_get_or_insert(f->map, key(f, 10), &o[1], &found, GFP_KERNEL),
			-EEXIST);
	KUNIT_EXPECT_PTR_EQ(test, found, (void *)o);
	if (f->params.keys == SKL_KEYS_RANGES) {
		KUNIT_EXPECT_EQ(test, skl_insert_range(f->map, 11, 15, &o[1], &e, 0), -EEXIST);
		KUNIT_EXPECT_TRUE(test, e.key == 10 && e.last == 11 && e.value == o);
		KUNIT_EXPECT_EQ(test, skl_insert_range(f->map, 15, 14, &o[1], &e, 0), -EINVAL);
	}
	skl_flush(f->map);
	expect_released(test, o, 0);
	KUNIT_EXPECT_EQ(test, skl_get_or_insert(f->map, key(f, 20), &o[1], &found, GFP_KERNEL), 0);
	KUNIT_EXPECT_PTR_EQ(test, found, (void *)&o[1]);
}

static void reads_give_the_objects(struct kunit *test)
{
	struct object *o = embed(test, OBJECTS);
	struct skl_fixture *f = test->priv;
	unsigned int n = 0, wrong = 0;
	struct skl_entry e;
	struct skl_iter it;
	void *values[2];

	KUNIT_EXPECT_EQ(test, skl_test_search_many(f, (u64[]){ 70, 500 }, values, 2), 2);
	KUNIT_EXPECT_TRUE(test, values[0] == &o[6] && values[1] == &o[49]);
	KUNIT_EXPECT_TRUE(test, skl_find_ge(f->map, key(f, 25), &e) && e.value == &o[2]);
	KUNIT_EXPECT_TRUE(test, skl_find_gt(f->map, key(f, 35), &e) && e.value == &o[3]);
	KUNIT_EXPECT_TRUE(test, skl_find_le(f->map, key(f, 20), &e) && e.value == &o[1]);
	KUNIT_EXPECT_TRUE(test, skl_find_lt(f->map, key(f, 20), &e) && e.value == &o[0]);
	KUNIT_EXPECT_TRUE(test, skl_find_overlap(f->map, key(f, 45), key(f, 99), &e) &&
			  e.value == &o[4]);
	KUNIT_EXPECT_TRUE(test, skl_first(f->map, &e) && e.value == o);
	KUNIT_EXPECT_TRUE(test, skl_last(f->map, &e) && e.value == &o[OBJECTS - 1]);
	rcu_read_lock();
	skl_for_each(f->map, &it) {
		wrong += it.value != &o[n++];
		wrong += number_at(f, &it) != 10 * n;
	}
	KUNIT_EXPECT_EQ(test, n, OBJECTS);
	skl_for_each_reverse(f->map, &it)
		wrong += it.value != &o[--n];
	rcu_read_unlock();
	KUNIT_EXPECT_EQ(test, n + wrong, 0);
}

static void each_removal_releases_once(struct kunit *test)
{
	struct object *o = embed(test, OBJECTS);
	struct skl_fixture *f = test->priv;
	struct skl_entry e;
	struct skl_iter it;

	KUNIT_EXPECT_TRUE(test, skl_pop_first(f->map, &e) && e.value == &o[0]);
	KUNIT_EXPECT_TRUE(test, skl_pop_first_le(f->map, key(f, 20), &e) && e.value == &o[1]);
	KUNIT_EXPECT_TRUE(test, skl_pop_near_first(f->map, key(f, 30), &e) && e.value == &o[2]);
	KUNIT_EXPECT_TRUE(test, skl_delete(f->map, key(f, 40), &e.value) && e.value == &o[3]);
	KUNIT_EXPECT_TRUE(test, skl_remove(f->map, key(f, 50), &e) && e.value == &o[4]);
	KUNIT_EXPECT_EQ(test, skl_delete_if(f->map, key(f, 60), &o[5], NULL), 0);
	KUNIT_EXPECT_EQ(test, skl_delete_if(f->map, key(f, 900), &o[5], NULL), -EAGAIN);
	KUNIT_EXPECT_EQ(test, skl_delete_range(f->map, key(f, 70), key(f, 400), NULL, NULL), 34);
	rcu_read_lock();
	skl_for_each_range(f->map, &it, key(f, 0), key(f, 500))
		skl_iter_delete(&it, NULL);
	rcu_read_unlock();
	skl_flush(f->map);
	expect_released(test, o, 50);
	while (skl_pop_last(f->map, NULL))
		;
	skl_flush(f->map);
	expect_released(test, o, OBJECTS);
}

static void values_and_nodes_are_refused(struct kunit *test)
{
	struct skl_fixture *f = test->priv;
	struct skl_node *node = skl_node_alloc(f->map, GFP_KERNEL);
	struct object *o = embed(test, 1);
	void *value;

	KUNIT_EXPECT_EQ(test, skl_update(f->map, key(f, 10), &o[1], NULL), -EINVAL);
	KUNIT_EXPECT_EQ(test, skl_cmpxchg(f->map, key(f, 10), o, &o[1], NULL), -EINVAL);
	KUNIT_EXPECT_EQ(test, skl_store(f->map, key(f, 10), &o[1], NULL, GFP_KERNEL), -EINVAL);
	KUNIT_EXPECT_EQ(test, skl_store(f->map, key(f, 20), &o[1], NULL, GFP_KERNEL), -EINVAL);
	KUNIT_EXPECT_NOT_NULL(test, node);
	KUNIT_EXPECT_EQ(test, skl_insert_node(f->map, key(f, 20), &o[1], node), -EINVAL);
	KUNIT_EXPECT_EQ(test, skl_insert_range_node(f->map, 20, 21, &o[1], NULL, node), -EINVAL);
	skl_node_free(node);
	KUNIT_EXPECT_NULL(test, skl_node_alloc(f->map, GFP_KERNEL));
	KUNIT_EXPECT_EQ(test, add(f, 20, NULL, GFP_KERNEL), -EINVAL);
	KUNIT_EXPECT_EQ(test, add(f, 20, SKL_RESERVED_VALUE, GFP_KERNEL), -EINVAL);

	KUNIT_EXPECT_TRUE(test, skl_search(f->map, key(f, 10), &value) && value == o);
	KUNIT_EXPECT_EQ(test, skl_count(f->map), 1);
	KUNIT_EXPECT_EQ(test, add(f, 20, &o[1], GFP_KERNEL), 0);
}

static int create_error(struct skl_params params)
{
	struct skl_map *map = skl_create(&params);

	skl_destroy(map);
	return PTR_ERR_OR_ZERO(map);
}

static void create_refuses_other_options(struct kunit *test)
{
	static const struct skl_params refused[] = {
		{ LONG_HEADS },
		{ SHORT_HEADS, .keys = SKL_KEYS_RANGES },
		{ SHORT_HEADS, .keys = SKL_KEYS_PAIRS },
		{ SHORT_HEADS, .index = SKL_INDEX_TOWERS },
		{ SHORT_HEADS, .preset = SKL_PRESET_HERLIHY_SHAVIT },
		{ SHORT_HEADS, .index = SKL_INDEX_WIDE, .node = SKL_NODE_CELL },
		{ SHORT_HEADS, .cmp = skl_test_cmp, .key_size = sizeof(u64) },
		{ SHORT_HEADS, .reserve = 1 },
		{ SHORT_HEADS, .guaranteed = 1 },
		{ SKL_EMBED(struct object, head, NULL) },
	};

	BUILD_BUG_ON(sizeof(struct skl_head) > 32 || sizeof(struct skl_long_head) > 40);
	KUNIT_EXPECT_EQ(test, create_error((struct skl_params){ SHORT_HEADS }), 0);
	for (int i = 0; i < ARRAY_SIZE(refused); i++)
		KUNIT_EXPECT_EQ_MSG(test, create_error(refused[i]), -EINVAL, "row %d", i);
}

static void head_is_busy_until_its_release(struct kunit *test)
{
	struct object *o = embed(test, 1);
	struct skl_fixture *f = test->priv;
	struct skl_map *other = skl_create(&f->params);

	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, other);
	KUNIT_EXPECT_EQ(test, add(f, 10, o, GFP_KERNEL), -EBUSY);
	KUNIT_EXPECT_EQ(test, add(f, 20, o, GFP_KERNEL), -EBUSY);
	KUNIT_EXPECT_EQ(test, skl_insert(other, key(f, 10), o, GFP_KERNEL), -EBUSY);
	rcu_read_lock();
	KUNIT_EXPECT_TRUE(test, skl_delete(f->map, key(f, 10), NULL));
	mdelay(50);
	KUNIT_EXPECT_EQ(test, add(f, 10, o, GFP_KERNEL), -EBUSY);
	KUNIT_EXPECT_EQ(test, READ_ONCE(o->releases), 0);
	KUNIT_EXPECT_EQ(test, skl_test_stats(f).awaiting_gp, 1);
	rcu_read_unlock();
	/* With no flush.  If it never comes, KUnit's time limit ends this. */
	while (!READ_ONCE(o->releases))
		msleep(20);
	KUNIT_EXPECT_EQ(test, skl_insert(other, key(f, 10), o, GFP_KERNEL), 0);
	skl_destroy(other);
	KUNIT_EXPECT_EQ(test, o->releases, 2);
}

static void release_may_insert_again(struct kunit *test)
{
	struct object *o = embed(test, OBJECTS);
	struct skl_fixture *f = test->priv;
	void *value;

	for (unsigned int i = 0; i < OBJECTS; i++) {
		o[i].lives = 1;
		o[i].next = 10 * i + 5;
		KUNIT_ASSERT_TRUE(test, skl_delete(f->map, key(f, 10 * (i + 1)), NULL));
	}
	skl_flush(f->map);
	expect_released(test, o, OBJECTS);
	for (unsigned int i = 0; i < OBJECTS; i++)
		KUNIT_ASSERT_TRUE(test, skl_search(f->map, key(f, o[i].next), &value) &&
				  value == &o[i] && !o[i].err);
}

/* The delete finds the leaf locked, so its hint stays behind. */
static void flush_waits_for_a_stale_hint(struct kunit *test)
{
	struct object *o = embed(test, OBJECTS);
	struct skl_fixture *f = test->priv;
	struct skl_block *leaf;

	skl_test_expect_sound(test);
	rcu_read_lock();
	for (leaf = skl_wide_root(f->map->wide); leaf->level;)
		leaf = leaf->slots[0];
	while (!skl_trylock(&leaf->lock))
		cpu_relax();
	KUNIT_EXPECT_TRUE(test, skl_delete(f->map, key(f, 10), NULL));
	rcu_read_unlock();
	for (int i = 0; i < 3; i++)
		synchronize_rcu();
	KUNIT_EXPECT_PTR_EQ(test, (void *)leaf->slots[0], (void *)&o->head);
	expect_released(test, o, 0);
	skl_unlock(&leaf->lock);
	skl_flush(f->map);
	expect_released(test, o, 1);
}

/* A paused loop must not keep an object, or its body could not wait for a release. */
static void flush_returns_in_a_paused_loop(struct kunit *test)
{
	struct object *o = embed(test, 3);
	struct skl_fixture *f = test->priv;
	struct skl_iter it;
	unsigned int n = 0;

	rcu_read_lock();
	skl_for_each(f->map, &it) {
		skl_iter_pause(&it);
		rcu_read_unlock();
		KUNIT_EXPECT_TRUE(test, skl_delete(f->map, key_at(f, &it), NULL));
		skl_flush(f->map);
		KUNIT_EXPECT_EQ(test, o[n++].releases, 1);
		rcu_read_lock();
	}
	rcu_read_unlock();
	expect_released(test, o, 3);
}

/* The same head comes back under the same key, which makes it a newer entry. */
static void paused_loop_spares_a_reinserted_head(struct kunit *test)
{
	struct object *o = embed(test, 1);
	struct skl_fixture *f = test->priv;
	struct skl_iter it;

	rcu_read_lock();
	skl_for_each(f->map, &it) {
		skl_iter_pause(&it);
		rcu_read_unlock();
		KUNIT_EXPECT_TRUE(test, skl_delete(f->map, key(f, 10), NULL));
		skl_flush(f->map);
		KUNIT_EXPECT_EQ(test, add(f, 10, o, GFP_KERNEL), 0);
		rcu_read_lock();
		KUNIT_EXPECT_FALSE(test, skl_iter_delete(&it, NULL));
	}
	rcu_read_unlock();
	KUNIT_EXPECT_EQ(test, skl_count(f->map), 1);
}

/* Some are in the map, some are on their way out, and two come back from their releases. */
static void destroy_releases_every_object(struct kunit *test)
{
	struct object *o = embed(test, OBJECTS);
	struct skl_fixture *f = test->priv;

	o[0].lives = 2;
	o[OBJECTS - 1].lives = 2;
	o[OBJECTS - 1].next = 5;
	for (unsigned int i = 0; i < OBJECTS / 2; i++)
		KUNIT_ASSERT_TRUE(test, skl_pop_first(f->map, NULL));
	skl_test_remake(test);
	for (unsigned int i = 0; i < OBJECTS; i++) {
		KUNIT_ASSERT_EQ_MSG(test, o[i].releases, 1 + o[i].lives, "object %u", i);
		KUNIT_ASSERT_EQ(test, o[i].err, 0);
	}
}

static void count_unreleased(u64 k, void *value, void *priv)
{
	struct object *o = value;

	o->f->noted += !o->releases;
}

static void destroy_callback_comes_before_the_release(struct kunit *test)
{
	struct object *o = embed(test, 0);
	struct skl_fixture *f = test->priv;

	f->params.destroy = count_unreleased;
	skl_test_remake(test);
	for (unsigned int i = 0; i < 5; i++)
		KUNIT_ASSERT_EQ(test, add(f, 10 * i, &o[i], GFP_KERNEL), 0);
	skl_test_remake(test);
	KUNIT_EXPECT_EQ(test, f->noted, 5);
	expect_released(test, o, 5);
}

VARIANTS(heads, WIDE, WIDE + LAZY, RANGES + WIDE, PAIRS + WIDE)

#define HEAD_CASE(fn)	KUNIT_CASE_PARAM(fn, heads_gen_params)

static struct kunit_case head_cases[] = {
	HEAD_CASE(inserts_need_no_memory_and_never_sleep),
	HEAD_CASE(refused_object_stays_the_callers),
	HEAD_CASE(reads_give_the_objects),
	HEAD_CASE(each_removal_releases_once),
	HEAD_CASE(values_and_nodes_are_refused),
	KUNIT_CASE(create_refuses_other_options),
	HEAD_CASE(head_is_busy_until_its_release),
	HEAD_CASE(release_may_insert_again),
	HEAD_CASE(flush_waits_for_a_stale_hint),
	HEAD_CASE(flush_returns_in_a_paused_loop),
	HEAD_CASE(paused_loop_spares_a_reinserted_head),
	HEAD_CASE(destroy_releases_every_object),
	HEAD_CASE(destroy_callback_comes_before_the_release),
	{}
};

SKL_SUITE(head);
