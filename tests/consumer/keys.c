// SPDX-License-Identifier: GPL-2.0-only
/* A key has a type and is copied, so nothing that a caller does with theirs reaches the map. */
#include <linux/poison.h>
#include <linux/slab.h>

#include "promises.h"

#define KEYS		100

static void *val(unsigned long n)
{
	return (void *)n;
}

static noinline struct skl_pair nth_pair(unsigned int n)
{
	return skl_pair_key(n / 10, n % 10);
}

static struct skl_map *make_pairs(struct skl_params params)
{
	struct skl_map *map;

	params.keys = SKL_KEYS_PAIRS;
	map = make_map(&params, 0);
	for (unsigned int n = 0; map && n < KEYS; n++)
		EXPECT(!skl_insert(map, nth_pair(n), val(n), GFP_KERNEL));
	return map;
}

void pairs_are_values(struct skl_params *params)
{
	struct skl_map *map = make_pairs(*params);
	struct skl_pair keys[4];
	struct skl_entry e;
	void *values[4];

	if (!map)
		return;
	for (int i = 0; i < 4; i++)
		keys[i] = skl_pair_key(i, 7);
	EXPECT(skl_search_many(map, keys, values, 4) == 4);
	for (int i = 0; i < 4; i++)
		EXPECT(values[i] == val(i * 10 + 7));
	for (int n = 0; n < KEYS; n++)
		EXPECT(skl_pop_first(map, &e) && e.key == n / 10 && e.subkey == n % 10);
	skl_destroy(map);
}

void loop_deletes_pairs(struct skl_params *params)
{
	struct skl_map *map = make_pairs(*params);
	unsigned int n = 0;
	struct skl_entry e;
	struct skl_iter it;

	if (!map)
		return;
	rcu_read_lock();
	skl_for_each(map, &it) {
		if (n % 2)
			skl_iter_pause(&it);
		EXPECT(skl_iter_delete(&it, &e) && e.subkey == n % 10 && e.value == val(n));
		EXPECT(!skl_iter_delete(&it, NULL));
		n++;
	}
	rcu_read_unlock();
	EXPECT(n == KEYS && !skl_count(map));
	skl_destroy(map);
}

static int compare_names(const void *a, const void *b, void *priv)
{
	return strcmp(a, b);
}

/* The number comes last, so a key that was cut short equals all the others. */
static char *nth_name(unsigned int n, int length)
{
	return kasprintf(GFP_KERNEL | __GFP_NOFAIL, "%0*u", length, n);
}

/* Without KASAN, freed memory looks sound until it has been used again. */
static void free_name(char *name)
{
	memset(name, POISON_FREE, strlen(name));
	barrier_data(name);
	kfree(name);
}

static void drop_name(u64 key, void *name, void *priv)
{
	free_name(name);
}

/* Each value is the string that was passed as its key. */
static struct skl_map *make_names(int length)
{
	struct skl_map *map = make_map(&(struct skl_params){
		.cmp = compare_names, .key_size = SKL_KEY_STRING, .destroy = drop_name,
	}, 0);

	for (unsigned int n = 0; map && n < KEYS; n++) {
		char *name = nth_name(n, length);

		EXPECT(!skl_insert(map, name, name, GFP_KERNEL));
	}
	return map;
}

void names_outlive_values(struct skl_params *params)
{
	struct skl_map *map = params->index == SKL_INDEX_WIDE ? NULL : make_names(8);
	static void *old[KEYS], *new[KEYS];
	void *found;

	if (!map)
		return;
	for (int n = 0; n < KEYS; n++) {
		new[n] = nth_name(n, 8);
		EXPECT(!skl_update(map, new[n], new[n], &old[n]));
	}
	synchronize_rcu();
	for (int n = 0; n < KEYS; n++)
		free_name(old[n]);
	for (int n = 0; n < KEYS; n++)
		EXPECT(skl_search(map, new[n], &found) && found == new[n]);
	skl_destroy(map);
}

/* The entry that a loop stands on is freed during its pause, and now and then its node too. */
static void pause_among_names(int length)
{
	struct skl_map *map = make_names(length);
	unsigned int seen = 0, number;
	struct skl_iter it;

	if (!map)
		return;
	rcu_read_lock();
	skl_for_each(map, &it) {
		if (!EXPECT(!kstrtouint(skl_key_to_ptr(it.key), 10, &number) && number == seen++))
			break;
		if (EXPECT(skl_iter_delete(&it, NULL)))
			free_name(it.value);
		if (seen % 25 == 1) {
			skl_iter_pause(&it);
			rcu_read_unlock();
			grace_periods_until(!stats_of(map).awaiting_gp, 10);
			rcu_read_lock();
		}
		set_tsk_need_resched(current);
		skl_iter_resched(&it);
	}
	rcu_read_unlock();
	EXPECT(seen == KEYS && !skl_count(map));
	skl_destroy(map);
}

void loop_pauses_among_names(struct skl_params *params)
{
	if (params->index == SKL_INDEX_WIDE)
		return;
	pause_among_names(8);
	pause_among_names(SKL_KEY_SIZE_MAX + 8);
}

static bool has(struct skl_map *map, u64 key)
{
	return skl_search(map, key, NULL);
}

static void try_integers(struct skl_map *map)
{
	const struct { unsigned int narrow : 3; u64 wide : 40; int negative : 4; } bits = {
		5, BIT_ULL(39), -1
	};
	const enum { SEVEN = 7 } named = SEVEN;
	const bool yes = true;
	const u8 byte = 200;

	EXPECT(!skl_insert(map, bits.narrow, NULL, GFP_KERNEL) && has(map, 5));
	EXPECT(!skl_insert(map, bits.wide, NULL, GFP_KERNEL) && has(map, BIT_ULL(39)));
	EXPECT(!skl_insert(map, bits.negative, NULL, GFP_KERNEL) && has(map, U64_MAX));
	EXPECT(!skl_insert(map, named, NULL, GFP_KERNEL) && skl_search(map, SEVEN, NULL));
	EXPECT(!skl_insert(map, yes, NULL, GFP_KERNEL) && has(map, 1));
	EXPECT(!skl_insert(map, byte, NULL, GFP_KERNEL) && has(map, 200));
	EXPECT(!skl_insert(map, 0, NULL, GFP_KERNEL) && has(map, 0));
}

static void try_pointers(struct skl_map *map)
{
	static const char constant[] = "01";
	const char *const pointer = "02";
	const void *const opaque = "03";
	const char *const many[] = { "04", "none" };
	char array[] = "00";
	void *values[2];

	EXPECT(skl_search(map, array, values) && !strcmp(values[0], "00"));
	EXPECT(skl_search(map, constant, values) && !strcmp(values[0], "01"));
	EXPECT(skl_search(map, pointer, values) && !strcmp(values[0], "02"));
	EXPECT(skl_search(map, opaque, values) && !strcmp(values[0], "03"));
	EXPECT(skl_search_many(map, many, values, 2) == 1 && !strcmp(values[0], "04"));
}

static unsigned int evaluations;

static noinline int counted(void)
{
	evaluations++;
	return 0;
}

/* Every call that takes a key, on the caller's map and with its keys[0]. */
#define KEY_ARGUMENTS	25
#define call_with_keys() do {								\
	struct skl_iter it;								\
	void *value;									\
											\
	evaluations = 0;								\
	skl_search(map, keys[counted()], NULL);						\
	skl_search_many(map, keys + counted(), &value, 1);				\
	skl_find_ge(map, keys[counted()], NULL);					\
	skl_find_gt(map, keys[counted()], NULL);					\
	skl_find_le(map, keys[counted()], NULL);					\
	skl_find_lt(map, keys[counted()], NULL);					\
	skl_find_overlap(map, keys[counted()], keys[counted()], NULL);			\
	EXPECT(!skl_insert(map, keys[counted()], NULL, GFP_KERNEL));			\
	EXPECT(skl_get_or_insert(map, keys[counted()], NULL, &value, GFP_KERNEL));	\
	EXPECT(skl_store(map, keys[counted()], NULL, NULL, GFP_KERNEL) == 1);		\
	skl_insert_node(map, keys[counted()], NULL, NULL);				\
	skl_update(map, keys[counted()], NULL, NULL);					\
	skl_cmpxchg(map, keys[counted()], NULL, NULL, NULL);				\
	rcu_read_lock();								\
	skl_for_each_range(map, &it, keys[counted()], keys[counted()])			\
		EXPECT(!it.value);							\
	skl_for_each_range_reverse(map, &it, keys[counted()], keys[counted()])		\
		EXPECT(!it.value);							\
	rcu_read_unlock();								\
	skl_delete(map, keys[counted()], NULL);						\
	skl_remove(map, keys[counted()], NULL);						\
	skl_delete_if(map, keys[counted()], NULL, NULL);				\
	skl_pop_first_le(map, keys[counted()], NULL);					\
	skl_pop_near_first(map, keys[counted()], NULL);					\
	skl_delete_range(map, keys[counted()], keys[counted()], NULL, NULL);		\
	EXPECT(evaluations == KEY_ARGUMENTS);						\
} while (0)

static void call_with_integer(struct skl_map *map, const u64 *keys)
{
	call_with_keys();
}

static void call_with_pair(struct skl_map *map, const struct skl_pair *keys)
{
	call_with_keys();
}

static void call_with_pointer(struct skl_map *map, const void *const *keys)
{
	call_with_keys();
}

static const u64 integer[] = { 1 };
static const struct skl_pair pair[] = { { 1, 1 } };
static const void *const string[] = { "1" };

void keys_are_evaluated_once(struct skl_params *params)
{
	struct skl_map *integers = make_map(params, 0), *pairs, *names;

	params->keys = SKL_KEYS_PAIRS;
	pairs = make_map(params, 0);
	names = make_map(&(struct skl_params){ .cmp = compare_names, .key_size = 2 }, 0);
	if (integers && pairs && names) {
		call_with_integer(integers, integer);
		call_with_pair(pairs, pair);
		call_with_pointer(names, string);
	}
	skl_destroy(integers);
	skl_destroy(pairs);
	skl_destroy(names);
}

void keys_of_any_type(struct skl_params *params)
{
	struct skl_map *integers = make_map(params, 0), *names = make_names(2);

	if (integers && names) {
		try_integers(integers);
		try_pointers(names);
	}
	skl_destroy(integers);
	skl_destroy(names);
}

/* This and the next make the kernel warn. */
void wrong_kinds(struct skl_params *params)
{
	struct skl_map *pairs = make_pairs(*params), *names = make_names(2);
	struct skl_map *integers = make_map(params, KEYS);
	struct skl_iter it;
	void *value;

	if (pairs && names && integers) {
		rcu_read_lock();
		skl_for_each(pairs, &it)
			EXPECT(!skl_delete(pairs, it.key, NULL));
		skl_for_each_range(names, &it, 0, U64_MAX)
			EXPECT(false);
		skl_for_each_range_reverse(pairs, &it, nth_pair(0), U64_MAX)
			EXPECT(false);
		rcu_read_unlock();
		EXPECT(skl_insert(names, 1, NULL, GFP_KERNEL) == -EINVAL);
		EXPECT(skl_insert(integers, "1", NULL, GFP_KERNEL) == -EINVAL);
		EXPECT(skl_update(integers, pair[0], NULL, NULL) == -EINVAL);
		EXPECT(!skl_search_many(names, integer, &value, 1));
		EXPECT(!skl_delete_range(pairs, 0, U64_MAX, NULL, NULL));
		EXPECT(skl_count(pairs) + skl_count(names) + skl_count(integers) == 3 * KEYS);
	}
	skl_destroy(integers);
	skl_destroy(pairs);
	skl_destroy(names);
}

void loop_forgets_to_pause(struct skl_params *params)
{
	struct skl_map *map = make_map(params, KEYS);
	unsigned int seen = 0;
	struct skl_iter it;

	if (!map)
		return;
	rcu_read_lock();
	skl_for_each(map, &it) {
		seen++;
		rcu_read_unlock();
		schedule_timeout_uninterruptible(1);
		rcu_read_lock();
	}
	rcu_read_unlock();
	EXPECT(seen == 1);
	skl_destroy(map);
}

/* Only the kernel's report tells.  With interrupts off, no reschedule becomes due by chance. */
void short_loop_is_atomic(struct skl_params *params)
{
	struct skl_map *map = make_map(params, 1);
	struct skl_iter it;

	if (!map)
		return;
	cond_resched();
	local_irq_disable();
	rcu_read_lock();
	skl_for_each(map, &it)
		skl_iter_resched(&it);
	rcu_read_unlock();
	local_irq_enable();
	skl_destroy(map);
}

/* The node is the last of its list, so its link is NULL. */
void node_is_used_again(struct skl_params *params)
{
	for (params->keys = 0; params->keys <= SKL_KEYS_RANGES; params->keys++) {
		struct skl_map *map = make_map(params, 0);
		struct skl_node *node = map ? skl_node_alloc(map, GFP_KERNEL) : NULL;

		if (EXPECT(node) && EXPECT(!skl_insert_node(map, 1, NULL, node))) {
			EXPECT(skl_insert_node(map, 1, NULL, node) == -EINVAL);
			skl_node_free(node);
			EXPECT(skl_search(map, 1, NULL) && !skl_check(map, true, NULL, 0));
		}
		skl_destroy(map);
	}
}
