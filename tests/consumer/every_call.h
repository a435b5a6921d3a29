/* SPDX-License-Identifier: GPL-2.0-only */
/* One round of every call that a context allows, beside other callers on the same map. */
#ifndef _SKL_EVERY_CALL_H
#define _SKL_EVERY_CALL_H

#include <linux/skl.h>

#define MAX_CALLERS	32
#define ROUND_NODES	4

/**
 * struct caller - One context on one CPU.
 * @map: The map.
 * @id: Below %MAX_CALLERS, and no other caller's.
 * @gfp: What it may allocate with, or 0 if it may not.
 * @nodes: A round uses up one of each.
 * @in_call: Whether it is in a call of the map.
 * @wrong_line: The line of the first call that gave a wrong result, or 0.
 */
struct caller {
	struct skl_map *map;
	unsigned int id;
	gfp_t gfp;
	struct skl_node *nodes[ROUND_NODES];
	bool in_call;
	unsigned int wrong_line;
};

void every_call(struct caller *c);

#endif /* _SKL_EVERY_CALL_H */
