/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * skl: a lock-free ordered map to pointers, from u64 keys, ranges of them or pairs.
 *
 * Any number of callers may use one map at once with no locking of their own,
 * and a call may interrupt another on the same map.  What may be called where:
 *
 *   skl_create(), skl_destroy(), skl_check()    where it may sleep
 *   skl_iter_resched(), skl_entry_resched()     likewise
 *   a call with a gfp, and skl_node_free()      where the allocator may be called
 *   a call with SKL_GFP_NOLOCK, and all others  in any context
 *
 * "Any context" includes a raw spinlock on PREEMPT_RT, the inside of the allocator
 * and, with CONFIG_ARCH_HAVE_NMI_SAFE_CMPXCHG, an NMI.  It excludes only those in
 * which RCU is not watching: the idle loop, an offline CPU and noinstr code.
 *
 * Each call takes rcu_read_lock() itself; the loops need it from their caller.
 * A caller who dereferences a value holds it around the call.  The map never
 * owns a value: each comes back exactly once, from the call that removes or
 * replaces it.  Free it after a grace period, with skl_call_rcu() in any context
 * or with kfree_rcu() where kfree() itself is allowed, which is not in an NMI.
 *
 * With a comparator, the memory behind a key must stay, and stay unchanged,
 * until a grace period after its removal.
 *
 * A call that sees another's insert, update or removal also sees all that the
 * other's caller did before it, as with release and acquire.  The exception is a
 * skl_delete_if() that races with another removal of the entry: a call that finds
 * the key gone may have seen only the one that lost.  Calls on one key have one
 * order on every machine.  On one such as POWER, two readers can disagree on the
 * order of changes to different keys.
 */
#ifndef _LINUX_SKL_H
#define _LINUX_SKL_H

#include <linux/gfp.h>
#include <linux/types.h>

/* Raised whenever the API grows.  Its structs grow too, so rebuild a consumer with each. */
#define SKL_VERSION		"1.3.0"

/* The one value that cannot be stored.  It is no address and no errno. */
#define SKL_RESERVED_VALUE	((void *)-4096L)

/*
 * As a gfp: take memory from the map's reserve only, with no lock and no wait.
 * See &skl_params.reserve.  No refill begins while the caller's CPU has
 * interrupts off, so do not retry -ENOMEM there.
 */
#define SKL_GFP_NOLOCK		((__force gfp_t)(1U << 31))

#define SKL_MIN_LEVELS		2
#define SKL_MAX_LEVELS		64
#define SKL_NAME_MAX		63

struct skl_map;
struct skl_node;

/**
 * struct skl_entry - A key and its value.
 * @key: The key as the map stores it: of a range the first, of a pair the first word.
 * @value: The value.
 * @last: In a map of ranges, the last key that the entry covers.
 * @subkey: In a map of pairs, the second word.
 */
struct skl_entry {
	u64 key;
	void *value;
	union {
		u64 last;
		u64 subkey;
	};
};

/**
 * struct skl_pair - A key of two words.  See skl_pair_key().
 * @key: Orders the entries.
 * @subkey: Orders those with the same @key.
 */
struct skl_pair {
	u64 key, subkey;
};

enum skl_preset {
	SKL_PRESET_HERLIHY_SHAVIT,	/* eager, tagged, link up, mark down */
	SKL_PRESET_LAZY_SKIPLIST,	/* the same, but lazy */
	SKL_PRESET_MICHAEL,		/* a plain list, eager */
	SKL_PRESET_HARRIS,		/* a plain list, lazy */
};

enum skl_traversal {
	SKL_TRAVERSAL_EAGER = 1,	/* unlinks one marked node per CAS */
	SKL_TRAVERSAL_LAZY,		/* unlinks a run of them per CAS */
};

enum skl_node_type {
	SKL_NODE_TAGGED = 1,		/* the mark is a link's low bit */
	SKL_NODE_CELL,			/* a link names a (mark, next) pair */
};

enum skl_order {
	SKL_ORDER_UP = 1,
	SKL_ORDER_DOWN,
	SKL_ORDER_RANDOM,		/* a fresh permutation each time */
};

enum skl_index {
	SKL_INDEX_TOWERS = 1,		/* the upper levels of a skiplist */
	SKL_INDEX_WIDE,			/* a tree of hints; takes no comparator */
};

enum skl_keys {
	SKL_KEYS_SINGLE,		/* one u64 */
	SKL_KEYS_RANGES,		/* disjoint ranges; see skl_insert_range() */
	SKL_KEYS_PAIRS,			/* two words; see skl_pair_key() */
};

/**
 * typedef skl_cmp_fn - Orders two keys.
 * @a: A key.
 * @b: Another key.
 * @priv: &skl_params.priv.
 *
 * Context: That of any call on the map, under rcu_read_lock().
 * Return: Below zero, zero or above zero as @a is before, equal to or after @b.
 */
typedef int (*skl_cmp_fn)(u64 a, u64 b, void *priv);

/**
 * typedef skl_entry_fn - Takes over an entry that has left the map.
 * @key: The key as the map stored it, or the first key of a range.  A pair comes
 *	as calls take it, and is good until the function returns.
 * @value: The value.
 * @priv: What the caller gave with the function.
 */
typedef void (*skl_entry_fn)(u64 key, void *value, void *priv);

/**
 * struct skl_params - Options of a map.  A field left zero takes its default.
 * @name: Shows the map in debugfs, read-only.  Up to %SKL_NAME_MAX letters,
 *	digits, '_', '-' and '.', not beginning with '-' or '.'.  It is copied.
 * @preset: Gives the defaults of the five fields that follow.
 * @levels: Every node's height is below this, so 2 gives a plain list.
 * @traversal: How writers unlink deleted nodes.
 * @node: How a link holds its mark.
 * @link_order: The order in which an insert links the upper levels.
 * @mark_order: The order in which a delete marks them.
 * @index: What leads a call to its place in the base list.
 * @cmp: Orders the keys, which may then carry pointers.  Without it they are
 *	unsigned integers.
 * @destroy: Gets each entry that is left at skl_destroy().  It may sleep.
 * @priv: Passed to @cmp and @destroy.
 * @reserve: How many inserts with %SKL_GFP_NOLOCK each CPU can make in a burst.
 *	That many nodes, and a quarter more, are kept for each CPU that comes online,
 *	and a worker replaces those that are used.  0 keeps none and costs nothing.
 * @keys: The kind of key.  Ranges and pairs take no @cmp.
 * @guaranteed: While the map has fewer entries than this, other inserts in flight
 *	included, an insert whose gfp may sleep does not fail, however short memory is.
 *	At worst it waits for deleted nodes to pass their grace period.  In a fuller
 *	map it allocates as with %__GFP_RETRY_MAYFAIL, unless it has %__GFP_NORETRY or
 *	%__GFP_NOFAIL.  That many nodes are allocated with the map.  0 promises and
 *	costs nothing.
 */
struct skl_params {
	const char *name;
	enum skl_preset preset;
	unsigned int levels;
	enum skl_traversal traversal;
	enum skl_node_type node;
	enum skl_order link_order;
	enum skl_order mark_order;
	enum skl_index index;
	skl_cmp_fn cmp;
	skl_entry_fn destroy;
	void *priv;
	unsigned int reserve;
	enum skl_keys keys;
	unsigned int guaranteed;
};

/**
 * struct skl_stats - Counters of a map.
 * @restarts: Times that a call began its walk again.
 * @lost_cas: Compare-and-swaps on a link or a value that another call won.
 * @awaiting_gp: Nodes and index blocks that are unlinked but not yet freed.
 * @index_bytes: Memory of the wide index.
 * @reserve_empty: Calls that failed because their CPU's reserve was empty.
 */
struct skl_stats {
	unsigned long restarts;
	unsigned long lost_cas;
	unsigned long awaiting_gp;
	unsigned long index_bytes;
	unsigned long reserve_empty;
};

/**
 * skl_ptr_to_key() - Carry a pointer in a key, for a map with a comparator.
 * @ptr: The pointer.
 *
 * Context: Any context.
 * Return: The key.
 */
static inline u64 skl_ptr_to_key(const void *ptr)
{
	return (uintptr_t)ptr;
}

/**
 * skl_key_to_ptr() - Get back the pointer that a key carries.
 * @key: A key from skl_ptr_to_key().
 *
 * Context: Any context.
 * Return: The pointer.
 */
static inline void *skl_key_to_ptr(u64 key)
{
	return (void *)(uintptr_t)key;
}

/**
 * skl_pair_key() - Make the key argument of a call on a map of pairs.
 * @key: The first word.
 * @subkey: The second word.
 *
 * Every call on such a map takes skl_ptr_to_key() of a &struct skl_pair, and copies
 * what it keeps.  The pair that this makes lives as long as the enclosing block.
 *
 * Context: Any context.
 * Return: The key.
 */
#define skl_pair_key(key, subkey)	skl_ptr_to_key(&(struct skl_pair){ (key), (subkey) })

struct skl_map *skl_create(const struct skl_params *params);
void skl_destroy(struct skl_map *map);

bool skl_search(struct skl_map *map, u64 key, void **value);
unsigned int skl_search_many(struct skl_map *map, const u64 *keys, void **values, unsigned int n);

int skl_insert(struct skl_map *map, u64 key, void *value, gfp_t gfp);
int skl_get_or_insert(struct skl_map *map, u64 key, void *value, void **found, gfp_t gfp);
int skl_store(struct skl_map *map, u64 key, void *value, void **old, gfp_t gfp);
int skl_insert_range(struct skl_map *map, u64 first, u64 last, void *value,
		     struct skl_entry *conflict, gfp_t gfp);

struct skl_node *skl_node_alloc(struct skl_map *map, gfp_t gfp);
void skl_node_free(struct skl_node *node);
int skl_insert_node(struct skl_map *map, u64 key, void *value, struct skl_node *node);

int skl_update(struct skl_map *map, u64 key, void *value, void **old);
int skl_cmpxchg(struct skl_map *map, u64 key, void *expected, void *value, void **found);

bool skl_delete(struct skl_map *map, u64 key, void **value);
bool skl_remove(struct skl_map *map, u64 key, struct skl_entry *entry);
int skl_delete_if(struct skl_map *map, u64 key, void *expected, struct skl_entry *entry);
unsigned long skl_delete_range(struct skl_map *map, u64 first, u64 last,
			       skl_entry_fn fn, void *priv);
void skl_entry_resched(u64 key, void *value, void *priv);
void skl_call_rcu(struct skl_map *map, struct rcu_head *head, rcu_callback_t func);

bool skl_find_ge(struct skl_map *map, u64 key, struct skl_entry *entry);
bool skl_find_gt(struct skl_map *map, u64 key, struct skl_entry *entry);
bool skl_find_le(struct skl_map *map, u64 key, struct skl_entry *entry);
bool skl_find_lt(struct skl_map *map, u64 key, struct skl_entry *entry);
bool skl_find_overlap(struct skl_map *map, u64 first, u64 last, struct skl_entry *entry);
bool skl_first(struct skl_map *map, struct skl_entry *entry);
bool skl_last(struct skl_map *map, struct skl_entry *entry);
bool skl_pop_first(struct skl_map *map, struct skl_entry *entry);
bool skl_pop_first_le(struct skl_map *map, u64 bound, struct skl_entry *entry);
bool skl_pop_near_first(struct skl_map *map, u64 bound, struct skl_entry *entry);
bool skl_pop_last(struct skl_map *map, struct skl_entry *entry);

unsigned long skl_count(struct skl_map *map);
void skl_get_stats(struct skl_map *map, struct skl_stats *stats);
int skl_check(struct skl_map *map, bool at_rest, char *why, size_t size);
bool skl_in_worker(struct skl_map *map);

/**
 * struct skl_iter - The state of a loop over a map.
 * @key: The current key.
 * @value: The current value.
 * @last: As in &struct skl_entry.
 * @subkey: Likewise.
 */
struct skl_iter {
	u64 key;
	void *value;
	union {
		u64 last;
		u64 subkey;
	};
	/* private: */
	struct skl_map *map;
	struct skl_node *node;
	void *place;
	struct skl_pair from, to, fetched;
	bool ranged, started;
	u16 unbroken;
	u8 slot;
};

void skl_iter_init_range(struct skl_iter *iter, struct skl_map *map, u64 first, u64 last);
bool skl_iter_next(struct skl_iter *iter);
bool skl_iter_prev(struct skl_iter *iter);
void skl_iter_resched(struct skl_iter *iter);

/**
 * skl_iter_init() - Begin a loop over a whole map.
 * @iter: The loop's state.
 * @map: The map.
 *
 * Context: Any context.
 */
static inline void skl_iter_init(struct skl_iter *iter, struct skl_map *map)
{
	*iter = (struct skl_iter){ .map = map };
}

/**
 * skl_iter_pause() - Let a loop leave its read-side section.
 * @iter: The loop's state.
 *
 * Call this before rcu_read_unlock() in a loop's body; to do no more than give up
 * the CPU, use skl_iter_resched().  The next step finds its place again by
 * &skl_iter.key, and by &skl_iter.last or &skl_iter.subkey if the map has them.  With
 * a comparator, keep the memory behind that key alive meanwhile, or point it at a copy.
 *
 * Context: Any context.
 */
static inline void skl_iter_pause(struct skl_iter *iter)
{
	/* Every pointer into the map is good only in the section that read it. */
	iter->node = NULL;
	iter->place = NULL;
}

#define __skl_loop(iter, step, init, ...) \
	for (struct skl_iter *__it = (iter), *__on = (init(__it, __VA_ARGS__), __it); step(__on);)

/**
 * skl_for_each() - Loop over a map in ascending order.
 * @map: The map.
 * @iter: Points to a &struct skl_iter, which holds the current entry.
 *
 * Yields keys in order, none twice, and every key that is there throughout.
 * A step costs O(1).  The body may change the map, and delete the current entry.
 *
 * Context: Any context, under rcu_read_lock().  See skl_iter_resched().
 */
#define skl_for_each(map, iter) \
	__skl_loop(iter, skl_iter_next, skl_iter_init, map)

/**
 * skl_for_each_range() - Loop over a range of keys in ascending order.
 * @map: The map.
 * @iter: Points to a &struct skl_iter, which holds the current entry.
 * @first: The lowest key to yield.
 * @last: The highest key to yield.  If it is below @first, none is.
 *
 * In a map of ranges it yields, whole, each entry that covers any of those keys.
 *
 * Context: As skl_for_each().
 */
#define skl_for_each_range(map, iter, first, last) \
	__skl_loop(iter, skl_iter_next, skl_iter_init_range, map, first, last)

/**
 * skl_for_each_reverse() - Loop over a map in descending order.
 * @map: The map.
 * @iter: Points to a &struct skl_iter, which holds the current entry.
 *
 * As skl_for_each(), but links only lead forward, so a step costs a search.  With
 * index=wide most steps take the entry before from the index instead.
 *
 * Context: As skl_for_each().
 */
#define skl_for_each_reverse(map, iter) \
	__skl_loop(iter, skl_iter_prev, skl_iter_init, map)

/**
 * skl_for_each_range_reverse() - Loop over a range of keys in descending order.
 * @map: The map.
 * @iter: Points to a &struct skl_iter, which holds the current entry.
 * @first: The lowest key to yield.
 * @last: The highest key to yield, where the loop begins.
 *
 * Context: As skl_for_each().
 */
#define skl_for_each_range_reverse(map, iter, first, last) \
	__skl_loop(iter, skl_iter_prev, skl_iter_init_range, map, first, last)

#endif /* _LINUX_SKL_H */
