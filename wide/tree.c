// SPDX-License-Identifier: GPL-2.0-only
/*
 * The shape of the wide index: splitting and joining its blocks.
 *
 * Blocks change in place.  The stores are ordered so that a writer who stalls
 * between any two of them leaves every key in a child that covers it.
 * A split or a join locks only the blocks that it changes and their parent.
 */
#include <linux/build_bug.h>
#include <linux/slab.h>

#include "tree.h"

/* Two blocks join only if that leaves room, or the next insert would split them. */
#define SKL_SLOTS_JOINED	11

static_assert(sizeof(struct skl_block) <= SKL_BLOCK_SIZE);
static_assert(sizeof(struct skl_block) + (SKL_SLOTS + 2) * sizeof(u64) <= SKL_PAIR_BLOCK_SIZE);

static struct kmem_cache *skl_block_cache, *skl_pair_cache;

int skl_block_cache_create(void)
{
	skl_block_cache = kmem_cache_create("skl_block", SKL_BLOCK_SIZE, 128, SLAB_NO_MERGE, NULL);
	skl_pair_cache = kmem_cache_create("skl_pair_block", SKL_PAIR_BLOCK_SIZE, 128,
					   SLAB_NO_MERGE, NULL);
	return skl_block_cache && skl_pair_cache ? 0 : -ENOMEM;
}

void skl_block_cache_destroy(void)
{
	kmem_cache_destroy(skl_block_cache);
	kmem_cache_destroy(skl_pair_cache);
}

/* For kfree(), or NULL.  The profiler charges skl: a block can outlast its inserter's module. */
void *skl_block_alloc(gfp_t gfp, unsigned int v)
{
	return kmem_cache_alloc(v & SKL_PAIRS ? skl_pair_cache : skl_block_cache, gfp);
}

static void skl_block_set_last(struct skl_block *block, struct skl_pair last, unsigned int v)
{
	if (v & SKL_PAIRS) {
		WRITE_ONCE(block->subkeys[SKL_SLOTS], last.subkey);
		/* P16: pairs with skl_block_last(), which must not see the first word first. */
		smp_wmb();
	}
	WRITE_ONCE(block->keys[SKL_SLOTS], last.key);
}

void skl_block_init(struct skl_block *block, unsigned int level, struct skl_pair low,
		    struct skl_pair last, unsigned int v)
{
	unsigned int i;

	*block = (struct skl_block){ .low = low.key, .level = level };
	atomic_long_set(&block->state, SKL_BLOCK_IN_TREE);
	for (i = 0; i <= SKL_SLOTS; i++)
		skl_block_set_key(block, i, i < SKL_SLOTS ? skl_key_max(v) : last, v);
	if (v & SKL_PAIRS)
		block->subkeys[SKL_SLOTS + 1] = low.subkey;
}

/* Memory for a block from the allocator, if @gfp allows that; or NULL. */
static void *skl_block_try_alloc(struct skl_wide *wide, gfp_t gfp, unsigned int v)
{
	void *memory = gfp ? skl_block_alloc(gfp, v) : NULL;

	if (!memory && gfp && !READ_ONCE(wide->starved))
		WRITE_ONCE(wide->starved, true);
	return memory;
}

/* A locked block in @memory, or in a spare if that is NULL; or NULL. */
static struct skl_block *skl_block_create(struct skl_wide *wide, void *memory, unsigned int level,
					  struct skl_pair low, struct skl_pair last, unsigned int v)
{
	struct skl_block *block = memory ?: skl_shard_use_spare(wide);

	if (!block)
		return NULL;
	skl_block_init(block, level, low, last, v);
	atomic_set(&block->lock, 1);
	skl_shard_count(wide, true);
	return block;
}

static void skl_tree_set_root(struct skl_wide *wide, struct skl_block *root)
{
	/* P7: pairs with skl_wide_root(), which must not see a root before its contents. */
	smp_store_release(&wide->root, root);
}

static void skl_block_append(struct skl_block *to, const struct skl_block *from, unsigned int i,
			     unsigned int v)
{
	for (; i < from->count; i++)
		skl_block_insert(to, to->count, skl_block_key(from, i, v), from->slots[i], v);
}

/*
 * While a last key changed from @old to @new, a mix of their words may have seemed to
 * cover keys beyond both.  A flag from that time is for those too.
 */
static void skl_flag_beyond(struct skl_wide *wide, struct skl_pair old, struct skl_pair new,
			    int misses, unsigned int v)
{
	struct skl_pair top = skl_key_lt(old, new) ? new : old, mix = { old.key, new.subkey };

	if (BITS_PER_LONG == 32 && upper_32_bits(old.subkey ^ new.subkey))
		mix = (struct skl_pair){ top.key, U64_MAX };
	if (BITS_PER_LONG == 32 && upper_32_bits(old.key ^ new.key))
		mix = (struct skl_pair){ top.key | U32_MAX, skl_key_max(v).subkey };
	if (misses && skl_key_lt(top, mix))
		skl_tree_flag(wide, skl_key_inc(top, v), mix, misses);
}

/* Ends @block's range at @last.  The rest of it has gone to @heir. */
static void skl_block_narrow(struct skl_wide *wide, struct skl_block *block, struct skl_pair last,
			     struct skl_block *heir, unsigned int v)
{
	struct skl_pair old = skl_block_last(block, v);
	int misses;

	skl_block_set_last(block, last, v);
	/*
	 * P9: pairs with skl_block_list().  Rules out both that writer trusting
	 * the old range and this one missing its flag.
	 */
	smp_mb();
	misses = READ_ONCE(block->misses);
	if (misses)
		skl_block_flag(wide, heir, misses);
	skl_flag_beyond(wide, old, last, misses, v);
}

/* Where to split a full parent: at the roundest middle key, which saves a lookup a line. */
static struct skl_pair skl_block_cut(const struct skl_block *block, unsigned int v)
{
	struct skl_pair best = skl_block_key(block, SKL_SLOTS / 2, v), key;
	unsigned int i;

	for (i = SKL_SLOTS / 2 - 2; i <= SKL_SLOTS / 2 + 2; i++) {
		key = skl_block_key(block, i, v);
		if (skl_roundness(key) > skl_roundness(best))
			best = key;
	}
	return best;
}

/* The parent of the locked @child, locked and with a free slot; or NULL. */
static struct skl_block *skl_tree_make_room(struct skl_wide *wide, struct skl_block *child,
					    gfp_t gfp, unsigned int v)
{
	struct skl_block *parent = skl_wide_root(wide), *right;
	struct skl_pair low = skl_block_low(child, v);

	if (parent == child) {
		if (child->level)
			skl_shards_create(wide, gfp);
		parent = skl_block_create(wide, skl_block_try_alloc(wide, gfp, v), child->level + 1,
					  low, skl_key_max(v), v);
		if (parent) {
			skl_block_insert(parent, 0, low, child, v);
			skl_tree_set_root(wide, parent);
		}
		return parent;
	}
	parent = skl_block_below(parent, low, child->level + 1, v);
	if (!skl_block_trylock(parent, low, v))
		return NULL;
	if (parent->count < SKL_SLOTS)
		return parent;
	right = skl_tree_split(wide, parent, skl_block_cut(parent, v), gfp, v);
	if (right && skl_key_lt(low, skl_block_low(right, v)))
		swap(parent, right);
	skl_unlock(&parent->lock);
	return right;
}

/*
 * Splits the locked @left at @low, and first each full block above it, so it recurses at
 * most as deep as the tree.  @gfp does not sleep, and if 0 only spares are used.  Returns
 * the new block, locked; or NULL if a parent is busy or memory is short.
 */
struct skl_block *skl_tree_split(struct skl_wide *wide, struct skl_block *left, struct skl_pair low,
				 gfp_t gfp, unsigned int v)
{
	/* First, so that the parent is not locked while the allocator runs. */
	void *memory = skl_block_try_alloc(wide, gfp, v);
	struct skl_block *parent = skl_tree_make_room(wide, left, gfp, v), *right;
	unsigned int keep = skl_block_place(left, skl_key_dec(low, v), v);

	if (!parent) {
		/* Without @gfp the caller may be a hook in the allocator. */
		if (gfp)
			kfree(memory);
		return NULL;
	}
	right = skl_block_create(wide, memory, left->level, low, skl_block_last(left, v), v);
	if (!right) {
		skl_unlock(&parent->lock);
		return NULL;
	}
	skl_block_append(right, left, keep, v);
	skl_block_insert(parent, skl_block_place(parent, low, v), low, right, v);
	/* Others want the parent, and cannot join the two while they are locked. */
	skl_unlock(&parent->lock);
	while (left->count > keep)
		skl_block_remove(left, left->count - 1, v);
	skl_block_narrow(wide, left, skl_key_dec(low, v), right, v);
	skl_directory_add(wide, right, low.key);
	return right;
}

/*
 * The leaf for @key, which does not begin above it.  A torn key, or slots that shift
 * under it, can lead skl_wide_leaf() far astray.  Then go by the children's own
 * lowest keys, which never change.
 */
struct skl_block *skl_tree_find(struct skl_wide *wide, struct skl_pair key, unsigned int v)
{
	struct skl_block *block = skl_wide_leaf(wide, key, v), *parent, *child;
	unsigned int i;

	if (likely(skl_block_covers(block, key, v)))
		return block;
	for (block = skl_wide_root(wide); block->level;) {
		parent = block;
		for (i = 0; i < SKL_SLOTS && (child = skl_block_slot(parent, i)); i++)
			if (skl_key_le(skl_block_low(child, v), key))
				block = child;
	}
	return block;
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
	/* Count the nodes without hints, or a run that was just cut would be joined again. */
	a = READ_ONCE(left->count) + READ_ONCE(left->misses);
	b = READ_ONCE(right->count) + READ_ONCE(right->misses);
	return a + b <= SKL_SLOTS_JOINED || !a || !b;
}

/* Moves child @i of the locked @parent into the one before it, if it fits.  May clear *@done. */
static bool skl_block_join(struct skl_wide *wide, struct skl_block *parent, unsigned int i,
			   bool *done, unsigned int v)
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
		struct skl_pair old = skl_block_last(left, v);

		skl_block_set_last(left, skl_block_last(right, v), v);
		skl_block_append(left, right, 0, v);
		skl_block_remove(parent, i, v);
		skl_block_narrow(wide, right, SKL_KEY_MIN, left, v);
		skl_flag_beyond(wide, old, skl_block_last(left, v), READ_ONCE(left->misses), v);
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
void skl_tree_flag(struct skl_wide *wide, struct skl_pair low, struct skl_pair last, int misses)
{
	unsigned int v = wide->map->variant;
	struct skl_block *block, *child;

	do {
		for (block = skl_wide_root(wide); block->level; block = child) {
			child = skl_block_child(block, low, v);
			if (!skl_block_covers(child, low, v) || !skl_block_covers(child, last, v))
				break;
		}
	} while (!skl_block_flag(wide, block, misses) || !skl_block_covers(block, last, v));
}

/* Replaces the locked root with its only child. */
static void skl_tree_lower(struct skl_wide *wide, struct skl_block *root, unsigned int v)
{
	/* First, since its child can be retired as soon as that is the root. */
	skl_directory_remove(wide, root);
	skl_tree_set_root(wide, root->slots[0]);
	skl_block_retire(wide, root);
	/* These may be the last changes, and the directory too large for what is left. */
	if (READ_ONCE(wide->directory))
		skl_wide_want(wide, SKL_WANT_SOON);
	if (READ_ONCE(root->misses))
		skl_tree_flag(wide, SKL_KEY_MIN, skl_key_max(v), SKL_MISSED_INSERT);
}

/*
 * Joins the blocks that cover @key with siblings that fit.  The caller holds no lock.  It
 * looks before it locks, and goes up only from a block that is small, so the top of the
 * tree is left alone.  False if something is left for the worker.
 */
bool skl_tree_shrink(struct skl_wide *wide, struct skl_pair key, unsigned int v)
{
	unsigned int level = 1, highest = 1, i;
	struct skl_block *root, *block;
	bool done = true, joined;

	while (level <= highest && level <= (root = skl_wide_root(wide))->level) {
		block = skl_block_below(root, key, level, v);
		i = skl_block_place(block, key, v);
		joined = false;
		if (skl_block_fits(block, i - 1) || skl_block_fits(block, i) ||
		    (block == root && READ_ONCE(block->count) == 1)) {
			if (!skl_block_trylock(block, key, v))
				return false;
			i = skl_block_place(block, key, v);
			joined = skl_block_join(wide, block, i - 1, &done, v) ||
				 skl_block_join(wide, block, i, &done, v);
			if (block->count == 1 && block == skl_wide_root(wide)) {
				skl_tree_lower(wide, block, v);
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
