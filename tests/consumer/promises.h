/* SPDX-License-Identifier: GPL-2.0-only */
/* What the tests in skl_promises.ko share. */
#ifndef _SKL_PROMISES_H
#define _SKL_PROMISES_H

#undef pr_fmt
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/skl.h>

/* Each test is called once for each index, on CPU 0, with options that it may change. */
typedef void promise_fn(struct skl_params *params);

promise_fn hog_backlog, hog_index, hog_reserve;
promise_fn loop_turns_back, loop_yields, loop_ends_grace_periods, range_yields, check_yields;
promise_fn check_is_killed, destroy_yields;
promise_fn empty_map, destroy_is_quick, destroy_at_once, splits_are_charged;
promise_fn charge_and_keep, full_cgroup_stops_nobody, impossible_reserve;
promise_fn destroy_under_lockdep, destroy_from_shrinker, guarantee_holds;
promise_fn guarantee_never_reclaims, overfull_fails_at_once, overfull_nofail_returns;
promise_fn no_reserve, index_survives_famines, idle_maps_rest, cpu_starts_without_memory;
promise_fn offline_cpus_leave_memory, creators_leave_memory, create_is_killed;
promise_fn call_rcu_is_preempted, taker_is_preempted, delete_in_suspend;
promise_fn heads_recycle, heads_come_back, flush_needs_no_memory;
promise_fn unplug_timer, unplug_callbacks, first_start;
promise_fn pairs_are_values, loop_deletes_pairs, names_outlive_values, loop_pauses_among_names;
promise_fn keys_of_any_type, keys_are_evaluated_once, wrong_kinds, loop_forgets_to_pause;
promise_fn short_loop_is_atomic, node_is_used_again;

/* Fails the test unless @right, and returns that. */
#define EXPECT(right) expect(right, #right, __FILE__, __LINE__)
bool expect(bool right, const char *text, const char *file, int line);

/* A map with the keys from 1 to @count, or NULL after failing the test. */
struct skl_map *make_map(const struct skl_params *params, unsigned int count);
/* One that has left all that it can to the background. */
struct skl_map *make_busy_map(struct skl_params params);
/* Has @map destroyed when this module is unloaded, and returns it. */
struct skl_map *keep_map(struct skl_map *map);
struct skl_stats stats_of(struct skl_map *map);

/* Inserts @count keys from @first on, with nodes that were made for them. */
void alloc_nodes(struct skl_map *map, struct skl_node **nodes, unsigned int count, gfp_t gfp);
void insert_nodes(struct skl_map *map, struct skl_node **nodes, unsigned int count, u64 first);

/* Hands a new object to skl_call_rcu(), in any context.  It is counted until it has run. */
void add_callback(struct skl_map *map);
extern atomic_t callbacks;

/* The least that a wide index of so many keys takes. */
#define INDEX_BYTES(keys)	((keys) * (sizeof(u64) + sizeof(void *)))

/*
 * Waits for grace periods until @done, and gives their number, at @most.
 * They are the tests' clock, because they stretch when the host is busy.
 */
#define grace_periods_until(done, most) ({				\
	unsigned int __n;						\
									\
	for (__n = 0; __n < (most) && !(done); __n++)			\
		synchronize_rcu();					\
	__n;								\
})
#define eventually(done) (grace_periods_until(done, 200) < 200)
#define wait_grace_periods(n) grace_periods_until(false, n)

/* A busy host can hold up any one CPU, so a count is the median of this many. */
#define TRIALS		5
unsigned int median(unsigned int counts[TRIALS]);

#endif /* _SKL_PROMISES_H */
