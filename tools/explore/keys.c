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

/* The key that a call takes for @number. */
u64 key_new(u64 number)
{
	struct skl_pair *pair;
	u64 *key;

	if (scenario_has(PAIRS)) {
		pair = mem_alloc(sizeof(*pair));
		set(pair->key, pair_of(number).key);
		set(pair->subkey, pair_of(number).subkey);
		return skl_ptr_to_key(pair);
	}
	if (!scenario_has(COMPARATOR))
		return number;
	key = mem_alloc(sizeof(*key));
	set(*key, number);
	return skl_ptr_to_key(key);
}

void key_free(u64 key)
{
	if (scenario_has(COMPARATOR | PAIRS))
		mem_free(skl_key_to_ptr(key));
}

u64 key_number(u64 key)
{
	if (scenario_has(PAIRS))
		return pair_number(*(struct skl_pair *)skl_key_to_ptr(key));
	return scenario_has(COMPARATOR) ? *(u64 *)skl_key_to_ptr(key) : key;
}

/* As key_number(), where the memory behind the key must still be there. */
u64 key_read(u64 key)
{
	if (scenario_has(COMPARATOR | PAIRS))
		mem_read(skl_key_to_ptr(key), sizeof(u64));
	return key_number(key);
}

/* For a key that a removal has handed back: kfree_rcu(). */
u64 key_release(u64 key)
{
	u64 number = key_read(key);

	if (scenario_has(COMPARATOR))
		retire(skl_key_to_ptr(key));
	return number;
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

/* The same for one that it has removed. */
struct skl_entry entry_release(struct skl_entry entry)
{
	struct skl_entry numbers = entry_read(entry);

	if (scenario_has(COMPARATOR))
		key_release(entry.key);
	return numbers;
}
