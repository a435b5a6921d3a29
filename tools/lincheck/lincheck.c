// SPDX-License-Identifier: GPL-2.0-only
/*
 * Each call becomes one or more steps: claims about the map, each of which must
 * hold at some instant of the call.  A depth-first search then looks for an
 * order of all steps that respects real time and in which every claim holds.
 *
 *  - A call on one key is one step, so it is checked for linearizability.
 *  - A bound is two, in either order: the key is the right answer, and the key
 *    holds the value.
 *  - A pop is two: it chooses the entry while that is the first, and removes it
 *    later.  In between, the value may change but the entry must stay.
 *  - A loop is a search, and a range delete a delete, of each key in its range,
 *    in any order.  So it misses only keys that were absent at some instant.
 *
 * Dead ends are remembered by a 64-bit hash.  A collision could refuse a good
 * history, but never accept a bad one.
 */
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/minmax.h>

#include "lincheck.h"

#define ABSENT	SKL_RESERVED_VALUE

/* How many of the history's keys are below @key. */
static unsigned int rank(const struct lin_work *w, u64 key)
{
	unsigned int lo = 0, hi = w->nr_keys;

	while (lo < hi) {
		unsigned int mid = (lo + hi) / 2;

		if (w->keys[mid] < key)
			lo = mid + 1;
		else
			hi = mid;
	}
	return lo;
}

/* How many are at most @key. */
static unsigned int rank_after(const struct lin_work *w, u64 key)
{
	unsigned int i = rank(w, key);

	return i + (i < w->nr_keys && w->keys[i] == key);
}

static void add_key(struct lin_work *w, u64 key)
{
	unsigned int at = rank(w, key), i;

	if (at < w->nr_keys && w->keys[at] == key)
		return;
	if (w->nr_keys == LIN_MAX_KEYS) {
		w->overflow = true;
		return;
	}
	for (i = w->nr_keys++; i > at; i--)
		w->keys[i] = w->keys[i - 1];
	w->keys[at] = key;
}

static void collect_keys(struct lin_work *w, const struct lin_history *h)
{
	const struct lin_op *op;
	int i;

	for (i = 0; i < h->nr_initial; i++)
		add_key(w, h->initial[i].key);
	for (op = h->ops; op < h->ops + h->nr_ops; op++) {
		if (lin_is_sweep(op->kind)) {
			for (i = 0; i < op->result; i++)
				add_key(w, op->entries[i].key);
		} else if (op->kind < LIN_FIND_GE) {
			add_key(w, op->key);
		} else if (op->result) {
			add_key(w, op->found.key);
		}
	}
}

static void relink(struct lin_work *w, unsigned int i)
{
	w->steps[w->steps[i].prev].next = i;
	w->steps[w->steps[i].next].prev = i;
}

/* Adds a step of the call in w->culprit.  Always true, for its callers' brevity. */
static bool add_step(struct lin_work *w, const struct lin_op *op, struct lin_step step)
{
	if (w->nr_steps == LIN_MAX_STEPS) {
		w->overflow = true;
		return true;
	}
	step.start = op->start;
	step.end = op->end;
	step.op = w->culprit;
	step.prev = w->steps[0].prev;
	while (step.prev && w->steps[step.prev].start > step.start)
		step.prev = w->steps[step.prev].prev;
	step.next = w->steps[step.prev].next;
	w->steps[++w->nr_steps] = step;
	relink(w, w->nr_steps);
	return true;
}

/* @key goes from @from to @to, which may be the same. */
static bool changes(struct lin_work *w, const struct lin_op *op, u64 key, void *from, void *to)
{
	return add_step(w, op, (struct lin_step){
		.key = rank(w, key), .test = TEST_IS, .operand = from,
		.effect = from == to ? EFFECT_NONE : EFFECT_WRITE, .value = to });
}

static bool is_absent(struct lin_work *w, const struct lin_op *op, u64 key)
{
	return changes(w, op, key, ABSENT, ABSENT);
}

static bool replaces(struct lin_work *w, const struct lin_op *op, u64 key, void *from, void *to)
{
	return from != ABSENT && changes(w, op, key, from, to);
}

static bool holds(struct lin_work *w, const struct lin_op *op, u64 key, void *value)
{
	return replaces(w, op, key, value, value);
}

static bool holds_other(struct lin_work *w, const struct lin_op *op, void *value)
{
	return add_step(w, op, (struct lin_step){
		.key = rank(w, op->key), .test = TEST_PRESENT_BUT_NOT, .operand = value });
}

static bool add_insert(struct lin_work *w, const struct lin_op *op)
{
	void *found = op->found.value;

	if (op->result == -ENOMEM)
		return is_absent(w, op, op->key);
	if (!op->result)
		return (op->kind != LIN_GET_OR_INSERT || found == op->value) &&
		       changes(w, op, op->key, ABSENT, op->value);
	if (op->kind == LIN_STORE)
		return op->result == 1 && replaces(w, op, op->key, found, op->value);
	if (op->result != -EEXIST)
		return false;
	return op->kind == LIN_INSERT ? holds_other(w, op, ABSENT) : holds(w, op, op->key, found);
}

static bool add_update(struct lin_work *w, const struct lin_op *op)
{
	void *to = op->kind == LIN_DELETE_IF ? ABSENT : op->value;
	void *found = op->found.value;

	if (op->result == -ENOENT)
		return is_absent(w, op, op->key);
	if (op->kind == LIN_UPDATE)
		return !op->result && replaces(w, op, op->key, found, to);
	if (!op->result)
		return replaces(w, op, op->key, op->expected, to);
	if (op->result != -EAGAIN)
		return false;
	if (op->kind == LIN_DELETE_IF)
		return holds_other(w, op, op->expected);
	return found != op->expected && holds(w, op, op->key, found);
}

static bool add_bound(struct lin_work *w, const struct lin_op *op)
{
	bool pop = op->kind == LIN_POP_FIRST || op->kind == LIN_POP_FIRST_LE;
	struct lin_step step = { .gap_end = w->nr_keys };

	/* Begin with every key that could be the answer. */
	if (op->kind == LIN_FIND_GE)
		step.gap = rank(w, op->key);
	else if (op->kind == LIN_FIND_GT)
		step.gap = rank_after(w, op->key);
	else if (op->kind == LIN_FIND_LT)
		step.gap_end = rank(w, op->key);
	else if (op->kind == LIN_FIND_LE || op->kind == LIN_POP_FIRST_LE)
		step.gap_end = rank_after(w, op->key);
	if (!op->result)
		return add_step(w, op, step);

	step.key = rank(w, op->found.key);
	if (op->result != 1 || step.key < step.gap || step.key >= step.gap_end)
		return false;
	if (op->kind == LIN_FIND_LE || op->kind == LIN_FIND_LT || op->kind == LIN_LAST)
		step.gap = step.key + 1;
	else
		step.gap_end = step.key;
	step.test = TEST_PRESENT_BUT_NOT;
	step.operand = ABSENT;
	step.effect = pop ? EFFECT_CHOOSE : EFFECT_NONE;
	add_step(w, op, step);
	if (!pop)
		return holds(w, op, op->found.key, op->found.value);
	return add_step(w, op, (struct lin_step){
		.key = step.key, .test = TEST_IS, .operand = op->found.value,
		.effect = EFFECT_POP, .value = ABSENT });
}

static bool add_sweep(struct lin_work *w, const struct lin_op *op)
{
	unsigned int i, end = rank_after(w, op->last);
	int met = 0;

	for (i = rank(w, op->key); i < end; i++) {
		int at = op->kind == LIN_LOOP_REVERSE ? op->result - 1 - met : met;
		void *value;

		if (met >= op->result || op->entries[at].key != w->keys[i]) {
			is_absent(w, op, w->keys[i]);
			continue;
		}
		met++;
		value = op->entries[at].value;
		if (!replaces(w, op, w->keys[i], value,
			      op->kind == LIN_DELETE_RANGE ? ABSENT : value))
			return false;
	}
	/* What is left was out of order, out of range or there twice. */
	return met == op->result;
}

/* False if the call's result is wrong whatever the map held. */
static bool add_op(struct lin_work *w, const struct lin_op *op)
{
	void *found = op->found.value;

	if (op->kind >= LIN_INSERT && op->kind <= LIN_CMPXCHG && op->value == ABSENT)
		return op->result == -EINVAL;

	switch (op->kind) {
	case LIN_SEARCH:
	case LIN_DELETE:
		if (!op->result)
			return is_absent(w, op, op->key);
		return op->result == 1 &&
		       replaces(w, op, op->key, found, op->kind == LIN_DELETE ? ABSENT : found);
	case LIN_INSERT:
	case LIN_GET_OR_INSERT:
	case LIN_STORE:
		return add_insert(w, op);
	case LIN_UPDATE:
	case LIN_CMPXCHG:
	case LIN_DELETE_IF:
		return add_update(w, op);
	default:
		return lin_is_sweep(op->kind) ? add_sweep(w, op) : add_bound(w, op);
	}
}

static bool step_fits(const struct lin_work *w, const struct lin_step *s)
{
	void *now = w->values[s->key];
	unsigned int i;

	if (s->test == TEST_IS && now != s->operand)
		return false;
	if (s->test == TEST_PRESENT_BUT_NOT && (now == ABSENT || now == s->operand))
		return false;
	for (i = s->gap; i < s->gap_end; i++)
		if (w->values[i] != ABSENT)
			return false;
	if (s->effect == EFFECT_POP)
		return w->chosen_by[s->key] == s->op + 1;
	if (s->effect == EFFECT_CHOOSE || (s->effect == EFFECT_WRITE && s->value == ABSENT))
		return !w->chosen_by[s->key];
	return true;
}

static u64 mix(u64 x)
{
	x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9ULL;
	x = (x ^ x >> 27) * 0x94d049bb133111ebULL;
	return x ^ x >> 31;
}

/* Applies a step's effect, or takes it back: twice is the same as never. */
static void toggle(struct lin_work *w, unsigned int i)
{
	struct lin_step *s = &w->steps[i];

	w->hash ^= mix(i);
	if (s->effect == EFFECT_CHOOSE || s->effect == EFFECT_POP)
		w->chosen_by[s->key] ^= s->op + 1;
	if (s->effect == EFFECT_WRITE || s->effect == EFFECT_POP) {
		u64 salt = mix(~(u64)s->key);
		void *old = w->values[s->key];

		w->hash ^= mix(salt + (unsigned long)old) ^ mix(salt + (unsigned long)s->value);
		w->values[s->key] = s->value;
		s->value = old;
	}
}

/* The step that ends first.  Only steps that start by then may come next. */
static const struct lin_step *most_urgent(const struct lin_work *w)
{
	const struct lin_step *best = &w->steps[w->steps[0].next];
	unsigned int i;

	for (i = best->next; i && w->steps[i].start <= best->end; i = w->steps[i].next)
		if (w->steps[i].end < best->end)
			best = &w->steps[i];
	return best;
}

/* The step listed behind step @i, if that may come next; or 0. */
static unsigned int next_open(const struct lin_work *w, const struct lin_step *urgent,
			      unsigned int i)
{
	i = w->steps[i].next;
	return w->steps[i].start <= urgent->end ? i : 0;
}

/* A step that only looks never harms another, so if it fits it is taken for good. */
static unsigned int next_look(const struct lin_work *w, const struct lin_step *urgent)
{
	unsigned int i;

	for (i = next_open(w, urgent, 0); i; i = next_open(w, urgent, i))
		if (w->steps[i].effect == EFFECT_NONE && step_fits(w, &w->steps[i]))
			return i;
	return 0;
}

/* The keys from @lo up to, but without, @hi. */
struct span {
	unsigned int lo, hi;
};

static struct span span_of(const struct lin_step *s)
{
	if (s->test == TEST_NONE)
		return (struct span){ s->gap, s->gap_end };
	if (s->gap == s->gap_end)
		return (struct span){ s->key, s->key + 1 };
	return (struct span){ min(s->gap, s->key), max_t(unsigned int, s->gap_end, s->key + 1) };
}

/* The keys that can matter to @urgent, through any chain of open steps. */
static struct span keys_at_stake(const struct lin_work *w, const struct lin_step *urgent)
{
	struct span all = span_of(urgent), before;
	unsigned int i;

	do {
		before = all;
		for (i = next_open(w, urgent, 0); i; i = next_open(w, urgent, i)) {
			struct span s = span_of(&w->steps[i]);

			if (s.lo < all.hi && all.lo < s.hi)
				all = (struct span){ min(all.lo, s.lo), max(all.hi, s.hi) };
		}
	} while (all.lo != before.lo || all.hi != before.hi);
	return all;
}

/*
 * The step with an effect to try after step @after, or 0.  Those on the urgent
 * step's own keys are the likeliest, and those on keys not at stake can wait.
 */
static unsigned int next_change(const struct lin_work *w, const struct lin_step *urgent,
				unsigned int after)
{
	struct span own = span_of(urgent), keys = own;
	unsigned int pass, i;

	for (pass = 0; pass < 2; pass++) {
		if (pass)
			keys = keys_at_stake(w, urgent);
		for (i = next_open(w, urgent, 0); i; i = next_open(w, urgent, i)) {
			const struct lin_step *s = &w->steps[i];

			if (s->effect == EFFECT_NONE || s->key < keys.lo || s->key >= keys.hi ||
			    (pass && s->key >= own.lo && s->key < own.hi))
				continue;
			if (!after && step_fits(w, s))
				return i;
			if (i == after)
				after = 0;
		}
	}
	return 0;
}

static u64 *dead_end(struct lin_work *w)
{
	return &w->dead_ends[w->hash >> (64 - LIN_MEMO_BITS)];
}

static enum lin_verdict find_order(struct lin_work *w)
{
	unsigned int depth = 0, deepest = 0, budget, i;

	for (budget = LIN_BUDGET; depth < w->nr_steps; budget--) {
		const struct lin_step *urgent = most_urgent(w);

		if (!budget)
			return LIN_UNDECIDED;
		i = 0;
		if (*dead_end(w) != w->hash)
			i = next_look(w, urgent) ?: next_change(w, urgent, 0);
		if (!i && depth >= deepest) {
			deepest = depth;
			w->culprit = urgent->op;
		}
		while (!i) {
			*dead_end(w) = w->hash;
			if (!depth)
				return LIN_REFUSED;
			i = w->taken[--depth];
			toggle(w, i);
			relink(w, i);
			urgent = most_urgent(w);
			i = w->steps[i].effect == EFFECT_NONE ? 0 : next_change(w, urgent, i);
		}
		w->steps[w->steps[i].prev].next = w->steps[i].next;
		w->steps[w->steps[i].next].prev = w->steps[i].prev;
		toggle(w, i);
		w->taken[depth++] = i;
	}
	return LIN_OK;
}

/* The first half of lin_check(): fills @w's keys, their initial values, and steps 1 to nr_steps. */
enum lin_verdict lin_make_steps(struct lin_work *w, const struct lin_history *h)
{
	unsigned int i;

	w->nr_keys = 0;
	w->nr_steps = 0;
	w->overflow = h->nr_ops > LIN_MAX_STEPS;
	w->steps[0] = (struct lin_step){};
	/* A new salt, so that the dead ends of earlier histories match nothing. */
	w->hash = mix(mix(++w->runs));

	collect_keys(w, h);
	if (w->overflow)
		return LIN_UNDECIDED;
	for (i = 0; i < w->nr_keys; i++) {
		w->values[i] = ABSENT;
		w->chosen_by[i] = 0;
	}
	for (i = 0; i < h->nr_initial; i++)
		w->values[rank(w, h->initial[i].key)] = h->initial[i].value;

	for (w->culprit = 0; w->culprit < h->nr_ops; w->culprit++)
		if (!add_op(w, &h->ops[w->culprit]))
			return LIN_REFUSED;
	return w->overflow ? LIN_UNDECIDED : LIN_OK;
}

/**
 * lin_check() - Check a history.
 * @w: Scratch memory.
 * @h: The history.
 *
 * Context: Any, but a hard history takes up to %LIN_BUDGET rounds.
 * Return: The verdict.
 */
enum lin_verdict lin_check(struct lin_work *w, const struct lin_history *h)
{
	return lin_make_steps(w, h) ?: find_order(w);
}

const char *lin_kind_name(enum lin_kind kind)
{
	static const char *const names[LIN_NR_KINDS] = {
		"search", "insert", "get_or_insert", "store", "update", "cmpxchg", "delete",
		"delete_if", "find_ge", "find_gt", "find_le", "find_lt", "first", "last",
		"pop_first", "pop_first_le", "loop", "loop_reverse", "delete_range",
	};

	return names[kind];
}

/* One line for a report, cut off at @size.  It shows values as plain numbers. */
void lin_describe(const struct lin_op *op, char *buf, size_t size)
{
	const struct skl_entry *entries = &op->found;
	int i, nr = op->kind != LIN_INSERT && op->kind != LIN_DELETE_IF;
	size_t len;

	len = scnprintf(buf, size, "[%llu, %llu] %s(%llu", (unsigned long long)op->start,
			(unsigned long long)op->end, lin_kind_name(op->kind),
			(unsigned long long)op->key);
	if (lin_is_sweep(op->kind)) {
		len += scnprintf(buf + len, size - len, "..%llu", (unsigned long long)op->last);
		entries = op->entries;
		nr = op->result;
	}
	if (op->kind == LIN_CMPXCHG || op->kind == LIN_DELETE_IF)
		len += scnprintf(buf + len, size - len, ", if %lu", (unsigned long)op->expected);
	if (op->kind >= LIN_INSERT && op->kind <= LIN_CMPXCHG)
		len += scnprintf(buf + len, size - len, ", %lu", (unsigned long)op->value);
	len += scnprintf(buf + len, size - len, ") = %d", op->result);
	for (i = 0; i < nr; i++)
		len += scnprintf(buf + len, size - len, " %llu:%lu",
				 (unsigned long long)(op->kind < LIN_FIND_GE ? op->key :
									       entries[i].key),
				 (unsigned long)entries[i].value);
}
