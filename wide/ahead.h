/* SPDX-License-Identifier: GPL-2.0-only */
/* Looking ahead of a walk: what a loop has inline. */
#ifndef _SKL_WIDE_AHEAD_H
#define _SKL_WIDE_AHEAD_H

#include "wide.h"

/* Under a lower root the map fits in the cache, and reading ahead would only slow a loop. */
#define SKL_READ_AHEAD_LEVEL	SKL_THRESHOLD(4, 1)

void skl_wide_fetch_ahead(struct skl_iter *iter);
struct skl_hint *skl_wide_turn_back(struct skl_iter *iter);
struct skl_node *skl_wide_skip(struct skl_map *map, unsigned int skip);
void skl_wide_guess(struct skl_wide *wide, const u64 *keys, struct skl_hint **hints,
		    unsigned int n, unsigned int v);

static __always_inline struct skl_pair skl_iter_key(const struct skl_iter *iter, unsigned int v)
{
	return (struct skl_pair){ iter->key, v & SKL_PAIRS ? iter->subkey : 0 };
}

/* In a loop that goes up, the nodes up to @iter->fetched have been asked for. */
static __always_inline void skl_wide_read_ahead(struct skl_iter *iter, unsigned int v)
{
	struct skl_pair fetched = { iter->fetched.key, v & SKL_PAIRS ? iter->fetched.subkey : 0 };

	if (unlikely(skl_key_lt(fetched, skl_iter_key(iter, v))))
		skl_wide_fetch_ahead(iter);
}

/* In a loop that goes down, @iter->place is a leaf, and @iter->slot the last one used. */
static inline struct skl_hint *skl_wide_previous(struct skl_iter *iter)
{
	struct skl_block *leaf = iter->place;

	if (unlikely(!leaf || leaf->level || !iter->slot))
		return skl_wide_turn_back(iter);
	return skl_block_slot(leaf, --iter->slot);
}

#endif /* _SKL_WIDE_AHEAD_H */
