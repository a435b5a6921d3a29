/* SPDX-License-Identifier: GPL-2.0-only */
/* What the timing and the counting programs share. */
#ifndef _BENCH_PROGRAM_H
#define _BENCH_PROGRAM_H

#include <linux/skl.h>

#include "workload.h"

__noreturn __printf(1, 2) void die(const char *format, ...);
unsigned long number_in(const char *text, unsigned long low, unsigned long high);
void program_begin(const char *structure, struct bench_map *map, struct skl_params *params);
bool program_load(struct bench_map *map, const struct skl_params *params, const char *keys,
		  const char *order);
void program_verify(struct bench_map *map);

#endif /* _BENCH_PROGRAM_H */
