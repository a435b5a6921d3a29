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

/* An integer key has its number in both halves, so that a torn one is wrong. */
u64 torture_make_key(const struct arena *arena, const struct item *item)
{
	return arena->params.cmp ? skl_ptr_to_key(item) : (u64)item->n << 48 | item->n;
}

unsigned int torture_key_number(const struct arena *arena, u64 key)
{
	const struct item *item = skl_key_to_ptr(key);

	return arena->params.cmp ? item->n : key >> 48;
}

static bool coin(struct call *call)
{
	return torture_roll(&call->c->dice, 2);
}

/* An entry that is still the map's, so this is in the call's read-side section. */
static struct skl_entry seen(struct call *call, u64 key, struct item *value)
{
	unsigned int n = torture_key_number(call->arena, key);

	if (!torture_item_is(value, n))
		torture_fail("%s found key %u with a value that was never stored there",
			     lin_kind_name(call->op->kind), n);
	return (struct skl_entry){ n, value };
}

static struct skl_entry removed(struct call *call, u64 key, struct item *value)
{
	unsigned int n = torture_key_number(call->arena, key);

	if (call->arena->params.cmp)
		torture_item_returned(call->c, call->arena, skl_key_to_ptr(key), n);
	torture_item_returned(call->c, call->arena, value, n);
	return (struct skl_entry){ n, value };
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
	u64 key = torture_make_key(call->arena, c->key);

	if (op->kind == LIN_STORE) {
		op->result = skl_store(map, key, op->value, &op->found.value, gfp);
	} else if (op->kind == LIN_GET_OR_INSERT) {
		op->result = skl_get_or_insert(map, key, op->value, &op->found.value, gfp);
	} else if (coin(call)) {
		op->result = skl_insert(map, key, op->value, gfp);
	} else {
		op->result = skl_insert_node(map, key, op->value, *call->node);
		if (!op->result)
			*call->node = NULL;
		reserve = false;
	}
	c->reserved += reserve && !op->result;
	c->refused += reserve && op->result == -ENOMEM;
	if (op->result >= 0)
		gave(c, &c->value);
	if (op->result == 1)
		torture_item_returned(c, call->arena, op->found.value, op->key);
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
		torture_item_returned(call->c, call->arena, op->found.value, op->key);
	}
}

static void remove_call(struct call *call)
{
	struct skl_map *map = call->arena->map;
	struct skl_entry e = { .key = call->key };
	struct lin_op *op = call->op;

	if (op->kind == LIN_DELETE_IF)
		op->result = skl_delete_if(map, call->key, op->expected, &e);
	else if (op->kind == LIN_POP_FIRST)
		op->result = skl_pop_first(map, &e);
	else if (op->kind == LIN_POP_FIRST_LE)
		op->result = skl_pop_first_le(map, call->key, &e);
	else if (call->arena->params.cmp || coin(call))
		op->result = skl_remove(map, call->key, &e);
	else
		op->result = skl_delete(map, call->key, &e.value);
	if (op->kind == LIN_DELETE_IF ? !op->result : op->result)
		op->found = removed(call, e.key, e.value);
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
		others[i].n = torture_roll(&call->c->dice, call->arena->keys);
		keys[i] = i == own ? call->key : torture_make_key(call->arena, &others[i]);
	}
	present = skl_search_many(call->arena->map, keys, values, n);
	for (i = 0; i < n; i++) {
		if (values[i] == SKL_RESERVED_VALUE)
			continue;
		seen(call, keys[i], values[i]);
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
	struct skl_entry e = { .key = call->key };
	struct lin_op *op = call->op;

	rcu_read_lock();
	if (op->kind == LIN_SEARCH && coin(call))
		op->result = search_among_others(call, &e.value);
	else if (op->kind == LIN_SEARCH)
		op->result = skl_search(map, call->key, &e.value);
	else if (op->kind == LIN_FIRST)
		op->result = skl_first(map, &e);
	else if (op->kind == LIN_LAST)
		op->result = skl_last(map, &e);
	else
		op->result = bounds[op->kind](map, call->key, &e);
	if (op->result)
		op->found = seen(call, e.key, e.value);
	rcu_read_unlock();
}

static void note_swept(struct call *call, struct skl_entry entry)
{
	struct lin_op *op = call->op;

	if (entry.key < op->key || entry.key > op->last)
		torture_fail("%s left its range", lin_kind_name(op->kind));
	if (op->result < SWEEP_KEYS)
		call->swept[op->result++] = entry;
}

static void swept_away(u64 key, void *value, void *call)
{
	note_swept(call, removed(call, key, value));
}

static void loop_call(struct call *call)
{
	bool up = call->op->kind == LIN_LOOP;
	struct item resume_at = {};
	struct skl_iter it;

	if (!call->op->key && call->op->last == call->arena->keys - 1)
		skl_iter_init(&it, call->arena->map);
	else
		skl_iter_init_range(&it, call->arena->map, call->key, call->last);
	rcu_read_lock();
	while (up ? skl_iter_next(&it) : skl_iter_prev(&it)) {
		struct skl_entry entry = seen(call, it.key, it.value);

		if (call->op->result && (up ? entry.key <= resume_at.n : entry.key >= resume_at.n))
			torture_fail("a loop went from key %u to %llu", resume_at.n, entry.key);
		note_swept(call, entry);
		resume_at.n = entry.key;
		if (coin(call)) {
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
	u64 *dice = &call->c->dice;
	unsigned int inserts_in_four = READ_ONCE(call->arena->ebb) ? 1 : 3;
	enum lin_kind kind = torture_roll(dice, LIN_NR_KINDS);

	if (kind == LIN_INSERT_RANGE || kind == LIN_FIND_OVERLAP || kind == LIN_POP_NEAR_FIRST ||
	    kind == LIN_POP_LAST)
		kind = LIN_SEARCH;
	/* Half of all calls are plain inserts and deletes, which do the most to the links. */
	if (coin(call))
		kind = torture_roll(dice, 4) < inserts_in_four ? LIN_INSERT : LIN_DELETE;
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
	case LIN_POP_FIRST ... LIN_POP_FIRST_LE:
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

	last.n = min(first.n + torture_roll(&c->dice, SWEEP_KEYS), arena->keys - 1);
	*op = (struct lin_op){ .key = first.n, .last = last.n, .value = c->value };
	op->entries = swept;
	op->kind = choose_kind(&call, equipped);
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
