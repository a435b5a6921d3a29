// SPDX-License-Identifier: GPL-2.0-only
/* Calls on a CPU that is going offline or coming online, where an irq_work may never run. */
#include <linux/cpu.h>
#include <linux/hrtimer.h>
#include <linux/mm.h>

#include "promises.h"

#define VICTIM		1
#define MAPS		300
#define PAUSE_NS	(100 * NSEC_PER_USEC)
#define NODES		60
#define RESERVE		10

/* Unused in the test kernels.  Its teardown comes after the CPU's last irq_work. */
#define LATE_STATE	CPUHP_AP_ARM_XEN_RUNSTATE_STARTING

static struct skl_map *maps[MAPS];
static unsigned int deleted;
static struct hrtimer timer;

static enum hrtimer_restart delete_one(struct hrtimer *unused)
{
	if (smp_processor_id() != VICTIM || deleted == MAPS)
		return HRTIMER_NORESTART;
	WRITE_ONCE(deleted, deleted + skl_delete(maps[deleted], 1, NULL));
	hrtimer_forward_now(&timer, PAUSE_NS);
	return HRTIMER_RESTART;
}

static int start_timer(unsigned int cpu)
{
	hrtimer_start(&timer, 0, HRTIMER_MODE_REL_PINNED_HARD);
	/* An emulated CPU could be gone before its first interrupt. */
	while (!READ_ONCE(deleted))
		cpu_relax();
	return 0;
}

/*
 * A hard timer deletes from one map after another, up to the CPU's last interrupt.
 * On PREEMPT_RT an ordinary irq_work runs in a thread, which is parked before that.
 */
void unplug_timer(struct skl_params *params)
{
	int state = cpuhp_setup_state_nocalls(CPUHP_AP_ONLINE_DYN, "skl/unplug:online", NULL,
					      start_timer);
	bool made = true;

	if (!EXPECT(state >= 0))
		return;
	for (int i = 0; i < MAPS; i++) {
		maps[i] = make_map(params, 1);
		made = made && maps[i];
	}
	deleted = 0;
	hrtimer_setup(&timer, delete_one, CLOCK_MONOTONIC, HRTIMER_MODE_REL_PINNED_HARD);
	EXPECT(made && !remove_cpu(VICTIM));
	cpuhp_remove_state_nocalls(state);
	hrtimer_cancel(&timer);
	for (int i = 0; i < MAPS; i++)
		skl_destroy(maps[i]);
	EXPECT(!add_cpu(VICTIM));
}

static struct skl_map *map;
static struct skl_node *nodes[NODES];

/* Leaves a node to be freed, a leaf to be split, a callback to be run and an empty reserve. */
static int use_map(unsigned int cpu)
{
	EXPECT(skl_delete(map, 1, NULL));
	insert_nodes(map, nodes, NODES, 2);
	add_callback(map);
	for (int i = 0; i < RESERVE; i++)
		EXPECT(!skl_insert(map, 2 + NODES + i, NULL, SKL_GFP_NOLOCK));
	return 0;
}

static void use_during(int (*change)(unsigned int cpu))
{
	EXPECT(!skl_insert(map, 1, NULL, GFP_KERNEL));
	alloc_nodes(map, nodes, NODES, GFP_KERNEL);
	/* So that the reserve is full, and the background idle and in need of a kick. */
	wait_grace_periods(10);
	if (EXPECT(!cpuhp_setup_state_nocalls(LATE_STATE, "skl/unplug:starting", use_map,
					      use_map))) {
		EXPECT(!change(VICTIM));
		cpuhp_remove_state_nocalls(LATE_STATE);
	}
	EXPECT(skl_count(map) == NODES + RESERVE);
}

/* With no further call on the map. */
static void expect_all_done(const struct skl_params *params)
{
	EXPECT(eventually(!stats_of(map).awaiting_gp));
	EXPECT(eventually(!atomic_read(&callbacks)));
	EXPECT(params->index != SKL_INDEX_WIDE ||
	       eventually(stats_of(map).index_bytes >= INDEX_BYTES(NODES)));
	skl_delete_range(map, 0, U64_MAX, NULL, NULL);
}

/* It leaves the CPU offline, for the script to bring back when skl is gone. */
void unplug_callbacks(struct skl_params *params)
{
	params->reserve = RESERVE;
	map = make_map(params, 0);
	if (!map)
		return;
	EXPECT(add_cpu(VICTIM) >= 0);
	use_during(remove_cpu);
	expect_all_done(params);
	use_during(add_cpu);
	expect_all_done(params);
	use_during(remove_cpu);
	skl_destroy(map);
	EXPECT(!atomic_read(&callbacks));
}

/* Enough to stand out among the slab's pages.  Instrumented objects are large, and slow. */
#define LARGE_RESERVE	(IS_ENABLED(CONFIG_DEBUG_KMEMLEAK) ? 2000 : 20000)

static long slab_pages(void)
{
	return global_node_page_state_pages(NR_SLAB_UNRECLAIMABLE_B);
}

static long pages_at_start;

/* No refill can have begun yet. */
static int take_burst(unsigned int cpu)
{
	pages_at_start = slab_pages();
	for (int i = 0; i < LARGE_RESERVE; i++)
		EXPECT(!skl_insert(map, i, NULL, SKL_GFP_NOLOCK));
	return 0;
}

/* The script took CPUs 2 and 3 offline before it loaded skl.  Each index starts one. */
void first_start(struct skl_params *params)
{
	unsigned int cpu = num_online_cpus();
	struct skl_map *gone;
	long before, after;

	/* A map that is destroyed while its rings still wait for their CPUs. */
	params->reserve = 1;
	gone = make_map(params, 0);
	params->reserve = LARGE_RESERVE;
	before = slab_pages();
	map = make_map(params, 0);
	after = slab_pages();
	skl_destroy(gone);
	if (map && EXPECT(!cpuhp_setup_state_nocalls(LATE_STATE, "skl/unplug:starting", take_burst,
						     NULL))) {
		EXPECT(!add_cpu(cpu) && skl_count(map) == LARGE_RESERVE);
		cpuhp_remove_state_nocalls(LATE_STATE);
	}
	pr_info("%u CPUs took %ld pages, and the next one %ld\n", cpu, after - before,
		pages_at_start - after);
	EXPECT(2 * cpu * (pages_at_start - after) > after - before);
	skl_destroy(map);
}
