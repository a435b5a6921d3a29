// SPDX-License-Identifier: GPL-2.0-only
/*
 * Choosing schedules: all of them up to a bound, random ones, or a given one.
 *
 * Switching away from a thread that could go on is a preemption.  A preempted
 * thread may stay so until all others have finished, which tests their progress.
 *
 * Two schedules that reach the same state share the rest of their run.  States are
 * compared by a 64-bit hash, so a test checks that --no-merge counts as many schedules.
 */
#include <sys/mman.h>

#include "explore.h"

#define CACHE_BITS	18
#define MAX_PATH	250000
#define CHOICE		0x80	/* in a path: not a thread, but the answer to choose() */

bool merge_states = true;
struct totals totals;

/* How many schedules go on from each state that has been searched. */
static struct known_state {
	u64 state;
	double schedules;
} cache[1 << CACHE_BITS] __aligned(2 << 20);

static u64 cache_salt;
static u8 path[MAX_PATH];

static bool must_choose(void)
{
	return w.threads[w.current].choices;
}

static unsigned int ready_threads(void)
{
	unsigned int ready = 0, id;

	for (id = 0; id < MAX_THREADS; id++)
		if (w.threads[id].state == RUNNABLE ||
		    (w.threads[id].state == IDLE && deferred_ready(id)))
			ready |= BIT(id);
	return ready;
}

/* The moves that are open, one bit each: answers to a choice, or else threads. */
static unsigned int open_moves(unsigned int bound)
{
	if (must_choose())
		return BIT(w.threads[w.current].choices) - 1;
	if (w.threads[w.current].state == RUNNABLE && w.preemptions >= bound)
		return BIT(w.current);
	return ready_threads();
}

static void make_move(unsigned int move)
{
	if (w.path_len == MAX_PATH)
		fail("progress", "the schedule does not end");
	if (must_choose()) {
		path[w.path_len++] = CHOICE | move;
		w.threads[w.current].choices = move;
	} else {
		path[w.path_len++] = move;
		w.preemptions += move != w.current && w.threads[w.current].state == RUNNABLE;
		w.current = move;
		w.delayed &= move >= MAX_CALLERS;
	}
	thread_resume(&w.threads[w.current]);
	if (w.relinked)
		check_structure();
	mem_end_step();
	totals.steps++;
}

static u64 state_hash(void)
{
	const struct thread *current = &w.threads[w.current];
	u64 hash = w.memory_hash ^ w.history_hash;
	unsigned int id;

	for (id = 0; id < MAX_THREADS; id++)
		hash += w.threads[id].seen * (2 * id + 1);
	return mix(mix(cache_salt, hash), (current->state == FINISHED ? MAIN_THREAD : w.current) |
		   current->choices << 8 | w.preemptions << 16 | w.alloc_failures << 24 |
		   w.delayed << 30 | (u64)w.stale_loads << 32);
}

static size_t stack_used(const struct thread *thread)
{
	return thread->state == FINISHED ? 0 : thread_stack_top(thread) - thread->sp;
}

/* Calls @visit from the present state @times, or once for each bit of @moves. */
static double branch(unsigned int moves, unsigned int times, double (*visit)(unsigned int arg),
		     unsigned int arg)
{
	struct thread *t, *end = w.threads + MAX_THREADS;
	double schedules = 0;
	struct world saved;

	/* A stack that has not run since an earlier branch shares that one's copy. */
	for (t = w.threads; t < end; t++)
		if (!t->copy && stack_used(t))
			t->copy = memcpy(__builtin_alloca(stack_used(t)), t->sp, stack_used(t));
	saved = w;
	for (;;) {
		if (moves)
			make_move(__ffs(moves));
		schedules += visit(arg);
		moves &= moves - 1;
		if (!--times)
			return schedules;

		mem_undo(saved.log_len);
		for (t = saved.threads; t < saved.threads + MAX_THREADS; t++)
			if (t->copy && t->copy != w.threads[t->id].copy)
				memcpy(t->sp, t->copy, stack_used(t));
		w = saved;
	}
}

/* Returns the number of schedules from here on. */
static double search_from(unsigned int bound)
{
	unsigned int moves = open_moves(bound);
	struct known_state *slot;
	double schedules;
	u64 state;

	/* A look at the cache costs more than a step, so a thread that runs on seldom takes one. */
	while (moves == BIT(w.current) && !must_choose() && w.threads[w.current].steps % 4) {
		make_move(w.current);
		moves = open_moves(bound);
	}
	state = state_hash();
	slot = &cache[state >> (64 - CACHE_BITS)];
	if (slot->state == state && merge_states) {
		totals.runs++;
		return slot->schedules;
	}
	if (!moves) {
		run_end();
		totals.runs++;
		schedules = 1;
	} else if (moves & (moves - 1)) {
		schedules = branch(moves, hweight32(moves), search_from, bound);
	} else {
		make_move(__ffs(moves));
		schedules = search_from(bound);
	}
	slot->state = state;
	slot->schedules = schedules;
	return schedules;
}

/* False if the thread ends first. */
static bool run_to_stop(unsigned int id, const char *stop, size_t len)
{
	while (ready_threads() & BIT(id)) {
		paused_at = NULL;
		make_move(must_choose() ? 0 : id);
		if (next_step_is(stop, len))
			return true;
	}
	return false;
}

static void play_opening(const char *text)
{
	size_t len;

	for (; *text; text += len + strspn(text + len, "; ")) {
		len = strcspn(text, ";");
		/* A mutant may take another way, which is not what is wrong with it. */
		if (!run_to_stop(*text - 'A', text + 2, len - 2) && mutant < 0)
			die("%s, variant %u: the opening misses its stop at \"%.*s\"",
			    program.scenario.name, program.variant, (int)len, text);
	}
	w.current = MAIN_THREAD;
	w.preemptions = 2;
}

void search_all(unsigned int bound)
{
	if (!cache_salt)
		madvise(cache, sizeof(cache), MADV_HUGEPAGE);
	cache_salt = mix(cache_salt, 0);
	run_begin();
	if (program.scenario.opening)
		play_opening(program.scenario.opening);
	totals.schedules += search_from(bound);
}

static u64 rng;
static unsigned int last_length;

static unsigned int random_bit(unsigned int mask)
{
	unsigned int skip = random_below(&rng, hweight32(mask));

	while (skip--)
		mask &= mask - 1;
	return __ffs(mask);
}

/*
 * Each run has its own rates of preemption and of stale loads, and may freeze one
 * thread until the callers end.
 */
static double random_run(unsigned int unused)
{
	unsigned int burst = 2 << random_below(&rng, 7), moves;
	unsigned int frozen = BIT(random_below(&rng, 2 * MAX_THREADS)), frozen_from;
	unsigned int fresh = weak ? 1 << random_below(&rng, 4) : 0;

	frozen_from = random_below(&rng, last_length + 1);
	while ((moves = open_moves(UINT_MAX))) {
		if (!must_choose()) {
			if (w.path_len >= frozen_from && moves & ~frozen & (BIT(MAX_CALLERS) - 1))
				moves &= ~frozen;
			if (moves & BIT(w.current) && random_below(&rng, burst))
				moves = BIT(w.current);
		} else if (w.threads[w.current].loading && random_below(&rng, fresh)) {
			moves = BIT(0);
		}
		make_move(random_bit(moves));
	}
	last_length = w.path_len;
	run_end();
	totals.runs++;
	return 1;
}

void search_randomly(unsigned int runs)
{
	rng = mix(program.case_nr, program.variant);
	last_length = 0;
	run_begin();
	totals.schedules += branch(0, runs, random_run, 0);
}

/* "A12,B3,=1": twelve steps of thread A, three of B, and the answer 1 to a choice. */
void format_schedule(FILE *out)
{
	unsigned int i, n;

	for (i = 0; i < w.path_len; i += n) {
		n = 1;
		if (path[i] & CHOICE) {
			fprintf(out, "=%u,", path[i] - CHOICE);
			continue;
		}
		while (i + n < w.path_len && path[i + n] == path[i])
			n++;
		fprintf(out, "%c%u,", 'A' + path[i], n);
	}
}

/* Follows @schedule, and then lets each thread run to its end. */
void replay(const char *schedule)
{
	unsigned int n, move, moves;
	int length;
	char who;

	run_begin();
	while (*schedule) {
		if (sscanf(schedule, "%c%u%n", &who, &n, &length) != 2)
			die("not a schedule: %s", schedule);
		move = who == '=' ? n : who - 'A';
		for (n = who == '=' ? 1 : n; n; n--) {
			if (must_choose() != (who == '=') || move >= 32 ||
			    !(open_moves(UINT_MAX) & BIT(move)))
				die("the schedule does not fit this build from %s", schedule);
			make_move(move);
		}
		schedule += length + (schedule[length] == ',');
	}
	while ((moves = open_moves(0)))
		make_move(__ffs(moves));
	run_end();
}
