// SPDX-License-Identifier: GPL-2.0-only
/* Operations that go by the order of the keys: bounds, pops and range deletion. */
#include <linux/export.h>
#include <linux/rcupdate.h>
#include <linux/sched.h>

#include "skl_core.h"
#include "skl_order.h"

/*
 * Was there an instant at which the gap was as the walk saw it?  With no marked
 * node in it there was: when the predecessor's link was read, or else just
 * before that link was marked.  Otherwise rule 8: a key may have arrived while
 * the first marked node was still alive, so read the link again.  The successor
 * is tested after that, because it must have been alive at that instant too.
 */
static bool skl_gap_held(const struct skl_gap *gap, bool below, unsigned int v)
{
	if (gap->first == gap->succ)
		return true;
	if (!skl_points_to(gap->pred, 0, gap->first, v))
		return false;
	return below || !gap->succ || !skl_is_marked(gap->succ, 0, v);
}

/* The node that was next to a gap, @below or above it, at one instant; or NULL. */
struct skl_node *skl_bound(struct skl_map *map, u64 key, enum skl_side side, bool below,
			   void **value)
{
	struct skl_node *node;
	struct skl_gap gap;

	for (;; skl_note_restart(map)) {
		skl_locate(map, key, side, &gap);
		if (!skl_gap_held(&gap, below, map->variant))
			continue;
		node = below ? gap.pred : gap.succ;
		if (!node || node == map->head)
			return NULL;
		*value = skl_get_value(node);
		if (*value != SKL_RESERVED_VALUE)
			return node;
		/*
		 * Deleted.  This writes only if skl_delete_if() has yet to mark
		 * the node: until then its link can change, and no reading of
		 * two links shows what both held at one instant.
		 */
		skl_mark_tower(map, node);
	}
}

static bool skl_find_bound(struct skl_map *map, u64 key, enum skl_side side, bool below,
			   struct skl_entry *entry)
{
	struct skl_node *node;
	void *value;

	rcu_read_lock();
	node = skl_bound(map, key, side, below, &value);
	if (node)
		skl_fill_entry(entry, node, value);
	rcu_read_unlock();
	return node;
}

/**
 * skl_find_ge() - Find the lowest key at or above a bound.
 * @map: The map.
 * @key: The bound.
 * @entry: Where to put the entry, or NULL.
 *
 * The key is the right answer at one instant of the call, and the value is one
 * that the key held during the call.
 *
 * Context: Any context.  Writes nothing to the map, except to finish the
 * marking of an entry that skl_delete_if() is removing at that moment.
 * Return: Whether there is such a key.
 */
bool skl_find_ge(struct skl_map *map, u64 key, struct skl_entry *entry)
{
	return skl_find_bound(map, key, SKL_BEFORE, false, entry);
}
EXPORT_SYMBOL_GPL(skl_find_ge);

/**
 * skl_find_gt() - Find the lowest key above a bound.
 * @map: The map.
 * @key: The bound.
 * @entry: Where to put the entry, or NULL.
 *
 * Context: As skl_find_ge().
 * Return: Whether there is such a key.
 */
bool skl_find_gt(struct skl_map *map, u64 key, struct skl_entry *entry)
{
	return skl_find_bound(map, key, SKL_AFTER, false, entry);
}
EXPORT_SYMBOL_GPL(skl_find_gt);

/**
 * skl_find_le() - Find the highest key at or below a bound.
 * @map: The map.
 * @key: The bound.
 * @entry: Where to put the entry, or NULL.
 *
 * Context: As skl_find_ge().
 * Return: Whether there is such a key.
 */
bool skl_find_le(struct skl_map *map, u64 key, struct skl_entry *entry)
{
	return skl_find_bound(map, key, SKL_AFTER, true, entry);
}
EXPORT_SYMBOL_GPL(skl_find_le);

/**
 * skl_find_lt() - Find the highest key below a bound.
 * @map: The map.
 * @key: The bound.
 * @entry: Where to put the entry, or NULL.
 *
 * Context: As skl_find_ge().
 * Return: Whether there is such a key.
 */
bool skl_find_lt(struct skl_map *map, u64 key, struct skl_entry *entry)
{
	return skl_find_bound(map, key, SKL_BEFORE, true, entry);
}
EXPORT_SYMBOL_GPL(skl_find_lt);

/**
 * skl_first() - Find the lowest key.
 * @map: The map.
 * @entry: Where to put the entry, or NULL.
 *
 * Context: As skl_find_ge().
 * Return: False if the map is empty.
 */
bool skl_first(struct skl_map *map, struct skl_entry *entry)
{
	return skl_find_bound(map, 0, SKL_START, false, entry);
}
EXPORT_SYMBOL_GPL(skl_first);

/**
 * skl_last() - Find the highest key.
 * @map: The map.
 * @entry: Where to put the entry, or NULL.
 *
 * Context: As skl_find_ge().
 * Return: False if the map is empty.
 */
bool skl_last(struct skl_map *map, struct skl_entry *entry)
{
	return skl_find_bound(map, 0, SKL_END, true, entry);
}
EXPORT_SYMBOL_GPL(skl_last);

/* Removes the entry above a gap, unless @last is given and its key is beyond that. */
static bool skl_pop(struct skl_map *map, u64 key, enum skl_side side, const u64 *last,
		    struct skl_entry *entry)
{
	struct skl_path path __uninitialized;
	struct skl_node *node;
	void *value;

	path.levels = 0;
	path.place = NULL;
	rcu_read_lock();
	for (;; skl_note_restart(map)) {
		node = skl_bound(map, key, side, false, &value);
		if (node && last && skl_compare(map, skl_get_key(node), *last, map->variant) > 0)
			node = NULL;
		if (!node || skl_take(map, node, &path, entry))
			break;
		/* A traversal for the lost node's key may have filled the path. */
		path.levels = 0;
	}
	rcu_read_unlock();
	return node;
}

/**
 * skl_pop_first() - Remove the entry with the lowest key.
 * @map: The map.
 * @entry: Where to put the stored key and its value, or NULL.
 *
 * Each entry goes to exactly one caller.  It was the first at one instant of
 * the call, and is removed at that instant or a later one.  So a lower key that
 * is inserted during the call may be passed over, but never one that was
 * present throughout.
 *
 * Context: Any context.
 * Return: False if the map was empty at one instant of the call.
 */
bool skl_pop_first(struct skl_map *map, struct skl_entry *entry)
{
	return skl_pop(map, 0, SKL_START, NULL, entry);
}
EXPORT_SYMBOL_GPL(skl_pop_first);

/**
 * skl_pop_first_le() - Remove the first entry if its key is at most a bound.
 * @map: The map.
 * @bound: The highest key to remove.
 * @entry: Where to put the stored key and its value, or NULL.
 *
 * Makes the promise of skl_pop_first().
 *
 * Context: Any context.
 * Return: False if at one instant of the call no key was at most @bound.
 */
bool skl_pop_first_le(struct skl_map *map, u64 bound, struct skl_entry *entry)
{
	return skl_pop(map, 0, SKL_START, &bound, entry);
}
EXPORT_SYMBOL_GPL(skl_pop_first_le);

/**
 * skl_delete_range() - Remove the keys in a range, one at a time.
 * @map: The map.
 * @first: The lowest key to remove.
 * @last: The highest key to remove.  If it is below @first, none is.
 * @fn: Gets each entry that this call removes, or NULL.  It runs outside the
 *	call's read-side sections, so it may sleep or reschedule if the caller may.
 * @priv: Passed to @fn.
 *
 * Removes every key that would otherwise be there throughout.  Keys that arrive
 * meanwhile may stay.  With a comparator, each step starts again at @first, so
 * the call lasts as long as keys keep arriving in the range; the memory behind
 * @first and @last must outlive it.
 *
 * Context: Any context.  It never reschedules by itself, so a caller who may
 * sleep passes skl_entry_resched() as @fn, or calls cond_resched() in their own.
 * Return: The number of entries removed.
 */
unsigned long skl_delete_range(struct skl_map *map, u64 first, u64 last,
			       skl_entry_fn fn, void *priv)
{
	enum skl_side side = SKL_BEFORE;
	unsigned long removed = 0;
	struct skl_entry entry;

	while (skl_pop(map, first, side, &last, &entry)) {
		removed++;
		/* A key with memory behind it is not ours to resume from. */
		if (!(map->variant & SKL_CMP)) {
			first = entry.key;
			side = SKL_AFTER;
		}
		if (fn)
			fn(entry.key, entry.value, priv);
	}
	return removed;
}
EXPORT_SYMBOL_GPL(skl_delete_range);

/**
 * skl_entry_resched() - Let a long skl_delete_range() give up the CPU.
 * @key: Not used.
 * @value: Not used.
 * @priv: Not used.
 *
 * This is the &skl_entry_fn for entries that need no freeing.
 *
 * Context: Process context.  May sleep.
 * Return: Nothing.
 */
void skl_entry_resched(u64 key, void *value, void *priv)
{
	cond_resched();
}
EXPORT_SYMBOL_GPL(skl_entry_resched);
