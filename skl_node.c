// SPDX-License-Identifier: GPL-2.0-only
/* Allocating nodes and counting their references. */
#include <linux/align.h>
#include <linux/bitops.h>
#include <linux/export.h>
#include <linux/log2.h>
#include <linux/minmax.h>
#include <linux/slab.h>

#include "background/limbo.h"
#include "skl_node.h"
#include "skl_trace.h"

/* Its kfree() takes nothing from a kmem_cache.  It left the kernel in 6.4. */
#ifdef CONFIG_SLOB
#error "skl needs SLUB or SLAB"
#endif

/* A node follows its cells, and skl_node_size() rounds the two up to at least this. */
static_assert(SKL_RETIRE_ALIGN == 2 * SKL_CELLS_SIZE);

const struct skl_cell skl_tail_cells[2] __aligned(SKL_CELLS_SIZE) = {
	{ .marked = false },
	{ .marked = true },
};

/* The nodes of height 1, short and long.  kmalloc() would round the latter from 40 bytes to 64. */
#define SKL_SHORT_SIZE	32
#define SKL_LONG_SIZE	(sizeof(struct skl_long_node) + sizeof(atomic_long_t))
#define skl_cached_size(v) ((v) & SKL_TWO_WORDS ? SKL_LONG_SIZE : SKL_SHORT_SIZE)

static struct kmem_cache *skl_short_cache, *skl_long_cache;

/* Keeps the profiler's tag of an insert.  The workers and skl_create() have none, and get ours. */
#ifdef CONFIG_MEM_ALLOC_PROFILING
#define skl_alloc(fn, ...)	(current->alloc_tag ? fn##_noprof(__VA_ARGS__) : fn(__VA_ARGS__))
#else
#define skl_alloc(fn, ...)	fn(__VA_ARGS__)
#endif

int skl_node_cache_create(void)
{
	skl_short_cache = kmem_cache_create("skl_node", SKL_SHORT_SIZE, SKL_SHORT_SIZE,
					    SLAB_NO_MERGE, NULL);
	skl_long_cache = kmem_cache_create("skl_long_node", SKL_LONG_SIZE, 0, SLAB_NO_MERGE, NULL);
	return skl_short_cache && skl_long_cache ? 0 : -ENOMEM;
}

void skl_node_cache_destroy(void)
{
	kmem_cache_destroy(skl_short_cache);
	kmem_cache_destroy(skl_long_cache);
}

/* What a node of @height asks of the allocator.  A copy of a key is aligned for any member. */
size_t skl_node_size(unsigned int height, size_t key_size, unsigned int v)
{
	size_t size = (v & SKL_TWO_WORDS ? sizeof(struct skl_long_node) : sizeof(struct skl_node)) +
		      height * sizeof(atomic_long_t);

	if (key_size)
		size = ALIGN(size, sizeof(u64)) + key_size;
	/* Only a power of two gets the alignment that the cells need. */
	return v & SKL_CELL ? roundup_pow_of_two(SKL_CELLS_SIZE + size) : size;
}

/* What the allocator then gives it. */
size_t skl_node_bytes(unsigned int height, size_t key_size, unsigned int v)
{
	size_t size = skl_node_size(height, key_size, v);

	return size <= skl_cached_size(v) ? skl_cached_size(v) : kmalloc_size_roundup(size);
}

static __always_inline long skl_initial_state(unsigned int height, unsigned int v)
{
	unsigned int refs = height + skl_inserter_has_ref(height, v);

	return SKL_STATE_LIVE + (v & SKL_CELL ? SKL_STATE_CELL : 0) +
	       (v & SKL_TWO_WORDS ? SKL_STATE_LONG : 0) + (v & SKL_PAIRS ? SKL_STATE_PAIR : 0) +
	       height * SKL_STATE_HEIGHT + refs * SKL_STATE_REF;
}

/* In place of a link, an unused node has its size of key, and a bit that no link has. */
#define SKL_UNUSED(key_size)	(4L * (key_size) + 2)

void skl_node_set_unused(struct skl_map *map, struct skl_node *node)
{
	node->value = NULL;
	atomic_long_set(skl_link(node, 0, map->variant), SKL_UNUSED(map->params.key_size));
}

/* Could @map have allocated this unused node? */
bool skl_node_suits(struct skl_map *map, const struct skl_node *node)
{
	unsigned int height = skl_get_height(node);

	return height <= skl_max_height(map) &&
	       atomic_long_read(&node->state) == skl_initial_state(height, map->variant) &&
	       atomic_long_read(skl_link(node, 0, map->variant)) ==
	       SKL_UNUSED(map->params.key_size);
}

/* A node, less the key and the links, which are not known before the walk. */
struct skl_node *__skl_node_alloc(struct skl_map *map, unsigned int height, size_t key_size,
				  gfp_t gfp, unsigned int v)
{
	struct kmem_cache *cache = v & SKL_TWO_WORDS ? skl_long_cache : skl_short_cache;
	size_t size = skl_node_size(height, key_size, v);
	struct skl_node *node;
	void *memory;

	/* Limbo uses kfree() on either. */
	if (size <= skl_cached_size(v))
		memory = skl_alloc(kmem_cache_alloc, cache, gfp);
	else
		memory = skl_alloc(kmalloc, size, gfp);
	if (!memory)
		return NULL;
	node = memory;
	if (v & SKL_CELL) {
		struct skl_cell *cells = memory;

		node = memory + SKL_CELLS_SIZE;
		cells[0] = (struct skl_cell){ .next = node, .marked = false };
		cells[1] = (struct skl_cell){ .next = node, .marked = true };
	}
	atomic_long_set(&node->state, skl_initial_state(height, v));
	if (v & SKL_CMP)
		node->key = (uintptr_t)PTR_ALIGN(&node->next[height], sizeof(u64));
	skl_node_set_unused(map, node);
	return node;
}

/* createNode, at a height from randomNum. */
static struct skl_node *skl_node_create(struct skl_map *map, size_t key_size, gfp_t gfp,
					unsigned int v)
{
	unsigned int most = v & SKL_WIDE ? 1 : skl_max_height(map), height = 1;

	if (most > 1)
		height += __ffs(skl_random(map) | BIT(31)) / SKL_HEIGHT_BITS;
	return __skl_node_alloc(map, min(height, most), v & SKL_CMP ? key_size : 0, gfp, v);
}

__flatten struct skl_node *skl_node_alloc_sized(struct skl_map *map, size_t key_size, gfp_t gfp)
{
	return skl_specialise(map->variant, skl_node_create, map, key_size, gfp);
}

/* Frees a node that nobody else can reach. */
void __skl_node_free(struct skl_node *node)
{
	if (atomic_long_read(&node->state) & SKL_STATE_CELL)
		kfree((void *)node - SKL_CELLS_SIZE);
	else
		kfree(node);
}

/**
 * skl_node_free() - Free a node that was not inserted.
 * @node: A node from skl_node_alloc(), or NULL.  Its map may be gone.
 *
 * Context: Any context in which kfree() may be called.
 * Return: Nothing.
 */
void skl_node_free(struct skl_node *node)
{
	unsigned int v;

	if (!node)
		return;
	v = atomic_long_read(&node->state) & SKL_STATE_LONG ? SKL_TWO_WORDS : 0;
	if (WARN_ONCE(!(atomic_long_read(skl_link(node, 0, v)) & SKL_UNUSED(0)),
		      "skl: a node that was inserted is the map's to free\n"))
		return;
	/* See skl_prealloc(). */
	kfree(node->value);
	__skl_node_free(node);
}
EXPORT_SYMBOL_GPL(skl_node_free);

/* Makes an unused node of a head, or of a node that has come back to the pool. */
void skl_node_lend(struct skl_map *map, struct skl_node *node, unsigned int height)
{
	atomic_long_set(&node->state, skl_specialise(map->variant, skl_initial_state, height) +
				      SKL_STATE_LENT + SKL_STATE_REF);
}

/* Rule 1: whoever drops the last reference retires the node.  True if that was not the last. */
static __always_inline bool skl_node_drop(struct skl_map *map, struct skl_node *node, long less)
{
	/*
	 * P6: fully ordered, and pairs with itself in the other unlinkers.
	 * Rules out a grace period that begins while a link is still visible.
	 */
	long state = atomic_long_sub_return(less, &node->state);

	if (WARN_ONCE(state < 0 || !(state & SKL_STATE_LIVE), "skl: reference count underflow"))
		return false;
	if (state >= SKL_STATE_REF)
		return true;
	trace_skl_retire(map, node);
	if (state & SKL_STATE_LENT)
		skl_retire_lent(map, &node->state, state & SKL_STATE_ODD);
	else
		skl_retire(map, &node->state);
	return false;
}

void skl_node_put(struct skl_map *map, struct skl_node *node, unsigned int refs)
{
	skl_node_drop(map, node, refs * SKL_STATE_REF);
}

/* The end of a lent node's delete, which gives it an epoch.  True if others still refer to it. */
bool skl_node_put_lent(struct skl_map *map, struct skl_node *node)
{
	return skl_node_drop(map, node, SKL_STATE_REF - skl_count_removal(map) * SKL_STATE_ODD);
}

/* Gives up a node that nothing leads to.  Limbo is the way back from any context. */
void skl_node_discard(struct skl_map *map, struct skl_node *node)
{
	if (skl_is_lent(node))
		skl_retire_lent(map, &node->state, skl_count_removal(map));
	else
		skl_retire(map, &node->state);
}

/* Takes a reference, unless the last one is gone. */
bool skl_node_tryget(struct skl_node *node)
{
	long state = atomic_long_read(&node->state);

	do {
		if (!(state & SKL_STATE_LIVE) || state < SKL_STATE_REF)
			return false;
	} while (!atomic_long_try_cmpxchg_relaxed(&node->state, &state, state + SKL_STATE_REF));
	return true;
}

/* Tells @node from a later one at its address, which has no stamp or another.  0 if retired. */
u32 skl_node_stamp(struct skl_map *map, struct skl_node *node)
{
	unsigned long stamp = 1 + skl_next_number(map) % (SKL_STATE_HEIGHT / SKL_STATE_STAMP - 1);
	long state;

	do {
		/* P6: pairs with skl_node_drop().  Rules out seeing it retired but not removed. */
		state = atomic_long_read_acquire(&node->state);
		if (!(state & SKL_STATE_LIVE) || skl_stamp_in(state))
			return skl_stamp_in(state);
	} while (!atomic_long_try_cmpxchg_relaxed(&node->state, &state,
						  state + stamp * SKL_STATE_STAMP));
	return stamp;
}
