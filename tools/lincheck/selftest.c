// SPDX-License-Identifier: GPL-2.0-only
/* Histories that the checker must accept, each beside a near miss that it must refuse. */
#include <stdio.h>

#include <linux/errno.h>
#include <linux/kernel.h>

#include "lincheck.h"

#define V(n)		((void *)(n##L))
#define OP(s, e, what, k, res, ...) \
	{ .start = s, .end = e, .kind = LIN_##what, .key = k, .result = res, __VA_ARGS__ }
#define GOT(k, v)	.found = { k, V(v) }
#define PUT(v)		.value = V(v)
#define IF(v)		.expected = V(v)
#define UP_TO(k, ...)	.last = k, .entries = (const struct skl_entry[]){ __VA_ARGS__ }
#define ACCEPT(...)	expect(__LINE__, LIN_OK, (struct lin_op[]){ __VA_ARGS__, {} })
#define REFUSE(...)	expect(__LINE__, LIN_REFUSED, (struct lin_op[]){ __VA_ARGS__, {} })

static struct lin_work work;
static unsigned int passed, failed;

/* Every history starts from {10: 1, 20: 2}, and ends before a call whose @end is 0. */
static void expect(int line, enum lin_verdict want, const struct lin_op *ops)
{
	static const struct skl_entry initial[] = { { 20, V(2) }, { 10, V(1) } };
	struct lin_history history = { initial, ARRAY_SIZE(initial), ops };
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
	test_sweeps();
	many_inserts(500, LIN_SEARCH, LIN_REFUSED);
	many_inserts(14, LIN_FIRST, LIN_REFUSED);
	many_inserts(40, LIN_FIRST, LIN_UNDECIDED);
	many_inserts(LIN_MAX_KEYS, LIN_SEARCH, LIN_UNDECIDED);
	printf("lincheck: %u passed, %u failed\n", passed, failed);
	return !!failed;
}
