// SPDX-License-Identifier: GPL-2.0-only
/* Checking a map's structure, level by level. */
#include <linux/export.h>
#include <linux/kernel.h>
#include <linux/rcupdate.h>
#include <linux/sched/signal.h>

#include "../skl_traverse.h"
#include "../wide/wide.h"

/* Nodes to a read-side section.  Above the base level each costs a search. */
#define SKL_CHECK_CHUNK(level)	SKL_THRESHOLD((level) ? 64 : 1024, 2)

/* A check in progress. */
struct skl_checker {
	struct skl_map *map;
	bool at_rest;		/* check what holds only when no call is in flight */
	bool indexed;		/* the index must be up to date */
	unsigned int level;
	unsigned long seen;	/* the unmarked nodes seen on @level so far */
	struct skl_pair key;	/* the key of the last of them */
	struct skl_node *held;	/* that node, while a comparator's @key is needed */
	unsigned long taller;	/* how many of them belong on the next level too */
};

static const char *skl_check_marked(struct skl_checker *c, struct skl_node *node)
{
	unsigned int v = c->map->variant, level;

	if (c->at_rest)
		return "a marked node is still linked";
	for (level = skl_get_height(node) - 1; level && !c->level; level--)
		if (!skl_is_marked(node, level, v))
			return "a node is marked on the base level but not above it";
	return NULL;
}

static const char *skl_check_at_rest(struct skl_checker *c, struct skl_node *node)
{
	unsigned long refs = atomic_long_read(&node->state) / SKL_STATE_REF - skl_is_lent(node);
	unsigned int height = skl_get_height(node);
	struct skl_map *map = c->map;
	unsigned long most = height;

	if (skl_get_value(node) == SKL_RESERVED_VALUE)
		return "an unmarked node has no value";
	/* An index has one reference; or any number, if it could not be flushed. */
	if (map->variant & SKL_WIDE)
		most = c->indexed ? height + 1 : refs;
	if (refs < height || refs > most)
		return "a node's reference count is not the number of its links";
	if (skl_inserter_has_ref(height, map->variant) && !skl_is_built(node))
		return "a tower is not flagged as built";
	return c->indexed ? skl_wide_check_node(map, node) : NULL;
}

/* Each fault is one only if the node, which may be deleted meanwhile, is still unmarked. */
static const char *skl_check_unmarked(struct skl_checker *c, struct skl_node *node)
{
	unsigned int height = skl_get_height(node);
	struct skl_map *map = c->map;
	unsigned int v = map->variant;
	struct skl_pair prev = c->key;
	u64 key = skl_node_key(node, v);
	struct skl_gap gap;

	c->key = skl_key_copy(key, v);
	c->taller += height > c->level + 1;
	if (c->seen++ && skl_compare(map, node, skl_key_of(&prev, v), v) <= 0)
		return v & SKL_RANGES ? "ranges overlap or are out of order" :
					"keys are out of order";
	if (skl_is_backward(skl_get_first(node, v), key, v))
		return "a range ends before it begins";
	/* P6: pairs with skl_node_put().  Rules out seeing it retired and then unmarked. */
	if (!(atomic_long_read_acquire(&node->state) & SKL_STATE_LIVE))
		return "a linked node has been retired";
	if (height <= c->level || height > skl_max_height(map))
		return "a node's height is out of range";
	if (c->level) {
		skl_locate(map, key, SKL_BEFORE, &gap);
		return gap.succ == node ? NULL : "a node is missing from the base level";
	}
	return c->at_rest ? skl_check_at_rest(c, node) : NULL;
}

/* May the check leave its read-side section after @last?  A comparator's key is in its node. */
static bool skl_check_hold(struct skl_checker *c, struct skl_node *last)
{
	if (!(c->map->variant & SKL_CMP))
		return true;
	c->held = skl_node_tryget(last) ? last : NULL;
	return c->held;
}

static void skl_check_let_go(struct skl_checker *c)
{
	if (c->held)
		skl_node_put(c->map, c->held, 1);
	c->held = NULL;
}

/* The first node on the level after those seen.  The walk may unlink, as any writer's does. */
static noinline_for_stack struct skl_node *skl_check_resume(struct skl_checker *c)
{
	unsigned int v = c->map->variant;
	struct skl_node *node;
	struct skl_path path;
	bool marked;

	/* Its key is good for the rest of this read-side section. */
	skl_check_let_go(c);
	if (!c->seen)
		return skl_find_next(c->map->head, c->level, &marked, v);
	skl_traverse(c->map, skl_key_of(&c->key, v), SKL_TO_ADD, c->level + 1, &path);
	node = path.succs[c->level];
	if (node && !skl_compare(c->map, node, skl_key_of(&c->key, v), v))
		node = skl_find_next(node, c->level, &marked, v);
	return node;
}

/* Checks a stretch of the level, and sets *@more if that did not reach its end. */
static const char *skl_check_chunk(struct skl_checker *c, bool *more)
{
	struct skl_node *node, *next, *last = NULL;
	unsigned int v = c->map->variant, seen = 0;
	const char *fault;
	bool marked;

	for (node = skl_check_resume(c); node; node = next) {
		next = skl_find_next(node, c->level, &marked, v);
		/* Stop only before an unmarked node, so that resuming hides no marked one. */
		if (!marked && seen++ >= SKL_CHECK_CHUNK(c->level) && skl_check_hold(c, last))
			break;
		if (!marked)
			last = node;
		fault = marked ? skl_check_marked(c, node) : skl_check_unmarked(c, node);
		if (fault && (marked || !skl_is_marked(node, c->level, v)))
			return fault;
	}
	*more = node;
	return NULL;
}

static int skl_check_report(struct skl_checker *c, const char *fault, char *why, size_t size)
{
	/* A named map's keys may be addresses, and a comparator's are.  A pair is long. */
	if (!c->seen || (c->map->variant & (SKL_CMP | SKL_PAIRS)) || c->map->view)
		scnprintf(why, size, "%s: level %u, %lu nodes in", fault, c->level, c->seen);
	else
		scnprintf(why, size, "%s: level %u, at or after key %llu", fault, c->level,
			  c->key.key);
	return -EUCLEAN;
}

/**
 * skl_check() - Check a map's structure.
 * @map: The map.
 * @at_rest: Also check what holds only while no other call is in flight: the
 *	count, the reference counts, whole towers, and no marked node.  Beside
 *	writers this reports false faults.
 * @why: Where to describe the first fault, or NULL if @size is 0.
 * @size: The size of @why.
 *
 * Context: Process context.  May sleep.
 * Return: 0, -EUCLEAN if an invariant is broken, or -EINTR on a fatal signal.
 */
int skl_check(struct skl_map *map, bool at_rest, char *why, size_t size)
{
	struct skl_checker c = { .map = map, .at_rest = at_rest, .taller = skl_count(map) };
	const char *fault;
	bool more = false;

	might_sleep();
	c.indexed = at_rest && (map->variant & SKL_WIDE) && skl_wide_flush(map->wide);
	for (c.level = 0; c.level < skl_max_height(map); c.level++) {
		unsigned long expected = c.taller;

		c.seen = 0;
		c.taller = 0;
		do {
			if (fatal_signal_pending(current)) {
				skl_check_let_go(&c);
				return -EINTR;
			}
			rcu_read_lock();
			fault = skl_check_chunk(&c, &more);
			rcu_read_unlock();
			cond_resched();
		} while (!fault && more);
		if (!fault && at_rest && c.seen != expected)
			fault = c.level ? "a tower is missing from a level" :
					  "the count is not the number of nodes";
		if (fault)
			return skl_check_report(&c, fault, why, size);
	}
	return 0;
}
EXPORT_SYMBOL_GPL(skl_check);
