// SPDX-License-Identifier: GPL-2.0-only
/*
 * The variants, and the text of a scenario.  A thread is calls with ';' between:
 *
 *	VERB [KEY[-END][..LAST[:STEP]]][/HEIGHT][=VALUE]
 *
 * A sweep goes from KEY to LAST, by default over all keys; another verb is
 * repeated for each.  END is for insert_range and find_overlap, and moves with KEY.
 * An insert without a height is tried with each.  VALUE is the one to store,
 * or to expect if the verb expects one.  By default the setup stores the key, a
 * thread stores a value of its own, and the key is expected.  For "wander" it is
 * the moves: see wander().  For "search_many" it is the step between the keys.
 * With HEADS it names an object of the setup: see lent.c.
 */
#include "explore.h"

#define NR_TOWERS	36
#define NR_LISTS	4

struct program program;

static const struct verb verbs[] = {
	{ "search", LIN_SEARCH, NO_WRITES },
	{ "search_many", LIN_LOOP, NO_WRITES | MANY },
	{ "insert", LIN_INSERT, ALLOCATES },
	{ "insert_node", LIN_INSERT, PREALLOCATED },
	{ "insert_range", LIN_INSERT_RANGE, ALLOCATES },
	{ "insert_range_nolock", LIN_INSERT_RANGE, NOLOCK },
	{ "insert_range_node", LIN_INSERT_RANGE, PREALLOCATED },
	{ "get_or_insert", LIN_GET_OR_INSERT, ALLOCATES },
	{ "store", LIN_STORE, ALLOCATES },
	{ "insert_nowait", LIN_INSERT, ALLOCATES | NOWAIT },
	{ "insert_starved", LIN_INSERT, ALLOCATES | STARVED },
	{ "insert_nolock", LIN_INSERT, NOLOCK },
	{ "store_nolock", LIN_STORE, NOLOCK },
	{ "update", LIN_UPDATE },
	{ "cmpxchg", LIN_CMPXCHG },
	{ "delete", LIN_DELETE },
	{ "delete_call_rcu", LIN_DELETE, CALLS_RCU },
	{ "delete_if", LIN_DELETE_IF },
	{ "find_ge", LIN_FIND_GE, NO_WRITES | HELPS },
	{ "find_gt", LIN_FIND_GT, NO_WRITES | HELPS },
	{ "find_le", LIN_FIND_LE, NO_WRITES | HELPS },
	{ "find_lt", LIN_FIND_LT, NO_WRITES | HELPS },
	{ "find_overlap", LIN_FIND_OVERLAP, NO_WRITES | HELPS },
	{ "first", LIN_FIRST, NO_WRITES | HELPS },
	{ "last", LIN_LAST, NO_WRITES | HELPS },
	{ "pop_first", LIN_POP_FIRST },
	{ "pop_first_le", LIN_POP_FIRST_LE },
	{ "pop_near_first", LIN_POP_NEAR_FIRST },
	{ "pop_last", LIN_POP_LAST },
	{ "loop", LIN_LOOP, NO_WRITES },
	{ "loop_pausing", LIN_LOOP, NO_WRITES | PAUSES },
	{ "loop_deleting", LIN_LOOP, NO_WRITES | DELETES },
	{ "loop_deleting_late", LIN_LOOP, NO_WRITES | PAUSES | DELETES },
	{ "loop_leaving", LIN_LOOP, NO_WRITES | PAUSES | LEAVES },
	{ "reverse", LIN_LOOP_REVERSE, NO_WRITES | HELPS },
	{ "reverse_pausing", LIN_LOOP_REVERSE, NO_WRITES | HELPS | PAUSES },
	{ "reverse_deleting", LIN_LOOP_REVERSE, NO_WRITES | HELPS | DELETES },
	{ "wander", LIN_LOOP, NO_WRITES | HELPS | WANDERS },
	{ "delete_range", LIN_DELETE_RANGE },
	{ "delete_range_flushing", LIN_DELETE_RANGE, RELEASES },
	{ "await", LIN_SEARCH, AWAITS },
	{ "flush", LIN_SEARCH, FLUSHES },
	{ "flush_heads", LIN_SEARCH, RELEASES },
	{ "check", LIN_SEARCH, CHECKS },
};

/* Each traversal and node type with each pair of orders, as a plain list, and as index=wide. */
static struct skl_params variant_params(unsigned int variant)
{
	static const enum skl_order link[] = { SKL_ORDER_UP, SKL_ORDER_DOWN, SKL_ORDER_RANDOM };
	static const enum skl_order mark[] = { SKL_ORDER_DOWN, SKL_ORDER_UP, SKL_ORDER_RANDOM };
	unsigned int orders = variant < NR_TOWERS ? variant / 4 : 0;

	return (struct skl_params){
		.traversal = variant & 1 ? SKL_TRAVERSAL_LAZY : SKL_TRAVERSAL_EAGER,
		.node = variant & 2 ? SKL_NODE_CELL : SKL_NODE_TAGGED,
		.link_order = link[orders % 3],
		.mark_order = mark[orders / 3],
		.levels = variant < NR_TOWERS ? 4 : 2,
		.index = variant < NR_TOWERS + NR_LISTS ? SKL_INDEX_TOWERS : SKL_INDEX_WIDE,
	};
}

bool variant_suits(unsigned int variant, const struct scenario *scenario)
{
	if (scenario->flags & HEADS)
		return variant_params(variant).index == SKL_INDEX_WIDE &&
		       variant_params(variant).node == SKL_NODE_TAGGED;
	if (variant_params(variant).index == SKL_INDEX_WIDE)
		return !(scenario->flags & (COMPARATOR | ONLY_TOWERS));
	if (variant >= NR_TOWERS && scenario->flags & ONLY_TOWERS)
		return false;
	return !(scenario->flags & ONLY_WIDE);
}

/* Herlihy and Shavit's skiplist, the variant least like it, and the default, index=wide. */
bool variant_is_basic(unsigned int variant)
{
	return !variant || variant == NR_TOWERS - 1 || variant == NR_TOWERS + NR_LISTS;
}

static const struct verb *parse_verb(const char **text)
{
	const char *name = *text + strspn(*text, " ");
	size_t len = strcspn(name, " ;");
	const struct verb *verb;

	*text = name + len;
	for (verb = verbs; verb < verbs + ARRAY_SIZE(verbs); verb++)
		if (strlen(verb->name) == len && !strncmp(verb->name, name, len))
			return verb;
	die("%s: no such verb: %s", program.scenario.name, name);
}

static u64 parse_number(const char **text, const char *prefix, u64 otherwise)
{
	if (strncmp(*text, prefix, strlen(prefix)))
		return otherwise;
	return strtoull(*text + strlen(prefix), (char **)text, 0);
}

/* Takes each open height from *@heights, as a digit. */
static void parse_call(const char **text, unsigned int id, u64 *heights)
{
	struct call call = { .verb = parse_verb(text) };
	enum lin_kind kind = call.verb->kind;
	bool expects = kind == LIN_CMPXCHG || kind == LIN_DELETE_IF;
	unsigned int *nr = &program.nr_calls[id];
	u64 length, last, step, height, value;

	call.key = parse_number(text, " ", 0);
	length = parse_number(text, "-", call.key) - call.key;
	last = parse_number(text, "..", lin_is_sweep(kind) ? U64_MAX : call.key);
	step = parse_number(text, ":", 1);
	height = parse_number(text, "/", 0);
	value = parse_number(text, "=", 0);
	for (;; call.key += step) {
		call.last = lin_is_sweep(kind) ? last : call.key + length;
		call.expected = value ?: call.key;
		call.value = id == MAIN_THREAD ? call.key : 1000 * (id + 1) + *nr;
		if (value && !expects)
			call.value = value;
		call.height = min_t(u64, height, program.max_height);
		if (!height && kind >= LIN_INSERT && kind <= LIN_STORE) {
			call.height = 1 + *heights % program.max_height;
			*heights /= program.max_height;
		}
		if (*nr == MAX_CALLS - 1)
			die("%s: too many calls", program.scenario.name);
		program.calls[id][(*nr)++] = call;
		if (lin_is_sweep(kind) || last - call.key < step)
			break;
	}
}

static void parse_thread(const char *text, unsigned int id, u64 *heights)
{
	while (text && *text) {
		parse_call(&text, id, heights);
		if (*text && *text++ != ';')
			die("%s: cannot read: %s", program.scenario.name, text - 1);
	}
}

/* False if @case_nr is beyond the last choice of heights. */
bool program_load(const struct scenario *scenario, unsigned int variant, u64 case_nr)
{
	u64 heights = case_nr, rng = mix(mix(case_nr, 0), variant);
	unsigned int id;

	program.scenario = *scenario;
	program.variant = variant;
	program.case_nr = case_nr;
	program.params = variant_params(variant);
	if (scenario->generate) {
		scenario->generate(&program.scenario, &rng);
		heights = 0;
	}
	if (scenario->generate || scenario->flags & TALL)
		program.params.levels += variant < NR_TOWERS;
	program.max_height = program.params.levels - 1;
	memset(program.nr_calls, 0, sizeof(program.nr_calls));
	parse_thread(program.scenario.setup, MAIN_THREAD, &heights);
	for (id = 0; id < MAX_CALLERS; id++)
		parse_thread(program.scenario.threads[id], id, &heights);
	return !heights;
}

static void print_calls(const char *who, const char *text, unsigned int id)
{
	const struct call *call = program.calls[id], *end = call + program.nr_calls[id];

	if (call == end)
		return;
	printf("%7s: %s", who, text);
	for (; call < end && !program.scenario.generate; call++)
		if (call->height > 1)
			printf("  (%llu has height %u)", call->key, call->height);
	putchar('\n');
}

void program_print(void)
{
	static const char *const orders[] = { NULL, "up", "down", "random" };
	const struct skl_params *p = &program.params;
	unsigned int id;

	printf("scenario %s, with levels=%u traversal=%s node=%s", program.scenario.name, p->levels,
	       p->traversal == SKL_TRAVERSAL_LAZY ? "lazy" : "eager",
	       p->node == SKL_NODE_CELL ? "cell" : "tagged");
	printf(" link_order=%s mark_order=%s index=%s\n", orders[p->link_order],
	       orders[p->mark_order], p->index == SKL_INDEX_WIDE ? "wide" : "towers");
	print_calls("setup", program.scenario.setup, MAIN_THREAD);
	for (id = 0; id < MAX_CALLERS; id++)
		print_calls((char[]){ 'A' + id, '\0' }, program.scenario.threads[id], id);
}
