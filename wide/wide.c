// SPDX-License-Identifier: GPL-2.0-only
/* The wide index as a whole: creating, checking and destroying it. */
#include <linux/memcontrol.h>
#include <linux/sched.h>
#include <linux/slab.h>

#include "wide.h"

/* What is wrong with the hint for an unmarked node in a flushed index, or NULL. */
const char *skl_wide_check_node(struct skl_map *map, struct skl_node *node)
{
	unsigned int v = map->variant, i;
	struct skl_pair key = skl_key_at(node, v);
	struct skl_block *leaf = skl_wide_leaf(map->wide, key, v);
	bool found = false;

	if (skl_is_small(map))
		return leaf->count ? "a small map has hints" : NULL;
	if (!skl_block_covers(leaf, key, v))
		return "the index leads a key to the wrong leaf";
	for (i = 0; i < SKL_SLOTS; i++) {
		struct skl_node *hint = skl_block_slot(leaf, i);

		if (hint && skl_is_marked(hint, 0, v))
			return "the index holds a deleted node";
		found |= hint == node && skl_key_eq(skl_block_key(leaf, i, v), key);
	}
	return found ? NULL : "the index lacks a node";
}

static void skl_wide_init(struct skl_map *map, struct skl_block *root,
			  struct skl_node *__percpu *fingers)
{
	*map->wide = (struct skl_wide){ .root = root, .map = map, .fingers = fingers };
	skl_block_init(root, 0, SKL_KEY_MIN, skl_key_max(map->variant), map->variant);
	skl_job_init(&map->wide->job, skl_wide_work, map);
}

int skl_wide_create(struct skl_map *map)
{
	struct skl_node *__percpu *fingers = alloc_percpu(struct skl_node *);
	struct skl_block *root = skl_block_alloc(GFP_KERNEL, map->variant);

	map->wide = fingers && root ? kmalloc(sizeof(*map->wide), GFP_KERNEL) : NULL;
	if (!map->wide) {
		free_percpu(fingers);
		kfree(root);
		return -ENOMEM;
	}
	skl_wide_init(map, root, fingers);
	return 0;
}

/* It recurses only as deep as the tree, which grows a level for sevenfold the leaves. */
static void skl_block_empty(struct skl_map *map, struct skl_block *block)
{
	unsigned int i;

	for (i = 0; i < block->count; i++) {
		if (block->level) {
			skl_block_empty(map, block->slots[i]);
			kfree(block->slots[i]);
		} else {
			skl_node_put(map, block->slots[i], 1);
		}
	}
	cond_resched();
}

/* Drops the index's references, and leaves it as if just created.  No call is in flight. */
void skl_wide_clear(struct skl_wide *wide)
{
	skl_job_stop(&wide->job);
	mem_cgroup_put(wide->memcg);
	skl_fingers_clear(wide);
	skl_shards_clear(wide);
	skl_directory_free(wide->directory);
	skl_block_empty(wide->map, wide->root);
	skl_wide_init(wide->map, wide->root, wide->fingers);
}

void skl_wide_destroy(struct skl_map *map)
{
	struct skl_wide *wide = map->wide;

	skl_wide_clear(wide);
	free_percpu(wide->fingers);
	kfree(wide->root);
	kfree(wide);
}
