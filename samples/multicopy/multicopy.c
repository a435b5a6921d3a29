// SPDX-License-Identifier: GPL-2.0-only
/*
 * The multicopy template of "Verifying Lock-free Search Structure Templates".
 *
 * A key may have a copy on each level, and the one nearest the root is the
 * newest.  Writers touch only the root, which is level 0.  Copies move only
 * downward, the way that a search goes, and reach the next level before they
 * leave their own.  So a search cannot overtake the copy that was newest when
 * it began, which is the paper's search recency.
 *
 * An upsert stores a value in the root, and a delete stores a tombstone, which marks the
 * key as gone until it reaches the last level.  Neither waits for a merge, so the root can
 * pass its limit.  The limits grow fourfold from the root's, and the last level has none.
 *
 * A merge holds a mutex.  It takes a key out of the root with skl_delete_if(), so an upsert
 * that races with it is kept.  If it finds no memory it changes nothing, and is tried again.
 *
 * The top of debugfs.c describes the files.
 */
#include <linux/export.h>
#include <linux/mutex.h>
#include <linux/rcupdate.h>
#include <linux/sched.h>
#include <linux/skl.h>
#include <linux/slab.h>
#include <linux/workqueue.h>

#include "multicopy.h"
#include "table.h"

#define RETRY_DELAY	(HZ / 10)

/* A value of the root.  It never changes: an upsert puts another in its place. */
struct record {
	struct copy copy;
	struct rcu_head rcu;
};

struct level {
	struct table __rcu *table;	/* not used on level 0 */
	unsigned long limit, merges, failures;
};

struct multicopy {
	struct skl_map *root;
	struct delayed_work work;
	struct mutex merge_lock;	/* for changes to levels[] */
	unsigned int last;
	struct level levels[MULTICOPY_MAX_TABLES + 1];
};

/**
 * multicopy_search() - Look up a key.
 * @mc: The map.
 * @key: The key.
 * @value: Gets its value, if it has one.
 *
 * Context: Any context.  Takes no lock.
 * Return: Whether the key has a value.  The answer is no older than the call.
 */
bool multicopy_search(struct multicopy *mc, u64 key, u64 *value)
{
	const struct copy *copy = NULL;
	void *record;
	bool found;

	rcu_read_lock();
	if (skl_search(mc->root, key, &record))
		copy = &((struct record *)record)->copy;
	for (unsigned int depth = 1; !copy && depth <= mc->last; depth++) {
		/*
		 * Pairs with smp_mb() in merge_into(): we cannot miss a copy both
		 * on the level that it has left and on the one that it went to.
		 */
		smp_rmb();
		copy = table_find(rcu_dereference(mc->levels[depth].table), key);
	}
	found = copy && !copy->tombstone;
	if (found)
		*value = copy->value;
	rcu_read_unlock();
	return found;
}
EXPORT_SYMBOL_GPL(multicopy_search);

static void record_free(u64 key, void *value, void *priv)
{
	struct record *record = value;

	kfree_rcu(record, rcu);
}

static void merge_if_full(struct multicopy *mc)
{
	if (skl_count(mc->root) > mc->levels[0].limit)
		queue_delayed_work(system_dfl_wq, &mc->work, 0);
}

static int root_store(struct multicopy *mc, struct copy newest, gfp_t gfp)
{
	struct record *record = kmalloc(sizeof(*record), gfp);
	void *old;
	int ret;

	if (!record)
		return -ENOMEM;
	record->copy = newest;
	ret = skl_store(mc->root, newest.key, record, &old, gfp);
	if (ret < 0) {
		kfree(record);
		return ret;
	}
	if (ret)
		record_free(newest.key, old, NULL);
	else
		merge_if_full(mc);
	return 0;
}

/**
 * multicopy_upsert() - Give a key a value, whether or not it has one.
 * @mc: The map.
 * @key: The key.
 * @value: The value.
 * @gfp: How to allocate.
 *
 * Context: As skl_store().  Never waits for a merge.
 * Return: 0, or -ENOMEM with nothing changed.
 */
int multicopy_upsert(struct multicopy *mc, u64 key, u64 value, gfp_t gfp)
{
	return root_store(mc, (struct copy){ .key = key, .value = value }, gfp);
}
EXPORT_SYMBOL_GPL(multicopy_upsert);

/**
 * multicopy_delete() - Hide a key's value, if it has one, behind a tombstone.
 * @mc: The map.
 * @key: The key.
 * @gfp: How to allocate.
 *
 * Context: As multicopy_upsert().
 * Return: 0, or -ENOMEM with nothing changed.
 */
int multicopy_delete(struct multicopy *mc, u64 key, gfp_t gfp)
{
	return root_store(mc, (struct copy){ .key = key, .tombstone = true }, gfp);
}
EXPORT_SYMBOL_GPL(multicopy_delete);

static struct table *table_at(struct multicopy *mc, unsigned int depth)
{
	return rcu_dereference_protected(mc->levels[depth].table, lockdep_is_held(&mc->merge_lock));
}

static unsigned long copies_at(struct multicopy *mc, unsigned int depth)
{
	return depth ? table_count(table_at(mc, depth)) : skl_count(mc->root);
}

static void replace_table(struct multicopy *mc, unsigned int depth, struct table *table)
{
	struct table *old = table_at(mc, depth);

	rcu_assign_pointer(mc->levels[depth].table, table);
	if (old)
		kvfree_rcu(old, rcu);
}

/* Publish @newer's copies on a level.  Only after that may their source be emptied. */
static int merge_into(struct multicopy *mc, unsigned int depth, const struct table *newer)
{
	/* On the last level, a tombstone has nothing left to hide. */
	struct table *merged = table_merge(newer, table_at(mc, depth), depth == mc->last);

	if (!merged)
		return -ENOMEM;
	replace_table(mc, depth, merged);
	/*
	 * Pairs with smp_rmb() in multicopy_search(), which cannot then see the
	 * source emptied and this level as it was.
	 */
	smp_mb();
	return 0;
}

/* Writers carry on meanwhile.  What this misses stays in the root, which is safe. */
static struct table *root_snapshot(struct multicopy *mc)
{
	unsigned long capacity = skl_count(mc->root);
	struct table *table = table_alloc(capacity);
	struct skl_iter iter;

	if (!table)
		return NULL;
	rcu_read_lock();
	skl_for_each(mc->root, &iter) {
		if (table->count == capacity)
			break;
		table->copies[table->count++] = ((struct record *)iter.value)->copy;
		skl_iter_resched(&iter);
	}
	rcu_read_unlock();
	return table;
}

/*
 * Remove a key from the root, unless an upsert has changed it since the
 * snapshot.  The address of the record seen then would not tell, as it may have
 * been freed and used again.  Within one read-side section it cannot be.
 */
static void root_forget(struct multicopy *mc, const struct copy *flushed)
{
	void *value;

	rcu_read_lock();
	if (skl_search(mc->root, flushed->key, &value)) {
		const struct copy *copy = &((struct record *)value)->copy;

		if (copy->value == flushed->value && copy->tombstone == flushed->tombstone &&
		    !skl_delete_if(mc->root, flushed->key, value, NULL))
			record_free(flushed->key, value, NULL);
	}
	rcu_read_unlock();
}

static int flush_root(struct multicopy *mc)
{
	struct table *snapshot = root_snapshot(mc);
	int err = snapshot ? merge_into(mc, 1, snapshot) : -ENOMEM;

	for (size_t i = 0; !err && i < snapshot->count; i++) {
		root_forget(mc, &snapshot->copies[i]);
		cond_resched();
	}
	kvfree(snapshot);
	return err;
}

static int merge_table(struct multicopy *mc, unsigned int depth)
{
	int err = merge_into(mc, depth + 1, table_at(mc, depth));

	if (!err)
		replace_table(mc, depth, NULL);
	return err;
}

/* Move each level that is over its limit, or each that holds anything, into the next. */
static int merge_levels(struct multicopy *mc, bool all)
{
	int err = 0;

	mutex_lock(&mc->merge_lock);
	for (unsigned int depth = 0; !err && depth < mc->last; depth++) {
		struct level *level = &mc->levels[depth];

		if (copies_at(mc, depth) <= (all ? 0 : level->limit))
			continue;
		err = depth ? merge_table(mc, depth) : flush_root(mc);
		if (err)
			level->failures++;
		else
			level->merges++;
	}
	mutex_unlock(&mc->merge_lock);
	return err;
}

static void merge_work(struct work_struct *work)
{
	struct multicopy *mc = container_of(work, struct multicopy, work.work);

	if (merge_levels(mc, false))
		queue_delayed_work(system_dfl_wq, &mc->work, RETRY_DELAY);
	else
		merge_if_full(mc);
}

/**
 * multicopy_compact() - Merge everything into the last level.
 * @mc: The map.
 *
 * Context: May sleep.
 * Return: 0, or -ENOMEM if it got only part of the way.  Nothing is lost then.
 */
int multicopy_compact(struct multicopy *mc)
{
	int err = merge_levels(mc, true);

	/* It may have left a table over its limit. */
	if (err)
		queue_delayed_work(system_dfl_wq, &mc->work, RETRY_DELAY);
	return err;
}
EXPORT_SYMBOL_GPL(multicopy_compact);

/**
 * multicopy_get_level() - Describe a level.
 * @mc: The map.
 * @depth: Which level; the root is 0.
 * @level: Gets the description.
 *
 * Context: May sleep, and waits for a merge that has begun.
 * Return: Whether the map is that deep.
 */
bool multicopy_get_level(struct multicopy *mc, unsigned int depth, struct multicopy_level *level)
{
	if (depth > mc->last)
		return false;
	mutex_lock(&mc->merge_lock);
	level->copies = copies_at(mc, depth);
	level->limit = mc->levels[depth].limit;
	level->merges = mc->levels[depth].merges;
	level->failures = mc->levels[depth].failures;
	mutex_unlock(&mc->merge_lock);
	return true;
}
EXPORT_SYMBOL_GPL(multicopy_get_level);

/**
 * multicopy_create() - Make an empty map.
 * @name: The root's &skl_params.name, or NULL.
 * @root_limit: The root is flushed when it holds more: 1 to %MULTICOPY_MAX_ROOT.
 * @tables: Levels below the root: %MULTICOPY_MIN_TABLES to %MULTICOPY_MAX_TABLES.
 *
 * Context: May sleep.
 * Return: The map, or an ERR_PTR() as from skl_create().
 */
struct multicopy *multicopy_create(const char *name, unsigned int root_limit, unsigned int tables)
{
	const struct skl_params params = { .name = name, .destroy = record_free };
	struct skl_map *root;
	struct multicopy *mc;

	if (!root_limit || root_limit > MULTICOPY_MAX_ROOT ||
	    tables < MULTICOPY_MIN_TABLES || tables > MULTICOPY_MAX_TABLES)
		return ERR_PTR(-EINVAL);
	root = skl_create(&params);
	if (IS_ERR(root))
		return ERR_CAST(root);
	mc = kzalloc(sizeof(*mc), GFP_KERNEL);
	if (!mc) {
		skl_destroy(root);
		return ERR_PTR(-ENOMEM);
	}

	mc->root = root;
	INIT_DELAYED_WORK(&mc->work, merge_work);
	mutex_init(&mc->merge_lock);
	mc->last = tables;
	mc->levels[0].limit = root_limit;
	for (unsigned int depth = 1; depth < mc->last; depth++)
		mc->levels[depth].limit = mc->levels[depth - 1].limit * MULTICOPY_GROWTH;
	return mc;
}
EXPORT_SYMBOL_GPL(multicopy_create);

/**
 * multicopy_destroy() - Free a map and all that it holds.
 * @mc: The map, with no call on it in flight.
 *
 * Context: May sleep.
 */
void multicopy_destroy(struct multicopy *mc)
{
	cancel_delayed_work_sync(&mc->work);
	for (unsigned int depth = 1; depth <= mc->last; depth++)
		kvfree(rcu_access_pointer(mc->levels[depth].table));
	skl_destroy(mc->root);
	mutex_destroy(&mc->merge_lock);
	kfree(mc);
}
EXPORT_SYMBOL_GPL(multicopy_destroy);
