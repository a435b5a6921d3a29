// SPDX-License-Identifier: GPL-2.0-only
/* map_rbtree.c's tree whose lookups take no lock, with pairs or strings that it compares inline. */
#include <linux/rbtree.h>
#include <linux/rcupdate.h>
#include <linux/seqlock.h>
#include <linux/slab.h>
#include <linux/spinlock.h>

#include "forms.h"
#include "structure.h"

union key {
	struct skl_pair pair;
	struct bench_string string;
};

/* Only as much of @key is allocated as is used. */
struct item {
	struct rcu_head rcu;
	void *value;
	struct rb_node node;
	union key key;
};

struct tree {
	struct kmem_cache *items;
	spinlock_t lock ____cacheline_aligned;	/* guards the tree */
	seqcount_spinlock_t changes;
	struct rb_root root;
};

#define to_item(rb)	rb_entry(rb, struct item, node)

static __always_inline void set_key(union key *key, u64 number, bool strings)
{
	if (strings)
		key->string = bench_string(number);
	else
		key->pair = bench_pair(number);
}

/* Are the keys equal?  If not, sets whether @key is the lower.  Pairs take no branch. */
static __always_inline bool compare(const union key *key, const struct rb_node *node, bool *lower,
				    bool strings)
{
	const struct skl_pair *a = &key->pair, *b = &to_item(node)->key.pair;
	int order;

	if (!strings) {
		*lower = ((__uint128_t)a->key << 64 | a->subkey) <
			 ((__uint128_t)b->key << 64 | b->subkey);
		return !((a->key ^ b->key) | (a->subkey ^ b->subkey));
	}
	order = bench_strcmp(key, &to_item(node)->key);
	*lower = order < 0;
	return !order;
}

static __always_inline void *tree_create(bool strings)
{
	size_t size = strings ? sizeof(struct bench_string) : sizeof(struct skl_pair);
	struct tree *tree = kzalloc(sizeof(*tree), GFP_KERNEL);

	size += offsetof(struct item, key);
	if (tree)
		tree->items = kmem_cache_create("items", size, 0, 0, NULL);
	return tree;
}

static __always_inline void *tree_lookup(struct tree *tree, u64 number, bool strings)
{
	struct rb_node *node, *left, *right;
	union key key __uninitialized;
	unsigned int seq;
	void *value;
	bool lower;

	set_key(&key, number, strings);
	rcu_read_lock();
	do {
		seq = read_seqcount_begin(&tree->changes);
		node = READ_ONCE(tree->root.rb_node);
		while (node && !compare(&key, node, &lower, strings)) {
			left = READ_ONCE(node->rb_left);
			right = READ_ONCE(node->rb_right);
			node = lower ? left : right;
		}
	} while (!node && read_seqcount_retry(&tree->changes, seq));
	value = node ? to_item(node)->value : NULL;
	rcu_read_unlock();
	return value;
}

/* The link to @key's node, or the empty one where that would be.  The caller has the lock. */
static __always_inline struct rb_node **find_link(struct tree *tree, const union key *key,
						  struct rb_node **parent, bool strings)
{
	struct rb_node **link = &tree->root.rb_node;
	bool lower;

	*parent = NULL;
	while (*link && !compare(key, *link, &lower, strings)) {
		*parent = *link;
		link = lower ? &(*parent)->rb_left : &(*parent)->rb_right;
	}
	return link;
}

static __always_inline int tree_insert(struct tree *tree, u64 number, void *value, bool strings)
{
	struct item *item = kmem_cache_alloc(tree->items, GFP_KERNEL);
	struct rb_node **link, *parent;
	bool present;

	if (!item)
		return -ENOMEM;
	set_key(&item->key, number, strings);
	item->value = value;
	spin_lock(&tree->lock);
	link = find_link(tree, &item->key, &parent, strings);
	present = *link;
	if (!present) {
		write_seqcount_begin(&tree->changes);
		rb_link_node_rcu(&item->node, parent, link);
		rb_insert_color(&item->node, &tree->root);
		write_seqcount_end(&tree->changes);
	}
	spin_unlock(&tree->lock);
	if (present)
		kfree(item);
	return present ? -EEXIST : 0;
}

static void item_free(struct rcu_head *head)
{
	kfree(container_of(head, struct item, rcu));
}

static __always_inline void *tree_remove(struct tree *tree, u64 number, bool strings)
{
	union key key __uninitialized;
	struct rb_node *node, *parent;
	void *value;

	set_key(&key, number, strings);
	spin_lock(&tree->lock);
	node = *find_link(tree, &key, &parent, strings);
	if (node) {
		write_seqcount_begin(&tree->changes);
		rb_erase(node, &tree->root);
		write_seqcount_end(&tree->changes);
	}
	spin_unlock(&tree->lock);
	if (!node)
		return NULL;
	value = to_item(node)->value;
	call_rcu(&to_item(node)->rcu, item_free);
	return value;
}

/* Only at rest. */
static void tree_scan(struct tree *tree, struct bench_scan *scan, bool strings)
{
	for (struct rb_node *node = rb_first(&tree->root); node; node = rb_next(node)) {
		union key *key = &to_item(node)->key;
		u64 number = strings ? bench_string_key(&key->string) :
				       bench_pair_key(key->pair.key, key->pair.subkey);

		if (!bench_visit(scan, number, to_item(node)->value))
			break;
	}
}

#define DEFINE_TREE(kind, as, strings) \
	static void *kind##_create(unsigned int key_bits, const struct skl_params *params) \
	{ return tree_create(strings); } \
	static void *kind##_lookup(void *map, u64 key) \
	{ return tree_lookup(map, key, strings); } \
	static int kind##_insert(void *map, u64 key, void *value) \
	{ return tree_insert(map, key, value, strings); } \
	static void *kind##_remove(void *map, u64 key) \
	{ return tree_remove(map, key, strings); } \
	static void kind##_scan(void *map, struct bench_scan *scan) \
	{ tree_scan(map, scan, strings); } \
	const struct bench_structure bench_rbtree_##kind = { \
		"rbtree-rcu", kind##_create, .form = as, .lookup = kind##_lookup, \
		.insert = kind##_insert, .remove = kind##_remove, .scan = kind##_scan, \
		.cannot_seek = true, \
	}

DEFINE_TREE(pairs, BENCH_AS_PAIRS, false);
DEFINE_TREE(strings, BENCH_AS_STRINGS, true);
