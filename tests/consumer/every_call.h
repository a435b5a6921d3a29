/* SPDX-License-Identifier: GPL-2.0-only */
/* One round of every call that a context allows, beside other callers on the same map. */
#ifndef _SKL_EVERY_CALL_H
#define _SKL_EVERY_CALL_H

#include <linux/skl.h>

#define MAX_CALLERS	32
#define ROUND_NODES	3

/* A value that is stored by one caller, taken by any, and freed by skl_call_rcu(). */
struct parcel {
	struct rcu_head rcu;
	u64 key;
	atomic_t taken;
};

extern atomic_t parcels_freed;

/**
 * struct caller - One context on one CPU.
 * @map: The map.
 * @keys: Its kind of key.
 * @compared: Whether it has a comparator, of u64s.
 * @id: Below %MAX_CALLERS, and no other caller's.
 * @gfp: What it may allocate with, or %SKL_GFP_NOLOCK.
 * @nodes: A round uses up one of each.
 * @parcel: Likewise.
 * @stored: How many parcels it has stored in the map.
 * @in_call: Whether it is in a call of the map.
 * @wrong_line: The line of the first call that gave a wrong result, or 0.
 */
struct caller {
	struct skl_map *map;
	enum skl_keys keys;
	bool compared;
	unsigned int id;
	gfp_t gfp;
	struct skl_node *nodes[ROUND_NODES];
	struct parcel *parcel;
	unsigned int stored;
	bool in_call;
	unsigned int wrong_line;
};

void every_call(struct caller *c);

#endif /* _SKL_EVERY_CALL_H */
