// SPDX-License-Identifier: GPL-2.0-only
/*
 * Random calls, each of which must do what the same call does to an rbtree.  In a
 * map of ranges, a maple tree decides which entry covers a key or is in the way.
 */
#include <linux/maple_tree.h>
#include <linux/rbtree.h>
#include <linux/rcupdate.h>

#include "fixture.h"

#define KEYS	256
#define STEPS	600	/* while growing, and again while shrinking */

/* A key that calls may use, and the entry that begins there, if any. */
struct slot {
	struct rb_node rb;
	u64 n;
	struct slot *last;
	void *value;
};

/* @ranges goes by the numbers of slots, because a maple tree's keys may have 32 bits. */
struct oracle {
	struct kunit *test;
	struct skl_fixture *f;
	struct rb_root tree;
	struct maple_tree ranges;
	unsigned long count;
	unsigned int step;
	struct slot *from, *to;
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

static bool has_ranges(struct oracle *o)
{
	return o->f->params.keys == SKL_KEYS_RANGES;
}

/* Returns 0 or -EEXIST. */
static int add(struct oracle *o, struct slot *s, struct slot *last, void *value)
{
	int err = present(s) ? -EEXIST : 0;

	if (has_ranges(o))
		err = mtree_insert_range(&o->ranges, s - o->slots, last - o->slots, s, GFP_KERNEL);
	if (err)
		return err;
	rb_add(&s->rb, &o->tree, slot_less);
	s->last = last;
	s->value = value;
	o->count++;
	return 0;
}

static void erase(struct oracle *o, struct slot *s)
{
	if (!s)
		return;
	if (has_ranges(o))
		mtree_erase(&o->ranges, s - o->slots);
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

/* The lowest entry that has any of the keys from @s to @last, or NULL. */
static struct slot *overlap(struct oracle *o, struct slot *s, struct slot *last)
{
	unsigned long index = s - o->slots;

	if (has_ranges(o))
		return mt_find(&o->ranges, &index, last - o->slots);
	s = nearest(o, s, true, true);
	return s && s <= last ? s : NULL;
}

static void same(struct oracle *o, long got, long want)
{
	KUNIT_ASSERT_EQ_MSG(o->test, got, want, "at step %u", o->step);
}

static void same_value(struct oracle *o, bool found, void *const *value, struct slot *want)
{
	same(o, found, !!want);
	if (found)
		same(o, (long)*value, (long)want->value);
}

static bool is_entry(struct oracle *o, struct skl_entry e, struct slot *s)
{
	return number_at(o->f, &e) == s->n && e.value == s->value &&
	       (!has_ranges(o) || e.last == s->last->n);
}

/* A call that returned @found and @e must have found @want, or nothing if that is NULL. */
static void same_entry(struct oracle *o, bool found, const struct skl_entry *e, struct slot *want)
{
	same_value(o, found, &e->value, want);
	same(o, found && !is_entry(o, *e, want), false);
}

static unsigned int below(struct oracle *o, unsigned int n)
{
	return prandom_u32_state(&o->f->rnd) % n;
}

/* @s or one of the next, among @most. */
static struct slot *a_little_after(struct oracle *o, struct slot *s, unsigned int most)
{
	return &o->slots[min_t(int, s - o->slots + below(o, most), KEYS - 1)];
}

static void insert_range_step(struct oracle *o, struct slot *s)
{
	struct slot *last = a_little_after(o, s, below(o, 8) ? 3 : 40);
	struct slot *in_the_way = overlap(o, s, last);
	struct skl_entry e;
	int err;

	err = skl_insert_range(o->f->map, s->n, last->n, val(o->step), &e, GFP_KERNEL);
	same(o, err, add(o, s, last, val(o->step)));
	same_entry(o, err, &e, in_the_way);
}

/* In each kind of step, @k is the key of @s, and @hit is the entry that has it, or NULL. */
static void insert_step(struct oracle *o, struct slot *s, struct skl_key k, struct slot *hit)
{
	void *value = val(o->step), *found;
	struct skl_map *map = o->f->map;
	struct skl_node *node;
	int err;

	switch (below(o, has_ranges(o) ? 8 : 4)) {
	case 0:
		same(o, skl_insert(map, k, value, GFP_KERNEL), add(o, s, s, value));
		break;
	case 1:
		same(o, skl_get_or_insert(map, k, value, &found, GFP_KERNEL), add(o, s, s, value));
		same_value(o, true, &found, hit ?: s);
		break;
	case 2:
		same_value(o, skl_store(map, k, value, &found, GFP_KERNEL), &found, hit);
		if (add(o, s, s, value))
			hit->value = value;
		break;
	case 3:
		node = skl_node_alloc(map, GFP_KERNEL);
		err = skl_insert_node(map, k, value, node);
		if (err)
			skl_node_free(node);
		same(o, err, add(o, s, s, value));
		break;
	default:
		insert_range_step(o, s);
	}
}

static void erase_entry(u64 k, void *value, void *priv)
{
	struct oracle *o = priv;
	struct slot *s = overlap(o, o->from, o->to);

	same_value(o, true, &value, s);
	same(o, number(o->f, k) == s->n, true);
	erase(o, s);
}

static void delete_range_step(struct oracle *o, struct slot *s, struct skl_key k)
{
	unsigned long before = o->count, removed;

	o->from = s;
	o->to = a_little_after(o, s, 8);
	removed = skl_delete_range(o->f->map, k, key(o->f, o->to->n), erase_entry, o);
	same(o, removed, before - o->count);
	same(o, !overlap(o, o->from, o->to), true);
}

static void delete_step(struct oracle *o, struct slot *s, struct skl_key k, struct slot *hit)
{
	struct skl_map *map = o->f->map;
	bool match = below(o, 2), found;
	struct skl_entry e;
	int err;

	switch (below(o, 6)) {
	case 0:
		same_value(o, skl_delete(map, k, &e.value), &e.value, hit);
		break;
	case 1:
		same_entry(o, keep(o->f, &e, skl_remove(map, k, &e)), &e, hit);
		break;
	case 2:
		err = keep(o->f, &e, skl_delete_if(map, k, (hit ?: s)->value + !match, &e));
		same(o, err, !hit ? -ENOENT : match ? 0 : -EAGAIN);
		hit = match ? hit : NULL;
		same_entry(o, !err, &e, hit);
		break;
	case 3:
		hit = to_slot(match ? rb_first(&o->tree) : rb_last(&o->tree));
		found = keep(o->f, &e, (match ? skl_pop_first : skl_pop_last)(map, &e));
		same_entry(o, found, &e, hit);
		break;
	case 4:
		hit = overlap(o, o->slots, s);
		found = keep(o->f, &e, match ? skl_pop_first_le(map, k, &e) :
					       skl_pop_near_first(map, k, &e));
		same_entry(o, found, &e, hit);
		break;
	default:
		delete_range_step(o, s, k);
		return;
	}
	erase(o, hit);
}

/* A failed assertion ends the thread, so none is made inside the read-side section. */
static void same_loop(struct oracle *o, struct skl_iter *it, bool up, struct slot *from,
		      struct slot *to)
{
	struct slot *s = up ? overlap(o, from, to) : nearest(o, to, false, true);
	bool due, more;

	rcu_read_lock();
	for (;;) {
		due = s && s <= to && s->last >= from;
		more = up ? skl_iter_next(it) : skl_iter_prev(it);
		if (!due || !more || !is_entry(o, entry_at(it), s))
			break;
		s = to_slot(up ? rb_next(&s->rb) : rb_prev(&s->rb));
		if (!below(o, 4))
			skl_iter_pause(it);
	}
	rcu_read_unlock();
	same(o, due || more, false);
}

static void other_step(struct oracle *o, struct slot *s, struct skl_key k, struct slot *hit)
{
	struct slot *last = a_little_after(o, s, 8);
	struct skl_key to = key(o->f, last->n);
	u64 numbers[] = { s->n, last->n };
	struct skl_map *map = o->f->map;
	bool match = below(o, 2);
	struct skl_entry e;
	struct skl_iter it;
	void *values[2];

	switch (below(o, 5)) {
	case 0:
		same_value(o, !skl_update(map, k, val(o->step), &e.value), &e.value, hit);
		(hit ?: s)->value = val(o->step);
		break;
	case 1:
		same(o, skl_cmpxchg(map, k, (hit ?: s)->value + !match, val(o->step), NULL),
		     !hit ? -ENOENT : match ? 0 : -EAGAIN);
		if (match)
			(hit ?: s)->value = val(o->step);
		break;
	case 2:
		same_value(o, skl_search(map, k, &e.value), &e.value, hit);
		last = overlap(o, last, last);
		same(o, skl_test_search_many(o->f, numbers, values, 2), !!hit + !!last);
		same_value(o, values[0] != SKL_RESERVED_VALUE, &values[0], hit);
		same_value(o, values[1] != SKL_RESERVED_VALUE, &values[1], last);
		same_entry(o, skl_first(map, &e), &e, to_slot(rb_first(&o->tree)));
		same_entry(o, skl_last(map, &e), &e, to_slot(rb_last(&o->tree)));
		break;
	case 3:
		same_entry(o, skl_find_overlap(map, k, to, &e), &e, overlap(o, s, last));
		skl_iter_init_range(&it, map, k, to);
		same_loop(o, &it, match, s, last);
		break;
	default:
		same_entry(o, skl_find_ge(map, k, &e), &e, hit ?: nearest(o, s, true, true));
		same_entry(o, skl_find_gt(map, k, &e), &e, nearest(o, s, true, false));
		same_entry(o, skl_find_le(map, k, &e), &e, nearest(o, s, false, true));
		same_entry(o, skl_find_lt(map, k, &e), &e, nearest(o, hit ?: s, false, false));
	}
}

static void run(struct oracle *o, unsigned int inserts, unsigned int deletes)
{
	struct skl_iter it;

	for (int i = 0; i < STEPS; i++, o->step++) {
		struct slot *s = &o->slots[below(o, KEYS)], *hit = overlap(o, s, s);
		unsigned int percent = below(o, 100);
		struct skl_key k = key(o->f, s->n);

		if (percent < inserts)
			insert_step(o, s, k, hit);
		else if (percent < inserts + deletes)
			delete_step(o, s, k, hit);
		else
			other_step(o, s, k, hit);
		same(o, skl_count(o->f->map), o->count);
		cond_resched();
	}
	for (int up = 0; up <= 1; up++) {
		skl_iter_init(&it, o->f->map);
		same_loop(o, &it, up, o->slots, &o->slots[KEYS - 1]);
	}
	skl_test_expect_sound(o->test);
}

/* Neighbours from 0 and up to U64_MAX, and between those far apart, two at a time. */
static u64 slot_number(struct oracle *o, u64 i)
{
	if (i < KEYS / 4)
		return i;
	if (i >= KEYS - KEYS / 4)
		return i - KEYS;
	return i & 1 ? o->slots[i - 1].n + 1 : i << 56 | prandom_u32_state(&o->f->rnd);
}

static void map_agrees_with_the_kernels_trees(struct kunit *test)
{
	struct oracle *o = kunit_kzalloc(test, sizeof(*o), GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, o);
	o->test = test;
	o->f = test->priv;
	mt_init(&o->ranges);
	for (u64 i = 0; i < KEYS; i++) {
		RB_CLEAR_NODE(&o->slots[i].rb);
		o->slots[i].n = slot_number(o, i);
	}

	run(o, 60, 10);
	KUNIT_EXPECT_GT(test, o->count, KEYS / (has_ranges(o) ? 5 : 3));
	run(o, 10, 60);
	KUNIT_EXPECT_LT(test, o->count, KEYS / 8);
	mtree_destroy(&o->ranges);
}

static struct kunit_case oracle_cases[] = {
	SKL_CASE_ALL(map_agrees_with_the_kernels_trees),
	{}
};

SKL_SUITE(oracle);
