/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * skl: a lock-free ordered map to pointers, from u64 keys, ranges or pairs of
 * them, or keys that a comparator orders.
 *
 * Any number of callers may use one map at once with no locking of their own,
 * and a call may interrupt another on the same map.  docs/api.md is the guide.
 *
 * "Any context" includes a raw spinlock on PREEMPT_RT, the inside of the allocator
 * and, with CONFIG_ARCH_HAVE_NMI_SAFE_CMPXCHG, an NMI.  It excludes only those in
 * which RCU is not watching: the idle loop, an offline CPU and noinstr code.
 *
 * Each call takes rcu_read_lock() itself; the loops need it from their caller.
 * A caller who dereferences a value holds it around the call.  Each value comes back
 * exactly once, from the call that removes or replaces it.  Free it after a grace
 * period, or with SKL_EMBED() in its release.
 */
#ifndef _LINUX_SKL_H
#define _LINUX_SKL_H

#include <linux/gfp.h>
#include <linux/module.h>
#include <linux/string.h>
#include <linux/types.h>

/* Raised whenever the API grows. */
#define SKL_VERSION		"2.0.0"

/* The exports are in a namespace that changes with the structs, so a stale consumer cannot load. */
MODULE_INFO(import_ns, "SKL_2_0");

/* The one value that cannot be stored.  It is no address and no errno. */
#define SKL_RESERVED_VALUE	((void *)-4096L)

/*
 * As a gfp: never call the allocator.  The node is a head, or else is from
 * a reserve or a guarantee.  No refill begins while the caller's CPU has
 * interrupts off, so do not retry -ENOMEM there.
 */
#define SKL_GFP_NOLOCK		((__force gfp_t)(1U << 31))

#define SKL_MIN_LEVELS		2
#define SKL_MAX_LEVELS		64
#define SKL_NAME_MAX		63
#define SKL_KEY_SIZE_MAX	256

/* As &skl_params.key_size: a key is a string, which with its NUL fits in %PATH_MAX bytes. */
#define SKL_KEY_STRING		(~0U)

struct skl_map;
struct skl_node;

/**
 * struct skl_entry - A key and its value.
 * @key: The key as the map stores it: of a range the first, of a pair the first word.
 *	With a comparator, see skl_key_to_ptr().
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

/**
 * struct skl_head - An entry's node, inside the object that is its value.
 *
 * Zero it before its first insert.  See SKL_EMBED().
 */
struct skl_head {
	/* private: */
	long state;
	void *value;
	u64 key;
	long next;
};

/**
 * struct skl_long_head - The same for a map of ranges or pairs.
 * @head: What the release function gets.
 */
struct skl_long_head {
	struct skl_head head;
	/* private: */
	u64 more;
};

enum skl_preset {
	SKL_PRESET_HERLIHY_SHAVIT = 1,	/* eager, tagged, link up, mark down */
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
 * @a: Points to a key.
 * @b: Points to another.
 * @priv: &skl_params.priv.
 *
 * Context: That of any call on the map, under rcu_read_lock().
 * Return: Below zero, zero or above zero as @a is before, equal to or after @b.
 */
typedef int (*skl_cmp_fn)(const void *a, const void *b, void *priv);

/**
 * typedef skl_entry_fn - Takes over an entry that has left the map.
 * @key: The key as the map stored it, or the first key of a range.  For a pair or
 *	a comparator's key use skl_key_to_ptr(), which is good until the function returns.
 * @value: The value.
 * @priv: What the caller gave with the function.
 */
typedef void (*skl_entry_fn)(u64 key, void *value, void *priv);

/**
 * struct skl_params - Options of a map.  A field left zero takes its default.
 * @name: Shows the map in debugfs, read-only.  Up to %SKL_NAME_MAX letters,
 *	digits, '_', '-' and '.', not beginning with '-' or '.'.  It is copied.
 * @preset: Gives the defaults of the five fields that follow.  It is Herlihy and
 *	Shavit's by default.
 * @levels: Every node's height is below this, so 2 gives a plain list.
 * @traversal: How writers unlink deleted nodes.
 * @node: How a link holds its mark.
 * @link_order: The order in which an insert links the upper levels.
 * @mark_order: The order in which a delete marks them.
 * @index: What leads a call to its place in the base list.  It is the wide index by
 *	default, or towers if @cmp or one of the six fields before is set.
 * @cmp: Orders the keys, which are otherwise unsigned integers.  It needs @key_size.
 * @key_size: How many bytes of a comparator's key an insert copies, up to
 *	%SKL_KEY_SIZE_MAX.  Or %SKL_KEY_STRING, which takes no @reserve, no
 *	@guaranteed and no skl_node_alloc().
 * @destroy: Gets each entry that is left at skl_destroy(), before its release.  It may sleep.
 * @priv: Passed to @cmp and @destroy.
 * @reserve: How many inserts with %SKL_GFP_NOLOCK each CPU can make in a burst.
 *	A worker replaces the nodes that they use.
 * @keys: The kind of key.  Ranges and pairs take no @cmp.
 * @guaranteed: While the map has fewer entries than this, other inserts in flight
 *	included, an insert whose gfp may sleep does not fail, however short memory is.
 *	At worst it waits for deleted nodes to pass their grace period; any other insert
 *	fails only where it would have to wait.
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
	unsigned int key_size;
	skl_entry_fn destroy;
	void *priv;
	unsigned int reserve;
	enum skl_keys keys;
	unsigned int guaranteed;
	/* private: set by SKL_EMBED() */
	size_t head_offset, head_size;
	void (*release)(struct skl_head *head);
};

/**
 * SKL_EMBED() - Initialise &struct skl_params for a map whose nodes are in its values.
 * @type: The type of the objects that are the values.
 * @member: Its &struct skl_head, or for ranges and pairs its &struct skl_long_head.
 * @fn: Releases an object.  It gets the &struct skl_head.
 *
 * An insert into such a map never sleeps and never fails for lack of memory,
 * whatever its gfp.  Each that succeeds is followed by exactly one release, after
 * the entry's removal and a grace period.  Until then the object must stay, and
 * another insert of it gives -EBUSY.  A value cannot be replaced: that gives -EINVAL.
 * The map has the wide index, and no cells, comparator, reserve or guarantee.
 *
 * Context: @fn runs as a function given to skl_call_rcu() does.
 */
#define SKL_EMBED(type, member, fn)	__SKL_HEAD(type, member), .release = (fn)
#define __SKL_HEAD(...)	.head_offset = offsetof(__VA_ARGS__), .head_size = sizeof_field(__VA_ARGS__)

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
 * skl_key_to_ptr() - Get at the map's copy of a comparator's key.
 * @key: From a &struct skl_entry, a &struct skl_iter or a &skl_entry_fn.
 *
 * Context: Any context.
 * Return: The copy.  It is good in the read-side section that it was found in.
 */
static inline void *skl_key_to_ptr(u64 key)
{
	return (void *)(uintptr_t)key;
}

/**
 * skl_pair_key() - Make a key for a map of pairs.
 * @key: The first word.
 * @subkey: The second word.
 *
 * Context: Any context.
 * Return: The key.
 */
static inline struct skl_pair skl_pair_key(u64 key, u64 subkey)
{
	return (struct skl_pair){ key, subkey };
}

/**
 * struct skl_key - A key on its way into a call.
 * @word: The integer, or the address of any other key.
 * @kind: Which it is.
 *
 * Callers pass an integer; or in a map of pairs, a &struct skl_pair; or with a comparator,
 * a pointer to the key.  A macro with the call's name makes this of it.  A key of the
 * wrong kind warns once, and any call then gives -EINVAL, false, 0 or an empty loop.
 */
struct skl_key {
	u64 word;
	enum { SKL_KIND_INTEGER, SKL_KIND_POINTER, SKL_KIND_PAIR } kind;
};

struct skl_map *__must_check skl_create(const struct skl_params *params);
void skl_destroy(struct skl_map *map);

bool skl_search(struct skl_map *map, struct skl_key key, void **value);
unsigned int skl_search_many(struct skl_map *map, struct skl_key keys, void **values,
			     unsigned int n);

int __must_check skl_insert(struct skl_map *map, struct skl_key key, void *value, gfp_t gfp);
int __must_check skl_get_or_insert(struct skl_map *map, struct skl_key key, void *value,
				   void **found, gfp_t gfp);
int __must_check skl_store(struct skl_map *map, struct skl_key key, void *value, void **old,
			   gfp_t gfp);
int __must_check skl_insert_range(struct skl_map *map, u64 first, u64 last, void *value,
				  struct skl_entry *conflict, gfp_t gfp);

struct skl_node *__must_check skl_node_alloc(struct skl_map *map, gfp_t gfp);
void skl_node_free(struct skl_node *node);
int skl_insert_node(struct skl_map *map, struct skl_key key, void *value, struct skl_node *node);
int skl_insert_range_node(struct skl_map *map, u64 first, u64 last, void *value,
			  struct skl_entry *conflict, struct skl_node *node);

int skl_update(struct skl_map *map, struct skl_key key, void *value, void **old);
int skl_cmpxchg(struct skl_map *map, struct skl_key key, void *expected, void *value, void **found);

bool skl_delete(struct skl_map *map, struct skl_key key, void **value);
bool skl_remove(struct skl_map *map, struct skl_key key, struct skl_entry *entry);
int skl_delete_if(struct skl_map *map, struct skl_key key, void *expected, struct skl_entry *entry);
unsigned long skl_delete_range(struct skl_map *map, struct skl_key first, struct skl_key last,
			       skl_entry_fn fn, void *priv);
void skl_entry_resched(u64 key, void *value, void *priv);
void skl_call_rcu(struct skl_map *map, struct rcu_head *head, rcu_callback_t func);
void skl_flush(struct skl_map *map);

bool skl_find_ge(struct skl_map *map, struct skl_key key, struct skl_entry *entry);
bool skl_find_gt(struct skl_map *map, struct skl_key key, struct skl_entry *entry);
bool skl_find_le(struct skl_map *map, struct skl_key key, struct skl_entry *entry);
bool skl_find_lt(struct skl_map *map, struct skl_key key, struct skl_entry *entry);
bool skl_find_overlap(struct skl_map *map, struct skl_key first, struct skl_key last,
		      struct skl_entry *entry);
bool skl_first(struct skl_map *map, struct skl_entry *entry);
bool skl_last(struct skl_map *map, struct skl_entry *entry);
bool skl_pop_first(struct skl_map *map, struct skl_entry *entry);
bool skl_pop_first_le(struct skl_map *map, struct skl_key bound, struct skl_entry *entry);
bool skl_pop_near_first(struct skl_map *map, struct skl_key bound, struct skl_entry *entry);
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
	struct skl_node *node, *seen, *held[2];
	void *place;
	struct skl_pair from, to, fetched;
	unsigned long grace, sleeps;
	bool ranged, started, by_held, exited;
	u32 stamp;
	u16 unbroken;
	u8 slot;
	u64 copy[SKL_KEY_SIZE_MAX / sizeof(u64)];
};

void skl_iter_init_range(struct skl_iter *iter, struct skl_map *map, struct skl_key first,
			 struct skl_key last);
bool skl_iter_next(struct skl_iter *iter);
bool skl_iter_prev(struct skl_iter *iter);
bool skl_iter_delete(struct skl_iter *iter, struct skl_entry *entry);
void skl_iter_pause(struct skl_iter *iter);
void skl_iter_resched(struct skl_iter *iter);
void skl_iter_exit(struct skl_iter *iter);

/**
 * skl_iter_init() - Begin a loop over a whole map.
 * @iter: The loop's state.
 * @map: The map.
 *
 * Context: Any context.
 */
static inline void skl_iter_init(struct skl_iter *iter, struct skl_map *map)
{
	memset(iter, 0, offsetof(struct skl_iter, copy));
	iter->map = map;
}

static inline void __skl_loop_exit(struct skl_iter **iter)
{
	if (unlikely((*iter)->by_held))
		skl_iter_exit(*iter);
}

/* The second name keeps the body from calling cond_resched_rcu(): see skl_iter_resched(). */
#define __skl_loop(iter, step, init, ...)						\
	for (struct skl_iter *__it __attribute__((__cleanup__(__skl_loop_exit))) = (iter),	\
	     *cond_resched_rcu = (init(__it, __VA_ARGS__), __it); step(cond_resched_rcu);)

/**
 * skl_for_each() - Loop over a map in ascending order.
 * @map: The map.
 * @iter: Points to a &struct skl_iter, which holds the current entry.
 *
 * Yields keys in order, none twice, and every key that is there throughout.
 * A step costs O(1).  The body may change the map: see skl_iter_delete().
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
 * the wide index most steps take the entry before from the index instead.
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

/* The rest turns a caller's key into a &struct skl_key, by its type.  @room lasts for the call. */
static inline struct skl_key __skl_integer(u64 key, struct skl_pair *room)
{
	return (struct skl_key){ key, SKL_KIND_INTEGER };
}

static inline struct skl_key __skl_pointer(const void *key, struct skl_pair *room)
{
	return (struct skl_key){ (uintptr_t)key, SKL_KIND_POINTER };
}

static inline struct skl_key __skl_pair(struct skl_pair key, struct skl_pair *room)
{
	*room = key;
	return (struct skl_key){ (uintptr_t)room, SKL_KIND_PAIR };
}

static inline struct skl_key __skl_same(struct skl_key key, struct skl_pair *room)
{
	return key;
}

#define __skl_scalar(...) \
	_Generic(__VA_ARGS__, struct skl_pair : 0, struct skl_key : 0, default : (__VA_ARGS__))
#define __skl_by_value(k) _Generic(k, struct skl_pair : __skl_pair, \
				   struct skl_key : __skl_same, default : __skl_integer)
#define __skl_maker(...) _Generic(__skl_scalar(__VA_ARGS__) + 0ULL, \
				  u64 : __skl_by_value(__VA_ARGS__), default : __skl_pointer)
#define __skl_key(...)	(__skl_maker(__VA_ARGS__)(__VA_ARGS__, &(struct skl_pair){ }))

/* An array of any other integer does not compile, and nor does an array of arrays. */
#define __skl_other(k) _Generic((typeof(__skl_scalar(k)))0 + 0ULL, \
				u64 : (void)0, default : SKL_KIND_POINTER)
#define __skl_kind(...) _Generic(__VA_ARGS__, default : __skl_other(__VA_ARGS__), \
				 u64 : SKL_KIND_INTEGER, struct skl_pair : SKL_KIND_PAIR)
#define __skl_keys(...)	((struct skl_key){ (uintptr_t)(__VA_ARGS__), __skl_kind(*(__VA_ARGS__)) })

#ifndef SKL_DEFINES_CALLS
#ifdef CONFIG_MEM_ALLOC_PROFILING
/* The profiler charges a node to its caller's line.  alloc_hooks() alone loses __must_check. */
static inline int __must_check __skl_err(int err) { return err; }
static inline struct skl_node *__must_check __skl_node(struct skl_node *node) { return node; }
#define __skl_tag(...)			__skl_err(alloc_hooks(__VA_ARGS__))
#define skl_insert_range(...)		__skl_tag(skl_insert_range(__VA_ARGS__))
#define skl_node_alloc(...)		__skl_node(alloc_hooks(skl_node_alloc(__VA_ARGS__)))
#else
#define __skl_tag(...)			__VA_ARGS__
#endif
#define skl_search(m, k, ...)		skl_search(m, __skl_key(k), __VA_ARGS__)
#define skl_search_many(m, k, ...)	skl_search_many(m, __skl_keys(k), __VA_ARGS__)
#define skl_insert(m, k, ...)		__skl_tag(skl_insert(m, __skl_key(k), __VA_ARGS__))
#define skl_get_or_insert(m, k, ...)	__skl_tag(skl_get_or_insert(m, __skl_key(k), __VA_ARGS__))
#define skl_store(m, k, ...)		__skl_tag(skl_store(m, __skl_key(k), __VA_ARGS__))
#define skl_insert_node(m, k, ...)	skl_insert_node(m, __skl_key(k), __VA_ARGS__)
#define skl_update(m, k, ...)		skl_update(m, __skl_key(k), __VA_ARGS__)
#define skl_cmpxchg(m, k, ...)		skl_cmpxchg(m, __skl_key(k), __VA_ARGS__)
#define skl_delete(m, k, ...)		skl_delete(m, __skl_key(k), __VA_ARGS__)
#define skl_remove(m, k, ...)		skl_remove(m, __skl_key(k), __VA_ARGS__)
#define skl_delete_if(m, k, ...)	skl_delete_if(m, __skl_key(k), __VA_ARGS__)
#define skl_find_ge(m, k, ...)		skl_find_ge(m, __skl_key(k), __VA_ARGS__)
#define skl_find_gt(m, k, ...)		skl_find_gt(m, __skl_key(k), __VA_ARGS__)
#define skl_find_le(m, k, ...)		skl_find_le(m, __skl_key(k), __VA_ARGS__)
#define skl_find_lt(m, k, ...)		skl_find_lt(m, __skl_key(k), __VA_ARGS__)
#define skl_pop_first_le(m, k, ...)	skl_pop_first_le(m, __skl_key(k), __VA_ARGS__)
#define skl_pop_near_first(m, k, ...)	skl_pop_near_first(m, __skl_key(k), __VA_ARGS__)
#define skl_delete_range(m, a, b, ...)	skl_delete_range(m, __skl_key(a), __skl_key(b), __VA_ARGS__)
#define skl_find_overlap(m, a, b, ...)	skl_find_overlap(m, __skl_key(a), __skl_key(b), __VA_ARGS__)
#define skl_iter_init_range(i, m, a, b)	skl_iter_init_range(i, m, __skl_key(a), __skl_key(b))
#endif

#endif /* _LINUX_SKL_H */
