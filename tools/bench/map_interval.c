// SPDX-License-Identifier: GPL-2.0-only
/* The interval tree under a spinlock.  Entries are allocated and freed outside the lock. */
#include <linux/interval_tree.h>
#include <linux/slab.h>
#include <linux/spinlock.h>

#include "structure.h"

struct item {
	struct interval_tree_node node;
	void *value;
};

struct tree {
	struct kmem_cache *items;
	spinlock_t lock ____cacheline_aligned;	/* guards the tree */
	struct rb_root_cached root;
};

static void *tree_create(unsigned int key_bits, const struct skl_params *params)
{
	struct tree *tree = kzalloc(sizeof(*tree), GFP_KERNEL);

	if (tree)
		tree->items = kmem_cache_create("items", sizeof(struct item), 0, 0, NULL);
	return tree;
}

static struct item *find_overlap(struct tree *tree, u64 first, u64 last)
{
	return rb_entry_safe(interval_tree_iter_first(&tree->root, first, last), struct item, node);
}

static void *tree_lookup(void *map, u64 key)
{
	struct tree *tree = map;
	struct item *item;
	void *value;

	spin_lock(&tree->lock);
	item = find_overlap(tree, key, key);
	value = item ? item->value : NULL;
	spin_unlock(&tree->lock);
	return value;
}

static int tree_insert(void *map, u64 first, u64 last, void *value)
{
	struct tree *tree = map;
	struct item *item = kmem_cache_alloc(tree->items, GFP_KERNEL);
	bool taken;

	if (!item)
		return -ENOMEM;
	item->node.start = first;
	item->node.last = last;
	item->value = value;
	spin_lock(&tree->lock);
	taken = find_overlap(tree, first, last);
	if (!taken)
		interval_tree_insert(&item->node, &tree->root);
	spin_unlock(&tree->lock);
	if (taken)
		kfree(item);
	return taken ? -EEXIST : 0;
}

/* By key, as the others are.  A caller who kept the item could save the search. */
static void *tree_remove(void *map, u64 key)
{
	struct tree *tree = map;
	struct item *item;
	void *value;

	spin_lock(&tree->lock);
	item = find_overlap(tree, key, key);
	if (item)
		interval_tree_remove(&item->node, &tree->root);
	spin_unlock(&tree->lock);
	value = item ? item->value : NULL;
	kfree(item);
	return value;
}

/* Only at rest. */
static void tree_scan(void *map, struct bench_scan *scan)
{
	struct interval_tree_node *node = &find_overlap(map, 0, U64_MAX)->node;

	while (node && bench_visit(scan, node->start, container_of(node, struct item, node)->value))
		node = interval_tree_iter_next(node, 0, U64_MAX);
}

const struct bench_structure bench_interval = {
	.name = "interval-tree",
	.create = tree_create,
	.form = BENCH_AS_RANGES,
	.lookup = tree_lookup,
	.insert_range = tree_insert,
	.remove = tree_remove,
	.scan = tree_scan,
	.cannot_seek = true,
};
