// SPDX-License-Identifier: GPL-2.0-only
/* The variants that the suites run over, and the map that each case starts with. */
#include <linux/delay.h>
#include <linux/module.h>
#include <linux/rcupdate.h>

#include "fixture.h"

static unsigned int seed = 1;
module_param(seed, uint, 0444);
MODULE_PARM_DESC(seed, "Seed of the random cases");

bool skl_test_thorough = true;
module_param_named(thorough, skl_test_thorough, bool, 0444);
MODULE_PARM_DESC(thorough, "Run the longest cases on every variant");

int skl_test_cmp(const void *a, const void *b, void *priv)
{
	const u64 *x = a, *y = b;

	return (*x > *y) - (*x < *y);
}

#define COMPARED .cmp = skl_test_cmp, .key_size = sizeof(u64)
#define ORDERS(link, mark) .link_order = SKL_ORDER_##link, .mark_order = SKL_ORDER_##mark

/* The first five are named in fixture.h. */
static const struct {
	const char *name;
	struct skl_params params;
} shapes[] = {
	{ "wide", { .index = SKL_INDEX_WIDE } },
	{ "up/down", { ORDERS(UP, DOWN) } },
	{ "random/random", { ORDERS(RANDOM, RANDOM) } },
	{ "up/down cmp", { ORDERS(UP, DOWN), COMPARED } },
	{ "down/up cmp", { ORDERS(DOWN, UP), COMPARED } },
	{ "up/up", { ORDERS(UP, UP) } },
	{ "up/random", { ORDERS(UP, RANDOM) } },
	{ "down/up", { ORDERS(DOWN, UP) } },
	{ "down/down", { ORDERS(DOWN, DOWN) } },
	{ "down/random", { ORDERS(DOWN, RANDOM) } },
	{ "random/up", { ORDERS(RANDOM, UP) } },
	{ "random/down", { ORDERS(RANDOM, DOWN) } },
	{ "list", { .levels = SKL_MIN_LEVELS } },
	{ "levels=3 cmp", { .levels = 3, COMPARED } },
	{ "levels=64", { .levels = SKL_MAX_LEVELS, ORDERS(RANDOM, RANDOM) } },
};

static_assert(ALL_VARIANTS == 2 * KIND_VARIANTS + ARRAY_SIZE(shapes) * SHAPE);
u8 skl_test_variants[ALL_VARIANTS];

void skl_test_list_variants(void)
{
	u8 *next = skl_test_variants;

	for (int keys = RANGES; keys <= PAIRS; keys += RANGES)
		for (int v = 0; v < KIND_VARIANTS; v++)
			*next++ = keys + v;
	for (int v = 0; v < ARRAY_SIZE(shapes) * SHAPE; v++)
		*next++ = v;
}

void skl_test_describe(const u8 *variant, char *desc)
{
	u8 v = *variant;

	snprintf(desc, KUNIT_PARAM_DESC_SIZE, "%s %s %s%s", v & LAZY ? "lazy" : "eager",
		 v & CELL ? "cell" : "tagged", shapes[v % RANGES / SHAPE].name,
		 v & RANGES ? " ranges" : v & PAIRS ? " pairs" : "");
}

/* A case with no parameter gets the paper's skiplist. */
int skl_test_init(struct kunit *test)
{
	struct skl_fixture *f = kunit_kzalloc(test, sizeof(*f), GFP_KERNEL);
	const u8 *variant = test->param_value;
	unsigned long v = variant ? *variant : -1;

	test->priv = f;
	if (!f)
		return -ENOMEM;
	if (variant) {
		f->params = shapes[v % RANGES / SHAPE].params;
		f->params.keys = v / RANGES;
		f->params.traversal = v & LAZY ? SKL_TRAVERSAL_LAZY : SKL_TRAVERSAL_EAGER;
		f->params.node = v & CELL ? SKL_NODE_CELL : SKL_NODE_TAGGED;
	} else {
		f->params.preset = SKL_PRESET_HERLIHY_SHAVIT;
	}
	f->params.destroy = skl_test_note;
	f->params.priv = f;
	prandom_seed_state(&f->rnd, (u64)seed * 1000 + v);
	f->map = skl_create(&f->params);
	return PTR_ERR_OR_ZERO(f->map);
}

void skl_test_exit(struct kunit *test)
{
	struct skl_fixture *f = test->priv;

	if (!f || IS_ERR_OR_NULL(f->map))
		return;
	skl_test_expect_sound(test);
	skl_destroy(f->map);
}

/* Destroys the map, and makes a new one from the fixture's params as they are now. */
void skl_test_remake(struct kunit *test)
{
	struct skl_fixture *f = test->priv;

	skl_destroy(f->map);
	f->map = skl_create(&f->params);
	KUNIT_ASSERT_NOT_ERR_OR_NULL(test, f->map);
}

void skl_test_put(struct kunit *test, u64 n, unsigned long value)
{
	struct skl_fixture *f = test->priv;

	KUNIT_ASSERT_EQ(test, skl_insert(f->map, key(f, n), val(value), GFP_KERNEL), 0);
}

/* Inserts 10:1, 20:2 and so on. */
struct skl_fixture *skl_test_fill(struct kunit *test, unsigned int count)
{
	for (unsigned int i = 1; i <= count; i++)
		skl_test_put(test, 10 * i, i);
	return test->priv;
}

/* skl_search_many(), with an array of the type that the map takes. */
unsigned int skl_test_search_many(struct skl_fixture *f, const u64 *numbers, void **values,
				  unsigned int n)
{
	for (unsigned int i = 0; i < n; i++) {
		f->pairs[i] = pair_of(numbers[i]);
		f->pointers[i] = &numbers[i];
	}
	if (f->params.keys == SKL_KEYS_PAIRS)
		return skl_search_many(f->map, f->pairs, values, n);
	if (f->params.cmp)
		return skl_search_many(f->map, f->pointers, values, n);
	return skl_search_many(f->map, numbers, values, n);
}

void skl_test_expect_sound(struct kunit *test)
{
	struct skl_fixture *f = test->priv;
	char why[160] = "";

	KUNIT_EXPECT_EQ_MSG(test, skl_check(f->map, true, why, sizeof(why)), 0, "%s", why);
}

struct skl_stats skl_test_stats(struct skl_fixture *f)
{
	struct skl_stats stats;

	skl_get_stats(f->map, &stats);
	return stats;
}

/* Until the deleted nodes are freed, or KUnit's time limit ends it. */
void skl_test_await_frees(struct skl_fixture *f)
{
	while (skl_test_stats(f).awaiting_gp) {
		synchronize_rcu_expedited();
		msleep(20);
	}
}

static void note_number(struct skl_fixture *f, const char *before, u64 n)
{
	f->len += scnprintf(f->notes + f->len, sizeof(f->notes) - f->len,
			    n == U64_MAX ? "%smax" : "%s%llu", before, n);
}

/* Adds an entry to the notes.  U64_MAX is written "max". */
static void note(struct skl_fixture *f, u64 first, u64 last, void *value)
{
	f->noted++;
	if (f->len == sizeof(f->notes) - 1)
		return;
	note_number(f, f->len ? " " : "", first);
	if (last != first)
		note_number(f, "-", last);
	f->len += scnprintf(f->notes + f->len, sizeof(f->notes) - f->len, ":%ld", (long)value);
}

void skl_test_note(u64 k, void *value, void *fixture)
{
	note(fixture, number(fixture, k), number(fixture, k), value);
}

void skl_test_note_entry(struct skl_fixture *f, const struct skl_entry *e)
{
	u64 n = number_at(f, e);

	note(f, n, f->params.keys == SKL_KEYS_RANGES ? e->last : n, e->value);
}

/* Returns the notes, which the next note overwrites. */
const char *skl_test_notes(struct skl_fixture *f)
{
	f->notes[f->len] = '\0';
	f->len = 0;
	return f->notes;
}

const char *skl_test_contents(struct skl_fixture *f)
{
	struct skl_iter it;

	f->len = 0;
	rcu_read_lock();
	skl_for_each(f->map, &it)
		skl_test_note_iter(f, &it);
	rcu_read_unlock();
	return skl_test_notes(f);
}

MODULE_DESCRIPTION("KUnit tests for the lock-free ordered map");
MODULE_LICENSE("GPL");
