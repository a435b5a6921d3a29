/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Runs the module's own sources under a scheduler that can switch threads at
 * each shared access.  docs/internals/checks.md says what that shows.
 *
 * The search backtracks, so all that a step changes is of one of four kinds:
 * part of struct world or a thread's stack, which are copied; a word passed to
 * mem_log(), which is undone; or an array that only grows, whose length is in
 * struct world.
 */
#ifndef _EXPLORE_H
#define _EXPLORE_H

#include "../lincheck/lincheck.h"

/* Threads 0 to MAX_CALLERS - 1 make a scenario's calls. */
#define MAX_CALLERS	4
#define IRQ_THREAD	MAX_CALLERS
#define WORK_THREAD	(MAX_CALLERS + 1)
#define MAX_THREADS	(MAX_CALLERS + 2)
#define MAIN_THREAD	MAX_THREADS	/* sets up and tears down, and is never preempted */

#define MAX_CALLS	512		/* of one thread */

#define SLOT_SIZE	512		/* the most that one allocation can have */
#define THREAD_SLOTS	256
#define MAIN_SLOTS	1024
#define NR_SLOTS	(MAIN_THREAD * THREAD_SLOTS + MAIN_SLOTS)

/* scenario.flags */
#define ONLY_WIDE	BIT(0)	/* for index=wide alone */
#define COMPARATOR	BIT(1)	/* keys are pointers, freed as soon as their call returns */
#define ONE_CPU		BIT(2)	/* one limbo list, whose irq_work and work item are threads */
#define LOW_MEMORY	BIT(3)	/* any two allocations may fail */
#define NO_WORKER	BIT(4)	/* the wide index's worker never runs, so it is destroyed stale */
#define OFFLINE		BIT(5)	/* the callers' CPUs take no more interrupts, so no kick arrives */
#define RESERVE		BIT(6)	/* the map has a reserve of one node */
#define LARGER_RESERVE	BIT(7)	/* with RESERVE: of two */
#define TALL		BIT(8)	/* towers may have a height of 4, as in every random scenario */
#define ONLY_TOWERS	BIT(9)	/* for the variants that have upper levels */
#define CALLS_BACK	BIT(10)	/* params.destroy hands each value to skl_call_rcu() */
#define RANGES		BIT(11)	/* the map holds ranges */
#define PAIRS		BIT(12)	/* it holds pairs, for which numbers stand: see keys.c */
#define CROWDED		BIT(13)	/* a pop that spreads is frozen in mid-call, so all spread */
#define GUARANTEED	BIT(14)	/* the map guarantees two entries, and no thread gets any memory */
#define STRINGS		BIT(20)	/* with COMPARATOR: they are strings, most too long for a loop */
#define HEADS		BIT(24)	/* its nodes are heads, each in an object that its release frees */
#define RECYCLES	BIT(25)	/* with HEADS: no memory, but the setup's objects are used again */

/**
 * struct scenario - Calls to run against each other.  program.c has the syntax.
 * @name: Its name on the command line.
 * @setup: The calls that fill the map.
 * @threads: The calls of each thread.
 * @flags: See above.
 * @reaches: Functions that some schedule must see write, or the scenario has
 *	stopped testing what it was made for.
 * @opening: How every schedule begins, for a race that takes many preemptions.
 *	"A CAS node 20; B ..." runs A until its next step, as a trace shows it, begins
 *	with those words, and then B.  It all counts as two preemptions.
 * @generate: Makes up @setup or @threads, for a scenario that is run on random
 *	schedules instead of all.
 * @seeds: How many programs to generate for each variant.
 */
struct scenario {
	const char *name;
	const char *setup;
	const char *threads[MAX_CALLERS];
	unsigned int flags;
	const char *reaches[4];
	const char *opening;
	void (*generate)(struct scenario *scenario, u64 *rng);
	unsigned int seeds;
};

/* verb.flags, and thread.rules while such a call runs */
#define NO_WRITES	BIT(0)
#define HELPS		BIT(1)	/* but for counters, and marks on a node that has no value */
#define ALLOCATES	BIT(2)
#define PREALLOCATED	BIT(3)
#define PAUSES		BIT(4)	/* leaves the read-side section after each entry */
#define DELETES		BIT(5)	/* deletes each entry in the loop's body, after any pause */
#define CHECKS		BIT(6)	/* is skl_check(), which has no place in a history */
#define NOLOCK		BIT(7)	/* inserts with SKL_GFP_NOLOCK */
#define CALLS_RCU	BIT(8)	/* hands an object to skl_call_rcu() once it has deleted */
#define WANDERS		BIT(9)	/* steps both ways and pauses, as the digits of its value say */
#define MANY		BIT(10)	/* searches its range in one call, with its value as the step */
#define AWAITS		BIT(11)	/* starts KEY chains of VALUE callbacks, and waits for them */
#define NOWAIT		BIT(12)	/* inserts with GFP_NOWAIT */
#define FLUSHES		BIT(13)	/* in a setup: has the index's worker do all that is due */
#define STARVED		BIT(14)	/* in a setup: gets no memory either */
#define LEAVES		BIT(15)	/* breaks out of the loop after its first entry */
#define RELEASES	BIT(16)	/* is skl_flush(), or calls it for each entry that it removes */

struct verb {
	const char *name;
	enum lin_kind kind;
	unsigned int flags;
};

struct call {
	const struct verb *verb;
	u64 key, last;
	unsigned long value, expected;
	unsigned int height;
};

/* A scenario, made ready for one variant and one choice of heights. */
struct program {
	struct scenario scenario;
	unsigned int variant;
	u64 case_nr;		/* which heights, or which seed */
	struct skl_params params;
	unsigned int max_height;
	unsigned int nr_calls[MAIN_THREAD + 1];
	struct call calls[MAIN_THREAD + 1][MAX_CALLS];
};

/**
 * struct thread - A coroutine.
 * @context: For __builtin_longjmp().
 * @sp: The lowest address of its stack that is in use.
 * @copy: A copy of that stack as it is now, or NULL.
 * @seen: A hash of all that the current call has read, which stands for the stack.
 * @spare: A preallocated node that an insert did not take.
 * @target: The node whose entry its skl_iter_delete() is for.
 * @head: The head that it is inserting.
 * @awaited: It sleeps until this is 0, unless it is NULL.
 * @steps: Steps of the current call.
 * @nr_objects: Allocations so far.
 * @nr_ops: Finished calls in the history.
 * @nr_entries: Entries that its sweeps have yielded.
 * @readings: Calls of history_clock().
 * @nr_owners: How many nodes it has seen own a key, and
 * @first_owner: where those of the current traversal begin.
 * @watched: The key of that traversal,
 * @watching: if there is one.
 * @id: Its index in world.threads.
 * @state: Whether it can run.
 * @choices: How many ways its next step can go, if that is a choice, and then which.
 * @height: The height of the next node that it allocates.
 * @rules: What the current call may do.
 * @rcu_depth: Nesting of read-side sections.
 * @unbroken: Nesting of code that is not to be preempted.
 * @access: The enum shim_kind of the atomic access that it is about to make.
 * @loading: Its choice is of a write to read, the latest first.
 * @fresh: It has made no shared access since it was last scheduled.
 * @no_interrupts: Its CPU counts as offline.
 * @queued: It has been in wait_var_event().
 * @freeing: It is the work item that frees, and may read what has expired.
 * @in_work: It is running a work item.
 * @softirqs_off: It is running an irq_work, or a callback of skl_call_rcu().
 * @kicked: The current call has kicked a job.
 * @flushing: It is skl_flush().
 * @inserting: It is an insert,
 * @overfull: during which the map has been beyond its guarantee.
 */
struct thread {
	void *context[5];
	char *sp, *copy;
	u64 seen, watched;
	struct skl_node *spare, *target, *head;
	const int *awaited;
	u32 steps, nr_owners, first_owner;
	u16 nr_objects, nr_ops, nr_entries, readings;
	u16 rules;
	u8 id, state, choices, height, rcu_depth, unbroken, access;
	bool watching, loading, fresh, no_interrupts, queued, freeing;
	bool in_work, softirqs_off, kicked, flushing, inserting, overfull;
};

enum { FINISHED, RUNNABLE, IDLE };

struct world {
	u64 memory_hash, history_hash;
	u32 clock, log_len, path_len;
	u32 nr_retired, nr_expired;
	u32 nr_unmarked;	/* nodes that have been linked and have no base mark */
	u8 current, preemptions, stale_loads, readers, alloc_failures, nr_works;
	bool delayed;		/* no caller has run since a delayed work item did */
	bool relinked;		/* the current step has changed a link or retired something */
	struct thread threads[MAIN_THREAD + 1];
};

/* One allocation.  To log it is to log its first word. */
struct object {
	u16 size;
	u8 state;
	u8 readers;		/* those that its grace period waits for */
	u8 height;		/* of a node; otherwise 0 */
	bool linked;		/* it is a node, and others can or could reach it */
	bool percpu;
	u8 lent:1;		/* and not yet released */
	u8 flushers:MAX_CALLERS; /* those whose skl_flush() must wait for that */
	u64 first, key;		/* of a linked node, as numbers; they differ only for a range */
	struct object *next_freed;
};

enum { UNUSED, LIVE, RETIRED, EXPIRED, FREED };

/* What a thread has seen, under --weak: see weak.c. */
struct view {
	short lanes[8];
};

#define VIEW_TIME	MAX_THREADS	/* the lane that is no thread's */

struct totals {
	double schedules;
	u64 runs, steps, traversals, histories, by_key, by_loser;
};

extern struct world w;
extern struct thread *self;
extern struct program program;
extern struct skl_map *map;
extern struct totals totals;
extern bool tracing, trace_failures;

static inline bool scenario_has(unsigned int flags)
{
	return program.scenario.flags & flags;
}

static inline bool takes_last(enum lin_kind kind)
{
	return lin_is_sweep(kind) || kind == LIN_INSERT_RANGE || kind == LIN_FIND_OVERLAP;
}

static inline u64 mix(u64 hash, u64 word)
{
	hash = (hash ^ word) * 0x9e3779b97f4a7c15ULL;
	hash = (hash ^ hash >> 32) * 0xd6e8feb86659fd93ULL;
	return (hash ^ hash >> 29) + 1;
}

/* Whatever a thread learns from outside its stack must pass through here. */
static inline void observe(u64 word)
{
	self->seen = mix(self->seen, word);
}

static inline u64 mix_view(u64 hash, const struct view *view)
{
	u64 words[2];

	memcpy(words, view, sizeof(words));
	return mix(mix(hash, words[0]), words[1]);
}

static inline unsigned int random_below(u64 *rng, unsigned int n)
{
	return (mix(++*rng, 0) >> 16) % n;
}

/* threads.c */
extern const char *weakened;
extern const volatile void *paused_at;
extern int mutant;
bool forced(unsigned int number, bool value);
void world_reset(void);
void thread_start(unsigned int id, void (*fn)(void));
void thread_resume(struct thread *thread);
void thread_sleep(unsigned int state);
char *thread_stack_top(const struct thread *thread);
void preemption_point(void);
unsigned int choose(unsigned int choices);
const char *unreached(void);

/* search.c */
extern bool merge_states;
void search_all(unsigned int bound);
void search_randomly(unsigned int runs);
void replay(const char *schedule);
void format_schedule(FILE *out);

/* memory.c */
extern bool reuse;
void mem_reset(void);
void mem_log(void *word);
void mem_undo(unsigned int log_len);
void mem_end_step(void);
struct object *object_at(const volatile void *addr);
unsigned int object_nr(const struct object *object);
struct object *next_object(const struct object *object);
void *object_start(const struct object *object);
void object_set_state(struct object *object, unsigned int state);
void *mem_alloc(size_t size);
void mem_free(const void *p);
void mem_read(const void *addr, size_t size);
void __tsan_write_range(void *addr, size_t size);
void check_leaks(void);

/* Changes a variable that is part of the state of the search. */
#define set(variable, value) (mem_log(&(variable)), (variable) = (value))

/* weak.c.  Without --weak, and in the main thread, each of these does nothing. */
#define STALE_ANY	U8_MAX
extern bool weak;
extern unsigned int stale_bound;
void weak_reset(void);
void weak_allocate(const struct object *object);
void weak_plain(const void *addr, size_t size, bool write);
u64 weak_load(const void *addr, size_t size, unsigned int kind, const u64 *unless);
void weak_write(const void *addr, size_t size, unsigned int kind);
void weak_fence(unsigned int kind);
void weak_send(const void *channel);
void weak_receive(const void *channel);
void weak_read_lock(void);
void weak_read_unlock(void);
void weak_grace_begin(void);
void weak_grace_end(void);
const struct view *weak_view(void);
bool weak_disagreed(void);

/* history.c */
u64 history_clock(void);
enum lin_verdict history_check(struct lin_work *work, const struct lin_history *history);

/* deferred.c */
bool callers_left(void);
void deferred_begin(void);
void deferred_end(void);
void retire(const void *p);
bool deferred_ready(unsigned int id);
void deferred_thread(void);

/* invariants.c */
void invariants_begin(void);
struct skl_node *base_next(const struct skl_node *node);
bool is_removed(const struct object *object);
unsigned int count_entries(void);
void check_structure(void);
void check_write(struct object *object, const void *addr);
bool is_stamping(const void *addr, long old, long new);
void check_release(const struct object *object);
void check_exchange(struct object *object, const void *addr, long old, long new);
void describe_address(const volatile void *addr, char *buf, size_t size);

/* index.c */
struct skl_block;
bool is_block(const struct object *object);
void describe_block(const struct skl_block *block, size_t offset, char *buf, size_t size);
void check_index(void);
void check_index_at_rest(void);

/* lent.c */
void lent_begin(struct skl_params *params);
void *head_named(unsigned long number);
void *head_get(unsigned long number);
void head_inserted(int result);
void run_flush(void);
void check_released(bool gone);

/* keys.c */
u64 pair_number(struct skl_pair pair);
struct skl_key key_new(u64 number);
void key_free(struct skl_key key);
struct skl_key key_array(const struct skl_key *keys, unsigned int n, struct skl_pair *room);
u64 key_number(u64 key);
u64 key_read(u64 key);
struct skl_entry entry_read(struct skl_entry entry);

/* calls.c */
bool is_counter(const void *addr);
void defer_object(unsigned long chain);
void run_begin(void);
void run_end(void);

/* program.c */
#define NR_VARIANTS	44
bool variant_suits(unsigned int variant, const struct scenario *scenario);
bool variant_is_basic(unsigned int variant);
bool program_load(const struct scenario *scenario, unsigned int variant, u64 case_nr);
void program_print(void);

/* scenarios.c */
extern const struct scenario scenarios[];
extern const unsigned int nr_scenarios;

/* report.c */
void report_init(const char *command, bool *failed);
__printf(1, 2) void trace_line(const char *format, ...);
bool next_step_is(const char *text, size_t len);
void trace_access(const volatile void *addr, unsigned int kind, void *pc,
		  const char *file, int line, const char *func);
__noreturn __printf(2, 3) void fail(const char *check, const char *format, ...);
__noreturn __printf(1, 2) void die(const char *format, ...);

#define trace(...) do { if (unlikely(tracing)) trace_line(__VA_ARGS__); } while (0)

#endif /* _EXPLORE_H */
