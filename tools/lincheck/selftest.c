// SPDX-License-Identifier: GPL-2.0-only
/* Histories that the checker must accept, each beside a near miss that it must refuse. */
#include <stdio.h>

#include <linux/errno.h>
#include <linux/kernel.h>

#include "lincheck.h"

#define V(n)		((void *)(n##L))
#define OP(s, e, what, k, res, ...) \
	{ .start = s, .end = e, .kind = LIN_##what, .key = k, .result = res, __VA_ARGS__ }
#define GOT(k, v)	.found = { .key = k, .value = V(v) }
#define RANGE(a, b, v)	{ .key = a, .last = b, .value = V(v) }
#define MET(a, b, v)	.found = RANGE(a, b, v)
#define PUT(v)		.value = V(v)
#define IF(v)		.expected = V(v)
#define UP_TO(k, ...)	.last = k, .entries = (const struct skl_entry[]){ __VA_ARGS__ }
#define ACCEPT(...)	expect(__LINE__, LIN_OK, (struct lin_op[]){ __VA_ARGS__, {} })
#define REFUSE(...)	expect(__LINE__, LIN_REFUSED, (struct lin_op[]){ __VA_ARGS__, {} })

static struct lin_work work;
static unsigned int passed, failed;
static bool ranges;

/*
 * Every history starts from {10: 1, 20: 2}, or from the ranges {10-14: 1, 20-24: 2},
 * and ends before a call whose @end is 0.
 */
static void expect(int line, enum lin_verdict want, const struct lin_op *ops)
{
	static const struct skl_entry initial[] = { RANGE(20, 24, 2), RANGE(10, 14, 1) };
	struct lin_history history = { initial, ARRAY_SIZE(initial), ops, 0, ranges };
	enum lin_verdict got;
	char text[200];

	while (ops[history.nr_ops].end)
		history.nr_ops++;
	got = lin_check(&work, &history);
	if (got == want) {
		passed++;
		return;
	}
	failed++;
	printf("%s:%d: verdict %d, not %d\n", __FILE__, line, got, want);
	for (; ops->end; ops++) {
		lin_describe(ops, text, sizeof(text));
		printf("  %s\n", text);
	}
}

static void test_real_time(void)
{
	ACCEPT(OP(1, 3, DELETE, 10, 1, GOT(10, 1)), OP(3, 4, SEARCH, 10, 1, GOT(10, 1)));
	REFUSE(OP(1, 2, DELETE, 10, 1, GOT(10, 1)), OP(3, 4, SEARCH, 10, 1, GOT(10, 1)));
	ACCEPT(OP(1, 9, INSERT, 5, 0, PUT(7)), OP(2, 3, SEARCH, 5, 0),
	       OP(4, 5, SEARCH, 5, 1, GOT(5, 7)));
	REFUSE(OP(1, 9, INSERT, 5, 0, PUT(7)), OP(4, 5, SEARCH, 5, 0),
	       OP(2, 3, SEARCH, 5, 1, GOT(5, 7)));
	/* Only the second of two orders works. */
	ACCEPT(OP(1, 5, DELETE, 10, 1, GOT(10, 1)), OP(2, 5, UPDATE, 10, 0, PUT(7), GOT(10, 1)),
	       OP(3, 5, UPDATE, 10, 0, PUT(1), GOT(10, 7)));
}

static void test_inserts(void)
{
	ACCEPT(OP(1, 4, INSERT, 5, 0, PUT(7)), OP(2, 3, INSERT, 5, -EEXIST, PUT(8)));
	REFUSE(OP(1, 4, INSERT, 5, 0, PUT(7)), OP(2, 3, INSERT, 5, 0, PUT(8)));
	REFUSE(OP(1, 2, INSERT, 5, -EEXIST));
	REFUSE(OP(1, 2, INSERT, 10, -EAGAIN));
	ACCEPT(OP(1, 2, INSERT, 5, -ENOMEM));
	REFUSE(OP(1, 2, INSERT, 10, -ENOMEM));
	ACCEPT(OP(1, 2, INSERT, 5, -EINVAL, .value = SKL_RESERVED_VALUE));
	REFUSE(OP(1, 2, INSERT, 5, 0, .value = SKL_RESERVED_VALUE));
	ACCEPT(OP(1, 2, GET_OR_INSERT, 10, -EEXIST, PUT(7), GOT(10, 1)));
	REFUSE(OP(1, 2, GET_OR_INSERT, 10, -EEXIST, PUT(7), GOT(10, 7)));
	ACCEPT(OP(1, 2, GET_OR_INSERT, 5, 0, PUT(7), GOT(5, 7)));
	REFUSE(OP(1, 2, GET_OR_INSERT, 5, 0, PUT(7), GOT(5, 0)));
}

static void test_values(void)
{
	REFUSE(OP(1, 2, SEARCH, 10, 1, GOT(10, 2)));
	REFUSE(OP(1, 2, SEARCH, 5, 1, .found.value = SKL_RESERVED_VALUE));
	REFUSE(OP(1, 4, DELETE, 10, 1, GOT(10, 1)), OP(2, 3, DELETE, 10, 1, GOT(10, 1)));
	/* A store that races with a delete is not lost. */
	ACCEPT(OP(1, 4, STORE, 10, 1, PUT(7), GOT(10, 1)), OP(2, 3, DELETE, 10, 1, GOT(10, 7)));
	ACCEPT(OP(1, 4, STORE, 10, 0, PUT(7)), OP(2, 3, DELETE, 10, 1, GOT(10, 1)));
	REFUSE(OP(1, 4, STORE, 10, 1, PUT(7), GOT(10, 1)), OP(2, 3, DELETE, 10, 1, GOT(10, 1)));
	ACCEPT(OP(1, 2, UPDATE, 5, -ENOENT));
	REFUSE(OP(1, 2, UPDATE, 10, -ENOENT));
	ACCEPT(OP(1, 4, CMPXCHG, 10, 0, IF(1), PUT(7)),
	       OP(2, 3, CMPXCHG, 10, -EAGAIN, IF(1), PUT(8), GOT(10, 7)));
	REFUSE(OP(1, 4, CMPXCHG, 10, 0, IF(1), PUT(7)), OP(2, 3, CMPXCHG, 10, 0, IF(1), PUT(8)));
	REFUSE(OP(1, 2, CMPXCHG, 10, -EAGAIN, IF(1), PUT(8), GOT(10, 1)));
	ACCEPT(OP(1, 2, DELETE_IF, 10, 0, IF(1)), OP(3, 4, DELETE_IF, 10, -ENOENT, IF(1)));
	ACCEPT(OP(1, 2, DELETE_IF, 10, -EAGAIN, IF(2)));
	REFUSE(OP(1, 2, DELETE_IF, 10, -EAGAIN, IF(1)));
	REFUSE(OP(1, 2, DELETE_IF, 5, -EAGAIN, IF(1)));
	REFUSE(OP(1, 2, DELETE_IF, 10, 0, IF(2)));
}

static void test_bounds(void)
{
	ACCEPT(OP(1, 2, FIND_GE, 10, 1, GOT(10, 1)), OP(1, 2, FIND_GT, 10, 1, GOT(20, 2)),
	       OP(1, 2, FIND_LE, 20, 1, GOT(20, 2)), OP(1, 2, FIND_LT, 20, 1, GOT(10, 1)),
	       OP(1, 2, FIRST, 0, 1, GOT(10, 1)), OP(1, 2, LAST, 0, 1, GOT(20, 2)),
	       OP(1, 2, FIND_GT, 20, 0), OP(1, 2, FIND_LT, 10, 0), OP(1, 2, FIND_GT, ~0ULL, 0));
	REFUSE(OP(1, 2, FIND_GE, 10, 1, GOT(20, 2)));
	REFUSE(OP(1, 2, FIND_GT, 10, 1, GOT(10, 1)));
	REFUSE(OP(1, 2, FIND_LE, 20, 1, GOT(10, 1)));
	REFUSE(OP(1, 2, FIND_LT, 20, 1, GOT(20, 2)));
	REFUSE(OP(1, 2, FIRST, 0, 1, GOT(20, 2)));
	REFUSE(OP(1, 2, LAST, 0, 1, GOT(10, 1)));
	REFUSE(OP(1, 2, FIND_GE, 20, 0));
	/* 20 is never the first: 5 comes before 10 goes. */
	REFUSE(OP(1, 9, FIRST, 0, 1, GOT(20, 2)), OP(2, 3, INSERT, 5, 0),
	       OP(4, 5, DELETE, 10, 1, GOT(10, 1)));
	ACCEPT(OP(1, 9, FIRST, 0, 1, GOT(20, 2)), OP(4, 5, INSERT, 5, 0),
	       OP(2, 3, DELETE, 10, 1, GOT(10, 1)));
	/* The bound makes the order of changes to two other keys matter. */
	ACCEPT(OP(1, 4, INSERT, 5, 0), OP(2, 9, DELETE, 10, 1, GOT(10, 1)),
	       OP(3, 9, FIRST, 0, 1, GOT(20, 2)));
	/* The value may be from another instant, but not from outside the call. */
	ACCEPT(OP(1, 9, FIRST, 0, 1, GOT(10, 7)), OP(2, 3, INSERT, 5, 0),
	       OP(4, 5, UPDATE, 10, 0, PUT(7), GOT(10, 1)));
	REFUSE(OP(1, 3, FIRST, 0, 1, GOT(10, 7)), OP(4, 5, UPDATE, 10, 0, PUT(7), GOT(10, 1)));
}

static void test_pops(void)
{
	ACCEPT(OP(1, 4, POP_FIRST, 0, 1, GOT(20, 2)), OP(2, 3, POP_FIRST, 0, 1, GOT(10, 1)),
	       OP(5, 6, POP_FIRST, 0, 0));
	REFUSE(OP(1, 4, POP_FIRST, 0, 1, GOT(10, 1)), OP(2, 3, POP_FIRST, 0, 1, GOT(10, 1)));
	REFUSE(OP(1, 2, POP_FIRST, 0, 1, GOT(20, 2)));
	REFUSE(OP(1, 2, POP_FIRST, 0, 1, GOT(10, 2)));
	REFUSE(OP(1, 2, POP_FIRST, 0, 0));
	/* A smaller key may arrive during the call, but not before it. */
	ACCEPT(OP(1, 9, POP_FIRST, 0, 1, GOT(10, 1)), OP(2, 3, INSERT, 5, 0),
	       OP(4, 5, SEARCH, 10, 1, GOT(10, 1)));
	REFUSE(OP(4, 9, POP_FIRST, 0, 1, GOT(10, 1)), OP(2, 3, INSERT, 5, 0));
	/* The key was the first, but this entry never was. */
	REFUSE(OP(1, 9, POP_FIRST, 0, 1, GOT(10, 7)), OP(2, 3, INSERT, 5, 0),
	       OP(4, 5, DELETE, 10, 1, GOT(10, 1)), OP(6, 7, INSERT, 10, 0, PUT(7)));
	ACCEPT(OP(1, 2, POP_FIRST_LE, 9, 0), OP(3, 4, POP_FIRST_LE, 10, 1, GOT(10, 1)));
	REFUSE(OP(1, 2, POP_FIRST_LE, 10, 0));
	REFUSE(OP(1, 2, POP_FIRST_LE, 9, 1, GOT(10, 1)));
}

static void test_other_pops(void)
{
	ACCEPT(OP(1, 2, POP_LAST, 0, 1, GOT(20, 2)), OP(3, 4, POP_LAST, 0, 1, GOT(10, 1)),
	       OP(5, 6, POP_LAST, 0, 0));
	REFUSE(OP(1, 2, POP_LAST, 0, 1, GOT(10, 1)));
	REFUSE(OP(1, 2, POP_LAST, 0, 0));
	REFUSE(OP(1, 4, POP_LAST, 0, 1, GOT(20, 2)), OP(2, 3, POP_LAST, 0, 1, GOT(20, 2)));
	ACCEPT(OP(1, 9, POP_LAST, 0, 1, GOT(20, 2)), OP(2, 3, INSERT, 25, 0),
	       OP(4, 5, SEARCH, 20, 1, GOT(20, 2)));
	REFUSE(OP(4, 9, POP_LAST, 0, 1, GOT(20, 2)), OP(2, 3, INSERT, 25, 0));

	/* Only a caller who is not alone may pass an entry over. */
	ACCEPT(OP(1, 2, POP_NEAR_FIRST, 20, 1, GOT(10, 1)));
	REFUSE(OP(1, 2, POP_NEAR_FIRST, 20, 1, GOT(20, 2)), OP(3, 4, SEARCH, 5, 0));
	ACCEPT(OP(1, 3, POP_NEAR_FIRST, 20, 1, GOT(20, 2)), OP(3, 4, SEARCH, 5, 0));
	REFUSE(OP(1, 3, POP_NEAR_FIRST, 19, 1, GOT(20, 2)), OP(3, 4, SEARCH, 5, 0));
	REFUSE(OP(1, 4, POP_NEAR_FIRST, 20, 1, GOT(20, 2)),
	       OP(2, 3, POP_NEAR_FIRST, 20, 1, GOT(20, 2)));
	ACCEPT(OP(1, 4, POP_NEAR_FIRST, 19, 0), OP(2, 3, POP_NEAR_FIRST, 20, 1, GOT(10, 1)));
	REFUSE(OP(1, 4, POP_NEAR_FIRST, 20, 0), OP(2, 3, POP_NEAR_FIRST, 20, 1, GOT(10, 1)));
}

static void test_sweeps(void)
{
	ACCEPT(OP(1, 2, LOOP, 0, 2, UP_TO(~0ULL, { 10, V(1) }, { 20, V(2) })));
	ACCEPT(OP(1, 2, LOOP_REVERSE, 10, 2, UP_TO(20, { 20, V(2) }, { 10, V(1) })));
	ACCEPT(OP(1, 2, LOOP, 20, 0, .last = 10));
	REFUSE(OP(1, 2, LOOP, 0, 2, UP_TO(99, { 20, V(2) }, { 10, V(1) })));
	REFUSE(OP(1, 2, LOOP_REVERSE, 0, 2, UP_TO(99, { 10, V(1) }, { 20, V(2) })));
	REFUSE(OP(1, 2, LOOP, 0, 2, UP_TO(15, { 10, V(1) }, { 10, V(1) })));
	REFUSE(OP(1, 2, LOOP, 0, 2, UP_TO(15, { 10, V(1) }, { 20, V(2) })));
	REFUSE(OP(1, 2, LOOP, 0, 1, UP_TO(99, { 10, V(1) })));
	REFUSE(OP(1, 2, LOOP, 0, 1, UP_TO(15, { 10, V(2) })));
	/* A sweep is no snapshot. */
	ACCEPT(OP(1, 9, LOOP, 0, 1, UP_TO(99, { 20, V(2) })), OP(2, 3, INSERT, 5, 0),
	       OP(4, 5, DELETE, 10, 1, GOT(10, 1)));
	ACCEPT(OP(1, 2, DELETE_RANGE, 0, 1, UP_TO(15, { 10, V(1) })), OP(3, 4, SEARCH, 10, 0));
	REFUSE(OP(1, 2, DELETE_RANGE, 0, 1, UP_TO(20, { 10, V(1) })));
	REFUSE(OP(1, 4, DELETE_RANGE, 0, 1, UP_TO(15, { 10, V(1) })),
	       OP(2, 3, DELETE, 10, 1, GOT(10, 1)));
}

static void test_range_inserts(void)
{
	ACCEPT(OP(1, 2, INSERT_RANGE, 15, 0, .last = 19));
	REFUSE(OP(1, 2, INSERT_RANGE, 14, 0, .last = 19));
	REFUSE(OP(1, 2, INSERT_RANGE, 15, 0, .last = 20));
	REFUSE(OP(1, 2, INSERT_RANGE, 11, 0, .last = 13));
	REFUSE(OP(1, 2, INSERT_RANGE, 15, 0, .last = 99));
	ACCEPT(OP(1, 2, INSERT_RANGE, 7, -EINVAL, .last = 6));
	REFUSE(OP(1, 2, INSERT_RANGE, 7, 0, .last = 6));
	ACCEPT(OP(1, 2, INSERT_RANGE, 15, -ENOMEM, .last = 19), OP(3, 4, SEARCH, 17, 0));
	REFUSE(OP(1, 2, INSERT_RANGE, 15, -ENOMEM, .last = 20));
	/* Of two racers one wins, and the other is told so. */
	ACCEPT(OP(1, 4, INSERT_RANGE, 1, 0, .last = 5, PUT(7)),
	       OP(2, 3, INSERT_RANGE, 5, -EEXIST, .last = 8, MET(1, 5, 7)));
	REFUSE(OP(1, 4, INSERT_RANGE, 1, 0, .last = 5), OP(2, 3, INSERT_RANGE, 5, 0, .last = 8));
	REFUSE(OP(1, 4, INSERT_RANGE, 1, -EEXIST, .last = 5, MET(5, 8, 0)),
	       OP(2, 3, INSERT_RANGE, 5, -EEXIST, .last = 8, MET(1, 5, 0)));
	/* Any entry in the way will do, if it was there just so. */
	ACCEPT(OP(1, 2, INSERT_RANGE, 0, -EEXIST, .last = ~0ULL, MET(20, 24, 2)));
	REFUSE(OP(1, 2, INSERT_RANGE, 0, -EEXIST, .last = 19, MET(20, 24, 2)));
	REFUSE(OP(1, 2, INSERT_RANGE, 0, -EEXIST, .last = 19, MET(10, 13, 1)));
	REFUSE(OP(1, 2, INSERT_RANGE, 0, -EEXIST, .last = 19, MET(10, 14, 2)));
	REFUSE(OP(1, 2, DELETE, 12, 1, GOT(12, 1)),
	       OP(3, 4, INSERT_RANGE, 0, -EEXIST, .last = 19, MET(10, 14, 1)));
	/* Each part was free at some instant, but never the whole. */
	REFUSE(OP(1, 8, INSERT_RANGE, 5, -ENOMEM, .last = 12), OP(2, 3, INSERT, 6, 0),
	       OP(4, 5, DELETE, 10, 1, GOT(10, 1)));
}

static void test_range_keys(void)
{
	ACCEPT(OP(1, 2, UPDATE, 11, 0, PUT(7), GOT(11, 1)), OP(3, 4, SEARCH, 14, 1, GOT(14, 7)),
	       OP(5, 6, DELETE, 13, 1, GOT(13, 7)), OP(7, 8, INSERT_RANGE, 0, 0, .last = 19));
	REFUSE(OP(1, 2, UPDATE, 11, 0, PUT(7), GOT(11, 1)), OP(3, 4, SEARCH, 14, 1, GOT(14, 1)));
	REFUSE(OP(1, 4, DELETE, 11, 1, GOT(11, 1)), OP(2, 3, DELETE, 13, 1, GOT(13, 1)));
	REFUSE(OP(1, 2, SEARCH, 12, 0));
	REFUSE(OP(1, 2, SEARCH, 15, 1, GOT(15, 2)));
	REFUSE(OP(1, 2, INSERT, 12, 0));
	ACCEPT(OP(1, 2, INSERT, 16, 0), OP(3, 4, SEARCH, 15, 0), OP(3, 4, SEARCH, 17, 0));
	ACCEPT(OP(1, 2, DELETE, 12, 1, MET(10, 14, 1), .whole = true));
	REFUSE(OP(1, 2, DELETE, 12, 1, MET(12, 14, 1), .whole = true));
	REFUSE(OP(1, 2, DELETE, 12, 1, MET(20, 24, 2), .whole = true));
	/* The search must take back a delete, and try it again on another entry. */
	ACCEPT(OP(1, 9, DELETE, 12, 1, GOT(12, 1)), OP(2, 5, DELETE, 10, 1, GOT(10, 1)),
	       OP(3, 6, INSERT_RANGE, 12, 0, .last = 18, PUT(1)), OP(7, 8, SEARCH, 18, 0));
}

static void test_range_bounds(void)
{
	ACCEPT(OP(1, 2, FIND_GE, 12, 1, MET(10, 14, 1)), OP(1, 2, FIND_GT, 12, 1, MET(20, 24, 2)),
	       OP(1, 2, FIND_LE, 22, 1, MET(20, 24, 2)), OP(1, 2, FIND_LT, 22, 1, MET(10, 14, 1)),
	       OP(1, 2, FIND_GT, 20, 0), OP(1, 2, FIND_LT, 14, 0),
	       OP(1, 2, FIND_OVERLAP, 14, 1, .last = 20, MET(10, 14, 1)),
	       OP(1, 2, FIND_OVERLAP, 15, 0, .last = 19),
	       OP(1, 2, FIND_OVERLAP, 13, 0, .last = 11));
	REFUSE(OP(1, 2, FIND_GE, 12, 1, MET(20, 24, 2)));
	REFUSE(OP(1, 2, FIND_GE, 12, 1, MET(12, 14, 1)));
	REFUSE(OP(1, 2, FIND_GE, 12, 1, MET(14, 10, 1)));
	REFUSE(OP(1, 2, FIND_GT, 12, 1, MET(10, 14, 1)));
	REFUSE(OP(1, 2, FIND_GT, 12, 0));
	REFUSE(OP(1, 2, FIND_LE, 22, 1, MET(10, 14, 1)));
	REFUSE(OP(1, 2, FIND_LT, 22, 1, MET(20, 24, 2)));
	REFUSE(OP(1, 2, FIND_OVERLAP, 14, 1, .last = 20, MET(20, 24, 2)));
	REFUSE(OP(1, 2, FIND_OVERLAP, 15, 1, .last = 19, MET(20, 24, 2)));
	REFUSE(OP(1, 2, FIND_OVERLAP, 13, 1, .last = 11, MET(10, 14, 1)));
	REFUSE(OP(1, 2, FIND_OVERLAP, 11, 0, .last = 13));
	ACCEPT(OP(1, 2, POP_FIRST_LE, 9, 0), OP(3, 4, POP_FIRST_LE, 10, 1, MET(10, 14, 1)),
	       OP(5, 6, POP_LAST, 0, 1, MET(20, 24, 2)), OP(7, 8, FIRST, 0, 0));
	REFUSE(OP(1, 2, POP_FIRST_LE, 10, 0));

	ACCEPT(OP(1, 2, LOOP, 14, 2, UP_TO(20, RANGE(10, 14, 1), RANGE(20, 24, 2))));
	ACCEPT(OP(1, 2, LOOP_REVERSE, 11, 1, UP_TO(12, RANGE(10, 14, 1))));
	ACCEPT(OP(1, 2, LOOP, 13, 0, .last = 11));
	REFUSE(OP(1, 2, LOOP, 14, 1, UP_TO(20, RANGE(20, 24, 2))));
	REFUSE(OP(1, 2, LOOP, 0, 2, UP_TO(19, RANGE(10, 14, 1), RANGE(10, 14, 1))));
	REFUSE(OP(1, 9, LOOP, 0, 2, UP_TO(19, RANGE(10, 14, 1), RANGE(12, 18, 0))),
	       OP(2, 3, DELETE, 10, 1, GOT(10, 1)), OP(4, 5, INSERT_RANGE, 12, 0, .last = 18));
	ACCEPT(OP(1, 2, DELETE_RANGE, 14, 2, UP_TO(21, { 10, V(1) }, { 20, V(2) })),
	       OP(3, 4, FIRST, 0, 0));
	REFUSE(OP(1, 2, DELETE_RANGE, 14, 1, UP_TO(21, { 10, V(1) })));
	REFUSE(OP(1, 2, DELETE_RANGE, 0, 1, UP_TO(19, { 14, V(1) })));
	REFUSE(OP(1, 2, DELETE_RANGE, 15, 1, UP_TO(19, { 10, V(1) })));
}

/* @n concurrent inserts, beside a call that finds nothing, which no order explains. */
static void many_inserts(unsigned int n, enum lin_kind kind, enum lin_verdict want)
{
	static struct lin_op ops[LIN_MAX_KEYS + 2];
	unsigned int i;

	for (i = 0; i < n; i++)
		ops[i] = (struct lin_op)OP(1, 2, INSERT, 100 + i, 0);
	ops[n] = (struct lin_op)OP(1, 3, SEARCH, 10, 0);
	ops[n].kind = kind;
	ops[n + 1].end = 0;
	expect(__LINE__, want, ops);
	if (want == LIN_REFUSED && work.culprit != n) {
		printf("the culprit is call %u, not %u\n", work.culprit, n);
		failed++;
	}
}

int main(void)
{
	test_real_time();
	test_inserts();
	test_values();
	test_bounds();
	test_pops();
	test_other_pops();
	test_sweeps();
	many_inserts(500, LIN_SEARCH, LIN_REFUSED);
	many_inserts(14, LIN_FIRST, LIN_REFUSED);
	many_inserts(40, LIN_FIRST, LIN_UNDECIDED);
	many_inserts(LIN_MAX_KEYS, LIN_SEARCH, LIN_UNDECIDED);
	ranges = true;
	test_range_inserts();
	test_range_keys();
	test_range_bounds();
	printf("lincheck: %u passed, %u failed\n", passed, failed);
	return !!failed;
}
