// SPDX-License-Identifier: GPL-2.0-only
/* Removing entries by their place in the order: pops, and range deletion. */
#define SKL_DEFINES_CALLS
#include <linux/cpumask.h>
#include <linux/export.h>
#include <linux/rcupdate.h>
#include <linux/sched.h>

#include "../skl_core.h"
#include "../wide/ahead.h"
#include "map.h"

/* The widest span that a pop begins with, in entries for each possible CPU. */
#define SKL_SPAN_PER_CPU	8
/* What a collision adds to the span, beside a quarter. */
#define SKL_SPAN_STEP		SKL_THRESHOLD(8, 2)
/* After this many collisions, a pop that spreads becomes a strict one. */
#define SKL_SPREAD_TRIES	SKL_THRESHOLD(32, 2)

/* @node, unless that is NULL or begins after *@last, if that is given. */
static struct skl_node *skl_up_to(struct skl_map *map, struct skl_node *node, const u64 *last)
{
	return node && last && skl_compare(map, node, *last, map->variant) > 0 ? NULL : node;
}

/*
 * Removes the entry above a gap, or the one below the end, unless it begins after
 * *@last.  Returns its node, on which the caller gets a reference if @hold.
 */
static struct skl_node *skl_pop(struct skl_map *map, u64 key, enum skl_side side, const u64 *last,
				bool hold, struct skl_entry *entry)
{
	struct skl_node *node;
	void *value;

	rcu_read_lock();
	for (;; skl_note_restart(map)) {
		node = skl_up_to(map, skl_bound(map, key, side, side == SKL_END, &value), last);
		if (node && hold && !skl_node_tryget(node))
			continue;
		if (!node || skl_take(map, map->head, node, entry))
			break;
		if (hold)
			skl_node_put(map, node, 1);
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
	return skl_pop(map, 0, SKL_START, NULL, false, entry);
}
EXPORT_SYMBOL_GPL(skl_pop_first);

/**
 * skl_pop_first_le() - Remove the first entry if its key is at most a bound.
 * @map: The map.
 * @bound: The highest key to remove.
 * @entry: Where to put the stored key and its value, or NULL.
 *
 * Makes the promise of skl_pop_first().  A range goes by its first key.
 *
 * Context: Any context.
 * Return: False if at one instant of the call no key was at most @bound.
 */
bool skl_pop_first_le(struct skl_map *map, struct skl_key bound, struct skl_entry *entry)
{
	return skl_key_fits(map, bound) && skl_pop(map, 0, SKL_START, &bound.word, false, entry);
}
EXPORT_SYMBOL_GPL(skl_pop_first_le);

/**
 * skl_pop_last() - Remove the entry with the highest key.
 * @map: The map.
 * @entry: Where to put the stored key and its value, or NULL.
 *
 * Makes the promise of skl_pop_first(), from the other end.
 *
 * Context: Any context.
 * Return: False if the map was empty at one instant of the call.
 */
bool skl_pop_last(struct skl_map *map, struct skl_entry *entry)
{
	return skl_pop(map, 0, SKL_END, NULL, false, entry);
}
EXPORT_SYMBOL_GPL(skl_pop_last);

/* Is a pop that spreads in flight?  Under contention the CPU that had one last time still has. */
static bool skl_has_rival(struct skl_map *map, struct skl_local *self)
{
	unsigned int start = READ_ONCE(self->rival), cpu = start;

	do {
		if (cpu_possible(cpu) && READ_ONCE(per_cpu_ptr(map->locals, cpu)->busy)) {
			WRITE_ONCE(self->rival, cpu);
			return true;
		}
		cpu = (cpu + 1) % nr_cpu_ids;
	} while (cpu != start);
	return false;
}

/*
 * A node about @skip entries from the first that was just seen unmarked, or perhaps
 * NULL.  Every third level has about an eighth of the nodes, so each octal digit of
 * @skip is the number of steps on one of those levels.
 */
static struct skl_node *skl_skip(struct skl_map *map, unsigned int skip)
{
	struct skl_cursor c = { .gap.pred = map->head, .back = map->head, .cached = true };
	unsigned int v = map->variant, steps;
	struct skl_node *curr, *next;
	bool marked;
	int level;

	if ((v & SKL_WIDE) && !skl_is_small(map))
		return skl_wide_skip(map, skip);
	for (level = (min(fls(skip | 1), atomic_read(&map->top)) - 1) / 3 * 3; level >= 0;
	     level -= 3) {
		steps = (skip >> level) + !level;
		skip %= BIT(level);
		skl_descend(map, level, &c, v);
		for (curr = c.gap.first; curr && steps; curr = next) {
			next = skl_find_next(curr, level, &marked, v);
			steps -= !marked && skl_advance(map, 0, SKL_END, curr, next, &c, v);
		}
	}
	return c.gap.pred == map->head ? NULL : c.gap.pred;
}

/*
 * One try at the entry about @skip from the first: 0, -EBUSY if another call is in
 * the way, or -ERANGE if that is too far.  It goes by the entry before, so that it
 * can unlink without a walk.
 */
static int skl_pop_at(struct skl_map *map, unsigned int skip, u64 bound, struct skl_entry *entry)
{
	struct skl_node *pred = skip ? skl_skip(map, skip - 1) : map->head, *node;
	bool marked;

	if (!pred)
		return -EBUSY;
	node = skl_find_next(pred, 0, &marked, map->variant);
	if (node && (marked || skl_is_marked(node, 0, map->variant)))
		return -EBUSY;
	if (!skl_up_to(map, node, &bound))
		return -ERANGE;
	return skl_take(map, pred, node, entry) ? 0 : -EBUSY;
}

/**
 * skl_pop_near_first() - Remove one of the first entries whose keys are at most a bound.
 * @map: The map.
 * @bound: The highest key to remove.  A range goes by its first key.
 * @entry: Where to put the stored key and its value, or NULL.
 *
 * A caller who is alone gets the first entry.  Callers who collide spread over the
 * first few for each of them, so this call scales where skl_pop_first() cannot.
 * Each entry goes to exactly one caller.  Every call may choose the first, at
 * random, so none is passed over for ever.
 *
 * Context: Any context.
 * Return: False if at one instant of the call no key was at most @bound.
 */
bool skl_pop_near_first(struct skl_map *map, struct skl_key bound, struct skl_entry *entry)
{
	unsigned int most = min_t(unsigned int, SKL_SPAN_PER_CPU * nr_cpu_ids, U16_MAX);
	struct skl_local *self = raw_cpu_ptr(map->locals);
	unsigned int span = READ_ONCE(self->span), tries = SKL_SPREAD_TRIES, skip;
	int err;

	if (!skl_key_fits(map, bound))
		return false;
	if (span && !skl_has_rival(map, self))
		span = 0;
	rcu_read_lock();
	do {
		WRITE_ONCE(self->busy, span > 0);
		skip = span ? skl_random(map) % span : 0;
		err = skl_pop_at(map, skip, bound.word, entry);
		if (err == -EBUSY)
			span = min(span + span / 4 + SKL_SPAN_STEP, 4 * most);
		else if (err)
			span = skip;
	} while (err == -EBUSY ? --tries : err && skip);
	rcu_read_unlock();
	/* A call that has stalled may be in the way, and a strict pop finishes its work. */
	if (err == -EBUSY && skl_pop(map, 0, SKL_START, &bound.word, false, entry))
		err = 0;
	WRITE_ONCE(self->span, min(span - DIV_ROUND_UP(span, 64), most));
	WRITE_ONCE(self->busy, false);
	return !err;
}
EXPORT_SYMBOL_GPL(skl_pop_near_first);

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
 * meanwhile may stay.  In a map of ranges, each entry that overlaps goes whole.
 *
 * Context: Any context.  It never reschedules by itself, so a caller who may
 * sleep passes skl_entry_resched() as @fn, or calls cond_resched() in their own.
 * Return: The number of entries removed.
 */
unsigned long skl_delete_range(struct skl_map *map, struct skl_key first, struct skl_key last,
			       skl_entry_fn fn, void *priv)
{
	u64 copy[SKL_KEY_SIZE_MAX / sizeof(u64)] __uninitialized;
	unsigned int v = map->variant;
	struct skl_node *node, *held = NULL;
	enum skl_side side = SKL_BEFORE;
	unsigned long removed = 0;
	u64 from = first.word;
	struct skl_entry entry;
	struct skl_pair words;

	if (!skl_key_fits(map, first) || !skl_key_fits(map, last) ||
	    skl_is_backward(from, last.word, v))
		return 0;
	for (;; removed++, side = SKL_AFTER) {
		/* A comparator's key is in its node, and is needed until the next pop. */
		node = skl_pop(map, from, side, &last.word, v & SKL_CMP, &entry);
		if (held)
			skl_node_put(map, held, 1);
		if (!node)
			return removed;
		held = v & SKL_CMP ? node : NULL;
		/* @fn may make an insert that waits for the pool to have this node back. */
		if (held && map->pool) {
			memcpy(copy, skl_key_to_ptr(entry.key), map->params.key_size);
			entry.key = (uintptr_t)copy;
			skl_node_put(map, held, 1);
			held = NULL;
		}
		words = (struct skl_pair){ entry.key, entry.subkey };
		from = v & SKL_RANGES ? entry.last : skl_key_of(&words, v);
		if (fn)
			fn(skl_key_of(&words, v), entry.value, priv);
	}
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
