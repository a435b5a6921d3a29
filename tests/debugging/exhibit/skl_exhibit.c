// SPDX-License-Identifier: GPL-2.0-only
/* A named map of each kind, with entries 1 to 5, for the tools that look at a kernel's memory. */
#include <linux/module.h>
#include <linux/poison.h>
#include <linux/slab.h>

#include "../../../skl_node.h"

static bool damage;
module_param(damage, bool, 0);
MODULE_PARM_DESC(damage, "Stall deletes and break lists.  The module then cannot be unloaded");

static unsigned long first;
module_param(first, ulong, 0400);
MODULE_PARM_DESC(first, "The address of the first map");

static struct item {
	long before;
	struct skl_head head;
} items[6];

static int compare_strings(const void *a, const void *b, void *priv)
{
	return strcmp(a, b);
}

static int compare_bytes(const void *a, const void *b, void *priv)
{
	return memcmp(a, b, 3);
}

static void release(struct skl_head *head)
{
}

/* What becomes of the third node. */
enum harm { STALLED, CYCLE, POISON, UNMAPPED, ZEROS };

static struct exhibit {
	struct skl_params params;
	enum harm harm;
	struct skl_map *map;
} exhibits[] = {
	{ { .name = "wide" } },
	{ { .name = "towers", .index = SKL_INDEX_TOWERS } },
	{ { .name = "cells", .node = SKL_NODE_CELL } },
	{ { .name = "ranges", .keys = SKL_KEYS_RANGES } },
	{ { .name = "pairs", .keys = SKL_KEYS_PAIRS } },
	{ { .name = "pair-cells", .keys = SKL_KEYS_PAIRS, .node = SKL_NODE_CELL } },
	{ { .name = "bytes", .cmp = compare_bytes, .key_size = 3 } },
	{ { .name = "strings", .cmp = compare_strings, .key_size = SKL_KEY_STRING } },
	{ { .name = "heads", SKL_EMBED(struct item, head, release) } },
	{ { .name = "cycle", .levels = 2 }, CYCLE },
	{ { .name = "cell-cycle", .levels = 2, .node = SKL_NODE_CELL }, CYCLE },
	{ { .name = "poison", .levels = 2 }, POISON },
	{ { .name = "unmapped", .levels = 2 }, UNMAPPED },
	{ { .name = "cell-unmapped", .levels = 2, .node = SKL_NODE_CELL }, UNMAPPED },
	{ { .name = "zeros", .levels = 2 }, ZEROS },
	{ { .name = "string-zeros", .cmp = compare_strings, .key_size = SKL_KEY_STRING }, ZEROS },
};

static noinline int exhibit_add(struct exhibit *e, unsigned long n)
{
	void *value = e->params.release ? &items[n] : (void *)(n - 1);
	char text[32];

	if (e->params.keys == SKL_KEYS_RANGES)
		return skl_insert_range(e->map, 10 * n, 10 * n + 9, value, NULL, GFP_KERNEL);
	if (e->params.keys == SKL_KEYS_PAIRS)
		return skl_insert(e->map, skl_pair_key(n / 4, n), value, GFP_KERNEL);
	if (!e->params.cmp)
		return skl_insert(e->map, n < 5 ? n : U64_MAX, value, GFP_KERNEL);
	snprintf(text, sizeof(text), "%lu \"quoted\"\n", n);
	return skl_insert(e->map, text, value, GFP_KERNEL);
}

static struct skl_node *nth_node(struct skl_map *map, unsigned int n)
{
	struct skl_node *node = map->head;
	bool marked;

	while (n--)
		node = skl_find_next(node, 0, &marked, map->variant);
	return node;
}

static void harm(struct skl_map *map, enum harm harm)
{
	static long zeros[8];
	struct skl_node *node = nth_node(map, 3);
	const long links[] = {
		[CYCLE] = skl_link_load(nth_node(map, 1), 0, map->variant),
		[POISON] = (long)LIST_POISON2,
		[UNMAPPED] = 0x100,
		[ZEROS] = (long)zeros,
	};

	if (harm == STALLED) {
		nth_node(map, 2)->value = SKL_RESERVED_VALUE;
		skl_mark_node(map, node, 0, map->variant);
	} else {
		atomic_long_set(skl_link(node, 0, map->variant), links[harm]);
	}
}

/* The pops leave nodes that wait for a grace period while the module goes. */
static void exhibit_exit(void)
{
	for (struct exhibit *e = exhibits; e < exhibits + ARRAY_SIZE(exhibits); e++) {
		while (!IS_ERR_OR_NULL(e->map) && skl_pop_first(e->map, NULL))
			;
		skl_destroy(e->map);
	}
}

static int __init exhibit_init(void)
{
	struct exhibit *e, *end = exhibits + ARRAY_SIZE(exhibits);
	int err = 0;

	for (e = exhibits; !err && e < end; e++) {
		e->map = skl_create(&e->params);
		err = PTR_ERR_OR_ZERO(e->map);
		for (unsigned long n = 5; !err && n; n--)
			err = exhibit_add(e, n);
	}
	if (err) {
		exhibit_exit();
		return err;
	}
	first = (unsigned long)exhibits[0].map;
	for (e = exhibits; damage && e < end; e++)
		harm(e->map, e->harm);
	if (damage)
		__module_get(THIS_MODULE);
	return 0;
}
module_init(exhibit_init);
module_exit(exhibit_exit);

MODULE_DESCRIPTION("Maps for the tests of the debugging aids");
MODULE_LICENSE("GPL");
