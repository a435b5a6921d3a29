// SPDX-License-Identifier: GPL-2.0-only
/* One run of a program: making its calls, recording them, and judging the end. */
#include "background/limbo.h"
#include "explore.h"
#include "map/map.h"
#include "skl_node.h"
#include "wide/wide.h"

#define MAX_ENTRIES	4096

struct skl_map *map;

static struct lin_op ops[MAIN_THREAD + 1][MAX_CALLS];
static struct skl_entry entries[MAIN_THREAD + 1][MAX_ENTRIES];
static struct skl_entry initial[MAX_ENTRIES];
static unsigned int nr_initial, nr_destroyed;

/**
 * struct callbacks - What is known of skl_call_rcu().  It is in the arena, to have a history.
 * @left: How many callbacks have yet to run.
 * @written: Each writes this.
 * @calling: The map's only user is in that call.
 */
static struct callbacks {
	u64 left, written, calling;
} *callbacks;

void get_random_bytes(void *buf, size_t size)
{
	memset(buf, 0, size);
}

/* An insert's first roll is for its height.  Any other is for a permutation, or a pop's skip. */
u32 hsiphash_1u32(u32 word, const hsiphash_key_t *key)
{
	/* Each remainder of 6, and skips that take one octal digit or two. */
	static const u8 rolls[] = { 0, 1, 8, 3, 10, 17 };
	bool far = scenario_has(TALL) || program.scenario.generate;

	if (self->height)
		return BIT((self->height - 1) * SKL_HEIGHT_BITS);
	return rolls[choose(program.max_height > 3 || (far && scenario_has(CROWDED)) ? 6 : 2)];
}

bool is_counter(const void *addr)
{
	return map && (size_t)(addr - (void *)map->counters) < nr_cpu_ids * SHIM_PERCPU_STRIDE;
}

static bool has_worker(void)
{
	return !(program.scenario.flags & NO_WORKER);
}

static int compare(const void *a, const void *b, void *priv)
{
	u64 x = key_read((uintptr_t)a), y = key_read((uintptr_t)b);

	return x < y ? -1 : x > y;
}

static void op_begin(struct lin_op *op)
{
	unsigned int id;

	preemption_point();
	op->start = history_clock();
	op->entries = &entries[self->id][self->nr_entries];
	/* Of the clock, only this matters to the verdict: which calls came before. */
	for (id = 0; id < MAX_CALLERS; id++)
		op->end = op->end << 16 | w.threads[id].nr_ops;
	observe(op->end);
}

static u64 mix_entry(u64 hash, const struct skl_entry *entry)
{
	return mix(mix(mix(hash, entry->key), entry->last), (unsigned long)entry->value);
}

static void op_end(struct lin_op *op)
{
	u64 hash = mix(mix(op->end, self->id << 16 | self->nr_ops), op->result);
	char text[256];
	int i;

	op->end = history_clock();
	hash = mix_entry(hash, &op->found);
	for (i = 0; lin_is_sweep(op->kind) && i < op->result; i++)
		hash = mix_entry(hash, &op->entries[i]);
	w.history_hash ^= hash;
	if (self->nr_ops == MAX_CALLS)
		fail("progress", "a loop does not end");
	ops[self->id][self->nr_ops++] = *op;
	if (tracing) {
		lin_describe(op, text, sizeof(text));
		trace("returns: %s", text);
	}
}

static void note_entry(struct skl_entry entry)
{
	if (self->nr_entries == MAX_ENTRIES)
		fail("progress", "a loop does not end");
	entries[self->id][self->nr_entries++] = entry;
}

static struct skl_entry iter_entry(const struct skl_iter *iter)
{
	return entry_read((struct skl_entry){ iter->key, iter->value, { iter->last } });
}

static void note_removed(u64 key, void *value, void *priv)
{
	if (self->rcu_depth)
		fail("context", "skl_delete_range() calls back in a read-side section");
	/* The callback may sleep, and the key must outlast that. */
	if (scenario_has(COMPARATOR))
		preemption_point();
	if (((const struct verb *)priv)->flags & RELEASES)
		run_flush();
	note_entry((struct skl_entry){ key_read(key), value });
}

static void count_callbacks(int change)
{
	set(callbacks->left, callbacks->left + change);
	/* The last callback may tell the map's owner to destroy it. */
	if (!callbacks->left && callbacks->calling)
		object_set_state(object_at(map), FREED);
}

struct deferred {
	struct rcu_head head;
	unsigned long chain;	/* its callback, and those that it leads to */
};

static void free_object(struct rcu_head *head)
{
	unsigned long chain = container_of(head, struct deferred, head)->chain;

	if (self->id == MAIN_THREAD && nr_destroyed &&
	    (skl_first(map, NULL) || skl_last(map, NULL) || skl_count(map)))
		fail("destroy", "a callback finds entries in a map that has handed some back");
	if (chain > 1)
		defer_object(chain - 1);
	count_callbacks(-1);
	if (self->id == WORK_THREAD)
		weak_plain(&callbacks->written, sizeof(u64), true);
	mem_free(head);
}

/* Stands for the value that a delete has handed back, which any reader may be using. */
void defer_object(unsigned long chain)
{
	struct deferred *object = mem_alloc(sizeof(*object));
	bool freeing = self->freeing;

	set(object->chain, chain);
	count_callbacks(1);
	retire(object);
	/* With no reader about it has expired already, and is yet to be chained. */
	self->freeing = true;
	skl_call_rcu(map, &object->head, free_object);
	self->freeing = freeing;
}

static void destroy(u64 key, void *value, void *priv)
{
	bool no_interrupts = self->no_interrupts;

	nr_destroyed++;
	key_read(key);
	if (!(program.scenario.flags & CALLS_BACK))
		return;
	/* The first callback runs at once, and the others when skl_destroy() waits for them. */
	self->no_interrupts |= nr_destroyed > 1;
	defer_object(1);
	self->no_interrupts = no_interrupts;
}

/* The start of skl_destroy(), which unlike the rest can run beside the worker. */
static void await_objects(unsigned int n, unsigned long chain)
{
	while (n--) {
		set(callbacks->calling, true);
		defer_object(chain);
		set(callbacks->calling, false);
		object_set_state(object_at(map), LIVE);
	}
	skl_await_callbacks(map);
	if (callbacks->left)
		fail("leak", "the wait ends before the map's callbacks");
	mem_read(&callbacks->written, sizeof(u64));
}

static int remove_key(struct skl_key key, struct lin_op *op)
{
	if (!scenario_has(COMPARATOR | RANGES | PAIRS))
		return skl_delete(map, key, &op->found.value);
	if (!skl_remove(map, key, &op->found))
		return 0;
	op->found = entry_read(op->found);
	op->whole = true;
	return 1;
}

/* A loop keeps its own copy of a pair, but not of a comparator's key. */
static void begin_loop(struct skl_iter *iter, const struct call *call, struct skl_key first,
		       struct skl_key last)
{
	if (!call->key && call->last == U64_MAX) {
		skl_iter_init(iter, map);
	} else if (scenario_has(PAIRS)) {
		first = key_new(call->key);
		last = key_new(call->last);
		skl_iter_init_range(iter, map, first, last);
		key_free(first);
		key_free(last);
	} else {
		skl_iter_init_range(iter, map, first, last);
	}
}

static void delete_in_loop(struct skl_iter *iter, u64 key, const struct lin_op *loop)
{
	struct lin_op op = { .kind = LIN_DELETE, .key = key };
	u16 rules = self->rules;

	self->rules = 0;
	op_begin(&op);
	self->target = iter->node ?: iter->seen;
	op.result = skl_iter_delete(iter, &op.found);
	self->target = NULL;
	if (op.result) {
		op.found = entry_read(op.found);
		op.whole = true;
	} else {
		/* The entry went during the loop, and a newer one may have its key by now. */
		op.start = loop->start;
		op.end = loop->end;
	}
	op_end(&op);
	self->rules = rules;
}

static int run_loop(const struct call *call, struct lin_op *op, struct skl_key first,
		    struct skl_key last)
{
	bool (*step)(struct skl_iter *iter) = op->kind == LIN_LOOP ? skl_iter_next : skl_iter_prev;
	unsigned int flags = call->verb->flags;
	struct skl_entry entry;
	struct skl_iter iter;
	int n = 0;

	begin_loop(&iter, call, first, last);
	rcu_read_lock();
	while (step(&iter)) {
		n++;
		entry = iter_entry(&iter);
		note_entry(entry);
		if (flags & PAUSES)
			skl_iter_resched(&iter);
		if (flags & DELETES)
			delete_in_loop(&iter, entry.key, op);
		if (flags & LEAVES) {
			op->last = entry.last;
			break;
		}
	}
	skl_iter_exit(&iter);
	rcu_read_unlock();
	return n;
}

static int insert_node(struct lin_op *op, struct skl_key key)
{
	int err;

	/* The node is from earlier, so this is no step, and it cannot fail. */
	self->rules = ALLOCATES;
	self->unbroken++;
	self->spare = self->spare ?: skl_node_alloc(map, GFP_KERNEL);
	self->unbroken--;
	self->height = 0;
	self->rules = 0;
	if (op->kind == LIN_INSERT_RANGE)
		err = skl_insert_range_node(map, op->key, op->last, op->value, &op->found,
					    self->spare);
	else
		err = skl_insert_node(map, key, op->value, self->spare);
	if (!err)
		self->spare = NULL;
	return err;
}

static int run_bound(enum lin_kind kind, struct skl_key key, struct skl_key last,
		     struct skl_entry *found)
{
	static bool (*const bounds[])(struct skl_map *m, struct skl_key k, struct skl_entry *e) = {
		skl_find_ge, skl_find_gt, skl_find_le, skl_find_lt,
	};
	bool result;

	/* The key that comes back is only safe to read in the caller's own section. */
	rcu_read_lock();
	if (kind == LIN_FIRST || kind == LIN_LAST)
		result = kind == LIN_FIRST ? skl_first(map, found) : skl_last(map, found);
	else if (kind == LIN_FIND_OVERLAP)
		result = skl_find_overlap(map, key, last, found);
	else
		result = bounds[kind - LIN_FIND_GE](map, key, found);
	if (result)
		*found = entry_read(*found);
	rcu_read_unlock();
	return result;
}

static bool run_pop(enum lin_kind kind, struct skl_key bound, struct skl_entry *found)
{
	switch (kind) {
	case LIN_POP_FIRST:
		return skl_pop_first(map, found);
	case LIN_POP_FIRST_LE:
		return skl_pop_first_le(map, bound, found);
	case LIN_POP_NEAR_FIRST:
		return skl_pop_near_first(map, bound, found);
	default:
		return skl_pop_last(map, found);
	}
}

static int dispatch(const struct call *call, struct lin_op *op, struct skl_key key,
		    struct skl_key last)
{
	unsigned int flags = call->verb->flags;
	gfp_t gfp = flags & NOLOCK ? SKL_GFP_NOLOCK : flags & NOWAIT ? GFP_NOWAIT : GFP_KERNEL;
	void **found = &op->found.value;
	int result;

	switch (op->kind) {
	case LIN_SEARCH:
		return skl_search(map, key, found);
	case LIN_INSERT:
		if (call->verb->flags & PREALLOCATED)
			return insert_node(op, key);
		return skl_insert(map, key, op->value, gfp);
	case LIN_INSERT_RANGE:
		if (call->verb->flags & PREALLOCATED)
			return insert_node(op, key);
		return skl_insert_range(map, op->key, op->last, op->value, &op->found, gfp);
	case LIN_GET_OR_INSERT:
		return skl_get_or_insert(map, key, op->value, found, gfp);
	case LIN_STORE:
		return skl_store(map, key, op->value, found, gfp);
	case LIN_UPDATE:
		return skl_update(map, key, op->value, found);
	case LIN_CMPXCHG:
		return skl_cmpxchg(map, key, op->expected, op->value, found);
	case LIN_DELETE:
		result = remove_key(key, op);
		if (result && call->verb->flags & CALLS_RCU)
			defer_object(1);
		return result;
	case LIN_DELETE_IF:
		result = skl_delete_if(map, key, op->expected, &op->found);
		if (result)
			return result;
		op->found = entry_read(op->found);
		op->whole = true;
		if (op->found.key > op->key || op->found.last < op->key || *found != op->expected)
			fail("linearizability", "skl_delete_if() hands back the wrong entry");
		return 0;
	case LIN_POP_FIRST ... LIN_POP_LAST:
		if (!run_pop(op->kind, key, &op->found))
			return 0;
		op->found = entry_read(op->found);
		return 1;
	case LIN_LOOP:
	case LIN_LOOP_REVERSE:
		return run_loop(call, op, key, last);
	case LIN_DELETE_RANGE:
		return skl_delete_range(map, key, last, note_removed, (void *)call->verb);
	default:
		return run_bound(op->kind, key, last, &op->found);
	}
}

static void check_map(bool at_rest)
{
	char why[128];

	if (skl_check(map, at_rest, why, sizeof(why)))
		fail("skl_check", "%s", why);
}

/*
 * Steps an iterator as the call's value says, from its last digit to its first: 1
 * is next, 2 is prev, and 3 is a pause.  Each step is judged as a loop over the
 * keys that it went across, which has yielded the last of them or none.
 */
static void wander(const struct call *call)
{
	struct skl_key first = key_new(call->key), last = key_new(call->last);
	u64 began = 0, before = 0;
	struct skl_entry at = {};
	struct skl_iter iter;
	unsigned long moves;

	begin_loop(&iter, call, first, last);
	rcu_read_lock();
	for (moves = call->value; moves; moves /= 10) {
		bool up = moves % 10 == 1;
		struct lin_op op = {
			.kind = up ? LIN_LOOP : LIN_LOOP_REVERSE,
			.key = up && iter.started ? at.last + 1 : call->key,
			.last = !up && iter.started ? at.key - 1 : call->last,
		};

		if (moves % 10 == 3) {
			skl_iter_resched(&iter);
			/* A range that has grown over the loop's place since then is left out. */
			if (!scenario_has(RANGES))
				began = 0;
			continue;
		}
		if (!up && iter.started && !at.key)
			continue;
		op_begin(&op);
		/* A step may go by links as old as the last time that the loop sought its place. */
		if (!began) {
			began = op.start;
			before = op.end;
		}
		op.start = began;
		op.end = before;
		op.result = up ? skl_iter_next(&iter) : skl_iter_prev(&iter);
		if (op.result) {
			at = iter_entry(&iter);
			note_entry(at);
			if (up)
				op.last = clamp(at.key, op.key, op.last);
			else
				op.key = clamp(at.last, op.key, op.last);
		}
		op_end(&op);
	}
	skl_iter_exit(&iter);
	rcu_read_unlock();
	key_free(first);
	key_free(last);
}

/* It is judged as a search for each key, all of which last as long as the call. */
static void search_many(const struct call *call)
{
	unsigned int n = (call->last - call->key) / call->value + 1, present, i;
	struct lin_op began = { .kind = LIN_SEARCH };
	struct skl_pair room[2 * SKL_BATCH];
	struct skl_key keys[2 * SKL_BATCH];
	void *values[2 * SKL_BATCH];

	BUG_ON(n > ARRAY_SIZE(keys));
	op_begin(&began);
	for (i = 0; i < n; i++)
		keys[i] = key_new(call->key + i * call->value);
	present = (skl_search_many)(map, key_array(keys, n, room), values, n);
	for (i = 0; i < n; i++) {
		struct lin_op op = began;

		op.key = key_number(keys[i].word);
		op.result = values[i] != SKL_RESERVED_VALUE;
		op.found.value = op.result ? values[i] : NULL;
		present -= op.result;
		key_free(keys[i]);
		op_end(&op);
	}
	if (present)
		fail("linearizability", "skl_search_many() miscounts its results");
}

/* The linker's --wrap sends the module's kicks here. */
typeof(skl_job_kick) __real_skl_job_kick;

void __wrap_skl_job_kick(struct skl_job *job)
{
	self->kicked = true;
	__real_skl_job_kick(job);
}

/* The entries and the inserts in flight together grow only when one of those begins. */
static void begin_insert(void)
{
	unsigned int load = count_entries();
	struct thread *t;

	self->inserting = true;
	self->overfull = false;
	for (t = w.threads; t <= w.threads + MAIN_THREAD; t++)
		load += t->inserting;
	for (t = w.threads; t <= w.threads + MAIN_THREAD; t++) {
		if (t->inserting && !t->overfull && load > program.params.guaranteed) {
			t->overfull = true;
			t->seen = mix(t->seen, load);
		}
	}
}

static void check_no_memory(unsigned int flags)
{
	if (scenario_has(GUARANTEED)) {
		/* A call whose write has yet to reach this CPU is, for it, still in flight. */
		if (flags & ALLOCATES && !(flags & NOWAIT) && !self->overfull && !weak_disagreed())
			fail("guarantee", "an insert fails in a map that has room for it");
		return;
	}
	/* The taker of the last node may be frozen before its own kick. */
	if (flags & NOLOCK && program.params.reserve && !self->kicked)
		fail("reserve", "an insert finds it empty, and asks for no refill");
	/* A call that may sleep tries once without sleeping, and once more. */
	if (flags & ALLOCATES && w.alloc_failures < (flags & NOWAIT ? 1 : 2))
		fail("linearizability", "an insert gives up on memory too soon");
}

static void run_call(const struct call *call)
{
	struct lin_op op = {
		.kind = call->verb->kind, .key = call->key, .last = call->last,
		.value = (void *)call->value, .expected = (void *)call->expected,
	};
	bool inserts = op.kind >= LIN_INSERT && op.kind <= LIN_STORE;
	/* The key of an entry that it removes is only good in the caller's own section. */
	bool reads = scenario_has(COMPARATOR) &&
		     (op.kind == LIN_DELETE || op.kind == LIN_DELETE_IF || lin_is_pop(op.kind));
	struct skl_key key, last;

	self->steps = 0;
	self->kicked = false;
	self->rules = call->verb->flags;
	/* A loop that cannot copy its key holds nodes, also when it ends. */
	if (scenario_has(STRINGS) && (op.kind == LIN_LOOP || op.kind == LIN_LOOP_REVERSE))
		self->rules &= ~NO_WRITES;
	if (call->verb->flags & CHECKS) {
		check_map(false);
		return;
	}
	if (call->verb->flags & FLUSHES) {
		skl_wide_flush(map->wide);
		return;
	}
	if (call->verb->flags & RELEASES && op.kind == LIN_SEARCH) {
		run_flush();
		return;
	}
	if (call->verb->flags & MANY) {
		search_many(call);
		return;
	}
	if (call->verb->flags & AWAITS) {
		await_objects(call->key, call->value);
		return;
	}
	if (call->verb->flags & WANDERS) {
		wander(call);
		return;
	}
	op_begin(&op);
	trace("calls %s %llu", call->verb->name, call->key);
	key = key_new(call->key);
	last = takes_last(op.kind) ? key_new(call->last) : key;
	self->height = inserts && !scenario_has(HEADS) ? call->height : 0;
	if (inserts && scenario_has(GUARANTEED))
		begin_insert();
	if (scenario_has(HEADS)) {
		op.expected = head_named(call->expected);
		if (inserts)
			op.value = head_get(call->value);
	}
	if (reads)
		rcu_read_lock();
	op.result = dispatch(call, &op, key, last);
	if (reads)
		rcu_read_unlock();
	self->inserting = false;
	self->height = 0;
	if (self->head)
		head_inserted(op.result);
	if (op.result == -ENOMEM)
		check_no_memory(call->verb->flags);
	key_free(key);
	if (takes_last(op.kind))
		key_free(last);
	/* That says nothing of the map. */
	if (op.result != -EBUSY)
		op_end(&op);
}

static void run_calls(void)
{
	unsigned int i;

	for (i = 0; i < program.nr_calls[self->id]; i++) {
		/* Between calls the stack holds nothing else, so runs that differed can merge. */
		self->seen = mix(i << 16 | self->nr_objects, (unsigned long)self->spare);
		run_call(&program.calls[self->id][i]);
	}
	self->rules = ALLOCATES;
	self->unbroken++;
	skl_node_free(self->spare);
	self->seen = 0;
}

static void caller_thread(void)
{
	run_calls();
	thread_sleep(FINISHED);
}

static void read_contents(void)
{
	static const struct verb loop = { "loop", LIN_LOOP, NO_WRITES };

	run_call(&(struct call){ .verb = &loop, .last = U64_MAX });
}

/* Pops have collided before.  A rival, if any, is on the one CPU that has no thread. */
static void spread_pops(void)
{
	unsigned int cpu;

	for_each_possible_cpu(cpu)
		per_cpu_ptr(map->locals, cpu)->span = 20;
	per_cpu_ptr(map->locals, MAIN_THREAD)->busy = scenario_has(CROWDED);
}

void run_begin(void)
{
	bool was_tracing = tracing;
	unsigned int id;

	tracing = false;
	world_reset();
	deferred_begin();
	callbacks = memset(mem_alloc(sizeof(*callbacks)), 0, sizeof(*callbacks));

	program.params.cmp = scenario_has(COMPARATOR) ? compare : NULL;
	program.params.key_size = scenario_has(STRINGS) ? SKL_KEY_STRING :
				  scenario_has(COMPARATOR) ? sizeof(u64) : 0;
	program.params.keys = scenario_has(RANGES) ? SKL_KEYS_RANGES :
			      scenario_has(PAIRS) ? SKL_KEYS_PAIRS : SKL_KEYS_SINGLE;
	program.params.destroy = destroy;
	program.params.reserve = hweight32(program.scenario.flags & (RESERVE | LARGER_RESERVE));
	lent_begin(&program.params);
	map = NULL;
	map = skl_create(&program.params);
	BUG_ON(IS_ERR(map));
	invariants_begin();
	run_calls();
	check_structure();
	spread_pops();

	self->nr_entries = 0;
	read_contents();
	nr_initial = self->nr_entries;
	memcpy(initial, entries[MAIN_THREAD], nr_initial * sizeof(initial[0]));
	self->nr_entries = 0;
	self->nr_ops = 0;
	mem_end_step();

	tracing = was_tracing;
	for (id = 0; id < MAX_THREADS; id++)
		if (program.nr_calls[id])
			thread_start(id, caller_thread);
	if (program.scenario.flags & ONE_CPU)
		thread_start(IRQ_THREAD, deferred_thread);
	if (program.scenario.flags & (ONE_CPU | RESERVE) || (map->wide && has_worker()))
		thread_start(WORK_THREAD, deferred_thread);
	/* A thread may have made keys already, which the first step must not count as its own. */
	mem_end_step();
}

static void check_history(void)
{
	static struct lin_op all[ARRAY_SIZE(ops) * MAX_CALLS + 1];
	static const struct lin_op rival = { .end = U64_MAX, .kind = LIN_LOOP, .key = 1 };
	static struct lin_work work;
	struct lin_history history = { initial, nr_initial, all, .ranges = scenario_has(RANGES) };
	enum lin_verdict verdict;
	unsigned int id;
	char text[256];

	for (id = 0; id <= MAIN_THREAD; id++) {
		memcpy(&all[history.nr_ops], ops[id], w.threads[id].nr_ops * sizeof(all[0]));
		history.nr_ops += w.threads[id].nr_ops;
	}
	/* No pop counts as alone beside this empty loop.  A rival's last store may be late. */
	if (scenario_has(CROWDED) || weak)
		all[history.nr_ops++] = rival;
	verdict = history_check(&work, &history);
	totals.histories++;
	if (verdict == LIN_UNDECIDED)
		fail("linearizability", "the history is too hard to decide");
	if (verdict == LIN_REFUSED) {
		lin_describe(&all[work.culprit], text, sizeof(text));
		fail("linearizability", "no order of the calls explains %s", text);
	}
}

/* With no call in flight and no work left, a reserve must be ready for a burst again. */
static void check_reserve(void)
{
	struct skl_node *node;
	unsigned int i;

	if (!program.params.reserve || program.scenario.flags & OFFLINE)
		return;
	shim_cpu = 0;
	/* Or each node that is taken here would be replaced at once. */
	self->no_interrupts = true;
	for (i = 0; i < program.params.reserve; i++) {
		node = skl_node_alloc(map, SKL_GFP_NOLOCK);
		if (!node)
			fail("reserve", "it is left with %u nodes", i);
		skl_node_free(node);
	}
	self->no_interrupts = false;
}

void run_end(void)
{
	struct skl_stats stats;

	deferred_end();
	read_contents();
	check_history();
	self->rules = ALLOCATES;
	skl_get_stats(map, &stats);
	/* Without the worker, a hint may keep a lent node until skl_destroy(). */
	if (!scenario_has(map->releases ? OFFLINE | NO_WORKER : OFFLINE)) {
		check_released(false);
		if (stats.awaiting_gp)
			fail("leak", "%lu objects stay in limbo", stats.awaiting_gp);
	}
	if (map->wide)
		check_index_at_rest();
	/* skl_check() passes over an index that is not flushed. */
	if (map->wide && has_worker() && !skl_wide_flush(map->wide))
		fail("progress", "the index's worker leaves work undone");
	check_map(has_worker());
	check_reserve();
	/* So that no release comes before skl_destroy() waits for it. */
	self->no_interrupts = scenario_has(HEADS);
	skl_destroy(map);
	self->no_interrupts = false;
	check_released(true);
	if (nr_destroyed != self->nr_entries)
		fail("leak", "skl_destroy() hands back %u of %u entries", nr_destroyed,
		     self->nr_entries);
	nr_destroyed = 0;
	if (callbacks->left)
		fail("leak", "skl_destroy() returns before the map's callbacks");
	mem_free(callbacks);
	skl_stop();
	check_leaks();
}
