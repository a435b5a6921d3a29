/* SPDX-License-Identifier: GPL-2.0-only */
/* Sorted tables, which never change once published.  NULL is the empty table. */
#ifndef MULTICOPY_TABLE_H
#define MULTICOPY_TABLE_H

#include <linux/types.h>

/* What one level says of one key.  A tombstone hides the copies below it. */
struct copy {
	u64 key;
	u64 value;
	bool tombstone;
};

struct table {
	struct rcu_head rcu;
	size_t count;
	struct copy copies[];
};

static inline size_t table_count(const struct table *table)
{
	return table ? table->count : 0;
}

struct table *table_alloc(size_t capacity);
const struct copy *table_find(const struct table *table, u64 key);
struct table *table_merge(const struct table *newer, const struct table *older,
			  bool drop_tombstones);

#endif /* MULTICOPY_TABLE_H */
