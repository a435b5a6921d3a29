// SPDX-License-Identifier: GPL-2.0-only
/*
 * The template of "Verifying Lock-free Search Structure Templates" by Patel,
 * Shasha and Wies: search, insert, delete and their maintenance, as a map.
 * The numbered rules are what RCU asks beyond the paper: see docs/design.md.
 */
#include <linux/export.h>
#include <linux/minmax.h>
#include <linux/prefetch.h>
#include <linux/rcupdate.h>

#include "skl_core.h"
#include "skl_trace.h"
#include "wide/wide.h"

/* permute: fills @levels with 1 to @height - 1. */
static void skl_permute(struct skl_map *map, enum skl_order order, unsigned int height, u8 *levels)
{
	unsigned int i, j;

	for (i = 0; i < height - 1; i++) {
		levels[i] = order == SKL_ORDER_DOWN ? height - 1 - i : i + 1;
		if (order == SKL_ORDER_RANDOM && i) {
			j = skl_roll(map) % (i + 1);
			swap(levels[i], levels[j]);
		}
	}
}

/* Asks for all the cache lines that a change will write, so that their misses overlap. */
static void skl_prefetch_path(const struct skl_path *path, unsigned int height)
{
	unsigned int level;

	for (level = 0; level < min(height, path->levels); level++)
		prefetchw(&path->preds[level]->next[level]);
}

static void skl_raise_top(struct skl_map *map, int height)
{
	int top = atomic_read(&map->top);

	while (top < height && !atomic_try_cmpxchg_relaxed(&map->top, &top, height))
		;
}

/* One level a CAS, so that a caller who stalls here is wrong by one level at most. */
static void skl_lower_top(struct skl_map *map)
{
	int top = atomic_read(&map->top);

	while (top > 1 && skl_points_to(map->head, top - 1, NULL, map->variant) &&
	       atomic_try_cmpxchg_relaxed(&map->top, &top, top - 1))
		top--;
}

/* Links @node on one upper level.  False if a delete has marked it there. */
static bool skl_link_level(struct skl_map *map, struct skl_node *node, unsigned int height,
			   unsigned int level, struct skl_path *path)
{
	unsigned int v = map->variant;
	u64 key = skl_get_key(node);

	for (;;) {
		struct skl_node *succ = path->succs[level];
		bool twin;

		/* Rule 2: the successor that the node was created with may be gone. */
		if (!skl_aim_next(map, node, level, succ, v))
			return false;
		/* Rule 3: a dead twin behind this node would be hidden from its cleanup. */
		twin = succ && !skl_compare(map, skl_get_key(succ), key, v);
		if (!twin && skl_change_next(map, path->preds[level], level, succ, node, v))
			return true;
		skl_note_restart(map);
		skl_traverse(map, key, height, path);
	}
}

/* maintainanceOp_ins */
static void skl_link_tower(struct skl_map *map, struct skl_node *node, unsigned int height,
			   struct skl_path *path)
{
	unsigned int v = map->variant, linked, spare;
	u8 levels[SKL_MAX_HEIGHT];

	skl_permute(map, map->params.link_order, height, levels);
	for (linked = 1; linked < height; linked++)
		if (!skl_link_level(map, node, height, levels[linked - 1], path))
			break;

	/* Rule 1: give back the references of the levels that will never link it. */
	spare = height - linked;
	if (skl_inserter_has_ref(height, v)) {
		if (!spare)
			skl_set_built(node);
		spare++;
	}
	if (spare)
		skl_node_put(map, node, spare);
	skl_raise_top(map, linked);

	/*
	 * Rule 4: a delete may have cleaned up before the last link.  P4: that
	 * link's CAS pairs with the deleter's CAS on the base mark.  Rules out
	 * both this load missing the mark and the cleanup missing the link.
	 */
	if (skl_is_marked(node, 0, v)) {
		skl_traverse(map, skl_get_key(node), height, path);
		skl_lower_top(map);
	}
}

/* maintainanceOp_del, and then the base.  True for the one caller that marks the base. */
bool skl_mark_tower(struct skl_map *map, struct skl_node *node)
{
	unsigned int height = skl_get_height(node), i;
	u8 levels[SKL_MAX_HEIGHT];

	skl_permute(map, map->params.mark_order, height, levels);
	for (i = 0; i < height - 1; i++)
		skl_mark_node(map, node, levels[i], map->variant);
	return skl_mark_node(map, node, 0, map->variant);
}

/*
 * Unlinks a node that is marked on every level.  The paper traverses again, but
 * the predecessors in @path, or the head where it has none, are usually right.
 */
static void skl_unlink_tower(struct skl_map *map, struct skl_node *node, struct skl_path *path)
{
	unsigned int height = skl_get_height(node), left;

	for (left = height; left; left--)
		if (!skl_bypass(map, left <= path->levels ? path->preds[left - 1] : map->head,
				left - 1, node, map->variant))
			break;
	if (left < height)
		skl_node_put(map, node, height - left);
	if (left)
		skl_traverse(map, skl_get_key(node), height, path);

	if (map->wide)
		skl_wide_sync(map, path->leaf, node, 0);
	else if (height >= atomic_read(&map->top))
		skl_lower_top(map);
}

/*
 * Rule 7: replaces the value of a node that was seen unmarked, if it is
 * *@expected or @expected is NULL.  A swap that lands after the mark takes
 * effect just before it, and the deleter then takes the new value.
 */
static int skl_swap_value(struct skl_map *map, struct skl_node *node, void *const *expected,
			  void *value, void **old)
{
	for (;;) {
		void *seen = skl_get_value(node);

		if (seen == SKL_RESERVED_VALUE)
			return -ENOENT;
		if (expected && seen != *expected) {
			*old = seen;
			return -EAGAIN;
		}
		/* P3: fully ordered on success; pairs with skl_get_value(). */
		if (cmpxchg(&node->value, seen, value) == seen) {
			*old = seen;
			return 0;
		}
		this_cpu_inc(skl_counters(map)->lost_cas);
	}
}

static void skl_note_delete(struct skl_map *map, struct skl_node *node, void *value,
			    struct skl_entry *entry)
{
	this_cpu_dec(skl_counters(map)->entries);
	trace_skl_delete(map, node);
	skl_fill_entry(entry, node, value);
}

/* The paper's delete after its traversal.  False if another call removes @node. */
bool skl_take(struct skl_map *map, struct skl_node *node, struct skl_path *path,
	      struct skl_entry *entry)
{
	void *value;
	bool won;

	prefetchw(node);
	skl_prefetch_path(path, skl_get_height(node));
	if (!skl_mark_tower(map, node))
		return false;
	/* skl_delete_if() may have claimed the value first. */
	won = !skl_swap_value(map, node, NULL, SKL_RESERVED_VALUE, &value);
	if (won)
		skl_note_delete(map, node, value, entry);
	skl_unlink_tower(map, node, path);
	return won;
}

/* Does the insert find an entry in @node?  If so, *@found is its (former) value. */
static bool skl_add_finds(struct skl_map *map, struct skl_node *node, void *value, bool replace,
			  void **found)
{
	if (replace)
		return !skl_swap_value(map, node, NULL, value, found);
	*found = skl_get_value(node);
	return *found != SKL_RESERVED_VALUE;
}

/*
 * The paper's insert.  @node is NULL if there was no memory for it, which
 * matters only if the key is absent.  @gfp is for the wide index, or 0.
 */
static int skl_add(struct skl_map *map, u64 key, void *value, struct skl_node *node, bool replace,
		   void **found, gfp_t gfp)
{
	unsigned int v = map->variant, height = node ? skl_get_height(node) : 1, i;
	struct skl_path path;

	for (;; skl_note_restart(map)) {
		if (skl_traverse(map, key, height, &path)) {
			if (skl_add_finds(map, path.succs[0], value, replace, found))
				return -EEXIST;
			/* A delete has the value.  Finish its marking, rather than wait. */
			skl_mark_tower(map, path.succs[0]);
			continue;
		}
		if (!node)
			return -ENOMEM;
		skl_prefetch_path(&path, height);
		node->key = key;
		node->value = value;
		for (i = 0; i < height; i++)
			skl_init_next(node, i, path.succs[i], v);
		if (skl_change_next(map, path.preds[0], 0, path.succs[0], node, v))
			break;
	}
	this_cpu_inc(skl_counters(map)->entries);
	trace_skl_insert(map, node);
	if (height > 1)
		skl_link_tower(map, node, height, &path);
	else if (v & SKL_WIDE)
		skl_wide_sync(map, path.leaf, node, gfp);
	return 0;
}

static int skl_alloc_and_add(struct skl_map *map, u64 key, void *value, bool replace, void **found,
			     gfp_t gfp)
{
	struct skl_node *node;
	void *seen;
	int err;

	if (value == SKL_RESERVED_VALUE)
		return -EINVAL;
	/* Before the read-side section, because it may sleep. */
	node = skl_node_alloc(map, gfp);
	rcu_read_lock();
	err = skl_add(map, key, value, node, replace, &seen, skl_wide_gfp(gfp));
	rcu_read_unlock();
	if (err)
		skl_node_free(node);
	if (err == -EEXIST && found)
		*found = seen;
	return err;
}

/**
 * skl_search() - Look up a key.
 * @map: The map.
 * @key: The key.
 * @value: Where to put its value, or NULL.
 *
 * Context: Any context.  Writes no shared memory.
 * Return: Whether the key is present.
 */
bool skl_search(struct skl_map *map, u64 key, void **value)
{
	struct skl_node *node;
	void *seen;

	rcu_read_lock();
	node = skl_find(map, key);
	seen = node ? skl_get_value(node) : SKL_RESERVED_VALUE;
	rcu_read_unlock();
	if (seen == SKL_RESERVED_VALUE)
		return false;
	if (value)
		*value = seen;
	return true;
}
EXPORT_SYMBOL_GPL(skl_search);

/**
 * skl_insert() - Add an entry, unless its key is present.
 * @map: The map.
 * @key: The key.
 * @value: The value.
 * @gfp: Allocation flags.
 *
 * Context: Any context in which @gfp may be passed to kmalloc().
 * Return: 0, -EEXIST, -ENOMEM, or -EINVAL for %SKL_RESERVED_VALUE.
 */
int skl_insert(struct skl_map *map, u64 key, void *value, gfp_t gfp)
{
	return skl_alloc_and_add(map, key, value, false, NULL, gfp);
}
EXPORT_SYMBOL_GPL(skl_insert);

/**
 * skl_get_or_insert() - Add an entry, or get the value that its key has.
 * @map: The map.
 * @key: The key.
 * @value: The value to add.
 * @found: Where to put the key's value on 0 or -EEXIST, or NULL.
 * @gfp: Allocation flags.
 *
 * Context: As skl_insert().
 * Return: As skl_insert().
 */
int skl_get_or_insert(struct skl_map *map, u64 key, void *value, void **found, gfp_t gfp)
{
	int err = skl_alloc_and_add(map, key, value, false, found, gfp);

	if (!err && found)
		*found = value;
	return err;
}
EXPORT_SYMBOL_GPL(skl_get_or_insert);

/**
 * skl_store() - Add an entry, or replace the value that its key has.
 * @map: The map.
 * @key: The key.  If an equal one is present, the map keeps that one.
 * @value: The value.
 * @old: Where to put the value that was replaced, if there was one, or NULL.
 * @gfp: Allocation flags.
 *
 * Context: As skl_insert().
 * Return: 0 if it added, 1 if it replaced, -ENOMEM, or -EINVAL for
 * %SKL_RESERVED_VALUE.
 */
int skl_store(struct skl_map *map, u64 key, void *value, void **old, gfp_t gfp)
{
	int err = skl_alloc_and_add(map, key, value, true, old, gfp);

	return err == -EEXIST ? 1 : err;
}
EXPORT_SYMBOL_GPL(skl_store);

/**
 * skl_insert_node() - Add an entry without allocating.
 * @map: The map.
 * @key: The key.
 * @value: The value.
 * @node: From skl_node_alloc().  On success it is the map's.  Otherwise the
 *	caller may use it again or free it.
 *
 * Context: Any context.
 * Return: 0, -EEXIST, or -EINVAL for %SKL_RESERVED_VALUE or a node that is NULL
 * or does not suit the map's options.
 */
int skl_insert_node(struct skl_map *map, u64 key, void *value, struct skl_node *node)
{
	void *found;
	int err;

	if (value == SKL_RESERVED_VALUE || !node || !skl_node_suits(map, node))
		return -EINVAL;
	rcu_read_lock();
	err = skl_add(map, key, value, node, false, &found, 0);
	rcu_read_unlock();
	return err;
}
EXPORT_SYMBOL_GPL(skl_insert_node);

static int skl_replace(struct skl_map *map, u64 key, void *const *expected, void *value, void **old)
{
	struct skl_node *node;
	void *unused;
	int err;

	if (value == SKL_RESERVED_VALUE)
		return -EINVAL;
	rcu_read_lock();
	node = skl_find(map, key);
	err = node ? skl_swap_value(map, node, expected, value, old ?: &unused) : -ENOENT;
	rcu_read_unlock();
	return err;
}

/**
 * skl_update() - Replace the value of a key that is present.
 * @map: The map.
 * @key: The key.  It is never seen absent meanwhile.
 * @value: The new value.
 * @old: Where to put the value that was replaced, or NULL.
 *
 * Context: Any context.
 * Return: 0, -ENOENT, or -EINVAL for %SKL_RESERVED_VALUE.
 */
int skl_update(struct skl_map *map, u64 key, void *value, void **old)
{
	return skl_replace(map, key, NULL, value, old);
}
EXPORT_SYMBOL_GPL(skl_update);

/**
 * skl_cmpxchg() - Replace a key's value if it is the expected one.
 * @map: The map.
 * @key: The key.
 * @expected: The value to replace.
 * @value: The new value.
 * @found: Where to put the value that the key had on 0 or -EAGAIN, or NULL.
 *
 * Context: Any context.
 * Return: 0, -EAGAIN if the key has another value, -ENOENT, or -EINVAL if
 * @value is %SKL_RESERVED_VALUE.
 */
int skl_cmpxchg(struct skl_map *map, u64 key, void *expected, void *value, void **found)
{
	return skl_replace(map, key, &expected, value, found);
}
EXPORT_SYMBOL_GPL(skl_cmpxchg);

/**
 * skl_remove() - Remove a key, and get its whole entry back.
 * @map: The map.
 * @key: The key.
 * @entry: Where to put the stored key and its value, or NULL.
 *
 * Context: Any context.
 * Return: Whether this call removed the key.
 */
bool skl_remove(struct skl_map *map, u64 key, struct skl_entry *entry)
{
	struct skl_path path;
	bool removed;

	rcu_read_lock();
	removed = skl_traverse(map, key, 0, &path) && skl_take(map, path.succs[0], &path, entry);
	rcu_read_unlock();
	return removed;
}
EXPORT_SYMBOL_GPL(skl_remove);

/**
 * skl_delete() - Remove a key.
 * @map: The map.
 * @key: The key.
 * @value: Where to put its value, or NULL.
 *
 * Context: Any context.
 * Return: Whether this call removed the key.
 */
bool skl_delete(struct skl_map *map, u64 key, void **value)
{
	struct skl_entry entry;

	if (!skl_remove(map, key, &entry))
		return false;
	if (value)
		*value = entry.value;
	return true;
}
EXPORT_SYMBOL_GPL(skl_delete);

/**
 * skl_delete_if() - Remove a key if it has the expected value.
 * @map: The map.
 * @key: The key.
 * @expected: The value.
 * @entry: Where to put the stored key and its value on success, or NULL.
 *
 * Context: Any context.
 * Return: 0, -EAGAIN if the key has another value, or -ENOENT.
 */
int skl_delete_if(struct skl_map *map, u64 key, void *expected, struct skl_entry *entry)
{
	struct skl_path path;
	int err = -ENOENT;
	void *value;

	rcu_read_lock();
	/* A mark cannot be taken back, so the value is claimed first and decides. */
	if (skl_traverse(map, key, 0, &path))
		err = skl_swap_value(map, path.succs[0], &expected, SKL_RESERVED_VALUE, &value);
	if (!err) {
		skl_note_delete(map, path.succs[0], value, entry);
		if (!skl_mark_tower(map, path.succs[0])) {
			/*
			 * P4: stands in for the CAS that another call won.  Pairs
			 * with the inserter's last link, and rules out both of us
			 * leaving that link to the other.
			 */
			smp_mb();
		}
		skl_unlink_tower(map, path.succs[0], &path);
	}
	rcu_read_unlock();
	return err;
}
EXPORT_SYMBOL_GPL(skl_delete_if);
