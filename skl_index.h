/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What the map asks of an index.
 *
 * An index stands in for the towers: it says where on the base list a walk may
 * start, and hears when a node is linked or marked.  It decides no result.  It
 * keeps a reference on each node that it can lead to, and never waits.
 *
 * Each function here passes its call on to the index's folder, and all but
 * create are called only if the map's variant has a bit of SKL_INDEXED.
 */
#ifndef _SKL_INDEX_H
#define _SKL_INDEX_H

#include "wide/wide.h"

/**
 * skl_index_start() - Find a node from which to walk to a key.
 * @map: The map.
 * @key: The key.
 * @intent: What the caller means to do, so that the right lines are prefetched.
 * @place: Set to a token for skl_index_note(), good in this read-side section.
 * @found: NULL, or where to say that the result has @key itself.
 * @v: The variant.
 *
 * Return: The head, or a node that this call saw unmarked and whose key is below
 * @key.  If @found is given, the key may also be equal.
 */
static __always_inline struct skl_node *skl_index_start(struct skl_map *map, u64 key,
							enum skl_intent intent, void **place,
							bool *found, unsigned int v)
{
	return skl_wide_start(map, skl_key_copy(key, v), intent, place, found, v);
}

/**
 * skl_index_guess() - Begin to fetch where several keys belong.
 * @map: The map.
 * @keys: The keys.
 * @hints: Gets for each key a hint, which probably has that key or the highest
 *	below it, or NULL.  Its successor is fetched too.
 * @n: How many keys there are, at most %SKL_BATCH.
 * @v: The variant.
 */
static inline void skl_index_guess(struct skl_map *map, const u64 *keys, struct skl_hint **hints,
				   unsigned int n, unsigned int v)
{
	skl_wide_guess(map->wide, keys, hints, n, v);
}

/* A node that was just seen unmarked, about @skip entries from the first; or NULL. */
static inline struct skl_node *skl_index_skip(struct skl_map *map, unsigned int skip)
{
	return skl_wide_skip(map, skip);
}

/**
 * skl_index_note() - Tell the index that a node has been linked or marked.
 * @map: The map.
 * @place: From skl_index_start() for the node's key, or NULL.
 * @node: The node.
 * @gfp: From skl_index_gfp(), or 0 if nothing may be allocated.
 */
static inline void skl_index_note(struct skl_map *map, void *place, struct skl_node *node,
				  gfp_t gfp)
{
	skl_wide_sync(map, place, node, gfp);
}

/* Tries to drop all references on a marked @node now.  The caller has one of its own. */
static inline void skl_index_forget(struct skl_map *map, struct skl_node *node)
{
	skl_wide_forget(map, node);
}

/* The flags for the index in an insert with @gfp.  The insert succeeds without that memory. */
static inline gfp_t skl_index_gfp(gfp_t gfp)
{
	return gfp & SKL_GFP_NOLOCK ? 0 : skl_gfp_nowait(gfp);
}

/* What a node that is allocated ahead should bring for the index: for kfree(), or NULL. */
static inline void *skl_index_alloc_spare(struct skl_map *map, gfp_t gfp)
{
	return skl_wide_alloc_spare(map, gfp);
}

/* How many bytes that comes to for each node. */
static inline size_t skl_index_spare_bytes(const struct skl_map *map)
{
	return skl_wide_spare_bytes(map->variant);
}

/* Takes over what skl_index_alloc_spare() returned, in any context. */
static inline void skl_index_add_spare(struct skl_map *map, void *memory)
{
	skl_shard_add_spare(map->wide, memory);
}

/* Has the caller's memory cgroup pay for the index's next work in the background. */
static inline void skl_index_charge(struct skl_map *map)
{
	skl_wide_charge(map->wide);
}

/* Is the caller the index's own work in the background? */
static inline bool skl_index_is_working(struct skl_map *map)
{
	return skl_wide_is_working(map->wide);
}

/* A forward loop has taken a step: prefetch what comes next. */
static __always_inline void skl_index_read_ahead(struct skl_iter *iter, unsigned int v)
{
	skl_wide_read_ahead(iter, v);
}

/* What is probably the node before @iter->node, or NULL. */
static inline struct skl_hint *skl_index_previous(struct skl_iter *iter)
{
	return skl_wide_previous(iter);
}

/* Sets up what the indexes of all maps share. */
static inline int skl_index_init(void)
{
	return skl_block_cache_create();
}

static inline void skl_index_exit(void)
{
	skl_block_cache_destroy();
}

static inline int skl_index_create(struct skl_map *map)
{
	return map->variant & SKL_WIDE ? skl_wide_create(map) : 0;
}

/* Drops the index's references, and leaves it as if just created.  No call is in flight. */
static inline void skl_index_clear(struct skl_map *map)
{
	skl_wide_clear(map->wide);
}

/* Drops the index's references and frees it. */
static inline void skl_index_destroy(struct skl_map *map)
{
	skl_wide_destroy(map);
}

static inline unsigned long skl_index_bytes(struct skl_map *map)
{
	return skl_wide_bytes(map->wide);
}

/* Does what writers left undone.  True if, with no writer about, the index is then up to date. */
static inline bool skl_index_flush(struct skl_map *map)
{
	return skl_wide_flush(map->wide);
}

/* What is wrong with a flushed index's view of an unmarked node, or NULL. */
static inline const char *skl_index_check(struct skl_map *map, struct skl_node *node)
{
	return skl_wide_check_node(map, node);
}

#endif /* _SKL_INDEX_H */
