// SPDX-License-Identifier: GPL-2.0-only
/*
 * timer STRUCTURE KEYS ORDER: loads a map of 2^ORDER entries and times it.
 * It answers the load, and then each line of its input, with a line:
 *
 *   (the load)                         bytes an entry, or "too big"
 *   speed   READS UPDATE% THREADS MS   million operations a second
 *   latency READS UPDATE% THREADS MS   p50, p99, p99.9 and the most, in ns
 *   verify                             bytes an entry
 *
 * or with "unsupported".  READS is lookup, chain, scan or reverse: see workload.h.
 * Bytes leave out the objects.  A map that proves broken ends the program.
 */
#include <pthread.h>
#include <sched.h>

#include "program.h"

#define NS_PER_MS	1000000
#define WARM_UP_SHARE	5	/* a fifth as long again comes first, untimed */

struct runner {
	struct bench_thread thread;
	pthread_t id;
	int cpu;	/* or -1 to leave it to the scheduler */
	unsigned long done;
	u64 ended;
	unsigned long histogram[BENCH_BUCKETS];
};

static struct bench_map map;
static struct {
	pthread_barrier_t ready;
	u64 start, end;
	bool latency;
} run;

/* Each sample includes a reading of the clock, and any deferred work that fell due. */
static void time_each(struct runner *runner)
{
	u64 before = ktime_get_ns(), now;

	do {
		bench_steps(&runner->thread, 1);
		if (!(++runner->done % 128))
			cond_resched();
		now = ktime_get_ns();
		runner->histogram[bench_bucket(now - before)]++;
		before = now;
	} while (now < run.end);
}

static void *runner_main(void *arg)
{
	struct runner *runner = arg;
	cpu_set_t cpus;

	if (runner->cpu >= 0) {
		CPU_ZERO(&cpus);
		CPU_SET(runner->cpu, &cpus);
		BUG_ON(sched_setaffinity(0, sizeof(cpus), &cpus));
	}
	if (map.structure->thread)
		map.structure->thread(true);
	/* Once for all to be ready, and once more for the times to be set. */
	pthread_barrier_wait(&run.ready);
	pthread_barrier_wait(&run.ready);
	shim_thread_enter();

	bench_until(&runner->thread, run.start);
	if (run.latency)
		time_each(runner);
	else
		runner->done = bench_until(&runner->thread, run.end);
	runner->ended = ktime_get_ns();

	if (map.structure->thread)
		map.structure->thread(false);
	shim_thread_exit();
	return NULL;
}

/* A CPU for each thread if there are enough. */
static void place(struct runner *runners, int count)
{
	cpu_set_t allowed;
	int cpu = -1;

	BUG_ON(sched_getaffinity(0, sizeof(allowed), &allowed));
	for (int i = 0; i < count; i++) {
		while (count <= CPU_COUNT(&allowed) && !CPU_ISSET(++cpu, &allowed))
			;
		runners[i].cpu = cpu;
	}
}

static void report_speed(struct runner *runners, int count)
{
	u64 done = 0, ended = 0;

	for (int i = 0; i < count; i++) {
		done += runners[i].done;
		ended = max(ended, runners[i].ended);
	}
	printf("%.6f\n", 1e3 * done / (ended - run.start));
}

static void report_latency(struct runner *runners, int count)
{
	static const unsigned int per_mille[] = { 500, 990, 999, 1000 };
	unsigned int bucket = 0;
	u64 all = 0, below = 0;

	for (int i = 0; i < count; i++)
		all += runners[i].done;
	for (size_t p = 0; p < ARRAY_SIZE(per_mille); p++) {
		for (; below * 1000 < all * per_mille[p]; bucket++)
			for (int i = 0; i < count; i++)
				below += runners[i].histogram[bucket];
		printf("%llu ", bench_bucket_floor(bucket - 1));
	}
	putchar('\n');
}

/* Deferred work that a run leaves is done in the next, so none goes unpaid. */
static void measure(struct bench_mix mix, int count, u64 ns)
{
	struct runner *runners = aligned_alloc(L1_CACHE_BYTES, count * sizeof(*runners));

	BUG_ON(!runners);
	memset(runners, 0, count * sizeof(*runners));
	place(runners, count);
	for (int i = 0; i < count; i++)
		bench_begin(&runners[i].thread, &map, mix);

	shim_idle_enter();
	pthread_barrier_init(&run.ready, NULL, count + 1);
	for (int i = 0; i < count; i++)
		BUG_ON(pthread_create(&runners[i].id, NULL, runner_main, &runners[i]));
	pthread_barrier_wait(&run.ready);
	run.start = ktime_get_ns() + ns / WARM_UP_SHARE;
	run.end = run.start + ns;
	pthread_barrier_wait(&run.ready);
	for (int i = 0; i < count; i++)
		pthread_join(runners[i].id, NULL);
	pthread_barrier_destroy(&run.ready);
	shim_idle_exit();

	for (int i = 0; i < count; i++)
		bench_end(&runners[i].thread);
	(run.latency ? report_latency : report_speed)(runners, count);
	free(runners);
}

static void report_memory(void)
{
	size_t bytes = shim_bytes_in_use();

	if (map.keys == BENCH_OBJECTS)
		bytes -= map.tally.entries * BENCH_OBJECT_SIZE;
	printf("%.2f\n", map.tally.entries ? (double)bytes / map.tally.entries : 0);
}

static enum bench_reads reads_named(const char *name)
{
	static const char *const names[BENCH_NR_READS] = { "lookup", "chain", "scan", "reverse" };

	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		if (!strcmp(name, names[i]))
			return i;
	die("there are no reads '%s'", name);
}

/* Two updates for each entry, so that the map and its objects lie as they do in use. */
static void churn(void)
{
	struct bench_thread thread;

	bench_begin(&thread, &map, (struct bench_mix){ .update_pct = 100 });
	for (u64 done = 0; done < BIT_ULL(map.order + 1);)
		done += bench_until(&thread, 0);
	bench_end(&thread);
	program_verify(&map);
}

static void obey(const char *line)
{
	char what[16], reads[16], pct[16], threads[16], ms[16];
	struct bench_mix mix;
	int count;

	if (!strcmp(line, "verify\n")) {
		program_verify(&map);
		report_memory();
		return;
	}
	if (sscanf(line, "%15s %15s %15s %15s %15s", what, reads, pct, threads, ms) != 5)
		die("no such command: %s", line);
	run.latency = !strcmp(what, "latency");
	if (!run.latency && strcmp(what, "speed"))
		die("no such command: %s", line);
	mix = (struct bench_mix){ number_in(pct, 0, 100), reads_named(reads) };
	count = number_in(threads, 1, nr_cpu_ids - 1);
	if (bench_supports(&map, mix) && (count == 1 || !map.structure->one_thread))
		measure(mix, count, number_in(ms, 1, INT_MAX) * NS_PER_MS);
	else
		puts("unsupported");
}

static bool read_line(char *line, int size)
{
	bool more;

	shim_idle_enter();
	more = fgets(line, size, stdin);
	shim_idle_exit();
	return more;
}

int main(int argc, char **argv)
{
	struct skl_params params;
	const char *left_out;
	char line[128];

	if (argc != 4)
		die("usage: timer STRUCTURE KEYS ORDER");
	program_begin(argv[1], &map, &params);
	left_out = program_load(&map, &params, argv[2], argv[3]);
	if (left_out) {
		puts(left_out);
		return 0;
	}
	if (map.keys == BENCH_OBJECTS)
		churn();
	report_memory();
	while (read_line(line, sizeof(line)))
		obey(line);
	program_check(&map);
	return 0;
}
