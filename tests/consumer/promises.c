// SPDX-License-Identifier: GPL-2.0-only
/*
 * What <linux/skl.h> promises about its effect on the rest of the kernel: its
 * memory, its waits and its share of a CPU.  Loading this module runs the test
 * that the parameter names, and logs its verdict.
 */
#include <linux/module.h>
#include <linux/sched.h>
#include <linux/sort.h>

#include "promises.h"

static char *test = "";
module_param(test, charp, 0444);
MODULE_PARM_DESC(test, "The test to run");

#define PROMISE(fn) { __stringify(fn), fn }

static const struct promise {
	const char *name;
	promise_fn *fn;
} promises[] = {
	PROMISE(hog_backlog),
	PROMISE(hog_index),
	PROMISE(hog_reserve),
	PROMISE(loop_turns_back),
	PROMISE(loop_yields),
	PROMISE(loop_ends_grace_periods),
	PROMISE(range_yields),
	PROMISE(check_yields),
	PROMISE(check_is_killed),
	PROMISE(destroy_yields),
	PROMISE(empty_map),
	PROMISE(destroy_is_quick),
	PROMISE(destroy_at_once),
	PROMISE(splits_are_charged),
	PROMISE(charge_and_keep),
	PROMISE(full_cgroup_stops_nobody),
	PROMISE(impossible_reserve),
	PROMISE(destroy_under_lockdep),
	PROMISE(destroy_from_shrinker),
	PROMISE(guarantee_holds),
	PROMISE(guarantee_never_reclaims),
	PROMISE(heads_recycle),
	PROMISE(heads_come_back),
	PROMISE(flush_needs_no_memory),
	PROMISE(overfull_fails_at_once),
	PROMISE(overfull_nofail_returns),
	PROMISE(no_reserve),
	PROMISE(index_survives_famines),
	PROMISE(idle_maps_rest),
	PROMISE(cpu_starts_without_memory),
	PROMISE(offline_cpus_leave_memory),
	PROMISE(creators_leave_memory),
	PROMISE(create_is_killed),
	PROMISE(call_rcu_is_preempted),
	PROMISE(taker_is_preempted),
	PROMISE(delete_in_suspend),
	PROMISE(unplug_timer),
	PROMISE(unplug_callbacks),
	PROMISE(first_start),
	PROMISE(pairs_are_values),
	PROMISE(loop_deletes_pairs),
	PROMISE(names_outlive_values),
	PROMISE(loop_pauses_among_names),
	PROMISE(keys_of_any_type),
	PROMISE(keys_are_evaluated_once),
	PROMISE(wrong_kinds),
	PROMISE(loop_forgets_to_pause),
	PROMISE(short_loop_is_atomic),
	PROMISE(node_is_used_again),
};

static atomic_t expectations, failures;

bool expect(bool right, const char *text, const char *file, int line)
{
	atomic_inc(&expectations);
	if (!right && atomic_inc_return(&failures) <= 10)
		pr_err("%s:%d: expected %s\n", kbasename(file), line, text);
	return right;
}

struct skl_map *make_map(const struct skl_params *params, unsigned int count)
{
	struct skl_map *map = skl_create(params);

	if (!EXPECT(!IS_ERR(map)))
		return NULL;
	for (unsigned int key = 1; key <= count; key++) {
		EXPECT(params->cmp ? !skl_insert(map, &key, NULL, GFP_KERNEL) :
				     !skl_insert(map, key, NULL, GFP_KERNEL));
		cond_resched();
	}
	return map;
}

static struct skl_map *kept[4];
static unsigned int nr_kept;

struct skl_map *keep_map(struct skl_map *map)
{
	if (EXPECT(nr_kept < ARRAY_SIZE(kept)))
		kept[nr_kept++] = map;
	return map;
}

struct skl_stats stats_of(struct skl_map *map)
{
	struct skl_stats stats;

	skl_get_stats(map, &stats);
	return stats;
}

void alloc_nodes(struct skl_map *map, struct skl_node **nodes, unsigned int count, gfp_t gfp)
{
	for (unsigned int i = 0; i < count; i++)
		nodes[i] = skl_node_alloc(map, gfp | __GFP_NOFAIL);
}

void insert_nodes(struct skl_map *map, struct skl_node **nodes, unsigned int count, u64 first)
{
	for (unsigned int i = 0; i < count; i++)
		EXPECT(!skl_insert_node(map, first + i, NULL, nodes[i]));
}

atomic_t callbacks;

static void count_callback(struct rcu_head *head)
{
	atomic_dec(&callbacks);
}

void add_callback(struct skl_map *map)
{
	static struct rcu_head heads[64];
	static unsigned int used;

	if (EXPECT(atomic_inc_return(&callbacks) <= ARRAY_SIZE(heads)))
		skl_call_rcu(map, &heads[used++ % ARRAY_SIZE(heads)], count_callback);
}

static int compare_counts(const void *a, const void *b)
{
	return *(const unsigned int *)a - *(const unsigned int *)b;
}

unsigned int median(unsigned int counts[TRIALS])
{
	sort(counts, TRIALS, sizeof(*counts), compare_counts, NULL);
	return counts[TRIALS / 2];
}

static int __init promises_init(void)
{
	const struct promise *p = promises;
	int err = set_cpus_allowed_ptr(current, cpumask_of(0));

	if (err)
		return err;
	while (strcmp(p->name, test))
		if (++p == promises + ARRAY_SIZE(promises))
			return -EINVAL;
	for (enum skl_index index = SKL_INDEX_TOWERS; index <= SKL_INDEX_WIDE; index++) {
		pr_info("%s, index=%s\n", test, index == SKL_INDEX_WIDE ? "wide" : "towers");
		p->fn(&(struct skl_params){ .index = index });
	}
	/* Not by failing the load, which busybox's modprobe would try again. */
	EXPECT(atomic_read(&expectations));
	pr_info("%s\n", atomic_read(&failures) ? "FAILED" : "PASSED");
	return 0;
}
module_init(promises_init);

static void __exit promises_exit(void)
{
	while (nr_kept)
		skl_destroy(kept[--nr_kept]);
}
module_exit(promises_exit);

MODULE_DESCRIPTION("Holds skl to the promises of its header");
MODULE_LICENSE("GPL");
