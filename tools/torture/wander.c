// SPDX-License-Identifier: GPL-2.0-only
/*
 * Loops that last a whole round.  Each goes forward and back at random, and lies
 * paused for anything from no time to many grace periods while the map changes.
 */
#include <linux/kernel.h>

#include "torture.h"

#define MOST_STEPS	32

void torture_start_wanderers(struct round *round, u64 *dice)
{
	struct arena *arena = &round->arenas[FREE];

	for (struct wanderer *w = round->wanderers; w < round->wanderers + WANDERERS; w++) {
		bool ranged = torture_roll(dice, 2);

		w->first = ranged ? torture_roll(dice, arena->keys / 2) : 0;
		w->last = arena->keys - 1 - (ranged ? torture_roll(dice, arena->keys / 2) : 0);
		w->started = false;
		if (ranged)
			skl_iter_init_range(&w->it, arena->map,
					    torture_make_key(arena, w->first, &w->bounds[0]),
					    torture_make_key(arena, w->last, &w->bounds[1]));
		else
			skl_iter_init(&w->it, arena->map);
		/* A loop copies its pairs. */
		if (!arena->params.cmp)
			torture_spoil_keys(w->bounds, 2);
	}
}

static bool step(struct wanderer *w, struct arena *arena, bool up)
{
	struct skl_entry entry;

	if (!(up ? skl_iter_next(&w->it) : skl_iter_prev(&w->it)))
		return false;
	entry = torture_current(arena, &w->it);
	if (!torture_value_fits(entry))
		torture_fail("a long loop found key %llu with a value never stored there",
			     entry.key);
	if (entry.last < w->first || entry.key > w->last)
		torture_fail("a long loop left its range");
	if (w->started && (up ? entry.key <= w->at_last : entry.last >= w->at))
		torture_fail("a move %s led from key %u to %llu", up ? "up" : "down", w->at,
			     entry.key);
	w->started = true;
	w->at = entry.key;
	w->at_last = entry.last;
	return true;
}

/* Moves one of the loops, and returns by how many steps. */
unsigned int torture_wander(struct round *round, u64 *dice)
{
	/* The first ones are picked most often, so that the pauses differ widely. */
	unsigned int which = torture_roll(dice, 1 + torture_roll(dice, WANDERERS)), steps = 0;
	struct wanderer *w = &round->wanderers[which];
	bool up = torture_roll(dice, 2);

	rcu_read_lock();
	for (int left = torture_roll(dice, MOST_STEPS); left >= 0; left--) {
		steps += step(w, &round->arenas[FREE], up);
		if (!torture_roll(dice, 3))
			up = !up;
		if (!torture_roll(dice, 8))
			skl_iter_resched(&w->it);
	}
	skl_iter_pause(&w->it);
	rcu_read_unlock();
	return steps;
}
