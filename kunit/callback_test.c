// SPDX-License-Identifier: GPL-2.0-only
/* skl_call_rcu() */
#include <linux/delay.h>
#include <linux/slab.h>
#include <linux/smp.h>

#include "fixture.h"

struct object {
	struct rcu_head rcu;
	struct skl_map *map;
	unsigned int lives;
};

static atomic_t unfreed, could_sleep;

static void object_callback(struct rcu_head *head)
{
	struct object *object = container_of(head, struct object, rcu);

	atomic_add(!in_softirq(), &could_sleep);
	if (--object->lives) {
		skl_call_rcu(object->map, head, object_callback);
		return;
	}
	/* For a destroy that waits only until the callback has begun. */
	mdelay(2);
	kfree(object);
	atomic_dec(&unfreed);
}

/* An object that is freed by its @lives'th callback. */
static struct object *make_object(struct kunit *test, unsigned int lives)
{
	struct object *object = kmalloc(sizeof(*object), GFP_KERNEL);
	struct skl_fixture *f = test->priv;

	KUNIT_ASSERT_NOT_NULL(test, object);
	*object = (struct object){ .map = f->map, .lives = lives };
	atomic_inc(&unfreed);
	return object;
}

static void retire(void *data)
{
	struct object *object = data;

	skl_call_rcu(object->map, &object->rcu, object_callback);
}

static void callback_waits_for_readers_and_for_nothing_else(struct kunit *test)
{
	struct object *object = make_object(test, 1);

	rcu_read_lock();
	retire(object);
	mdelay(100);
	KUNIT_EXPECT_EQ(test, atomic_read(&unfreed), 1);
	rcu_read_unlock();
	/* If it never runs, KUnit's time limit ends this. */
	while (atomic_read(&unfreed))
		msleep(20);
	KUNIT_EXPECT_EQ(test, atomic_read(&could_sleep), 0);
}

/* Callbacks from every CPU, some of them behind a batch that is under way. */
static void destroy_waits_for_callbacks(struct kunit *test)
{
	int cpu;

	for (unsigned int rounds = 1; rounds <= 4; rounds++) {
		for (unsigned int i = 0; i < rounds; i++) {
			schedule_timeout_uninterruptible(i);
			for_each_online_cpu(cpu)
				smp_call_function_single(cpu, retire, make_object(test, 1), true);
		}
		skl_test_remake(test);
		KUNIT_EXPECT_EQ(test, atomic_read(&unfreed), 0);
	}
}

static void destroy_waits_for_the_callbacks_of_callbacks(struct kunit *test)
{
	retire(make_object(test, 6));
	skl_test_remake(test);
	KUNIT_EXPECT_EQ(test, atomic_read(&unfreed), 0);
}

static void retire_value(u64 k, void *value, void *priv)
{
	retire(value);
}

static void destroy_waits_for_the_callbacks_of_its_entries(struct kunit *test)
{
	struct skl_fixture *f = test->priv;

	f->params.destroy = retire_value;
	skl_test_remake(test);
	for (unsigned int n = 0; n < 5; n++)
		skl_test_put(test, n, (unsigned long)make_object(test, 1));
	skl_test_remake(test);
	KUNIT_EXPECT_EQ(test, atomic_read(&unfreed), 0);
}

struct visitor {
	struct rcu_head rcu;
	struct skl_fixture *f;
	unsigned long found;
	unsigned int visits;
	int err;
};

/* The first visit leaves an entry behind, whose destruction asks for a second. */
static void visit_map(struct rcu_head *head)
{
	struct visitor *v = container_of(head, struct visitor, rcu);
	struct skl_fixture *f = v->f;

	v->found += skl_count(f->map) + skl_first(f->map, NULL) + skl_last(f->map, NULL) +
		    skl_search(f->map, key(f, 10), NULL) + skl_delete(f->map, key(f, 20), NULL);
	if (!v->visits++)
		v->err = skl_insert(f->map, key(f, 5), v, SKL_GFP_NOLOCK);
}

static void send_visitor(u64 k, void *value, void *visitor)
{
	struct visitor *v = visitor;

	if (value == v)
		skl_call_rcu(v->f->map, &v->rcu, visit_map);
}

static void map_is_whole_and_empty_until_its_last_callback(struct kunit *test)
{
	struct skl_fixture *f = test->priv;
	struct visitor v = { .f = f };

	f->params.destroy = send_visitor;
	f->params.priv = &v;
	f->params.reserve = 1;
	skl_test_remake(test);
	skl_test_fill(test, 40);
	skl_test_put(test, 1000, (unsigned long)&v);
	skl_destroy(f->map);
	f->map = NULL;
	KUNIT_EXPECT_EQ(test, v.visits, 2);
	KUNIT_EXPECT_EQ(test, v.err, 0);
	KUNIT_EXPECT_EQ(test, v.found, 0);
}

static struct kunit_case callback_cases[] = {
	KUNIT_CASE(callback_waits_for_readers_and_for_nothing_else),
	KUNIT_CASE(destroy_waits_for_callbacks),
	KUNIT_CASE(destroy_waits_for_the_callbacks_of_callbacks),
	KUNIT_CASE(destroy_waits_for_the_callbacks_of_its_entries),
	SKL_CASE(map_is_whole_and_empty_until_its_last_callback),
	{}
};

SKL_SUITE(callback);
