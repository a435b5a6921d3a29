// SPDX-License-Identifier: GPL-2.0-only
/* Bounds: the calls that find the entry nearest to a key, or to an end of the map. */
#define SKL_DEFINES_CALLS
#include <linux/export.h>
#include <linux/rcupdate.h>

#include "../skl_core.h"
#include "map.h"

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
		skl_fill_entry(entry, node, value, map->variant);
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
 * that the key held during the call.  In a map of ranges, this call and
 * skl_find_le() find the entry that covers @key, if there is one; skl_find_gt()
 * and skl_find_lt() find one that lies wholly on their side.
 *
 * Context: Any context.  Writes nothing to the map, except to finish the
 * marking of an entry that skl_delete_if() is removing at that moment.
 * Return: Whether there is such a key.
 */
bool skl_find_ge(struct skl_map *map, struct skl_key key, struct skl_entry *entry)
{
	return skl_key_fits(map, key) && skl_find_bound(map, key.word, SKL_BEFORE, false, entry);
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
bool skl_find_gt(struct skl_map *map, struct skl_key key, struct skl_entry *entry)
{
	return skl_key_fits(map, key) && skl_find_bound(map, key.word, SKL_AFTER, false, entry);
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
bool skl_find_le(struct skl_map *map, struct skl_key key, struct skl_entry *entry)
{
	return skl_key_fits(map, key) && skl_find_bound(map, key.word, SKL_AFTER, true, entry);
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
bool skl_find_lt(struct skl_map *map, struct skl_key key, struct skl_entry *entry)
{
	return skl_key_fits(map, key) && skl_find_bound(map, key.word, SKL_BEFORE, true, entry);
}
EXPORT_SYMBOL_GPL(skl_find_lt);

/**
 * skl_find_overlap() - Find the lowest entry that covers any key of a range.
 * @map: The map.  Its entries need not be ranges.
 * @first: The first key of the range.
 * @last: The last.  If it is below @first, nothing is found.
 * @entry: Where to put the entry, or NULL.
 *
 * Context: As skl_find_ge().
 * Return: Whether there is such an entry.
 */
bool skl_find_overlap(struct skl_map *map, struct skl_key first, struct skl_key last,
		      struct skl_entry *entry)
{
	unsigned int v = map->variant;
	struct skl_node *node;
	void *value;
	bool found;

	if (!skl_key_fits(map, first) || !skl_key_fits(map, last) ||
	    skl_is_backward(first.word, last.word, v))
		return false;
	rcu_read_lock();
	node = skl_bound(map, first.word, SKL_BEFORE, false, &value);
	found = node && skl_compare(map, node, last.word, v) <= 0;
	if (found)
		skl_fill_entry(entry, node, value, v);
	rcu_read_unlock();
	return found;
}
EXPORT_SYMBOL_GPL(skl_find_overlap);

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
