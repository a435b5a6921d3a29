// SPDX-License-Identifier: GPL-2.0-only
/*
 * The reserve behind SKL_GFP_NOLOCK: a ring of nodes for each CPU.
 *
 * A job fills the ring and inserts empty it, each moving a counter of its own
 * that only grows.  So an insert gets a node with one cmpxchg, whatever has
 * interrupted it or moved it to another CPU.
 *
 * A machine may have far more possible CPUs than it will ever start, so the ring
 * of an offline CPU gets its memory only just before that CPU runs.
 */
#include <linux/cpuhotplug.h>
#include <linux/cpumask.h>
#include <linux/list.h>
#include <linux/log2.h>
#include <linux/mutex.h>
#include <linux/printk.h>
#include <linux/sched/mm.h>
#include <linux/slab.h>

#include "../background/job.h"
#include "../skl_node.h"
#include "memory.h"

/* A job cannot use vmalloc(), so the slots of a ring come in chunks of a page at most. */
#define SKL_CHUNK_SLOTS		SKL_THRESHOLD(512, 8)

/* The reserve of one CPU. */
struct skl_ring {
	atomic_long_t used;		/* how many nodes have ever left it */
	unsigned long filled;		/* how many skl_ring_fill() has ever put in */
	unsigned long mask;		/* the number of slots, less one */
	struct skl_node ***chunks;	/* the slots; a chunk is NULL until it gets a node */
	struct skl_job refill;
};

/* The maps that have a reserve, and the CPUs that are online or about to be. */
static struct list_head skl_reserves;
static struct cpumask skl_reserve_cpus;
static int skl_prepare_state;

/* Not the hotplug lock, whose holders enter reclaim: skl_destroy() needs this one. */
static DEFINE_MUTEX(skl_reserves_lock);

/* A job, since the caller may be where printk() would deadlock. */
static struct skl_job skl_complaint;

static void skl_complain(struct skl_job *job)
{
	pr_warn_once("skl: SKL_GFP_NOLOCK gets no memory from a map that has no reserve\n");
}

/*
 * A refill begins as soon as a ring has less than the burst that it promises.
 * It adds a quarter more, so that a slow load does not wake it for each insert.
 */
static u64 skl_ring_capacity(const struct skl_map *map)
{
	return (u64)map->params.reserve + map->params.reserve / 4;
}

static struct skl_node **skl_ring_slot(struct skl_ring *ring, unsigned long n)
{
	n &= ring->mask;
	return &ring->chunks[n / SKL_CHUNK_SLOTS][n % SKL_CHUNK_SLOTS];
}

/* A node from this CPU's ring, or else from the pool if @borrow; or NULL.  Any context. */
struct skl_node *skl_reserve_get(struct skl_map *map, bool borrow)
{
	struct skl_ring *ring;
	struct skl_node *node;
	unsigned long left;
	long used;

	if (!map->rings) {
		if (!map->pool)
			skl_job_kick(&skl_complaint);
		return borrow ? skl_pool_get(map) : NULL;
	}
	ring = raw_cpu_ptr(map->rings);
	do {
		/* P14: pairs with the cmpxchg below.  Rules out a @filled older than @used. */
		used = atomic_long_read_acquire(&ring->used);
		/* P14: pairs with skl_ring_fill().  Rules out a slot seen before its node. */
		left = smp_load_acquire(&ring->filled) - used;
		if (!left) {
			node = borrow ? skl_pool_get(map) : NULL;
			if (!node)
				atomic_long_inc(&map->reserve_empty);
			/* Whoever got the last node may be preempted before its kick. */
			skl_job_kick(&ring->refill);
			return node;
		}
		node = READ_ONCE(*skl_ring_slot(ring, used));
		/* P14: pairs with skl_ring_fill().  Rules out a slot refilled before it is read. */
	} while (!atomic_long_try_cmpxchg(&ring->used, &used, used + 1));
	if (left <= map->params.reserve)
		skl_job_kick(&ring->refill);
	return node;
}

/* False if memory is short. */
static bool skl_ring_fill(struct skl_ring *ring, gfp_t gfp)
{
	unsigned long capacity = skl_ring_capacity(ring->refill.map), n;
	/* P14: pairs with the cmpxchg in skl_reserve_get(), which has read the slot. */
	unsigned long end = atomic_long_read_acquire(&ring->used) + capacity;
	struct skl_node ***chunk, *node;

	for (n = ring->filled; n != end; n++) {
		/* Later nodes only replace those that inserts have used. */
		if (n < capacity && !skl_prealloc_allowed(ring->refill.map, capacity - n, capacity))
			return false;
		chunk = &ring->chunks[(n & ring->mask) / SKL_CHUNK_SLOTS];
		if (!*chunk)
			*chunk = kmalloc_array(min_t(size_t, ring->mask + 1, SKL_CHUNK_SLOTS),
					       sizeof(**chunk), gfp);
		node = *chunk ? skl_prealloc(ring->refill.map, gfp) : NULL;
		if (!node)
			return false;
		WRITE_ONCE(*skl_ring_slot(ring, n), node);
		/* P14: pairs with skl_reserve_get(), which must find the slot and node ready. */
		smp_store_release(&ring->filled, n + 1);
		cond_resched();
	}
	return true;
}

static void skl_ring_refill(struct skl_job *job)
{
	skl_job_retry(job, !skl_ring_fill(container_of(job, struct skl_ring, refill),
					  SKL_REFILL_GFP));
}

/* Waits for the job's first try at a ring.  What that leaves undone, it does later. */
static void skl_ring_start(struct skl_ring *ring)
{
	if (READ_ONCE(ring->filled))
		return;
	skl_job_kick(&ring->refill);
	skl_job_flush(&ring->refill);
}

static int skl_reserve_prepare_cpu(unsigned int cpu)
{
	struct skl_map *map;

	mutex_lock(&skl_reserves_lock);
	cpumask_set_cpu(cpu, &skl_reserve_cpus);
	list_for_each_entry(map, &skl_reserves, in_reserves)
		skl_ring_start(per_cpu_ptr(map->rings, cpu));
	mutex_unlock(&skl_reserves_lock);
	return 0;
}

/* It keeps the rings that it has. */
static int skl_reserve_dead_cpu(unsigned int cpu)
{
	cpumask_clear_cpu(cpu, &skl_reserve_cpus);
	return 0;
}

/* On failure, skl_reserve_destroy() cleans up. */
int skl_reserve_create(struct skl_map *map)
{
	u64 capacity = skl_ring_capacity(map), total = capacity * num_online_cpus();
	int cpu;

	if (!capacity)
		return 0;
	if (capacity > INT_MAX / 16 || !skl_prealloc_allowed(map, total, total))
		return -ENOMEM;
	INIT_LIST_HEAD(&map->in_reserves);
	map->rings = alloc_percpu(struct skl_ring);
	if (!map->rings)
		return -ENOMEM;
	for_each_possible_cpu(cpu) {
		struct skl_ring *ring = per_cpu_ptr(map->rings, cpu);

		ring->mask = roundup_pow_of_two(capacity) - 1;
		skl_job_init(&ring->refill, skl_ring_refill, map);
		ring->chunks = kvcalloc(ring->mask / SKL_CHUNK_SLOTS + 1, sizeof(*ring->chunks),
					SKL_ARRAY_GFP);
		if (!ring->chunks || (cpumask_test_cpu(cpu, &skl_reserve_cpus) &&
				      !skl_ring_fill(ring, SKL_PREALLOC_GFP)))
			return -ENOMEM;
	}
	mutex_lock(&skl_reserves_lock);
	list_add_tail(&map->in_reserves, &skl_reserves);
	/* A CPU may have started meanwhile. */
	for_each_cpu(cpu, &skl_reserve_cpus)
		skl_ring_start(per_cpu_ptr(map->rings, cpu));
	mutex_unlock(&skl_reserves_lock);
	return 0;
}

void skl_reserve_destroy(struct skl_map *map)
{
	unsigned long n;
	int cpu;

	if (!map->rings)
		return;
	mutex_lock(&skl_reserves_lock);
	list_del_init(&map->in_reserves);
	mutex_unlock(&skl_reserves_lock);
	for_each_possible_cpu(cpu) {
		struct skl_ring *ring = per_cpu_ptr(map->rings, cpu);

		if (!ring->chunks)
			break;
		skl_job_stop(&ring->refill);
		for (n = atomic_long_read(&ring->used); n != ring->filled; n++) {
			skl_node_free(*skl_ring_slot(ring, n));
			cond_resched();
		}
		for (n = 0; n <= ring->mask / SKL_CHUNK_SLOTS; n++)
			kfree(ring->chunks[n]);
		kvfree(ring->chunks);
	}
	free_percpu(map->rings);
}

int skl_reserve_init(void)
{
	/* Have lockdep report a holder that could enter reclaim. */
	fs_reclaim_acquire(GFP_KERNEL);
	might_lock(&skl_reserves_lock);
	fs_reclaim_release(GFP_KERNEL);

	INIT_LIST_HEAD(&skl_reserves);
	skl_complaint = (struct skl_job){ };
	skl_job_init(&skl_complaint, skl_complain, NULL);
	skl_prepare_state = cpuhp_setup_state(CPUHP_BP_PREPARE_DYN, "lib/skl:prepare",
					      skl_reserve_prepare_cpu, skl_reserve_dead_cpu);
	return min(skl_prepare_state, 0);
}

void skl_reserve_exit(void)
{
	cpuhp_remove_state_nocalls(skl_prepare_state);
	skl_job_flush(&skl_complaint);
	skl_job_stop(&skl_complaint);
}
