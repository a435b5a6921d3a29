// SPDX-License-Identifier: GPL-2.0-only
/*
 * One rbtree under a spinlock, and 64 that each have a range of the keys.
 * Entries have a slab cache of their exact size, and are allocated and freed
 * outside the lock.  The leftmost one is cached, for pops.
 */
#include <linux/cache.h>
#include <linux/minmax.h>
#include <linux/overflow.h>
#include <linux/rbtree.h>
#include <linux/slab.h>
#include <linux/spinlock.h>

#include "structure.h"

#define SHARD_BITS	6

struct item {
	struct rb_node node;
	u64 key;
	void *value;
};

struct shard {
	spinlock_t lock;	/* guards the tree */
	struct rb_root_cached root;
} ____cacheline_aligned;

struct forest {
	struct kmem_cache *items;
	unsigned int shift, last;
	struct shard shards[];
};

#define to_item(rb)	rb_entry(rb, struct item, node)

static void *forest_create(unsigned int key_bits, unsigned int shard_bits)
{
	struct forest *forest = kzalloc(struct_size(forest, shards, BIT(shard_bits)), GFP_KERNEL);
	unsigned int i;

	if (!forest)
		return NULL;
	forest->items = kmem_cache_create(shard_bits ? "skl_bench_sharded" : "skl_bench_rbtree",
					  sizeof(struct item), 0, 0, NULL);
	if (!forest->items) {
		kfree(forest);
		return NULL;
	}
	forest->shift = key_bits - SHARD_BITS;
	forest->last = BIT(shard_bits) - 1;
	for (i = 0; i <= forest->last; i++)
		spin_lock_init(&forest->shards[i].lock);
	return forest;
}

static void *single_create(unsigned int key_bits, const struct skl_params *params)
{
	return forest_create(key_bits, 0);
}

static void *sharded_create(unsigned int key_bits, const struct skl_params *params)
{
	return forest_create(key_bits, SHARD_BITS);
}

static void forest_destroy(void *map)
{
	struct forest *forest = map;
	struct item *item, *next;
	unsigned int i;

	for (i = 0; i <= forest->last; i++)
		rbtree_postorder_for_each_entry_safe(item, next, &forest->shards[i].root.rb_root,
						     node)
			kmem_cache_free(forest->items, item);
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

static bool shard_add(struct shard *shard, struct item *item)
{
	struct rb_node **link = &shard->root.rb_root.rb_node, *parent = NULL;
	bool leftmost = true, left;

	while (*link) {
		parent = *link;
		if (item->key == to_item(parent)->key)
			return false;
		left = item->key < to_item(parent)->key;
		link = left ? &parent->rb_left : &parent->rb_right;
		leftmost &= left;
	}
	rb_link_node(&item->node, parent, link);
	rb_insert_color_cached(&item->node, &shard->root, leftmost);
	return true;
}

static int forest_insert(void *map, u64 key, void *value)
{
	struct forest *forest = map;
	struct shard *shard = shard_of(forest, key);
	struct item *item = kmem_cache_alloc(forest->items, GFP_KERNEL);
	bool added;

	if (!item)
		return -ENOMEM;
	item->key = key;
	item->value = value;
	spin_lock(&shard->lock);
	added = shard_add(shard, item);
	spin_unlock(&shard->lock);
	if (added)
		return 0;
	kmem_cache_free(forest->items, item);
	return -EEXIST;
}

/* Removes the item with *@key, or the shard's first if @first. */
static __always_inline void *shard_take(struct forest *forest, struct shard *shard, u64 *key,
					bool first)
{
	struct item *item;
	void *value;

	spin_lock(&shard->lock);
	item = first ? rb_entry_safe(rb_first_cached(&shard->root), struct item, node) :
		       shard_find(shard, *key, false);
	if (item)
		rb_erase_cached(&item->node, &shard->root);
	spin_unlock(&shard->lock);
	if (!item)
		return NULL;
	*key = item->key;
	value = item->value;
	kmem_cache_free(forest->items, item);
	return value;
}

static void *forest_remove(void *map, u64 key)
{
	return shard_take(map, shard_of(map, key), &key, false);
}

static void *forest_pop(void *map, u64 *key)
{
	struct forest *forest = map;
	void *value = NULL;
	unsigned int i;

	for (i = 0; i <= forest->last && !value; i++)
		if (i == forest->last || !RB_EMPTY_ROOT(&forest->shards[i].root.rb_root))
			value = shard_take(forest, &forest->shards[i], key, true);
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

const struct bench_structure bench_rbtree = { "rbtree", single_create, FOREST_CALLS };
const struct bench_structure bench_sharded = { "rbtree-64", sharded_create, FOREST_CALLS };
