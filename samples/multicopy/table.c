// SPDX-License-Identifier: GPL-2.0-only
#include <linux/bsearch.h>
#include <linux/overflow.h>
#include <linux/sched.h>
#include <linux/slab.h>

#include "table.h"

/* A merge can be tried again later, so it is not worth the OOM killer. */
struct table *table_alloc(size_t capacity)
{
	struct table *table = kvmalloc(struct_size(table, copies, capacity),
				       GFP_KERNEL | __GFP_RETRY_MAYFAIL | __GFP_NOWARN);

	if (table)
		table->count = 0;
	return table;
}

static int copy_cmp(const void *key, const void *copy)
{
	u64 a = *(const u64 *)key, b = ((const struct copy *)copy)->key;

	return (a > b) - (a < b);
}

const struct copy *table_find(const struct table *table, u64 key)
{
	if (!table)
		return NULL;
	return bsearch(&key, table->copies, table->count, sizeof(struct copy), copy_cmp);
}

/* Returns a new table with the newer copy of each key, or NULL for lack of memory. */
struct table *table_merge(const struct table *newer, const struct table *older,
			  bool drop_tombstones)
{
	size_t i = 0, n = table_count(newer), j = 0, m = table_count(older);
	struct table *merged = table_alloc(n + m);

	while (merged && (i < n || j < m)) {
		const struct copy *copy;

		if (j == m || (i < n && newer->copies[i].key <= older->copies[j].key)) {
			copy = &newer->copies[i++];
			if (j < m && older->copies[j].key == copy->key)
				j++;
		} else {
			copy = &older->copies[j++];
		}
		if (!(copy->tombstone && drop_tombstones))
			merged->copies[merged->count++] = *copy;
		cond_resched();
	}
	return merged;
}
