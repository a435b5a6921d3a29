// SPDX-License-Identifier: GPL-2.0-only
/* Which simulated CPU runs: the one with the lowest clock. */

#ifndef __x86_64__
#error "the simulator switches stacks in x86-64 assembly"
#endif

#define STACK_SIZE	(64 * 1024 + 320)	/* so that the stacks' tops do not alias */
#define SAVED_REGISTERS	6
#define SLACK		(20 * NS)		/* how far one may run ahead, to save switches */

struct sim_cpu sim_cpus[SIM_MAX_CPUS], *sim_self = sim_cpus;
bool sim_on;
u64 sim_horizon;

/* The CPUs that could run instead, as a binary heap of their turns. */
static u64 heap[SIM_MAX_CPUS + 1];
static unsigned int waiting, unfinished;
static void (*body)(void);
static void *host_sp;

static __attribute__((naked, noipa)) void switch_stacks(void **from, void *to)
{
	asm("push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15;"
	    "mov %rsp, (%rdi); mov %rsi, %rsp;"
	    "pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp; ret");
}

static u64 turn_of(const struct sim_cpu *cpu)
{
	return cpu->clock * SIM_MAX_CPUS + cpu->id;
}

static void set_horizon(void)
{
	sim_horizon = waiting ? heap[0] / SIM_MAX_CPUS + SLACK : U64_MAX;
}

/* Runs the earliest CPU, and puts @turn in its place in the heap. */
static void run_next(void **from, u64 turn)
{
	unsigned int at = 0, child;

	sim_self = &sim_cpus[heap[0] % SIM_MAX_CPUS];
	shim_cpu = sim_self->id;
	heap[waiting] = U64_MAX;
	while ((child = 2 * at + 1) < waiting) {
		child += heap[child + 1] < heap[child];
		if (turn <= heap[child])
			break;
		heap[at] = heap[child];
		at = child;
	}
	heap[at] = turn;
	set_horizon();
	/* With many CPUs, the stack of the one after has left the host's cache. */
	for (int i = 0; i < 3; i++)
		__builtin_prefetch(sim_cpus[heap[0] % SIM_MAX_CPUS].sp + i * L1_CACHE_BYTES);
	switch_stacks(from, sim_self->sp);
}

void sim_yield(void)
{
	run_next(&sim_self->sp, turn_of(sim_self));
}

/* Stops this CPU until another wakes it. */
void sim_park(void)
{
	BUG_ON(!waiting);
	run_next(&sim_self->sp, heap[--waiting]);
}

void sim_wake(struct sim_cpu *cpu)
{
	unsigned int at = waiting++;

	cpu->clock = max(cpu->clock, sim_self->clock);
	for (; at && turn_of(cpu) < heap[(at - 1) / 2]; at = (at - 1) / 2)
		heap[at] = heap[(at - 1) / 2];
	heap[at] = turn_of(cpu);
	set_horizon();
}

void sim_relax(void)
{
	sim_spend(20 * NS);
}

static void cpu_main(void)
{
	body();
	BUG_ON(sim_self->clock > U32_MAX);
	if (--unfinished)
		sim_park();
	switch_stacks(&sim_self->sp, host_sp);
}

/* Runs @fn on each of nr_cpu_ids CPUs, and returns when all have. */
void sim_run(void (*fn)(void))
{
	char *stacks = calloc(nr_cpu_ids, STACK_SIZE);

	BUG_ON(!stacks);
	body = fn;
	for (; unfinished < nr_cpu_ids; unfinished++) {
		struct sim_cpu *cpu = &sim_cpus[unfinished];
		void **top = (void **)(stacks + (unfinished + 1) * STACK_SIZE);

		/* As if it had been called, and had then called switch_stacks(). */
		top[-2] = cpu_main;
		cpu->sp = top - 2 - SAVED_REGISTERS;
		cpu->id = unfinished;
		sim_wake(cpu);
	}
	sim_on = true;
	run_next(&host_sp, heap[--waiting]);
	sim_on = false;
	sim_self = sim_cpus;
	shim_cpu = 0;
	free(stacks);
}
