// SPDX-License-Identifier: GPL-2.0-only
/*
 * simulator STRUCTURE KEYS UPDATE% ORDER CPUS SEED EFFORT [profile] [no-prefetch]:
 * one run on simulated CPUs.  It prints a line of the figures that scale.py names, or
 * nothing if the structure cannot take such keys.  A map that proves broken ends it.
 *
 * A run lasts for four grace periods, or until it has made as many accesses as the
 * host can afford, times EFFORT.  Its first third is not counted.  But a map that
 * grows from empty is counted throughout, until it has 2^(ORDER + 1) entries.
 *
 * With many CPUs that is far less than a grace period.  So the CPUs then idle
 * through the deferred work that is left, and each call pays a share of it all.
 */
#include "program.h"

#define CALL_COST	(12 * NS)	/* choosing a key, and the call's own instructions */
#define JITTER		(4 * NS)	/* or the CPUs would fall into lockstep */
#define RUN_TIME	(4 * GRACE_PERIOD)
#define IDLE_TIME	(5 * GRACE_PERIOD)
#define IDLE_STEP	(200 * US)
#define ACCESSES(cpus)	(8000000 + 100000ULL * (cpus))
#define GROW_TIME	(10 * RUN_TIME)
#define GROW_ACCESSES	64000000ULL
#define POPS_PER_SAMPLE	16

static struct bench_map map;
static struct bench_thread threads[SIM_MAX_CPUS];
static u64 seed, most_time, most_accesses;

static enum { WARMING, COUNTING, ENDED } phase;
static u64 began, ended;

static struct tally {
	u64 calls, accesses;
	u64 deferred;		/* ticks of all the CPUs */
} whole, counted;

static unsigned long histogram[BENCH_BUCKETS];

static struct {
	void *(*pop)(void *map, u64 *key);
	u64 pops, samples, sum, most;
} passed;

/* The linker sends skl here for its secrets. */
void __wrap_get_random_bytes(void *buf, size_t size)
{
	for (u8 *byte = buf; size--;)
		*byte++ = bench_scramble(++seed);
}

/* Counts the lower keys that are in the map as a pop returns, while time stands still. */
static void *watched_pop(void *list, u64 *key)
{
	void *value = passed.pop(list, key);
	struct skl_iter iter;
	u64 lower = 0;

	if (!value || phase != COUNTING || passed.pops++ % POPS_PER_SAMPLE)
		return value;
	sim_on = false;
	rcu_read_lock();
	skl_for_each_range(list, &iter, 0, *key)
		lower++;
	rcu_read_unlock();
	sim_on = true;
	passed.samples++;
	passed.sum += lower;
	passed.most = max(passed.most, lower);
	return value;
}

static void watch_pops(void)
{
	static struct bench_structure watched;

	watched = *map.structure;
	passed.pop = watched.pop_near;
	watched.pop_near = passed.pop ? watched_pop : NULL;
	map.structure = &watched;
}

/* Has the run come to @thirds of its length? */
static bool has_reached(unsigned int thirds)
{
	return 3 * sim_self->clock >= thirds * most_time ||
	       3 * whole.accesses >= thirds * most_accesses;
}

static void advance_phase(void)
{
	if (phase == WARMING && has_reached(1)) {
		phase = COUNTING;
		began = sim_self->clock;
	}
	if (has_reached(3) || (map.keys == BENCH_GROW && whole.calls >= BIT(map.order + 1))) {
		phase = ENDED;
		ended = sim_self->clock;
	}
}

static void make_call(struct bench_thread *thread)
{
	u64 accesses = sim_self->accesses;

	sim_spend(CALL_COST + bench_scramble(~thread->random) % JITTER);
	bench_steps(thread, 1);
	accesses = sim_self->accesses - accesses;
	whole.calls++;
	whole.accesses += accesses;
	counted.calls += phase == COUNTING;
	/* Those that end after the run count here, or the worst would be missed. */
	histogram[bench_bucket(accesses)] += phase != WARMING;
}

static void do_deferred(void)
{
	u64 from = sim_self->clock, to;

	sim_run_deferred();
	to = sim_self->clock;
	whole.deferred += to - from;
	from = max(from, began);
	to = phase == ENDED ? min(to, ended) : to;
	if (phase != WARMING && from < to)
		counted.deferred += to - from;
}

static void cpu_main(void)
{
	struct bench_thread *thread = &threads[shim_cpu];

	sim_spend(thread->random % (2 * US));
	while (phase != ENDED) {
		make_call(thread);
		if (phase != ENDED)
			advance_phase();
		do_deferred();
	}
	while (sim_self->clock < ended + IDLE_TIME) {
		sim_spend(IDLE_STEP);
		do_deferred();
	}
}

/* A tree that was only ever filled splits and joins at another rate. */
static void age_map(void)
{
	bench_begin(threads, &map, (struct bench_mix){ .update_pct = 100 });
	bench_steps(threads, BIT(map.order + 1));
	bench_end(threads);
	program_verify(&map);
}

static void forget(struct rcu_head *head)
{
}

/* In a steady state no CPU's limbo is idle, and so they do not all kick their jobs at once. */
static void start_limbos(void)
{
	static struct rcu_head heads[SIM_MAX_CPUS];
	struct skl_map *any = skl_create(&(struct skl_params){ .index = SKL_INDEX_TOWERS });

	for_each_possible_cpu(shim_cpu)
		skl_call_rcu(any, &heads[shim_cpu], forget);
	shim_cpu = 0;
	sim_flush();
}

/* The most accesses of that share of the calls, rounded up. */
static u64 percentile(unsigned int per_mille)
{
	unsigned int bucket;
	u64 all = 0, below = 0;

	for (bucket = 0; bucket < BENCH_BUCKETS; bucket++)
		all += histogram[bucket];
	for (bucket = 0; below * 1000 < all * per_mille; bucket++)
		below += histogram[bucket];
	return bench_bucket_floor(bucket) - 1;
}

static void report(void)
{
	double own = (double)((ended - began) * nr_cpu_ids - counted.deferred) / counted.calls;
	double deferred = (double)whole.deferred / whole.calls;

	if (!counted.calls)
		die("no call ended while the run was counted");
	printf("%.4f %llu %llu %llu %.1f %.3f", nr_cpu_ids * US / (own + deferred), percentile(500),
	       percentile(999), percentile(1000), 100 * deferred / (own + deferred),
	       (double)ended / MS);
	if (passed.samples)
		printf(" %.1f %llu", (double)passed.sum / passed.samples, passed.most);
	putchar('\n');
	sim_print_profile();
}

int main(int argc, char **argv)
{
	struct skl_params params;
	struct bench_mix mix = {};
	bool profile = false;
	unsigned int cpu;

	if (argc < 8)
		die("usage: see the top of simulator.c");
	for (int i = 8; i < argc; i++) {
		if (!strcmp(argv[i], "profile"))
			profile = true;
		else if (!strcmp(argv[i], "no-prefetch"))
			sim_drop_prefetches = true;
		else
			die("there is no option '%s'", argv[i]);
	}
	mix.update_pct = number_in(argv[3], 0, 100);
	nr_cpu_ids = number_in(argv[5], 1, SIM_MAX_CPUS);
	if (!is_power_of_2(nr_cpu_ids))
		die("%u CPUs are no power of two", nr_cpu_ids);
	seed = number_in(argv[6], 0, U32_MAX) << 32;
	map.threads = nr_cpu_ids;
	map.seed = seed;

	program_begin(argv[1], &map, &params);
	if (program_load(&map, &params, argv[2], argv[4]) || !bench_supports(&map, mix))
		return 0;
	if (map.keys < BENCH_ASCENDING || map.keys == BENCH_RANGES)
		age_map();
	if (map.structure->check)
		start_limbos();
	watch_pops();
	for_each_possible_cpu(cpu)
		bench_begin(&threads[cpu], &map, mix);

	phase = map.keys == BENCH_GROW ? COUNTING : WARMING;
	most_time = map.keys == BENCH_GROW ? GROW_TIME : RUN_TIME;
	most_accesses = map.keys == BENCH_GROW ? GROW_ACCESSES : ACCESSES(nr_cpu_ids);
	most_accesses *= number_in(argv[7], 1, 1000);
	sim_caches_create(profile);
	sim_run(cpu_main);

	for_each_possible_cpu(cpu)
		bench_end(&threads[cpu]);
	shim_settle();
	program_verify(&map);
	program_check(&map);
	report();
	return 0;
}
