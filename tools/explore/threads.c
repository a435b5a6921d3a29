// SPDX-License-Identifier: GPL-2.0-only
/*
 * Threads as coroutines.  A step is one shared access and the private work
 * after it.  The start of a call, a read-side section or a traversal joins the
 * step of its first access, so that each is as short as a real one can be.
 *
 * In a trace, threads A to D make calls, E runs irq_work and F runs work items.
 */
#include <ucontext.h>

#include "explore.h"

#define STACK_SIZE	(64 * 1024)

struct world w;
struct thread *self;
const char *weakened;
/* What the last thread to run is about to access, if that is known. */
const volatile void *paused_at;
int mutant = -1;
unsigned int nr_cpu_ids = MAIN_THREAD + 1;
__thread unsigned int shim_cpu;

static char stacks[MAX_THREADS][STACK_SIZE] __aligned(64);
static void *scheduler[5];

char *thread_stack_top(const struct thread *thread)
{
	return stacks[thread->id] + STACK_SIZE;
}

/* Unlike swapcontext(), these builtins make no system call. */
static noinline void jump(void **context)
{
	__builtin_longjmp(context, 1);
}

static noinline void leave_thread(void)
{
	self->sp = __builtin_frame_address(0);
	jump(scheduler);
}

/* GCC must not conclude, from this body or enter()'s, that a scratch register survives a call. */
static __attribute__((noipa)) void yield_to_scheduler(void)
{
	if (!__builtin_setjmp(self->context))
		leave_thread();
}

static __attribute__((noipa)) void enter(struct thread *thread, const ucontext_t *first_time)
{
	self = thread;
	self->copy = NULL;
	shim_cpu = program.scenario.flags & ONE_CPU ? 0 : thread->id;
	if (!__builtin_setjmp(scheduler)) {
		if (first_time)
			setcontext(first_time);
		jump(self->context);
	}
	self = &w.threads[MAIN_THREAD];
}

/* Leaves the main thread running, alone and with nothing allocated. */
void world_reset(void)
{
	unsigned int id;

	w = (struct world){ .current = MAIN_THREAD };
	for (id = 0; id <= MAIN_THREAD; id++)
		w.threads[id].id = id;
	self = &w.threads[MAIN_THREAD];
	self->unbroken = 1;
	self->rules = ALLOCATES;
	shim_cpu = 0;
	mem_reset();
}

/* Runs @fn up to its first preemption point.  It must not return. */
void thread_start(unsigned int id, void (*fn)(void))
{
	static ucontext_t context;

	getcontext(&context);
	context.uc_stack = (stack_t){ .ss_sp = stacks[id], .ss_size = STACK_SIZE };
	makecontext(&context, fn, 0);
	w.threads[id].state = RUNNABLE;
	enter(&w.threads[id], &context);
}

void thread_resume(struct thread *thread)
{
	enter(thread, NULL);
}

void thread_sleep(unsigned int state)
{
	self->state = state;
	yield_to_scheduler();
	self->state = RUNNABLE;
	self->fresh = true;
}

void preemption_point(void)
{
	if (!self->fresh && !self->unbroken)
		thread_sleep(RUNNABLE);
}

/* The search tries each answer below @choices. */
unsigned int choose(unsigned int choices)
{
	unsigned int answer;

	if (self->unbroken)
		return 0;
	self->choices = choices;
	yield_to_scheduler();
	answer = self->choices;
	self->choices = 0;
	observe(answer);
	return answer;
}

static void note_writer(const char *func)
{
	const char **wanted = program.scenario.reaches;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(program.scenario.reaches); i++)
		if (wanted[i] && !strcmp(wanted[i], func))
			wanted[i] = NULL;
}

/* A function in scenario.reaches that no thread has been seen to write in, or NULL. */
const char *unreached(void)
{
	const char *name = NULL;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(program.scenario.reaches); i++)
		name = name ?: program.scenario.reaches[i];
	return name;
}

/* No other thread can reach a node before it is linked, or another CPU's limbo list. */
static bool is_private(const struct object *object)
{
	if (object->percpu)
		return !(program.scenario.flags & ONE_CPU);
	return object->height && !object->linked;
}

/* --weaken names a function and perhaps one line of it, or the addresses that we return to. */
static bool is_weakened(const char *func, int line, void *pc)
{
	size_t len = strcspn(weakened, ":");
	static unsigned long sites[1024], nr_sites;
	char *next = (char *)weakened;
	unsigned int i;

	if (isdigit(*weakened)) {
		for (i = nr_sites; !i && *next && nr_sites < ARRAY_SIZE(sites); next += !!*next)
			sites[nr_sites++] = strtoul(next, &next, 0);
		for (i = 0; i < nr_sites; i++)
			if (sites[i] == (unsigned long)pc)
				return true;
	}
	return !strncmp(func, weakened, len) && !func[len] &&
	       (!weakened[len] || strtol(weakened + len + 1, NULL, 10) == line);
}

/* In mutate.py's copy of the map each condition comes here, and two mutants have its number. */
bool forced(unsigned int number, bool value)
{
	static u64 step, times;

	if (number != mutant >> 1)
		return value;
	times = step == totals.steps ? times + 1 : 0;
	step = totals.steps;
	if (times == 1000000)
		fail("progress", "a loop with no shared access does not end");
	return mutant & 1;
}

void shim_access(const volatile void *addr, size_t size, enum shim_kind kind,
		 const char *file, int line, const char *func)
{
	const struct object *object = object_at(addr);
	/* Far more than a call needs that meets no interference, or only a scenario's. */
	unsigned int patience = 2000 + 200 * w.threads[MAIN_THREAD].nr_objects;
	unsigned int what = kind & SHIM_WHAT;

	if (unlikely(weakened) && kind & SHIM_ORDERED &&
	    is_weakened(func, line, __builtin_return_address(0)))
		kind &= SHIM_WHAT;
	self->access = kind;
	if (what == SHIM_FENCE && weak) {
		weak_fence(kind);
		if (unlikely(tracing))
			trace_access(addr, kind, __builtin_return_address(0), file, line, func);
	}
	/* Threads that share a per-CPU word stand for one CPU, which sees what it has seen. */
	if (what == SHIM_PERCPU && weak && !is_counter((const void *)addr)) {
		weak_receive((const void *)addr);
		weak_send((const void *)addr);
	}
	/* Of the counts on a CPU, only this one decides anything: when a flush ends. */
	if (what == SHIM_FENCE || (what == SHIM_PERCPU && strcmp(func, "skl_count_removal")))
		return;
	if (++self->steps > patience * (self->id == MAIN_THREAD ? 10 : 1))
		fail("progress", "no end after %u steps, in %s()", self->steps - 1, func);
	if (self->unbroken || (object && what != SHIM_PERCPU && is_private(object)))
		return;
	paused_at = addr;
	preemption_point();
	paused_at = NULL;
	self->fresh = false;
	observe(line);
	if (what != SHIM_LOAD)
		note_writer(func);
	if (unlikely(tracing))
		trace_access(addr, kind, __builtin_return_address(0), file, line, func);
}
