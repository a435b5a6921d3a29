// SPDX-License-Identifier: GPL-2.0-only
/*
 * Keeping the directory, and deciding which one, if any, suits the keys.
 *
 * A block is entered only by the holder of its lock, and only for the first few
 * buckets from its lowest key, which never changes.  So whoever removes the
 * block from the tree knows where to look for it.  Writers may overwrite each
 * other's entries: that only sends some keys by way of the root.
 */
#include <linux/bitops.h>
#include <linux/hash.h>
#include <linux/log2.h>
#include <linux/math64.h>
#include <linux/overflow.h>
#include <linux/rcupdate.h>
#include <linux/sched.h>
#include <linux/slab.h>

#include "../background/limbo.h"
#include "directory.h"
#include "shard.h"

/* A smaller tree has too few levels to be worth skipping. */
#define SKL_DIRECTORY_BLOCKS	SKL_THRESHOLD(16, 5)
/* A directory skips at least this many levels. */
#define SKL_SKIPPED_LEVELS	SKL_THRESHOLD(2, 1)
/* A block is entered for 2^SKL_SPAN_BITS buckets at most. */
#define SKL_SPAN_BITS		SKL_THRESHOLD(5, 3)
/* The table adds at most a quarter to the index's memory. */
#define SKL_BUCKETS_PER_BLOCK	8
/* How many keys a survey looks at. */
#define SKL_SAMPLES		SKL_THRESHOLD(128, 4)
/* A directory must serve this many of them, since a wrong guess costs a cache miss. */
#define SKL_SAMPLES_ENOUGH	SKL_THRESHOLD(96, 1)
/* A tree whose size stays the same is surveyed after this many changes, and one a block. */
#define SKL_SURVEY_CHANGES	SKL_THRESHOLD(1024, 4)
/* One that has come to rest is surveyed after this many, and one for eight blocks. */
#define SKL_REST_CHANGES	16

/* What a sample of the keys shows about their blocks on one level, out of %SKL_SAMPLES. */
struct skl_survey {
	u8 widths[64];		/* how many have a range of 2^n keys or more, but not twice that */
	unsigned int served;	/* how many the directory leads to */
};

/* The key in the middle of @block's bucket @n.  A bucket goes to the block with its middle. */
static u64 skl_middle(const struct skl_directory *dir, const struct skl_block *block, u64 n)
{
	u64 width = ~dir->mask + 1;

	return (block->low & dir->mask) + n * width + width / 2;
}

/* Enters a block that the caller has locked, for its keys from @from on. */
void skl_directory_add(struct skl_wide *wide, struct skl_block *block, u64 from)
{
	struct skl_directory *dir = skl_wide_directory(wide);
	u64 last = block->keys[SKL_SLOTS], key;
	unsigned int n;

	if (!dir || dir->level != block->level)
		return;
	for (n = 0; n < BIT(SKL_SPAN_BITS) && (key = skl_middle(dir, block, n)) <= last; n++)
		if (key >= from)
			/* P7: pairs with skl_directory_guess().  Rules out a block half made. */
			smp_store_release(skl_directory_slot(dir, key), block);
}

/*
 * Removes a block that the caller has locked and is about to retire.  An earlier
 * directory may still have it, but only for readers that began before now.
 */
void skl_directory_remove(struct skl_wide *wide, struct skl_block *block)
{
	struct skl_directory *dir = skl_wide_directory(wide);
	unsigned int n;

	if (!dir || dir->level != block->level)
		return;
	for (n = 0; n < BIT(SKL_SPAN_BITS); n++) {
		struct skl_block **slot = skl_directory_slot(dir, skl_middle(dir, block, n));

		if (READ_ONCE(*slot) == block)
			WRITE_ONCE(*slot, NULL);
	}
}

/*
 * The key that lies @fraction / 2^32 of the way through the hints, if all subtrees
 * are alike.  They are not, so *@weight says for how many hints the key stands.
 */
static struct skl_pair skl_sample_key(struct skl_block *block, u32 fraction, u64 *weight,
				      unsigned int v)
{
	struct skl_pair key;
	u64 count, scaled;

	*weight = 1;
	do {
		count = READ_ONCE(block->count);
		*weight *= count;
		scaled = fraction * count;
		fraction = lower_32_bits(scaled);
		key = skl_block_key(block, upper_32_bits(scaled), v);
		block = block->level ? skl_block_slot(block, upper_32_bits(scaled)) : NULL;
	} while (block);
	return key;
}

/* False if the tree is too low for a directory of @level. */
static bool skl_survey_level(struct skl_wide *wide, unsigned int level, struct skl_survey *survey)
{
	struct skl_directory *dir = wide->directory;
	unsigned int v = wide->map->variant, i;
	u64 widths[64] = {}, served = 0, total = 1, weight;
	struct skl_block *root;
	bool tall;

	rcu_read_lock();
	root = skl_wide_root(wide);
	tall = root->level >= level + SKL_SKIPPED_LEVELS;
	for (i = 1; tall && i <= SKL_SAMPLES; i++) {
		/* Multiples of the golden ratio spread evenly, and fall in with no pattern. */
		struct skl_pair key = skl_sample_key(root, i * GOLDEN_RATIO_32, &weight, v);
		struct skl_block *block = skl_block_below(root, key, level, v);

		widths[fls64((skl_block_last(block, v).key - block->low + 1) | 1) - 1] += weight;
		served += dir && skl_directory_guess(dir, key.key) == block ? weight : 0;
		total += weight;
	}
	rcu_read_unlock();
	for (i = 0; i < ARRAY_SIZE(widths); i++)
		survey->widths[i] = div64_u64(widths[i] * SKL_SAMPLES + total / 2, total);
	survey->served = div64_u64(served * SKL_SAMPLES + total / 2, total);
	return tall;
}

/* Sizes the buckets and the table to suit the survey.  False if blocks differ too much in width. */
static bool skl_directory_plan(const struct skl_survey *survey, unsigned long blocks,
			       struct skl_directory *plan)
{
	unsigned int bits = 0, narrow = 0, fit = 0, buckets = 0, n, slack;
	unsigned long size;

	/* All but an eighth of the blocks are at least two buckets wide. */
	while (bits < 63 && narrow + survey->widths[bits] <= SKL_SAMPLES / 8)
		narrow += survey->widths[bits++];
	bits -= bits > 0;
	for (n = 0; n < SKL_SPAN_BITS && bits + n < 64; n++) {
		fit += survey->widths[bits + n];
		buckets += survey->widths[bits + n] << n;
	}
	/*
	 * Half as much again, since the widths were rounded down.  Above the leaves
	 * that is far more than the blocks need, so clusters seldom wrap onto each other.
	 */
	size = roundup_pow_of_two(1 + blocks * (u64)buckets * 3 / 2 / SKL_SAMPLES);
	size = min_t(unsigned long, size, rounddown_pow_of_two(SKL_BUCKETS_PER_BLOCK * blocks));
	plan->mask = U64_MAX << bits;
	plan->shift = max_t(unsigned int, 64 - ilog2(size | 2), bits);
	/*
	 * Neighbouring buckets get neighbouring slots, and wrap around at the end.  A step
	 * that is 1% too long keeps clusters apart that begin at round numbers.
	 */
	slack = plan->shift - bits;
	plan->scale = BIT_ULL(slack) + (GOLDEN_RATIO_64 >> 6 >> (63 - slack));
	return fit >= SKL_SAMPLES_ENOUGH;
}

void skl_directory_free(struct skl_directory *dir)
{
	unsigned long i;

	for (i = 0; dir && i * SKL_PIECE_BUCKETS < skl_directory_slots(dir); i++)
		kfree(dir->pieces[i]);
	kfree(dir);
}

static void skl_directory_free_rcu(struct rcu_head *head)
{
	skl_directory_free(container_of(head, struct skl_directory, rcu));
}

/* An empty directory, or NULL. */
static struct skl_directory *skl_directory_create(const struct skl_directory *plan, gfp_t gfp)
{
	unsigned long slots = skl_directory_slots(plan), i;
	unsigned long pieces = DIV_ROUND_UP(slots, SKL_PIECE_BUCKETS);
	struct skl_directory *dir = kzalloc(struct_size(dir, pieces, pieces), gfp);

	if (!dir)
		return NULL;
	*dir = *plan;
	for (i = 0; i < pieces; i++) {
		dir->pieces[i] = kcalloc(slots / pieces, sizeof(void *), gfp);
		if (!dir->pieces[i]) {
			skl_directory_free(dir);
			return NULL;
		}
		cond_resched();
	}
	return dir;
}

static void skl_directory_install(struct skl_wide *wide, struct skl_directory *dir)
{
	struct skl_directory *old = wide->directory;

	/* Every call reads this line. */
	if (dir == old)
		return;
	/* P7: pairs with skl_wide_directory().  Rules out a table seen before it is cleared. */
	smp_store_release(&wide->directory, dir);
	WRITE_ONCE(wide->directory_bytes, dir ? skl_directory_slots(dir) * sizeof(void *) : 0);
	if (old)
		skl_retire_with(&old->rcu, skl_directory_free_rcu);
}

/* Enters the block on @level at *@key, unless it is locked, and moves on.  False at the end. */
static bool skl_directory_visit(struct skl_wide *wide, struct skl_pair *key, unsigned int level)
{
	unsigned int v = wide->map->variant, tries = SKL_TRIES;
	struct skl_block *block;
	struct skl_pair last;

	do {
		block = skl_wide_root(wide);
		if (block->level < level || !tries--)
			return false;
		block = skl_block_below(block, *key, level, v);
		last = skl_block_last(block, v);
	} while (skl_key_lt(last, *key));
	if (skl_trylock(&block->lock)) {
		skl_directory_add(wide, block, block->low);
		skl_unlock(&block->lock);
	}
	*key = skl_key_inc(last, v);
	return skl_key_lt(last, skl_key_max(v));
}

static void skl_directory_build(struct skl_wide *wide, const struct skl_directory *plan)
{
	/* No later run makes up for this one, so a full cgroup is let off at once. */
	struct skl_directory *dir = skl_directory_create(plan, SKL_GFP_WORKER) ?:
				    skl_directory_create(plan, SKL_GFP_WORKER & ~__GFP_ACCOUNT);
	struct skl_pair key = SKL_KEY_MIN;
	bool more;

	if (!dir)
		return;
	skl_directory_install(wide, dir);
	do {
		rcu_read_lock();
		more = skl_directory_visit(wide, &key, dir->level);
		rcu_read_unlock();
		cond_resched();
	} while (more && !READ_ONCE(wide->job.stopped));
}

/* Finds the lowest level on which a directory serves most of the keys. */
static void skl_directory_choose(struct skl_wide *wide, unsigned long blocks)
{
	struct skl_directory plan = {};
	struct skl_survey survey;

	for (; skl_survey_level(wide, plan.level, &survey); plan.level++) {
		if (!skl_directory_plan(&survey, blocks, &plan))
			continue;
		if (survey.served >= SKL_SAMPLES * 15 / 16 &&
		    skl_directory_slots(wide->directory) <= SKL_BUCKETS_PER_BLOCK * blocks)
			return;
		skl_directory_build(wide, &plan);
		skl_survey_level(wide, plan.level, &survey);
		if (survey.served >= SKL_SAMPLES_ENOUGH)
			return;
	}
	skl_directory_install(wide, NULL);
}

/*
 * The worker's part.  It waits for enough changes that it costs O(1) for each.  A
 * tree that is changing may hold two kinds of key, so it looks again once that is at rest.
 */
void skl_directory_survey(struct skl_wide *wide)
{
	unsigned long blocks, changes, before = wide->surveyed_blocks;
	bool at_rest, due;

	skl_shards_count(wide, &blocks, &changes);
	if (blocks > SKL_SLOTS + 1)
		skl_shards_create(wide, SKL_GFP_WORKER);
	if (blocks < SKL_DIRECTORY_BLOCKS) {
		skl_directory_install(wide, NULL);
		wide->surveyed_blocks = 0;
		return;
	}
	at_rest = changes == wide->seen_changes;
	wide->seen_changes = changes;
	/* Wait for the tree to grow or shrink by a third, or to be replaced. */
	due = changes - wide->surveyed_changes >= blocks + SKL_SURVEY_CHANGES ||
	      3 * (max(blocks, before) - min(blocks, before)) >= before + SKL_DIRECTORY_BLOCKS;
	if (changes - wide->rested_changes >= blocks / 8 + SKL_REST_CHANGES) {
		if (at_rest)
			wide->rested_changes = changes;
		else
			skl_wide_want(wide, SKL_WANT_LATER);
		due |= at_rest;
	}
	if (due) {
		wide->surveyed_blocks = blocks;
		wide->surveyed_changes = changes;
		skl_directory_choose(wide, blocks);
	}
}
