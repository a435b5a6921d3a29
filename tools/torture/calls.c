// SPDX-License-Identifier: GPL-2.0-only
/* One random call: making it, describing it for the checker, and accounting for its items. */
#include <linux/errno.h>
#include <linux/kernel.h>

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
	u64 key, last;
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

static void gave(struct caller *c, struct item **item)
{
	*item = NULL;
	c->held++;
}

static void insert_call(struct call *call)
{
	struct skl_map *map = call->arena->map;
	struct lin_op *op = call->op;
	struct caller *c = call->c;
	bool reserve = c->gfp == SKL_GFP_NOLOCK || !torture_roll(&c->dice, 4);
	gfp_t gfp = reserve ? SKL_GFP_NOLOCK : c->gfp | __GFP_NOWARN;
	bool guaranteed = call->arena->params.guaranteed && gfpflags_allow_blocking(gfp);
	u64 key = torture_make_key(call->arena, c->key);

	if (guaranteed)
		torture_starve(torture_roll(&c->dice, 4));
	if (op->kind == LIN_STORE) {
		op->result = skl_store(map, key, op->value, &op->found.value, gfp);
	} else if (op->kind == LIN_GET_OR_INSERT) {
		op->result = skl_get_or_insert(map, key, op->value, &op->found.value, gfp);
	} else if (op->kind == LIN_INSERT_RANGE) {
		op->result = skl_insert_range(map, key, call->last, op->value, &op->found, gfp);
		if (op->result == -EEXIST)
			op->found = torture_numbered(call->arena, &op->found);
	} else if (coin(call)) {
		op->result = skl_insert(map, key, op->value, gfp);
	} else {
		op->result = skl_insert_node(map, key, op->value, *call->node);
		if (!op->result)
			*call->node = NULL;
		reserve = false;
	}
	if (guaranteed) {
		torture_starve(false);
		if (op->result == -ENOMEM)
			torture_fail("a guaranteed insert found no memory");
	}
	c->reserved += reserve && !op->result;
	c->refused += reserve && op->result == -ENOMEM;
	if (op->result >= 0)
		gave(c, &c->value);
	if (op->result == 1)
		torture_item_returned(c, call->arena, at_key(call, op->found.value));
	if (!op->result && call->arena->params.cmp)
		gave(c, &c->key);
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
		gave(call->c, &call->c->value);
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

	if (op->kind == LIN_DELETE && !arena->params.cmp && coin(call)) {
		op->result = skl_delete(arena->map, call->key, &op->found.value);
		if (op->result)
			torture_item_returned(call->c, arena, at_key(call, op->found.value));
	} else if (remove_entry(call, &e)) {
		op->found = torture_numbered(arena, &e);
		torture_entry_returned(call->c, arena, e.key, op->found);
	}
}

/* The call's key goes among random others, of whose values only the owner can be checked. */
static bool search_among_others(struct call *call, void **value)
{
	unsigned int n = 1 + torture_roll(&call->c->dice, MANY_KEYS), present, i;
	unsigned int own = torture_roll(&call->c->dice, n);
	struct item others[MANY_KEYS];
	void *values[MANY_KEYS];
	u64 keys[MANY_KEYS];

	for (i = 0; i < n; i++) {
		others[i].n = i == own ? call->op->key :
					 torture_roll(&call->c->dice, call->arena->keys);
		keys[i] = torture_make_key(call->arena, &others[i]);
	}
	present = skl_search_many(call->arena->map, keys, values, n);
	for (i = 0; i < n; i++) {
		if (values[i] == SKL_RESERVED_VALUE)
			continue;
		seen(call, torture_near(call->arena, others[i].n, values[i]));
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

	torture_entry_returned(call->c, call->arena, key, entry);
	note_swept(call, entry);
}

static void loop_call(struct call *call)
{
	bool up = call->op->kind == LIN_LOOP;
	struct skl_entry before = {};
	struct item resume_at = {};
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
		if (coin(call)) {
			resume_at.n = entry.key;
			if (call->arena->params.cmp)
				it.key = torture_make_key(call->arena, &resume_at);
			skl_iter_pause(&it);
			rcu_read_unlock();
			rcu_read_lock();
		}
	}
	rcu_read_unlock();
}

static enum lin_kind choose_kind(struct call *call, bool equipped)
{
	bool ranges = call->arena->params.keys == SKL_KEYS_RANGES;
	u64 *dice = &call->c->dice;
	unsigned int inserts_in_four = READ_ONCE(call->arena->ebb) ? 1 : 3;
	enum lin_kind kind = torture_roll(dice, LIN_NR_KINDS);

	/* Half of all calls are plain inserts and deletes, which do the most to the links. */
	if (coin(call))
		kind = torture_roll(dice, 4) < inserts_in_four ? LIN_INSERT_RANGE : LIN_DELETE;
	if (kind == LIN_INSERT_RANGE && !ranges)
		kind = LIN_INSERT;
	if (kind == LIN_FIND_OVERLAP && !ranges)
		kind = LIN_FIND_GE;
	if (kind >= LIN_INSERT && kind <= LIN_CMPXCHG && !equipped)
		return LIN_SEARCH;
	return kind;
}

static void make_call(struct call *call)
{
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
		remove_call(call);
		break;
	case LIN_LOOP ... LIN_LOOP_REVERSE:
		loop_call(call);
		break;
	case LIN_DELETE_RANGE:
		skl_delete_range(call->arena->map, call->key, call->last, swept_away, call);
		break;
	default:
		find_call(call);
	}
}

/* Makes a call on arena @which, and fills in all of @op but its times. */
void torture_call(struct caller *c, struct round *round, unsigned int which, struct lin_op *op,
		  struct skl_entry *swept)
{
	struct arena *arena = &round->arenas[which];
	struct call call = { c, arena, &c->nodes[which], op, swept };
	struct item first = { .n = torture_roll(&c->dice, arena->keys) }, last = {};
	bool equipped = torture_equip(c, round, which);
	enum lin_kind kind = choose_kind(&call, equipped);
	unsigned int span = kind == LIN_INSERT_RANGE ? arena->reach + 1 : SWEEP_KEYS;

	last.n = min(first.n + torture_roll(&c->dice, span), arena->keys - 1);
	*op = (struct lin_op){ .kind = kind, .key = first.n, .last = last.n, .value = c->value };
	op->entries = swept;
	/* With a comparator it may remove one key twice, which the checker cannot express. */
	if (op->kind == LIN_DELETE_RANGE && which == RECORDED && arena->params.cmp)
		op->kind = LIN_DELETE;
	if (equipped) {
		c->key->n = first.n;
		c->value->n = first.n;
	}
	call.key = torture_make_key(arena, &first);
	call.last = torture_make_key(arena, &last);

	WRITE_ONCE(c->in_call, true);
	make_call(&call);
	WRITE_ONCE(c->in_call, false);
	c->calls++;
}
