/* SPDX-License-Identifier: GPL-2.0-only */
/* A log-structured merge map from u64 to u64, with an skl map for its root. */
#ifndef MULTICOPY_H
#define MULTICOPY_H

#include <linux/types.h>

#define MULTICOPY_MIN_TABLES	2
#define MULTICOPY_MAX_TABLES	8
#define MULTICOPY_MAX_ROOT	65536
/* A level may hold this many times as much as the one above. */
#define MULTICOPY_GROWTH	4

struct multicopy;

/**
 * struct multicopy_level - One level at one moment.
 * @copies: How many values and tombstones it holds.
 * @limit: Above this it is merged into the next.  The last has none: 0.
 * @merges: How often that was done.
 * @failures: How often it was put off for lack of memory.
 */
struct multicopy_level {
	unsigned long copies;
	unsigned long limit;
	unsigned long merges;
	unsigned long failures;
};

struct multicopy *multicopy_create(const char *name, unsigned int root_limit, unsigned int tables);
void multicopy_destroy(struct multicopy *mc);

bool multicopy_search(struct multicopy *mc, u64 key, u64 *value);
int multicopy_upsert(struct multicopy *mc, u64 key, u64 value, gfp_t gfp);
int multicopy_delete(struct multicopy *mc, u64 key, gfp_t gfp);

int multicopy_compact(struct multicopy *mc);
bool multicopy_get_level(struct multicopy *mc, unsigned int depth, struct multicopy_level *level);

#endif /* MULTICOPY_H */
