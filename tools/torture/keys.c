// SPDX-License-Identifier: GPL-2.0-only
/*
 * Between the keys of a map and their numbers, by which all else goes.  An entry
 * in numbers always has its &skl_entry.last, whatever the kind of map.
 */
#include <linux/kernel.h>

#include "torture.h"

/* A word has its number in both halves, so that a torn one is wrong. */
static u64 make_word(const struct arena *arena, unsigned int n)
{
	return arena->topped && n == arena->keys - 1 ? U64_MAX : (u64)n << 48 | n;
}

static unsigned int word_number(const struct arena *arena, u64 word)
{
	unsigned int n = min_t(u64, word >> 48, arena->keys - 1);

	if (word != make_word(arena, n))
		torture_fail("the map gave out %llx, which was never part of a key", word);
	return n;
}

/* The key of @item, as calls take it. */
u64 torture_make_key(const struct arena *arena, struct item *item)
{
	if (arena->params.cmp)
		return skl_ptr_to_key(item);
	if (arena->params.keys != SKL_KEYS_PAIRS)
		return make_word(arena, item->n);
	item->pair.key = make_word(arena, item->n >> arena->subkey_bits);
	item->pair.subkey = make_word(arena, item->n % BIT(arena->subkey_bits));
	return skl_ptr_to_key(&item->pair);
}

/* An entry that a call has filled in. */
struct skl_entry torture_numbered(const struct arena *arena, const struct skl_entry *entry)
{
	const struct item *item = skl_key_to_ptr(entry->key);
	unsigned int n = arena->params.cmp ? item->n : word_number(arena, entry->key), last;

	if (arena->params.keys == SKL_KEYS_PAIRS)
		n = n << arena->subkey_bits | word_number(arena, entry->subkey);
	last = arena->params.keys == SKL_KEYS_RANGES ? word_number(arena, entry->last) : n;
	return (struct skl_entry){ .key = n, .last = last, .value = entry->value };
}

struct skl_entry torture_current(const struct arena *arena, const struct skl_iter *it)
{
	struct skl_entry entry = { .key = it->key, .last = it->last, .value = it->value };

	return torture_numbered(arena, &entry);
}

/* For an entry that is only known to cover number @n: all that it could cover. */
struct skl_entry torture_near(const struct arena *arena, unsigned int n, void *value)
{
	return (struct skl_entry){
		.key = n - min(n, arena->reach), .last = n + arena->reach, .value = value };
}

/* The arguments of a &skl_entry_fn, which is not told where a range ends. */
struct skl_entry torture_handed(const struct arena *arena, u64 key, void *value)
{
	struct skl_entry entry = { .key = key, .last = key, .value = value };
	const struct skl_pair *pair = skl_key_to_ptr(key);

	if (arena->params.keys == SKL_KEYS_PAIRS) {
		entry.key = pair->key;
		entry.subkey = pair->subkey;
	}
	entry = torture_numbered(arena, &entry);
	entry.last += arena->reach;
	return entry;
}
