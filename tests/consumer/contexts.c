// SPDX-License-Identifier: GPL-2.0-only
/*
 * The context table of <linux/skl.h>, tried on four CPUs at once.  Loading this
 * module runs every_call() in each context, on one map after another, and logs
 * a line for each map and context.  The load fails if a result was wrong.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/cpu.h>
#include <linux/kthread.h>
#include <linux/module.h>
#include <linux/slab.h>

#include "../../tools/torture/interrupts.h"
#include "every_call.h"

#define CPUS		4
#define RESERVE		32
#define GIVE_UP_SECONDS	280

static unsigned int landings = 10;
module_param(landings, uint, 0444);
MODULE_PARM_DESC(landings, "Interrupts of each kind that must land inside a call on each CPU");

static unsigned int nr_maps = 3;
module_param(nr_maps, uint, 0444);
MODULE_PARM_DESC(nr_maps, "How many of the kinds of map to try");

enum { TASK = NR_INTERRUPTS, SPINLOCK, RAW_SPINLOCK, NR_CONTEXTS };

static const struct {
	const char *name;
	gfp_t gfp;
} contexts[NR_CONTEXTS] = {
	[SOFTIRQ] = { "softirq", GFP_ATOMIC },
	[HARDIRQ] = { "hardirq", GFP_RAW },
	[NMI] = { "nmi", SKL_GFP_NOLOCK },
	[TASK] = { "task", GFP_KERNEL },
	[SPINLOCK] = { "spinlock", GFP_ATOMIC },
	[RAW_SPINLOCK] = { "raw_spinlock", GFP_RAW },
};

/**
 * struct context - A caller, and what is counted about it.
 * @caller: The caller.
 * @ready: It has its nodes and its parcel.  Until then it belongs to the CPU's thread.
 * @rounds: How many rounds it has made.
 * @inside: How many of them interrupted a call on the same map and CPU.
 */
struct context {
	struct caller caller;
	bool ready;
	unsigned int rounds, inside;
};

/* The locks are private, so they keep nobody out of the map. */
struct worker {
	struct task_struct *task;
	spinlock_t lock;	/* held for the SPINLOCK rounds */
	raw_spinlock_t raw_lock;
	struct context contexts[NR_CONTEXTS];
};

static struct worker workers[CPUS];

static void run_round(struct context *ctx, bool inside)
{
	/* Pairs with the release in supply().  Rules out a round without its nodes. */
	if (!smp_load_acquire(&ctx->ready))
		return;
	every_call(&ctx->caller);
	WRITE_ONCE(ctx->rounds, ctx->rounds + 1);
	WRITE_ONCE(ctx->inside, ctx->inside + inside);
	/* Pairs with the acquire in supply().  Rules out a refill during the round. */
	smp_store_release(&ctx->ready, false);
}

static void supply(struct context *ctx)
{
	struct caller *c = &ctx->caller;

	/* Pairs with the release in run_round(): see there. */
	if (smp_load_acquire(&ctx->ready))
		return;
	for (int i = 0; i < ROUND_NODES; i++)
		c->nodes[i] = c->nodes[i] ?: skl_node_alloc(c->map, GFP_KERNEL);
	c->parcel = c->parcel ?: kzalloc(sizeof(*c->parcel), GFP_KERNEL | __GFP_NOFAIL);
	/* Pairs with the acquire in run_round(): see there. */
	smp_store_release(&ctx->ready, true);
}

/*
 * The flag is also up for a few instructions around each call.  Those are this
 * module's, so where the interrupted instruction is known it must not be.
 */
static bool inside_a_call(struct worker *w, struct pt_regs *regs)
{
	if (regs && (current != w->task || within_module(instruction_pointer(regs), THIS_MODULE)))
		return false;
	for (int i = TASK; i < NR_CONTEXTS; i++)
		if (READ_ONCE(w->contexts[i].caller.in_call))
			return true;
	return false;
}

static void on_interrupt(enum interrupt kind, struct pt_regs *regs)
{
	struct worker *w = &workers[smp_processor_id()];

	WARN_ON_ONCE(kind == NMI ? !in_nmi() : kind == HARDIRQ ? !in_hardirq() :
		     !in_serving_softirq());
	run_round(&w->contexts[kind], inside_a_call(w, regs));
}

static int worker_thread(void *data)
{
	struct worker *w = data;

	interrupts_start();
	while (!kthread_should_stop()) {
		for (int i = 0; i < NR_CONTEXTS; i++)
			supply(&w->contexts[i]);
		run_round(&w->contexts[TASK], false);

		spin_lock(&w->lock);
		run_round(&w->contexts[SPINLOCK], false);
		spin_unlock(&w->lock);

		raw_spin_lock_irq(&w->raw_lock);
		run_round(&w->contexts[RAW_SPINLOCK], false);
		raw_spin_unlock_irq(&w->raw_lock);
		cond_resched();
	}
	interrupts_stop(w - workers);
	return 0;
}

static int start_worker(unsigned int cpu, struct skl_map *map, const struct skl_params *params)
{
	struct worker *w = &workers[cpu];
	struct task_struct *task = kthread_create(worker_thread, w, "skl_contexts/%u", cpu);

	if (IS_ERR(task))
		return PTR_ERR(task);
	w->task = task;
	spin_lock_init(&w->lock);
	raw_spin_lock_init(&w->raw_lock);
	for (int i = 0; i < NR_CONTEXTS; i++)
		w->contexts[i].caller = (struct caller){
			.map = map, .keys = params->keys, .compared = params->cmp,
			.id = cpu * NR_CONTEXTS + i,
			.gfp = contexts[i].gfp };
	kthread_bind(task, cpu);
	wake_up_process(task);
	return 0;
}

/* Has every context been tried enough on every CPU, and have calls got in each other's way? */
static bool enough(struct skl_map *map)
{
	struct skl_stats stats;

	for (struct worker *w = workers; w < workers + CPUS; w++) {
		for (int i = 0; i < NR_CONTEXTS; i++) {
			struct context *ctx = &w->contexts[i];

			if (i == NMI && !HAVE_NMIS)
				continue;
			if (READ_ONCE(ctx->caller.stored) < landings ||
			    (i < TASK && READ_ONCE(ctx->inside) < landings))
				return false;
		}
	}
	skl_get_stats(map, &stats);
	return stats.lost_cas && stats.restarts;
}

static int run_workers(struct skl_map *map, const struct skl_params *params)
{
	unsigned long deadline = jiffies + GIVE_UP_SECONDS * HZ;
	int err = interrupts_init();

	if (err)
		return err;
	for (int cpu = 0; cpu < CPUS && !err; cpu++)
		err = cpu_online(cpu) ? start_worker(cpu, map, params) : -ENODEV;
	while (!err && !enough(map)) {
		msleep(20);
		if (time_after(jiffies, deadline))
			err = -ETIME;
	}
	for (int cpu = 0; cpu < CPUS && workers[cpu].task; cpu++)
		kthread_stop(workers[cpu].task);
	interrupts_exit();
	return err;
}

/* Also frees what was left over, and adds to *@all_stored. */
static bool report(const char *name, int context, unsigned int *all_stored)
{
	unsigned int rounds = 0, inside = 0, stored = 0, wrong_line = 0;

	for (struct worker *w = workers; w < workers + CPUS; w++) {
		struct context *ctx = &w->contexts[context];

		rounds += ctx->rounds;
		inside += ctx->inside;
		stored += ctx->caller.stored;
		kfree(ctx->caller.parcel);
		wrong_line = wrong_line ?: ctx->caller.wrong_line;
		for (int i = 0; i < ROUND_NODES; i++)
			skl_node_free(ctx->caller.nodes[i]);
	}
	*all_stored += stored;
	pr_info("%s %s: %u rounds, %u inside a call, %u values stored\n", name,
		contexts[context].name, rounds, inside, stored);
	if (wrong_line)
		pr_err("%s %s: wrong result at every_call.c:%u\n", name, contexts[context].name,
		       wrong_line);
	return !wrong_line;
}

static int try_map(const struct skl_params *params)
{
	struct skl_map *map = skl_create(params);
	char why[160] = "entries are left";
	unsigned int stored = 0;
	int err;

	if (IS_ERR(map))
		return PTR_ERR(map);
	memset(workers, 0, sizeof(workers));
	atomic_set(&parcels_freed, 0);
	err = run_workers(map, params);
	for (int i = 0; i < NR_CONTEXTS; i++)
		if (!report(params->name, i, &stored))
			err = -EBADE;
	if (skl_check(map, true, why, sizeof(why)) || skl_count(map)) {
		pr_err("%s: %s\n", params->name, why);
		err = -EUCLEAN;
	}
	skl_destroy(map);
	pr_info("%s: %d of %u values are not freed\n", params->name,
		stored - atomic_read(&parcels_freed), stored);
	return stored == atomic_read(&parcels_freed) ? err : -EBADE;
}

static int compare(const void *a, const void *b, void *priv)
{
	const u64 *x = a, *y = b;

	return (*x > *y) - (*x < *y);
}

static int __init contexts_init(void)
{
	static const struct skl_params maps[] = {
		{ .name = "towers", .index = SKL_INDEX_TOWERS, .reserve = RESERVE },
		{ .name = "ranges-indexed", .keys = SKL_KEYS_RANGES, .index = SKL_INDEX_WIDE,
		  .reserve = RESERVE },
		{ .name = "pairs-indexed", .keys = SKL_KEYS_PAIRS, .index = SKL_INDEX_WIDE,
		  .reserve = RESERVE },
		{ .name = "wide", .index = SKL_INDEX_WIDE, .reserve = RESERVE },
		{ .name = "comparator", .cmp = compare, .key_size = sizeof(u64),
		  .traversal = SKL_TRAVERSAL_LAZY, .node = SKL_NODE_CELL, .reserve = RESERVE,
		  .link_order = SKL_ORDER_RANDOM, .mark_order = SKL_ORDER_RANDOM },
		{ .name = "ranges", .keys = SKL_KEYS_RANGES, .index = SKL_INDEX_TOWERS,
		  .reserve = RESERVE },
		{ .name = "pairs", .keys = SKL_KEYS_PAIRS, .index = SKL_INDEX_TOWERS,
		  .reserve = RESERVE },
	};
	int err = 0;

	BUILD_BUG_ON(CPUS * NR_CONTEXTS > MAX_CALLERS);
	for (int i = 0; i < ARRAY_SIZE(maps) && i < nr_maps && !err; i++)
		err = try_map(&maps[i]);
	return err;
}
module_init(contexts_init);

static void __exit contexts_exit(void)
{
}
module_exit(contexts_exit);

MODULE_DESCRIPTION("Uses every call of skl in every context");
MODULE_LICENSE("GPL");
