// SPDX-License-Identifier: GPL-2.0-only
/* samples/rangelock.  As with the interval tree, a range that is in the way refuses the call. */
#include "structure.h"
#include "shim_wait.h"

#include "samples/rangelock/skl_rangelock.c"

static void *lock_create(unsigned int key_bits, const struct skl_params *params)
{
	struct rangelock *lock = kmalloc(sizeof(*lock), GFP_KERNEL);

	return lock && !rangelock_init(lock, 256) ? lock : NULL;
}

static void *lock_lookup(void *lock, u64 key)
{
	struct skl_entry entry;

	if (!skl_find_overlap(((struct rangelock *)lock)->held, key, key, &entry))
		return NULL;
	return bench_value(entry.key);
}

static int lock_take(void *lock, u64 first, u64 last, void *value)
{
	int err = rangelock_trylock(lock, first, last, GFP_NOIO);

	return err == -EBUSY ? -EEXIST : err;
}

/* The lock warns if it was not held, which ends the program. */
static void *lock_release(void *lock, u64 first)
{
	rangelock_unlock(lock, first);
	return bench_value(first);
}

static void lock_scan(void *lock, struct bench_scan *scan)
{
	struct skl_iter iter;

	rcu_read_lock();
	skl_for_each(((struct rangelock *)lock)->held, &iter)
		if (!bench_visit(scan, iter.key, bench_value(iter.key)))
			break;
	rcu_read_unlock();
}

static const char *lock_check(void *lock)
{
	return bench_skl_check(((struct rangelock *)lock)->held);
}

const struct bench_structure bench_rangelock = {
	"rangelock", lock_create, .form = BENCH_AS_RANGES, .lookup = lock_lookup,
	.insert_range = lock_take, .remove = lock_release, .scan = lock_scan, .check = lock_check,
	.cannot_seek = true,
};
