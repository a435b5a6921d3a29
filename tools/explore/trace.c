// SPDX-License-Identifier: GPL-2.0-only
/*
 * Writes every access to a node, and every public call, to file descriptor 3 for
 * the replay in proof/.  proof/replay/event.ml describes the lines.
 *
 * The linker sends the calls of each function that has a WRAP() here to that
 * wrapper, so neither the module nor the explorer knows of this file.  It also
 * turns off the explorer's checks of the structure and of the history, to leave
 * the verdict to the replay.
 */
#define SKL_DEFINES_CALLS
#include <unistd.h>

#include "explore.h"
#include "map/map.h"
#include "skl_node.h"

#define TRACE_FD	3

#define WRAP(type, name, ...)			\
	type __real_##name(__VA_ARGS__);	\
	type __wrap_##name(__VA_ARGS__)

/* A node's name is its address, plus the times that it has been lent.  No run uses one twice. */
enum { HEAD_NAME, TAIL_NAME };

static u64 loans[NR_SLOTS];
/* The node that each thread's loop last gave, as it was named then. */
static u64 yielded[MAIN_THREAD + 1];

static FILE *out;
static bool ending;

/* Every line but "program", "step" and "end" begins with the thread. */
#define emit(format, ...)	\
	((void)(ending || fprintf(out, "%u " format "\n", self->id, ##__VA_ARGS__)))

/* A key as the trace writes it. */
struct text {
	char s[48];
};

#define ZERO	((struct text){ "0" })
#define MAX_KEY	((struct text){ "max" })

/* The key that has these words.  Only a pair uses the second. */
static struct text words_text(u64 key, u64 subkey)
{
	struct text text;

	if (map->variant & SKL_PAIRS)
		sprintf(text.s, "%llu:%llu", key, subkey);
	else
		sprintf(text.s, "%llu", key_number(key));
	return text;
}

static struct text key_text(u64 key)
{
	struct skl_pair words = skl_key_copy(key, map->variant);

	return words_text(words.key, words.subkey);
}

/* The last key of an entry, from its two words. */
static struct text last_text(u64 key, u64 second)
{
	return words_text(map->variant & SKL_RANGES ? second : key, second);
}

static atomic_long_t *tower_of(const struct skl_node *node)
{
	return skl_link(node, 0, map->variant);
}

static struct skl_node *node_in(const struct object *object)
{
	return object_start(object) + (map->variant & SKL_CELL ? SKL_CELLS_SIZE : 0);
}

/* The object at @addr, if it is a node that has been linked and the map is at work on it. */
static struct object *linked_at(const void *addr)
{
	struct object *object = object_at(addr);

	/* An insert claims its head before it looks at the map. */
	if (self->head && !self->rcu_depth)
		return NULL;
	return map && object && object->linked && !self->freeing ? object : NULL;
}

static unsigned long object_name(const struct object *object)
{
	return (unsigned long)object_start(object) + loans[object_nr(object)];
}

static unsigned long name_of(const void *addr)
{
	const struct object *object = object_at(addr);

	if (!object)
		return TAIL_NAME;
	return object == object_at(map->head) ? HEAD_NAME : object_name(object);
}

static bool has_mark(long link)
{
	return link & skl_mark_bit(map->variant);
}

static long count_in(long state)
{
	return state / SKL_STATE_REF;
}

static void emit_read(const void *addr, size_t size)
{
	const struct object *object = linked_at(addr);
	const struct skl_node *node;
	long word;

	if (!map || !object_at(addr) || self->freeing)
		return;
	/* With check_structure() off, the explorer cannot judge a traversal. */
	self->watching = false;
	word = size == sizeof(word) ? *(const long *)addr : 0;
	if (!object) {
		/* Whatever else holds a pointer to a node is the index, of any shape. */
		if (linked_at((void *)word) && name_of((void *)word) != HEAD_NAME)
			emit("hint %lu", name_of((void *)word));
		return;
	}
	node = node_in(object);
	if (map->params.cmp && addr >= skl_key_to_ptr(node->key))
		emit("touch %lu", name_of(node));
	else if (addr >= (void *)tower_of(node))
		emit("load %lu %ld %lu %d", name_of(node),
		     (const atomic_long_t *)addr - tower_of(node), name_of((void *)word),
		     has_mark(word));
	else if (addr == &node->value)
		emit("value %lu %lu", name_of(node), word);
	else if (addr == &node->state && word & SKL_STATE_LIVE)
		emit("state %lu %ld %d", name_of(node), count_in(word), !!(word & SKL_STATE_BUILT));
	else if (addr == &node->state)
		emit("retired %lu", name_of(node));
	else
		emit("touch %lu", name_of(node));
}

#define WRAP_READ(size)					\
	WRAP(void, __tsan_read##size, void *addr)	\
	{						\
		emit_read(addr, size);			\
		__real___tsan_read##size(addr);		\
	}

#define WRAP_LOAD(bits)							\
	WRAP(u##bits, __tsan_atomic##bits##_load, void *addr, int order)	\
	{								\
		emit_read(addr, (bits) / 8);				\
		return __real___tsan_atomic##bits##_load(addr, order);	\
	}

WRAP_READ(1)
WRAP_READ(2)
WRAP_READ(4)
WRAP_READ(8)
WRAP_READ(16)
WRAP_LOAD(8)
WRAP_LOAD(32)
WRAP_LOAD(64)

WRAP(void, __tsan_read_range, void *addr, size_t size)
{
	emit_read(addr, 0);
	__real___tsan_read_range(addr, size);
}

/* A CAS that fails teaches nothing: the module loads the word again. */
WRAP(bool, __tsan_atomic64_compare_exchange_strong, long *p, long *old, long new, int won, int lost)
{
	if (linked_at(p))
		emit("touch %lu", name_of(p));
	return __real___tsan_atomic64_compare_exchange_strong(p, old, new, won, lost);
}

/* The CAS on @pred's base link that makes @object a node of the map. */
static void emit_add(const void *pred, long old, struct object *object)
{
	const struct skl_node *node = node_in(object);
	unsigned int height = node->state.counter % SKL_STATE_REF / SKL_STATE_HEIGHT, level;
	u64 first = skl_get_first(node, map->variant), second = skl_get_second(node, map->variant);
	long count = count_in(node->state.counter) - object->lent;

	mem_log(object);
	object->linked = true;
	object->key = key_number(skl_node_key(node, map->variant));
	fprintf(out, "%u add %lu %lu %d %lu %s %s %lu %ld", self->id, name_of(pred),
		name_of((void *)old), has_mark(old), name_of(node), words_text(first, second).s,
		last_text(first, second).s, (unsigned long)node->value,
		count);
	for (level = 0; level < height; level++)
		fprintf(out, " %lu %d", name_of((void *)tower_of(node)[level].counter),
			has_mark(tower_of(node)[level].counter));
	fputc('\n', out);
	/* To the model, the reference for a lent node's delete is one that an index takes. */
	if (object->lent)
		emit("count %lu %ld %ld 0", name_of(node), count, count + 1);
}

WRAP(void, check_exchange, struct object *object, const void *addr, long old, long new)
{
	const long changing = SKL_STATE_BUILT | SKL_STATE_ODD;
	struct object *target = object_at((void *)new);
	const struct skl_node *node;

	if (!linked_at(addr) || is_stamping(addr, old, new))
		return;
	node = node_in(object);
	if (addr == tower_of(node) && target && !target->linked && !has_mark(new))
		emit_add(node, old, target);
	else if (addr >= (void *)tower_of(node))
		emit("cas %lu %ld %lu %d %lu %d", name_of(node),
		     (const atomic_long_t *)addr - tower_of(node), name_of((void *)old),
		     has_mark(old), name_of((void *)new), has_mark(new));
	else if (addr == &node->value)
		emit("swap %lu %lu %lu", name_of(node), old, new);
	else if (addr == &node->state && !(((old ^ new) & ~changing) % SKL_STATE_REF))
		emit("count %lu %ld %ld %d", name_of(node), count_in(old), count_in(new),
		     !!(new & SKL_STATE_BUILT));
	else
		emit("store %lu", name_of(node));
}

WRAP(void, check_write, struct object *object, const void *addr)
{
	if (linked_at(addr))
		emit("store %lu", name_of(addr));
}

WRAP(void, check_structure, void)
{
	w.relinked = false;
}

/* How the explorer's comparator, and its callers, read a node's copy of a key. */
WRAP(void, mem_read, const void *addr, size_t size)
{
	if (linked_at(addr))
		emit("touch %lu", name_of(addr));
	__real_mem_read(addr, size);
}

/* A map with a comparator has no index to take references, so this is to keep a key. */
WRAP(bool, skl_node_tryget, struct skl_node *node)
{
	bool got = __real_skl_node_tryget(node);

	if (got && map->params.cmp)
		emit("keep %lu", name_of(node));
	return got;
}

/* So that what it drops next is not taken for a reference that it has for a key. */
WRAP(bool, skl_node_put_lent, struct skl_map *m, struct skl_node *node)
{
	emit("keep %lu", name_of(node));
	return __real_skl_node_put_lent(m, node);
}

/* An object counts as freed once its grace period ends, which is before its kfree(). */
WRAP(void, object_set_state, struct object *object, unsigned int state)
{
	if (state == LIVE)
		set(loans[object_nr(object)], loans[object_nr(object)] + 1);
	else
		emit("%s %lu", state == RETIRED ? "retire" : "free", object_name(object));
	__real_object_set_state(object, state);
}

static void emit_free(const struct object *object)
{
	if (object && object->linked && object->state != EXPIRED)
		emit("free %lu", object_name(object));
}

WRAP(void, kfree, const void *p)
{
	emit_free(object_at(p));
	__real_kfree(p);
}

WRAP(void, check_release, const struct object *object)
{
	emit_free(object);
}

WRAP(void, rcu_read_lock, void)
{
	__real_rcu_read_lock();
	if (self->rcu_depth == 1)
		emit("enter");
}

WRAP(void, rcu_read_unlock, void)
{
	if (self->rcu_depth == 1)
		emit("exit");
	__real_rcu_read_unlock();
}

static void close_trace(void)
{
	if (fclose(out))
		_exit(2);
}

/* What is left of the checks stops a run that cannot go on.  That is no verdict. */
WRAP(void, fail, const char *check, const char *format, ...)
{
	die("%s stops the trace of %s", check, program.scenario.name);
}

WRAP(void, run_begin, void)
{
	const struct skl_params *params = &program.params;

	if (!out) {
		out = fdopen(TRACE_FD, "w");
		if (!out)
			die("this build writes a trace, so run it with %d>FILE", TRACE_FD);
		atexit(close_trace);
	}
	fprintf(out, "program %s %u %llu %d %u %lu\n", program.scenario.name, program.variant,
		program.case_nr,
		params->link_order == SKL_ORDER_UP && params->mark_order == SKL_ORDER_DOWN,
		program.max_height, (unsigned long)SKL_RESERVED_VALUE);
	memset(loans, 0, sizeof(loans));
	__real_run_begin();
}

/* The search backtracks, so each step says how deep in the schedule it is. */
WRAP(void, thread_resume, struct thread *thread)
{
	fprintf(out, "step %u\n", w.path_len);
	__real_thread_resume(thread);
}

/* The next run needs the module as it was loaded.  Nobody else is left to see it torn down. */
WRAP(void, run_end, void)
{
	fputs("end\n", out);
	ending = true;
	self->rules = ALLOCATES;
	map->params.destroy = NULL;
	skl_destroy(map);
	skl_stop();
	ending = false;
}

/* The public calls.  The explorer passes every out-pointer. */
#define KEY		struct skl_key key
#define KEY_RANGE	struct skl_key first, struct skl_key last

static void emit_call(const char *name, struct skl_key key, const void *value, const void *expected)
{
	struct text text = key_text(key.word);

	emit("call %s %s %s %lu %lu", name, text.s, text.s, (unsigned long)value,
	     (unsigned long)expected);
}

static void emit_entry(u64 key, u64 second, void *value)
{
	emit("entry %s %s %lu", words_text(key, second).s, last_text(key, second).s,
	     (unsigned long)value);
}

/* An entry of which the caller gets only one key. */
static void emit_key(u64 key, void *value)
{
	emit("key %s %lu", key_text(key).s, (unsigned long)value);
}

static int emit_return(int code, void *const *value)
{
	emit("return %d %lu", code, value ? (unsigned long)*value : 0);
	return code;
}

/* The same, for a call that has filled in @entry if @given. */
static int emit_result(int code, bool given, const struct skl_entry *entry)
{
	if (!given || !entry)
		return emit_return(code, NULL);
	emit_entry(entry->key, entry->last, entry->value);
	return emit_return(code, &entry->value);
}

static bool emit_answer(bool found, const struct skl_entry *entry)
{
	return emit_result(found, found, entry);
}

WRAP(bool, skl_search, struct skl_map *m, KEY, void **value)
{
	emit_call("search", key, NULL, NULL);
	return emit_return(__real_skl_search(m, key, value), value);
}

WRAP(int, skl_insert, struct skl_map *m, KEY, void *value, gfp_t gfp)
{
	emit_call("insert", key, value, NULL);
	return emit_return(__real_skl_insert(m, key, value, gfp), NULL);
}

#define RANGE_ARGS	u64 first, u64 last, void *value, struct skl_entry *conflict

WRAP(int, skl_insert_range, struct skl_map *m, RANGE_ARGS, gfp_t gfp)
{
	int err;

	emit("call insert_range %llu %llu %lu 0", first, last, (unsigned long)value);
	err = __real_skl_insert_range(m, first, last, value, conflict, gfp);
	return emit_result(err, err == -EEXIST, conflict);
}

WRAP(int, skl_insert_range_node, struct skl_map *m, RANGE_ARGS, struct skl_node *node)
{
	int err;

	emit("call insert_range %llu %llu %lu 0", first, last, (unsigned long)value);
	err = __real_skl_insert_range_node(m, first, last, value, conflict, node);
	return emit_result(err, err == -EEXIST, conflict);
}

WRAP(int, skl_insert_node, struct skl_map *m, KEY, void *value, struct skl_node *node)
{
	emit_call("insert", key, value, NULL);
	return emit_return(__real_skl_insert_node(m, key, value, node), NULL);
}

WRAP(int, skl_get_or_insert, struct skl_map *m, KEY, void *value, void **found, gfp_t gfp)
{
	emit_call("get_or_insert", key, value, NULL);
	return emit_return(__real_skl_get_or_insert(m, key, value, found, gfp), found);
}

WRAP(int, skl_store, struct skl_map *m, KEY, void *value, void **old, gfp_t gfp)
{
	emit_call("store", key, value, NULL);
	return emit_return(__real_skl_store(m, key, value, old, gfp), old);
}

WRAP(int, skl_update, struct skl_map *m, KEY, void *value, void **old)
{
	emit_call("update", key, value, NULL);
	return emit_return(__real_skl_update(m, key, value, old), old);
}

WRAP(int, skl_cmpxchg, struct skl_map *m, KEY, void *expected, void *value, void **found)
{
	emit_call("cmpxchg", key, value, expected);
	return emit_return(__real_skl_cmpxchg(m, key, expected, value, found), found);
}

WRAP(bool, skl_delete, struct skl_map *m, KEY, void **value)
{
	emit_call("delete", key, NULL, NULL);
	return emit_return(__real_skl_delete(m, key, value), value);
}

WRAP(bool, skl_remove, struct skl_map *m, KEY, struct skl_entry *entry)
{
	emit_call("delete", key, NULL, NULL);
	return emit_answer(__real_skl_remove(m, key, entry), entry);
}

WRAP(int, skl_delete_if, struct skl_map *m, KEY, void *expected, struct skl_entry *entry)
{
	int err;

	emit_call("delete_if", key, NULL, expected);
	err = __real_skl_delete_if(m, key, expected, entry);
	return emit_result(err, !err, entry);
}

/* An ordered call has a range, and gives its entries before it returns. */
static void emit_range(const char *name, struct text first, struct text last)
{
	emit("range %s %s %s", name, first.s, last.s);
}

#define WRAP_BOUND(name, first, last)					\
	WRAP(bool, skl_##name, struct skl_map *m, KEY, struct skl_entry *entry)	\
	{								\
		emit_range(#name, first, last);				\
		return emit_answer(__real_skl_##name(m, key, entry), entry);	\
	}

#define WRAP_END(name)							\
	WRAP(bool, skl_##name, struct skl_map *m, struct skl_entry *entry)	\
	{								\
		emit_range(#name, ZERO, MAX_KEY);			\
		return emit_answer(__real_skl_##name(m, entry), entry);	\
	}

WRAP_BOUND(find_ge, key_text(key.word), MAX_KEY)
WRAP_BOUND(find_gt, key_text(key.word), MAX_KEY)
WRAP_BOUND(find_le, ZERO, key_text(key.word))
WRAP_BOUND(find_lt, ZERO, key_text(key.word))
WRAP_BOUND(pop_first_le, ZERO, key_text(key.word))
WRAP_BOUND(pop_near_first, ZERO, key_text(key.word))
WRAP_END(first)
WRAP_END(last)
WRAP_END(pop_first)
WRAP_END(pop_last)

WRAP(bool, skl_find_overlap, struct skl_map *m, KEY_RANGE, struct skl_entry *entry)
{
	emit_range("find_overlap", key_text(first.word), key_text(last.word));
	return emit_answer(__real_skl_find_overlap(m, first, last, entry), entry);
}

static u64 nth_key(struct skl_key keys, unsigned int n)
{
	if (keys.kind == SKL_KIND_PAIR)
		return keys.word + n * sizeof(struct skl_pair);
	return ((u64 *)skl_key_to_ptr(keys.word))[n];
}

WRAP(unsigned int, skl_search_many, struct skl_map *m, struct skl_key keys, void **values, u32 n)
{
	unsigned int present, i;

	fprintf(out, "%u many", self->id);
	for (i = 0; i < n; i++)
		fprintf(out, " %s", key_text(nth_key(keys, i)).s);
	fputc('\n', out);
	present = __real_skl_search_many(m, keys, values, n);
	for (i = 0; i < n; i++)
		emit_key(nth_key(keys, i), values[i]);
	return emit_return(present, NULL);
}

struct callback {
	skl_entry_fn fn;
	void *priv;
};

static void pass_on_entry(u64 key, void *value, void *priv)
{
	const struct callback *callback = priv;

	emit_key(key, value);
	if (callback->fn)
		callback->fn(key, value, callback->priv);
}

WRAP(unsigned long, skl_delete_range, struct skl_map *m, KEY_RANGE, skl_entry_fn fn, void *arg)
{
	struct callback callback = { fn, arg };

	emit_range("delete_range", key_text(first.word), key_text(last.word));
	return emit_return(__real_skl_delete_range(m, first, last, pass_on_entry, &callback), NULL);
}

/* Each step of a loop is a call of its own. */
static bool emit_loop_step(struct skl_iter *iter, bool up, bool (*step)(struct skl_iter *iter))
{
	emit_range(iter->started ? (up ? "next" : "prev") : (up ? "loop" : "reverse"),
		   iter->ranged ? words_text(iter->from.key, iter->from.subkey) : ZERO,
		   iter->ranged ? words_text(iter->to.key, iter->to.subkey) : MAX_KEY);
	if (!step(iter))
		return emit_return(false, NULL);
	set(yielded[self->id], name_of(iter->node));
	emit_entry(iter->key, iter->last, iter->value);
	return emit_return(true, NULL);
}

WRAP(bool, skl_iter_next, struct skl_iter *iter)
{
	return emit_loop_step(iter, true, __real_skl_iter_next);
}

WRAP(bool, skl_iter_prev, struct skl_iter *iter)
{
	return emit_loop_step(iter, false, __real_skl_iter_prev);
}

WRAP(bool, skl_iter_delete, struct skl_iter *iter, struct skl_entry *entry)
{
	emit("delete_node %llu", yielded[self->id]);
	return emit_answer(__real_skl_iter_delete(iter, entry), entry);
}

WRAP(int, skl_check, struct skl_map *m, bool at_rest, char *why, size_t size)
{
	emit_range("check", ZERO, MAX_KEY);
	return emit_return(__real_skl_check(m, at_rest, why, size), NULL);
}
