/* SPDX-License-Identifier: GPL-2.0-only */
/* What the suites share: the variants, and a fresh map of one of them for each case. */
#ifndef _SKL_KUNIT_FIXTURE_H
#define _SKL_KUNIT_FIXTURE_H

#include <kunit/test.h>
#include <linux/prandom.h>
#include <linux/rcupdate.h>
#include <linux/skl.h>

#define MOST_SEARCHED	50

/**
 * struct skl_fixture - The state of a case, in kunit.priv.
 * @map: Starts empty.  At the end it must pass skl_check(), and is destroyed.
 * @params: What it was made from.  Its destroy callback is skl_test_note().
 * @rnd: Seeded from the module's parameter and the variant.
 * @noted: How many entries skl_test_note() has had.
 * @len: How much of @notes is in use.
 * @notes: The entries, as "KEY:VALUE FIRST-LAST:VALUE".
 * @pairs: For skl_test_search_many().
 * @pointers: Likewise.
 */
struct skl_fixture {
	struct skl_map *map;
	struct skl_params params;
	struct rnd_state rnd;
	unsigned int noted, len;
	char notes[128];
	struct skl_pair pairs[MOST_SEARCHED];
	const void *pointers[MOST_SEARCHED];
};

/* A pair has a number's low bits atop its second word.  0 and U64_MAX give the extreme pairs. */
#define SUBKEY_BITS	6

static inline struct skl_pair pair_of(u64 n)
{
	return skl_pair_key((s64)n >> SUBKEY_BITS,
			    n << (64 - SUBKEY_BITS) | (n & 1 ? U64_MAX >> SUBKEY_BITS : 0));
}

static inline struct skl_key __key(const struct skl_fixture *f, u64 n, struct skl_pair *room)
{
	if (f->params.keys == SKL_KEYS_PAIRS)
		return __skl_pair(pair_of(n), room);
	room->key = n;
	return f->params.cmp ? __skl_pointer(&room->key, NULL) : __skl_integer(n, NULL);
}

/* Turns a number into a key of the map's kind, for the enclosing block. */
#define key(f, n)	__key(f, n, &(struct skl_pair){ })

/* A copy of the entry that @e points to, or that the loop which it points to is at. */
#define entry_at(e) ({ \
	typeof(e) __e = (e); \
	(struct skl_entry){ .key = __e->key, .value = __e->value, .last = __e->last }; \
})

/* The number of a key that a &skl_entry_fn got. */
static inline u64 number(const struct skl_fixture *f, u64 k)
{
	const struct skl_pair *pair = skl_key_to_ptr(k);

	if (f->params.keys == SKL_KEYS_PAIRS)
		return pair->key << SUBKEY_BITS | pair->subkey >> (64 - SUBKEY_BITS);
	return f->params.cmp ? *(u64 *)skl_key_to_ptr(k) : k;
}

static inline u64 __number_at(const struct skl_fixture *f, struct skl_entry e)
{
	struct skl_pair pair = { e.key, e.subkey };

	return number(f, f->params.keys == SKL_KEYS_PAIRS ? (uintptr_t)&pair : e.key);
}

static inline struct skl_key __key_at(const struct skl_fixture *f, struct skl_entry e,
				      struct skl_pair *room)
{
	return __key(f, __number_at(f, e), room);
}

/* The number of an entry or of a loop, and its key as calls take it. */
#define number_at(f, e)	__number_at(f, entry_at(e))
#define key_at(f, e)	__key_at(f, entry_at(e), &(struct skl_pair){ })

static inline void keep_key(const struct skl_fixture *f, struct skl_entry *e)
{
	if (f->params.cmp && e->key) {
		e->subkey = number(f, e->key);
		e->key = (uintptr_t)&e->subkey;
	}
}

/* Makes a @call that fills in @e, and moves a comparator's key there before it can be freed. */
#define keep(f, e, call) ({ \
	struct skl_entry *__kept = (e); \
	int __result; \
	__kept->key = 0; \
	rcu_read_lock(); \
	__result = (call); \
	keep_key(f, __kept); \
	rcu_read_unlock(); \
	__result; \
})

static inline void *val(unsigned long n)
{
	return (void *)n;
}

/* A variant is the sum of a shape, which is a row of a table in fixture.c, and these. */
enum {
	LAZY = 1,
	CELL = 2,
	SHAPE = 4,
	RANGES = 64 * SKL_KEYS_RANGES,
	PAIRS = 64 * SKL_KEYS_PAIRS,
};

enum { WIDE = 0, ORDERED = SHAPE, RANDOM = 2 * SHAPE, CMP = 3 * SHAPE, UNORDERED_CMP = 4 * SHAPE };

/* Those of ranges, of pairs, the other separately compiled ones, and then the rest. */
#define KIND_VARIANTS		(3 * SHAPE)
#define COMPILED_VARIANTS	(2 * KIND_VARIANTS + 5 * SHAPE)
#define ALL_VARIANTS		(2 * KIND_VARIANTS + 15 * SHAPE)
extern u8 skl_test_variants[ALL_VARIANTS];

#define FIRST_VARIANTS(n)	(*(const u8 (*)[n])skl_test_variants)

void skl_test_list_variants(void);
void skl_test_describe(const u8 *variant, char *desc);

/* A generator's type differs between kernels, so KUnit must write it. */
#define VARIANTS(name, ...)						\
	static const u8 name##_variants[] = { __VA_ARGS__ };		\
	__maybe_unused KUNIT_ARRAY_PARAM(name, name##_variants, skl_test_describe)

VARIANTS(wide, WIDE, WIDE + LAZY, WIDE + CELL, WIDE + LAZY + CELL)
VARIANTS(some_wide, WIDE, WIDE + LAZY + CELL)
VARIANTS(some_ranges, RANGES + WIDE, RANGES + WIDE + LAZY + CELL, RANGES + ORDERED,
	 RANGES + RANDOM + LAZY + CELL)
VARIANTS(some_pairs, PAIRS + WIDE, PAIRS + WIDE + LAZY + CELL, PAIRS + ORDERED,
	 PAIRS + RANDOM + LAZY + CELL)
VARIANTS(some, WIDE, WIDE + LAZY + CELL, ORDERED, ORDERED + LAZY + CELL, RANDOM + LAZY,
	 RANDOM + CELL, CMP, UNORDERED_CMP + LAZY + CELL,
	 RANGES + WIDE, RANGES + ORDERED + LAZY, RANGES + RANDOM + CELL,
	 PAIRS + WIDE, PAIRS + WIDE + CELL, PAIRS + RANDOM + LAZY)
__maybe_unused KUNIT_ARRAY_PARAM(ranges, FIRST_VARIANTS(KIND_VARIANTS), skl_test_describe)
__maybe_unused KUNIT_ARRAY_PARAM(compiled, FIRST_VARIANTS(COMPILED_VARIANTS), skl_test_describe)
__maybe_unused KUNIT_ARRAY_PARAM(all, FIRST_VARIANTS(ALL_VARIANTS), skl_test_describe)

/* A case that meets each kind of key and each option, or one that runs on every variant. */
#define SKL_CASE(fn)		KUNIT_CASE_PARAM(fn, some_gen_params)
#define SKL_CASE_ALL(fn)	KUNIT_CASE_PARAM(fn, all_gen_params)

extern bool skl_test_thorough;

/* Unless the run is to be thorough, the longest cases get fewer variants. */
static inline int skl_test_suite_init(struct kunit_suite *suite)
{
	skl_test_list_variants();
	for (struct kunit_case *c = suite->test_cases; !skl_test_thorough && c->run_case; c++) {
		if (c->generate_params == all_gen_params)
			c->generate_params = compiled_gen_params;
		else if (c->generate_params == wide_gen_params)
			c->generate_params = some_wide_gen_params;
	}
	return 0;
}

int skl_test_init(struct kunit *test);
void skl_test_exit(struct kunit *test);

#define SKL_SUITE(id)					\
	static struct kunit_suite id##_suite = {	\
		.name = "skl-" #id,			\
		.suite_init = skl_test_suite_init,	\
		.init = skl_test_init,			\
		.exit = skl_test_exit,			\
		.test_cases = id##_cases,		\
	};						\
	kunit_test_suite(id##_suite)

int skl_test_cmp(const void *a, const void *b, void *priv);
void skl_test_remake(struct kunit *test);
void skl_test_put(struct kunit *test, u64 n, unsigned long value);
struct skl_fixture *skl_test_fill(struct kunit *test, unsigned int count);
unsigned int skl_test_search_many(struct skl_fixture *f, const u64 *numbers, void **values,
				  unsigned int n);
void skl_test_await_frees(struct skl_fixture *f);
void skl_test_expect_sound(struct kunit *test);
struct skl_stats skl_test_stats(struct skl_fixture *f);

void skl_test_note(u64 k, void *value, void *fixture);
void skl_test_note_entry(struct skl_fixture *f, const struct skl_entry *e);
const char *skl_test_notes(struct skl_fixture *f);
const char *skl_test_contents(struct skl_fixture *f);

static inline void skl_test_note_iter(struct skl_fixture *f, const struct skl_iter *it)
{
	struct skl_entry e = entry_at(it);

	skl_test_note_entry(f, &e);
}

#define EXPECT_NOTES(test, f, text)	KUNIT_EXPECT_STREQ(test, skl_test_notes(f), text)
#define EXPECT_CONTENTS(test, f, text)	KUNIT_EXPECT_STREQ(test, skl_test_contents(f), text)

#endif /* _SKL_KUNIT_FIXTURE_H */
