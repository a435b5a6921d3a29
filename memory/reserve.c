// SPDX-License-Identifier: GPL-2.0-only
/*
 * The reserve behind SKL_GFP_NOLOCK: a ring of nodes for each CPU.
 *
 * A job fills the ring and inserts empty it, each moving a counter of its own
 * that only grows.  So an insert takes a node with one cmpxchg, whatever has
 * interrupted it or moved it to another CPU.
 *
 * A machine may have far more possible CPUs than it will ever start, so a ring
 * gets its memory only just before its CPU first runs.
 */
#include <linux/cpuhotplug.h>
#include <linux/cpumask.h>
#include <linux/list.h>
#include <linux/log2.h>
#include <linux/mm.h>
#include <linux/mutex.h>
#include <linux/sched/mm.h>
#include <linux/slab.h>

#include "../background/job.h"
#include "../background/limbo.h"
#include "../wide/wide.h"
#include "memory.h"

/* Reclaim may be waiting for the refill, in skl_destroy().  So it only wakes kswapd. */
#define SKL_REFILL_GFP		(GFP_NOWAIT | __GFP_NOWARN)
#define SKL_REFILL_RETRY_MS	20

/**
 * struct skl_ring - The reserve of one CPU.
 * @taken: How many nodes have ever been taken.
 * @filled: How many have ever been put in.  Only @refill changes it.
 * @mask: The number of @slots, less one.
 * @slots: Node number n is in slot n & @mask.
 * @misses: How many calls found the ring empty.
 * @map: The map.
 * @refill: Fills the ring.
 * @postponed: In &skl_postponed.rings, while the ring has no @slots.
 */
struct skl_ring {
	atomic_long_t taken;
	unsigned long filled;
	unsigned long mask;
	struct skl_node **slots;
	atomic_long_t misses;
	struct skl_map *map;
	struct skl_job refill;
	struct hlist_node postponed;
};

/**
 * struct skl_postponed - What waits for one CPU to start.
 * @rings: Its rings, in all maps.
 * @started: It has, so new rings are filled at once.
 */
struct skl_postponed {
	struct hlist_head rings;
	bool started;
};

static struct skl_postponed __percpu *skl_postponed;
static int skl_prepare_state;

/* Not the hotplug lock, whose holders enter reclaim: skl_destroy() takes this one. */
static DEFINE_MUTEX(skl_postponed_lock);

/*
 * A refill begins as soon as a ring has less than the burst that it promises.
 * It adds a quarter more, so that a slow load does not wake it for each insert.
 */
static u64 skl_ring_capacity(const struct skl_map *map)
{
	return (u64)map->params.reserve + map->params.reserve / 4;
}

/* Is there memory for so many nodes?  This errs high, so that it says no before memory ends. */
bool skl_prealloc_fits(const struct skl_map *map, u64 count)
{
	size_t each = 2 * skl_node_size(2, map->variant) +
		      (map->variant & SKL_WIDE ? skl_wide_spare_bytes(map->variant) : 0);

	return (count * each) >> PAGE_SHIFT <= si_mem_available();
}

/*
 * A node for an insert that may not allocate.  An index could not grow with such
 * inserts, so the node may bring memory for it, in place of a value.
 */
struct skl_node *skl_prealloc(struct skl_map *map, gfp_t gfp)
{
	struct skl_node *node = skl_node_alloc_random(map, gfp);

	if (node && (map->variant & SKL_WIDE))
		node->value = skl_wide_alloc_spare(map, gfp);
	return node;
}

/* Readies such a node, or NULL, for its insert.  Any context. */
struct skl_node *skl_prealloc_use(struct skl_map *map, struct skl_node *node)
{
	if (!node || !node->value)
		return node;
	/* A node can suit a map that it was not allocated for. */
	if (map->variant & SKL_WIDE)
		skl_shard_add_spare(map->wide, node->value);
	else
		skl_retire(map, node->value);
	return node;
}

/* A node from skl_prealloc(), or NULL if this CPU's ring is empty or absent.  Any context. */
struct skl_node *skl_reserve_take(struct skl_map *map)
{
	struct skl_ring *ring;
	struct skl_node *node;
	unsigned long left;
	long taken;

	if (!map->rings)
		return NULL;
	ring = raw_cpu_ptr(map->rings);
	do {
		/* P14: pairs with the cmpxchg below.  Rules out a @filled older than @taken. */
		taken = atomic_long_read_acquire(&ring->taken);
		/* P14: pairs with skl_ring_fill().  Rules out a slot seen before its node. */
		left = smp_load_acquire(&ring->filled) - taken;
		if (!left) {
			atomic_long_inc(&ring->misses);
			/* The taker of the last node may be preempted before its kick. */
			skl_job_kick(&ring->refill);
			return NULL;
		}
		node = READ_ONCE(ring->slots[taken & ring->mask]);
		/* P14: pairs with skl_ring_fill().  Rules out a slot refilled before it is read. */
	} while (!atomic_long_try_cmpxchg(&ring->taken, &taken, taken + 1));
	if (left <= map->params.reserve)
		skl_job_kick(&ring->refill);
	return node;
}

/* False if memory is short. */
static bool skl_ring_fill(struct skl_ring *ring, gfp_t gfp)
{
	/* P14: pairs with the cmpxchg in skl_reserve_take(), which has read the slot. */
	unsigned long end = atomic_long_read_acquire(&ring->taken) + skl_ring_capacity(ring->map);
	struct skl_node *node;

	while (ring->filled != end) {
		node = skl_prealloc(ring->map, gfp);
		if (!node)
			return false;
		WRITE_ONCE(ring->slots[ring->filled & ring->mask], node);
		/* P14: pairs with skl_reserve_take(), which must find the slot and node ready. */
		smp_store_release(&ring->filled, ring->filled + 1);
		cond_resched();
	}
	return true;
}

static void skl_ring_refill(struct skl_job *job)
{
	if (!skl_ring_fill(container_of(job, struct skl_ring, refill), SKL_REFILL_GFP))
		skl_job_again(job, SKL_REFILL_RETRY_MS);
}

static struct skl_node **skl_slots_alloc(unsigned long mask)
{
	return kvcalloc(mask + 1, sizeof(struct skl_node *), GFP_KERNEL | __GFP_NOWARN);
}

/* Leaves @ring to skl_reserve_prepare_cpu(), if @cpu is yet to get there. */
static bool skl_ring_postpone(struct skl_ring *ring, unsigned int cpu)
{
	struct skl_postponed *postponed = per_cpu_ptr(skl_postponed, cpu);
	bool later;

	mutex_lock(&skl_postponed_lock);
	later = !postponed->started;
	if (later)
		hlist_add_head(&ring->postponed, &postponed->rings);
	mutex_unlock(&skl_postponed_lock);
	return later;
}

/* Fills the rings of a CPU that is about to start.  It keeps them when it goes offline. */
static int skl_reserve_prepare_cpu(unsigned int cpu)
{
	struct skl_postponed *postponed = per_cpu_ptr(skl_postponed, cpu);
	struct skl_node **slots = NULL;
	unsigned long mask = 0;
	struct skl_ring *ring;
	bool fits;

	mutex_lock(&skl_postponed_lock);
	while (postponed->rings.first) {
		ring = hlist_entry(postponed->rings.first, struct skl_ring, postponed);
		if (slots && mask == ring->mask) {
			hlist_del_init(&ring->postponed);
			ring->slots = slots;
			slots = NULL;
			skl_ring_refill(&ring->refill);
			continue;
		}
		/* This may enter reclaim, so let go of the lock, and with it of the ring. */
		mask = ring->mask;
		fits = skl_prealloc_fits(ring->map, skl_ring_capacity(ring->map));
		mutex_unlock(&skl_postponed_lock);
		kvfree(slots);
		slots = fits ? skl_slots_alloc(mask) : NULL;
		if (!slots)
			return -ENOMEM;
		mutex_lock(&skl_postponed_lock);
	}
	postponed->started = true;
	mutex_unlock(&skl_postponed_lock);
	kvfree(slots);
	return 0;
}

/* On failure, skl_reserve_destroy() cleans up. */
int skl_reserve_create(struct skl_map *map)
{
	u64 capacity = skl_ring_capacity(map);
	int cpu;

	if (!capacity)
		return 0;
	if (capacity > INT_MAX / 16 || !skl_prealloc_fits(map, capacity * num_online_cpus()))
		return -ENOMEM;
	map->rings = alloc_percpu(struct skl_ring);
	if (!map->rings)
		return -ENOMEM;
	for_each_possible_cpu(cpu) {
		struct skl_ring *ring = per_cpu_ptr(map->rings, cpu);

		ring->map = map;
		ring->mask = roundup_pow_of_two(capacity) - 1;
		skl_job_init(&ring->refill, skl_ring_refill);
		if (skl_ring_postpone(ring, cpu))
			continue;
		ring->slots = skl_slots_alloc(ring->mask);
		if (!ring->slots || !skl_ring_fill(ring, SKL_PREALLOC_GFP))
			return -ENOMEM;
	}
	return 0;
}

void skl_reserve_destroy(struct skl_map *map)
{
	unsigned long n;
	int cpu;

	if (!map->rings)
		return;
	for_each_possible_cpu(cpu) {
		struct skl_ring *ring = per_cpu_ptr(map->rings, cpu);

		if (!ring->map)
			break;
		mutex_lock(&skl_postponed_lock);
		hlist_del_init(&ring->postponed);
		mutex_unlock(&skl_postponed_lock);
		skl_job_stop(&ring->refill);
		for (n = atomic_long_read(&ring->taken); n != ring->filled; n++) {
			skl_node_free(ring->slots[n & ring->mask]);
			cond_resched();
		}
		kvfree(ring->slots);
	}
	free_percpu(map->rings);
}

unsigned long skl_reserve_misses(struct skl_map *map)
{
	unsigned long sum = 0;
	int cpu;

	if (map->rings)
		for_each_possible_cpu(cpu)
			sum += atomic_long_read(&per_cpu_ptr(map->rings, cpu)->misses);
	return sum;
}

/* Is the caller a job that is filling one of @map's rings? */
bool skl_reserve_is_refilling(struct skl_map *map)
{
	int cpu;

	if (map->rings && current_work())
		for_each_possible_cpu(cpu)
			if (skl_job_is_current(&per_cpu_ptr(map->rings, cpu)->refill))
				return true;
	return false;
}

int skl_reserve_init(void)
{
	/* Have lockdep report a holder that could enter reclaim. */
	fs_reclaim_acquire(GFP_KERNEL);
	might_lock(&skl_postponed_lock);
	fs_reclaim_release(GFP_KERNEL);

	skl_postponed = alloc_percpu(struct skl_postponed);
	if (!skl_postponed)
		return -ENOMEM;
	skl_prepare_state = cpuhp_setup_state(CPUHP_BP_PREPARE_DYN, "lib/skl:prepare",
					      skl_reserve_prepare_cpu, NULL);
	if (skl_prepare_state >= 0)
		return 0;
	free_percpu(skl_postponed);
	return skl_prepare_state;
}

void skl_reserve_exit(void)
{
	cpuhp_remove_state_nocalls(skl_prepare_state);
	free_percpu(skl_postponed);
}
