// SPDX-License-Identifier: GPL-2.0-only
/*
 * Judging a history under weak memory, where the order of the schedule is nothing
 * that a caller could observe.  These are the promises of docs/api.md:
 *
 *  - A call that sees a change has acquired all that came before the change.
 *  - Unless CPUs disagreed on a write, the history is linearizable with each call
 *    moved back to the time at which its loads could have been executed.
 *  - Otherwise the calls on each key still have an order that explains them, and
 *    in which a call comes after those that happened before it.
 *
 * A traversal that made a stale load may have taken effect before it began, so its result
 * is judged only here.  skl_pop_near_first() is never taken to be alone.
 */
#include "explore.h"

#define ABSENT		SKL_RESERVED_VALUE
#define MAX_CLAIMS	128

/* The digits of a clock's reading are a time, how many readings the thread has made, and its id. */
#define CLOCK_TIME	100000ULL
#define CLOCK_READING	10

/* The view of each thread at each of its readings. */
static struct view views[MAX_THREADS][2 * MAX_CALLS + 2];

/* What a call says of one key: one of the checker's steps, or a key in the step's gap. */
static struct claim {
	const struct lin_op *op;
	void *operand, *value;
	bool differs, writes, taken;
	bool maybe;	/* it changed a range that may not have had the key */
} claims[MAX_CLAIMS];

static unsigned int nr_claims;

/* For the start or end of a call. */
u64 history_clock(void)
{
	const struct view *view;
	u64 clock;

	w.clock++;
	if (!weak)
		return w.clock;
	if (self->id == MAIN_THREAD)
		return U16_MAX * CLOCK_TIME + w.clock * CLOCK_READING + MAIN_THREAD;
	if (++self->readings == ARRAY_SIZE(views[0]))
		fail("progress", "a loop does not end");
	view = weak_view();
	views[self->id][self->readings] = *view;
	clock = view->lanes[VIEW_TIME] * CLOCK_TIME + self->readings * CLOCK_READING + self->id;
	w.history_hash ^= mix_view(clock, view);
	return clock;
}

static unsigned int thread_of(u64 clock)
{
	return clock % CLOCK_READING;
}

static short epoch_at(u64 clock, unsigned int id)
{
	return views[thread_of(clock)][clock % CLOCK_TIME / CLOCK_READING].lanes[id];
}

static bool happens_before(u64 a, u64 b)
{
	unsigned int id = thread_of(a);

	if (id == thread_of(b) || id == MAIN_THREAD || thread_of(b) == MAIN_THREAD)
		return a < b;
	return epoch_at(a, id) <= epoch_at(b, id);
}

static void collect_claims(const struct lin_work *work, const struct lin_history *history,
			   unsigned int key)
{
	const struct lin_step *step;

	nr_claims = 0;
	for (step = work->steps + 1; step <= work->steps + work->nr_steps; step++) {
		struct claim claim = { .op = &history->ops[step->op], .operand = ABSENT };

		if (step->test != TEST_NONE && step->first <= key && key <= step->last) {
			claim.maybe = !step->exact && step->key != key;
			claim.operand = step->operand;
			claim.differs = step->test == TEST_PRESENT_BUT_NOT;
			claim.writes = step->effect == EFFECT_WRITE || step->effect == EFFECT_POP;
			claim.value = step->value;
		} else if (key < step->gap || key >= step->gap_end ||
			   (history->ranges && step->beside != LIN_NO_KEY)) {
			continue;
		}
		if (claim.maybe && !claim.writes)
			continue;
		if (nr_claims == MAX_CLAIMS)
			die("too many calls on one key");
		claims[nr_claims++] = claim;
	}
}

static bool fits(const struct claim *claim, void *value)
{
	if (claim->differs)
		return value != ABSENT && value != claim->operand;
	return value == claim->operand;
}

/*
 * The exception.  An entry is gone once a delete has marked it, but skl_delete_if()
 * can take the value after that, and is then the call that succeeds.
 */
static bool saw_loser(const struct lin_history *history, const struct lin_op *op,
		      const struct lin_op *winner)
{
	const struct lin_op *loser;

	for (loser = history->ops; loser < history->ops + history->nr_ops; loser++) {
		bool marks = lin_is_pop(loser->kind) || loser->kind == LIN_DELETE_RANGE ||
			     (loser->kind == LIN_DELETE && !loser->result &&
			      loser->key >= winner->found.key && loser->key <= winner->found.last);

		if (marks && happens_before(loser->start, op->end) &&
		    thread_of(loser->start) != thread_of(op->start) &&
		    !happens_before(loser->end, winner->start))
			return true;
	}
	return false;
}

/* Is what @claim found the key's first state, or the work of a call whose start it acquired? */
static bool has_source(const struct lin_history *history, const struct claim *claim, void *initial)
{
	const struct claim *other;
	bool written = false, excused = false;

	if (claim->maybe || fits(claim, initial))
		return true;
	for (other = claims; other < claims + nr_claims; other++) {
		if (other == claim || !other->writes || !fits(claim, other->value))
			continue;
		if (happens_before(other->op->start, claim->op->end))
			return true;
		excused |= other->op->kind == LIN_DELETE_IF &&
			   saw_loser(history, claim->op, other->op);
		written = true;
	}
	totals.by_loser += excused;
	/* A value that nobody stored is another check's to report. */
	return !written || excused;
}

static bool may_be_next(const struct claim *claim)
{
	const struct claim *other;

	for (other = claims; other < claims + nr_claims; other++)
		if (!other->taken && !other->maybe &&
		    happens_before(other->op->end, claim->op->start))
			return false;
	return !claim->taken;
}

/* Have the claims that are not taken an order, from a key that holds @value? */
static bool has_order(void *value)
{
	bool found, left = false;
	struct claim *claim;

	for (claim = claims; claim < claims + nr_claims; claim++) {
		left |= !claim->taken && !claim->maybe;
		if (!fits(claim, value) || !may_be_next(claim))
			continue;
		claim->taken = true;
		found = has_order(claim->writes ? claim->value : value);
		claim->taken = false;
		/* One that only looks harms no other, so it would do no better later. */
		if (found || !claim->writes)
			return found;
	}
	return !left;
}

static void check_key(const struct lin_work *work, const struct lin_history *history,
		      unsigned int key, bool ordered)
{
	const struct claim *claim;
	char text[256];

	collect_claims(work, history, key);
	for (claim = claims; claim < claims + nr_claims; claim++) {
		if (has_source(history, claim, work->values[key]))
			continue;
		lin_describe(claim->op, text, sizeof(text));
		fail("release and acquire", "%s sees a change of %llu, but not what came before",
		     text, work->keys[key]);
	}
	if (!ordered && !has_order(work->values[key]))
		fail("linearizability", "no order explains the calls on key %llu", work->keys[key]);
}

enum lin_verdict history_check(struct lin_work *work, const struct lin_history *history)
{
	enum lin_verdict verdict = lin_check(work, history);
	unsigned int culprit = work->culprit, i;
	bool changed[LIN_MAX_KEYS];

	if (!weak || verdict == LIN_UNDECIDED || lin_make_steps(work, history) != LIN_OK)
		return verdict;
	memset(changed, 0, work->nr_keys);
	for (i = 1; i <= work->nr_steps; i++)
		if (work->steps[i].effect != EFFECT_NONE)
			memset(&changed[work->steps[i].first], true,
			       work->steps[i].last - work->steps[i].first + 1);
	for (i = 0; i < work->nr_keys; i++)
		if (verdict != LIN_OK || changed[i])
			check_key(work, history, i, verdict == LIN_OK);
	work->culprit = culprit;
	if (verdict == LIN_OK || !weak_disagreed())
		return verdict;
	totals.by_key++;
	return LIN_OK;
}
