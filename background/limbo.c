// SPDX-License-Identifier: GPL-2.0-only
/*
 * Freeing after a grace period, from any context.
 *
 * call_rcu() is not safe in an NMI, so skl_retire() only pushes onto a per-CPU
 * list, the limbo, and kicks a job if that list was idle.  From then on a worker
 * takes the list as a batch, waits for a grace period and frees it, until it
 * finds the list empty.  Each CPU's list has its own work items, so freeing
 * keeps up with any number of deleters, but they run wherever there is room.
 *
 * All maps share the lists, and nothing on them refers to its map.  So a map can
 * be destroyed without waiting for them.  Only lent nodes have lists of their map's
 * own, since they have no word free to say how they are released.
 *
 * This is not an llist, because readers still load the word that chains an
 * object, and llist_add() writes it with a plain store.
 */
#include <linux/align.h>
#include <linux/bottom_half.h>
#include <linux/cpumask.h>
#include <linux/export.h>
#include <linux/irqflags.h>
#include <linux/prefetch.h>
#include <linux/rcupdate.h>
#include <linux/sched.h>
#include <linux/slab.h>
#include <linux/wait_bit.h>

#include "limbo.h"

/* The low bits of a link say what it leads to.  Bit 0, which is SKL_STATE_LIVE, is clear. */
#define SKL_LIMBO_CALL	2UL	/* an rcu_head, which may be aligned to 4 bytes only */
#define SKL_LIMBO_INNER	4UL	/* otherwise: it may lie inside its object */
#define SKL_LIMBO_ODD	2UL	/* in a map's own lists: a node of epoch 1 */

/* The two ends of a list. */
#define SKL_LIMBO_IDLE	0	/* the next push must kick the job */
#define SKL_LIMBO_BUSY	2	/* the worker will look again */

#define SKL_FREE_CHUNK	SKL_THRESHOLD(256, 2)

struct skl_limbo __percpu *skl_limbos;

static u32 skl_open_batch(void)
{
	/* P13: pairs with skl_limbo_advance().  Rules out a number two ahead of @done. */
	return smp_load_acquire(&this_cpu_ptr(skl_limbos)->open);
}

/* Chains @link, with preemption off.  skl_open_batch() is then its batch, or a later one. */
static void skl_limbo_push(struct skl_limbo __percpu *limbos, atomic_long_t *link,
			   unsigned long tag)
{
	struct skl_limbo *limbo = this_cpu_ptr(limbos);
	long first = atomic_long_read(&limbo->list);

	/*
	 * P6: the cmpxchg pairs with the xchg in skl_limbo_advance().  Rules out
	 * a grace period that begins before the unlinking, a stale chain, and a
	 * number from before the last batch was taken.
	 */
	do {
		atomic_long_set(link, first);
	} while (!atomic_long_try_cmpxchg(&limbo->list, &first, (unsigned long)link | tag));
	if (first == SKL_LIMBO_IDLE)
		skl_job_kick(&limbo->start);
}

/* Moves a map's counts on to the open batch.  Only the one before that can be unfreed. */
static noinline void skl_limbo_recount(struct skl_counters *c)
{
	unsigned long flags;
	u32 open;

	local_irq_save(flags);
	open = skl_open_batch();
	if (c->batch != open) {
		WRITE_ONCE(c->retired[1], c->batch == open - 1 ? c->retired[0] : 0);
		WRITE_ONCE(c->retired[0], 0);
		WRITE_ONCE(c->batch, open);
	}
	local_irq_restore(flags);
}

/* Frees a node or a block after a grace period.  @link, its first word, is overwritten. */
void skl_retire(struct skl_map *map, atomic_long_t *link)
{
	struct skl_counters __percpu *c = skl_counters(map);
	u32 batch;

	preempt_disable();
	skl_limbo_push(skl_limbos, link, map->variant & SKL_CELL ? SKL_LIMBO_INNER : 0);
	batch = skl_open_batch();
	if (unlikely(this_cpu_read(c->batch) != batch))
		skl_limbo_recount(this_cpu_ptr(c));
	this_cpu_inc(c->retired[0]);
	preempt_enable();
}

/* skl_retire() for a lent node, which skl_count_removal() has put in @epoch. */
void skl_retire_lent(struct skl_map *map, atomic_long_t *link, bool epoch)
{
	preempt_disable();
	skl_limbo_push(map->releases, link, epoch ? SKL_LIMBO_ODD : 0);
	preempt_enable();
}

/* skl_call_rcu() for the module's own memory.  @func uses no map, so only unloading waits. */
void skl_retire_with(struct rcu_head *head, rcu_callback_t func)
{
	head->func = func;
	preempt_disable();
	skl_limbo_push(skl_limbos, (atomic_long_t *)&head->next, SKL_LIMBO_CALL);
	preempt_enable();
}

/**
 * skl_call_rcu() - Call a function after a grace period, from any context.
 * @map: The map that the object has left.  skl_destroy() waits for @func.
 * @head: Part of the object.
 * @func: Gets @head.  As with call_rcu(), it runs with softirqs off, so it may
 *	call kfree() and use @map, but may not sleep.
 *
 * Frees a value where call_rcu() and kfree_rcu() may not be used.  rcu_barrier()
 * does not wait for @func.
 *
 * Context: Any context.
 * Return: Nothing.
 */
void skl_call_rcu(struct skl_map *map, struct rcu_head *head, rcu_callback_t func)
{
	u32 batch, open;

	head->func = func;
	/* Holds back @func, after which the map may be destroyed. */
	rcu_read_lock();
	preempt_disable();
	skl_limbo_push(skl_limbos, (atomic_long_t *)&head->next, SKL_LIMBO_CALL);
	open = skl_open_batch();
	/* An interrupt may have stored a later number just before this store. */
	do {
		batch = open;
		this_cpu_write(*map->last_call, batch);
		open = skl_open_batch();
	} while (open != batch);
	preempt_enable();
	/* P15: pairs with skl_await_callbacks().  Rules out it missing both number and flag. */
	smp_mb();
	if (!atomic_read(&map->called))
		atomic_set(&map->called, 1);
	rcu_read_unlock();
}
EXPORT_SYMBOL_GPL(skl_call_rcu);

/* Sends the list through a grace period, or goes idle if it is empty. */
static void skl_limbo_advance(struct skl_limbo *limbo)
{
	if (atomic_long_cmpxchg(&limbo->list, SKL_LIMBO_BUSY, SKL_LIMBO_IDLE) == SKL_LIMBO_BUSY)
		return;
	/* P13: pairs with skl_open_batch(), whose caller must not find @done older. */
	smp_store_release(&limbo->open, limbo->open + 1);
	limbo->batch = atomic_long_xchg(&limbo->list, SKL_LIMBO_BUSY);
	queue_rcu_work(skl_wq, &limbo->free);
}

static void skl_limbo_start(struct skl_job *job)
{
	skl_limbo_advance(container_of(job, struct skl_limbo, start));
}

/* Frees or releases what @link leads to, and returns the next link. */
static unsigned long skl_limbo_free_one(struct skl_limbo *limbo, unsigned long link)
{
	bool call = link & SKL_LIMBO_CALL;
	void *object = (void *)(link & ~(call || limbo->map ? SKL_LIMBO_CALL : SKL_LIMBO_INNER));
	unsigned long next = atomic_long_read((atomic_long_t *)object);

	/* Freeing writes to it, and it is seldom in this CPU's cache. */
	prefetchw((void *)next);
	if (limbo->map) {
		unsigned long *released = &limbo->released[!!(link & SKL_LIMBO_ODD)];

		local_bh_disable();
		limbo->map->release(limbo->map, object);
		local_bh_enable();
		/* P19: pairs with skl_count_epochs().  Rules out a wait that ends too soon. */
		smp_store_release(released, *released + 1);
	} else if (call) {
		struct rcu_head *head = object;

		local_bh_disable();
		head->func(head);
		local_bh_enable();
	} else if (link & SKL_LIMBO_INNER) {
		kfree((void *)ALIGN_DOWN(link, SKL_RETIRE_ALIGN));
	} else {
		kfree(object);
	}
	return next;
}

static void skl_limbo_free(struct work_struct *work)
{
	struct skl_limbo *limbo = container_of(to_rcu_work(work), struct skl_limbo, free);
	unsigned long link = limbo->batch, freed = 0;

	while (link > SKL_LIMBO_BUSY) {
		link = skl_limbo_free_one(limbo, link);
		if (!(++freed % SKL_FREE_CHUNK))
			cond_resched();
	}
	/* P13: pairs with skl_limbo_holds().  Rules out a callback that outlasts the wait. */
	smp_store_release(&limbo->done, limbo->open);
	/*
	 * P13: whichever of its cmpxchg and xchg takes effect pairs with
	 * prepare_to_wait_event().  Rules out a waiter missing both state and wakeup.
	 */
	skl_limbo_advance(limbo);
	wake_up_var(limbo);
	if (limbo->map)
		wake_up_var(limbo->map);
}

static bool skl_limbo_is_idle(struct skl_limbo *limbo)
{
	/* P13: pairs with the cmpxchg in skl_limbo_advance(), as below. */
	return atomic_long_read_acquire(&limbo->list) == SKL_LIMBO_IDLE;
}

/* Is anything of @batch yet to be freed?  A number that was read late may have no batch. */
static bool skl_limbo_holds(struct skl_limbo *limbo, u32 batch)
{
	/* P13: pairs with skl_limbo_free().  Rules out a callback that outlasts the wait. */
	return batch - smp_load_acquire(&limbo->done) <= 1 && !skl_limbo_is_idle(limbo);
}

/* How many objects of @map are retired and not freed.  A batch counts until all of it is. */
unsigned long skl_count_limbo(struct skl_map *map)
{
	unsigned long sum = 0;
	unsigned int set, age;
	int cpu;

	for_each_possible_cpu(cpu) {
		struct skl_limbo *limbo = per_cpu_ptr(skl_limbos, cpu);

		for (set = 0; set < SKL_COUNTER_SETS; set++) {
			struct skl_counters *c = per_cpu_ptr(map->counters, cpu) + set;

			for (age = 0; age < ARRAY_SIZE(c->retired); age++)
				if (READ_ONCE(c->retired[age]) &&
				    skl_limbo_holds(limbo, READ_ONCE(c->batch) - age))
					sum += READ_ONCE(c->retired[age]);
		}
	}
	return sum;
}

static void skl_await_batch(struct skl_limbo *limbo, u32 batch)
{
	if (!skl_limbo_holds(limbo, batch))
		return;
	skl_job_queue_now(&limbo->start);
	wait_var_event(limbo, !skl_limbo_holds(limbo, batch));
}

/* Waits until all that skl_retire() has been given is freed. */
void skl_await_retired(void)
{
	int cpu;

	for_each_possible_cpu(cpu) {
		struct skl_limbo *limbo = per_cpu_ptr(skl_limbos, cpu);

		/* P13: as in skl_open_batch(). */
		skl_await_batch(limbo, smp_load_acquire(&limbo->open));
	}
}

/* Waits for the functions that skl_call_rcu() was given with @map, and for any that they add. */
void skl_await_callbacks(struct skl_map *map)
{
	int cpu;

	/* P15: pairs with skl_call_rcu().  Rules out a number older than the flag. */
	while (atomic_xchg(&map->called, 0))
		for_each_possible_cpu(cpu)
			skl_await_batch(per_cpu_ptr(skl_limbos, cpu),
					READ_ONCE(*per_cpu_ptr(map->last_call, cpu)));
}

/* The lists for the lent nodes of @map, or if that is NULL for all else.  NULL on failure. */
struct skl_limbo __percpu *skl_limbos_create(struct skl_map *map)
{
	struct skl_limbo __percpu *limbos = alloc_percpu(struct skl_limbo);
	int cpu;

	if (!limbos)
		return NULL;
	for_each_possible_cpu(cpu) {
		struct skl_limbo *limbo = per_cpu_ptr(limbos, cpu);

		limbo->map = map;
		/* Batch 0, which a new map's counters name, is long done. */
		limbo->open = 1;
		limbo->done = 1;
		skl_job_init(&limbo->start, skl_limbo_start, NULL);
		INIT_RCU_WORK(&limbo->free, skl_limbo_free);
	}
	return limbos;
}

/* Waits until all that was retired is freed.  Nothing more is retired. */
void skl_limbos_destroy(struct skl_limbo __percpu *limbos)
{
	int cpu;

	for_each_possible_cpu(cpu) {
		struct skl_limbo *limbo = per_cpu_ptr(limbos, cpu);

		skl_job_queue_now(&limbo->start);
		wait_var_event(limbo, skl_limbo_is_idle(limbo));
		/* The list goes idle just before the work item returns. */
		flush_work(&limbo->free.work);
		skl_job_stop(&limbo->start);
	}
	free_percpu(limbos);
}
