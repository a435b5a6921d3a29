// SPDX-License-Identifier: GPL-2.0-only
/* Random calls, each of which must do what the same call does to an rbtree. */
#include <linux/rbtree.h>
#include <linux/rcupdate.h>

#include "fixture.h"

#define KEYS	256
#define STEPS	600	/* while growing, and again while shrinking */

/* The top byte of a key is the number of its slot. */
struct slot {
	struct rb_node rb;
	u64 n;
	void *value;
};

struct oracle {
	struct kunit *test;
	struct skl_fixture *f;
	struct rb_root tree;
	unsigned long count;
	unsigned int step;
	struct slot slots[KEYS];
};

#define to_slot(node) rb_entry_safe(node, struct slot, rb)

static bool slot_less(struct rb_node *a, const struct rb_node *b)
{
	return rb_entry(a, struct slot, rb)->n < rb_entry(b, struct slot, rb)->n;
}

static bool present(const struct slot *s)
{
	return !RB_EMPTY_NODE(&s->rb);
}

static void set(struct oracle *o, struct slot *s, void *value)
{
	if (!present(s)) {
		rb_add(&s->rb, &o->tree, slot_less);
		o->count++;
	}
	s->value = value;
}

static void erase(struct oracle *o, struct slot *s)
{
	if (!s || !present(s))
		return;
	rb_erase(&s->rb, &o->tree);
	RB_CLEAR_NODE(&s->rb);
	o->count--;
}

/* The nearest slot in the tree that is above or below @from, or is @from if it @may_be. */
static struct slot *nearest(struct oracle *o, struct slot *from, bool above, bool may_be)
{
	struct rb_node *node = o->tree.rb_node;
	struct slot *best = NULL;

	while (node) {
		struct slot *s = rb_entry(node, struct slot, rb);
		bool fits = s->n == from->n ? may_be : (s->n > from->n) == above;

		if (fits)
			best = s;
		node = fits == above ? node->rb_left : node->rb_right;
	}
	return best;
}

static void same(struct oracle *o, long got, long want)
{
	KUNIT_ASSERT_EQ_MSG(o->test, got, want, "at step %u", o->step);
}

/* A call that returned @found and @e must have found @want, or nothing if that is NULL. */
static void same_entry(struct oracle *o, bool found, const struct skl_entry *e, struct slot *want)
{
	same(o, found, want && present(want));
	if (found) {
		KUNIT_ASSERT_EQ_MSG(o->test, key(o->f, e->key), want->n, "at step %u", o->step);
		same(o, (long)e->value, (long)want->value);
	}
}

static unsigned int below(struct oracle *o, unsigned int n)
{
	return prandom_u32_state(&o->f->rnd) % n;
}

static void insert_step(struct oracle *o, struct slot *s, struct skl_entry e)
{
	struct skl_map *map = o->f->map;
	void *value = val(o->step);

	switch (below(o, 3)) {
	case 0:
		same(o, skl_insert(map, e.key, value, GFP_KERNEL), present(s) ? -EEXIST : 0);
		set(o, s, present(s) ? s->value : value);
		break;
	case 1:
		same(o, skl_get_or_insert(map, e.key, value, &e.value, GFP_KERNEL),
		     present(s) ? -EEXIST : 0);
		set(o, s, present(s) ? s->value : value);
		same_entry(o, true, &e, s);
		break;
	default:
		same_entry(o, skl_store(map, e.key, value, &e.value, GFP_KERNEL), &e, s);
		set(o, s, value);
	}
}

static void erase_entry(u64 k, void *value, void *priv)
{
	struct oracle *o = priv;
	struct slot *s = &o->slots[key(o->f, k) >> 56];

	same_entry(o, true, &(struct skl_entry){ k, value }, s);
	erase(o, s);
}

static void delete_range_step(struct oracle *o, struct slot *s, u64 k)
{
	struct slot *last = &o->slots[min_t(int, s - o->slots + below(o, 8), KEYS - 1)];
	unsigned long want = 0;

	for (; s <= last; s++)
		want += present(s);
	same(o, skl_delete_range(o->f->map, k, key(o->f, last->n), erase_entry, o), want);
}

static void delete_step(struct oracle *o, struct slot *s, struct skl_entry e)
{
	struct slot *first = to_slot(rb_first(&o->tree));
	struct skl_map *map = o->f->map;
	bool match = below(o, 2);

	switch (below(o, 6)) {
	case 0:
		same_entry(o, skl_delete(map, e.key, &e.value), &e, s);
		break;
	case 1:
		same_entry(o, skl_remove(map, e.key, &e), &e, s);
		break;
	case 2:
		same(o, skl_delete_if(map, e.key, s->value + !match, &e),
		     !present(s) ? -ENOENT : match ? 0 : -EAGAIN);
		s = match ? s : NULL;
		break;
	case 3:
		s = first;
		same_entry(o, skl_pop_first(map, &e), &e, s);
		break;
	case 4:
		s = first && first->n <= s->n ? first : NULL;
		same_entry(o, skl_pop_first_le(map, e.key, &e), &e, s);
		break;
	default:
		delete_range_step(o, s, e.key);
		return;
	}
	erase(o, s);
}

static void other_step(struct oracle *o, struct slot *s, struct skl_entry e)
{
	struct skl_map *map = o->f->map;
	bool match = below(o, 2);
	u64 k = e.key;

	switch (below(o, 4)) {
	case 0:
		same_entry(o, !skl_update(map, k, val(o->step), &e.value), &e, s);
		s->value = val(o->step);
		break;
	case 1:
		same(o, skl_cmpxchg(map, k, s->value + !match, val(o->step), NULL),
		     !present(s) ? -ENOENT : match ? 0 : -EAGAIN);
		if (match)
			s->value = val(o->step);
		break;
	case 2:
		same_entry(o, skl_search(map, k, &e.value), &e, s);
		same_entry(o, skl_first(map, &e), &e, to_slot(rb_first(&o->tree)));
		same_entry(o, skl_last(map, &e), &e, to_slot(rb_last(&o->tree)));
		break;
	default:
		same_entry(o, skl_find_ge(map, k, &e), &e, nearest(o, s, true, true));
		same_entry(o, skl_find_gt(map, k, &e), &e, nearest(o, s, true, false));
		same_entry(o, skl_find_le(map, k, &e), &e, nearest(o, s, false, true));
		same_entry(o, skl_find_lt(map, k, &e), &e, nearest(o, s, false, false));
	}
}

/* A failed assertion ends the thread, so none is made inside the read-side section. */
static void same_contents(struct oracle *o, typeof(skl_iter_next) step, typeof(rb_next) rb_step,
			  struct rb_node *node)
{
	struct skl_iter it;
	bool more;

	skl_iter_init(&it, o->f->map);
	rcu_read_lock();
	while ((more = step(&it)) && node) {
		struct slot *s = rb_entry(node, struct slot, rb);

		if (key(o->f, it.key) != s->n || it.value != s->value)
			break;
		node = rb_step(node);
	}
	rcu_read_unlock();
	same(o, more || node, false);
}

static void run(struct oracle *o, unsigned int inserts, unsigned int deletes)
{
	for (int i = 0; i < STEPS; i++, o->step++) {
		struct slot *s = &o->slots[below(o, KEYS)];
		struct skl_entry e = { .key = key(o->f, s->n) };
		unsigned int percent = below(o, 100);

		if (percent < inserts)
			insert_step(o, s, e);
		else if (percent < inserts + deletes)
			delete_step(o, s, e);
		else
			other_step(o, s, e);
		same(o, skl_count(o->f->map), o->count);
		cond_resched();
	}
	same_contents(o, skl_iter_next, rb_next, rb_first(&o->tree));
	same_contents(o, skl_iter_prev, rb_prev, rb_last(&o->tree));
	skl_test_expect_sound(o->test);
}

static void map_agrees_with_an_rbtree(struct kunit *test)
{
	struct oracle *o = kunit_kzalloc(test, sizeof(*o), GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, o);
	o->test = test;
	o->f = test->priv;
	for (u64 i = 0; i < KEYS; i++) {
		RB_CLEAR_NODE(&o->slots[i].rb);
		o->slots[i].n = i << 56 | prandom_u32_state(&o->f->rnd);
	}
	o->slots[0].n = 0;
	o->slots[KEYS - 1].n = U64_MAX;

	run(o, 60, 10);
	KUNIT_EXPECT_GT(test, o->count, KEYS / 3);
	run(o, 10, 60);
	KUNIT_EXPECT_LT(test, o->count, KEYS / 8);
}

static struct kunit_case oracle_cases[] = {
	SKL_CASE_ALL(map_agrees_with_an_rbtree),
	{}
};

SKL_SUITE(oracle);
