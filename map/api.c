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

/* Is @value one at all?  If so, the caller gets it in *@to, unless that is NULL. */
static inline bool skl_give(void *value, void **to)
{
	if (value != SKL_RESERVED_VALUE && to)
		*to = value;
	return value != SKL_RESERVED_VALUE;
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
	unsigned int v = map->variant;
	void *seen;

	if (!skl_key_fits(map, key))
		return false;
	rcu_read_lock();
	seen = skl_specialise(v, skl_core_search, map, key.word);
	rcu_read_unlock();
	return skl_give(seen, value);
}
EXPORT_SYMBOL_GPL(skl_search);

/* After -ENOMEM, outside the read-side section.  Gives a node, an error, or NULL to try again. */
static noinline struct skl_node *skl_await_node(struct skl_map *map, size_t key_size, gfp_t gfp)
{
	if (!skl_gfp_may_sleep(gfp))
		return ERR_PTR(-ENOMEM);
	if (map->pool && skl_pool_await(map))
		return NULL;
	/* No delete could reach it in the allocator, so it stays there only if it must. */
	if (map->pool && !(gfp & (__GFP_NORETRY | __GFP_NOFAIL)))
		gfp |= __GFP_RETRY_MAYFAIL | __GFP_NOWARN;
	return skl_node_alloc_sized(map, key_size, gfp) ?: ERR_PTR(-ENOMEM);
}

/*
 * Every insert.  Its node is @given, or the head in @value, or is allocated.  On
 * -EEXIST, *@found is the entry that is in the way.
 */
static noinline __flatten int skl_add(struct skl_map *map, u64 key, u64 last, void *value,
				      gfp_t gfp, struct skl_entry *found, struct skl_node *given,
				      bool replace)
{
	struct skl_entry new = { .key = key, .value = value, .last = last };
	struct skl_path path __uninitialized;
	struct skl_node *node = given;
	int err;

	if (value == SKL_RESERVED_VALUE)
		return -EINVAL;
	if (map->params.release) {
		if (given || replace || !value)
			return -EINVAL;
		node = value + map->params.head_offset;
		/* P20: pairs with the stores of NULL.  Rules out writing a head that is in use. */
		if (cmpxchg(&node->value, NULL, value))
			return -EBUSY;
		skl_node_lend(map, node, 1);
	} else if (given) {
		if (!skl_node_suits(map, given))
			return -EINVAL;
		skl_prealloc_use(map, given);
	} else if (skl_gfp_may_sleep(gfp)) {
		might_alloc(gfp);
	}
	for (;;) {
		rcu_read_lock();
		err = skl_specialise(map->variant, skl_core_insert, map, &new, &node, replace,
				     found, gfp, &path);
		rcu_read_unlock();
		if (likely(err != -ENOMEM))
			break;
		node = skl_await_node(map, map->params.cmp ? last : 0, gfp);
		if (IS_ERR(node))
			return err;
	}
	if (!err || !node)
		return err;
	if (given) {
		skl_node_set_unused(map, node);
	} else if (map->params.release) {
		/* P20: pairs with the cmpxchg above. */
		smp_store_release(&node->value, NULL);
	} else {
		/* The key arrived after the node was allocated.  To skl_pool_await(), a delete. */
		rcu_read_lock();
		WRITE_ONCE(node->value, SKL_RESERVED_VALUE);
		skl_node_discard(map, node);
		rcu_read_unlock();
	}
	return err;
}

/* The same for one @key, of which only the value may be *@found. */
static __always_inline int skl_add_key(struct skl_map *map, struct skl_key key, void *value,
				       gfp_t gfp, void **found, struct skl_node *given,
				       bool replace)
{
	struct skl_entry seen __uninitialized;
	u64 last = key.word;
	int err;

	if (!skl_key_fits(map, key))
		return -EINVAL;
	if (key.kind == SKL_KIND_POINTER) {
		last = skl_key_size(map, key.word);
		if (last > PATH_MAX)
			return -ENAMETOOLONG;
	}
	err = skl_add(map, key.word, last, value, gfp, found ? &seen : NULL, given, replace);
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
 * Return: 0, -EEXIST, -ENOMEM, -ENAMETOOLONG for a string of %PATH_MAX bytes or more, or
 * -EINVAL for %SKL_RESERVED_VALUE or the wrong kind of key.  With SKL_EMBED(), never
 * -ENOMEM, but -EINVAL for NULL, and -EBUSY for a head that is not released.
 */
int skl_insert(struct skl_map *map, struct skl_key key, void *value, gfp_t gfp)
{
	return skl_add_key(map, key, value, gfp, NULL, NULL, false);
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
 * To dereference a value that was found, make the call under rcu_read_lock(), which
 * takes heads or a @gfp that does not sleep.  Otherwise look the key up again.
 *
 * Context: As skl_insert().
 * Return: As skl_insert().
 */
int skl_get_or_insert(struct skl_map *map, struct skl_key key, void *value, void **found, gfp_t gfp)
{
	int err = skl_add_key(map, key, value, gfp, found, NULL, false);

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
 * Return: 0 if it added, 1 if it replaced, -EINVAL with SKL_EMBED(), or an error of skl_insert().
 */
int skl_store(struct skl_map *map, struct skl_key key, void *value, void **old, gfp_t gfp)
{
	int err = skl_add_key(map, key, value, gfp, old, NULL, true);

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
 * Return: As skl_insert(), or -EINVAL if @last is below @first or the map has no ranges.
 */
int skl_insert_range(struct skl_map *map, u64 first, u64 last, void *value,
		     struct skl_entry *conflict, gfp_t gfp)
{
	if (!(map->variant & SKL_RANGES) || first > last)
		return -EINVAL;
	return skl_add(map, first, last, value, gfp, conflict, NULL, false);
}
EXPORT_SYMBOL_GPL(skl_insert_range);

/**
 * skl_node_alloc() - Allocate a node for skl_insert_node().
 * @map: The map that the node is for.
 * @gfp: Allocation flags, or %SKL_GFP_NOLOCK.
 *
 * One node in four brings a block of 256 or 384 bytes, for a wide index to grow by.
 * &skl_params.guaranteed does not cover this call, since the node may outlive the map.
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

/**
 * skl_insert_node() - Add an entry without allocating.
 * @map: The map.
 * @key: The key.
 * @value: The value.
 * @node: From skl_node_alloc().  Unless the call succeeds, it stays the caller's.
 *
 * Context: Any context.
 * Return: 0, -EEXIST, or -EINVAL: as from skl_insert(), with SKL_EMBED(), or for a node
 * that is NULL, is in a map, or does not suit this map's options.
 */
int skl_insert_node(struct skl_map *map, struct skl_key key, void *value, struct skl_node *node)
{
	if (!node)
		return -EINVAL;
	return skl_add_key(map, key, value, SKL_GFP_NOLOCK, NULL, node, false);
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
	if (!(map->variant & SKL_RANGES) || first > last || !node)
		return -EINVAL;
	return skl_add(map, first, last, value, SKL_GFP_NOLOCK, conflict, node, false);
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
 * Return: 0, -ENOENT, or -EINVAL for %SKL_RESERVED_VALUE, the wrong kind of key or SKL_EMBED().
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
 * Return: 0, -EAGAIN if the key has another value, or an error of skl_update().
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

/* Returns the value that it removes, or %SKL_RESERVED_VALUE. */
static noinline __flatten void *skl_remove_key(struct skl_map *map, u64 key,
					       struct skl_entry *entry)
{
	struct skl_path path __uninitialized;
	struct skl_entry own __uninitialized;
	bool removed;

	rcu_read_lock();
	removed = skl_specialise(map->variant, skl_core_delete, map, key, &path, &own);
	rcu_read_unlock();
	if (removed && entry)
		*entry = own;
	return removed ? own.value : SKL_RESERVED_VALUE;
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
bool skl_remove(struct skl_map *map, struct skl_key key, struct skl_entry *entry)
{
	return skl_key_fits(map, key) && skl_remove_key(map, key.word, entry) != SKL_RESERVED_VALUE;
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
	return skl_key_fits(map, key) && skl_give(skl_remove_key(map, key.word, NULL), value);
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
 * Return: 0, -EAGAIN for another value, -ENOENT, or -EINVAL for the wrong kind of key.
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
