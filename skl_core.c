// SPDX-License-Identifier: GPL-2.0-only
/*
 * The template of "Verifying Lock-free Search Structure Templates" by Patel,
 * Shasha and Wies, in the order of its figures: search, delete and insert, and
 * then their maintenance.  A comment that begins with a bare name gives the
 * paper's name.  The numbered rules are what RCU asks beyond the paper: see
 * docs/internals/design.md.
 *
 * All of it runs under rcu_read_lock().  @path is room for the paper's ps and cs,
 * and @v is the map's variant.  map/api.c includes this file, so that each public
 * call can be compiled whole for the common variants.
 */
#include <linux/minmax.h>
#include <linux/prefetch.h>

#include "skl_core.h"

static bool skl_core_take(struct skl_map *map, struct skl_node *node, struct skl_path *path,
			  struct skl_entry *entry, unsigned int v);
static void skl_unlink_tower(struct skl_map *map, struct skl_node *node, struct skl_path *path,
			     unsigned int v);
static void skl_link_tower(struct skl_map *map, struct skl_node *node, unsigned int height,
			   struct skl_path *path);

/* search: the value of @key, or %SKL_RESERVED_VALUE. */
static void *skl_core_search(struct skl_map *map, u64 key, unsigned int v)
{
	struct skl_node *node = skl_find_as(map, key, v);

	return node ? skl_get_value(node) : SKL_RESERVED_VALUE;
}

/* delete */
static bool skl_core_delete(struct skl_map *map, u64 key, struct skl_path *path,
			    struct skl_entry *entry, unsigned int v)
{
	return skl_traverse_as(map, key, SKL_TO_TAKE, 1, path, v) &&
	       skl_core_take(map, path->succs[0], path, entry, v);
}

/* delete, after its traversal.  False if another call removes @node. */
static bool skl_core_take(struct skl_map *map, struct skl_node *node, struct skl_path *path,
			  struct skl_entry *entry, unsigned int v)
{
	void *value;
	bool won;

	prefetchw(node);
	skl_prefetch_path(path, skl_height_in(node, v), v);
	if (!(v & SKL_WIDE ? skl_mark_node(map, node, 0, v) : skl_mark_tower(map, node)))
		return false;
	/* skl_delete_if() may have claimed the value first. */
	won = !skl_swap_value(map, node, NULL, SKL_RESERVED_VALUE, &value);
	if (won)
		skl_note_delete(map, node, value, entry, v);
	skl_unlink_tower(map, node, path, v);
	if (won)
		skl_end_delete(map, node, v);
	return won;
}

/* delete, if the value is @expected.  A mark cannot be taken back, so the value goes first. */
static int skl_core_take_if(struct skl_map *map, struct skl_node *node, struct skl_path *path,
			    void *expected, struct skl_entry *entry)
{
	void *value;
	int err;

	err = skl_swap_value(map, node, &expected, SKL_RESERVED_VALUE, &value);
	if (err)
		return err;
	skl_note_delete(map, node, value, entry, map->variant);
	if (!skl_mark_tower(map, node)) {
		/*
		 * P4: stands in for the CAS that another call won.  Pairs with
		 * the inserter's last link, and rules out both of us leaving
		 * that link to the other.
		 */
		smp_mb();
	}
	skl_unlink_tower(map, node, path, map->variant);
	skl_end_delete(map, node, map->variant);
	return 0;
}

/*
 * insert, of @new as skl_set_key() takes it.  If *@fresh is NULL and the key is
 * absent, it allocates a node there if @gfp can without sleeping.  On any
 * failure *@fresh is left to the caller.
 */
static int skl_core_insert(struct skl_map *map, const struct skl_entry *new,
			   struct skl_node **fresh, bool replace, struct skl_entry *found,
			   gfp_t gfp, struct skl_path *path, unsigned int v)
{
	u64 key = new->key, last = new->last;
	struct skl_node *node = *fresh;
	unsigned int height = 1, i;
	void *value = new->value;

	for (;; skl_note_restart(map)) {
		if (skl_traverse_as(map, key, SKL_TO_ADD, height, path, v) ||
		    skl_overlaps(path->succs[0], last, v)) {
			if (skl_add_finds(map, path->succs[0], value, replace, found))
				return -EEXIST;
			/* A delete has the value.  Finish its marking, rather than wait. */
			skl_mark_tower(map, path->succs[0]);
			continue;
		}
		prefetchw(skl_link(path->preds[0], 0, v));
		node = node ?: skl_insert_alloc(map, v & SKL_CMP ? last : 0, gfp);
		if (!node)
			return -ENOMEM;
		*fresh = node;
		height = skl_height_in(node, v);
		skl_path_extend(map, path, height);
		skl_prefetch_path(path, height, v);
		skl_set_key(node, key, last, v);
		/* The pool reads this in a node that it has lent. */
		WRITE_ONCE(node->value, value);
		for (i = 0; i < height; i++)
			skl_init_next(node, i, path->succs[i], v);
		if (skl_change_next(map, path->preds[0], 0, path->succs[0], node, v))
			break;
	}
	this_cpu_inc(skl_counters(map)->entries);
	trace_skl_insert(map, node);
	if (height > 1)
		skl_link_tower(map, node, height, path);
	else if ((v & SKL_WIDE) && !skl_stays_small(map, true, v))
		skl_wide_sync(map, path->place, node, skl_wide_gfp(gfp));
	return 0;
}

/* permute: fills @levels with 1 to @height - 1. */
static void skl_permute(struct skl_map *map, enum skl_order order, unsigned int height, u8 *levels)
{
	unsigned int i, j;

	for (i = 0; i < height - 1; i++) {
		levels[i] = order == SKL_ORDER_DOWN ? height - 1 - i : i + 1;
		if (order == SKL_ORDER_RANDOM && i) {
			j = skl_random(map) % (i + 1);
			swap(levels[i], levels[j]);
		}
	}
}

/* maintainanceOp_del, and then the base.  True for the one caller that marks the base. */
noinline bool skl_mark_tower(struct skl_map *map, struct skl_node *node)
{
	unsigned int height = skl_get_height(node), i;
	u8 levels[SKL_MAX_HEIGHT] __uninitialized;

	skl_permute(map, map->params.mark_order, height, levels);
	for (i = 0; i < height - 1; i++)
		skl_mark_node(map, node, levels[i], map->variant);
	return skl_mark_node(map, node, 0, map->variant);
}

/*
 * Unlinks a node that is marked on every level.  The paper traverses again, but
 * the predecessors in @path, or the head where it has none, are usually right.
 */
static void skl_unlink_tower(struct skl_map *map, struct skl_node *node, struct skl_path *path,
			     unsigned int v)
{
	unsigned int height = skl_height_in(node, v), left;

	for (left = height; left; left--)
		if (!skl_bypass(map, left <= path->levels ? path->preds[left - 1] : map->head,
				left - 1, node, v))
			break;
	if (left < height)
		skl_node_put(map, node, height - left);
	if (left)
		skl_traverse(map, skl_node_key(node, v), SKL_TO_ADD, height, path);

	if (!(v & SKL_WIDE) && height >= atomic_read(&map->top))
		skl_lower_top(map);
	if ((v & SKL_WIDE) && !skl_stays_small(map, false, v))
		skl_wide_sync(map, path->place, node, 0);
}

/* maintainanceOp_ins_rec: links @node on one upper level.  False if it is marked there. */
static bool skl_link_level(struct skl_map *map, struct skl_node *node, unsigned int height,
			   unsigned int level, struct skl_path *path)
{
	unsigned int v = map->variant;
	u64 key = skl_node_key(node, v);

	for (;;) {
		struct skl_node *succ = path->succs[level];
		bool hides;

		/* Rule 2: the successor that the node was created with may be gone. */
		if (!skl_aim_next(map, node, level, succ, v))
			return false;
		/* Rule 3: a dead node with no higher a key would be hidden from its cleanup. */
		hides = succ && skl_compare(map, succ, key, v) <= 0;
		if (!hides && skl_change_next(map, path->preds[level], level, succ, node, v))
			return true;
		skl_note_restart(map);
		skl_traverse(map, key, SKL_TO_ADD, height, path);
	}
}

/* maintainanceOp_ins */
static noinline void skl_link_tower(struct skl_map *map, struct skl_node *node,
				    unsigned int height, struct skl_path *path)
{
	unsigned int v = map->variant, linked, refs;
	u8 levels[SKL_MAX_HEIGHT] __uninitialized;

	skl_permute(map, map->params.link_order, height, levels);
	for (linked = 1; linked < height; linked++)
		if (!skl_link_level(map, node, height, levels[linked - 1], path))
			break;

	/* Rule 1: give back the references of the levels that will never link it. */
	refs = height - linked;
	if (skl_inserter_has_ref(height, v)) {
		if (!refs)
			skl_set_built(node);
		refs++;
	}
	if (refs)
		skl_node_put(map, node, refs);
	skl_raise_top(map, linked);

	/*
	 * Rule 4: a delete may have cleaned up before the last link.  P4: that
	 * link's CAS pairs with the deleter's CAS on the base mark.  Rules out
	 * both this load missing the mark and the cleanup missing the link.
	 */
	if (skl_is_marked(node, 0, v)) {
		skl_traverse(map, skl_node_key(node, v), SKL_TO_ADD, height, path);
		skl_lower_top(map);
	}
}
