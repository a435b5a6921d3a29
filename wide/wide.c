// SPDX-License-Identifier: GPL-2.0-only
/*
 * Keeping the leaves of the wide index in step with the base list.
 *
 * A writer records its change if it gets the leaf's lock at the first try.  If
 * not, or if it cannot split the leaf, it flags the leaf as stale and moves on.
 * The next writer to lock that leaf refreshes it from the list, and a worker
 * does so where no writer comes.
 */
#include <linux/cpumask.h>
#include <linux/rcupdate.h>
#include <linux/sched.h>
#include <linux/slab.h>

#include "wide.h"

/* The bits of skl_wide.wanted. */
#define SKL_SWEEP_LATER	BIT(0)	/* a hint or two is wrong */
#define SKL_SWEEP_SOON	BIT(1)	/* wrong hints may be piling up */
#define SKL_SWEEP_ALL	BIT(2)	/* a writer could not tell which leaf to flag */

/* A sweep visits every leaf, so a larger tree waits longer for one. */
#define SKL_SOON_BLOCKS_PER_MS	4096
#define SKL_LATER_BLOCKS_PER_MS	128

/* The slow path of skl_wide_before(): earlier slots, and then earlier leaves. */
struct skl_node *skl_wide_further(struct skl_map *map, struct skl_block *leaf, unsigned int rank,
				  u64 key)
{
	unsigned int misled = 0;
	struct skl_node *node;
	u64 bound = key;

	for (;;) {
		while (rank) {
			node = skl_block_slot(leaf, --rank);
			if (skl_wide_usable(node, key, map->variant))
				return node;
		}
		misled += leaf->low > bound;
		bound = min(bound, leaf->low);
		if (!bound || misled > SKL_TRIES)
			return map->head;
		leaf = skl_wide_leaf(map->wide, --bound);
		rank = skl_block_rank(leaf, bound);
	}
}

/* The same for an insert into a stale leaf, which this CPU's finger may bring nearer. */
struct skl_node *skl_wide_nearest(struct skl_map *map, struct skl_block *leaf, unsigned int rank,
				  u64 key)
{
	struct skl_node *hint = skl_wide_further(map, leaf, rank, key);
	/* P7: pairs with skl_finger_set().  Rules out a node seen before its contents. */
	struct skl_node *finger = smp_load_acquire(raw_cpu_ptr(map->wide->fingers));

	if (skl_wide_usable(finger, key, map->variant) && skl_get_key(finger) >= skl_get_key(hint))
		return finger;
	return hint;
}

/* A finger has a reference on its node, as a hint does. */
static void skl_finger_set(struct skl_map *map, struct skl_node **finger, struct skl_node *node)
{
	/* P7: pairs with skl_wide_nearest(), which must not see a node before its contents. */
	node = xchg(finger, node);
	if (node)
		skl_node_put(map, node, 1);
}

/* Keeps a run of ascending inserts from each walking over all that came before. */
static void skl_finger_point(struct skl_map *map, struct skl_node *node)
{
	if (!skl_is_marked(node, 0, map->variant) && skl_node_tryget(node))
		skl_finger_set(map, raw_cpu_ptr(map->wide->fingers), node);
}

static void skl_fingers_clear(struct skl_wide *wide)
{
	int cpu;

	for_each_possible_cpu(cpu)
		if (READ_ONCE(*per_cpu_ptr(wide->fingers, cpu)))
			skl_finger_set(wide->map, per_cpu_ptr(wide->fingers, cpu), NULL);
}

/* Memory for a block, for one in every few of the nodes that are allocated ahead; or NULL. */
void *skl_wide_alloc_spare(struct skl_map *map, gfp_t gfp)
{
	if (this_cpu_inc_return(skl_counters(map)->random) % SKL_NODES_PER_SPARE)
		return NULL;
	return kmalloc(SKL_BLOCK_SIZE, skl_gfp_nowait(gfp));
}

static void skl_wide_want(struct skl_wide *wide, int what)
{
	/*
	 * P10: pairs with the xchg in skl_wide_sweep().  Rules out both this
	 * caller counting on a sweep and that sweep missing the stale flag.
	 */
	smp_mb();
	if ((atomic_read(&wide->wanted) & what) != what &&
	    (atomic_fetch_or(what, &wide->wanted) & what) != what)
		skl_job_kick(&wide->sweep);
}

/*
 * Flags @leaf as stale.  False if it turns out not to cover @key.  One miss can
 * wait for the next writer, so callers ask for a sweep @soon at the second.
 */
static bool skl_leaf_flag(struct skl_wide *wide, struct skl_block *leaf, u64 key, bool soon)
{
	WRITE_ONCE(leaf->stale, true);
	/* P9: the barrier in here also pairs with skl_block_narrow(). */
	skl_wide_want(wide, soon ? SKL_SWEEP_SOON : SKL_SWEEP_LATER);
	return skl_block_covers(leaf, key);
}

static void skl_leaf_drop(struct skl_map *map, struct skl_block *leaf, unsigned int i)
{
	struct skl_node *node = leaf->slots[i];

	skl_block_remove(leaf, i);
	skl_node_put(map, node, 1);
}

/* Where to split a full leaf that is to get @key: see skl_roundest(). */
static u64 skl_leaf_cut(const struct skl_block *leaf, u64 key, bool refreshing)
{
	u64 above = leaf->keys[SKL_SLOTS / 3], most = leaf->keys[SKL_SLOTS * 2 / 3];

	/* Keys that ascend or descend will not come back, so leave them a nearly full leaf. */
	if (key > leaf->keys[SKL_SLOTS - 1] && (refreshing || skl_block_last(leaf) == U64_MAX)) {
		above = leaf->keys[SKL_SLOTS - 4];
		most = key;
	} else if (key < leaf->keys[0] && !leaf->low) {
		above = key;
		most = leaf->keys[3];
	}
	return skl_roundest(above, most);
}

/*
 * Makes a locked leaf agree with @node: a slot if it is unmarked, none if not.
 * False if that takes a split which cannot be had.
 */
static __always_inline bool skl_leaf_record(struct skl_map *map, struct skl_block *leaf,
					    struct skl_node *node, bool refreshing, gfp_t gfp)
{
	bool marked = skl_is_marked(node, 0, map->variant);
	struct skl_block *right = NULL, *into = leaf;
	u64 key = skl_get_key(node);
	unsigned int i = skl_block_place(leaf, key);

	if (i && leaf->keys[i - 1] == key) {
		bool same = leaf->slots[i - 1] == node;

		/* Another node with the key of an unmarked one is dead. */
		if (same != marked)
			return true;
		skl_leaf_drop(map, leaf, --i);
	}
	if (marked)
		return true;

	if (leaf->count == SKL_SLOTS) {
		right = skl_tree_split(map->wide, leaf, skl_leaf_cut(leaf, key, refreshing), gfp);
		if (!right)
			return false;
		if (key >= right->low)
			into = right;
		i = skl_block_place(into, key);
	}
	if (skl_node_tryget(node))
		skl_block_insert(into, i, key, node);
	if (right) {
		if (refreshing || READ_ONCE(right->stale))
			skl_leaf_flag(map->wide, right, key, false);
		skl_unlock(&right->lock);
	}
	return true;
}

/* Rebuilds a locked leaf from the list.  What it splits off stays stale, which bounds the work. */
static noinline bool skl_leaf_refresh(struct skl_map *map, struct skl_block *leaf, gfp_t gfp)
{
	unsigned int v = map->variant, i;
	struct skl_node *node;
	bool marked;

	/*
	 * P11: pairs with the CAS on the list that precedes skl_leaf_flag().
	 * Rules out wiping a writer's flag and then missing its change.
	 */
	smp_store_mb(leaf->stale, false);
	for (i = leaf->count; i--;)
		if (skl_is_marked(leaf->slots[i], 0, v))
			skl_leaf_drop(map, leaf, i);

	node = skl_wide_further(map, leaf, 0, leaf->low);
	for (;;) {
		node = skl_find_next(node, 0, &marked, v);
		if (!node || skl_get_key(node) > skl_block_last(leaf))
			return true;
		if (skl_get_key(node) >= leaf->low && !skl_leaf_record(map, leaf, node, true, gfp))
			return false;
	}
}

/* Records @node, if given, in a locked leaf; refreshes the leaf if it is stale; unlocks it. */
static __always_inline void skl_leaf_update(struct skl_map *map, struct skl_block *leaf,
					    struct skl_node *node, gfp_t gfp)
{
	struct skl_wide *wide = map->wide;
	unsigned int before = leaf->count;
	bool stale = READ_ONCE(leaf->stale), small;
	u64 low = leaf->low;

	if (stale ? !skl_leaf_refresh(map, leaf, gfp) :
		    node && !skl_leaf_record(map, leaf, node, false, gfp)) {
		if (stale && node)
			skl_finger_point(map, node);
		skl_leaf_flag(wide, leaf, low, stale);
	}
	small = leaf->count <= SKL_SLOTS_FEW && (stale || leaf->count < before) &&
		(low || skl_block_last(leaf) != U64_MAX);
	skl_unlock(&leaf->lock);

	if (small && !skl_tree_shrink(wide, low))
		skl_leaf_flag(wide, skl_wide_leaf(wide, low), low, before <= 1);
}

/* skl_index_note().  @leaf is the one that the caller's walk began at, or NULL. */
void skl_wide_sync(struct skl_map *map, struct skl_block *leaf, struct skl_node *node, gfp_t gfp)
{
	u64 key = skl_get_key(node);
	unsigned int tries;

	for (tries = 0; tries < SKL_TRIES; tries++, leaf = NULL) {
		leaf = leaf ?: skl_wide_leaf(map->wide, key);
		if (!skl_trylock(&leaf->lock)) {
			bool stale = READ_ONCE(leaf->stale);

			if (stale)
				skl_finger_point(map, node);
			if (skl_leaf_flag(map->wide, leaf, key, stale))
				return;
			continue;
		}
		if (skl_block_covers(leaf, key)) {
			skl_leaf_update(map, leaf, node, gfp);
			return;
		}
		skl_unlock(&leaf->lock);
	}
	skl_wide_want(map->wide, SKL_SWEEP_LATER | SKL_SWEEP_ALL);
}

/* Refreshes the leaf at @key if it needs it.  Returns the last key dealt with. */
static u64 skl_wide_sweep_leaf(struct skl_wide *wide, u64 key, int all)
{
	struct skl_block *leaf = skl_wide_leaf(wide, key);
	u64 last = skl_block_last(leaf);

	if (key < leaf->low || key > last ||
	    (all && !skl_leaf_flag(wide, leaf, last, false))) {
		/* The tree is changing here.  Begin again another time. */
		skl_wide_want(wide, SKL_SWEEP_SOON | all);
		return U64_MAX;
	}
	if (!READ_ONCE(leaf->stale))
		return last;
	if (!skl_trylock(&leaf->lock)) {
		skl_wide_want(wide, SKL_SWEEP_SOON);
		return last;
	}
	skl_leaf_update(wide->map, leaf, NULL, GFP_NOWAIT | __GFP_NOWARN | __GFP_ACCOUNT);
	/* Go on with what was split off.  A leaf that was joined covers nothing. */
	return skl_block_covers(leaf, key) ? min(last, skl_block_last(leaf)) : last;
}

static void skl_wide_sweep(struct skl_wide *wide)
{
	/* P10: pairs with skl_wide_want(). */
	int all = atomic_xchg(&wide->wanted, 0) & SKL_SWEEP_ALL;
	u64 key = 0;

	/* Or a finger could keep a deleted node for good.  Whoever sets one asks for a sweep. */
	skl_fingers_clear(wide);
	do {
		rcu_read_lock();
		key = skl_wide_sweep_leaf(wide, key, all) + 1;
		rcu_read_unlock();
		cond_resched();
	} while (key && !READ_ONCE(wide->sweep.stopped));
}

/* A kick only sets the timer, here, where no real-time thread keeps it from firing. */
static void skl_wide_work(struct skl_job *job)
{
	struct skl_wide *wide = container_of(job, struct skl_wide, sweep);
	unsigned long blocks = atomic_long_read(&wide->blocks);
	int wanted;

	/* A request that is lost here costs only speed, until the next. */
	if (READ_ONCE(wide->survey_due)) {
		WRITE_ONCE(wide->survey_due, false);
		skl_directory_survey(wide);
	}
	wanted = atomic_read(&wide->wanted);
	if (wanted == wide->scheduled) {
		wide->scheduled = 0;
		if (wanted)
			skl_wide_sweep(wide);
		return;
	}
	wide->scheduled = wanted;
	/* Memory that is short, or a cgroup that is full, is not asked every millisecond. */
	if (wanted & SKL_SWEEP_SOON)
		skl_job_again(job, (READ_ONCE(wide->starved) ? 100 : 1) +
				   blocks / SKL_SOON_BLOCKS_PER_MS);
	else
		skl_job_again(job, 1000 + blocks / SKL_LATER_BLOCKS_PER_MS);
}

/* Runs the worker now.  True if, with no writer about, the index is then up to date. */
bool skl_wide_flush(struct skl_wide *wide)
{
	unsigned int tries;

	/* A sweep takes two runs. */
	for (tries = 0; tries < 2 * SKL_TRIES; tries++)
		if (skl_job_flush(&wide->sweep) && !atomic_read(&wide->wanted))
			return true;
	return false;
}

/* What is wrong with the hint for an unmarked node in a flushed index, or NULL. */
const char *skl_wide_check_node(struct skl_map *map, struct skl_node *node)
{
	u64 key = skl_get_key(node);
	struct skl_block *leaf = skl_wide_leaf(map->wide, key);
	unsigned int i;
	bool found = false;

	if (!skl_block_covers(leaf, key))
		return "the index leads a key to the wrong leaf";
	for (i = 0; i < SKL_SLOTS; i++) {
		struct skl_node *hint = skl_block_slot(leaf, i);

		if (hint && skl_is_marked(hint, 0, map->variant))
			return "the index holds a deleted node";
		found |= hint == node && READ_ONCE(leaf->keys[i]) == key;
	}
	return found ? NULL : "the index lacks a node";
}

int skl_wide_create(struct skl_map *map)
{
	struct skl_wide *wide = kzalloc(sizeof(*wide), GFP_KERNEL);

	if (!wide)
		return -ENOMEM;
	wide->fingers = alloc_percpu(struct skl_node *);
	if (!wide->fingers || skl_tree_create(wide)) {
		free_percpu(wide->fingers);
		kfree(wide);
		return -ENOMEM;
	}
	wide->map = map;
	skl_job_init(&wide->sweep, skl_wide_work);
	map->wide = wide;
	return 0;
}

/* skl_index_clear() */
void skl_wide_clear(struct skl_wide *wide)
{
	skl_job_stop(&wide->sweep);
	skl_fingers_clear(wide);
	skl_directory_free(wide->directory);
	skl_tree_clear(wide);
	*wide = (struct skl_wide){ .root = wide->root, .map = wide->map, .fingers = wide->fingers,
				   .blocks = ATOMIC_LONG_INIT(1) };
	skl_job_init(&wide->sweep, skl_wide_work);
}

void skl_wide_destroy(struct skl_map *map)
{
	struct skl_wide *wide = map->wide;

	if (!wide)
		return;
	skl_wide_clear(wide);
	free_percpu(wide->fingers);
	kfree(wide->root);
	kfree(wide);
}
