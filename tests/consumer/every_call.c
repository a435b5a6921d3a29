// SPDX-License-Identifier: GPL-2.0-only
/*
 * Each result is known in advance.  The lowest keys are a queue that all callers
 * share, and so are the highest.  Between them each has a few adjacent keys of its
 * own, so its links lead to those of the others.  A round leaves the map as large
 * as it found it.
 */
#include <linux/rcupdate.h>
#include <linux/slab.h>

#include "every_call.h"

#define QUEUE_KEYS	4
#define OWN_KEYS	4
#define LAST_QUEUE	(QUEUE_KEYS + OWN_KEYS * MAX_CALLERS)

static struct skl_key to_key(const struct caller *c, u64 n, struct skl_pair *room)
{
	if (c->keys == SKL_KEYS_PAIRS)
		return __skl_pair(skl_pair_key(n / 2, n % 2), room);
	room->key = n;
	return c->compared ? __skl_pointer(&room->key, NULL) : __skl_integer(n, NULL);
}

/* Keys are numbers here.  This makes the argument of a call, and number() reads a result. */
#define KEY(n) to_key(c, n, &(struct skl_pair){ })

static u64 number(const struct caller *c, u64 key, u64 subkey)
{
	if (c->compared)
		return *(u64 *)skl_key_to_ptr(key);
	return c->keys == SKL_KEYS_PAIRS ? key * 2 + subkey : key;
}

static void enter(struct caller *c)
{
	WRITE_ONCE(c->in_call, true);
}

static void leave(struct caller *c, bool right, unsigned int line)
{
	WRITE_ONCE(c->in_call, false);
	if (!right && !c->wrong_line)
		c->wrong_line = line;
}

#define EXPECT(right) (enter(c), leave(c, right, __LINE__))

/* For a result whose key is read.  Only a comparator's needs the caller's read-side section. */
#define EXPECT_KEY(...) (!c->compared ? EXPECT(__VA_ARGS__) : \
			 (rcu_read_lock(), EXPECT(__VA_ARGS__), rcu_read_unlock()))

static void *val(unsigned long n)
{
	return (void *)n;
}

static bool is(const struct caller *c, const struct skl_entry *e, u64 key, unsigned long value)
{
	return number(c, e->key, e->subkey) == key && e->value == val(value);
}

static int insert_node(struct caller *c, unsigned int i, u64 key, unsigned long value)
{
	int err = skl_insert_node(c->map, KEY(key), val(value), c->nodes[i]);

	if (!err)
		c->nodes[i] = NULL;
	return err;
}

static unsigned int search_three(struct caller *c, u64 x, u64 y, u64 z, void **values)
{
	const struct skl_pair pairs[] = { { x / 2, x % 2 }, { y / 2, y % 2 }, { z / 2, z % 2 } };
	const void *pointers[] = { &x, &y, &z };
	const u64 integers[] = { x, y, z };

	if (c->keys == SKL_KEYS_PAIRS)
		return skl_search_many(c->map, pairs, values, 3);
	if (c->compared)
		return skl_search_many(c->map, pointers, values, 3);
	return skl_search_many(c->map, integers, values, 3);
}

/* The map holds @key:1 and @key + 1:2. */
static void reading_calls(struct caller *c, u64 key)
{
	struct skl_map *map = c->map;
	unsigned long digits = 0;
	struct skl_stats stats;
	struct skl_entry e;
	struct skl_iter it;
	void *values[3];

	EXPECT(skl_search(map, KEY(key), &e.value) && e.value == val(1));
	EXPECT(search_three(c, key + 1, U64_MAX, key, values) == 2 && values[0] == val(2) &&
	       values[1] == SKL_RESERVED_VALUE && values[2] == val(1));
	EXPECT_KEY(skl_find_ge(map, KEY(key), &e) && is(c, &e, key, 1));
	EXPECT_KEY(skl_find_gt(map, KEY(key), &e) && is(c, &e, key + 1, 2));
	EXPECT_KEY(skl_find_le(map, KEY(key + 1), &e) && is(c, &e, key + 1, 2));
	EXPECT_KEY(skl_find_lt(map, KEY(key + 1), &e) && is(c, &e, key, 1));
	EXPECT_KEY(skl_find_overlap(map, KEY(key + 1), KEY(key + 2), &e) && is(c, &e, key + 1, 2));
	EXPECT_KEY(skl_first(map, &e) && number(c, e.key, e.subkey) <= key);
	EXPECT_KEY(skl_last(map, &e) && number(c, e.key, e.subkey) > key);
	EXPECT(skl_count(map) <= LONG_MAX);
	skl_get_stats(map, &stats);
	EXPECT(stats.awaiting_gp <= LONG_MAX);

	rcu_read_lock();
	skl_for_each_range(map, &it, KEY(key), KEY(key + 1)) {
		digits = digits * 10 + (unsigned long)it.value;
		skl_iter_pause(&it);
	}
	skl_for_each_range_reverse(map, &it, KEY(key), KEY(key + 1))
		digits = digits * 10 + (unsigned long)it.value;
	skl_for_each(map, &it)
		digits += number(c, it.key, it.subkey) == key ? 10000 : 0;
	skl_for_each_reverse(map, &it)
		digits += number(c, it.key, it.subkey) == key ? 100000 : 0;
	rcu_read_unlock();
	EXPECT(digits == 111221);
}

static void add_value(u64 key, void *value, void *sum)
{
	*(unsigned long *)sum += (unsigned long)value;
}

/* Removes @key:1 and @key + 1:2. */
static void changing_calls(struct caller *c, u64 key)
{
	struct skl_map *map = c->map;
	unsigned long sum = 0;
	struct skl_entry e;
	void *old;

	EXPECT(!skl_update(map, KEY(key), val(3), &old) && old == val(1));
	EXPECT(skl_cmpxchg(map, KEY(key), val(1), val(4), &old) == -EAGAIN && old == val(3));
	EXPECT(!skl_cmpxchg(map, KEY(key), val(3), val(4), NULL));
	EXPECT(skl_delete_if(map, KEY(key), val(3), NULL) == -EAGAIN);
	EXPECT_KEY(!skl_delete_if(map, KEY(key), val(4), &e) && is(c, &e, key, 4));
	EXPECT(!insert_node(c, 2, key, 5));
	EXPECT(skl_delete(map, KEY(key), &old) && old == val(5));
	EXPECT(!skl_remove(map, KEY(key), &e));
	EXPECT(skl_delete_range(map, KEY(key), KEY(key + 1), add_value, &sum) == 1 && sum == 2);
}

atomic_t parcels_freed;

static void free_parcel(struct rcu_head *head)
{
	kfree(container_of(head, struct parcel, rcu));
	atomic_inc(&parcels_freed);
}

static bool take_parcel(struct caller *c, unsigned int key, struct parcel *parcel)
{
	if (key % LAST_QUEUE >= QUEUE_KEYS || parcel->key != key || atomic_xchg(&parcel->taken, 1))
		return false;
	skl_call_rcu(c->map, &parcel->rcu, free_parcel);
	return true;
}

/* A caller in a tight loop can outrun the refill. */
static bool ran_dry(struct caller *c, int err)
{
	return err == -ENOMEM && c->gfp == SKL_GFP_NOLOCK;
}

enum pop { FIRST, FIRST_LE, NEAR_FIRST, LAST, POPS };

static bool pop(struct caller *c, enum pop how, struct skl_entry *e)
{
	if (how == FIRST)
		return skl_pop_first(c->map, e);
	if (how == FIRST_LE)
		return skl_pop_first_le(c->map, KEY(QUEUE_KEYS - 1), e);
	if (how == NEAR_FIRST)
		return skl_pop_near_first(c->map, KEY(QUEUE_KEYS - 1), e);
	return skl_pop_last(c->map, e);
}

/* Each caller adds an entry before it takes one, so the queue is never empty for it. */
static void queue_calls(struct caller *c)
{
	enum pop how = (c->id / QUEUE_KEYS + c->stored) % POPS;
	u64 key = (how == LAST ? LAST_QUEUE : 0) + (c->id + c->stored) % QUEUE_KEYS;
	struct skl_entry e;
	int err;

	c->parcel->key = key;
	EXPECT((err = skl_store(c->map, KEY(key), c->parcel, &e.value, c->gfp)) >= 0 ||
	       ran_dry(c, err));
	if (err < 0)
		return;
	c->parcel = NULL;
	WRITE_ONCE(c->stored, c->stored + 1);
	if (err)
		EXPECT(take_parcel(c, key, e.value));
	else
		EXPECT_KEY(pop(c, how, &e) && take_parcel(c, number(c, e.key, e.subkey), e.value));
}

static void range_calls(struct caller *c, u64 key)
{
	struct skl_map *map = c->map;
	struct skl_entry e;
	int err;

	EXPECT(!(err = skl_insert_range(map, key + 1, key + 3, val(1), NULL, c->gfp)) ||
	       ran_dry(c, err));
	if (err)
		return;
	EXPECT(skl_insert_range(map, key, key + 1, NULL, &e, c->gfp) == -EEXIST &&
	       is(c, &e, key + 1, 1));
	EXPECT(skl_find_le(map, key + 2, &e) && is(c, &e, key + 1, 1));
	EXPECT(skl_remove(map, key + 2, &e) && is(c, &e, key + 1, 1) && e.last == key + 3);
}

static void allocating_calls(struct caller *c, u64 key)
{
	struct skl_map *map = c->map;
	struct skl_node *node;
	struct skl_entry e;
	void *old;
	int err;

	EXPECT(!(err = skl_insert(map, KEY(key), val(1), c->gfp)) || ran_dry(c, err));
	if (err)
		return;
	EXPECT(skl_store(map, KEY(key), val(2), &old, c->gfp) == 1 && old == val(1));
	EXPECT(skl_get_or_insert(map, KEY(key), NULL, &old, c->gfp) == -EEXIST && old == val(2));
	EXPECT_KEY(skl_remove(map, KEY(key), &e) && is(c, &e, key, 2));
	if (c->gfp == SKL_GFP_NOLOCK)
		return;
	EXPECT((node = skl_node_alloc(map, c->gfp)));
	skl_node_free(node);
}

void every_call(struct caller *c)
{
	u64 key = QUEUE_KEYS + OWN_KEYS * c->id;

	EXPECT(!insert_node(c, 0, key, 1));
	EXPECT(insert_node(c, 1, key, 2) == -EEXIST);
	EXPECT(!insert_node(c, 1, key + 1, 2));
	reading_calls(c, key);
	changing_calls(c, key);
	queue_calls(c);
	allocating_calls(c, key);
	if (c->keys == SKL_KEYS_RANGES)
		range_calls(c, key);
	if (gfpflags_allow_blocking(c->gfp))
		EXPECT(!skl_check(c->map, false, NULL, 0));
}
