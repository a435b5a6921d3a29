/* SPDX-License-Identifier: GPL-2.0-only */
/* Counts of the accesses that a map's code makes to slab memory.  For one thread. */
#ifndef _BENCH_COUNT_H
#define _BENCH_COUNT_H

struct counts {
	unsigned long operations, loads;
	unsigned long lines_read, lines_written;	/* each once an operation */
	unsigned long hottest;				/* most operations that wrote one line */
};

/* Unless NULL, it is called before each store that counts, as an interrupt might be. */
extern void (*count_interrupt)(const struct counts *so_far);

void count_begin(void);
void count_operation(void);
struct counts count_end(void);

#endif /* _BENCH_COUNT_H */
