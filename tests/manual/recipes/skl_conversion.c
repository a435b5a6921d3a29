// SPDX-License-Identifier: GPL-2.0-only
/* The code that docs/rbtree.md quotes.  Loading the module tries it, and fails if any does. */
#include <linux/module.h>
#include <linux/rbtree.h>
#include <linux/rcupdate.h>
#include <linux/refcount.h>
#include <linux/skl.h>
#include <linux/slab.h>
#include <linux/workqueue.h>

struct old_cache {
	spinlock_t lock;	/* guards the tree and the counts */
	struct rb_root root;
};

struct old_block {
	u64 nr;
	refcount_t refs;
	struct rb_node node;
};

static int old_cmp(struct rb_node *a, const struct rb_node *b)
{
	u64 x = rb_entry(a, struct old_block, node)->nr;
	u64 y = rb_entry(b, struct old_block, node)->nr;

	return x < y ? -1 : x > y;
}

static struct old_block *old_get_or_add(struct old_cache *cache, struct old_block *new)
{
	struct old_block *block;

	spin_lock(&cache->lock);
	block = rb_entry_safe(rb_find_add(&new->node, &cache->root, old_cmp),
			      struct old_block, node);
	if (block)
		refcount_inc(&block->refs);
	spin_unlock(&cache->lock);
	return block ?: new;
}

static void old_put(struct old_cache *cache, struct old_block *block)
{
	spin_lock(&cache->lock);
	if (refcount_dec_and_test(&block->refs)) {
		rb_erase(&block->node, &cache->root);
		kfree(block);
	}
	spin_unlock(&cache->lock);
}

struct block {
	u64 nr;
	refcount_t refs;
	struct rcu_head rcu;
};

static struct block *block_get(struct skl_map *cache, u64 nr)
{
	struct block *block = NULL;
	void *value;

	rcu_read_lock();
	if (skl_search(cache, nr, &value)) {
		block = value;
		if (!refcount_inc_not_zero(&block->refs)) {
			/* It is dying.  Remove it, rather than wait for its last holder to. */
			skl_delete_if(cache, nr, block, NULL);
			block = NULL;
		}
	}
	rcu_read_unlock();
	return block;
}

static struct block *block_get_or_add(struct skl_map *cache, struct block *new)
{
	struct block *block = NULL;
	int err;

	while (!block) {
		err = skl_insert(cache, new->nr, new, GFP_NOIO);
		if (err != -EEXIST)
			return err ? ERR_PTR(err) : new;
		block = block_get(cache, new->nr);
	}
	return block;
}

static void block_put(struct skl_map *cache, struct block *block)
{
	if (!refcount_dec_and_test(&block->refs))
		return;
	skl_delete_if(cache, block->nr, block, NULL);
	kfree_rcu(block, rcu);
}

struct flow {
	refcount_t refs;
	u64 id;
};

static struct kmem_cache *flow_cache;

static void flow_put(struct flow *flow)
{
	if (refcount_dec_and_test(&flow->refs))
		kmem_cache_free(flow_cache, flow);
}

static int flow_add(struct skl_map *map, u64 id)
{
	struct flow *flow = kmem_cache_alloc(flow_cache, GFP_KERNEL);
	int err;

	if (!flow)
		return -ENOMEM;
	flow->id = id;
	/* Pairs with flow_get().  Rules out a new count seen before the old removal. */
	smp_mb();
	refcount_set(&flow->refs, 1);
	err = skl_insert(map, id, flow, GFP_KERNEL);
	if (err)
		flow_put(flow);
	return err;
}

static struct flow *flow_get(struct skl_map *map, u64 id)
{
	void *flow, *again;

	rcu_read_lock();
	while (skl_search(map, id, &flow)) {
		if (!refcount_inc_not_zero(&((struct flow *)flow)->refs))
			continue;
		/* Pairs with flow_add().  Rules out the second search missing the removal. */
		smp_rmb();
		if (skl_search(map, id, &again) && again == flow) {
			rcu_read_unlock();
			return flow;
		}
		flow_put(flow);
	}
	rcu_read_unlock();
	return NULL;
}

static void flow_remove(struct skl_map *map, struct flow *flow)
{
	if (!skl_delete_if(map, flow->id, flow, NULL))
		flow_put(flow);
}

static void flow_drop(u64 id, void *flow, void *priv)
{
	flow_put(flow);
	cond_resched();
}

static void flows_empty(struct skl_map *map)
{
	skl_delete_range(map, 0, U64_MAX, flow_drop, NULL);
}

struct job {
	u64 priority, serial;
};

static int job_add(struct skl_map *map, struct job *job)
{
	static atomic64_t arrivals;

	job->serial = atomic64_inc_return(&arrivals);
	return skl_insert(map, skl_pair_key(job->priority, job->serial), job, GFP_KERNEL);
}

static bool job_oldest(struct skl_map *map, u64 priority, struct skl_entry *entry)
{
	return skl_find_overlap(map, skl_pair_key(priority, 0), skl_pair_key(priority, U64_MAX),
				entry);
}

#define KEYS	3
#define RACERS	4
#define TURNS	40

static atomic_t failures;
static struct old_cache old_cache = { .lock = __SPIN_LOCK_UNLOCKED(old_cache.lock) };
static struct skl_map *blocks, *flows;

#define expect(cond) atomic_add(WARN(!(cond), "skl_conversion: line %d\n", __LINE__), &failures)

/* Each cache must give one block to all who ask for it while it is held. */
static void old_turn(u64 nr)
{
	struct old_block *held[2], *new;

	for (int i = 0; i < 2; i++) {
		new = kmalloc(sizeof(*new), GFP_KERNEL | __GFP_NOFAIL);
		*new = (struct old_block){ .nr = nr, .refs = REFCOUNT_INIT(1) };
		held[i] = old_get_or_add(&old_cache, new);
		if (held[i] != new)
			kfree(new);
	}
	expect(held[0] == held[1] && held[0]->nr == nr);
	old_put(&old_cache, held[0]);
	old_put(&old_cache, held[1]);
}

static void block_turn(u64 nr)
{
	struct block *new = kmalloc(sizeof(*new), GFP_KERNEL | __GFP_NOFAIL), *block;

	*new = (struct block){ .nr = nr, .refs = REFCOUNT_INIT(1) };
	block = block_get_or_add(blocks, new);
	if (block != new)
		kfree(new);
	expect(block->nr == nr && block_get(blocks, nr) == block);
	block_put(blocks, block);
	block_put(blocks, block);
}

static void flow_turn(u64 id)
{
	int err = flow_add(flows, id);
	struct flow *flow = flow_get(flows, id);

	expect(!err || err == -EEXIST);
	if (!flow)
		return;
	flow_remove(flows, flow);
	expect(flow->id == id);
	flow_put(flow);
}

static void race(struct work_struct *work)
{
	for (int turn = 0; turn < TURNS; turn++) {
		old_turn(turn % KEYS);
		block_turn(turn % KEYS);
		flow_turn(turn % KEYS);
		cond_resched();
	}
}

static void try_blocks_and_flows(void)
{
	static struct work_struct racers[RACERS];
	struct block dying = { .nr = 7 };

	for (int i = 0; i < RACERS; i++) {
		INIT_WORK(&racers[i], race);
		schedule_work_on(i % num_online_cpus(), &racers[i]);
	}
	for (int i = 0; i < RACERS; i++)
		flush_work(&racers[i]);
	expect(RB_EMPTY_ROOT(&old_cache.root) && !skl_count(blocks) && !skl_count(flows));

	/* Its last holder has stalled before the removal. */
	expect(!skl_insert(blocks, dying.nr, &dying, GFP_KERNEL));
	block_turn(dying.nr);

	expect(!flow_add(flows, 0) && !flow_add(flows, U64_MAX) && flow_add(flows, 0) == -EEXIST);
	flows_empty(flows);
	expect(!skl_count(flows) && !flow_get(flows, 0));
}

static void try_jobs(struct skl_map *map)
{
	struct job jobs[] = { { 5 }, { 3 }, { 5 }, { 3 } };
	static const int order[] = { 1, 3, 0, 2 };
	struct skl_entry entry;

	for (int i = 0; i < ARRAY_SIZE(jobs); i++)
		expect(!job_add(map, &jobs[i]));
	expect(job_oldest(map, 5, &entry) && entry.value == &jobs[0]);
	expect(!job_oldest(map, 4, &entry));
	for (int i = 0; i < ARRAY_SIZE(jobs); i++)
		expect(skl_pop_first(map, &entry) && entry.value == &jobs[order[i]]);
}

static int __init conversion_init(void)
{
	struct skl_map *jobs = skl_create(&(struct skl_params){ .keys = SKL_KEYS_PAIRS });
	int err = -ENOMEM;

	blocks = skl_create(&(struct skl_params){ .index = SKL_INDEX_WIDE, .guaranteed = 16 });
	flows = skl_create(NULL);
	flow_cache = KMEM_CACHE(flow, SLAB_TYPESAFE_BY_RCU);
	if (!IS_ERR(jobs) && !IS_ERR(blocks) && !IS_ERR(flows) && flow_cache) {
		try_blocks_and_flows();
		try_jobs(jobs);
		err = atomic_read(&failures) ? -EINVAL : 0;
	}
	skl_destroy(jobs);
	skl_destroy(blocks);
	skl_destroy(flows);
	kmem_cache_destroy(flow_cache);
	return err;
}
module_init(conversion_init);

static void __exit conversion_exit(void)
{
}
module_exit(conversion_exit);

MODULE_DESCRIPTION("The code of skl's guide from an rbtree");
MODULE_LICENSE("GPL");
