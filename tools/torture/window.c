// SPDX-License-Identifier: GPL-2.0-only
/*
 * Recording calls.  A window has so many tickets, and when the call of the last
 * one has ended the map is at rest.  Nobody waits for that: whoever finds no
 * ticket goes to the other map, and the first thread to notice does the check.
 */
#include <linux/kernel.h>

#include "torture.h"

/* Short windows bring the map to rest often, before later calls can mend a fault. */
void torture_open_window(struct window *w, u64 *dice)
{
	w->size = WINDOW_CALLS >> torture_roll(dice, 6);
	atomic_set(&w->clock, 0);
	atomic_set(&w->finished, 0);
	/* Pairs with the cmpxchg in torture_record_call().  Rules out a call in the old window. */
	atomic_set_release(&w->tickets, w->size);
}

/* False if there was no ticket. */
bool torture_record_call(struct caller *c, struct round *round)
{
	struct window *w = &round->window;
	int left = atomic_read(&w->tickets), start;
	struct lin_op *op;

	do {
		if (!left)
			return false;
	} while (!atomic_try_cmpxchg(&w->tickets, &left, left - 1));
	op = &w->calls[w->size - left];
	start = atomic_inc_return(&w->clock);
	torture_call(c, round, RECORDED, op, w->swept[w->size - left]);
	op->end = atomic_inc_return(&w->clock);
	op->start = start;
	/* The last call leaves WINDOW_CALLS here, whatever the window's size. */
	(void)atomic_add_return(left == 1 ? WINDOW_CALLS + 1 - w->size : 1, &w->finished);
	return true;
}

static void look_at_map(struct window *w, struct arena *arena, struct lin_op *op)
{
	u64 now = atomic_read(&w->clock) + 1;
	struct skl_iter it;

	*op = (struct lin_op){
		.start = now, .end = now, .kind = LIN_LOOP, .last = U64_MAX, .entries = w->final };
	rcu_read_lock();
	skl_for_each(arena->map, &it)
		if (op->result < WINDOW_KEYS)
			w->final[op->result++] = torture_current(arena, &it);
	rcu_read_unlock();
}

static void show_refusal(struct window *w, unsigned int calls)
{
	const struct lin_op *culprit = &w->calls[w->work.culprit];
	char text[200];

	lin_describe(culprit, text, sizeof(text));
	torture_fail("not linearizable at %s", text);
	for (const struct lin_op *op = w->calls; op <= w->calls + calls; op++) {
		if (op->end + 16 < culprit->start || op->start > culprit->end)
			continue;
		lin_describe(op, text, sizeof(text));
		torture_say("  %s\n", text);
	}
}

/* The map is at rest, after so many @calls. */
void torture_check_window(struct round *round, unsigned int calls)
{
	struct window *w = &round->window;
	struct arena *arena = &round->arenas[RECORDED];
	struct lin_history history = {
		w->initial, w->nr_initial, w->calls, calls + 1,
		arena->params.keys == SKL_KEYS_RANGES,
	};

	/* The check brings a wide index up to date, and a stale one needs testing too. */
	if (arena->params.index != SKL_INDEX_WIDE || w->checked % 8 == 0)
		torture_check_map(arena, true);
	look_at_map(w, arena, &w->calls[calls]);
	switch (lin_check(&w->work, &history)) {
	case LIN_OK:
		w->checked++;
		w->checked_calls += calls;
		break;
	case LIN_UNDECIDED:
		w->undecided++;
		break;
	case LIN_REFUSED:
		show_refusal(w, calls);
	}
	w->nr_initial = w->calls[calls].result;
	memcpy(w->initial, w->final, sizeof(w->initial));
}

/* If the window is full, and no other thread is at it, checks it and opens the next. */
void torture_turn_window(struct round *round, u64 *dice)
{
	struct window *w = &round->window;

	if (atomic_read(&w->finished) != WINDOW_CALLS ||
	    atomic_cmpxchg(&w->finished, WINDOW_CALLS, -1) != WINDOW_CALLS)
		return;
	torture_check_window(round, w->size);
	torture_open_window(w, dice);
}
