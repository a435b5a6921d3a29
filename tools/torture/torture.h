/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The torture workload.  module.c runs it in a kernel, and native.c on threads.
 *
 * A run is a series of rounds, each on two new maps of one variant.  Calls on
 * the first are recorded, a window at a time, and checked for linearizability.
 * The second takes all other calls, with no shared clock to order them.
 * Range deletes on a map with a comparator are not recorded.
 *
 * Now and then an interrupt stalls the call that it landed in, and objects are
 * freed as early as the header allows.
 */
#ifndef _SKL_TORTURE_H
#define _SKL_TORTURE_H

#include <linux/atomic.h>
#include <linux/err.h>
#include <linux/rcupdate.h>
#include <linux/skl.h>

#include "../lincheck/lincheck.h"

#define SWEEP_KEYS	8	/* the most that a loop or a range delete spans */
#define WINDOW_CALLS	400	/* the most in a window */
#define WINDOW_KEYS	48	/* the most in the recorded map */
#define STOCK		8
#define WANDERERS	64

enum context { IN_SOFTIRQ, IN_HARDIRQ, IN_NMI, IN_TASK, NR_CONTEXTS };
enum { RECORDED, FREE, NR_ARENAS };

/**
 * struct item - A value.  It is freed as soon as the map allows.
 * @n: The number of its key, or of one key of its range.
 * @returned: Whether it has come back from the map.
 * @arena: With heads: where it came back from, until its release.
 * @era: That arena's at the time.
 * @rcu: Frees it, if the map has no heads.
 * @node: Its node, if the map has.
 */
struct item {
	unsigned int n;
	atomic_t returned;
	struct arena *arena;
	bool era;
	struct rcu_head rcu;
	struct skl_long_head node;
};

/**
 * struct arena - A map under torture.
 * @map: The map.
 * @params: Its options.
 * @keys: Its keys are numbered from 0 to below this.
 * @reach: A range covers at most this many numbers beyond its first.
 * @subkey_bits: So many low bits of a number go into the second word of a pair.
 * @topped: The highest number stands for %U64_MAX.
 * @drains: In the first ebb the map all but empties.
 * @inserts: How many of four plain calls are inserts for now, so that the map shrinks and grows.
 * @era: Changes just before each skl_flush().
 * @unreleased: How many items with heads have come back in each era, and await their release.
 */
struct arena {
	struct skl_map *map;
	struct skl_params params;
	unsigned int keys, reach, subkey_bits;
	bool topped, drains;
	unsigned int inserts;
	bool era;
	atomic_t unreleased[2];
};

/**
 * struct window - The history of the recorded map since it was last at rest.
 * @size: How many calls it takes.
 * @tickets: How many of them have yet to begin.
 * @finished: %WINDOW_CALLS once all have ended, and -1 during the check.
 * @clock: Orders their beginnings and ends.
 * @calls: The calls, and room for a last look at the map.
 * @swept: What each of them yielded, if it was a sweep.
 * @initial: What the map held before them.
 * @nr_initial: How many entries that is.
 * @final: What it holds after them.
 * @checked: How many windows have been found linearizable.
 * @checked_calls: How many calls were in those.
 * @undecided: How many windows were too hard for the checker.
 * @work: The checker's memory.
 */
struct window {
	unsigned int size;
	atomic_t tickets, finished, clock;
	struct lin_op calls[WINDOW_CALLS + 1];
	struct skl_entry swept[WINDOW_CALLS][SWEEP_KEYS];
	struct skl_entry initial[WINDOW_KEYS];
	unsigned int nr_initial;
	struct skl_entry final[WINDOW_KEYS];
	u64 checked, checked_calls, undecided;
	struct lin_work work;
};

/**
 * struct wanderer - A loop that lasts a whole round.
 * @it: Its state.
 * @first: The start of its range.
 * @last: The end of its range.
 * @bounds: Room for the keys of those two.
 * @at: The number of the first key of the entry that it yielded last.
 * @at_last: The number of that entry's last key.
 * @started: Whether it has yielded any.
 */
struct wanderer {
	struct skl_iter it;
	unsigned int first, last;
	struct skl_pair bounds[2];
	unsigned int at, at_last;
	bool started;
};

struct round {
	struct arena arenas[NR_ARENAS];
	struct window window;
	struct wanderer wanderers[WANDERERS];
};

/**
 * struct caller - One context of a seat.  The director reads it between rounds.
 * @seat: The seat.
 * @gfp: What it may allocate with.  With %SKL_GFP_NOLOCK it lives on the stocks.
 * @dice: Its random state.
 * @busy: It is using the round.
 * @in_call: It is in a call of a map.
 * @value: Ready for the next insert or update.
 * @nodes: Likewise, for each arena.
 * @item_stock: Refilled by the seat's thread.
 * @node_stock: Likewise.
 * @held: How many items it has given to the maps, less how many came back to it.
 * @calls: How many calls it has made.
 * @reserved: How many inserts it has made from a reserve.
 * @refused: How many it could not make that way.
 * @callbacks: How many items it has given to skl_call_rcu(), or left to their release.
 * @heads: How many of them had heads.
 * @began: In how many of its calls a small map got hints.
 * @ended: In how many a map lost them.
 * @nested: How many of them interrupted a call.
 * @stalls: How often it has held up a call that it interrupted.
 */
struct caller {
	struct seat *seat;
	gfp_t gfp;
	u64 dice;
	atomic_t busy;
	bool in_call;
	struct item *value;
	struct skl_node *nodes[NR_ARENAS];
	void *item_stock[STOCK], *node_stock[NR_ARENAS][STOCK];
	long held;
	u64 calls, reserved, refused, callbacks, heads, began, ended, nested, stalls;
};

/**
 * struct seat - A thread, and what interrupts it.
 * @callers: One for each context.
 * @arena: Where the thread is at work.  Its interrupts go there too.
 */
struct seat {
	struct caller callers[NR_CONTEXTS];
	unsigned int arena;
};

/**
 * struct torture - A run.
 * @seconds: How long it lasts.
 * @patience: How many seconds it may last if it has not seen enough by then.
 * @seed: Decides the calls, but not their timing or the heights of towers.
 * @contexts: A bit for each context in which calls must have been made.
 * @hardirq_gfp: What a hard interrupt may allocate with.
 * @seats: The seats, zeroed.
 * @nr_seats: How many there are.
 */
struct torture {
	unsigned int seconds, patience, seed, contexts;
	gfp_t hardirq_gfp;
	struct seat *seats;
	unsigned int nr_seats;
};

/* What the platform calls.  Threads and interrupts make their calls beside torture_run(). */
void torture_init(const struct torture *t);
bool torture_work(struct seat *seat);
void torture_interrupt(struct seat *seat, enum context context);
bool torture_run(const struct torture *t, struct round *round);
bool torture_verdict(const struct torture *t, const struct round *round);

/* What the platform provides. */
u64 torture_now_ms(void);
void torture_sleep_ms(unsigned int ms);
void torture_stall(void);
/* Fails the thread's allocations, or lets them be, as far as the platform can. */
void torture_starve(bool on);
__printf(1, 2) void torture_say(const char *format, ...);

/* rounds.c */
__printf(1, 2) void torture_fail(const char *format, ...);
void torture_check_map(struct arena *arena, bool at_rest);

/* seat.c */
void torture_begin_round(struct round *round);
void torture_end_round(const struct torture *t);

/* keys.c */
struct skl_key torture_make_key(const struct arena *arena, unsigned int n, struct skl_pair *room);
void torture_spoil_keys(struct skl_pair *rooms, unsigned int n);
int torture_compare(const void *a, const void *b, void *arena);
struct skl_entry torture_numbered(const struct arena *arena, const struct skl_entry *entry);
struct skl_entry torture_current(const struct arena *arena, const struct skl_iter *it);
struct skl_entry torture_near(const struct arena *arena, unsigned int n, void *value);
struct skl_entry torture_handed(const struct arena *arena, u64 key, void *value);

/* calls.c */
void torture_call(struct caller *c, struct round *round, unsigned int which, struct lin_op *op,
		  struct skl_entry *swept);

/* window.c */
void torture_open_window(struct window *w, u64 *dice);
bool torture_record_call(struct caller *c, struct round *round);
void torture_check_window(struct round *round, unsigned int calls);
void torture_turn_window(struct round *round, u64 *dice);

/* wander.c */
void torture_start_wanderers(struct round *round, u64 *dice);
unsigned int torture_wander(struct round *round, u64 *dice);

/* items.c */
void torture_restock(struct caller *c, struct round *round);
bool torture_equip(struct caller *c, struct round *round, unsigned int which);
void torture_item_returned(struct caller *c, struct arena *arena, struct skl_entry entry);
void torture_release(struct skl_head *head);
void torture_flush(struct arena *arena);
extern atomic_long_t torture_items_freed;
void torture_unequip(struct caller *c);

/* Is the value of an entry, whose keys are given as numbers, an item of one of those? */
static inline bool torture_value_fits(struct skl_entry entry)
{
	const struct item *item = entry.value;

	return !IS_ERR_OR_NULL(item) && item != SKL_RESERVED_VALUE && item->n >= entry.key &&
	       item->n <= entry.last;
}

/* A random number below @n. */
static inline unsigned int torture_roll(u64 *dice, unsigned int n)
{
	*dice = *dice * 6364136223846793005ULL + 1442695040888963407ULL;
	return (*dice >> 32) * n >> 32;
}

#endif /* _SKL_TORTURE_H */
