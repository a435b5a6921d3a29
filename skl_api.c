// SPDX-License-Identifier: GPL-2.0-only
/* The public calls on one key.  skl_core.c has the algorithm behind them. */
#include <linux/export.h>
#include <linux/rcupdate.h>

#include "skl_core.h"
#include "skl_index.h"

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
	return __skl_search(map, key, value);
}
EXPORT_SYMBOL_GPL(skl_search);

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
	err = __skl_insert(map, key, value, node, replace, &seen, skl_index_gfp(gfp));
	rcu_read_unlock();
	if (err)
		skl_node_free(node);
	if (err == -EEXIST && found)
		*found = seen;
	return err;
}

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
	err = __skl_insert(map, key, value, node, false, &found, 0);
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
	return __skl_delete(map, key, entry);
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

	if (!__skl_delete(map, key, &entry))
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

	rcu_read_lock();
	if (skl_traverse(map, key, 0, &path))
		err = skl_take_if(map, path.succs[0], &path, expected, entry);
	rcu_read_unlock();
	return err;
}
EXPORT_SYMBOL_GPL(skl_delete_if);
