/* SPDX-License-Identifier: GPL-2.0-only */
/* The workloads' numbers as pairs and as strings, in the same order, and back. */
#ifndef _BENCH_FORMS_H
#define _BENCH_FORMS_H

#include <linux/skl.h>

#define BENCH_PREFIX	"/srv/objects/"

struct bench_string {
	char prefix[sizeof(BENCH_PREFIX) - 1];
	char digits[16 + 1];
};

static inline struct skl_pair bench_pair(u64 key)
{
	return (struct skl_pair){ upper_32_bits(key), lower_32_bits(key) };
}

static inline u64 bench_pair_key(u64 first, u64 second)
{
	return first << 32 | second;
}

static inline struct bench_string bench_string(u64 key)
{
	struct bench_string string = { BENCH_PREFIX };

	for (int i = 16; i--; key >>= 4)
		string.digits[i] = "0123456789abcdef"[key % 16];
	return string;
}

static inline u64 bench_string_key(const struct bench_string *string)
{
	return strtoull(string->digits, NULL, 16);
}

/* A byte at a time, as the kernel's.  The C library's uses vector registers. */
static inline int bench_strcmp(const void *left, const void *right)
{
	const unsigned char *a = left, *b = right;

	for (; *a && *a == *b; a++)
		b++;
	return *a - *b;
}

#endif /* _BENCH_FORMS_H */
