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
 *  - skl_pop_near_first() is such a pop if no other call overlaps it in time, and
 *    otherwise a delete of any key within its bound.
 *  - A loop is a search, and a range delete a delete, of each key in its range,
 *    in any order.  So it misses only keys that were absent at some instant.
 *
 * A range gives its value to each of the history's keys that it covers.  Those
 * include both ends of every entry and every call, so two ranges overlap only if
 * they share one.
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

static u64 last_of(const struct lin_work *w, const struct skl_entry *entry)
{
	return w->history->ranges ? entry->last : entry->key;
}

static void add_entry_keys(struct lin_work *w, const struct skl_entry *entry)
{
	add_key(w, entry->key);
	add_key(w, last_of(w, entry));
}

static bool takes_range(enum lin_kind kind)
{
	return kind == LIN_INSERT_RANGE || kind == LIN_FIND_OVERLAP || lin_is_sweep(kind);
}

static const struct skl_entry *found_entries(const struct lin_op *op)
{
	return lin_is_sweep(op->kind) ? op->entries : &op->found;
}

/* How many of those the call has filled with a key. */
static int nr_found(const struct lin_op *op)
{
	if (lin_is_sweep(op->kind))
		return op->result;
	if (op->kind == LIN_INSERT_RANGE)
		return op->result == -EEXIST;
	if (op->kind == LIN_DELETE_IF)
		return op->whole && !op->result;
	return (op->whole || op->kind >= LIN_FIND_GE) && op->result;
}

static void collect_keys(struct lin_work *w, const struct lin_history *h)
{
	const struct lin_op *op;
	int i;

	for (i = 0; i < h->nr_initial; i++)
		add_entry_keys(w, &h->initial[i]);
	for (op = h->ops; op < h->ops + h->nr_ops; op++) {
		if (h->ranges || op->kind < LIN_FIND_GE)
			add_key(w, op->key);
		if (h->ranges && takes_range(op->kind))
			add_key(w, op->last);
		for (i = 0; i < nr_found(op); i++)
			if (op->kind == LIN_DELETE_RANGE)
				add_key(w, op->entries[i].key);
			else
				add_entry_keys(w, found_entries(op) + i);
	}
}

/* The beginning of a step on the entry from @first to @last. */
static struct lin_step on_range(const struct lin_work *w, u64 first, u64 last)
{
	u16 key = rank(w, first);

	return (struct lin_step){
		.key = key, .first = key, .last = first == last ? key : rank(w, last),
		.exact = true, .begins = LIN_NO_KEY, .beside = LIN_NO_KEY };
}

static struct lin_step on_entry(const struct lin_work *w, const struct skl_entry *entry)
{
	return on_range(w, entry->key, last_of(w, entry));
}

/* The same for whichever entry covers @key. */
static struct lin_step on_cover(const struct lin_work *w, u64 key)
{
	struct lin_step step = on_range(w, key, key);

	step.first = w->reach[step.key].first;
	step.last = w->reach[step.key].last;
	step.exact = step.first == step.last;
	return step;
}

static struct lin_step on_key(const struct lin_work *w, const struct lin_op *op)
{
	return nr_found(op) ? on_entry(w, &op->found) : on_cover(w, op->key);
}

static void note_reach(struct lin_work *w, struct lin_step entry)
{
	for (unsigned int i = entry.first; i <= entry.last; i++) {
		w->reach[i].first = min(w->reach[i].first, entry.first);
		w->reach[i].last = max(w->reach[i].last, entry.last);
	}
}

static void set_entry(struct lin_work *w, struct lin_extent extent, void *value)
{
	for (unsigned int i = extent.first; i <= extent.last; i++) {
		w->values[i] = value;
		w->extents[i] = extent;
	}
}

static void set_initial_state(struct lin_work *w, const struct lin_history *h)
{
	unsigned int i;

	for (i = 0; i < w->nr_keys; i++) {
		w->reach[i] = (struct lin_extent){ i, i };
		set_entry(w, w->reach[i], ABSENT);
		w->chosen_by[i] = 0;
	}
	for (i = 0; i < h->nr_initial; i++) {
		struct lin_step entry = on_entry(w, &h->initial[i]);

		set_entry(w, (struct lin_extent){ entry.first, entry.last }, h->initial[i].value);
		note_reach(w, entry);
	}
	for (i = 0; i < h->nr_ops && h->ranges; i++)
		if (h->ops[i].kind == LIN_INSERT_RANGE && !h->ops[i].result)
			note_reach(w, on_range(w, h->ops[i].key, h->ops[i].last));
}

static void relink(struct lin_work *w, unsigned int i)
{
	w->steps[w->steps[i].prev].next = i;
	w->steps[w->steps[i].next].prev = i;
}

/* Adds a step of the call in w->culprit.  False if its entry ends before it begins. */
static bool add_step(struct lin_work *w, const struct lin_op *op, struct lin_step step)
{
	if (step.first > step.last)
		return false;
	if (w->nr_steps == LIN_MAX_STEPS) {
		w->overflow = true;
		return true;
	}
	step.start = op->start;
	step.end = op->end;
	step.op = w->culprit;
	step.written = (struct lin_extent){ step.first, step.last };
	step.prev = w->steps[0].prev;
	while (step.prev && w->steps[step.prev].start > step.start)
		step.prev = w->steps[step.prev].prev;
	step.next = w->steps[step.prev].next;
	w->steps[++w->nr_steps] = step;
	relink(w, w->nr_steps);
	return true;
}

/* The entry of @step goes from @from to @to, which may be the same. */
static bool changes(struct lin_work *w, const struct lin_op *op, struct lin_step step, void *from,
		    void *to)
{
	step.test = TEST_IS;
	step.operand = from;
	step.effect = from == to ? EFFECT_NONE : EFFECT_WRITE;
	step.value = to;
	return add_step(w, op, step);
}

static bool is_absent(struct lin_work *w, const struct lin_op *op, u64 key)
{
	return changes(w, op, on_range(w, key, key), ABSENT, ABSENT);
}

static bool replaces(struct lin_work *w, const struct lin_op *op, struct lin_step step, void *from,
		     void *to)
{
	return from != ABSENT && changes(w, op, step, from, to);
}

static bool holds(struct lin_work *w, const struct lin_op *op, struct lin_step step, void *value)
{
	return replaces(w, op, step, value, value);
}

static bool holds_other(struct lin_work *w, const struct lin_op *op, struct lin_step step,
			void *value)
{
	step.test = TEST_PRESENT_BUT_NOT;
	step.operand = value;
	return add_step(w, op, step);
}

static bool overlaps(const struct lin_work *w, const struct skl_entry *entry, u64 first, u64 last)
{
	return entry->key <= last && first <= last_of(w, entry);
}

static bool add_insert(struct lin_work *w, const struct lin_op *op)
{
	void *found = op->found.value;

	if (op->result == -ENOMEM)
		return is_absent(w, op, op->key);
	if (!op->result)
		return (op->kind != LIN_GET_OR_INSERT || found == op->value) &&
		       changes(w, op, on_range(w, op->key, op->key), ABSENT, op->value);
	if (op->kind == LIN_STORE)
		return op->result == 1 && replaces(w, op, on_key(w, op), found, op->value);
	if (op->result != -EEXIST)
		return false;
	if (op->kind == LIN_INSERT)
		return holds_other(w, op, on_key(w, op), ABSENT);
	return holds(w, op, on_key(w, op), found);
}

static bool add_insert_range(struct lin_work *w, const struct lin_op *op)
{
	struct lin_step step = on_range(w, op->key, op->last);

	if (!w->history->ranges || op->key > op->last)
		return op->result == -EINVAL;
	if (op->result == -EEXIST)
		return overlaps(w, &op->found, op->key, op->last) &&
		       holds(w, op, on_entry(w, &op->found), op->found.value);
	step.gap = step.first + 1;
	step.gap_end = step.last + 1;
	return (!op->result || op->result == -ENOMEM) &&
	       changes(w, op, step, ABSENT, op->result ? ABSENT : op->value);
}

static bool add_update(struct lin_work *w, const struct lin_op *op)
{
	void *to = op->kind == LIN_DELETE_IF ? ABSENT : op->value;
	struct lin_step step = on_key(w, op);
	void *found = op->found.value;

	if (op->result == -ENOENT)
		return is_absent(w, op, op->key);
	if (op->kind == LIN_UPDATE)
		return !op->result && replaces(w, op, step, found, to);
	if (!op->result)
		return replaces(w, op, step, op->expected, to);
	if (op->result != -EAGAIN)
		return false;
	if (op->kind == LIN_DELETE_IF)
		return holds_other(w, op, step, op->expected);
	return found != op->expected && holds(w, op, step, found);
}

static bool is_alone(const struct lin_history *h, const struct lin_op *op)
{
	for (const struct lin_op *other = h->ops; other < h->ops + h->nr_ops; other++)
		if (other != op && other->start <= op->end && op->start <= other->end)
			return false;
	return true;
}

/* The claim of a bound that finds nothing: each key that could be its answer is absent. */
static struct lin_step no_answer(const struct lin_work *w, const struct lin_op *op)
{
	struct lin_step step = {
		.gap_end = w->nr_keys, .begins = LIN_NO_KEY, .beside = LIN_NO_KEY };

	switch (op->kind) {
	case LIN_FIND_GE:
		step.gap = rank(w, op->key);
		break;
	case LIN_FIND_GT:
		step.gap = rank_after(w, op->key);
		break;
	case LIN_FIND_LT:
		step.gap_end = rank(w, op->key);
		break;
	case LIN_FIND_LE:
	case LIN_POP_FIRST_LE:
	case LIN_POP_NEAR_FIRST:
		step.gap_end = rank_after(w, op->key);
		break;
	case LIN_FIND_OVERLAP:
		step.gap = rank(w, op->key);
		step.gap_end = op->key <= op->last ? rank_after(w, op->last) : step.gap;
		break;
	default:
		break;
	}
	if (w->history->ranges && (op->kind == LIN_FIND_GT || op->kind == LIN_FIND_LT))
		step.beside = rank(w, op->key);
	return step;
}

static bool add_bound(struct lin_work *w, const struct lin_op *op)
{
	struct lin_step none = no_answer(w, op), entry, nearest;

	if (!op->result)
		return add_step(w, op, none);
	entry = on_entry(w, &op->found);
	if (op->result != 1 || entry.first > entry.last || entry.last < none.gap ||
	    entry.first >= none.gap_end || none.gap == none.gap_end ||
	    (entry.first <= none.beside && none.beside <= entry.last))
		return false;
	if (op->kind == LIN_POP_NEAR_FIRST && !is_alone(w->history, op))
		return replaces(w, op, entry, op->found.value, ABSENT);

	nearest = entry;
	nearest.beside = none.beside;
	nearest.gap = none.gap;
	nearest.gap_end = none.gap_end;
	if (op->kind == LIN_FIND_LE || op->kind == LIN_FIND_LT || op->kind == LIN_LAST ||
	    op->kind == LIN_POP_LAST)
		nearest.gap = min_t(u16, entry.last + 1, none.gap_end);
	else
		nearest.gap_end = max(entry.first, none.gap);
	nearest.effect = lin_is_pop(op->kind) ? EFFECT_CHOOSE : EFFECT_NONE;
	holds_other(w, op, nearest, ABSENT);
	if (!lin_is_pop(op->kind))
		return holds(w, op, entry, op->found.value);

	entry.test = TEST_IS;
	entry.operand = op->found.value;
	entry.effect = EFFECT_POP;
	entry.value = ABSENT;
	return add_step(w, op, entry);
}

static unsigned int sweep_end(const struct lin_work *w, const struct lin_op *op)
{
	return op->key <= op->last ? rank_after(w, op->last) : 0;
}

/* It tells only where each entry began.  The entry's other keys are absent once it is gone. */
static bool add_delete_range(struct lin_work *w, const struct lin_op *op)
{
	unsigned int i, end = sweep_end(w, op);
	int met = 0;

	for (i = rank(w, op->key); i < end; i++) {
		const struct skl_entry *entry = met < op->result ? &op->entries[met] : NULL;
		struct lin_step step = on_cover(w, w->keys[i]);

		if (!entry || entry->key > w->keys[i]) {
			is_absent(w, op, w->keys[i]);
			continue;
		}
		step.begins = rank(w, entry->key);
		if ((met++ && step.begins != i) || !replaces(w, op, step, entry->value, ABSENT))
			return false;
	}
	return met == op->result;
}

static bool add_loop(struct lin_work *w, const struct lin_op *op)
{
	unsigned int i, end = sweep_end(w, op);
	int met = 0;

	for (i = rank(w, op->key); i < end; i++) {
		int at = op->kind == LIN_LOOP_REVERSE ? op->result - 1 - met : met;
		const struct skl_entry *entry = met < op->result ? &op->entries[at] : NULL;
		struct lin_step step;

		/* Only the lowest entry may begin before the key at which it is met. */
		if (!entry || !overlaps(w, entry, w->keys[i], w->keys[i]) ||
		    (met && entry->key != w->keys[i])) {
			is_absent(w, op, w->keys[i]);
			continue;
		}
		met++;
		step = on_entry(w, entry);
		if (!holds(w, op, step, entry->value))
			return false;
		i = step.last;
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
	if (op->whole && nr_found(op) && !overlaps(w, &op->found, op->key, op->key))
		return false;

	switch (op->kind) {
	case LIN_SEARCH:
	case LIN_DELETE:
		if (!op->result)
			return is_absent(w, op, op->key);
		return op->result == 1 && replaces(w, op, on_key(w, op), found,
						   op->kind == LIN_DELETE ? ABSENT : found);
	case LIN_INSERT:
	case LIN_GET_OR_INSERT:
	case LIN_STORE:
		return add_insert(w, op);
	case LIN_INSERT_RANGE:
		return add_insert_range(w, op);
	case LIN_UPDATE:
	case LIN_CMPXCHG:
	case LIN_DELETE_IF:
		return add_update(w, op);
	case LIN_LOOP:
	case LIN_LOOP_REVERSE:
		return add_loop(w, op);
	case LIN_DELETE_RANGE:
		return add_delete_range(w, op);
	default:
		return add_bound(w, op);
	}
}

static bool step_fits(const struct lin_work *w, const struct lin_step *s)
{
	struct lin_extent entry = w->extents[s->key];
	void *now = w->values[s->key];
	unsigned int i;

	if (s->test == TEST_IS && now != s->operand)
		return false;
	if (s->test == TEST_PRESENT_BUT_NOT && (now == ABSENT || now == s->operand))
		return false;
	if (s->exact && now != ABSENT && (entry.first != s->first || entry.last != s->last))
		return false;
	if (s->begins != LIN_NO_KEY && entry.first != s->begins)
		return false;
	for (i = s->gap; i < s->gap_end; i++)
		if (w->values[i] != ABSENT &&
		    (s->beside < w->extents[i].first || s->beside > w->extents[i].last))
			return false;
	if (s->effect == EFFECT_POP)
		return w->chosen_by[s->key] == s->op + 1;
	if (s->effect == EFFECT_CHOOSE || (s->effect == EFFECT_WRITE && s->value == ABSENT))
		return !w->chosen_by[entry.first];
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
		void *old = w->values[s->key];
		u64 salt;

		if (old != ABSENT)
			s->written = w->extents[s->key];
		salt = mix(~((u64)s->written.first << 16 | s->written.last));
		w->hash ^= mix(salt + (unsigned long)old) ^ mix(salt + (unsigned long)s->value);
		set_entry(w, s->written, s->value);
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
		return (struct span){ s->first, s->last + 1 };
	return (struct span){ min(s->gap, s->first), max_t(u16, s->gap_end, s->last + 1) };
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
	w->history = h;
	w->nr_keys = 0;
	w->nr_steps = 0;
	w->overflow = h->nr_ops > LIN_MAX_STEPS;
	w->steps[0] = (struct lin_step){};
	/* A new salt, so that the dead ends of earlier histories match nothing. */
	w->hash = mix(mix(++w->runs));

	collect_keys(w, h);
	if (w->overflow)
		return LIN_UNDECIDED;
	set_initial_state(w, h);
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
		"search", "insert", "insert_range", "get_or_insert", "store", "update", "cmpxchg",
		"delete", "delete_if", "find_ge", "find_gt", "find_le", "find_lt", "first", "last",
		"find_overlap", "pop_first", "pop_first_le", "pop_near_first", "pop_last", "loop",
		"loop_reverse", "delete_range",
	};

	return names[kind];
}

/* One line for a report, cut off at @size.  It shows values as plain numbers. */
void lin_describe(const struct lin_op *op, char *buf, size_t size)
{
	const struct skl_entry *entry = found_entries(op);
	size_t len;

	len = scnprintf(buf, size, "[%llu, %llu] %s(%llu", (unsigned long long)op->start,
			(unsigned long long)op->end, lin_kind_name(op->kind),
			(unsigned long long)op->key);
	if (takes_range(op->kind))
		len += scnprintf(buf + len, size - len, "..%llu", (unsigned long long)op->last);
	if (op->kind == LIN_CMPXCHG || op->kind == LIN_DELETE_IF)
		len += scnprintf(buf + len, size - len, ", if %lu", (unsigned long)op->expected);
	if (op->kind >= LIN_INSERT && op->kind <= LIN_CMPXCHG)
		len += scnprintf(buf + len, size - len, ", %lu", (unsigned long)op->value);
	len += scnprintf(buf + len, size - len, ") = %d", op->result);
	for (int n = nr_found(op); n > 0; n--, entry++) {
		len += scnprintf(buf + len, size - len, " %llu", (unsigned long long)entry->key);
		if (entry->last > entry->key)
			len += scnprintf(buf + len, size - len, "-%llu",
					 (unsigned long long)entry->last);
		len += scnprintf(buf + len, size - len, ":%lu", (unsigned long)entry->value);
	}
	if (!nr_found(op) && op->kind < LIN_DELETE_IF && op->kind != LIN_INSERT &&
	    op->kind != LIN_INSERT_RANGE)
		scnprintf(buf + len, size - len, " %llu:%lu", (unsigned long long)op->key,
			  (unsigned long)op->found.value);
}
