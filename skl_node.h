/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Nodes, and the helpers that the template is written against.  Only this file
 * and skl_node.c know how a link is represented.  @v is the map's variant: the
 * walks pass a constant, and the tests on it fold away.
 *
 * The labels P1, P2, ... name the ordering pairs in docs/internals/ordering.md.
 */
#ifndef _SKL_NODE_H
#define _SKL_NODE_H

#include <linux/build_bug.h>
#include <linux/errno.h>
#include <linux/prefetch.h>

#include "skl_map.h"

/* A tower reaches each further level with probability 2^-SKL_HEIGHT_BITS. */
#define SKL_HEIGHT_BITS		1

/* The fields of skl_node.state. */
#define SKL_STATE_LIVE		BIT(0)	/* clear once the word is a limbo link */
#define SKL_STATE_BUILT		BIT(1)	/* every level has been linked: rule 5 */
#define SKL_STATE_CELL		BIT(2)
#define SKL_STATE_LONG		BIT(3)
#define SKL_STATE_PAIR		BIT(4)	/* its spare is a block of pairs */
#define SKL_STATE_LENT		BIT(5)
#define SKL_STATE_ODD		BIT(6)	/* it is lent, and has left the map in epoch 1 */
#define SKL_STATE_STAMP		BIT(7)	/* times the stamp: see skl_node_stamp() */
#define SKL_STATE_HEIGHT	BIT(BITS_PER_LONG == 64 ? 37 : 13)	/* times the height */
#define SKL_STATE_REF		(64 * SKL_STATE_HEIGHT)			/* times the references */

/**
 * struct skl_node - An entry and its tower.
 * @state: Flags, height and reference count.  A node has a reference for each
 *	level that links it or still may (rule 1), one from the index if that has it,
 *	and if it is lent, one for its delete.  After the last, the word chains the node
 *	in limbo.  That is what lets the commonest node fit in 32 bytes.
 * @value: The value, or %SKL_RESERVED_VALUE once a delete has it (rule 7).
 *	Before the insert: see skl_prealloc().
 * @key: The word that nodes are sorted by.  With a comparator, the address of the
 *	key's copy, which follows @next.
 * @next: For each level, the successor and this node's mark.
 */
struct skl_node {
	atomic_long_t state;
	void *value;
	u64 key;
	atomic_long_t next[];
};

/*
 * What a node is with keys of two words.  Ranges go in the order of their last
 * keys, so that the one range which can cover a key is where a walk for it ends.
 * So of a range, @words.key is the last key and @words.subkey the first.
 */
struct skl_long_node {
	atomic_long_t state;
	void *value;
	struct skl_pair words;
	atomic_long_t next[];
};

static_assert(offsetof(struct skl_long_node, words) == offsetof(struct skl_node, key));
static_assert(offsetof(struct skl_node, next[1]) <= sizeof(struct skl_head));
static_assert(offsetof(struct skl_long_node, next[1]) <= sizeof(struct skl_long_head));

/*
 * With node=cell a link points to one of the two cells that precede the
 * successor in memory, so nothing is allocated to change it.  The pair is
 * aligned, so one bit of a cell's address tells which it is.  Writers go by that
 * bit: on a level that a node is not on, its successor may already be freed.
 */
struct skl_cell {
	struct skl_node *next;
	bool marked;
};

#define SKL_CELLS_SIZE	(2 * sizeof(struct skl_cell))

extern const struct skl_cell skl_tail_cells[2];

int skl_node_cache_create(void);
void skl_node_cache_destroy(void);
struct skl_node *__skl_node_alloc(struct skl_map *map, unsigned int height, size_t key_size,
				  gfp_t gfp, unsigned int v);
struct skl_node *skl_node_alloc_sized(struct skl_map *map, size_t key_size, gfp_t gfp);
void skl_node_set_unused(struct skl_map *map, struct skl_node *node);
void __skl_node_free(struct skl_node *node);
size_t skl_node_size(unsigned int height, size_t key_size, unsigned int v);
size_t skl_node_bytes(unsigned int height, size_t key_size, unsigned int v);
bool skl_node_suits(struct skl_map *map, const struct skl_node *node);
void skl_node_put(struct skl_map *map, struct skl_node *node, unsigned int refs);
void skl_node_discard(struct skl_map *map, struct skl_node *node);
bool skl_node_put_lent(struct skl_map *map, struct skl_node *node);
void skl_node_lend(struct skl_map *map, struct skl_node *node, unsigned int height);
bool skl_node_tryget(struct skl_node *node);
u32 skl_node_stamp(struct skl_map *map, struct skl_node *node);

static __always_inline struct skl_pair *skl_words(const struct skl_node *node)
{
	return &((struct skl_long_node *)node)->words;
}

static __always_inline atomic_long_t *skl_link(const struct skl_node *node, unsigned int level,
					       unsigned int v)
{
	if (v & SKL_TWO_WORDS)
		return &((struct skl_long_node *)node)->next[level];
	return &((struct skl_node *)node)->next[level];
}

static __always_inline long skl_mark_bit(unsigned int v)
{
	return v & SKL_CELL ? sizeof(struct skl_cell) : 1;
}

/* The unmarked link that names @node. */
static __always_inline long skl_link_to(const struct skl_node *node, unsigned int v)
{
	if (!(v & SKL_CELL))
		return (long)node;
	return node ? (long)node - SKL_CELLS_SIZE : (long)skl_tail_cells;
}

static __always_inline long skl_link_load(const struct skl_node *node, unsigned int level,
					  unsigned int v)
{
	/*
	 * P1, P2: pairs with the cmpxchg that stored the link.  Rules out a
	 * successor seen before its contents, and a mark before earlier marks.
	 */
	return atomic_long_read_acquire(skl_link(node, level, v));
}

static __always_inline struct skl_node *skl_link_decode(long link, bool *marked, unsigned int v)
{
	if (v & SKL_CELL) {
		const struct skl_cell *cell = (const struct skl_cell *)link;

		*marked = cell->marked;
		return cell->next;
	}
	*marked = link & 1;
	return (struct skl_node *)(unlikely(*marked) ? link - 1 : link);
}

/* findNext.  @node must have been on @level during this read-side section. */
static __always_inline struct skl_node *skl_find_next(const struct skl_node *node,
						      unsigned int level, bool *marked,
						      unsigned int v)
{
	return skl_link_decode(skl_link_load(node, level, v), marked, v);
}

static __always_inline bool skl_is_marked(const struct skl_node *node, unsigned int level,
					  unsigned int v)
{
	return skl_link_load(node, level, v) & skl_mark_bit(v);
}

/*
 * A node as an index names it.  It may have been deleted long ago, and its link
 * then leads to freed memory.  The type is opaque, so that this is the only way
 * to the node: NULL unless it is unmarked, and then *@next is its successor.
 */
struct skl_hint;

static __always_inline struct skl_node *skl_hint_node(struct skl_hint *hint, struct skl_node **next,
						      unsigned int v)
{
	struct skl_node *node = (struct skl_node *)hint;
	bool marked;
	long link;

	if (!node)
		return NULL;
	link = skl_link_load(node, 0, v);
	if (link & skl_mark_bit(v))
		return NULL;
	*next = skl_link_decode(link, &marked, v);
	return node;
}

/* Begins to fetch where a walk at @node on @level goes if it steps down @steps times. */
static __always_inline void skl_prefetch_below(const struct skl_node *node, unsigned int level,
					       unsigned int steps, unsigned int v)
{
	if (level >= steps)
		prefetch((void *)atomic_long_read(skl_link(node, level - steps, v)));
}

/* Is @pred unmarked on @level, with @succ as its successor? */
static __always_inline bool skl_points_to(const struct skl_node *pred, unsigned int level,
					  const struct skl_node *succ, unsigned int v)
{
	return skl_link_load(pred, level, v) == skl_link_to(succ, v);
}

/* Sets a link of a node that nobody else can see yet. */
static __always_inline void skl_init_next(struct skl_node *node, unsigned int level,
					  const struct skl_node *succ, unsigned int v)
{
	atomic_long_set(skl_link(node, level, v), skl_link_to(succ, v));
}

static __always_inline bool skl_link_cas(struct skl_map *map, struct skl_node *node,
					 unsigned int level, long old, long new, unsigned int v)
{
	/* Fully ordered on success: the writer's side of P1, P2, P4 and P5. */
	if (likely(atomic_long_try_cmpxchg(skl_link(node, level, v), &old, new)))
		return true;
	this_cpu_inc(skl_counters(map)->lost_cas);
	return false;
}

/* changeNext: fails if @pred is marked on @level or does not point to @old. */
static __always_inline bool skl_change_next(struct skl_map *map, struct skl_node *pred,
					    unsigned int level, const struct skl_node *old,
					    const struct skl_node *new, unsigned int v)
{
	return skl_link_cas(map, pred, level, skl_link_to(old, v), skl_link_to(new, v), v);
}

/* changeNext from @node, which is marked on @level, to its successor there. */
static __always_inline bool skl_bypass(struct skl_map *map, struct skl_node *pred,
				       unsigned int level, const struct skl_node *node,
				       unsigned int v)
{
	return skl_points_to(pred, level, node, v) &&
	       skl_link_cas(map, pred, level, skl_link_to(node, v),
			    skl_link_load(node, level, v) & ~skl_mark_bit(v), v);
}

/* Points @node at @succ on a level that it is not on yet.  Only a mark fails it. */
static __always_inline bool skl_aim_next(struct skl_map *map, struct skl_node *node,
					 unsigned int level, const struct skl_node *succ,
					 unsigned int v)
{
	long old = skl_link_load(node, level, v), new = skl_link_to(succ, v);

	if (old & skl_mark_bit(v))
		return false;
	return old == new || skl_link_cas(map, node, level, old, new, v);
}

/* markNode: true for the one caller that sets the mark. */
static __always_inline bool skl_mark_node(struct skl_map *map, struct skl_node *node,
					  unsigned int level, unsigned int v)
{
	long old;

	do {
		old = skl_link_load(node, level, v);
		if (old & skl_mark_bit(v))
			return false;
	} while (!skl_link_cas(map, node, level, old, old | skl_mark_bit(v), v));
	return true;
}

/* What a caller gets as &skl_entry.key. */
static __always_inline u64 skl_get_first(const struct skl_node *node, unsigned int v)
{
	return v & SKL_RANGES ? skl_words(node)->subkey : node->key;
}

/* What a caller gets as &skl_entry.last or &skl_entry.subkey. */
static __always_inline u64 skl_get_second(const struct skl_node *node, unsigned int v)
{
	return v & SKL_PAIRS ? skl_words(node)->subkey : node->key;
}

/* The key in @words, as calls take it.  Only a pair uses the second word. */
static __always_inline u64 skl_key_of(const struct skl_pair *words, unsigned int v)
{
	return v & SKL_PAIRS ? (uintptr_t)words : words->key;
}

/* The reverse: a copy of @key that can outlive the call. */
static __always_inline struct skl_pair skl_key_copy(u64 key, unsigned int v)
{
	return v & SKL_PAIRS ? *(struct skl_pair *)skl_key_to_ptr(key) : (struct skl_pair){ key };
}

/* getKey: the key with which a walk ends at @node. */
static __always_inline u64 skl_node_key(const struct skl_node *node, unsigned int v)
{
	return skl_key_of(skl_words(node), v);
}

/* How many bytes a node keeps of a comparator's key. */
static inline size_t skl_key_size(const struct skl_map *map, u64 key)
{
	if (map->params.key_size == SKL_KEY_STRING)
		return strnlen(skl_key_to_ptr(key), PATH_MAX) + 1;
	return map->params.key_size;
}

/* For a node that nobody else can see yet.  @last ends a range, or is the size of a copy. */
static __always_inline void skl_set_key(struct skl_node *node, u64 key, u64 last, unsigned int v)
{
	if (v & SKL_CMP)
		memcpy(skl_key_to_ptr(node->key), skl_key_to_ptr(key), last);
	else if (v & SKL_PAIRS)
		*skl_words(node) = skl_key_copy(key, v);
	else if (v & SKL_RANGES)
		*skl_words(node) = (struct skl_pair){ last, key };
	else
		node->key = key;
}

/* getHeight.  A retired node, which no level links any more, reads as 1. */
static inline unsigned int skl_get_height(const struct skl_node *node)
{
	unsigned long state = atomic_long_read(&node->state);

	return state & SKL_STATE_LIVE ? state % SKL_STATE_REF / SKL_STATE_HEIGHT : 1;
}

/* The same, with no load where @v tells. */
static __always_inline unsigned int skl_height_in(const struct skl_node *node, unsigned int v)
{
	return v & SKL_WIDE ? 1 : skl_get_height(node);
}

/* 0 if the node has no stamp, or is retired. */
static inline u32 skl_stamp_in(unsigned long state)
{
	return state & SKL_STATE_LIVE ? state % SKL_STATE_HEIGHT / SKL_STATE_STAMP : 0;
}

static inline bool skl_is_lent(const struct skl_node *node)
{
	const long lent = SKL_STATE_LIVE | SKL_STATE_LENT;

	return (atomic_long_read(&node->state) & lent) == lent;
}

static inline void *skl_get_value(const struct skl_node *node)
{
	/*
	 * P3: pairs with the cmpxchg in skl_swap_value().  Rules out a value
	 * seen before what its owner wrote behind it.
	 */
	return smp_load_acquire(&node->value);
}

/*
 * Rule 7: replaces the value of a node that was seen unmarked, if it is
 * *@expected or @expected is NULL.  A swap that lands after the mark takes
 * effect just before it, and the deleter then takes the new value.
 */
static inline int skl_swap_value(struct skl_map *map, struct skl_node *node, void *const *expected,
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

static __always_inline bool skl_is_built(const struct skl_node *node)
{
	const long built = SKL_STATE_LIVE | SKL_STATE_BUILT;

	/*
	 * P5: pairs with the CAS before skl_set_built().  Rules out seeing the flag
	 * and then a link from before the node was on that level.
	 */
	return (atomic_long_read_acquire(&node->state) & built) == built;
}

/* The caller holds a reference. */
static inline void skl_set_built(struct skl_node *node)
{
	/* P5: the CAS that linked the last level has ordered this after the links. */
	atomic_long_or(SKL_STATE_BUILT, &node->state);
}

/* Where links or marks go out of order, a tower's inserter holds it until it is built. */
static inline bool skl_inserter_has_ref(unsigned int height, unsigned int v)
{
	return (v & SKL_UNORDERED) && height > 1;
}

static __always_inline int skl_compare_words(u64 a, u64 b)
{
	return a < b ? -1 : a > b;
}

/* Below zero, zero or above zero as @node is before @key, has it, or is after it. */
static __always_inline int skl_compare(const struct skl_map *map, const struct skl_node *node,
				       u64 key, unsigned int v)
{
	if (v & SKL_CMP)
		return map->params.cmp(skl_key_to_ptr(node->key), skl_key_to_ptr(key),
				       map->params.priv);
	if (v & SKL_PAIRS) {
		const struct skl_pair *pair = skl_key_to_ptr(key);

		return skl_compare_words(node->key, pair->key) ?:
		       skl_compare_words(skl_words(node)->subkey, pair->subkey);
	}
	return node->key < key ? -1 : skl_get_first(node, v) > key;
}

/* Is @last below @first?  It matters only where one entry can cover both. */
static inline bool skl_is_backward(u64 first, u64 last, unsigned int v)
{
	return (v & SKL_RANGES) && first > last;
}

#endif /* _SKL_NODE_H */
