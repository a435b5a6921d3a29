// SPDX-License-Identifier: GPL-2.0-only
/* What a map costs to have and to destroy, and who pays for its memory. */
#include <linux/cgroup.h>
#include <linux/delay.h>
#include <linux/memcontrol.h>
#include <linux/mm.h>
#include <linux/sched/mm.h>
#include <linux/slab.h>

#include "promises.h"

#define MAPS		20
#define KEYS		40
#define CHARGED_KEYS	100000
#define BURST		250

/* For a script that traces the allocators. */
void empty_map(struct skl_params *params)
{
	skl_destroy(make_map(params, 0));
}

struct skl_map *make_busy_map(struct skl_params params)
{
	struct skl_node *nodes[KEYS];
	struct skl_map *map;

	params.reserve = 1;
	map = make_map(&params, KEYS);
	if (!map)
		return NULL;
	alloc_nodes(map, nodes, KEYS, GFP_KERNEL);
	EXPECT(skl_delete_range(map, 0, KEYS, NULL, NULL) == KEYS);
	insert_nodes(map, nodes, KEYS, 0);
	EXPECT(!skl_insert(map, KEYS, NULL, SKL_GFP_NOLOCK));
	add_callback(map);
	return map;
}

/* Counts expedited ones too.  The two low bits of RCU's cookie are its state. */
static unsigned long grace_periods_since(unsigned long cookie)
{
	return (get_state_synchronize_rcu() - cookie) / 4;
}

static unsigned int grace_periods_to_destroy(const struct skl_params *params, bool used)
{
	struct skl_map *maps[MAPS];
	unsigned long cookie;

	for (int i = 0; i < MAPS; i++)
		maps[i] = used ? make_busy_map(*params) : make_map(params, 0);
	cookie = get_state_synchronize_rcu();
	for (int i = 0; i < MAPS; i++)
		skl_destroy(maps[i]);
	EXPECT(!atomic_read(&callbacks));
	return grace_periods_since(cookie);
}

void destroy_is_quick(struct skl_params *params)
{
	unsigned long cookie = get_state_synchronize_rcu();
	unsigned int waits[TRIALS];

	/* The cookie is opaque, so see that it still counts. */
	for (int i = 0; i < 3; i++) {
		synchronize_rcu();
		synchronize_rcu_expedited();
	}
	EXPECT(grace_periods_since(cookie) >= 5);

	for (int used = 0; used <= 1; used++) {
		for (int i = 0; i < TRIALS; i++)
			waits[i] = grace_periods_to_destroy(params, used);
		pr_info("%d %s maps took %u grace periods\n", MAPS, used ? "used" : "unused",
			median(waits));
		EXPECT(median(waits) <= 4);
	}
}

/* For a script that unloads skl next. */
void destroy_at_once(struct skl_params *params)
{
	skl_destroy(make_busy_map(*params));
	EXPECT(!atomic_read(&callbacks));
}

/* The test runner looks out for the OOM killer and for allocation warnings. */
void impossible_reserve(struct skl_params *params)
{
	/* The smallest node has four words, so this is all the memory that there is. */
	unsigned long all = totalram_pages() / num_possible_cpus() * (PAGE_SIZE / 4 / sizeof(long));
	/* The third wraps to nothing if a quarter is added to it. */
	unsigned int sizes[] = { all, INT_MAX, UINT_MAX / 5 * 4 + 1, UINT_MAX };

	for (int i = 0; i < ARRAY_SIZE(sizes); i++) {
		params->reserve = sizes[i];
		EXPECT(skl_create(params) == ERR_PTR(-ENOMEM));
	}
}

/* The bytes that the caller's cgroup is charged, give or take some pages for each CPU. */
static long charged(void)
{
	long pages = 0;

#ifdef CONFIG_MEMCG
	rcu_read_lock();
	pages = page_counter_read(&mem_cgroup_from_task(current)->memory);
	rcu_read_unlock();
#endif
	return pages * PAGE_SIZE;
}

/* What a map is charged beyond the size of its index.  With @nodes, no insert allocates. */
static long charged_beside_index(const struct skl_params *params, gfp_t gfp, bool nodes)
{
	static struct skl_node *burst[BURST];
	struct skl_map *map = make_map(params, 0);
	long bytes = charged(), index_bytes;

	if (!map)
		return 0;
	for (unsigned int key = 0; key < CHARGED_KEYS; key += BURST) {
		for (int i = 0; i < BURST && !nodes; i++)
			EXPECT(!skl_insert(map, key + i, NULL, gfp));
		if (nodes) {
			alloc_nodes(map, burst, BURST, gfp);
			insert_nodes(map, burst, BURST, key);
			schedule_timeout_uninterruptible(1);
		}
	}
	EXPECT(!skl_check(map, true, NULL, 0));
	EXPECT(eventually(!stats_of(map).awaiting_gp));
	bytes = charged() - bytes;
	index_bytes = stats_of(map).index_bytes;
	pr_info("%s, %pGg: %ld bytes are charged, and the index has %ld\n",
		nodes ? "skl_insert_node()" : "skl_insert()", &gfp, bytes, index_bytes);
	/* So that the next map's count does not begin with this one's memory. */
	EXPECT(skl_delete_range(map, 0, U64_MAX, skl_entry_resched, NULL) == CHARGED_KEYS);
	EXPECT(eventually(!stats_of(map).awaiting_gp));
	skl_destroy(map);
	return bytes - index_bytes;
}

/* skl_insert() splits for itself, which gives the figure that the background has to match. */
void splits_are_charged(struct skl_params *params)
{
	long slack = INDEX_BYTES(CHARGED_KEYS) / 2, nodes;

	if (params->index != SKL_INDEX_WIDE)
		return;
	nodes = charged_beside_index(params, GFP_KERNEL_ACCOUNT, false);
	EXPECT(nodes > slack);
	EXPECT(charged_beside_index(params, GFP_KERNEL_ACCOUNT, true) > nodes - slack);
	EXPECT(charged_beside_index(params, GFP_KERNEL, true) < -slack);
}

/* For a script that removes the cgroup.  One map is emptied, and the other needs its worker. */
void charge_and_keep(struct skl_params *params)
{
	static struct skl_node *nodes[BURST];
	struct skl_map *map = keep_map(make_map(params, 0));

	EXPECT(map && !skl_insert(map, 1, NULL, GFP_KERNEL_ACCOUNT) && skl_delete(map, 1, NULL));
	map = keep_map(make_map(params, 0));
	if (!map)
		return;
	alloc_nodes(map, nodes, BURST, GFP_KERNEL_ACCOUNT);
	insert_nodes(map, nodes, BURST, 0);
}

/* Asks for a node on behalf of the cgroup /full, which the script allows no memory. */
static bool full_cgroup_gets_node(struct skl_map *map)
{
	struct skl_node *node = NULL;
#ifdef CONFIG_MEMCG
	struct cgroup *full = cgroup_get_from_path("/full");
	struct mem_cgroup *old;

	if (!EXPECT(!IS_ERR(full)))
		return false;
	rcu_read_lock();
	old = set_active_memcg(mem_cgroup_from_css(rcu_dereference(full->subsys[memory_cgrp_id])));
	rcu_read_unlock();
	node = skl_node_alloc(map, GFP_NOWAIT | __GFP_NOWARN | __GFP_ACCOUNT);
	set_active_memcg(old);
	cgroup_put(full);
	skl_node_free(node);
#endif
	return node;
}

/* Others leave keys without hints, while a full cgroup keeps asking to pay for the worker. */
void full_cgroup_stops_nobody(struct skl_params *params)
{
	const unsigned int keys = 2000;
	struct skl_node **nodes;
	struct skl_map *map;

	if (params->index != SKL_INDEX_WIDE)
		return;
	map = make_map(params, 1);
	nodes = kcalloc(keys, sizeof(*nodes), GFP_KERNEL);
	if (!map || !EXPECT(nodes))
		goto out;
	/* A node that has been refused once has given up its block, so the worker must split. */
	for (unsigned int i = 0; i < keys; i++) {
		nodes[i] = skl_node_alloc(map, GFP_KERNEL);
		EXPECT(skl_insert_node(map, 1, NULL, nodes[i]) == -EEXIST);
	}
	for (unsigned int i = 0; i < keys; i++) {
		EXPECT(!full_cgroup_gets_node(map));
		EXPECT(!skl_insert_node(map, 2 + i, NULL, nodes[i]));
	}
	for (int i = 0; i < 500 && stats_of(map).index_bytes < INDEX_BYTES(keys); i++) {
		EXPECT(!full_cgroup_gets_node(map));
		msleep(20);
	}
	pr_info("the index of %u keys has %lu bytes\n", keys, stats_of(map).index_bytes);
	EXPECT(stats_of(map).index_bytes >= INDEX_BYTES(keys));
out:
	kfree(nodes);
	skl_destroy(map);
}
