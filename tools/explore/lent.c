// SPDX-License-Identifier: GPL-2.0-only
/*
 * Lent nodes: the heads of a scenario's objects, and the pool's.  Each is retired as
 * any node is, and must then be released once.  It stays dead until it is lent again.
 */
#include "background/limbo.h"
#include "explore.h"
#include "memory/memory.h"
#include "skl_node.h"

/* The objects that the setup has inserted, and the numbers by which calls name them. */
static struct {
	unsigned long number;
	void *head;
} named[MAX_CALLS];
static unsigned int nr_named;

/* A release writes this, and skl_flush() must order that.  It is in the arena. */
static u64 *written;

static size_t head_size(void)
{
	return scenario_has(RANGES | PAIRS) ? sizeof(struct skl_long_head) :
					      sizeof(struct skl_head);
}

/* Gives back an object that is in nobody's hands. */
static void put_head(void *head)
{
	unsigned int i;

	for (i = 0; i < nr_named && scenario_has(RECYCLES); i++)
		if (named[i].head == head)
			return;
	weak_plain(head, head_size(), true);
	mem_free(head);
}

static void note_release(void *node)
{
	struct object *object = object_at(node);

	check_release(object);
	trace("releases node %llu", object->key);
	mem_log(object);
	object->lent = false;
	object->flushers = 0;
}

static void release_head(struct skl_head *head)
{
	note_release(head);
	if (self->id == WORK_THREAD)
		weak_plain(written, sizeof(*written), true);
	if (scenario_has(CALLS_BACK))
		defer_object(1);
	put_head(head);
}

void lent_begin(struct skl_params *params)
{
	nr_named = 0;
	written = scenario_has(HEADS) ? mem_alloc(sizeof(*written)) : NULL;
	params->guaranteed = scenario_has(GUARANTEED) ? 2 : 0;
	params->release = scenario_has(HEADS) ? release_head : NULL;
	params->head_size = scenario_has(HEADS) ? head_size() : 0;
}

/* The setup's object of that @number, or NULL. */
void *head_named(unsigned long number)
{
	unsigned int i;

	for (i = 0; i < nr_named; i++)
		if (named[i].number == number)
			return named[i].head;
	return NULL;
}

/* The object for an insert, which head_inserted() ends. */
void *head_get(unsigned long number)
{
	void *head = scenario_has(RECYCLES) ? head_named(number) : NULL;

	if (!head) {
		head = memset(mem_alloc(head_size()), 0, head_size());
		if (self->id == MAIN_THREAD)
			named[nr_named++] = (typeof(named[0])){ number, head };
	}
	self->head = head;
	return head;
}

void head_inserted(int result)
{
	struct object *object = object_at(self->head);

	/* Under weak memory the refusal may have taken effect earlier. */
	if (result == -EBUSY && !object->lent && !weak)
		fail("linearizability", "an insert refuses a head that is the caller's");
	if (result == -ENOMEM)
		fail("guarantee", "the insert of a head wants memory");
	if (result && result != -EBUSY) {
		mem_log(object);
		object->lent = false;
		put_head(self->head);
	}
	self->head = NULL;
}

static bool awaits_release(const struct object *object)
{
	return object->lent && (object->state != LIVE || (object->linked && is_removed(object)));
}

void run_flush(void)
{
	struct object *object;

	preemption_point();
	trace("calls skl_flush()");
	for (object = next_object(NULL); object; object = next_object(object)) {
		if (awaits_release(object)) {
			mem_log(object);
			object->flushers |= BIT(self->id);
		}
	}
	self->flushing = true;
	skl_flush(map);
	self->flushing = false;
	for (object = next_object(NULL); object; object = next_object(object))
		if (object->flushers & BIT(self->id))
			fail("early flush", "it returns before node %llu is released", object->key);
	/* With one caller, no later release can be under way. */
	if (scenario_has(RECYCLES) && !program.nr_calls[1])
		weak_plain(written, sizeof(*written), false);
}

/* No call is in flight and no work is left.  If the map is @gone, so are its entries. */
void check_released(bool gone)
{
	struct object *object;
	unsigned int i;

	for (object = next_object(NULL); object; object = next_object(object))
		if (gone ? object->lent && object->state != FREED : awaits_release(object))
			fail("lost release", "node %llu is never released", object->key);
	for (i = 0; i < nr_named && gone && scenario_has(RECYCLES); i++)
		mem_free(named[i].head);
	if (gone && written)
		mem_free(written);
}

/* The linker's --wrap sends the module's calls of these functions here. */
typeof(skl_node_lend) __real_skl_node_lend;
typeof(skl_retire_lent) __real_skl_retire_lent;
typeof(skl_pool_release) __real_skl_pool_release;
typeof(skl_pool_await) __real_skl_pool_await;

void __wrap_skl_node_lend(struct skl_map *m, struct skl_node *node, unsigned int height)
{
	struct object *object = object_at(node);

	if (object->lent)
		fail("early release", "node %llu is lent again before its release", object->key);
	mem_log(&object->first);
	mem_log(&object->key);
	object_set_state(object, LIVE);
	object->lent = true;
	object->linked = false;
	object->height = 0;
	__real_skl_node_lend(m, node, height);
}

void __wrap_skl_retire_lent(struct skl_map *m, atomic_long_t *link, bool epoch)
{
	bool freeing = self->freeing;

	retire(link);
	/* Outside a read-side section it has expired already, and is yet to be chained. */
	self->freeing = true;
	__real_skl_retire_lent(m, link, epoch);
	self->freeing = freeing;
}

void __wrap_skl_pool_release(struct skl_map *m, struct skl_node *node)
{
	note_release(node);
	__real_skl_pool_release(m, node);
}

/* The pool may look at its own nodes at any time. */
bool __wrap_skl_pool_await(struct skl_map *m)
{
	bool again;

	self->freeing = true;
	again = __real_skl_pool_await(m);
	self->freeing = false;
	return again;
}
