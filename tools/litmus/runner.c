// SPDX-License-Identifier: GPL-2.0-only
/*
 * Runs a litmus test on the explorer's own scheduler and memory, with no bound on
 * preemptions or stale loads, and prints the results of each schedule.
 *
 *   runner NUMBER
 *
 * The linker sends the calls of each __wrap_ function's namesake here.
 */
#include "litmus.h"

#define MAX_VARIABLES	16
#define MAX_RESULTS	32

void *litmus_variables[MAX_VARIABLES];

static const struct litmus *test;
static long results[MAX_RESULTS];
/* For each thread in synchronize_rcu(), the readers that it waits for. */
static u64 awaited[MAX_THREADS];

void litmus_report(unsigned int nr, long value)
{
	mem_log(&results[nr]);
	results[nr] = value;
}

void litmus_rcu_read_lock(void)
{
	rcu_read_lock();
	observe(w.readers);
}

void litmus_rcu_read_unlock(void)
{
	unsigned int id;

	rcu_read_unlock();
	for (id = 0; id < MAX_THREADS; id++) {
		mem_log(&awaited[id]);
		awaited[id] &= w.readers;
	}
}

/* The explorer's own cannot wait, since no call on a map does. */
void litmus_synchronize_rcu(void)
{
	preemption_point();
	weak_grace_begin();
	mem_log(&awaited[self->id]);
	awaited[self->id] = w.readers;
	thread_sleep(IDLE);
	weak_grace_end();
}

bool __wrap_deferred_ready(unsigned int id)
{
	return !awaited[id];
}

static void run_thread(void)
{
	preemption_point();
	test->threads[self->id]();
	/* Not 0, or one that has only read zeros would merge with one that has not begun. */
	self->seen = 1;
	thread_sleep(FINISHED);
}

void __wrap_run_begin(void)
{
	unsigned int i;

	world_reset();
	for (i = 0; i < MAX_VARIABLES; i++)
		litmus_variables[i] = memset(mem_alloc(sizeof(long)), 0, sizeof(long));
	test->setup();
	mem_end_step();
	for (i = 0; i < MAX_CALLERS && test->threads[i]; i++)
		thread_start(i, run_thread);
}

void __wrap_run_end(void)
{
	unsigned int i;

	test->finish();
	for (i = 0; i < test->nr_results; i++) {
		const struct object *object = object_at((void *)results[i]);

		if (object)
			printf("&%u ", object_nr(object) - object_nr(object_at(*litmus_variables)));
		else
			printf("%ld ", results[i]);
	}
	putchar('\n');
}

void __wrap_fail(const char *check, const char *format, ...)
{
	printf("FAILED: %s\n", check);
	exit(0);
}

int main(int argc, char **argv)
{
	test = &litmus_tests[strtoul(argv[1], NULL, 10)];
	weak = true;
	stale_bound = STALE_ANY;
	search_all(U8_MAX);
	return 0;
}
