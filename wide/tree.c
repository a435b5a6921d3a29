// SPDX-License-Identifier: GPL-2.0-only
/*
 * The shape of the wide index: splitting and joining its blocks.
 *
 * Blocks change in place.  The stores are ordered so that a writer who stalls
 * between any two of them leaves every key routed to a block that covers it.
 */
#include <linux/build_bug.h>
#include <linux/sched.h>
#include <linux/slab.h>

#include "../background/reclaim.h"
#include "../skl_node.h"
#include "tree.h"

/* Two blocks join only if that leaves room, or the next insert would split them. */
#define SKL_SLOTS_JOINED	11

static_assert(sizeof(struct skl_block) <= SKL_BLOCK_SIZE);

/* Keeps a block's worth of memory for a split that cannot allocate.  Any context. */
void skl_tree_add_spare(struct skl_wide *wide, void *memory)
{
	unsigned int i;

	for (i = 0; i < SKL_SPARES; i++)
		/* P7: pairs with skl_block_alloc().  Rules out a use before the allocation. */
		if (!READ_ONCE(wide->spares[i]) && !cmpxchg(&wide->spares[i], NULL, memory))
			return;
	skl_retire(wide->map, memory);
}

/* The holder of @wide->shaping is the only one to take spares. */
static void *skl_block_alloc(struct skl_wide *wide, gfp_t gfp)
{
	void *memory = NULL;
	unsigned int i;

	if (gfp) {
		memory = kmalloc(SKL_BLOCK_SIZE, gfp);
		WRITE_ONCE(wide->starved, !memory);
	}
	for (i = 0; !memory && i < SKL_SPARES; i++)
		if (READ_ONCE(wide->spares[i]))
			/* P7: pairs with skl_tree_add_spare(). */
			memory = xchg(&wide->spares[i], NULL);
	return memory;
}

static void skl_block_init(struct skl_block *block, unsigned int level, u64 low, u64 last)
{
	unsigned int i;

	*block = (struct skl_block){ .low = low, .level = level };
	for (i = 0; i < SKL_SLOTS; i++)
		block->keys[i] = U64_MAX;
	block->keys[SKL_SLOTS] = last;
}

static struct skl_block *skl_block_create(struct skl_wide *wide, unsigned int level, u64 low,
					  u64 last, gfp_t gfp)
{
	struct skl_block *block = skl_block_alloc(wide, gfp);

	if (!block)
		return NULL;
	skl_block_init(block, level, low, last);
	atomic_long_inc(&wide->blocks);
	return block;
}

/* @block is locked. */
static void skl_block_retire(struct skl_wide *wide, struct skl_block *block)
{
	atomic_long_dec(&wide->blocks);
	skl_directory_remove(wide, block);
	skl_directory_note_change(wide);
	skl_retire(wide->map, &block->limbo);
}

static void skl_block_set(struct skl_block *block, size_t i, void *target)
{
	/* P7: pairs with skl_block_slot(), which must not see a target before its contents. */
	smp_store_release(&block->slots[i], target);
}

static void skl_tree_set_root(struct skl_wide *wide, struct skl_block *root)
{
	/* P7: pairs with skl_wide_root(), which must not see a root before its contents. */
	smp_store_release(&wide->root, root);
}

void skl_block_insert(struct skl_block *block, size_t i, u64 key, void *target)
{
	size_t j;

	for (j = block->count++; j > i; j--) {
		skl_block_set(block, j, block->slots[j - 1]);
		WRITE_ONCE(block->keys[j], block->keys[j - 1]);
	}
	skl_block_set(block, i, target);
	WRITE_ONCE(block->keys[i], key);
}

void skl_block_remove(struct skl_block *block, size_t i)
{
	size_t count = --block->count;

	for (; i < count; i++) {
		WRITE_ONCE(block->keys[i], block->keys[i + 1]);
		skl_block_set(block, i, block->slots[i + 1]);
	}
	WRITE_ONCE(block->keys[i], U64_MAX);
	skl_block_set(block, i, NULL);
}

static void skl_block_append(struct skl_block *to, const struct skl_block *from, unsigned int i)
{
	for (; i < from->count; i++)
		skl_block_insert(to, to->count, from->keys[i], from->slots[i]);
}

/* Ends @block's range at @last.  Returns whether a writer left work in the old range. */
static bool skl_block_narrow(struct skl_block *block, u64 last)
{
	WRITE_ONCE(block->keys[SKL_SLOTS], last);
	/*
	 * P9: pairs with skl_leaf_flag().  Rules out both that writer trusting
	 * the old range and this one missing its flag.
	 */
	smp_mb();
	return READ_ONCE(block->stale);
}

/* Moves the keys from @low on to a new block, which is returned locked. */
static struct skl_block *skl_block_split(struct skl_wide *wide, struct skl_block *parent,
					 struct skl_block *left, u64 low, gfp_t gfp)
{
	unsigned int keep = skl_block_place(left, low - 1);
	struct skl_block *right;

	right = skl_block_create(wide, left->level, low, skl_block_last(left), gfp);
	if (!right)
		return NULL;
	atomic_set(&right->lock, 1);
	skl_block_append(right, left, keep);
	skl_block_insert(parent, skl_block_place(parent, low), low, right);
	while (left->count > keep)
		skl_block_remove(left, left->count - 1);
	if (skl_block_narrow(left, low - 1))
		WRITE_ONCE(right->stale, true);
	skl_directory_add(wide, right, low);
	skl_directory_note_change(wide);
	return right;
}

/* Where to split a full block that is no leaf: at the roundest of the middle keys. */
static u64 skl_block_cut(const struct skl_block *block)
{
	unsigned int best = SKL_SLOTS / 2, i;

	for (i = SKL_SLOTS / 2 - 2; i <= SKL_SLOTS / 2 + 2; i++)
		if (__ffs64(block->keys[i]) > __ffs64(block->keys[best]))
			best = i;
	return block->keys[best];
}

/* The parent of the leaf that covers @key, after splitting what is full on the way to it. */
static struct skl_block *skl_tree_make_room(struct skl_wide *wide, u64 key, gfp_t gfp)
{
	struct skl_block *parent = wide->root, *child;

	if (!parent->level || parent->count == SKL_SLOTS) {
		child = parent;
		parent = skl_block_create(wide, child->level + 1, 0, U64_MAX, gfp);
		if (!parent)
			return NULL;
		skl_block_insert(parent, 0, 0, child);
		skl_tree_set_root(wide, parent);
	}
	while (parent->level > 1) {
		child = parent->slots[skl_block_place(parent, key) - 1];
		if (child->count < SKL_SLOTS) {
			parent = child;
			continue;
		}
		child = skl_block_split(wide, parent, child, skl_block_cut(child), gfp);
		if (!child)
			return NULL;
		skl_unlock(&child->lock);
	}
	return parent;
}

/**
 * skl_tree_split() - Split a leaf.
 * @wide: The index.
 * @leaf: The leaf, which the caller has locked.
 * @low: The first key of the new leaf.
 * @gfp: Flags that do not sleep, or 0 to use spares only.
 *
 * Return: The new leaf, locked, or NULL if the tree is busy or memory is short.
 */
struct skl_block *skl_tree_split(struct skl_wide *wide, struct skl_block *leaf, u64 low, gfp_t gfp)
{
	struct skl_block *parent, *right = NULL;

	if (!skl_trylock(&wide->shaping))
		return NULL;
	parent = skl_tree_make_room(wide, low, gfp);
	if (parent)
		right = skl_block_split(wide, parent, leaf, low, gfp);
	skl_unlock(&wide->shaping);
	return right;
}

static bool skl_block_fits(const struct skl_block *left, const struct skl_block *right)
{
	return left->count + right->count <= SKL_SLOTS_JOINED || !left->count || !right->count;
}

/* Moves child @i of @parent into the one before it, if it fits.  May clear *@done. */
static bool skl_block_join(struct skl_wide *wide, struct skl_block *parent, unsigned int i,
			   bool *done)
{
	struct skl_block *left, *right;
	bool fits;

	if (!i || i >= parent->count)
		return false;
	left = parent->slots[i - 1];
	right = parent->slots[i];
	if (!skl_trylock(&left->lock)) {
		*done = false;
		return false;
	}
	if (!skl_trylock(&right->lock)) {
		skl_unlock(&left->lock);
		*done = false;
		return false;
	}
	fits = skl_block_fits(left, right);
	if (fits) {
		WRITE_ONCE(left->keys[SKL_SLOTS], skl_block_last(right));
		skl_block_append(left, right, 0);
		skl_block_remove(parent, i);
		if (skl_block_narrow(right, 0)) {
			WRITE_ONCE(left->stale, true);
			*done = false;
		}
		skl_block_retire(wide, right);
		skl_directory_add(wide, left, right->low);
	} else {
		skl_unlock(&right->lock);
	}
	/* Only now may a node be dropped that @right still points to. */
	skl_unlock(&left->lock);
	return fits;
}

/**
 * skl_tree_shrink() - Join the blocks that cover a key with siblings that fit.
 * @wide: The index.
 * @key: The key.  The caller holds no lock.
 *
 * Return: False if something is left for the worker.
 */
bool skl_tree_shrink(struct skl_wide *wide, u64 key)
{
	struct skl_block *block;
	unsigned int level = 1, i;
	bool done = true;

	if (!skl_trylock(&wide->shaping))
		return false;
	while (level <= wide->root->level) {
		block = skl_block_below(wide->root, key, level);
		i = skl_block_place(block, key) - 1;
		/* A join makes siblings of cousins, so look at the levels below again. */
		if (skl_block_join(wide, block, i, &done) ||
		    skl_block_join(wide, block, i + 1, &done))
			level = 1;
		else
			level++;
	}
	while (wide->root->level && wide->root->count == 1) {
		block = wide->root;
		if (!skl_trylock(&block->lock)) {
			done = false;
			break;
		}
		skl_tree_set_root(wide, block->slots[0]);
		skl_block_retire(wide, block);
	}
	skl_unlock(&wide->shaping);
	return done;
}

int skl_tree_create(struct skl_wide *wide)
{
	wide->root = skl_block_create(wide, 0, 0, U64_MAX, GFP_KERNEL);
	return wide->root ? 0 : -ENOMEM;
}

/* It recurses only as deep as the tree, which grows a level for sevenfold the leaves. */
static void skl_block_empty(struct skl_map *map, struct skl_block *block)
{
	unsigned int i;

	for (i = 0; i < block->count; i++) {
		if (block->level) {
			skl_block_empty(map, block->slots[i]);
			kfree(block->slots[i]);
		} else {
			skl_node_put(map, block->slots[i], 1);
		}
	}
	cond_resched();
}

/* Frees all but the root, which becomes an empty leaf. */
void skl_tree_clear(struct skl_wide *wide)
{
	unsigned int i;

	skl_block_empty(wide->map, wide->root);
	skl_block_init(wide->root, 0, 0, U64_MAX);
	for (i = 0; i < SKL_SPARES; i++)
		kfree(wide->spares[i]);
}
