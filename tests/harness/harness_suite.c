// SPDX-License-Identifier: GPL-2.0-only
/* A passing suite and then a failing one, to show that the test runner reads both. */

#include <kunit/test.h>
#include <linux/module.h>

static void passes(struct kunit *test)
{
	KUNIT_SUCCEED(test);
}

static void fails(struct kunit *test)
{
	KUNIT_FAIL(test, "as it should");
}

static struct kunit_case first_cases[] = { KUNIT_CASE(passes), {} };
static struct kunit_case second_cases[] = { KUNIT_CASE(passes), KUNIT_CASE(fails), {} };
static struct kunit_suite first = { .name = "first", .test_cases = first_cases };
static struct kunit_suite second = { .name = "second", .test_cases = second_cases };

kunit_test_suites(&first, &second);

MODULE_DESCRIPTION("A failing KUnit suite, to test skl's test runner");
MODULE_LICENSE("GPL");
