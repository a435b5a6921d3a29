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

/* Key number @n.  A comparator's is its word and that word's complement. */
struct skl_key torture_make_key(const struct arena *arena, unsigned int n, struct skl_pair *room)
{
	if (arena->params.keys == SKL_KEYS_PAIRS) {
		room->key = make_word(arena, n >> arena->subkey_bits);
		room->subkey = make_word(arena, n % BIT(arena->subkey_bits));
		return __skl_pair(*room, room);
	}
	*room = skl_pair_key(make_word(arena, n), ~make_word(arena, n));
	return arena->params.cmp ? __skl_pointer(room, NULL) : __skl_integer(room->key, NULL);
}

/* Overwrites keys that the map may no longer read with what no key can be. */
void torture_spoil_keys(struct skl_pair *rooms, unsigned int n)
{
	while (n--) {
		WRITE_ONCE(rooms[n].key, 0xdead);
		WRITE_ONCE(rooms[n].subkey, 0xdead);
	}
}

static unsigned int compared_number(const struct arena *arena, const struct skl_pair *key)
{
	if (key->subkey != ~key->key)
		torture_fail("a comparator's key is stale, or was copied in part");
	return word_number(arena, key->key);
}

int torture_compare(const void *a, const void *b, void *arena)
{
	return (int)compared_number(arena, a) - (int)compared_number(arena, b);
}

/* An entry that a call has filled in. */
struct skl_entry torture_numbered(const struct arena *arena, const struct skl_entry *entry)
{
	unsigned int last, n = arena->params.cmp ?
			       compared_number(arena, skl_key_to_ptr(entry->key)) :
			       word_number(arena, entry->key);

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
