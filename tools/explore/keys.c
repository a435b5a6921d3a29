// SPDX-License-Identifier: GPL-2.0-only
/*
 * Scenarios and histories have numbers for keys.  A call on a map of pairs, or on
 * one with a comparator, takes a pointer instead, which leads into the arena.
 */
#include "explore.h"

/*
 * A number's last hex digit fills the second word, and the others make the first.
 * So neighbours often share a first word, and both words reach 0 and U64_MAX.
 */
static struct skl_pair pair_of(u64 number)
{
	return (struct skl_pair){ (s64)number >> 4, number % 16 * (U64_MAX / 15) };
}

u64 pair_number(struct skl_pair pair)
{
	return pair.key << 4 | pair.subkey >> 60;
}

/* Sixteen hex digits.  Unless the number ends in 5, spaces make it too long for a loop's copy. */
static char *string_of(u64 number)
{
	int len = number % 10 == 5 ? 16 : SKL_KEY_SIZE_MAX, i;
	char *string = mem_alloc(len + 1);

	for (i = 0; i <= len; i += sizeof(u64))
		mem_log(string + i);
	sprintf(string, "%016llx%*s", number, len - 16, "");
	return string;
}

/* The key that a call takes for @number. */
struct skl_key key_new(u64 number)
{
	struct skl_pair *pair;
	u64 *key;

	if (scenario_has(PAIRS)) {
		pair = mem_alloc(sizeof(*pair));
		set(pair->key, pair_of(number).key);
		set(pair->subkey, pair_of(number).subkey);
		return (struct skl_key){ (uintptr_t)pair, SKL_KIND_PAIR };
	}
	if (!scenario_has(COMPARATOR))
		return (struct skl_key){ number, SKL_KIND_INTEGER };
	if (scenario_has(STRINGS))
		return (struct skl_key){ (uintptr_t)string_of(number), SKL_KIND_POINTER };
	key = mem_alloc(sizeof(*key));
	set(*key, number);
	return (struct skl_key){ (uintptr_t)key, SKL_KIND_POINTER };
}

void key_free(struct skl_key key)
{
	if (key.kind != SKL_KIND_INTEGER)
		mem_free(skl_key_to_ptr(key.word));
}

/* Puts @n keys in @room, as the array that skl_search_many() takes. */
struct skl_key key_array(const struct skl_key *keys, unsigned int n, struct skl_pair *room)
{
	while (n--) {
		if (scenario_has(PAIRS))
			room[n] = *(struct skl_pair *)skl_key_to_ptr(keys[n].word);
		else
			((u64 *)room)[n] = keys[n].word;
	}
	return (struct skl_key){ (uintptr_t)room, keys->kind };
}

u64 key_number(u64 key)
{
	if (scenario_has(PAIRS))
		return pair_number(*(struct skl_pair *)skl_key_to_ptr(key));
	if (scenario_has(STRINGS))
		return strtoull(skl_key_to_ptr(key), NULL, 16);
	return scenario_has(COMPARATOR) ? *(u64 *)skl_key_to_ptr(key) : key;
}

/* As key_number(), where the memory behind the key must still be there. */
u64 key_read(u64 key)
{
	if (scenario_has(COMPARATOR | PAIRS))
		mem_read(skl_key_to_ptr(key), scenario_has(STRINGS) ? 16 : sizeof(u64));
	return key_number(key);
}

/* An entry that a call has given, in numbers. */
struct skl_entry entry_read(struct skl_entry entry)
{
	if (scenario_has(PAIRS)) {
		entry.key = pair_number((struct skl_pair){ entry.key, entry.subkey });
		if (entry.subkey != pair_of(entry.key).subkey)
			fail("linearizability", "a call gives a pair that nobody inserted");
	} else {
		entry.key = key_read(entry.key);
	}
	if (!scenario_has(RANGES))
		entry.last = entry.key;
	return entry;
}

/* The module's memcpy() and strnlen(): see the Makefile. */
void *checked_memcpy(void *to, const void *from, size_t size)
{
	mem_read(from, size);
	__tsan_write_range(to, size);
	return memcpy(to, from, size);
}

size_t checked_strnlen(const char *string, size_t most)
{
	size_t len = strnlen(string, most);

	mem_read(string, min(len + 1, most));
	return len;
}
