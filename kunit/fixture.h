/* SPDX-License-Identifier: GPL-2.0-only */
/* What the suites share: the variants, and a fresh map of one of them for each case. */
#ifndef _SKL_KUNIT_FIXTURE_H
#define _SKL_KUNIT_FIXTURE_H

#include <kunit/test.h>
#include <linux/prandom.h>
#include <linux/skl.h>

/**
 * struct skl_fixture - The state of a case, in kunit.priv.
 * @map: Starts empty.  At the end it must pass skl_check(), and is destroyed.
 * @params: What it was made from.  Its destroy callback is skl_test_note().
 * @flip: See key().
 * @rnd: Seeded from the module's parameter and the variant.
 * @noted: How many entries skl_test_note() has had.
 * @len: How much of @notes is in use.
 * @notes: The entries, as "KEY:VALUE KEY:VALUE".
 */
struct skl_fixture {
	struct skl_map *map;
	struct skl_params params;
	u64 flip;
	struct rnd_state rnd;
	unsigned int noted, len;
	char notes[128];
};

/*
 * Turns a number into a key, and back.  Maps with a comparator get the numbers
 * inverted, so a case fails wherever one compares keys as integers.
 */
static inline u64 key(const struct skl_fixture *f, u64 n)
{
	return n ^ f->flip;
}

static inline void *val(unsigned long n)
{
	return (void *)n;
}

/* KUnit's parameter points into this array, and its index there is the variant's number. */
#define WIDE_VARIANTS		4
#define COMPILED_VARIANTS	20
#define ALL_VARIANTS		60
extern const char skl_test_variants[ALL_VARIANTS];

void skl_test_describe(const char *variant, char *desc);

#define FIRST_VARIANTS(n)	(*(const char (*)[n])skl_test_variants)

/* A generator's type differs between kernels, so KUnit must write it. */
__maybe_unused KUNIT_ARRAY_PARAM(wide, FIRST_VARIANTS(WIDE_VARIANTS), skl_test_describe)
__maybe_unused KUNIT_ARRAY_PARAM(compiled, FIRST_VARIANTS(COMPILED_VARIANTS), skl_test_describe)
__maybe_unused KUNIT_ARRAY_PARAM(all, skl_test_variants, skl_test_describe)

/* A case that runs on each separately compiled variant, or on every choice of options. */
#define SKL_CASE(fn)		KUNIT_CASE_PARAM(fn, compiled_gen_params)
#define SKL_CASE_ALL(fn)	KUNIT_CASE_PARAM(fn, all_gen_params)

int skl_test_init(struct kunit *test);
void skl_test_exit(struct kunit *test);

#define SKL_SUITE(id)					\
	static struct kunit_suite id##_suite = {	\
		.name = "skl-" #id,			\
		.init = skl_test_init,			\
		.exit = skl_test_exit,			\
		.test_cases = id##_cases,		\
	};						\
	kunit_test_suite(id##_suite)

void skl_test_remake(struct kunit *test);
void skl_test_put(struct kunit *test, u64 n, unsigned long value);
struct skl_fixture *skl_test_fill(struct kunit *test, unsigned int count);
void skl_test_expect_sound(struct kunit *test);
struct skl_stats skl_test_stats(struct skl_fixture *f);

void skl_test_note(u64 k, void *value, void *fixture);
const char *skl_test_notes(struct skl_fixture *f);
const char *skl_test_contents(struct skl_fixture *f);

#define EXPECT_NOTES(test, f, text)	KUNIT_EXPECT_STREQ(test, skl_test_notes(f), text)
#define EXPECT_CONTENTS(test, f, text)	KUNIT_EXPECT_STREQ(test, skl_test_contents(f), text)

#endif /* _SKL_KUNIT_FIXTURE_H */
