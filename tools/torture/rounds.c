// SPDX-License-Identifier: GPL-2.0-only
/* The director: sets up each round, checks what it leaves behind, and gives the verdict. */
#include <linux/err.h>
#include <linux/kernel.h>
#include <linux/math64.h>

#include "torture.h"

#define ORDERS		3
#define TIDES		4	/* in a round */
#define PROGRESS_MS	10000
#define OVERTIME	4	/* a slow machine gets this many times as long to find contention */

/* A variant is a shape, with or without each of three options. */
enum { LIST = ORDERS * ORDERS, DEFAULT_ORDERS, WIDE, NR_SHAPES };
enum { LAZY = 1, CELL = 2, CMP = 4, PER_SHAPE = 8 };
#define NR_VARIANTS	(NR_SHAPES * PER_SHAPE)
/* Shares no factor with that, so a short run sees a mixture and a long one sees all. */
#define VARIANT_STRIDE	37

enum { NOT_FAILED, FAILING, FAILED };

static atomic_t state;
static char failure[256];

/* Takes the items that skl_destroy() hands back. */
static struct seat director = { .callers[IN_TASK].seat = &director };

static struct {
	unsigned int rounds;
	u64 lost_cas, restarts;
} totals;

/* In any context.  The first failure is the one that is reported. */
void torture_fail(const char *format, ...)
{
	va_list args;

	if (atomic_cmpxchg(&state, NOT_FAILED, FAILING) != NOT_FAILED)
		return;
	va_start(args, format);
	vscnprintf(failure, sizeof(failure), format, args);
	va_end(args);
	/* Pairs with has_failed().  Rules out reporting half a message. */
	atomic_set_release(&state, FAILED);
}

static bool has_failed(void)
{
	/* Pairs with torture_fail(): see there. */
	return atomic_read_acquire(&state) == FAILED;
}

void torture_check_map(struct arena *arena, bool at_rest)
{
	char why[160];

	if (skl_check(arena->map, at_rest, why, sizeof(why)) == -EUCLEAN)
		torture_fail("structure check%s: %s", at_rest ? "" : " beside writers", why);
}

static int compare_items(u64 a, u64 b, void *arena)
{
	return (int)torture_key_number(arena, a) - (int)torture_key_number(arena, b);
}

static void left_over(u64 key, void *value, void *priv)
{
	struct arena *arena = priv;
	unsigned int n = torture_key_number(arena, key);

	if (arena->params.cmp)
		torture_item_returned(&director.callers[IN_TASK], skl_key_to_ptr(key), n);
	torture_item_returned(&director.callers[IN_TASK], value, n);
}

static struct skl_params choose_params(unsigned int variant, u64 *dice)
{
	static const unsigned int levels[] = { 3, 4, 5, 0, 0, SKL_MAX_LEVELS };
	unsigned int shape = variant / PER_SHAPE;

	return (struct skl_params){
		.levels = shape == LIST ? SKL_MIN_LEVELS :
					  levels[torture_roll(dice, ARRAY_SIZE(levels))],
		.traversal = variant & LAZY ? SKL_TRAVERSAL_LAZY : SKL_TRAVERSAL_EAGER,
		.node = variant & CELL ? SKL_NODE_CELL : SKL_NODE_TAGGED,
		.link_order = shape < LIST ? SKL_ORDER_UP + shape / ORDERS : SKL_ORDER_UP,
		.mark_order = shape < LIST ? SKL_ORDER_UP + shape % ORDERS : SKL_ORDER_DOWN,
		.index = shape == WIDE ? SKL_INDEX_WIDE : SKL_INDEX_TOWERS,
		.cmp = (variant & CMP) && shape != WIDE ? compare_items : NULL,
		.destroy = left_over,
	};
}

static void say_variant(const struct round *round)
{
	static const char *const orders[] = { "", "up", "down", "random" };
	const struct skl_params *p = &round->arenas[FREE].params;

	torture_say("round %u: traversal=%s node=%s link_order=%s mark_order=%s index=%s\n",
		    totals.rounds, p->traversal == SKL_TRAVERSAL_LAZY ? "lazy" : "eager",
		    p->node == SKL_NODE_CELL ? "cell" : "tagged", orders[p->link_order],
		    orders[p->mark_order], p->index == SKL_INDEX_WIDE ? "wide" : "towers");
	torture_say("round %u: levels=%u, %s comparator, %u and %u keys\n", totals.rounds,
		    p->levels, p->cmp ? "a" : "no", round->arenas[RECORDED].keys,
		    round->arenas[FREE].keys);
}

static bool set_up(struct round *round, unsigned int variant, u64 *dice)
{
	struct skl_params params = choose_params(variant, dice);
	bool wide = params.index == SKL_INDEX_WIDE;
	bool shallow = !wide && params.levels && params.levels < 8;

	/* A wide index needs more keys than a block holds, and a low tower is slow on many. */
	round->arenas[RECORDED].keys = WINDOW_KEYS >> torture_roll(dice, wide ? 2 : 5);
	if (wide)
		round->arenas[FREE].keys = 32 << torture_roll(dice, 9);
	else
		round->arenas[FREE].keys = 4 << 2 * torture_roll(dice, shallow ? 4 : 7);
	for (struct arena *arena = round->arenas; arena < round->arenas + NR_ARENAS; arena++) {
		arena->params = params;
		arena->params.priv = arena;
		arena->map = skl_create(&arena->params);
		arena->ebb = false;
	}
	round->window.nr_initial = 0;
	torture_open_window(&round->window, dice);
	return !IS_ERR(round->arenas[RECORDED].map) && !IS_ERR(round->arenas[FREE].map);
}

static void play(const struct torture *t, struct round *round, unsigned int ms)
{
	struct window *w = &round->window;
	struct skl_stats stats;

	torture_begin_round(round);
	for (int tide = 0; tide < TIDES && !has_failed(); tide++) {
		for (int which = 0; which < NR_ARENAS; which++)
			WRITE_ONCE(round->arenas[which].ebb, tide % 2);
		torture_sleep_ms(ms / TIDES);
		torture_check_map(&round->arenas[FREE], false);
	}
	/* Say it now, because a call on a broken map may never return. */
	if (has_failed())
		torture_say("fault: %s\n", failure);
	torture_end_round(t);

	torture_check_window(round, w->size - atomic_read(&w->tickets));
	for (int which = 0; which < NR_ARENAS; which++) {
		torture_check_map(&round->arenas[which], true);
		skl_get_stats(round->arenas[which].map, &stats);
		totals.lost_cas += stats.lost_cas;
		totals.restarts += stats.restarts;
	}
}

static void clear_away(const struct torture *t, struct round *round)
{
	long held;

	/* A map that is known to be broken is not safe to walk, so it is left to leak. */
	for (int which = 0; which < NR_ARENAS && !has_failed(); which++)
		skl_destroy(round->arenas[which].map);
	torture_empty_trash(&director);
	held = director.callers[IN_TASK].held;
	for (struct seat *seat = t->seats; seat < t->seats + t->nr_seats; seat++) {
		for (int i = 0; i < NR_CONTEXTS; i++) {
			held += seat->callers[i].held;
			torture_unequip(&seat->callers[i]);
		}
		torture_empty_trash(seat);
	}
	if (held)
		torture_fail("%ld values or keys never came back", held);
}

static bool contended(void)
{
	return totals.lost_cas && totals.restarts;
}

static struct caller sum_of(const struct torture *t, enum context context)
{
	struct caller sum = {};

	for (struct seat *seat = t->seats; seat < t->seats + t->nr_seats; seat++) {
		sum.calls += seat->callers[context].calls;
		sum.nested += seat->callers[context].nested;
		sum.stalls += seat->callers[context].stalls;
	}
	return sum;
}

bool torture_verdict(const struct torture *t, const struct round *round)
{
	static const char *const names[] = { "softirq", "hardirq", "nmi", "task" };
	const struct window *w = &round->window;

	if (!contended())
		torture_fail("no contention, so nothing was tested");
	if (w->checked <= w->undecided)
		torture_fail("too few histories could be checked");
	for (int i = NR_CONTEXTS - 1; i >= 0; i--) {
		struct caller sum = sum_of(t, i);

		if (i == IN_TASK)
			torture_say("%-7s %llu calls\n", names[i], sum.calls);
		else
			torture_say("%-7s %llu calls, %llu inside another, %llu stalls\n", names[i],
				    sum.calls, sum.nested, sum.stalls);
		if ((t->contexts & BIT(i)) && !(i == IN_TASK ? sum.calls : sum.nested))
			torture_fail("too few calls in %s context", names[i]);
	}
	torture_say("%u rounds (%u take in every variant), %llu lost CASes, %llu restarts\n",
		    totals.rounds, NR_VARIANTS, totals.lost_cas, totals.restarts);
	torture_say("%llu histories of %llu calls linearizable, %llu undecided\n", w->checked,
		    w->checked_calls, w->undecided);
	if (has_failed())
		torture_say("FAILED with seed %u: %s\n", t->seed, failure);
	else
		torture_say("PASSED\n");
	return !has_failed();
}

/* @round is zeroed memory.  False if a round failed.  RCU callbacks may be left. */
bool torture_run(const struct torture *t, struct round *round)
{
	unsigned int round_ms = clamp(t->seconds * (1000 / NR_VARIANTS / 2), 20U, 400U);
	u64 start = torture_now_ms(), elapsed = 0, next_progress = PROGRESS_MS, dice = ~t->seed;
	unsigned int variant = t->seed % NR_VARIANTS;

	torture_say("seed %u, %u seconds\n", t->seed, t->seconds);
	while (elapsed < t->seconds * 1000ULL * (contended() ? 1 : OVERTIME) && !has_failed()) {
		totals.rounds++;
		variant = (variant + VARIANT_STRIDE) % NR_VARIANTS;
		if (set_up(round, variant, &dice))
			play(t, round, round_ms);
		else
			torture_fail("cannot create a map");
		clear_away(t, round);

		elapsed = torture_now_ms() - start;
		if (elapsed >= next_progress) {
			torture_say("%llu s: %u rounds, %llu calls by threads\n",
				    div_u64(elapsed, 1000), totals.rounds,
				    sum_of(t, IN_TASK).calls);
			next_progress = elapsed + PROGRESS_MS;
		}
	}
	if (has_failed())
		say_variant(round);
	return !has_failed();
}
