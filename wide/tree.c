// SPDX-License-Identifier: GPL-2.0-only
/*
 * The shape of the wide index: splitting and joining its blocks.
 *
 * Blocks change in place.  The stores are ordered so that a writer who stalls
 * between any two of them leaves every key routed to a block that covers it.
 * A split or a join locks only the blocks that it changes and their parent.
 */
#include <linux/build_bug.h>
#include <linux/sched.h>
#include <linux/slab.h>

#include "../skl_node.h"
#include "tree.h"

/* Two blocks join only if that leaves room, or the next insert would split them. */
#define SKL_SLOTS_JOINED	11

static_assert(sizeof(struct skl_block) <= SKL_BLOCK_SIZE);

static void skl_block_init(struct skl_block *block, unsigned int level, u64 low, u64 last)
{
	unsigned int i;

	*block = (struct skl_block){ .low = low, .level = level };
	atomic_long_set(&block->state, SKL_BLOCK_IN_TREE);
	for (i = 0; i < SKL_SLOTS; i++)
		block->keys[i] = U64_MAX;
	block->keys[SKL_SLOTS] = last;
}

/* A block that is locked, or NULL. */
static struct skl_block *skl_block_create(struct skl_wide *wide, unsigned int level, u64 low,
					  u64 last, gfp_t gfp)
{
	struct skl_block *block = gfp ? kmalloc(SKL_BLOCK_SIZE, gfp) : NULL;

	if (gfp && !block && !READ_ONCE(wide->starved))
		WRITE_ONCE(wide->starved, true);
	block = block ?: skl_shard_take_spare(wide);
	if (!block)
		return NULL;
	skl_block_init(block, level, low, last);
	atomic_set(&block->lock, 1);
	skl_shard_count(wide, true);
	return block;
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
	if (root->level >= SKL_SKIPPED_LEVELS || READ_ONCE(wide->survey_period))
		skl_wide_want(wide, SKL_WANT_SURVEY);
}

void skl_block_insert(struct skl_block *block, size_t i, u64 key, void *target)
{
	size_t j = block->count;

	WRITE_ONCE(block->count, j + 1);
	for (; j > i; j--) {
		skl_block_set(block, j, block->slots[j - 1]);
		WRITE_ONCE(block->keys[j], block->keys[j - 1]);
	}
	skl_block_set(block, i, target);
	WRITE_ONCE(block->keys[i], key);
}

void skl_block_remove(struct skl_block *block, size_t i)
{
	size_t count = block->count - 1;

	WRITE_ONCE(block->count, count);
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

/* Ends @block's range at @last.  The rest of it has gone to @heir. */
static void skl_block_narrow(struct skl_wide *wide, struct skl_block *block, u64 last,
			     struct skl_block *heir)
{
	int misses;

	WRITE_ONCE(block->keys[SKL_SLOTS], last);
	/*
	 * P9: pairs with skl_block_list().  Rules out both that writer trusting
	 * the old range and this one missing its flag.
	 */
	smp_mb();
	misses = READ_ONCE(block->stale);
	if (misses)
		skl_block_flag(wide, heir, misses);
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

/* The parent of the locked @child, locked and with a free slot; or NULL. */
static struct skl_block *skl_tree_make_room(struct skl_wide *wide, struct skl_block *child,
					    gfp_t gfp)
{
	struct skl_block *parent = skl_wide_root(wide), *right;

	if (parent == child) {
		if (child->level)
			skl_shards_create(wide, gfp);
		parent = skl_block_create(wide, child->level + 1, 0, U64_MAX, gfp);
		if (parent) {
			skl_block_insert(parent, 0, 0, child);
			skl_tree_set_root(wide, parent);
		}
		return parent;
	}
	parent = skl_block_below(parent, child->low, child->level + 1);
	if (!skl_block_trylock(parent, child->low))
		return NULL;
	if (parent->count < SKL_SLOTS)
		return parent;
	right = skl_tree_split(wide, parent, skl_block_cut(parent), gfp);
	if (right && child->low < right->low)
		swap(parent, right);
	skl_unlock(&parent->lock);
	return right;
}

/**
 * skl_tree_split() - Split a block, and first each full one above it.
 * @wide: The index.
 * @left: The block, which the caller has locked.
 * @low: The first key of the new block.
 * @gfp: Flags that do not sleep, or 0 to use spares only.
 *
 * It recurses at most as deep as the tree.
 *
 * Return: The new block, locked, or NULL if a parent is busy or memory is short.
 */
struct skl_block *skl_tree_split(struct skl_wide *wide, struct skl_block *left, u64 low, gfp_t gfp)
{
	struct skl_block *parent = skl_tree_make_room(wide, left, gfp), *right;
	unsigned int keep = skl_block_place(left, low - 1);

	if (!parent)
		return NULL;
	right = skl_block_create(wide, left->level, low, skl_block_last(left), gfp);
	if (!right) {
		skl_unlock(&parent->lock);
		return NULL;
	}
	skl_block_append(right, left, keep);
	skl_block_insert(parent, skl_block_place(parent, low), low, right);
	while (left->count > keep)
		skl_block_remove(left, left->count - 1);
	skl_block_narrow(wide, left, low - 1, right);
	skl_unlock(&parent->lock);
	skl_directory_add(wide, right, low);
	return right;
}

/* Does child @i of @parent fit into the one before it?  Without their locks, only a guess. */
static bool skl_block_fits(const struct skl_block *parent, unsigned int i)
{
	const struct skl_block *left, *right;
	unsigned int a, b;

	if (!i || i >= SKL_SLOTS)
		return false;
	left = skl_block_slot(parent, i - 1);
	right = skl_block_slot(parent, i);
	if (!left || !right)
		return false;
	a = READ_ONCE(left->count);
	b = READ_ONCE(right->count);
	return a + b <= SKL_SLOTS_JOINED || !a || !b;
}

/* Moves child @i of the locked @parent into the one before it, if it fits.  May clear *@done. */
static bool skl_block_join(struct skl_wide *wide, struct skl_block *parent, unsigned int i,
			   bool *done)
{
	struct skl_block *left, *right;
	bool fits;

	if (!skl_block_fits(parent, i))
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
	fits = skl_block_fits(parent, i);
	if (fits) {
		WRITE_ONCE(left->keys[SKL_SLOTS], skl_block_last(right));
		skl_block_append(left, right, 0);
		skl_block_remove(parent, i);
		skl_block_narrow(wide, right, 0, left);
		skl_directory_remove(wide, right);
		skl_block_retire(wide, right);
		skl_directory_add(wide, left, right->low);
	} else {
		skl_unlock(&right->lock);
	}
	/* Only now may anything be dropped that @right still points to. */
	skl_unlock(&left->lock);
	return fits;
}

/*
 * Flags the lowest block that is seen to cover the keys from @low to @last.  It
 * begins again only if another writer has just changed the tree.
 */
void skl_tree_flag(struct skl_wide *wide, u64 low, u64 last, int misses)
{
	struct skl_block *block, *child;

	do {
		for (block = skl_wide_root(wide); block->level; block = child) {
			child = skl_block_child(block, low);
			if (!skl_block_covers(child, low) || !skl_block_covers(child, last))
				break;
		}
	} while (!skl_block_flag(wide, block, misses) || !skl_block_covers(block, last));
}

/* Replaces the locked root with its only child. */
static void skl_tree_lower(struct skl_wide *wide, struct skl_block *root)
{
	/* First, since its child can be retired as soon as that is the root. */
	skl_directory_remove(wide, root);
	skl_tree_set_root(wide, root->slots[0]);
	skl_block_retire(wide, root);
	if (READ_ONCE(root->stale))
		skl_tree_flag(wide, 0, U64_MAX, 1);
}

/**
 * skl_tree_shrink() - Join the blocks that cover a key with siblings that fit.
 * @wide: The index.
 * @key: The key.  The caller holds no lock.
 *
 * It looks before it locks, and goes up only from a block that is small, so the
 * top of the tree is left alone.
 *
 * Return: False if something is left for the worker.
 */
bool skl_tree_shrink(struct skl_wide *wide, u64 key)
{
	unsigned int level = 1, highest = 1, i;
	struct skl_block *root, *block;
	bool done = true, joined;

	while (level <= highest && level <= (root = skl_wide_root(wide))->level) {
		block = skl_block_below(root, key, level);
		i = skl_block_place(block, key);
		joined = false;
		if (skl_block_fits(block, i - 1) || skl_block_fits(block, i) ||
		    (block == root && READ_ONCE(block->count) == 1)) {
			if (!skl_block_trylock(block, key))
				return false;
			i = skl_block_place(block, key);
			joined = skl_block_join(wide, block, i - 1, &done) ||
				 skl_block_join(wide, block, i, &done);
			if (block->count == 1 && block == skl_wide_root(wide)) {
				skl_tree_lower(wide, block);
				joined = true;
			} else {
				skl_unlock(&block->lock);
			}
		}
		if (READ_ONCE(block->count) <= SKL_SLOTS_FEW)
			highest = max(highest, level + 1);
		/* A join makes siblings of cousins, so look at the levels below again. */
		level = joined ? 1 : level + 1;
	}
	return done;
}

int skl_tree_create(struct skl_wide *wide)
{
	wide->root = kmalloc(SKL_BLOCK_SIZE, GFP_KERNEL);
	if (!wide->root)
		return -ENOMEM;
	skl_block_init(wide->root, 0, 0, U64_MAX);
	return 0;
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
	skl_block_empty(wide->map, wide->root);
	skl_block_init(wide->root, 0, 0, U64_MAX);
}
