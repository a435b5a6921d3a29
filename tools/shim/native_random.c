// SPDX-License-Identifier: GPL-2.0-only
/* Random bytes, and SipHash-1-3, which is what hsiphash costs on a 64-bit kernel. */
#include <sys/random.h>

void get_random_bytes(void *buf, size_t size)
{
	BUG_ON(getentropy(buf, size));
}

static inline u64 rotate(u64 word, int bits)
{
	return word << bits | word >> (64 - bits);
}

static __always_inline void half_round(u64 *a, u64 *b, u64 *c, u64 *d, int s, int t)
{
	*a += *b;
	*c += *d;
	*b = rotate(*b, s) ^ *a;
	*d = rotate(*d, t) ^ *c;
	*a = rotate(*a, 32);
}

static __always_inline void sip_round(u64 *v)
{
	half_round(&v[0], &v[1], &v[2], &v[3], 13, 16);
	half_round(&v[2], &v[1], &v[0], &v[3], 17, 21);
}

u32 hsiphash_1u32(u32 word, const hsiphash_key_t *key)
{
	u64 block = 4ULL << 56 | word;
	u64 v[] = {
		0x736f6d6570736575 ^ key->key[0], 0x646f72616e646f6d ^ key->key[1],
		0x6c7967656e657261 ^ key->key[0], 0x7465646279746573 ^ key->key[1] ^ block,
	};

	sip_round(v);
	v[0] ^= block;
	v[2] ^= 0xff;
	sip_round(v);
	sip_round(v);
	sip_round(v);
	return v[0] ^ v[1] ^ v[2] ^ v[3];
}
