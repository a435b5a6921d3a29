// SPDX-License-Identifier: GPL-2.0-only
/*
 * The benchmark inside a kernel: one case for each load of the module.  It logs
 * a row for each structure, and fails to load if one of them proves broken.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/completion.h>
#include <linux/cpu.h>
#include <linux/kthread.h>
#include <linux/math64.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/processor.h>
#include <linux/sched/signal.h>
#include <linux/skl.h>
#include <linux/slab.h>
#include <linux/sort.h>
#include <linux/string.h>
#include <linux/timekeeping.h>

#ifdef CONFIG_X86
#include <asm/cpuid/api.h>
#endif

#include "workload.h"

#define MAX_ROUNDS	15
#define MAX_MS		10000
#define MAX_THREADS	1024

static char *keys = "sparse";
module_param(keys, charp, 0444);
MODULE_PARM_DESC(keys, "sparse, dense, skewed, addresses, ascending, or queue (insert and pop)");
static unsigned int order = 16;
module_param(order, uint, 0444);
MODULE_PARM_DESC(order, "A map has 2^order entries");
static unsigned int threads;
module_param(threads, uint, 0444);
MODULE_PARM_DESC(threads, "How many threads (default: one for each CPU)");
static unsigned int update_pct = 20;
module_param(update_pct, uint, 0444);
MODULE_PARM_DESC(update_pct, "The share of operations that insert or delete");
static bool scans;
module_param(scans, bool, 0444);
MODULE_PARM_DESC(scans, "The other operations are scans, not lookups");
static unsigned int ms = 100;
module_param(ms, uint, 0444);
MODULE_PARM_DESC(ms, "The length of one run");
static unsigned int rounds = 5;
module_param(rounds, uint, 0444);
MODULE_PARM_DESC(rounds, "How many runs go into a median");

static const struct bench_structure *const structures[] = {
	&bench_skl, &bench_skl_wide, &bench_rbtree, &bench_rbtree_rcu, &bench_maple, &bench_xarray,
	&bench_sharded,
};

static struct contender {
	struct bench_map map;
	u32 kops[MAX_ROUNDS];	/* thousand operations a second */
} contenders[ARRAY_SIZE(structures)];
static unsigned int loaded;

struct runner {
	struct bench_thread thread;
	struct task_struct *task;
	struct completion finished;
	unsigned long done;
	u64 start, ended;
};

static int runner_main(void *arg)
{
	struct runner *runner = arg;

	bench_until(&runner->thread, runner->start);
	runner->done = bench_until(&runner->thread, runner->start + ms * NSEC_PER_MSEC);
	runner->ended = ktime_get_ns();
	kthread_complete_and_exit(&runner->finished, 0);
}

/* Returns how many threads there are, none of them awake yet. */
static unsigned int create_runners(struct runner *runners, struct bench_map *map)
{
	struct bench_mix mix = { update_pct, scans ? BENCH_SCAN : BENCH_LOOKUP };
	unsigned int i;

	for (i = 0; i < threads; i++) {
		struct runner *runner = &runners[i];

		bench_begin(&runner->thread, map, mix);
		init_completion(&runner->finished);
		runner->task = kthread_create(runner_main, runner, "skl_bench/%u", i);
		if (IS_ERR(runner->task))
			break;
		kthread_bind(runner->task, cpumask_local_spread(i, NUMA_NO_NODE));
	}
	return i;
}

static int measure(struct runner *runners, struct bench_map *map, u32 *kops)
{
	unsigned int created = create_runners(runners, map), i;
	/* A fifth as long again comes first, untimed. */
	u64 start = ktime_get_ns() + ms * NSEC_PER_MSEC / 5, ended = 0, done = 0;

	/* A runner that is woken on this CPU must not hold up the waking of the others. */
	preempt_disable();
	for (i = 0; i < created; i++) {
		runners[i].start = start;
		wake_up_process(runners[i].task);
	}
	preempt_enable();
	for (i = 0; i < created; i++) {
		wait_for_completion(&runners[i].finished);
		done += runners[i].done;
		ended = max(ended, runners[i].ended);
	}
	for (i = 0; i < created; i++)
		bench_end(&runners[i].thread);
	if (created < threads)
		return -ENOMEM;
	*kops = div64_u64(done * USEC_PER_SEC, ended - start);
	return fatal_signal_pending(current) ? -EINTR : 0;
}

/* An estimate: sparse keys take the XArray a chain of nodes each.  Never wake the OOM killer. */
static bool fits(const struct bench_map *map)
{
	bool radix = map->structure == &bench_xarray;
	bool sparse = map->keys != BENCH_DENSE && map->keys < BENCH_ASCENDING;
	u64 bytes = radix && sparse ? 6000 : radix && map->keys == BENCH_QUEUE ? 600 : 100;

	return bytes << map->order < si_mem_available() * PAGE_SIZE / 4;
}

static int load_all(enum bench_keys kind)
{
	const struct skl_params defaults = {};
	unsigned int i;
	int err = 0;

	for (i = 0; i < ARRAY_SIZE(structures) && !err; i++) {
		struct bench_map *map = &contenders[loaded].map;

		map->structure = structures[i];
		map->keys = kind;
		map->order = order;
		if (fits(map))
			err = bench_load(map, &defaults);
		else
			pr_info("# %s is left out: 2^%u %s keys would take too much memory\n",
				map->structure->name, order, keys);
		loaded += !!map->map;
	}
	return err;
}

/* Figures from an emulator say nothing about hardware, so each row carries this. */
static const char *machine(void)
{
#ifdef CONFIG_X86
	if (cpuid_base_hypervisor("TCGTCGTCGTCG", 0))
		return "emulated";
	return boot_cpu_has(X86_FEATURE_HYPERVISOR) ? "virtual" : "native";
#else
	return "perhaps emulated";
#endif
}

static int compare_u32(const void *a, const void *b)
{
	return (*(const u32 *)a > *(const u32 *)b) - (*(const u32 *)a < *(const u32 *)b);
}

static int report(struct contender *c)
{
	const struct bench_structure *structure = c->map.structure;
	const char *why = bench_verify(&c->map);
	u32 median, least, most;

	if (!why && structure->check)
		why = structure->check(c->map.map);
	if (why) {
		pr_err("# %s is broken: %s\n", structure->name, why);
		return -EUCLEAN;
	}
	sort(c->kops, rounds, sizeof(c->kops[0]), compare_u32, NULL);
	median = (c->kops[(rounds - 1) / 2] + c->kops[rounds / 2]) / 2;
	least = c->kops[0];
	most = c->kops[rounds - 1];
	pr_info("%s,%s,%lu,%u,%u,%s,%u.%03u,%u.%03u,%u.%03u,%s\n", structure->name, keys,
		BIT(order), threads, update_pct, scans ? "scan" : "lookup",
		median / 1000, median % 1000, least / 1000, least % 1000, most / 1000, most % 1000,
		machine());
	return 0;
}

static int run_all(struct runner *runners)
{
	unsigned int round, i;
	int err = 0;

	for (round = 0; round < rounds; round++)
		for (i = 0; i < loaded && !err; i++)
			err = measure(runners, &contenders[i].map, &contenders[i].kops[round]);
	if (err)
		return err;
	pr_info("structure,keys,size,threads,update_pct,reads,mops,mops_min,mops_max,machine\n");
	for (i = 0; i < loaded; i++)
		err = report(&contenders[i]) ?: err;
	return err;
}

static bool within(const char *name, unsigned int value, unsigned int low, unsigned int high)
{
	if (value >= low && value <= high)
		return true;
	pr_err("# %s must be from %u to %u\n", name, low, high);
	return false;
}

static int __init skl_bench_init(void)
{
	int kind = match_string(bench_key_names, BENCH_QUEUE + 1, keys), err;
	struct runner *runners;

	threads = threads ?: min_t(unsigned int, num_online_cpus(), MAX_THREADS);
	if (kind >= 0 && bench_form_of(kind) != BENCH_AS_NUMBERS)
		kind = -EINVAL;
	if (kind == BENCH_QUEUE)
		update_pct = 100;
	if (kind < 0)
		pr_err("# keys must be sparse, dense, skewed, addresses, ascending or queue\n");
	if (kind < 0 || !within("order", order, BENCH_MIN_ORDER, BENCH_MAX_ORDER) ||
	    !within("threads", threads, 1, MAX_THREADS) || !within("ms", ms, 1, MAX_MS) ||
	    !within("update_pct", update_pct, 0, 100) || !within("rounds", rounds, 1, MAX_ROUNDS))
		return -EINVAL;

	runners = kcalloc(threads, sizeof(*runners), GFP_KERNEL);
	if (!runners)
		return -ENOMEM;
	err = load_all(kind) ?: run_all(runners);
	while (loaded--)
		contenders[loaded].map.structure->destroy(contenders[loaded].map.map);
	kfree(runners);
	return err;
}
module_init(skl_bench_init);

static void __exit skl_bench_exit(void)
{
}
module_exit(skl_bench_exit);

MODULE_DESCRIPTION("Benchmark of skl beside the kernel's other ordered maps");
MODULE_LICENSE("GPL");
