// SPDX-License-Identifier: GPL-2.0-only
/* What must hold of the wide index: at every step, and once all calls have ended. */
#include "explore.h"
#include "wide/wide.h"

bool is_block(const struct object *object)
{
	return map->wide && object->size == skl_block_size(map->variant) &&
	       object != object_at(map->wide);
}

static u64 low_number(const struct skl_block *block)
{
	return scenario_has(PAIRS) ? pair_number(skl_block_low(block, SKL_PAIRS)) : block->low;
}

/* A block goes by its lowest key, as in "leaf 128 keys[3]". */
void describe_block(const struct skl_block *block, size_t offset, char *buf, size_t size)
{
#define FIELD(name, is_array) { #name, offsetof(struct skl_block, name), is_array }
	static const struct {
		const char *name;
		size_t offset;
		bool is_array;
	} fields[] = {
		FIELD(subkeys, true), FIELD(low, false), FIELD(slots, true), FIELD(recent, false),
		FIELD(level, false), FIELD(count, false), FIELD(misses, false), FIELD(lock, false),
		FIELD(keys, true), FIELD(state, false),
	};
	typeof(fields[0]) *field = fields;
	size_t len;

	while (field->offset > offset)
		field++;
	len = scnprintf(buf, size, "%s %llu %s", block->level ? "block" : "leaf", low_number(block),
			field->name);
	if (field->is_array)
		scnprintf(buf + len, size - len, "[%zu]", (offset - field->offset) / sizeof(u64));
}

/* A writer in mid-change leaves pointers beyond a block's count, and readers see those too. */
static void check_block(const struct skl_block *block)
{
	unsigned int i;

	if (object_at(block)->state != LIVE)
		fail("retired while linked", "the index leads to block %llu", low_number(block));
	for (i = 0; i < SKL_SLOTS; i++) {
		const struct object *object = object_at(block->slots[i]);

		if (object && block->level)
			check_block(block->slots[i]);
		else if (object && object->state != LIVE)
			fail("retired while linked", "the index leads to node %llu", object->key);
	}
}

static struct skl_block *next_listed(const struct skl_block *block)
{
	return (void *)(block->state.counter & ~(SKL_BLOCK_IN_TREE | SKL_BLOCK_LISTED));
}

static void check_list(const struct skl_shard *shard)
{
	const struct skl_block *block;
	unsigned int length = 0;

	for (block = shard->listed; block; block = next_listed(block))
		if (!object_at(block) || object_at(block)->state != LIVE || ++length > NR_SLOTS)
			fail("retired while linked", "the worker's list leads astray");
}

void check_index(void)
{
	const struct skl_wide *wide = map->wide;
	const struct skl_directory *dir = wide->directory;
	unsigned int cpu, i;

	check_block(wide->root);
	for (i = 0; dir && i < skl_directory_slots(dir); i++)
		if (dir->pieces[i / SKL_PIECE_BUCKETS][i % SKL_PIECE_BUCKETS])
			check_block(dir->pieces[i / SKL_PIECE_BUCKETS][i % SKL_PIECE_BUCKETS]);
	check_list(&wide->first);
	for_each_possible_cpu(cpu) {
		const struct object *object = object_at(*per_cpu_ptr(wide->fingers, cpu));

		if (object && object->state != LIVE)
			fail("retired while linked", "a finger leads to node %llu", object->key);
		if (wide->shards)
			check_list(&wide->shards[cpu]);
	}
}

/* As skl_block_key(), which would count as a step. */
static struct skl_pair key_in(const struct skl_block *block, unsigned int i)
{
	return (struct skl_pair){ block->keys[i], scenario_has(PAIRS) ? block->subkeys[i] : 0 };
}

static bool is_on_list(const struct skl_block *block, const struct skl_shard *shard)
{
	const struct skl_block *listed = shard->listed;

	while (listed && listed != block)
		listed = next_listed(listed);
	return listed;
}

static bool worker_will_come(const struct skl_block *block)
{
	const struct skl_wide *wide = map->wide;
	bool listed = is_on_list(block, &wide->first);
	unsigned int cpu;

	for_each_possible_cpu(cpu)
		listed |= wide->shards && is_on_list(block, &wide->shards[cpu]);
	return listed && wide->wanted.counter;
}

/* Moves *@node past the keys of @leaf.  True if the leaf has just the nodes that it passes. */
static bool leaf_is_right(const struct skl_block *leaf, struct skl_node **node)
{
	unsigned int v = map->variant, i = 0;
	bool right = true;

	for (; *node && skl_key_le(skl_key_at(*node, v), key_in(leaf, SKL_SLOTS)); i++) {
		right &= i < leaf->count && leaf->slots[i] == *node &&
			 skl_key_eq(key_in(leaf, i), skl_key_at(*node, v));
		*node = base_next(*node);
	}
	return right && i == leaf->count;
}

static void check_subtree(const struct skl_block *block, struct skl_pair low, struct skl_pair last,
			  bool flagged, struct skl_node **node)
{
	unsigned int v = map->variant, i;

	if (block->lock.counter)
		fail("index", "block %llu stays locked", low_number(block));
	if (!skl_key_eq(skl_block_low(block, v), low) ||
	    !skl_key_eq(key_in(block, SKL_SLOTS), last))
		fail("index", "block %llu and its parent differ on its range", low_number(block));
	if (block->misses && !worker_will_come(block))
		fail("index", "block %llu is stale, and the worker is not told", low_number(block));
	flagged |= block->misses;
	if (!block->level && !leaf_is_right(block, node) && !flagged)
		fail("index", "leaf %llu is out of date, and has no flag on it or above it",
		     low_number(block));
	for (i = 0; block->level && i < block->count; i++)
		check_subtree(block->slots[i], key_in(block, i),
			      i + 1 < block->count ? skl_key_dec(key_in(block, i + 1), v) : last,
			      flagged, node);
}

/* A small map's root is an empty leaf.  Each CPU that has made calls may have used its credit. */
static void check_small(const struct skl_block *root, struct skl_node *node)
{
	unsigned int most = SKL_HINTS_BEGIN - 1, id;
	struct skl_node *none = NULL;

	if (root->level || root->count)
		fail("index", "a small map has hints");
	check_subtree(root, SKL_KEY_MIN, skl_key_max(map->variant), false, &none);
	for (id = 0; id <= MAIN_THREAD; id++)
		most += program.nr_calls[id] ? SKL_MOST_CREDIT : 0;
	for (; node && !root->misses; node = base_next(node))
		if (!most--)
			fail("index", "a large map has no hints, and no flag");
}

/* The leaves divide up the keys, and each is right or will be repaired, if the worker runs. */
void check_index_at_rest(void)
{
	const struct skl_block *root = map->wide->root;
	struct skl_node *node = base_next(NULL);

	if (map->wide->hinted)
		check_subtree(root, SKL_KEY_MIN, skl_key_max(map->variant), false, &node);
	else
		check_small(root, node);
}
