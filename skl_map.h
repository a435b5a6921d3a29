/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The map's own state, which every layer shares.  The code uses these words:
 *
 * node		An entry in memory.  Its tower has a link for each of its levels.
 * base		Level 0: the sorted list that alone decides every result.
 * mark		A bit in a link.  A node that is marked on the base is deleted.
 * walk		One pass along the levels.  A traversal is a walk that unlinks.
 * variant	The options that a walk is compiled for.  It is always called @v.
 * hint		A node that an index names.  It may be deleted, or not the nearest.
 * spare	Memory for a block of the index, allocated ahead with a node.
 * lent		Of a node: it is a head, or the pool's.  It is released, and not freed.
 * limbo	The lists of what waits for its grace period.
 * job		Work that a call in any context leaves to a worker, by a kick.
 *
 * Functions alloc and free memory, create and destroy what has parts, and tryget
 * and put references.  To retire an object is to put it in limbo.
 */
#ifndef _SKL_MAP_H
#define _SKL_MAP_H

#include <linux/atomic.h>
#include <linux/bits.h>
#include <linux/build_bug.h>
#include <linux/list.h>
#include <linux/minmax.h>
#include <linux/mutex.h>
#include <linux/percpu.h>
#include <linux/preempt.h>
#include <linux/siphash.h>
#include <linux/skl.h>

/*
 * One 32-bit random number decides a height, so no tower is taller than
 * this whatever skl_params.levels allows.  It bounds the stack that a call uses.
 */
#define SKL_MAX_HEIGHT	32

/* SKL_GFP_NOLOCK is bit 31. */
static_assert(__GFP_BITS_SHIFT <= 31);

/* The options that the walks are compiled for. */
#define SKL_CMP		BIT(0)	/* a comparator */
#define SKL_PAIRS	BIT(1)	/* keys=pairs */
#define SKL_RANGES	BIT(2)	/* keys=ranges */
#define SKL_WIDE	BIT(3)	/* index=wide */
#define SKL_LAZY	BIT(4)	/* traversal=lazy */
#define SKL_CELL	BIT(5)	/* node=cell */
#define SKL_UNORDERED	BIT(6)	/* any order but link up, mark down: rules 5 and 6 */

/* Of a variant, the kind of key that calls take.  Below the C API a key is &skl_key.word. */
#define SKL_KIND	(SKL_CMP | SKL_PAIRS)
static_assert(SKL_CMP == SKL_KIND_POINTER && SKL_PAIRS == SKL_KIND_PAIR);

/* The variants whose nodes are a struct skl_long_node. */
#define SKL_TWO_WORDS	(SKL_RANGES | SKL_PAIRS)

#define skl_call_with(v, fn, ...)	fn(__VA_ARGS__, v)

/*
 * Calls an inline function with @variant as its last argument.  Each common variant
 * is a constant, and so gets a copy in which a hop tests no option.  The rare ones
 * share a copy that tests as it goes.  This is the only way that a copy is chosen.
 * The wide index adds its own bit to @variant, so that it gets no copies for towers.
 */
#define skl_specialise(variant, ...) ({								\
	unsigned int __v = (variant);								\
												\
	likely(__v == SKL_WIDE)		? skl_call_with(SKL_WIDE, __VA_ARGS__) :		\
	__v == (SKL_WIDE | SKL_RANGES)	? skl_call_with(SKL_WIDE | SKL_RANGES, __VA_ARGS__) :	\
	__v == (SKL_WIDE | SKL_PAIRS)	? skl_call_with(SKL_WIDE | SKL_PAIRS, __VA_ARGS__) :	\
	__v == SKL_CMP			? skl_call_with(SKL_CMP, __VA_ARGS__) :			\
	!__v				? skl_call_with(0, __VA_ARGS__) :			\
					  skl_call_with(__v, __VA_ARGS__);			\
})

/* What a walk's caller means to do with the key.  An index prefetches by it. */
enum skl_intent {
	SKL_TO_READ,
	SKL_TO_ADD,
	SKL_TO_TAKE,
};

/* A size above which the code takes another path.  The tests make it small enough to reach. */
#define SKL_THRESHOLD(normal, small)	(IS_ENABLED(CONFIG_SKL_DEBUG_SMALL) ? (small) : (normal))

/* How many searches are overlapped: about as many cache misses as a core can wait for at once. */
#define SKL_BATCH	SKL_THRESHOLD(16, 3)

#define SKL_COUNTER_SETS	2

/* What a CPU counts.  Only a sum over the CPUs means anything, but for the last. */
struct skl_counters {
	unsigned long entries;		/* inserts less deletes */
	unsigned long restarts;
	unsigned long lost_cas;
	u32 retired[2];			/* objects in this CPU's @batch, and in the one before */
	u32 batch;
	u32 number;			/* counts up from a random start: see skl_next_number() */
};

/* What skl_pop_near_first() and small maps keep for a CPU.  All of it is only a hint. */
struct skl_local {
	u16 span;	/* over how many entries its pops spread, or 0 */
	u16 rival;	/* the CPU that it last found busy */
	bool busy;	/* a pop that spreads is in flight */
	u8 credit;	/* inserts that need not measure a small map */
};

/* A map.  What calls read of it changes seldom or never.  A part that it lacks is NULL. */
struct skl_map {
	struct skl_node *head;			/* the first sentinel; the last is NULL */
	unsigned int variant;			/* the SKL_* bits above */
	atomic_t top;				/* the levels in use; only a hint */
	struct skl_wide *wide;
	struct skl_counters __percpu *counters;	/* see skl_counters() */
	u32 __percpu *last_call;		/* the batch with a CPU's latest skl_call_rcu() */
	atomic_t called;			/* there was one since skl_destroy() last looked */
	struct skl_limbo __percpu *releases;	/* the limbo of its lent nodes */
	void (*release)(struct skl_map *map, struct skl_node *node);
	bool epoch;				/* for those that leave the map now */
	struct skl_local __percpu *locals;
	struct skl_ring __percpu *rings;	/* the reserve */
	struct skl_pool *pool;			/* the guaranteed nodes */
	hsiphash_key_t secret;			/* keeps callers from predicting heights */
	struct skl_params params;		/* with the defaults, and without the name */
	struct mutex flush_lock;		/* held by whoever moves @epoch */
	struct list_head in_reserves;		/* among the maps that have one */
	struct skl_folder *view;		/* the debugfs directory of a named map */
	atomic_long_t reserve_empty;		/* last, away from what calls read */
};

static inline unsigned int skl_max_height(const struct skl_map *map)
{
	if (map->variant & SKL_WIDE)
		return 1;
	return min_t(unsigned int, map->params.levels - 1, SKL_MAX_HEIGHT);
}

/* NMIs have a set of their own: on some architectures they can split a this_cpu operation. */
static inline struct skl_counters __percpu *skl_counters(const struct skl_map *map)
{
	return map->counters + !!in_nmi();
}

/* For whatever needs a different number each time. */
static inline u32 skl_next_number(struct skl_map *map)
{
	return this_cpu_inc_return(skl_counters(map)->number);
}

/*
 * Random bits.  get_random_u32() takes a lock, which an NMI may not, and whoever
 * could predict a prandom_u32_state() could delete the tall towers.
 */
static inline u32 skl_random(struct skl_map *map)
{
	return hsiphash_1u32(skl_next_number(map), &map->secret);
}

static inline bool skl_gfp_may_sleep(gfp_t gfp)
{
	return !(gfp & SKL_GFP_NOLOCK) && gfpflags_allow_blocking(gfp);
}

/* @gfp, for an attempt in a read-side section whose failure is not the caller's last word. */
static inline gfp_t skl_gfp_nowait(gfp_t gfp)
{
	return (gfp & ~(__GFP_DIRECT_RECLAIM | __GFP_NOFAIL)) | __GFP_NOWARN;
}

/* map/params.c */
int skl_params_resolve(struct skl_params *params);
bool skl_name_valid(const char *name);

#endif /* _SKL_MAP_H */
