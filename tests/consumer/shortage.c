// SPDX-License-Identifier: GPL-2.0-only
/* Memory that is allocated ahead, on a machine that has too little: who gets it, and when. */
#include <linux/cpu.h>
#include <linux/delay.h>
#include <linux/shrinker.h>
#include <linux/slab.h>
#include <trace/events/kmem.h>

#include "promises.h"
#include "caller.h"
#include "famine.h"

#define GUARANTEED	10000
#define MAPS		300
#define RESERVE		16
#define LARGE		200000
#define CREATORS	4

/* The script reads the log. */
void no_reserve(struct skl_params *params)
{
	struct skl_map *map = make_map(params, 0);

	for (int n = 0; map && n < 3; n++) {
		EXPECT(skl_insert(map, 1, NULL, SKL_GFP_NOLOCK) == -ENOMEM);
		wait_grace_periods(2);
	}
	skl_destroy(map);
}

/* In MB, so that it stands still on an idle machine. */
static long slab_size(void)
{
	return global_node_page_state_pages(NR_SLAB_UNRECLAIMABLE_B) >> (20 - PAGE_SHIFT);
}

/* Waits until the workers have allocated and freed what they can. */
static void settle(void)
{
	long before;

	do {
		before = slab_size();
		msleep(200);
		wait_grace_periods(10);
	} while (before != slab_size());
}

static struct task_struct *inserter;
static unsigned int reclaims;

static unsigned long count_reclaim(struct shrinker *shrinker, struct shrink_control *sc)
{
	if (current == inserter)
		reclaims++;
	return 0;
}

void guarantee_never_reclaims(struct skl_params *params)
{
	struct shrinker *shrinker = shrinker_alloc(0, "skl-shortage");
	struct skl_map *map;

	if (!EXPECT(shrinker))
		return;
	inserter = current;
	reclaims = 0;
	shrinker->count_objects = count_reclaim;
	shrinker->scan_objects = count_reclaim;
	shrinker_register(shrinker);
	params->guaranteed = 16;
	map = make_map(params, 0);
	/* famine_begin() enters reclaim, which shows that the shrinker would notice. */
	if (EXPECT(famine_begin() && reclaims) && map) {
		reclaims = 0;
		for (int n = 0; n < 1000; n++)
			EXPECT(!skl_insert(map, 1, NULL, GFP_NOIO) && skl_delete(map, 1, NULL));
		pr_info("recycling one key called the shrinker %u times\n", reclaims);
		EXPECT(!reclaims);
	}
	famine_end();
	shrinker_free(shrinker);
	skl_destroy(map);
}

void index_survives_famines(struct skl_params *params)
{
	struct skl_map *map;

	if (params->index != SKL_INDEX_WIDE)
		return;
	params->guaranteed = GUARANTEED;
	map = make_map(params, 0);
	for (int round = 1; map && round <= 3; round++) {
		if (EXPECT(famine_begin()))
			for (int key = 0; key < GUARANTEED; key++)
				EXPECT(!skl_insert(map, key, NULL, GFP_NOIO));
		pr_info("shortage %d: the index has %lu bytes\n", round, stats_of(map).index_bytes);
		EXPECT(stats_of(map).index_bytes >= INDEX_BYTES(GUARANTEED));
		famine_end();
		skl_delete_range(map, 0, U64_MAX, skl_entry_resched, NULL);
		EXPECT(!skl_check(map, true, NULL, 0));
		settle();
	}
	skl_destroy(map);
}

static atomic_t worker_failures;

static void count_failure(void *unused, unsigned long ip, const void *ptr, size_t size,
			  size_t slot, gfp_t gfp, int node)
{
	if (!ptr && in_task() && current_work())
		atomic_inc(&worker_failures);
}

/* How many inserts this CPU's reserve is good for, with no refill between. */
static unsigned int drain(struct skl_map *map)
{
	unsigned int n = 0;

	local_irq_disable();
	while (!skl_insert(map, skl_count(map), NULL, SKL_GFP_NOLOCK))
		n++;
	local_irq_enable();
	return n;
}

void idle_maps_rest(struct skl_params *params)
{
	static struct skl_map *maps[MAPS];
	unsigned int failures, ms;
	unsigned long start;

	/* A wide index would add the retries of its own worker. */
	if (params->index == SKL_INDEX_WIDE ||
	    !EXPECT(!register_trace_kmalloc(count_failure, NULL)))
		return;
	params->reserve = RESERVE;
	for (int i = 0; i < MAPS; i++)
		maps[i] = make_map(params, 0);
	if (EXPECT(famine_begin())) {
		for (int i = 0; i < MAPS && maps[i]; i++)
			drain(maps[i]);
		msleep(1000);
		wait_grace_periods(10);
		start = jiffies;
		atomic_set(&worker_failures, 0);
		msleep(2000);
		failures = atomic_read(&worker_failures);
		ms = jiffies_to_msecs(jiffies - start);
		pr_info("%d maps tried %u times in %u ms\n", MAPS, failures, ms);
		/* The manual says once in 20 ms. */
		EXPECT(failures && failures <= ms / 5);
	}
	/* Whichever was to try next, the others must not be forgotten. */
	for (int i = MAPS / 10; i < MAPS; i++)
		skl_destroy(maps[i]);
	famine_end();
	unregister_trace_kmalloc(count_failure, NULL);
	tracepoint_synchronize_unregister();
	msleep(1000);
	settle();
	for (int i = 0; i < MAPS / 10; i++) {
		EXPECT(maps[i] && drain(maps[i]) >= RESERVE);
		skl_destroy(maps[i]);
	}
}

/* In an interrupt, so that no refill begins. */
static void use_large_reserve(void *map)
{
	for (int n = 0; n < LARGE; n++)
		skl_node_free(skl_node_alloc(map, SKL_GFP_NOLOCK));
}

/* The script took CPUs 2 and 3 offline before it loaded skl.  Each index starts one. */
void cpu_starts_without_memory(struct skl_params *params)
{
	unsigned int cpu = num_online_cpus();
	struct skl_map *map;

	params->reserve = LARGE;
	map = make_map(params, 0);
	if (!map)
		return;
	/* Enough is left for the CPU, but not for its reserve. */
	while (si_mem_available() > SZ_16M / PAGE_SIZE && hoard_page(GFP_NOWAIT))
		cond_resched();
	EXPECT(!add_cpu(cpu));
	release_pages_held(ULONG_MAX);
	settle();
	EXPECT(!smp_call_function_single(cpu, use_large_reserve, map, true));
	EXPECT(!stats_of(map).reserve_empty);
	skl_destroy(map);
}

static long least_available;
static bool watching;

static void watch(struct caller *caller)
{
	for (least_available = LONG_MAX; READ_ONCE(watching); schedule_timeout_uninterruptible(1))
		least_available = min(least_available, si_mem_available());
}

/* Stands for the other tasks, who would be killed if they found no memory during @action. */
static void expect_memory_left(void (*action)(struct skl_params *params), struct skl_params *params)
{
	struct caller bystander = { .fn = watch };

	watching = true;
	caller_create(&bystander, 0);
	caller_wake(&bystander);
	action(params);
	WRITE_ONCE(watching, false);
	caller_join(&bystander);
	pr_info("%ld of %lu pages stayed available\n", least_available, totalram_pages());
	EXPECT(least_available > totalram_pages() / 16);
}

/* How many nodes take two fifths of the available memory, by the manual's figures. */
static unsigned int two_fifths(const struct skl_params *params)
{
	return si_mem_available() * 2 / 5 * (PAGE_SIZE / (params->index ? 105 : 60));
}

static void reserve_on_one_cpu(struct skl_params *params)
{
	struct skl_map *map;

	for (int cpu = 1; cpu < CREATORS; cpu++)
		EXPECT(!remove_cpu(cpu));
	params->reserve = two_fifths(params) * 4 / 5;
	map = skl_create(params);
	EXPECT(!IS_ERR(map));
	for (int cpu = 1; cpu < CREATORS; cpu++)
		EXPECT(!add_cpu(cpu));
	settle();
	skl_destroy(map);
}

void offline_cpus_leave_memory(struct skl_params *params)
{
	expect_memory_left(reserve_on_one_cpu, params);
}

/* @data is the options, and then the result. */
static void create(struct caller *caller)
{
	caller->data = skl_create(caller->data);
}

static void guarantee_on_each_cpu(struct skl_params *params)
{
	struct caller callers[CREATORS];

	params->guaranteed = two_fifths(params);
	for (int i = 0; i < CREATORS; i++) {
		callers[i] = (struct caller){ .fn = create, .data = params };
		caller_create(&callers[i], i);
	}
	for (int i = 0; i < CREATORS; i++)
		caller_wake(&callers[i]);
	for (int i = 0; i < CREATORS; i++)
		caller_join(&callers[i]);
	for (int i = 0; i < CREATORS; i++) {
		EXPECT(!IS_ERR(callers[i].data) || PTR_ERR(callers[i].data) == -ENOMEM);
		if (callers[i].data != params)
			skl_destroy(callers[i].data);
	}
}

void creators_leave_memory(struct skl_params *params)
{
	expect_memory_left(guarantee_on_each_cpu, params);
}

static void expect_only_killed_fails(struct skl_params params)
{
	for (int killed = 0; killed <= 1; killed++) {
		struct caller caller = { .fn = create, .data = &params, .killed = killed };

		caller_create(&caller, 0);
		caller_wake(&caller);
		caller_join(&caller);
		EXPECT(PTR_ERR_OR_ZERO(caller.data) == (killed ? -ENOMEM : 0));
		if (caller.data != &params)
			skl_destroy(caller.data);
	}
}

/* The sizes are too small for vmalloc(), which would see the signal by itself. */
void create_is_killed(struct skl_params *params)
{
	expect_only_killed_fails((struct skl_params){ .index = params->index, .reserve = 300 });
	expect_only_killed_fails((struct skl_params){ .index = params->index, .guaranteed = 300 });
}
