// SPDX-License-Identifier: GPL-2.0-only
/* One random call: making it, describing it for the checker, and accounting for its items. */
#include <linux/errno.h>
#include <linux/kernel.h>

#include "../../wide/small.h"
#include "torture.h"

#define MANY_KEYS	7

/**
 * struct call - A call in the making.
 * @c: Who makes it.
 * @arena: On what.
 * @node: The caller's node for that arena.
 * @op: Its description.  Keys are given by their numbers.
 * @swept: Room for %SWEEP_KEYS entries.
 * @key: The key, as the map takes it.
 * @last: The end of a range, likewise.
 */
struct call {
	struct caller *c;
	struct arena *arena;
	struct skl_node **node;
	struct lin_op *op;
	struct skl_entry *swept;
	struct skl_key key, last;
};

static bool coin(struct call *call)
{
	return torture_roll(&call->c->dice, 2);
}

/* An entry that is still the map's, so this is in the call's read-side section. */
static struct skl_entry seen(struct call *call, struct skl_entry entry)
{
	if (!torture_value_fits(entry))
		torture_fail("%s found key %llu with a value that was never stored there",
			     lin_kind_name(call->op->kind), entry.key);
	return entry;
}

/* The entry of a call that tells only its value. */
static struct skl_entry at_key(struct call *call, void *value)
{
	return torture_near(call->arena, call->op->key, value);
}

static void gave(struct caller *c)
{
	c->value = NULL;
	c->held++;
}

static void insert_call(struct call *call)
{
	struct skl_map *map = call->arena->map;
	struct lin_op *op = call->op;
	struct caller *c = call->c;
	bool heads = call->arena->params.release;
	bool reserve = c->gfp == SKL_GFP_NOLOCK || !torture_roll(&c->dice, 4);
	gfp_t gfp = reserve ? SKL_GFP_NOLOCK : c->gfp | __GFP_NOWARN;
	bool guaranteed = call->arena->params.guaranteed && gfpflags_allow_blocking(gfp);
	struct skl_node *node = *call->node;
	struct skl_key key = call->key;
	u64 first = key.word, last = call->last.word;

	if (guaranteed)
		torture_starve(torture_roll(&c->dice, 4));
	if (op->kind == LIN_STORE) {
		op->result = skl_store(map, key, op->value, &op->found.value, gfp);
	} else if (op->kind == LIN_GET_OR_INSERT) {
		op->result = skl_get_or_insert(map, key, op->value, &op->found.value, gfp);
	} else if (heads || coin(call)) {
		op->result = op->kind == LIN_INSERT ? skl_insert(map, key, op->value, gfp) :
			     skl_insert_range(map, first, last, op->value, &op->found, gfp);
	} else {
		op->result = op->kind == LIN_INSERT ? skl_insert_node(map, key, op->value, node) :
			     skl_insert_range_node(map, first, last, op->value, &op->found, node);
		if (!op->result)
			*call->node = NULL;
		reserve = false;
	}
	if (op->kind == LIN_INSERT_RANGE && op->result == -EEXIST)
		op->found = torture_numbered(call->arena, &op->found);
	if (guaranteed) {
		torture_starve(false);
		if (op->result == -ENOMEM)
			torture_fail("a guaranteed insert found no memory");
	}
	if (heads && op->result && op->result != -EEXIST)
		torture_fail("the insert of a free head gave %d", (int)op->result);
	c->reserved += reserve && !heads && !op->result;
	c->refused += reserve && op->result == -ENOMEM;
	if (op->result >= 0)
		gave(c);
	if (op->result == 1)
		torture_item_returned(c, call->arena, at_key(call, op->found.value));
}

static void replace_call(struct call *call)
{
	struct skl_map *map = call->arena->map;
	struct lin_op *op = call->op;

	if (op->kind == LIN_UPDATE)
		op->result = skl_update(map, call->key, op->value, &op->found.value);
	else
		op->result = skl_cmpxchg(map, call->key, op->expected, op->value, &op->found.value);
	if (!op->result) {
		gave(call->c);
		torture_item_returned(call->c, call->arena, at_key(call, op->found.value));
	}
}

static bool remove_entry(struct call *call, struct skl_entry *e)
{
	struct skl_map *map = call->arena->map;
	struct lin_op *op = call->op;

	op->whole = !lin_is_pop(op->kind);
	if (op->kind == LIN_DELETE_IF)
		op->result = skl_delete_if(map, call->key, op->expected, e);
	else if (op->kind == LIN_POP_FIRST)
		op->result = skl_pop_first(map, e);
	else if (op->kind == LIN_POP_FIRST_LE)
		op->result = skl_pop_first_le(map, call->key, e);
	else if (op->kind == LIN_POP_NEAR_FIRST)
		op->result = skl_pop_near_first(map, call->key, e);
	else if (op->kind == LIN_POP_LAST)
		op->result = skl_pop_last(map, e);
	else
		op->result = skl_remove(map, call->key, e);
	return op->kind == LIN_DELETE_IF ? !op->result : op->result;
}

static void remove_call(struct call *call)
{
	struct arena *arena = call->arena;
	struct lin_op *op = call->op;
	struct skl_entry e;

	if (op->kind == LIN_DELETE && coin(call)) {
		op->result = skl_delete(arena->map, call->key, &op->found.value);
		if (op->result)
			torture_item_returned(call->c, arena, at_key(call, op->found.value));
	} else if (remove_entry(call, &e)) {
		op->found = torture_numbered(arena, &e);
		torture_item_returned(call->c, arena, op->found);
	}
}

/* The call's key goes among random others, of whose values only the owner can be checked. */
static bool search_among_others(struct call *call, void **value)
{
	unsigned int n = 1 + torture_roll(&call->c->dice, MANY_KEYS), present, i;
	unsigned int own = torture_roll(&call->c->dice, n);
	struct skl_map *map = call->arena->map;
	struct skl_pair rooms[MANY_KEYS];
	const void *pointers[MANY_KEYS];
	unsigned int numbers[MANY_KEYS];
	void *values[MANY_KEYS];
	u64 words[MANY_KEYS];

	for (i = 0; i < n; i++) {
		numbers[i] = i == own ? call->op->key :
					torture_roll(&call->c->dice, call->arena->keys);
		words[i] = torture_make_key(call->arena, numbers[i], &rooms[i]).word;
		pointers[i] = &rooms[i];
	}
	if (call->arena->params.cmp)
		present = skl_search_many(map, pointers, values, n);
	else if (call->arena->params.keys == SKL_KEYS_PAIRS)
		present = skl_search_many(map, rooms, values, n);
	else
		present = skl_search_many(map, words, values, n);
	torture_spoil_keys(rooms, n);
	for (i = 0; i < n; i++) {
		if (values[i] == SKL_RESERVED_VALUE)
			continue;
		seen(call, torture_near(call->arena, numbers[i], values[i]));
		present--;
	}
	if (present)
		torture_fail("skl_search_many() miscounted its results");
	*value = values[own];
	return *value != SKL_RESERVED_VALUE;
}

static void find_call(struct call *call)
{
	static typeof(skl_find_ge) *const bounds[] = {
		[LIN_FIND_GE] = skl_find_ge, [LIN_FIND_GT] = skl_find_gt,
		[LIN_FIND_LE] = skl_find_le, [LIN_FIND_LT] = skl_find_lt,
	};
	struct skl_map *map = call->arena->map;
	struct lin_op *op = call->op;
	struct skl_entry e;

	rcu_read_lock();
	if (op->kind == LIN_SEARCH && coin(call))
		op->result = search_among_others(call, &e.value);
	else if (op->kind == LIN_SEARCH)
		op->result = skl_search(map, call->key, &e.value);
	else if (op->kind == LIN_FIRST)
		op->result = skl_first(map, &e);
	else if (op->kind == LIN_LAST)
		op->result = skl_last(map, &e);
	else if (op->kind == LIN_FIND_OVERLAP)
		op->result = skl_find_overlap(map, call->key, call->last, &e);
	else
		op->result = bounds[op->kind](map, call->key, &e);
	if (op->result)
		op->found = seen(call, op->kind == LIN_SEARCH ? at_key(call, e.value) :
								torture_numbered(call->arena, &e));
	/* It may have been removed since, but cannot have been released. */
	if (op->result && call->arena->params.release &&
	    skl_insert(map, call->key, e.value, SKL_GFP_NOLOCK) != -EBUSY)
		torture_fail("a head was free while a reader had it");
	rcu_read_unlock();
}

static void note_swept(struct call *call, struct skl_entry entry)
{
	struct lin_op *op = call->op;

	if (entry.last < op->key || entry.key > op->last)
		torture_fail("%s left its range", lin_kind_name(op->kind));
	if (op->result < SWEEP_KEYS)
		call->swept[op->result++] = entry;
}

static void swept_away(u64 key, void *value, void *priv)
{
	struct call *call = priv;
	struct skl_entry entry = torture_handed(call->arena, key, value);

	torture_item_returned(call->c, call->arena, entry);
	note_swept(call, entry);
}

static void maybe_pause(struct call *call, struct skl_iter *it) __must_hold(RCU)
{
	if (coin(call)) {
		skl_iter_pause(it);
		rcu_read_unlock();
		rcu_read_lock();
	}
}

static void loop_call(struct call *call)
{
	bool up = call->op->kind == LIN_LOOP;
	struct skl_entry before = {};
	struct skl_iter it;

	if (!call->op->key && call->op->last == call->arena->keys - 1)
		skl_iter_init(&it, call->arena->map);
	else
		skl_iter_init_range(&it, call->arena->map, call->key, call->last);
	rcu_read_lock();
	while (up ? skl_iter_next(&it) : skl_iter_prev(&it)) {
		struct skl_entry entry = seen(call, torture_current(call->arena, &it));

		if (call->op->result && (up ? entry.key <= before.last : entry.last >= before.key))
			torture_fail("a loop went from key %llu to %llu", before.key, entry.key);
		note_swept(call, entry);
		before = entry;
		maybe_pause(call, &it);
	}
	rcu_read_unlock();
}

/* A loop over one key that removes its entry.  If it does, the checker sees a delete. */
static void loop_and_delete_call(struct call *call)
{
	struct lin_op *op = call->op;
	struct skl_entry e;
	struct skl_iter it;

	op->kind = coin(call) ? LIN_LOOP : LIN_LOOP_REVERSE;
	op->last = op->key;
	skl_iter_init_range(&it, call->arena->map, call->key, call->key);
	rcu_read_lock();
	if (op->kind == LIN_LOOP ? skl_iter_next(&it) : skl_iter_prev(&it)) {
		note_swept(call, seen(call, torture_current(call->arena, &it)));
		maybe_pause(call, &it);
		if (skl_iter_delete(&it, &e)) {
			op->kind = LIN_DELETE;
			op->whole = true;
			op->found = torture_numbered(call->arena, &e);
			if (op->found.key != call->swept->key ||
			    op->found.last != call->swept->last)
				torture_fail("skl_iter_delete() removed another entry");
			torture_item_returned(call->c, call->arena, op->found);
		}
	}
	rcu_read_unlock();
}

static enum lin_kind choose_kind(struct call *call, bool equipped)
{
	bool ranges = call->arena->params.keys == SKL_KEYS_RANGES;
	u64 *dice = &call->c->dice;
	unsigned int inserts_in_four = READ_ONCE(call->arena->inserts);
	enum lin_kind kind = torture_roll(dice, LIN_NR_KINDS);

	/* Half of all calls are plain inserts and deletes, which do the most to the links. */
	if (coin(call))
		kind = torture_roll(dice, 4) < inserts_in_four ? LIN_INSERT_RANGE : LIN_DELETE;
	/* A head's value cannot be replaced. */
	if (kind >= LIN_STORE && kind <= LIN_CMPXCHG && call->arena->params.release)
		kind = LIN_INSERT;
	if (kind == LIN_INSERT_RANGE && !ranges)
		kind = LIN_INSERT;
	if (kind == LIN_FIND_OVERLAP && !ranges)
		kind = LIN_FIND_GE;
	if (kind >= LIN_INSERT && kind <= LIN_CMPXCHG && !equipped)
		return LIN_SEARCH;
	return kind;
}

static void delete_range_call(struct call *call)
{
	skl_delete_range(call->arena->map, call->key, call->last, swept_away, call);
}

static void make_call(struct call *call)
{
	bool heads = call->arena->params.release;
	struct lin_op *op = call->op;

	if (op->kind == LIN_CMPXCHG || op->kind == LIN_DELETE_IF)
		skl_search(call->arena->map, call->key, &op->expected);

	switch (op->kind) {
	case LIN_INSERT ... LIN_STORE:
		insert_call(call);
		break;
	case LIN_UPDATE ... LIN_CMPXCHG:
		replace_call(call);
		break;
	case LIN_DELETE ... LIN_DELETE_IF:
	case LIN_POP_FIRST ... LIN_POP_LAST:
		if (op->kind == LIN_DELETE && !torture_roll(&call->c->dice, 4)) {
			loop_and_delete_call(call);
		} else if (call->arena->params.cmp || heads) {
			/* What comes back is the map's: its copy of the key, or the item. */
			rcu_read_lock();
			remove_call(call);
			rcu_read_unlock();
		} else {
			remove_call(call);
		}
		break;
	case LIN_LOOP ... LIN_LOOP_REVERSE:
		loop_call(call);
		break;
	case LIN_DELETE_RANGE:
		if (heads) {
			rcu_read_lock();
			delete_range_call(call);
			rcu_read_unlock();
		} else {
			delete_range_call(call);
		}
		break;
	default:
		find_call(call);
	}
}

static bool is_small(const struct arena *arena)
{
	return arena->params.index == SKL_INDEX_WIDE && skl_is_small(arena->map);
}

/* Makes a call on arena @which, and fills in all of @op but its times. */
void torture_call(struct caller *c, struct round *round, unsigned int which, struct lin_op *op,
		  struct skl_entry *swept)
{
	struct arena *arena = &round->arenas[which];
	struct call call = { c, arena, &c->nodes[which], op, swept };
	unsigned int first = torture_roll(&c->dice, arena->keys), last;
	bool equipped = torture_equip(c, round, which);
	enum lin_kind kind = choose_kind(&call, equipped);
	unsigned int span = kind == LIN_INSERT_RANGE ? arena->reach + 1 : SWEEP_KEYS;
	bool was_small = is_small(arena);
	struct skl_pair rooms[2];

	last = min(first + torture_roll(&c->dice, span), arena->keys - 1);
	*op = (struct lin_op){ .kind = kind, .key = first, .last = last, .value = c->value };
	op->entries = swept;
	if (equipped)
		c->value->n = first;
	call.key = torture_make_key(arena, first, &rooms[0]);
	call.last = torture_make_key(arena, last, &rooms[1]);

	WRITE_ONCE(c->in_call, true);
	make_call(&call);
	torture_spoil_keys(rooms, 2);
	WRITE_ONCE(c->in_call, false);
	c->calls++;
	if (was_small)
		c->began += !is_small(arena);
	else
		c->ended += is_small(arena);
}
