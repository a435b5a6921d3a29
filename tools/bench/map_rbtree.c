// SPDX-License-Identifier: GPL-2.0-only
/*
 * One rbtree under a spinlock; one whose lookups take no lock, as in
 * kernel/events/uprobes.c; and 64 or 4,096 that each have a range of the keys.
 * Entries have a slab cache of their exact size, and are allocated and freed
 * outside the lock.  Where keys lead to objects, the entry is the object.  The
 * leftmost one is cached, for pops.
 */
#include <linux/cache.h>
#include <linux/minmax.h>
#include <linux/overflow.h>
#include <linux/rbtree.h>
#include <linux/rcupdate.h>
#include <linux/seqlock.h>
#include <linux/slab.h>
#include <linux/spinlock.h>

#include "structure.h"

struct item {
	struct rb_node node;
	u64 key;
	void *value;
	struct rcu_head rcu[];	/* one, if lookups take no lock */
};

struct shard {
	spinlock_t lock;	/* guards the tree */
	seqcount_spinlock_t changes;
	struct rb_root_cached root;
} ____cacheline_aligned;

struct forest {
	struct kmem_cache *items;
	unsigned int item_size, shift, last;
	struct shard shards[];
};

#define to_item(rb)	rb_entry(rb, struct item, node)

static void *forest_create(const char *name, unsigned int key_bits, unsigned int shard_bits,
			   size_t item_size)
{
	struct forest *forest = kzalloc(struct_size(forest, shards, BIT(shard_bits)), GFP_KERNEL);
	unsigned int i;

	if (!forest)
		return NULL;
	forest->items = kmem_cache_create(name, item_size, 0, 0, NULL);
	if (!forest->items) {
		kfree(forest);
		return NULL;
	}
	forest->item_size = item_size;
	forest->shift = key_bits - clamp(shard_bits, 1U, key_bits);
	forest->last = BIT(shard_bits) - 1;
	for (i = 0; i <= forest->last; i++) {
		spin_lock_init(&forest->shards[i].lock);
		seqcount_spinlock_init(&forest->shards[i].changes, &forest->shards[i].lock);
	}
	return forest;
}

#define DEFINE_CREATE(kind, shard_bits, item_size) \
	static void *kind##_create(unsigned int key_bits, const struct skl_params *params) \
	{ return forest_create("skl_bench_" #kind, key_bits, shard_bits, item_size); }

DEFINE_CREATE(single, 0, sizeof(struct item))
DEFINE_CREATE(lockless, 0, sizeof(struct item) + sizeof(struct rcu_head))
DEFINE_CREATE(sharded, 6, sizeof(struct item))
DEFINE_CREATE(fine, 12, sizeof(struct item))
DEFINE_CREATE(objects, 0, BENCH_OBJECT_SIZE)
DEFINE_CREATE(sharded_objects, 6, BENCH_OBJECT_SIZE)

static void forest_destroy(void *map)
{
	struct forest *forest = map;
	struct item *item, *next;
	unsigned int i;

	for (i = 0; i <= forest->last; i++)
		rbtree_postorder_for_each_entry_safe(item, next, &forest->shards[i].root.rb_root,
						     node)
			kmem_cache_free(forest->items, item);
	rcu_barrier();
	kmem_cache_destroy(forest->items);
	kfree(forest);
}

/* Keys that outgrow the ranges all go to the last shard. */
static struct shard *shard_of(struct forest *forest, u64 key)
{
	return &forest->shards[min_t(u64, key >> forest->shift, forest->last)];
}

/* The item with @key, or else the next one if @or_next. */
static __always_inline struct item *shard_find(struct shard *shard, u64 key, bool or_next)
{
	struct rb_node *node = shard->root.rb_root.rb_node;
	struct item *next = NULL;

	while (node) {
		struct item *item = to_item(node);

		if (key == item->key)
			return item;
		if (or_next && key < item->key)
			next = item;
		node = key < item->key ? node->rb_left : node->rb_right;
	}
	return next;
}

static void *forest_lookup(void *map, u64 key)
{
	struct shard *shard = shard_of(map, key);
	struct item *item;
	void *value;

	spin_lock(&shard->lock);
	item = shard_find(shard, key, false);
	value = item ? item->value : NULL;
	spin_unlock(&shard->lock);
	return value;
}

/* A rotation can hide a key from such a walk, but not make one up.  So only a miss is checked. */
static void *lockless_lookup(void *map, u64 key)
{
	struct shard *shard = ((struct forest *)map)->shards;
	struct rb_node *node, *left, *right;
	unsigned int seq;
	void *value;

	rcu_read_lock();
	do {
		seq = read_seqcount_begin(&shard->changes);
		node = READ_ONCE(shard->root.rb_root.rb_node);
		while (node && key != to_item(node)->key) {
			/* Loading both lets the compiler choose without a branch. */
			left = READ_ONCE(node->rb_left);
			right = READ_ONCE(node->rb_right);
			node = key < to_item(node)->key ? left : right;
		}
	} while (!node && read_seqcount_retry(&shard->changes, seq));
	value = node ? to_item(node)->value : NULL;
	rcu_read_unlock();
	return value;
}

static __always_inline bool shard_add(struct shard *shard, struct item *item, bool rcu)
{
	struct rb_node **link = &shard->root.rb_root.rb_node, *parent = NULL, *linked;
	bool leftmost = true, left;

	while (*link) {
		parent = *link;
		if (item->key == to_item(parent)->key)
			return false;
		left = item->key < to_item(parent)->key;
		link = left ? &parent->rb_left : &parent->rb_right;
		leftmost &= left;
	}
	if (rcu)
		write_seqcount_begin(&shard->changes);
	rb_link_node(&item->node, parent, &linked);
	/* Pairs with lockless_lookup()'s dependent loads.  Rules out an item seen half made. */
	smp_store_release(link, linked);
	rb_insert_color_cached(&item->node, &shard->root, leftmost);
	if (rcu)
		write_seqcount_end(&shard->changes);
	return true;
}

static __always_inline int forest_add(struct forest *forest, u64 key, void *value, bool rcu)
{
	struct shard *shard = shard_of(forest, key);
	struct item *item = kmem_cache_alloc(forest->items, GFP_KERNEL);
	bool added;

	if (!item)
		return -ENOMEM;
	item->key = key;
	item->value = value;
	bench_fill(item, forest->item_size);
	spin_lock(&shard->lock);
	added = shard_add(shard, item, rcu);
	spin_unlock(&shard->lock);
	if (added)
		return 0;
	kmem_cache_free(forest->items, item);
	return -EEXIST;
}

static int forest_insert(void *map, u64 key, void *value)
{
	return forest_add(map, key, value, false);
}

static int lockless_insert(void *map, u64 key, void *value)
{
	return forest_add(map, key, value, true);
}

static void item_free(struct rcu_head *head)
{
	kfree((void *)head - offsetof(struct item, rcu));
}

/* Removes the item with *@key, or the shard's first if @first. */
static __always_inline void *shard_take(struct forest *forest, struct shard *shard, u64 *key,
					bool first, bool rcu)
{
	struct item *item;
	void *value;

	spin_lock(&shard->lock);
	item = first ? rb_entry_safe(rb_first_cached(&shard->root), struct item, node) :
		       shard_find(shard, *key, false);
	if (item && rcu)
		write_seqcount_begin(&shard->changes);
	if (item)
		rb_erase_cached(&item->node, &shard->root);
	if (item && rcu)
		write_seqcount_end(&shard->changes);
	spin_unlock(&shard->lock);
	if (!item)
		return NULL;
	*key = item->key;
	value = item->value;
	if (rcu)
		call_rcu(item->rcu, item_free);
	else
		kmem_cache_free(forest->items, item);
	return value;
}

static void *forest_remove(void *map, u64 key)
{
	return shard_take(map, shard_of(map, key), &key, false, false);
}

static void *lockless_remove(void *map, u64 key)
{
	return shard_take(map, shard_of(map, key), &key, false, true);
}

static void *lockless_pop(void *map, u64 *key)
{
	return shard_take(map, shard_of(map, 0), key, true, true);
}

static void *forest_pop(void *map, u64 *key)
{
	struct forest *forest = map;
	void *value = NULL;
	unsigned int i;

	for (i = 0; i <= forest->last && !value; i++)
		if (i == forest->last || !RB_EMPTY_ROOT(&forest->shards[i].root.rb_root))
			value = shard_take(forest, &forest->shards[i], key, true, false);
	return value;
}

static void forest_scan(void *map, struct bench_scan *scan)
{
	struct forest *forest = map;
	struct shard *shard = shard_of(forest, scan->from);
	struct item *item;

	for (; scan->left && shard <= &forest->shards[forest->last]; shard++) {
		spin_lock(&shard->lock);
		item = shard_find(shard, scan->from, true);
		while (item && bench_visit(scan, item->key, item->value))
			item = rb_entry_safe(rb_next(&item->node), struct item, node);
		spin_unlock(&shard->lock);
	}
}

#define FOREST_CALLS \
	.destroy = forest_destroy, .lookup = forest_lookup, .insert = forest_insert, \
	.remove = forest_remove, .pop = forest_pop, .scan = forest_scan
#define LOCKLESS_CALLS \
	.destroy = forest_destroy, .lookup = lockless_lookup, .insert = lockless_insert, \
	.remove = lockless_remove, .pop = lockless_pop, .scan = forest_scan

const struct bench_structure bench_rbtree = { "rbtree", single_create, FOREST_CALLS };
const struct bench_structure bench_rbtree_rcu = { "rbtree-rcu", lockless_create, LOCKLESS_CALLS };
const struct bench_structure bench_sharded = { "rbtree-64", sharded_create, FOREST_CALLS };
const struct bench_structure bench_sharded_finely = { "rbtree-4096", fine_create, FOREST_CALLS };
const struct bench_structure bench_rbtree_objects = {
	"rbtree", objects_create, FOREST_CALLS, .form = BENCH_AS_OBJECTS,
};

const struct bench_structure bench_rbtree_rcu_objects = {
	"rbtree-rcu", objects_create, LOCKLESS_CALLS, .form = BENCH_AS_OBJECTS,
};

const struct bench_structure bench_sharded_objects = {
	"rbtree-64", sharded_objects_create, FOREST_CALLS, .form = BENCH_AS_OBJECTS,
};
