// SPDX-License-Identifier: GPL-2.0-only
/*
 * Keeping the leaves of the wide index in step with the base list.
 *
 * A writer records its change if it gets the leaf's lock at the first try.  If
 * not, or if it cannot split the leaf, it flags the leaf as stale and moves on.
 * The next writer to lock that leaf refreshes it from the list, and a worker
 * does so where no writer comes.
 */
#include "wide.h"

static __always_inline void skl_leaf_drop(struct skl_map *map, struct skl_block *leaf,
					  unsigned int i, unsigned int v)
{
	struct skl_node *node = leaf->slots[i];

	skl_block_remove(leaf, i, v);
	skl_node_put(map, node, 1);
}

/*
 * Where to split a full leaf that is to get @key in slot @i: see skl_roundest().
 * Keys that ascend or descend will not come back, so they leave a nearly full leaf
 * behind.  If other keys lie ahead of them, the cut first parts it from those.
 */
static struct skl_pair skl_leaf_cut(const struct skl_block *leaf, struct skl_pair key,
				    unsigned int i, unsigned int v)
{
	bool up = i && i == leaf->recent, down = i + 1 == leaf->recent;
	unsigned int above = SKL_SLOTS / 3, most = SKL_SLOTS * 2 / 3;

	if (i == SKL_SLOTS && (up || skl_key_eq(skl_block_last(leaf, v), skl_key_max(v))))
		return skl_roundest(skl_block_key(leaf, SKL_SLOTS - 4, v), key);
	if (!i && (down || skl_key_eq(skl_block_low(leaf, v), SKL_KEY_MIN)))
		return skl_roundest(key, skl_block_key(leaf, 3, v));
	if (up && i > above)
		return skl_roundest(key, skl_block_key(leaf, max(i, most), v));
	if (down && i <= most)
		return skl_roundest(skl_block_key(leaf, min(i - 1, above), v), key);
	return skl_roundest(skl_block_key(leaf, above, v), skl_block_key(leaf, most, v));
}

static __always_inline void skl_leaf_add(struct skl_block *leaf, unsigned int i,
					 struct skl_node *node, unsigned int v)
{
	if (skl_node_tryget(node)) {
		skl_block_insert(leaf, i, skl_key_at(node, v), node, v);
		leaf->recent = i + 1;
	}
}

/* The same for a full leaf.  What it splits off is flagged with @misses, unless that is 0. */
static noinline bool skl_leaf_split(struct skl_map *map, struct skl_block *leaf, unsigned int i,
				    struct skl_node *node, int misses, gfp_t gfp)
{
	unsigned int v = map->variant;
	struct skl_pair key = skl_key_at(node, v);
	struct skl_block *right;

	right = skl_tree_split(map->wide, leaf, skl_leaf_cut(leaf, key, i, v), gfp, v);
	if (!right)
		return false;
	if (skl_key_le(skl_block_low(right, v), key))
		leaf = right;
	skl_leaf_add(leaf, skl_block_place(leaf, key, v), node, v);
	if (misses)
		skl_block_flag(map->wide, right, misses);
	skl_unlock(&right->lock);
	return true;
}

/*
 * Makes a locked leaf agree with @node: a slot if it is unmarked, none if not.
 * False if that needs a split which cannot be had.
 */
static __always_inline bool skl_leaf_record(struct skl_map *map, struct skl_block *leaf,
					    struct skl_node *node, int misses, gfp_t gfp,
					    unsigned int v)
{
	bool marked = skl_is_marked(node, 0, v);
	struct skl_pair key = skl_key_at(node, v);
	unsigned int i = skl_block_place(leaf, key, v);

	if (skl_block_has(leaf, i, key, v)) {
		bool same = leaf->slots[i - 1] == node;

		/* Another node with the key of an unmarked one is dead. */
		if (same != marked)
			return true;
		skl_leaf_drop(map, leaf, --i, v);
	}
	if (marked)
		return true;
	if (unlikely(leaf->count == SKL_SLOTS))
		return skl_leaf_split(map, leaf, i, node, misses, gfp);
	skl_leaf_add(leaf, i, node, v);
	return true;
}

/* Rebuilds a locked leaf from the list.  What it splits off stays stale, which bounds the work. */
static noinline bool skl_leaf_refresh(struct skl_map *map, struct skl_block *leaf, int misses,
				      gfp_t gfp, unsigned int v)
{
	struct skl_pair low = skl_block_low(leaf, v);
	struct skl_node *node;
	unsigned int i;
	bool marked;

	/*
	 * P11: pairs with the CAS on the list that precedes skl_block_flag().
	 * Rules out wiping a writer's flag and then missing its change.
	 */
	smp_store_mb(leaf->misses, 0);
	for (i = 0; i < leaf->count; i++)
		prefetch(leaf->slots[i]);
	while (i--)
		if (skl_is_marked(leaf->slots[i], 0, v))
			skl_leaf_drop(map, leaf, i, v);

	node = skl_wide_further(map, leaf, 0, low);
	for (;;) {
		node = skl_find_next(node, 0, &marked, v);
		if (!node || skl_key_lt(skl_block_last(leaf, v), skl_key_at(node, v)))
			return true;
		if (skl_key_le(low, skl_key_at(node, v)) &&
		    !skl_leaf_record(map, leaf, node, misses, gfp, v))
			return false;
	}
}

/* Is @node unmarked, and far into a run of nodes without hints in the locked @leaf? */
static noinline bool skl_leaf_is_far(struct skl_map *map, struct skl_block *leaf,
				     struct skl_node *node, unsigned int v)
{
	struct skl_pair key = skl_key_at(node, v);
	struct skl_node *at;
	unsigned int steps;
	bool marked;

	if (skl_key_eq(key, skl_block_low(leaf, v)) || skl_is_marked(node, 0, v))
		return false;
	at = skl_wide_further(map, leaf, skl_block_place(leaf, key, v), key);
	for (steps = 0; steps < SKL_MISSES_MANY; steps++) {
		at = skl_find_next(at, 0, &marked, v);
		if (!at || skl_key_le(key, skl_key_at(at, v)))
			return false;
	}
	return true;
}

/*
 * A refresh mends one leaf's worth at the front of a run, and one writer at a
 * time.  So a writer far into the run cuts it at its own @node, as quicksort would.
 * Both parts stay stale, each with a lock of its own.  False if @node gets no hint.
 */
static noinline bool skl_leaf_bisect(struct skl_map *map, struct skl_block *leaf,
				     struct skl_node *node, gfp_t gfp, unsigned int v)
{
	struct skl_block *right = skl_tree_split(map->wide, leaf, skl_key_at(node, v), gfp, v);
	struct skl_block *into = right ?: leaf;
	bool done = into->count < SKL_SLOTS && skl_leaf_record(map, into, node, 0, 0, v);

	if (right)
		skl_unlock(&right->lock);
	return done;
}

/* Joins the leaf at @key to a sibling if it can, or leaves that to the worker. */
static noinline void skl_leaf_shrink(struct skl_wide *wide, struct skl_pair key, bool empty,
				     unsigned int v)
{
	if (!skl_tree_shrink(wide, key, v))
		skl_block_list(wide, skl_tree_find(wide, key, v), empty);
}

/* For the locked root of a small map, which then needs a refresh.  False if it is still small. */
static noinline bool skl_hints_begin(struct skl_map *map, struct skl_block *root)
{
	/* P11: as in skl_leaf_refresh().  Rules out wiping a flag and missing its insert. */
	smp_store_mb(root->misses, 0);
	if (skl_list_is_short(map, map->variant))
		return false;
	/* P22: pairs with skl_is_small(), by the barrier with which the refresh begins. */
	WRITE_ONCE(map->wide->hinted, true);
	return true;
}

static noinline void skl_hints_end(struct skl_map *map, struct skl_block *root)
{
	WRITE_ONCE(map->wide->hinted, false);
	while (root->count)
		skl_leaf_drop(map, root, root->count - 1, map->variant);
}

/*
 * Records @node, if given, in a locked leaf; mends the leaf if it is stale; unlocks
 * it.  False if a split could not be had.
 */
static __always_inline bool skl_leaf_update(struct skl_map *map, struct skl_block *leaf,
					    struct skl_node *node, gfp_t gfp, unsigned int v)
{
	unsigned int before = leaf->count, after;
	int misses = READ_ONCE(leaf->misses);
	bool first = node && leaf->slots[0] == node, done;

	if (unlikely(skl_is_small(map)))
		done = !skl_hints_begin(map, leaf) || skl_leaf_refresh(map, leaf, 1, gfp, v);
	else if (likely(!misses))
		done = !node || skl_leaf_record(map, leaf, node, 0, gfp, v);
	else if (misses == SKL_MISSES_MANY && node && skl_leaf_is_far(map, leaf, node, v))
		done = skl_leaf_bisect(map, leaf, node, gfp, v);
	else
		done = skl_leaf_refresh(map, leaf, misses, gfp, v);
	if (unlikely(!done)) {
		if (misses && node)
			skl_finger_point(map, node);
		skl_block_flag(map->wide, leaf, misses + 1);
	}
	after = leaf->count + READ_ONCE(leaf->misses);
	if (unlikely(leaf == skl_wide_root(map->wide)) && after <= SKL_HINTS_END &&
	    !skl_is_small(map))
		skl_hints_end(map, leaf);
	skl_unlock(&leaf->lock);

	/* A map that loses its first key will probably lose the rest of that leaf. */
	if (after <= SKL_SLOTS_FEW && (misses || !node || after < before) &&
	    !(first && after && skl_key_eq(skl_block_low(leaf, v), SKL_KEY_MIN)))
		skl_leaf_shrink(map->wide, skl_block_low(leaf, v), !after, v);
	return done;
}

/* The slow path of skl_wide_sync(): @leaf is busy, or is not the one for @node. */
static noinline struct skl_block *skl_leaf_miss(struct skl_map *map, struct skl_block *leaf,
						struct skl_node *node, unsigned int v)
{
	int missed = skl_is_marked(node, 0, v) ? SKL_MISSED_DELETE : SKL_MISSED_INSERT;
	unsigned int tries = SKL_TRIES;
	struct skl_pair key = skl_key_at(node, v);

	do {
		if (skl_block_covers(leaf, key, v)) {
			if (READ_ONCE(leaf->misses))
				skl_finger_point(map, node);
			if (skl_block_flag(map->wide, leaf, missed) &&
			    skl_block_covers(leaf, key, v))
				return NULL;
		}
		leaf = skl_tree_find(map->wide, key, v);
		if (skl_block_trylock(leaf, key, v))
			return leaf;
	} while (--tries);
	skl_tree_flag(map->wide, key, key, missed);
	return NULL;
}

/*
 * Pops would each shift the first leaf, and fight over its cache lines.  So in
 * a large map they only flag it, and the pop of its last hint drops them all.
 */
static __always_inline bool skl_leaf_defer(struct skl_map *map, struct skl_block *leaf,
					   struct skl_node *node, unsigned int v)
{
	struct skl_pair key = skl_key_at(node, v);
	bool is_large = READ_ONCE(map->wide->shards);

	return is_large && skl_block_place(leaf, key, v) < READ_ONCE(leaf->count) &&
	       skl_none_below(map, key, v) && skl_block_flag(map->wide, leaf, SKL_MISSED_POP) &&
	       skl_block_covers(leaf, key, v);
}

static __always_inline void skl_leaf_sync(struct skl_map *map, struct skl_block *leaf,
					  struct skl_node *node, gfp_t gfp, unsigned int v)
{
	bool is_pop = !leaf;

	if (is_pop) {
		leaf = skl_wide_leaf(map->wide, skl_key_at(node, v), v);
		if (skl_leaf_defer(map, leaf, node, v))
			return;
	}
	if (unlikely(!skl_block_trylock(leaf, skl_key_at(node, v), v)))
		leaf = skl_leaf_miss(map, leaf, node, v);
	if (leaf)
		skl_leaf_update(map, leaf, node, gfp, v);
}

/* Hears that @node has been linked or marked.  @leaf is where its walk began; a pop has none. */
void skl_wide_sync(struct skl_map *map, struct skl_block *leaf, struct skl_node *node, gfp_t gfp)
{
	skl_specialise(map->variant | SKL_WIDE, skl_leaf_sync, map, leaf, node, gfp);
	if (unlikely(gfp & __GFP_ACCOUNT) && atomic_read(&map->wide->wanted))
		skl_wide_charge(map->wide);
}

/* Does what writers left undone in a block.  True if it has refreshed a stale leaf. */
bool skl_block_repair(struct skl_wide *wide, struct skl_block *block, gfp_t gfp, unsigned int v)
{
	int misses = READ_ONCE(block->misses);
	unsigned int i;

	if (!misses) {
		i = READ_ONCE(block->count);
		if (!block->level && i <= SKL_SLOTS_FEW)
			skl_leaf_shrink(wide, skl_block_low(block, v), !i, v);
		return false;
	}
	if (!skl_trylock(&block->lock)) {
		skl_block_list(wide, block, misses == SKL_MISSES_MANY);
		return false;
	}
	if (!block->level)
		return skl_leaf_update(wide->map, block, NULL, gfp, v);

	/* P11: as in skl_leaf_refresh().  Rules out the children missing a writer's change. */
	smp_store_mb(block->misses, 0);
	for (i = 0; i < block->count; i++)
		skl_block_flag(wide, block->slots[i], misses);
	skl_unlock(&block->lock);
	return false;
}
