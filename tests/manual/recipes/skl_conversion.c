// SPDX-License-Identifier: GPL-2.0-only
/* The code that docs/rbtree.md quotes.  Loading the module tries it, and fails if any does. */
#include <linux/mempool.h>
#include <linux/module.h>
#include <linux/rcupdate.h>
#include <linux/refcount.h>
#include <linux/skl.h>
#include <linux/slab.h>
#include <linux/workqueue.h>

struct block {
	u64 nr;
	refcount_t refs;
	struct skl_head head;		/* was a struct rb_node */
};

static void block_put(struct block *block)
{
	if (refcount_dec_and_test(&block->refs))
		kfree(block);
}

static void block_release(struct skl_head *head)
{
	block_put(container_of(head, struct block, head));
}

static struct skl_map *cache_create(void)
{
	return skl_create(&(struct skl_params){ SKL_EMBED(struct block, head, block_release) });
}

static struct block *block_get(struct skl_map *cache, u64 nr)
{
	void *block = NULL;

	rcu_read_lock();		/* was spin_lock() */
	if (skl_search(cache, nr, &block))
		refcount_inc(&((struct block *)block)->refs);
	rcu_read_unlock();
	return block;
}

static struct block *block_get_or_add(struct skl_map *cache, u64 nr)
{
	struct block *new = kmalloc(sizeof(*new), GFP_NOIO);
	void *block;

	if (!new)
		return NULL;
	*new = (struct block){ .nr = nr, .refs = REFCOUNT_INIT(1) };
	rcu_read_lock();
	if (skl_get_or_insert(cache, nr, new, &block, GFP_NOIO))
		kfree(new);
	refcount_inc(&((struct block *)block)->refs);
	rcu_read_unlock();
	return block;
}

static bool block_evict(struct skl_map *cache, struct block *block)
{
	return !skl_delete_if(cache, block->nr, block, NULL);
}

/* The caller has a reference, and no other holder reads block->nr. */
static int block_move(struct skl_map *cache, struct block *block, u64 nr)
{
	int err;

	if (!block_evict(cache, block))
		return -ENOENT;
	skl_flush(cache);
	block->nr = nr;
	refcount_inc(&block->refs);
	err = skl_insert(cache, nr, block, GFP_NOIO);
	if (err)
		block_put(block);
	return err;
}

struct claim {
	struct skl_long_head head;
	mempool_t *pool;
};

static void claim_release(struct skl_head *head)
{
	struct claim *claim = container_of(head, struct claim, head.head);

	mempool_free(claim, claim->pool);
}

static struct skl_map *claims_create(void)
{
	return skl_create(&(struct skl_params){
		.keys = SKL_KEYS_RANGES, SKL_EMBED(struct claim, head, claim_release),
	});
}

/* Returns 0 or -EEXIST.  skl_delete() of any of the sectors ends the claim. */
static int claim_sectors(struct skl_map *map, mempool_t *pool, u64 first, u64 last)
{
	struct claim *claim = mempool_alloc(pool, GFP_NOIO);
	int err;

	*claim = (struct claim){ .pool = pool };
	err = skl_insert_range(map, first, last, claim, NULL, GFP_NOIO);
	if (err)
		mempool_free(claim, pool);
	return err;
}

/* Without a head: the map holds no reference, and a peer leaves it with its last holder. */
struct peer {
	u64 nr;
	refcount_t refs;
	struct rcu_head rcu;
};

static struct peer *peer_get(struct skl_map *map, u64 nr)
{
	struct peer *peer = NULL;
	void *value;

	rcu_read_lock();
	if (skl_search(map, nr, &value)) {
		peer = value;
		if (!refcount_inc_not_zero(&peer->refs)) {
			/* It is dying.  Remove it, rather than wait for its last holder to. */
			skl_delete_if(map, nr, peer, NULL);
			peer = NULL;
		}
	}
	rcu_read_unlock();
	return peer;
}

static struct peer *peer_get_or_add(struct skl_map *map, struct peer *new)
{
	struct peer *peer = NULL;
	int err;

	while (!peer) {
		err = skl_insert(map, new->nr, new, GFP_NOIO);
		if (err != -EEXIST)
			return err ? ERR_PTR(err) : new;
		peer = peer_get(map, new->nr);
	}
	return peer;
}

static void peer_put(struct skl_map *map, struct peer *peer)
{
	if (!refcount_dec_and_test(&peer->refs))
		return;
	skl_delete_if(map, peer->nr, peer, NULL);
	kfree_rcu(peer, rcu);
}

/*
 * Without a head: a flow is from a SLAB_TYPESAFE_BY_RCU cache, so it is freed at once and
 * may become another.  It is never zeroed, since a reader may be incrementing its count.
 * And skl_delete_if() needs a reference: without one, the address may be a new flow's.
 */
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
static struct skl_map *blocks, *peers, *flows;

#define expect(cond) atomic_add(WARN(!(cond), "skl_conversion: line %d\n", __LINE__), &failures)

static void block_turn(u64 nr)
{
	struct block *block = block_get_or_add(blocks, nr);

	expect(block);
	if (!block)
		return;
	block_evict(blocks, block);
	expect(block->nr == nr && !block_evict(blocks, block));
	block_put(block);
}

/* All who ask for a peer while it is held must get the same one. */
static void peer_turn(u64 nr)
{
	struct peer *new = kmalloc(sizeof(*new), GFP_KERNEL | __GFP_NOFAIL), *peer;

	*new = (struct peer){ .nr = nr, .refs = REFCOUNT_INIT(1) };
	peer = peer_get_or_add(peers, new);
	if (peer != new)
		kfree(new);
	expect(peer->nr == nr && peer_get(peers, nr) == peer);
	peer_put(peers, peer);
	peer_put(peers, peer);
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
		peer_turn(turn % KEYS);
		block_turn(turn % KEYS);
		flow_turn(turn % KEYS);
		cond_resched();
	}
}

static void try_races(void)
{
	static struct work_struct racers[RACERS];
	struct peer dying = { .nr = 7 };

	for (int i = 0; i < RACERS; i++) {
		INIT_WORK(&racers[i], race);
		schedule_work_on(i % num_online_cpus(), &racers[i]);
	}
	for (int i = 0; i < RACERS; i++)
		flush_work(&racers[i]);
	expect(!skl_count(peers) && !skl_count(blocks) && !skl_count(flows));

	/* Its last holder has stalled before the removal. */
	expect(!skl_insert(peers, dying.nr, &dying, GFP_KERNEL));
	peer_turn(dying.nr);

	expect(!flow_add(flows, 0) && !flow_add(flows, U64_MAX) && flow_add(flows, 0) == -EEXIST);
	flows_empty(flows);
	expect(!skl_count(flows) && !flow_get(flows, 0));
}

static void try_blocks(void)
{
	struct block *a = block_get_or_add(blocks, 1), *b = block_get_or_add(blocks, 2);

	expect(a && b);
	if (!a || !b)
		return;
	expect(block_get_or_add(blocks, 1) == a && refcount_read(&a->refs) == 3);
	block_put(a);
	expect(!block_move(blocks, a, 3) && !block_get(blocks, 1) && block_get(blocks, 3) == a);
	block_put(a);
	expect(refcount_read(&a->refs) == 2);
	expect(block_move(blocks, b, 3) == -EEXIST && refcount_read(&b->refs) == 1);
	expect(block_move(blocks, b, 4) == -ENOENT);
	block_put(a);
	block_put(b);
}

#define CLAIMS	4

/* As on a machine whose memory runs out once the pool is made. */
static void *claim_alloc(gfp_t gfp, void *left)
{
	return atomic_dec_if_positive(left) < 0 ? NULL : kmalloc(sizeof(struct claim), gfp);
}

static void try_claims(struct skl_map *map)
{
	atomic_t left = ATOMIC_INIT(CLAIMS);
	mempool_t *pool = mempool_create(CLAIMS, claim_alloc, mempool_kfree, &left);

	expect(pool);
	for (u64 first = 0; pool && first < 10 * 4 * CLAIMS; first += 10) {
		expect(!claim_sectors(map, pool, first, first + 9));
		expect(claim_sectors(map, pool, first + 5, first + 14) == -EEXIST);
		expect(skl_delete(map, first + 5, NULL));
	}
	skl_flush(map);
	expect(!pool || pool->curr_nr == CLAIMS);
	mempool_destroy(pool);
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
	struct skl_map *claims = claims_create();
	int err = -ENOMEM;

	blocks = cache_create();
	peers = skl_create(&(struct skl_params){ .index = SKL_INDEX_WIDE, .guaranteed = 16 });
	flows = skl_create(NULL);
	flow_cache = KMEM_CACHE(flow, SLAB_TYPESAFE_BY_RCU);
	if (!IS_ERR(jobs) && !IS_ERR(claims) && !IS_ERR(blocks) && !IS_ERR(peers) &&
	    !IS_ERR(flows) && flow_cache) {
		try_races();
		try_blocks();
		try_claims(claims);
		try_jobs(jobs);
		err = atomic_read(&failures) ? -EINVAL : 0;
	}
	skl_destroy(jobs);
	skl_destroy(claims);
	skl_destroy(blocks);
	skl_destroy(peers);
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
