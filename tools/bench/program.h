/* SPDX-License-Identifier: GPL-2.0-only */
/* What the timer, the counter and the simulator share. */
#ifndef _BENCH_PROGRAM_H
#define _BENCH_PROGRAM_H

#include <linux/skl.h>

#include "workload.h"

__noreturn __printf(1, 2) void die(const char *format, ...);
unsigned long number_in(const char *text, unsigned long low, unsigned long high);
void program_begin(const char *structure, struct bench_map *map, struct skl_params *params);
const char *program_load(struct bench_map *map, const struct skl_params *params, const char *keys,
			 const char *order);
void program_verify(struct bench_map *map);
void program_check(struct bench_map *map);

/* A histogram keeps a number to within 2^-BENCH_FINE_BITS of itself. */
#define BENCH_FINE_BITS	5
#define BENCH_BUCKETS	(64 << BENCH_FINE_BITS)

static inline unsigned int bench_bucket(u64 number)
{
	unsigned int shift = ilog2(number | BIT(BENCH_FINE_BITS)) - BENCH_FINE_BITS;

	return (shift << BENCH_FINE_BITS) + (number >> shift);
}

static inline u64 bench_bucket_floor(unsigned int bucket)
{
	unsigned int shift = max(bucket >> BENCH_FINE_BITS, 1U) - 1;

	return (u64)(bucket - (shift << BENCH_FINE_BITS)) << shift;
}

#endif /* _BENCH_PROGRAM_H */
