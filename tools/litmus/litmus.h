/* SPDX-License-Identifier: GPL-2.0-only */
/* Between runner.c and the C that litmus.py makes of the tests. */
#ifndef _LITMUS_H
#define _LITMUS_H

#include "../explore/explore.h"

/**
 * struct litmus - A test.
 * @threads: Each ends by reporting its registers.
 * @setup: Gives the variables their first values.
 * @finish: Reports the last values of the variables.
 * @nr_results: How many values those report.
 */
struct litmus {
	void (*threads[MAX_CALLERS])(void);
	void (*setup)(void);
	void (*finish)(void);
	unsigned int nr_results;
};

extern const struct litmus litmus_tests[];
extern void *litmus_variables[];

void litmus_report(unsigned int nr, long value);
void litmus_rcu_read_lock(void);
void litmus_rcu_read_unlock(void);
void litmus_synchronize_rcu(void);

#endif /* _LITMUS_H */
