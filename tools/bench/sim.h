/* SPDX-License-Identifier: GPL-2.0-only */
/* Many simulated CPUs on one thread.  Every file of the simulator includes this after peers.h. */
#ifndef _BENCH_SIM_H
#define _BENCH_SIM_H

#define BENCH_SIMULATED
#define SIM_MAX_CPUS	256

/* Simulated time is in ticks.  The caches keep it in 32 bits, which is a second. */
#define NS		4ULL
#define US		(1000 * NS)
#define MS		(1000 * US)
#define JIFFY		(1000 * MS / HZ)
#define GRACE_PERIOD	(4 * JIFFY)

enum sim_access { SIM_READ, SIM_WRITE, SIM_RELEASE, SIM_RMW };

/**
 * struct sim_cpu - A simulated CPU, which is a coroutine.
 * @sp: Its stack pointer, while another runs.
 * @clock: Its time.
 * @drained: When the stores in its buffer will have landed.
 * @accesses: How many it has made.
 * @cache: Its private cache.
 * @id: Its number.
 * @fills: How many lines have entered its first-level cache.
 * @last_line: The line of its last access.
 */
struct sim_cpu {
	void *sp;
	u64 clock, drained, accesses;
	struct sim_copy *cache;
	u32 id, fills, last_line;
} ____cacheline_aligned;

/* sim_cpu.c */
extern struct sim_cpu sim_cpus[SIM_MAX_CPUS], *sim_self;
extern bool sim_on;	/* if not, accesses are free and no other CPU runs */
extern u64 sim_horizon;
void sim_run(void (*fn)(void));
void sim_yield(void);
void sim_park(void);
void sim_wake(struct sim_cpu *cpu);

static inline void sim_spend(u64 ticks)
{
	if (!sim_on)
		return;
	sim_self->clock += ticks;
	if (sim_self->clock > sim_horizon)
		sim_yield();
}

/* sim_cache.c */
extern bool sim_drop_prefetches;
void sim_caches_create(bool profile);
void sim_touch(const void *addr, enum sim_access access);
void sim_prefetch(const void *addr, bool write);
void sim_claim(const void *addr);
void sim_print_profile(void);

/* sim_kernel.c */
void sim_lock(int *word);
void sim_unlock(int *word);
void sim_run_deferred(void);
void sim_flush(void);

/* The slab prefetches for every structure alike.  Only a map's own prefetches can be dropped. */
#ifdef __SANITIZE_THREAD__
#define sim_may_prefetch()	(!sim_drop_prefetches)
#else
#define sim_may_prefetch()	true
#endif

#undef prefetch
#undef prefetchw
#undef cpu_relax
#define prefetch(p)		sim_prefetch(sim_may_prefetch() ? (p) : NULL, false)
#define prefetchw(p)		sim_prefetch(sim_may_prefetch() ? (p) : NULL, true)
#define cpu_relax()		sim_relax()
#define spin_lock(lock)		sim_lock(&(lock)->held)
#define spin_unlock(lock)	sim_unlock(&(lock)->held)
#define ktime_get_ns()		(sim_self->clock / NS)
void sim_relax(void);

#endif /* _BENCH_SIM_H */
