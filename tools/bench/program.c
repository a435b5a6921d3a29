// SPDX-License-Identifier: GPL-2.0-only
/* Setting up the one map that a process measures. */
#include <unistd.h>

#include "program.h"
#include "debugfs/parse.h"

/* A structure that needs more than this for an entry, and a gigabyte in all, is left out. */
#define MOST_BYTES_AN_ENTRY	1024UL

static const struct bench_structure *const structures[] = {
	&bench_skl, &bench_skl_wide, &bench_rbtree, &bench_rbtree_rcu, &bench_sharded,
	&bench_maple, &bench_xarray, &bench_skl_many, &bench_skl_wide_many,
	&bench_skl_ranges, &bench_skl_wide_ranges, &bench_maple_ranges, &bench_interval,
	&bench_skl_pairs, &bench_skl_wide_pairs, &bench_rbtree_pairs,
	&bench_skl_strings, &bench_rbtree_strings, &bench_rangelock,
	&bench_skl_embedded, &bench_skl_embedded_ranges, &bench_skl_embedded_objects,
	&bench_skl_wide_objects, &bench_maple_objects, &bench_rbtree_objects,
	&bench_rbtree_rcu_objects, &bench_sharded_objects, &bench_sharded_finely,
#ifndef BENCH_SIMULATED
	&bench_libcds, &bench_tbb, &bench_absl,
#endif
};

void die(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vfprintf(stderr, format, args);
	va_end(args);
	fputc('\n', stderr);
	_exit(1);
}

unsigned long number_in(const char *text, unsigned long low, unsigned long high)
{
	char *end;
	unsigned long number = strtoul(text, &end, 10);

	if (end == text || *end || number < low || number > high)
		die("'%s' is not a number from %lu to %lu", text, low, high);
	return number;
}

static const struct bench_structure *find_structure(const char *name, enum bench_form form)
{
	for (size_t i = 0; i < ARRAY_SIZE(structures); i++)
		if (!strcmp(name, structures[i]->name) && structures[i]->form == form)
			return structures[i];
	return NULL;
}

/* @structure is a name, and for skl any options that the debugfs file "create" takes. */
void program_begin(const char *structure, struct bench_map *map, struct skl_params *params)
{
	char name[SKL_NAME_MAX + 1];
	struct skl_why why;

	if (skl_parse_map(structure, name, params, &why))
		die("%s", why.text);
	map->structure = find_structure(name, BENCH_AS_NUMBERS) ?:
			 find_structure(name, BENCH_AS_RANGES);
	if (!map->structure)
		die("there is no structure '%s'", name);
	if (map->structure->check != bench_skl.check && strcmp(name, structure))
		die("%s takes no options", name);
	if (params->keys)
		die("the keys are not an option of %s here: choose them with --keys", name);

	setvbuf(stdout, NULL, _IOLBF, 0);
	shim_thread_enter();
	peers_init();
	BUG_ON(shim_module_init());
}

static unsigned int least_order(const struct bench_map *map)
{
	if (bench_in_flight(map))
		return 0;
	return map->keys < BENCH_ASCENDING ? BENCH_SMALL_ORDER : BENCH_MIN_ORDER;
}

/* Returns NULL, or why the map is left out. */
const char *program_load(struct bench_map *map, const struct skl_params *params, const char *keys,
			 const char *order)
{
	int err;

	while (strcmp(keys, bench_key_names[map->keys]))
		if (++map->keys == BENCH_NR_KEYS)
			die("there are no keys '%s'", keys);
	if (map->keys >= BENCH_REGIONS && !map->threads)
		die("only the simulator has the keys '%s'", keys);
	map->order = number_in(order, least_order(map), BENCH_MAX_ORDER);
	map->structure = find_structure(map->structure->name, bench_form_of(map->keys));
	if (!map->structure || (map->keys == BENCH_STRINGS && params->index == SKL_INDEX_WIDE))
		return "unsupported";

	shim_memory_limit = max(MOST_BYTES_AN_ENTRY << map->order, BIT(30));
	err = bench_load(map, params);
	shim_memory_limit = SIZE_MAX;
	if (err == -EINVAL)
		die("%s refuses these options", map->structure->name);
	shim_settle();
	return err ? "too big" : NULL;
}

void program_verify(struct bench_map *map)
{
	const char *why = bench_verify(map);

	if (why)
		die("%s is broken: %s", map->structure->name, why);
	shim_settle();
}

/* The structure's own check, which is too slow to follow every run. */
void program_check(struct bench_map *map)
{
	const char *why = map->structure->check ? map->structure->check(map->map) : NULL;

	if (why)
		die("%s is broken: %s", map->structure->name, why);
}
