// SPDX-License-Identifier: GPL-2.0-only
/*
 * Maps whose values are objects.  An insert allocates one, a lookup reads it, and a
 * delete frees it after a grace period.  skl-wide and the maple tree point to it.
 * skl-embedded has its node inside, as the trees of map_rbtree.c do; and as theirs,
 * its objects hold only that and a value, unless the keys are "objects".
 */
#include <linux/maple_tree.h>
#include <linux/rcupdate.h>
#include <linux/skl.h>
#include <linux/slab.h>

#include "structure.h"

struct object {
	void *value;
	union {
		struct rcu_head rcu;
		struct skl_head head;
		struct skl_long_head long_head;
	};
};

/* A process has one map. */
static struct kmem_cache *objects;
static size_t object_size;

static void objects_create(size_t size)
{
	objects = kmem_cache_create("objects", size, 0, 0, NULL);
	object_size = size;
}

static __always_inline struct object *object_alloc(void *value)
{
	struct object *object = kmem_cache_alloc(objects, GFP_KERNEL);

	if (object) {
		object->value = value;
		bench_fill(object, object_size);
	}
	return object;
}

static __always_inline void *value_of(const struct object *object)
{
	return object ? object->value : NULL;
}

static __always_inline int free_if_refused(struct object *object, int err)
{
	if (err)
		kmem_cache_free(objects, object);
	return err;
}

static void object_free(struct rcu_head *rcu)
{
	kmem_cache_free(objects, container_of(rcu, struct object, rcu));
}

static __always_inline void *object_retire(struct object *object)
{
	void *value = value_of(object);

	if (object)
		call_rcu(&object->rcu, object_free);
	return value;
}

static void *wide_create(unsigned int key_bits, const struct skl_params *params)
{
	objects_create(BENCH_OBJECT_SIZE);
	return bench_skl_wide.create(key_bits, params);
}

static void *wide_lookup(void *map, u64 key)
{
	void *object, *value;

	rcu_read_lock();
	value = skl_search(map, key, &object) ? value_of(object) : NULL;
	rcu_read_unlock();
	return value;
}

static int wide_insert(void *map, u64 key, void *value)
{
	struct object *object = object_alloc(value);

	return object ? free_if_refused(object, skl_insert(map, key, object, GFP_KERNEL)) : -ENOMEM;
}

static void *wide_remove(void *map, u64 key)
{
	void *object;

	return skl_delete(map, key, &object) ? object_retire(object) : NULL;
}

static void wide_scan(void *map, struct bench_scan *scan)
{
	struct skl_iter iter;

	rcu_read_lock();
	skl_for_each_range(map, &iter, scan->from, U64_MAX)
		if (!bench_visit(scan, iter.key, value_of(iter.value)))
			break;
	rcu_read_unlock();
}

static void head_release(struct skl_head *head)
{
	kmem_cache_free(objects, container_of(head, struct object, head));
}

/* @params has the user's options, and @embed says where the head is. */
static void *create_with_heads(size_t size, const struct skl_params *params,
			       const struct skl_params *embed)
{
	struct skl_params own = *params;

	own.keys = embed->keys;
	own.head_offset = embed->head_offset;
	own.head_size = embed->head_size;
	own.release = embed->release;
	objects_create(size);
	return bench_skl_wide.create(64, &own);
}

static const struct skl_params short_heads = { SKL_EMBED(struct object, head, head_release) };
static const struct skl_params long_heads = {
	SKL_EMBED(struct object, long_head, head_release), .keys = SKL_KEYS_RANGES,
};

static void *head_create(unsigned int key_bits, const struct skl_params *params)
{
	return create_with_heads(offsetof(struct object, head) + sizeof(struct skl_head), params,
				 &short_heads);
}

static void *head_objects_create(unsigned int key_bits, const struct skl_params *params)
{
	return create_with_heads(BENCH_OBJECT_SIZE, params, &short_heads);
}

static void *head_ranges_create(unsigned int key_bits, const struct skl_params *params)
{
	return create_with_heads(sizeof(struct object), params, &long_heads);
}

static int head_insert(void *map, u64 key, void *value)
{
	struct object *object = object_alloc(value);

	if (!object)
		return -ENOMEM;
	object->head = (struct skl_head){};
	return free_if_refused(object, skl_insert(map, key, object, GFP_KERNEL));
}

static int head_insert_range(void *map, u64 first, u64 last, void *value)
{
	struct object *object = object_alloc(value);

	if (!object)
		return -ENOMEM;
	object->long_head = (struct skl_long_head){};
	return free_if_refused(object,
			       skl_insert_range(map, first, last, object, NULL, GFP_KERNEL));
}

/* The map releases what is removed, so it can be read only in a read-side section. */
static void *head_remove(void *map, u64 key)
{
	void *object, *value;

	rcu_read_lock();
	value = skl_delete(map, key, &object) ? value_of(object) : NULL;
	rcu_read_unlock();
	return value;
}

static __always_inline void *head_take(void *map, u64 *key, bool near)
{
	struct skl_entry entry;
	void *value = NULL;

	rcu_read_lock();
	if (near ? skl_pop_near_first(map, U64_MAX, &entry) : skl_pop_first(map, &entry)) {
		*key = entry.key;
		value = value_of(entry.value);
	}
	rcu_read_unlock();
	return value;
}

static void *head_pop(void *map, u64 *key)
{
	return head_take(map, key, false);
}

static void *head_pop_near(void *map, u64 *key)
{
	return head_take(map, key, true);
}

static void *maple_create(unsigned int key_bits, const struct skl_params *params)
{
	objects_create(BENCH_OBJECT_SIZE);
	return bench_maple.create(key_bits, params);
}

static void *maple_lookup(void *map, u64 key)
{
	void *value;

	rcu_read_lock();
	value = value_of(mtree_load(map, key));
	rcu_read_unlock();
	return value;
}

static int maple_insert(void *map, u64 key, void *value)
{
	struct object *object = object_alloc(value);

	if (!object)
		return -ENOMEM;
	return free_if_refused(object, mtree_insert(map, key, object, GFP_KERNEL));
}

static void *maple_remove(void *map, u64 key)
{
	return object_retire(mtree_erase(map, key));
}

static void maple_scan(void *map, struct bench_scan *scan)
{
	MA_STATE(mas, map, scan->from, scan->from);
	struct object *object;

	rcu_read_lock();
	mas_for_each(&mas, object, ULONG_MAX)
		if (!bench_visit(scan, mas.index, value_of(object)))
			break;
	rcu_read_unlock();
}

#define WIDE_CALLS	.lookup = wide_lookup, .scan = wide_scan, .check = bench_skl_check
#define HEAD_CALLS \
	WIDE_CALLS, .insert = head_insert, .remove = head_remove, .pop = head_pop, \
	.pop_near = head_pop_near

const struct bench_structure bench_skl_embedded = { "skl-embedded", head_create, HEAD_CALLS };
const struct bench_structure bench_skl_embedded_objects = {
	"skl-embedded", head_objects_create, HEAD_CALLS, .form = BENCH_AS_OBJECTS,
};

const struct bench_structure bench_skl_embedded_ranges = {
	"skl-embedded", head_ranges_create, WIDE_CALLS, .insert_range = head_insert_range,
	.remove = head_remove, .form = BENCH_AS_RANGES, .cannot_seek = true,
};

const struct bench_structure bench_skl_wide_objects = {
	"skl-wide", wide_create, WIDE_CALLS, .insert = wide_insert, .remove = wide_remove,
	.form = BENCH_AS_OBJECTS,
};

const struct bench_structure bench_maple_objects = {
	"maple", maple_create, .lookup = maple_lookup, .insert = maple_insert,
	.remove = maple_remove, .scan = maple_scan, .form = BENCH_AS_OBJECTS,
};
