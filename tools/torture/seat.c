// SPDX-License-Identifier: GPL-2.0-only
/* What the threads and their interrupts do while a round is on. */
#include <linux/gfp.h>

#include "torture.h"

#define THREAD_BURST	32
#define INTERRUPT_BURST	4
#define STALL_ONE_IN	32

static struct round *current_round;

void torture_init(const struct torture *t)
{
	u64 dice = t->seed;

	for (struct seat *seat = t->seats; seat < t->seats + t->nr_seats; seat++) {
		for (int i = 0; i < NR_CONTEXTS; i++) {
			seat->callers[i].seat = seat;
			seat->callers[i].dice = torture_roll(&dice, U32_MAX);
		}
		seat->callers[IN_TASK].gfp = GFP_KERNEL;
		seat->callers[IN_SOFTIRQ].gfp = GFP_ATOMIC;
		seat->callers[IN_HARDIRQ].gfp = t->hardirq_gfp;
		seat->callers[IN_NMI].gfp = SKL_GFP_NOLOCK;
	}
}

static void leave_round(struct caller *c)
{
	/* Pairs with the acquire in torture_end_round().  Rules out a call after the round. */
	atomic_set_release(&c->busy, 0);
}

static struct round *join_round(struct caller *c)
{
	struct round *round;

	/* Pairs with the xchg in torture_end_round().  Rules out each missing the other. */
	(void)atomic_xchg(&c->busy, 1);
	/* Pairs with torture_begin_round().  Rules out a round seen half made. */
	round = smp_load_acquire(&current_round);
	if (!round)
		leave_round(c);
	return round;
}

void torture_begin_round(struct round *round)
{
	/* Pairs with the acquire in join_round(): see there. */
	smp_store_release(&current_round, round);
}

/* Returns when no caller is using the round. */
void torture_end_round(const struct torture *t)
{
	(void)xchg(&current_round, NULL);
	for (struct seat *seat = t->seats; seat < t->seats + t->nr_seats; seat++)
		for (int i = 0; i < NR_CONTEXTS; i++)
			/* Pairs with leave_round(): see there. */
			while (atomic_read_acquire(&seat->callers[i].busy))
				torture_sleep_ms(1);
}

static void one_call(struct caller *c, struct round *round)
{
	struct skl_entry swept[SWEEP_KEYS];
	struct lin_op op;

	if (READ_ONCE(c->seat->arena) == RECORDED && torture_record_call(c, round))
		return;
	if (c == &c->seat->callers[IN_TASK])
		WRITE_ONCE(c->seat->arena, FREE);
	torture_call(c, round, FREE, &op, swept);
}

/* A burst of calls by the seat's thread.  False if no round is on. */
bool torture_work(struct seat *seat)
{
	struct caller *c = &seat->callers[IN_TASK];
	struct round *round = join_round(c);

	if (!round)
		return false;
	for (int i = 0; i < NR_CONTEXTS; i++)
		if (seat->callers[i].gfp == SKL_GFP_NOLOCK)
			torture_restock(&seat->callers[i], round);
	WRITE_ONCE(seat->arena, torture_roll(&c->dice, NR_ARENAS));
	for (int i = 0; i < THREAD_BURST; i++)
		one_call(c, round);
	torture_turn_window(round, &c->dice);
	leave_round(c);
	return true;
}

/* A few calls from an interrupt, which now and then also stalls the call that it landed in. */
void torture_interrupt(struct seat *seat, enum context context)
{
	struct caller *c = &seat->callers[context];
	struct round *round = join_round(c);
	bool nested = false;

	if (!round)
		return;
	for (int i = 0; i < NR_CONTEXTS; i++)
		nested |= READ_ONCE(seat->callers[i].in_call);
	for (int i = torture_roll(&c->dice, INTERRUPT_BURST); i >= 0; i--) {
		one_call(c, round);
		c->nested += nested;
	}
	if (nested && !torture_roll(&c->dice, STALL_ONE_IN)) {
		c->stalls++;
		torture_stall();
	}
	leave_round(c);
}
