// SPDX-License-Identifier: GPL-2.0-only
/* The public calls on one key.  Each has the algorithm of skl_core.c compiled into it. */
#define SKL_DEFINES_CALLS
#include <linux/export.h>
#include <linux/rcupdate.h>
#include <linux/sched/mm.h>

#include "../skl_core.c"
#include "map.h"

noinline void skl_warn_of_kind(const struct skl_map *map, struct skl_key key)
{
	static const char *const kinds[] = { "an integer", "a pointer", "a struct skl_pair" };

	WARN_ONCE(1, "skl: this map's key is %s, not %s\n", kinds[map->variant & SKL_KIND],
		  kinds[key.kind]);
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
__flatten bool skl_search(struct skl_map *map, struct skl_key key, void **value)
{
	void *seen;

	if (!skl_key_fits(map, key))
		return false;
	rcu_read_lock();
	seen = skl_specialise(map->variant, skl_core_search, map, key.word);
	rcu_read_unlock();
	if (seen == SKL_RESERVED_VALUE)
		return false;
	if (value)
		*value = seen;
	return true;
}
EXPORT_SYMBOL_GPL(skl_search);

static noinline __flatten int skl_try_insert(struct skl_map *map, const struct skl_entry *new,
					     struct skl_node **fresh, bool replace,
					     struct skl_entry *found, gfp_t gfp)
{
	struct skl_path path __uninitialized;
	int err;

	rcu_read_lock();
	err = skl_specialise(map->variant, skl_core_insert, map, new, fresh, replace, found, gfp,
			     &path);
	rcu_read_unlock();
	return err;
}

/* The node is the head in the value.  Its own value is NULL only while it is in no map's hands. */
static __always_inline int skl_add_head(struct skl_map *map, const struct skl_entry *new,
					struct skl_entry *found, gfp_t gfp)
{
	struct skl_node *node = new->value + map->params.head_offset;
	int err;

	/* P20: pairs with the stores of NULL.  Rules out writing a head that is still in use. */
	if (cmpxchg(&node->value, NULL, new->value))
		return -EBUSY;
	skl_node_lend(map, node, 1);
	err = skl_try_insert(map, new, &node, false, found, gfp);
	if (err)
		/* P20: pairs with the cmpxchg above. */
		smp_store_release(&node->value, NULL);
	return err;
}

/* On -EEXIST, *@found is the entry that is in the way. */
static __always_inline int skl_add(struct skl_map *map, const struct skl_entry *new, bool replace,
				   struct skl_entry *found, gfp_t gfp)
{
	bool may_sleep = !(gfp & SKL_GFP_NOLOCK) && gfpflags_allow_blocking(gfp);
	gfp_t at_once = may_sleep ? skl_gfp_nowait(gfp) : gfp;
	struct skl_node *node = NULL;
	int err;

	if (new->value == SKL_RESERVED_VALUE)
		return -EINVAL;
	if (map->params.release)
		return replace || !new->value ? -EINVAL : skl_add_head(map, new, found, gfp);
	if (may_sleep)
		might_alloc(gfp);
	/* Called from reclaim, use the pool before the kernel's last reserves. */
	if (map->pool)
		at_once |= __GFP_NOWARN | (may_sleep ? __GFP_NOMEMALLOC : 0);
	for (;;) {
		err = skl_try_insert(map, new, &node, replace, found, at_once);
		if (likely(err != -ENOMEM) || !may_sleep)
			break;
		/* Waiting for memory is possible only outside the read-side section. */
		if (map->pool && skl_pool_await(map))
			continue;
		/* No delete could reach it in the allocator, so it stays there only if it must. */
		if (map->pool && !(gfp & (__GFP_NORETRY | __GFP_NOFAIL)))
			gfp |= __GFP_RETRY_MAYFAIL | __GFP_NOWARN;
		node = skl_node_alloc_sized(map, map->params.cmp ? new->last : 0, gfp);
		if (!node)
			break;
	}
	/* The key arrived after the node was allocated. */
	if (unlikely(err && node)) {
		/* For skl_pool_await(). */
		WRITE_ONCE(node->value, SKL_RESERVED_VALUE);
		skl_node_discard(map, node);
	}
	return err;
}

/* Makes @new an entry for the one @key. */
static inline int skl_new_entry(struct skl_map *map, struct skl_key key, void *value,
				struct skl_entry *new)
{
	*new = (struct skl_entry){ .key = key.word, .value = value, .last = key.word };
	if (!skl_key_fits(map, key))
		return -EINVAL;
	if (key.kind != SKL_KIND_POINTER)
		return 0;
	new->last = skl_key_size(map, key.word);
	return new->last > PATH_MAX ? -ENAMETOOLONG : 0;
}

static __always_inline int skl_add_key(struct skl_map *map, struct skl_key key, void *value,
				       bool replace, void **found, gfp_t gfp)
{
	struct skl_entry new __uninitialized, seen __uninitialized;
	int err = skl_new_entry(map, key, value, &new) ?:
		  skl_add(map, &new, replace, found ? &seen : NULL, gfp);

	if (err == -EEXIST && found)
		*found = seen.value;
	return err;
}

/**
 * skl_insert() - Add an entry, unless its key is present.
 * @map: The map.
 * @key: The key.
 * @value: The value.
 * @gfp: Allocation flags, or %SKL_GFP_NOLOCK.
 *
 * Memory is allocated only if the key is absent.  In a map of ranges a key is
 * present if an entry covers it, and the new entry covers that key alone.
 *
 * Context: Any context in which @gfp may be passed to kmalloc().  With
 * %SKL_GFP_NOLOCK, any context.  With SKL_EMBED() it does not sleep, whatever @gfp.
 * Return: 0, -EEXIST, -ENOMEM, -EINVAL for %SKL_RESERVED_VALUE, -ENAMETOOLONG
 * for a string of %PATH_MAX bytes, or -EBUSY for a head that is not released.  To rule
 * out -ENOMEM, see SKL_EMBED() and &skl_params.guaranteed.
 */
int skl_insert(struct skl_map *map, struct skl_key key, void *value, gfp_t gfp)
{
	return skl_add_key(map, key, value, false, NULL, gfp);
}
EXPORT_SYMBOL_GPL(skl_insert);

/**
 * skl_get_or_insert() - Add an entry, or get the value that its key has.
 * @map: The map.
 * @key: The key.
 * @value: The value to add.
 * @found: Where to put the key's value on 0 or -EEXIST, or NULL.
 * @gfp: Allocation flags, or %SKL_GFP_NOLOCK.
 *
 * A value that was found may be removed and freed at any moment.  To dereference
 * it, make the call under rcu_read_lock(), with a @gfp that does not sleep.  After
 * a call that may sleep, look the key up again under rcu_read_lock().
 *
 * Context: As skl_insert().
 * Return: As skl_insert().
 */
int skl_get_or_insert(struct skl_map *map, struct skl_key key, void *value, void **found, gfp_t gfp)
{
	int err = skl_add_key(map, key, value, false, found, gfp);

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
 * @gfp: Allocation flags, or %SKL_GFP_NOLOCK.
 *
 * Context: As skl_insert().
 * Return: 0 if it added, 1 if it replaced, or an error as from skl_insert().
 */
int skl_store(struct skl_map *map, struct skl_key key, void *value, void **old, gfp_t gfp)
{
	int err = skl_add_key(map, key, value, true, old, gfp);

	return err == -EEXIST ? 1 : err;
}
EXPORT_SYMBOL_GPL(skl_store);

/**
 * skl_insert_range() - Add an entry for a range of keys, unless one of them is covered.
 * @map: A map with %SKL_KEYS_RANGES.
 * @first: The first key that the entry covers.
 * @last: The last.
 * @value: The value.
 * @conflict: Where to put an entry that overlaps on -EEXIST, or NULL.
 * @gfp: Allocation flags, or %SKL_GFP_NOLOCK.
 *
 * It is one atomic step, so of two racers for overlapping ranges exactly one wins.
 * The entry that refuses a call was there at one instant of it.  Its value is as
 * one that skl_get_or_insert() finds.
 *
 * Context: As skl_insert().
 * Return: 0, -EEXIST, -ENOMEM, or -EINVAL if @last is below @first, for
 * %SKL_RESERVED_VALUE, or for a map of another kind.
 */
int skl_insert_range(struct skl_map *map, u64 first, u64 last, void *value,
		     struct skl_entry *conflict, gfp_t gfp)
{
	struct skl_entry new = { .key = first, .value = value, .last = last };

	if (!(map->variant & SKL_RANGES) || first > last)
		return -EINVAL;
	return skl_add(map, &new, false, conflict, gfp);
}
EXPORT_SYMBOL_GPL(skl_insert_range);

/**
 * skl_node_alloc() - Allocate a node for skl_insert_node().
 * @map: The map that the node is for.
 * @gfp: Allocation flags, or %SKL_GFP_NOLOCK.
 *
 * With index=wide, one node in four brings a block of 256 or 384 bytes, so that
 * the index can grow with inserts that do not allocate.  &skl_params.guaranteed
 * does not cover this call, since the node may outlive the map.
 *
 * Context: As skl_insert().
 * Return: The node, or NULL if there is no memory or the map has strings or heads.
 */
struct skl_node *skl_node_alloc(struct skl_map *map, gfp_t gfp)
{
	if (map->params.key_size == SKL_KEY_STRING || map->params.release)
		return NULL;
	/* What the index allocates later on behalf of an accounted node is accounted too. */
	if ((gfp & (__GFP_ACCOUNT | SKL_GFP_NOLOCK)) == __GFP_ACCOUNT &&
	    (map->variant & SKL_WIDE))
		skl_wide_charge(map->wide);
	return gfp & SKL_GFP_NOLOCK ? skl_reserve_get(map, false) : skl_prealloc(map, gfp);
}
EXPORT_SYMBOL_GPL(skl_node_alloc);

static int skl_add_node(struct skl_map *map, const struct skl_entry *new, struct skl_entry *found,
			struct skl_node *node)
{
	int err;

	if (new->value == SKL_RESERVED_VALUE || map->params.release || !node ||
	    !skl_node_suits(map, node))
		return -EINVAL;
	skl_prealloc_use(map, node);
	err = skl_try_insert(map, new, &node, false, found, SKL_GFP_NOLOCK);
	if (err)
		skl_node_set_unused(map, node);
	return err;
}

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
int skl_insert_node(struct skl_map *map, struct skl_key key, void *value, struct skl_node *node)
{
	struct skl_entry new __uninitialized;

	return skl_new_entry(map, key, value, &new) ?: skl_add_node(map, &new, NULL, node);
}
EXPORT_SYMBOL_GPL(skl_insert_node);

/**
 * skl_insert_range_node() - Add an entry for a range of keys without allocating.
 * @map: A map with %SKL_KEYS_RANGES.
 * @first: The first key that the entry covers.
 * @last: The last.
 * @value: The value.
 * @conflict: As for skl_insert_range().
 * @node: As for skl_insert_node().
 *
 * Context: Any context.
 * Return: 0, -EEXIST, or -EINVAL as from either of those calls.
 */
int skl_insert_range_node(struct skl_map *map, u64 first, u64 last, void *value,
			  struct skl_entry *conflict, struct skl_node *node)
{
	struct skl_entry new = { .key = first, .value = value, .last = last };

	if (!(map->variant & SKL_RANGES) || first > last)
		return -EINVAL;
	return skl_add_node(map, &new, conflict, node);
}
EXPORT_SYMBOL_GPL(skl_insert_range_node);

static int skl_replace(struct skl_map *map, struct skl_key key, void *const *expected, void *value,
		       void **old)
{
	struct skl_node *node;
	void *unused;
	int err;

	if (!skl_key_fits(map, key) || value == SKL_RESERVED_VALUE || map->params.release)
		return -EINVAL;
	rcu_read_lock();
	node = skl_find(map, key.word);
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
int skl_update(struct skl_map *map, struct skl_key key, void *value, void **old)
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
int skl_cmpxchg(struct skl_map *map, struct skl_key key, void *expected, void *value, void **found)
{
	return skl_replace(map, key, &expected, value, found);
}
EXPORT_SYMBOL_GPL(skl_cmpxchg);

/* Removes a @node that probably comes after @pred on the base, and after the head above. */
__flatten bool skl_take(struct skl_map *map, struct skl_node *pred, struct skl_node *node,
			struct skl_entry *entry)
{
	struct skl_path path __uninitialized;

	path.levels = 1;
	path.place = NULL;
	path.preds[0] = pred;
	return skl_specialise(map->variant, skl_core_take, map, node, &path, entry);
}

/**
 * skl_remove() - Remove a key, and get its whole entry back.
 * @map: The map.
 * @key: The key.
 * @entry: Where to put the stored key and its value, or NULL.
 *
 * Context: Any context.
 * Return: Whether this call removed the key.
 */
noinline __flatten bool skl_remove(struct skl_map *map, struct skl_key key, struct skl_entry *entry)
{
	struct skl_path path __uninitialized;
	bool removed;

	if (!skl_key_fits(map, key))
		return false;
	rcu_read_lock();
	removed = skl_specialise(map->variant, skl_core_delete, map, key.word, &path, entry);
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
bool skl_delete(struct skl_map *map, struct skl_key key, void **value)
{
	struct skl_entry entry __uninitialized;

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
int skl_delete_if(struct skl_map *map, struct skl_key key, void *expected, struct skl_entry *entry)
{
	struct skl_path path __uninitialized;
	int err = -ENOENT;

	if (!skl_key_fits(map, key))
		return -EINVAL;
	rcu_read_lock();
	if (skl_traverse(map, key.word, SKL_TO_TAKE, 1, &path))
		err = skl_core_take_if(map, path.succs[0], &path, expected, entry);
	rcu_read_unlock();
	return err;
}
EXPORT_SYMBOL_GPL(skl_delete_if);
