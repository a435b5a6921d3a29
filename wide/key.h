/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The keys of the wide index.  Each is a pair, passed by value.  In a map of any
 * other kind its second word is always 0 and is never stored, so wherever @v is a
 * constant the compiler drops it.
 */
#ifndef _SKL_WIDE_KEY_H
#define _SKL_WIDE_KEY_H

#include <linux/bitops.h>
#include <linux/limits.h>

#include "../skl_node.h"

#define SKL_KEY_MIN	((struct skl_pair){ 0, 0 })

static __always_inline struct skl_pair skl_key_max(unsigned int v)
{
	return (struct skl_pair){ U64_MAX, v & SKL_PAIRS ? U64_MAX : 0 };
}

/* The key under which the index has @node. */
static __always_inline struct skl_pair skl_key_at(const struct skl_node *node, unsigned int v)
{
	return skl_key_copy(skl_node_key(node, v), v);
}

/* These three have no branch. */
static __always_inline bool skl_key_eq(struct skl_pair a, struct skl_pair b)
{
	return (a.key == b.key) & (a.subkey == b.subkey);
}

static __always_inline bool skl_key_lt(struct skl_pair a, struct skl_pair b)
{
#ifdef __SIZEOF_INT128__
	/* A subtraction with borrow, which the compiler does not find in the form below. */
	if (!__builtin_constant_p(a.subkey | b.subkey))
		return ((__uint128_t)a.key << 64 | a.subkey) <
		       ((__uint128_t)b.key << 64 | b.subkey);
#endif
	return (a.key < b.key) | ((a.key == b.key) & (a.subkey < b.subkey));
}

static __always_inline bool skl_key_le(struct skl_pair a, struct skl_pair b)
{
	return !skl_key_lt(b, a);
}

static inline struct skl_pair skl_key_min(struct skl_pair a, struct skl_pair b)
{
	return skl_key_lt(a, b) ? a : b;
}

/* The key just below @k, which is not the lowest. */
static inline struct skl_pair skl_key_dec(struct skl_pair k, unsigned int v)
{
	if (k.subkey)
		return (struct skl_pair){ k.key, k.subkey - 1 };
	return (struct skl_pair){ k.key - 1, skl_key_max(v).subkey };
}

/* The key just above @k.  The highest wraps around. */
static inline struct skl_pair skl_key_inc(struct skl_pair k, unsigned int v)
{
	if (k.subkey < skl_key_max(v).subkey)
		return (struct skl_pair){ k.key, k.subkey + 1 };
	return (struct skl_pair){ k.key + 1, 0 };
}

/* The number of trailing zeros in the 128 bits of @k, which is not the lowest key. */
static inline unsigned int skl_roundness(struct skl_pair k)
{
	return k.subkey ? __ffs64(k.subkey) : 64 + __ffs64(k.key);
}

/*
 * The roundest key that is over @above and at most @most.  Blocks are split at
 * such keys, so that they begin where the directory's buckets do.
 */
static inline struct skl_pair skl_roundest(struct skl_pair above, struct skl_pair most)
{
	if (above.key != most.key)
		return (struct skl_pair){ most.key & U64_MAX << (fls64(above.key ^ most.key) - 1) };
	most.subkey &= U64_MAX << (fls64(above.subkey ^ most.subkey) - 1);
	return most;
}

#endif /* _SKL_WIDE_KEY_H */
