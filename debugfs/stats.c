// SPDX-License-Identifier: GPL-2.0-only
/* The files that describe a map as a whole: count, config, check and stats. */
#include <linux/rcupdate.h>
#include <linux/sched/signal.h>

#include "files.h"

static int skl_count_show(struct seq_file *m, struct skl_handle *h)
{
	seq_printf(m, "%lu\n", skl_count(h->folder->map));
	return 0;
}

static int skl_config_show(struct seq_file *m, struct skl_handle *h)
{
	char text[SKL_OPTIONS_SIZE];

	skl_format_options(&h->folder->map->params, text);
	seq_printf(m, "%s\n", text);
	return 0;
}

static int skl_check_show(struct seq_file *m, struct skl_handle *h)
{
	struct skl_folder *folder = h->folder;
	struct skl_why why;
	bool at_rest;
	long writes;
	int err;

	/* P18: pairs with the release in skl_input_leave(): no write counts as ended too early. */
	writes = atomic_long_read_acquire(&folder->writes_ended);
	/* Nothing here sees what a consumer does. */
	at_rest = !folder->view && atomic_long_read(&folder->writes_begun) == writes;

	err = skl_check(folder->map, at_rest, why.text, sizeof(why.text));
	/* P18: pairs with the barrier in skl_input_enter(): a write that was seen is counted. */
	smp_rmb();
	if (err == -EUCLEAN && at_rest && atomic_long_read(&folder->writes_begun) != writes)
		err = skl_check(folder->map, false, why.text, sizeof(why.text));

	if (err && err != -EUCLEAN)
		return err;
	seq_printf(m, "%s\n", err ? why.text : "ok");
	return 0;
}

/* Count the nodes of each height, and their bytes. */
static int skl_census(struct skl_map *map, unsigned long *heights, unsigned long *bytes)
{
	struct skl_iter iter;
	unsigned int height;

	rcu_read_lock();
	skl_for_each(map, &iter) {
		height = skl_get_height(iter.node);
		heights[height]++;
		*bytes += skl_node_bytes(height, skl_key_size(map, iter.key), map->variant);
		if (fatal_signal_pending(current))
			break;
		skl_iter_resched(&iter);
	}
	rcu_read_unlock();
	return fatal_signal_pending(current) ? -EINTR : 0;
}

static int skl_stats_show(struct seq_file *m, struct skl_handle *h)
{
	unsigned long heights[SKL_MAX_HEIGHT + 1] = {}, walked = 0, bytes = 0;
	struct skl_map *map = h->folder->map;
	unsigned int height, tallest = 0;
	struct skl_stats stats;
	int err;

	err = skl_census(map, heights, &bytes);
	if (err)
		return err;
	for (height = 1; height <= SKL_MAX_HEIGHT; height++) {
		if (!heights[height])
			continue;
		tallest = height;
		walked += heights[height];
	}
	skl_get_stats(map, &stats);

	seq_printf(m, "entries %lu\n", skl_count(map));
	seq_printf(m, "restarts %lu\n", stats.restarts);
	seq_printf(m, "lost_cas %lu\n", stats.lost_cas);
	seq_printf(m, "awaiting_gp %lu\n", stats.awaiting_gp);
	seq_printf(m, "index_bytes %lu\n", stats.index_bytes);
	if (map->params.reserve)
		seq_printf(m, "reserve_empty %lu\n", stats.reserve_empty);
	seq_printf(m, "nodes_walked %lu\n", walked);
	seq_printf(m, "node_bytes %lu\n", bytes);
	seq_printf(m, "max_height %u\n", tallest);
	for (height = 1; height <= tallest; height++)
		seq_printf(m, "height_%u %lu\n", height, heights[height]);
	return 0;
}

const struct skl_file skl_count_file = { "count", .show = skl_count_show };
const struct skl_file skl_config_file = { "config", .show = skl_config_show };
const struct skl_file skl_check_file = { "check", .show = skl_check_show };
const struct skl_file skl_stats_file = { "stats", .show = skl_stats_show };
