// SPDX-License-Identifier: GPL-2.0-only
/* The director: sets up each round, checks what it leaves behind, and gives the verdict. */
#include <linux/err.h>
#include <linux/kernel.h>
#include <linux/math64.h>
#include <linux/sched.h>

#include "torture.h"

#define ORDERS		3
#define TIDES		4	/* in a round */
#define PROGRESS_MS	10000
#define REFILL_MS	15000

/* A variant is a shape, two options and a kind of key.  All shapes from WIDE on are wide. */
enum { LIST = ORDERS * ORDERS, DEFAULT_ORDERS, WIDE, HEADS = WIDE + 4, NR_SHAPES = HEADS + 3 };
enum { LAZY = 1, CELL = 2, CMP = 4, RANGES = 8, PAIRS = 12, KIND = 12, PER_SHAPE = 16 };
#define NR_VARIANTS	(NR_SHAPES * PER_SHAPE)
/* Shares no factor with that, so a short run sees a mixture and a long one sees all. */
#define VARIANT_STRIDE	37

enum { NOT_FAILED, FAILING, FAILED };

static atomic_t state;
static char failure[256];

/* Takes the items that skl_destroy() hands back. */
static struct caller director;

static struct {
	unsigned int rounds;
	u64 lost_cas, restarts, reserve_empty, wandered;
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

static void left_over(u64 key, void *value, void *arena)
{
	torture_item_returned(&director, arena, torture_handed(arena, key, value));
}

static struct skl_params choose_params(unsigned int variant, u64 *dice)
{
	static const unsigned int levels[] = { 3, 4, 5, 0, 0, SKL_MAX_LEVELS };
	static const unsigned int reserves[] = { 1, 3, 8, 40 };
	unsigned int shape = variant / PER_SHAPE, kind = variant & KIND;
	bool cmp = kind == CMP && shape < WIDE;
	struct skl_params params = {
		.levels = shape == LIST ? SKL_MIN_LEVELS :
					  levels[torture_roll(dice, ARRAY_SIZE(levels))],
		.traversal = variant & LAZY ? SKL_TRAVERSAL_LAZY : SKL_TRAVERSAL_EAGER,
		.node = variant & CELL ? SKL_NODE_CELL : SKL_NODE_TAGGED,
		.link_order = shape < LIST ? SKL_ORDER_UP + shape / ORDERS : SKL_ORDER_UP,
		.mark_order = shape < LIST ? SKL_ORDER_UP + shape % ORDERS : SKL_ORDER_DOWN,
		.index = shape >= WIDE ? SKL_INDEX_WIDE : SKL_INDEX_TOWERS,
		.keys = kind == RANGES ? SKL_KEYS_RANGES :
			kind == PAIRS ? SKL_KEYS_PAIRS : SKL_KEYS_SINGLE,
		.cmp = cmp ? torture_compare : NULL,
		.key_size = cmp ? sizeof(struct skl_pair) : 0,
		.destroy = left_over,
		.reserve = reserves[torture_roll(dice, ARRAY_SIZE(reserves))],
	};

	if (shape < HEADS)
		return params;
	if (params.keys == SKL_KEYS_SINGLE)
		return (struct skl_params){ SKL_EMBED(struct item, node.head, torture_release),
			.traversal = params.traversal, .destroy = left_over,
			.index = SKL_INDEX_WIDE };
	return (struct skl_params){ SKL_EMBED(struct item, node, torture_release),
		.traversal = params.traversal, .destroy = left_over,
		.index = SKL_INDEX_WIDE, .keys = params.keys };
}

static void say_variant(const struct round *round)
{
	static const char *const orders[] = { "", "up", "down", "random" };
	static const char *const kinds[] = { "single", "ranges", "pairs" };
	const struct skl_params *p = &round->arenas[FREE].params;

	torture_say("round %u: traversal=%s node=%s link_order=%s mark_order=%s index=%s\n",
		    totals.rounds, p->traversal == SKL_TRAVERSAL_LAZY ? "lazy" : "eager",
		    p->release ? "head" : p->node == SKL_NODE_CELL ? "cell" : "tagged",
		    orders[p->link_order], orders[p->mark_order],
		    p->index == SKL_INDEX_WIDE ? "wide" : "towers");
	torture_say("round %u: levels=%u keys=%s, %s comparator, reserve %u, %u and %u keys\n",
		    totals.rounds, p->levels, kinds[p->keys], p->cmp ? "a" : "no", p->reserve,
		    round->arenas[RECORDED].keys, round->arenas[FREE].keys);
}

static bool set_up(const struct torture *t, struct round *round, unsigned int variant, u64 *dice)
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
		/* Seldom, since the threads then spend much of the round waiting. */
		if (!params.release && !torture_roll(dice, 8))
			arena->params.guaranteed = arena->keys + t->nr_seats;
		arena->map = skl_create(&arena->params);
		arena->inserts = 3;
		arena->drains = wide && torture_roll(dice, 2);
		/* Mostly short, or a map of ranges would have few entries. */
		arena->reach = params.keys == SKL_KEYS_RANGES ? 1 << torture_roll(dice, 4) : 0;
		/* From a first word for each entry to one for all. */
		arena->subkey_bits = 3 * torture_roll(dice, 6);
		arena->topped = !torture_roll(dice, 4);
	}
	round->window.nr_initial = 0;
	torture_open_window(&round->window, dice);
	return !IS_ERR(round->arenas[RECORDED].map) && !IS_ERR(round->arenas[FREE].map);
}

static void wander_for(struct round *round, unsigned int ms, u64 *dice)
{
	u64 end = torture_now_ms() + ms;

	do {
		for (int i = 0; i < WANDERERS / 8; i++)
			totals.wandered += torture_wander(round, dice);
		torture_sleep_ms(1);
	} while (torture_now_ms() < end);
}

/*
 * Takes more than the reserve holds, in the bursts that it promises.  A miss asks for a
 * refill too, and would hide that none was asked for before, so the count starts again.
 */
static void expect_refill(struct arena *arena)
{
	unsigned int burst = arena->params.reserve, taken = 0, pause = 1;
	u64 give_up = torture_now_ms() + REFILL_MS;
	struct skl_node *node;

	while (taken <= 2 * burst && !has_failed()) {
		if (!(taken % burst))
			torture_sleep_ms(pause);
		node = skl_node_alloc(arena->map, SKL_GFP_NOLOCK);
		skl_node_free(node);
		taken = node ? taken + 1 : 0;
		if (!node && pause < REFILL_MS / 32)
			pause *= 2;
		if (torture_now_ms() > give_up)
			torture_fail("a reserve is not refilled in time");
	}
}

static void play(const struct torture *t, struct round *round, unsigned int ms, u64 *dice)
{
	struct window *w = &round->window;
	struct skl_stats stats;

	torture_start_wanderers(round, dice);
	torture_begin_round(round);
	for (int tide = 0; tide < TIDES && !has_failed(); tide++) {
		for (struct arena *a = round->arenas; a < round->arenas + NR_ARENAS; a++)
			WRITE_ONCE(a->inserts, tide == 1 && a->drains ? 0 : tide % 2 ? 1 : 3);
		/* Loops and the check can write too, and a lone caller is to meet no contention. */
		if (t->nr_seats == 1 && t->contexts == BIT(IN_TASK)) {
			torture_sleep_ms(ms / TIDES);
			continue;
		}
		wander_for(round, ms / TIDES, dice);
		torture_check_map(&round->arenas[FREE], false);
		torture_flush(&round->arenas[torture_roll(dice, NR_ARENAS)]);
	}
	/* Say it now, because a call on a broken map may never return. */
	if (has_failed())
		torture_say("fault: %s\n", failure);
	torture_end_round(t);

	/* Before the checks, which would drop any stale hint that keeps a head. */
	for (int which = 0; which < NR_ARENAS && !has_failed(); which++)
		torture_flush(&round->arenas[which]);
	torture_check_window(round, w->size - atomic_read(&w->tickets));
	for (int which = 0; which < NR_ARENAS; which++) {
		torture_check_map(&round->arenas[which], true);
		skl_get_stats(round->arenas[which].map, &stats);
		totals.lost_cas += stats.lost_cas;
		totals.restarts += stats.restarts;
		totals.reserve_empty += stats.reserve_empty;
	}
	if (round->arenas[FREE].params.reserve)
		expect_refill(&round->arenas[FREE]);
}

/* The counts of the callers of one context, or of all for NR_CONTEXTS. */
static struct caller sum_of(const struct torture *t, enum context context)
{
	struct caller sum = {};

	for (struct seat *seat = t->seats; seat < t->seats + t->nr_seats; seat++) {
		for (struct caller *c = seat->callers; c < seat->callers + NR_CONTEXTS; c++) {
			if (context != NR_CONTEXTS && c != &seat->callers[context])
				continue;
			sum.held += c->held;
			sum.calls += c->calls;
			sum.reserved += c->reserved;
			sum.refused += c->refused;
			sum.callbacks += c->callbacks;
			sum.heads += c->heads;
			sum.began += c->began;
			sum.ended += c->ended;
			sum.nested += c->nested;
			sum.stalls += c->stalls;
		}
	}
	return sum;
}

static void clear_away(const struct torture *t, struct round *round)
{
	struct caller sum = sum_of(t, NR_CONTEXTS);

	/* A map that is known to be broken is not safe to walk, so it is left to leak. */
	for (int which = 0; which < NR_ARENAS && !has_failed(); which++)
		skl_destroy(round->arenas[which].map);
	if (sum.held + director.held)
		torture_fail("%ld values never came back", sum.held + director.held);
	if ((long)(sum.callbacks + director.callbacks) != atomic_long_read(&torture_items_freed))
		torture_fail("skl_destroy() left callbacks or releases behind");
	if (sum.refused != totals.reserve_empty)
		torture_fail("%llu calls found a reserve empty, but %llu were counted", sum.refused,
			     totals.reserve_empty);
	/* Not even in a failed run may a callback outlive this code. */
	while ((long)(sum.callbacks + director.callbacks) > atomic_long_read(&torture_items_freed))
		cond_resched();

	for (struct seat *seat = t->seats; seat < t->seats + t->nr_seats; seat++)
		for (int i = 0; i < NR_CONTEXTS; i++)
			torture_unequip(&seat->callers[i]);
}

/* What the run has yet to see before it has tested anything, or NULL. */
static const char *lacking(const struct torture *t, const struct round *round)
{
	struct caller sum = sum_of(t, NR_CONTEXTS);

	if (!totals.lost_cas || !totals.restarts)
		return "no contention, so nothing was tested";
	if (round->window.checked <= round->window.undecided)
		return "too few histories could be checked";
	if (!totals.wandered)
		return "too few steps of long loops";
	if (!sum.heads)
		return "too few heads were released";
	if (!sum.began || !sum.ended)
		return "too few maps crossed the border of a small one";
	for (int i = 0; i < NR_CONTEXTS; i++) {
		sum = sum_of(t, i);
		if ((t->contexts & BIT(i)) && (!sum.reserved || (i != IN_TASK && !sum.nested)))
			return "too few calls in one of the contexts";
	}
	return NULL;
}

bool torture_verdict(const struct torture *t, const struct round *round)
{
	static const char *const names[] = { "softirq", "hardirq", "nmi", "task" };
	const struct window *w = &round->window;
	struct caller sum;

	if (lacking(t, round))
		torture_fail("%s", lacking(t, round));
	for (int i = NR_CONTEXTS - 1; i >= 0; i--) {
		sum = sum_of(t, i);
		torture_say("%-7s %llu calls, %llu inside another, %llu stalls\n", names[i],
			    sum.calls, sum.nested, sum.stalls);
		torture_say("%-7s %llu inserts from a reserve, %llu refused, %llu callbacks\n", "",
			    sum.reserved, sum.refused, sum.callbacks);
	}
	sum = sum_of(t, NR_CONTEXTS);
	torture_say("%llu heads released; hints began in %llu calls, and ended in %llu\n",
		    sum.heads, sum.began, sum.ended);
	torture_say("%u rounds (%u take in every variant), %llu lost CASes, %llu restarts\n",
		    totals.rounds, NR_VARIANTS, totals.lost_cas, totals.restarts);
	torture_say("%llu histories of %llu calls linearizable, %llu undecided\n", w->checked,
		    w->checked_calls, w->undecided);
	torture_say("%llu steps of loops that lasted a round\n", totals.wandered);
	if (has_failed())
		torture_say("FAILED with seed %u: %s\n", t->seed, failure);
	else
		torture_say("PASSED\n");
	return !has_failed();
}

/* @round is zeroed memory.  False if a round failed. */
bool torture_run(const struct torture *t, struct round *round)
{
	unsigned int round_ms = clamp(t->seconds * (800 / NR_VARIANTS), 20U, 400U);
	u64 start = torture_now_ms(), elapsed = 0, next_progress = PROGRESS_MS, dice = ~t->seed;
	unsigned int variant = t->seed % NR_VARIANTS;

	torture_say("seed %u, %u seconds\n", t->seed, t->seconds);
	while (!has_failed() && (elapsed < t->seconds * 1000ULL ||
				 (lacking(t, round) && elapsed < t->patience * 1000ULL))) {
		totals.rounds++;
		variant = (variant + VARIANT_STRIDE) % NR_VARIANTS;
		if (set_up(t, round, variant, &dice))
			play(t, round, round_ms, &dice);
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
