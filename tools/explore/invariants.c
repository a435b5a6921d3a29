// SPDX-License-Identifier: GPL-2.0-only
/*
 * What must hold of the structure at every step, and of every traversal.  The
 * invariants have the numbers of "Verifying Lock-free Search Structure Templates".
 *
 * A node's keyset is the keys for which a search ends there: those above the unmarked
 * node before it, up to its own.  A marked node has none.  Invariant 1 follows from
 * invariant 5 and sorted levels.
 *
 * Nothing here goes through the module's accessors, which are preemption points.
 */
#include "background/limbo.h"
#include "explore.h"
#include "skl_traverse.h"

#define MAX_OWNERS	65536

/* For each thread, the nodes that have had its traversals' keys in their keysets. */
static const struct object *owners[MAX_THREADS][MAX_OWNERS];

static struct skl_node *node_of(const struct object *object)
{
	return object_start(object) + (map->variant & SKL_CELL ? SKL_CELLS_SIZE : 0);
}

static long link_of(const struct object *object, unsigned int level)
{
	return skl_link(node_of(object), level, map->variant)->counter;
}

static bool is_marked(long link)
{
	return link & skl_mark_bit(map->variant);
}

/* NULL stands for the tail. */
static struct object *target_of(long link)
{
	struct object *object = object_at((void *)link);

	if (!object && (link & ~skl_mark_bit(map->variant)) != skl_link_to(NULL, map->variant))
		fail("wild pointer", "a link holds %#lx", link);
	return object;
}

static struct object *next_of(const struct object *object, unsigned int level)
{
	return target_of(link_of(object, level));
}

static struct object *head(void)
{
	return object_at(map->head);
}

/* Which link of a linked node @addr is, or a negative number. */
static long level_at(const struct object *object, const volatile void *addr)
{
	if (!object->linked)
		return -1;
	return (atomic_long_t *)addr - skl_link(node_of(object), 0, map->variant);
}

void describe_address(const volatile void *addr, char *buf, size_t size)
{
	const struct object *object = object_at(addr);
	size_t offset, len;

	if (!object || !map) {
		scnprintf(buf, size, "%p", addr);
		return;
	}
	offset = addr - object_start(object);
	if (object->linked) {
		len = object == head() ? scnprintf(buf, size, "head") :
					 scnprintf(buf, size, "node %llu", object->key);
		if (map->params.cmp && addr >= skl_key_to_ptr(node_of(object)->key))
			scnprintf(buf + len, size - len, " key's copy");
		else if (level_at(object, addr) >= 0)
			scnprintf(buf + len, size - len, " next[%ld]", level_at(object, addr));
		else if (addr == &node_of(object)->value)
			scnprintf(buf + len, size - len, " value");
		else if (addr == &node_of(object)->key)
			scnprintf(buf + len, size - len, " key");
	} else if (addr == &map->top) {
		scnprintf(buf, size, "top");
	} else if (object->percpu) {
		scnprintf(buf, size, "per-CPU byte %zu", offset);
	} else if (is_block(object)) {
		describe_block(object_start(object), offset, buf, size);
	} else if (object->size == sizeof(u64)) {
		scnprintf(buf, size, "key %llu", *(u64 *)object_start(object));
	} else {
		scnprintf(buf, size, "%s byte %zu", object == object_at(map) ? "map" :
			  object == object_at(map->wide) ? "index" : "new object", offset);
	}
}

void invariants_begin(void)
{
	head()->linked = true;
}

/* Does a pause give the node at @addr a stamp, and change nothing else? */
bool is_stamping(const void *addr, long old, long new)
{
	return object_at(addr)->linked && addr == &node_of(object_at(addr))->state &&
	       !skl_stamp_in(old) && new != old &&
	       new - old == skl_stamp_in(new) * SKL_STATE_STAMP;
}

static void check_may_write(const struct object *object, bool is_mark)
{
	if (!(self->rules & NO_WRITES))
		return;
	if (self->rules & (PAUSES | WANDERS) && object->percpu)
		return;
	if (self->rules & HELPS &&
	    (object->percpu || (is_mark && node_of(object)->value == SKL_RESERVED_VALUE)))
		return;
	fail("reader writes", "a call that only reads has written to shared memory");
}

/* A store that is no atomic read-modify-write. */
void check_write(struct object *object, const void *addr)
{
	check_may_write(object, false);
	if (!object->linked || addr == &node_of(object)->state)
		return;
	/* This begins the release of a head, which check_release() judges. */
	if (object->lent && scenario_has(HEADS) && addr == &node_of(object)->value)
		return;
	/* skl_destroy() empties the map while nobody else is about. */
	if (object == head() && self == &w.threads[MAIN_THREAD])
		return;
	if (addr == &node_of(object)->key)
		fail("invariant 3", "the key of node %llu is written", object->key);
	fail("blind store", "node %llu is changed without a CAS", object->key);
}

void check_release(const struct object *object)
{
	if (!object->lent)
		fail("double release", "node %llu is released, and was not lent", object->key);
	if (object->state == LIVE || object->readers)
		fail("early release", "the grace period of node %llu has not ended", object->key);
	if (!self->softirqs_off)
		fail("context", "a release runs with softirqs on");
}

static void note_linked(struct object *object)
{
	struct skl_node *node = node_of(object);
	unsigned int height = node->state.counter % SKL_STATE_REF / SKL_STATE_HEIGHT;

	mem_log(object);
	object->linked = true;
	object->key = key_number(skl_node_key(node, map->variant));
	object->first = scenario_has(RANGES) ? skl_get_first(node, map->variant) : object->key;
	w.nr_unmarked++;
	/* A node from the reserve was made before any call said how high it should be. */
	if (object->height && object->height != height)
		die("hsiphash_1u32() no longer decides the height of a node");
	object->height = height;
}

void check_exchange(struct object *object, const void *addr, long old, long new)
{
	long level = level_at(object, addr);
	struct object *target;

	if (self->rules & (PAUSES | WANDERS) && is_stamping(addr, old, new))
		return;
	check_may_write(object, level >= 0 && (old | skl_mark_bit(map->variant)) == new);
	if (self->target && addr == &node_of(object)->value && object->linked &&
	    node_of(object) != self->target)
		fail("linearizability", "skl_iter_delete() removes a newer entry");
	if (level < 0)
		return;
	w.relinked = true;
	if (is_marked(old) && !is_marked(new))
		fail("invariant 2", "node %llu loses its mark on level %ld", object->key, level);
	if (is_marked(old) && old != new)
		fail("invariant 4", "node %llu is marked on level %ld, yet its link changes",
		     object->key, level);
	if (level || is_marked(old))
		return;

	target = target_of(new);
	if (target && !target->linked)
		note_linked(target);
	if (!is_marked(new))
		return;
	w.nr_unmarked--;
	for (level = 1; level < object->height; level++)
		if (!is_marked(link_of(object, level)))
			fail("invariant 6", "node %llu is marked on the base before level %ld",
			     object->key, level);
}

static void check_level(unsigned int level)
{
	const struct object *prev = NULL, *object;

	for (object = next_of(head(), level); object; object = next_of(object, level)) {
		if (!object->linked || object->height <= level)
			fail("wild pointer", "level %u leads to something not of it", level);
		if (object->state != LIVE)
			fail("retired while linked", "level %u leads to node %llu", level,
			     object->key);
		if (prev && prev->key >= object->key)
			fail("sorted levels", "level %u has %llu before %llu", level, prev->key,
			     object->key);
		/* Above the base, a range may lie on a dead one that is yet to be unlinked. */
		if (prev && !level && prev->key >= object->first)
			fail("disjoint ranges", "%llu-%llu overlaps %llu-%llu", prev->first,
			     prev->key, object->first, object->key);
		prev = object;
	}
}

/*
 * The edge out of a marked node passes every key on, so its keyset is empty:
 * invariant 1.  An unmarked node keeps the keys of its inset up to its own, and
 * the tail keeps the rest.  On a sorted list the keysets are thus a partition,
 * and invariant 5 fails only for an unmarked node with no inset: one off the list.
 */
static void check_keysets(void)
{
	const struct object *object;
	unsigned int with_keyset = 0;

	for (object = next_of(head(), 0); object; object = next_of(object, 0))
		with_keyset += !is_marked(link_of(object, 0));
	if (is_marked(link_of(head(), 0)) || with_keyset != w.nr_unmarked)
		fail("invariant 5", "%u nodes are unmarked, but %u have their key in their keyset",
		     w.nr_unmarked, with_keyset);
}

static void note_owner(struct thread *t)
{
	const struct object *owner = next_of(head(), 0);

	while (owner && (is_marked(link_of(owner, 0)) || owner->key < t->watched))
		owner = next_of(owner, 0);
	if (t->nr_owners > t->first_owner && owners[t->id][t->nr_owners - 1] == owner)
		return;
	if (t->nr_owners == MAX_OWNERS)
		fail("progress", "a thread traverses without end");
	owners[t->id][t->nr_owners++] = owner;
	t->seen = mix(t->seen, (unsigned long)owner);
}

/* The base list's node after @node, or its first; or NULL. */
struct skl_node *base_next(const struct skl_node *node)
{
	const struct object *next = next_of(node ? object_at(node) : head(), 0);

	return next ? node_of(next) : NULL;
}

bool is_removed(const struct object *object)
{
	return is_marked(link_of(object, 0)) || node_of(object)->value == SKL_RESERVED_VALUE;
}

unsigned int count_entries(void)
{
	const struct object *object;
	unsigned int n = 0;

	for (object = next_of(head(), 0); object; object = next_of(object, 0))
		n += !is_removed(object);
	return n;
}

void check_structure(void)
{
	unsigned int i;

	w.relinked = false;
	for (i = 0; i < program.max_height; i++)
		check_level(i);
	check_keysets();
	if (map->wide)
		check_index();
	for (i = 0; i < MAX_THREADS; i++)
		if (w.threads[i].watching)
			note_owner(&w.threads[i]);
}

static void traversal_begin(u64 key)
{
	if (self->id == MAIN_THREAD)
		return;
	preemption_point();
	self->watching = true;
	self->watched = key_number(key);
	self->first_owner = self->nr_owners;
	note_owner(self);
}

/* The paper's postcondition.  A search that finds nothing returns no node, so any will do. */
static void traversal_end(const struct skl_node *node, bool any_node, bool found)
{
	unsigned int i;

	if (!self->watching)
		return;
	/* Its own last step may have been the instant. */
	if (w.relinked)
		check_structure();
	self->watching = false;
	totals.traversals++;
	for (i = self->first_owner; i < self->nr_owners; i++) {
		const struct object *owner = owners[self->id][i];

		if ((any_node || owner == object_at(node)) &&
		    found == (owner && owner->first <= self->watched))
			return;
	}
	fail("hindsight", "a traversal for %llu returns %s, which was right at no instant of it",
	     self->watched, found ? "a match" : "a miss");
}

/* The linker's --wrap sends the module's calls of these functions here. */
typeof(skl_traverse) __real_skl_traverse;
typeof(skl_find) __real_skl_find;
typeof(skl_retire) __real_skl_retire;

bool __wrap_skl_traverse(struct skl_map *m, u64 key, enum skl_intent intent, unsigned int height,
			 struct skl_path *path)
{
	bool found;

	traversal_begin(key);
	found = __real_skl_traverse(m, key, intent, height, path);
	traversal_end(path->succs[0], false, found);
	return found;
}

struct skl_node *__wrap_skl_find(struct skl_map *m, u64 key)
{
	struct skl_node *node;

	traversal_begin(key);
	node = __real_skl_find(m, key);
	traversal_end(node, !node, node);
	return node;
}

void __wrap_skl_retire(struct skl_map *m, atomic_long_t *link)
{
	bool freeing = self->freeing;

	retire(link);
	/* Outside a read-side section it has expired already, and is yet to be chained. */
	self->freeing = true;
	__real_skl_retire(m, link);
	self->freeing = freeing;
}
