/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Decides whether a history of calls on one map keeps the map's promises.
 *
 * It builds in user space and in a module: it neither allocates nor recurses,
 * and all its memory is the caller's struct lin_work.
 */
#ifndef _LINCHECK_H
#define _LINCHECK_H

#include <linux/skl.h>
#include <linux/types.h>

#define LIN_MAX_KEYS	1024
#define LIN_MAX_STEPS	4096	/* a call is 1 or 2 steps, a sweep 1 for each key in range */
#define LIN_MEMO_BITS	16
#define LIN_BUDGET	2000000	/* steps tried before giving up */

/* The calls, and the fields of struct lin_op that each needs beside @result. */
enum lin_kind {
	LIN_SEARCH,		/* key, found.value */
	LIN_INSERT,		/* key, value; also skl_insert_node() */
	LIN_INSERT_RANGE,	/* key, last, value, found on -EEXIST */
	LIN_GET_OR_INSERT,	/* key, value, found.value */
	LIN_STORE,		/* key, value, found.value */
	LIN_UPDATE,		/* key, value, found.value */
	LIN_CMPXCHG,		/* key, expected, value, found.value on -EAGAIN */
	LIN_DELETE,		/* key, found.value; also skl_remove() */
	LIN_DELETE_IF,		/* key, expected */
	LIN_FIND_GE,		/* key, found */
	LIN_FIND_GT,		/* key, found */
	LIN_FIND_LE,		/* key, found */
	LIN_FIND_LT,		/* key, found */
	LIN_FIRST,		/* found */
	LIN_LAST,		/* found */
	LIN_FIND_OVERLAP,	/* key, last, found */
	LIN_POP_FIRST,		/* found */
	LIN_POP_FIRST_LE,	/* key, found */
	LIN_POP_NEAR_FIRST,	/* key, found */
	LIN_POP_LAST,		/* found */
	LIN_LOOP,		/* key, last, entries */
	LIN_LOOP_REVERSE,	/* key, last, entries */
	LIN_DELETE_RANGE,	/* key, last, entries, which need no last */
	LIN_NR_KINDS
};

/**
 * struct lin_op - One finished call.
 * @start: A clock that all threads share, read before the call.
 * @end: The same, after it.  Calls whose times touch count as concurrent.
 * @kind: Which call.
 * @result: What it returned, true being 1.  For the last three kinds, the
 *	"sweeps", how many @entries there are.
 * @key: The key, bound or start of the range.  For a comparator or for
 *	pairs, give every key as an integer that sorts the same way.
 * @last: The end of the range, inclusive.
 * @value: The value to store.
 * @expected: The value to compare with.
 * @found: What came back through the out-pointer.
 * @entries: What a sweep yielded, in the order that it did.
 * @whole: A call on one key has put all of an entry in @found, not just the value.
 */
struct lin_op {
	u64 start, end;
	enum lin_kind kind;
	int result;
	u64 key, last;
	void *value, *expected;
	struct skl_entry found;
	const struct skl_entry *entries;
	bool whole;
};

/**
 * struct lin_history - What to check.
 * @initial: What the map held before the first call, in any order.
 * @nr_initial: How many entries that is.
 * @ops: Every call since, in any order.  End with a %LIN_LOOP over all keys,
 *	made at rest, to have the final contents checked.
 * @nr_ops: How many calls that is.
 * @ranges: The map holds ranges, so each entry's &skl_entry.last counts.
 */
struct lin_history {
	const struct skl_entry *initial;
	unsigned int nr_initial;
	const struct lin_op *ops;
	unsigned int nr_ops;
	bool ranges;
};

enum lin_verdict {
	LIN_OK,
	LIN_REFUSED,	/* no order of the calls explains their results */
	LIN_UNDECIDED,	/* over one of the limits above: use shorter histories */
};

enum { TEST_NONE, TEST_IS, TEST_PRESENT_BUT_NOT };
enum { EFFECT_NONE, EFFECT_WRITE, EFFECT_CHOOSE, EFFECT_POP };

#define LIN_NO_KEY	LIN_MAX_KEYS

/* The keys of one entry.  Here and below, keys are indices into lin_work.keys. */
struct lin_extent {
	u16 first, last;
};

/* What a call claims of one instant. */
struct lin_step {
	u64 start, end;
	void *operand;		/* of the test; SKL_RESERVED_VALUE stands for absent */
	void *value;		/* to write, and once written, what was there before */
	u16 gap, gap_end;	/* these keys are absent */
	u16 beside;		/* but for those of an entry that covers this one */
	u16 key, op;		/* the test and the effect are on the entry that covers the key */
	u16 first, last;	/* that entry's keys if @exact, and otherwise bounds on them */
	u16 begins;		/* its first key, if that is all that the call tells */
	struct lin_extent written;
	u16 prev, next;		/* the steps not yet taken, by start; 0 is the list's head */
	u8 test, effect;
	bool exact;
};

/**
 * struct lin_work - Scratch memory, about 800 KiB.  Zero it once, then reuse it.
 * @culprit: After %LIN_REFUSED, the index of the call at which the longest
 *	explanation ended.
 */
struct lin_work {
	unsigned int culprit;
	/* private: */
	const struct lin_history *history;
	unsigned int nr_keys, nr_steps;
	bool overflow;
	u64 runs, hash;
	u64 keys[LIN_MAX_KEYS];
	void *values[LIN_MAX_KEYS];
	struct lin_extent extents[LIN_MAX_KEYS];	/* of the entry that covers a key now */
	struct lin_extent reach[LIN_MAX_KEYS];		/* around all that ever cover it */
	u16 chosen_by[LIN_MAX_KEYS];			/* by an entry's first key */
	u16 taken[LIN_MAX_STEPS];
	struct lin_step steps[LIN_MAX_STEPS + 1];
	u64 dead_ends[1 << LIN_MEMO_BITS];
};

enum lin_verdict lin_check(struct lin_work *work, const struct lin_history *history);
enum lin_verdict lin_make_steps(struct lin_work *work, const struct lin_history *history);
const char *lin_kind_name(enum lin_kind kind);
void lin_describe(const struct lin_op *op, char *buf, size_t size);

static inline bool lin_is_pop(enum lin_kind kind)
{
	return kind >= LIN_POP_FIRST && kind <= LIN_POP_LAST;
}

static inline bool lin_is_sweep(enum lin_kind kind)
{
	return kind >= LIN_LOOP;
}

#endif /* _LINCHECK_H */
