// SPDX-License-Identifier: GPL-2.0-only
/*
 * The allocator, and a check of every access that the module's code makes.
 *
 * That code is compiled with -fsanitize=thread, only so that the compiler
 * reports each access, plain ones included, to the functions at the end of this
 * file.  No address is used twice in a run, and each thread has its own range,
 * so an address does not depend on the schedule.  With --reuse, an allocation
 * instead gets the object of its size that was freed last, as from a slab.
 */
#include "explore.h"
#include "skl_node.h"

#define PERCPU_SLOTS	(nr_cpu_ids * SHIM_PERCPU_STRIDE / SLOT_SIZE)
#define MAX_LOG		1000000

static char arena[NR_SLOTS][SLOT_SIZE] __aligned(SLOT_SIZE);
static struct object objects[NR_SLOTS];

static struct {
	u64 *word;
	u64 old;
} undo_log[MAX_LOG];

static unsigned int step_start;

bool reuse;
/* For each size, a stack of the freed objects. */
static struct object *freed[SLOT_SIZE + 1];

void mem_reset(void)
{
	memset(objects, 0, sizeof(objects));
	memset(freed, 0, sizeof(freed));
	step_start = 0;
	weak_reset();
}

/* Call this before changing the aligned 64 bits around @addr. */
void mem_log(void *addr)
{
	u64 *word = (u64 *)ALIGN_DOWN((unsigned long)addr, sizeof(u64));
	unsigned int i;

	/* The hash needs each word once a step.  What the main thread does is not hashed. */
	for (i = step_start; i < w.log_len && self->id != MAIN_THREAD; i++)
		if (undo_log[i].word == word)
			return;
	if (w.log_len == MAX_LOG)
		fail("progress", "a million writes in one run");
	undo_log[w.log_len].word = word;
	undo_log[w.log_len++].old = *word;
}

void mem_end_step(void)
{
	for (; step_start < w.log_len; step_start++) {
		u64 *word = undo_log[step_start].word, salt = mix((unsigned long)word, 0);

		w.memory_hash ^= mix(salt, undo_log[step_start].old) ^ mix(salt, *word);
	}
}

void mem_undo(unsigned int log_len)
{
	while (w.log_len > log_len) {
		w.log_len--;
		*undo_log[w.log_len].word = undo_log[w.log_len].old;
	}
	step_start = log_len;
}

struct object *object_at(const volatile void *addr)
{
	unsigned long offset = (unsigned long)addr - (unsigned long)arena;

	return offset < sizeof(arena) ? &objects[offset / SLOT_SIZE] : NULL;
}

unsigned int object_nr(const struct object *object)
{
	return object - objects;
}

/* Goes through all that has been allocated in this run, from NULL to NULL. */
struct object *next_object(const struct object *object)
{
	unsigned int i = object ? object_nr(object) + 1 : 0;
	unsigned int id = min_t(unsigned int, i / THREAD_SLOTS, MAIN_THREAD);

	for (; id <= MAIN_THREAD; i = ++id * THREAD_SLOTS)
		if (i < id * THREAD_SLOTS + w.threads[id].nr_objects)
			return &objects[i];
	return NULL;
}

void *object_start(const struct object *object)
{
	return arena[object - objects];
}

void object_set_state(struct object *object, unsigned int state)
{
	mem_log(object);
	object->state = state;
}

static struct object *take_freed(size_t size)
{
	struct object *object = freed[size];
	size_t offset;

	set(freed[size], object->next_freed);
	mem_log(&object->first);
	mem_log(&object->key);
	mem_log(&object->next_freed);
	for (offset = 0; offset < size; offset += sizeof(u64))
		mem_log(object_start(object) + offset);
	observe(object_nr(object));
	trace("an allocation of %zu bytes gets an address that was freed", size);
	return object;
}

void *mem_alloc(size_t size)
{
	struct object *object;

	if (size > SLOT_SIZE ||
	    self->nr_objects == (self->id == MAIN_THREAD ? MAIN_SLOTS : THREAD_SLOTS))
		die("no room for allocation %u, of %zu bytes", self->nr_objects, size);
	object = freed[size] ? take_freed(size) :
			       &objects[self->id * THREAD_SLOTS + self->nr_objects++];
	mem_log(object);
	*object = (struct object){ .size = size, .state = LIVE };
	weak_allocate(object);
	return memset(object_start(object), 0xa5, ALIGN(size, sizeof(u64)));
}

void mem_free(const void *p)
{
	struct object *object = object_at(p);

	if (!object || p != object_start(object) || object->state == UNUSED)
		fail("bad free", "%p was never allocated", p);
	if (object->state == FREED)
		fail("double free", "it was freed before");
	if (object->state == RETIRED && object->readers)
		fail("early free", "its grace period has not ended");
	object_set_state(object, FREED);
	if (reuse && !object->percpu) {
		set(object->next_freed, freed[object->size]);
		set(freed[object->size], object);
	}
}

static void check_may_allocate(void)
{
	if (!(self->rules & ALLOCATES))
		fail("context", "the allocator is used by a call that must work in an NMI");
}

/* A caller's node for skl_insert_node() counts as allocated long before.  Famines end. */
static bool is_starved(void)
{
	if (self->id == MAIN_THREAD)
		return self->rules & STARVED;
	return scenario_has(GUARANTEED | RECYCLES) &&
	       (self->in_work ? callers_left() : !self->unbroken);
}

void *kmalloc(size_t size, gfp_t gfp)
{
	void *p;

	check_may_allocate();
	might_alloc(gfp);
	if (gfpflags_allow_blocking(gfp) && self->in_work)
		fail("context", "a work item may enter reclaim, which may be waiting for it");
	if (is_starved())
		return NULL;
	if (program.scenario.flags & LOW_MEMORY && w.alloc_failures < 2 && choose(2)) {
		trace("an allocation of %zu bytes fails", size);
		w.alloc_failures++;
		return NULL;
	}
	p = mem_alloc(size);
	/* If this is for a node, its height has been rolled. */
	object_at(p)->height = self->height;
	self->height = 0;
	return p;
}

void kfree(const void *p)
{
	if (!p)
		return;
	check_may_allocate();
	mem_free(p);
}

void *shim_alloc_percpu(void)
{
	void *first = NULL, *p;
	unsigned int i;

	for (i = 0; i < PERCPU_SLOTS; i++) {
		p = memset(mem_alloc(SLOT_SIZE), 0, SLOT_SIZE);
		object_at(p)->percpu = true;
		first = first ?: p;
	}
	return first;
}

void free_percpu(void *p)
{
	unsigned int i;

	for (i = 0; p && i < PERCPU_SLOTS; i++)
		mem_free(p + i * SLOT_SIZE);
}

void check_leaks(void)
{
	struct object *object;
	char what[64];

	for (object = next_object(NULL); object; object = next_object(object)) {
		if (object->state == FREED)
			continue;
		describe_address(object_start(object), what, sizeof(what));
		fail("leak", "%s outlives skl_destroy()", what);
	}
}

static noinline void check_odd_access(const struct object *object, const void *addr)
{
	char what[64];

	if (object->state == EXPIRED && self->freeing)
		return;
	/* An insert asks whether its head is free. */
	if (object->state == EXPIRED && self->head && addr == &self->head->value)
		return;
	describe_address(addr, what, sizeof(what));
	fail(object->state >= EXPIRED ? "use after free" : "out of bounds", "of %s", what);
}

static __always_inline struct object *check_access(const void *addr, size_t size)
{
	struct object *object = object_at(addr);

	if (object && unlikely((object->state != LIVE && object->state != RETIRED) ||
			       (unsigned long)addr % SLOT_SIZE + size > object->size))
		check_odd_access(object, addr);
	return object;
}

static __always_inline u64 word_at(const void *addr, size_t size)
{
	u64 word = 0;

	memcpy(&word, addr, min(size, sizeof(word)));
	return word;
}

static __always_inline void on_read(const void *addr, size_t size)
{
	size_t done;

	if (!check_access(addr, size))
		return;
	if (weak)
		weak_plain(addr, size, false);
	for (done = 0; done < size; done += sizeof(u64))
		observe(word_at(addr + done, size - done));
}

void mem_read(const void *addr, size_t size)
{
	on_read(addr, size);
}

static void on_write(void *addr, size_t size, bool plain)
{
	struct object *object = check_access(addr, size);
	void *end = addr + size;

	if (!object)
		return;
	check_write(object, addr);
	if (plain)
		weak_plain(addr, size, true);
	else
		weak_write(addr, size, self->access);
	for (; addr < end; addr += sizeof(u64) - (unsigned long)addr % sizeof(u64))
		mem_log(addr);
}

/* An atomic read, which under --weak may be of an earlier value, though not of *@unless. */
static __always_inline u64 on_load(const void *addr, size_t size, unsigned int kind,
				   const u64 *unless)
{
	u64 value;

	if (!check_access(addr, size))
		return word_at(addr, size);
	value = weak ? weak_load(addr, size, kind, unless) : word_at(addr, size);
	observe(value);
	return value;
}

/* For an atomic operation that is about to replace the latest value, @old, with @new. */
static void on_exchange(void *addr, size_t size, long old, long new)
{
	struct object *object = check_access(addr, size);

	if (!object)
		return;
	observe(old);
	check_exchange(object, addr, old, new);
	weak_write(addr, size, self->access);
	mem_log(addr);
}

#define PLAIN_HOOKS(size)								\
	void __tsan_read##size(void *addr) { on_read(addr, size); }			\
	void __tsan_write##size(void *addr) { on_write(addr, size, true); }

#define RMW_HOOK(hook_t, name, result)							\
	hook_t name(hook_t *p, hook_t arg, int order)					\
	{										\
		hook_t old = *p;							\
											\
		on_exchange(p, sizeof(*p), old, result);				\
		*p = (result);								\
		return old;								\
	}

/* The ordering is the one that shim_access() was told of, which is the kernel's and not C11's. */
#define ATOMIC_HOOKS(hook_t, prefix)							\
	hook_t prefix##_load(hook_t *p, int order)					\
	{										\
		return on_load(p, sizeof(*p), self->access, NULL);			\
	}										\
	void prefix##_store(hook_t *p, hook_t new, int order)				\
	{										\
		on_write(p, sizeof(*p), false);						\
		*p = new;								\
	}										\
	RMW_HOOK(hook_t, prefix##_exchange, arg)					\
	RMW_HOOK(hook_t, prefix##_fetch_add, old + arg)					\
	RMW_HOOK(hook_t, prefix##_fetch_sub, old - arg)					\
	RMW_HOOK(hook_t, prefix##_fetch_and, old & arg)					\
	RMW_HOOK(hook_t, prefix##_fetch_or, old | arg)					\
	bool prefix##_compare_exchange_strong(hook_t *p, hook_t *old,			\
					      hook_t new, int order, int on_failure)	\
	{										\
		unsigned int kind = self->access & (SHIM_WHAT | SHIM_POINTER);		\
		u64 expected = word_at(old, sizeof(*old));				\
		hook_t found = on_load(p, sizeof(*p), kind, &expected);			\
											\
		if (found != *old) {							\
			trace("  which fails");						\
			*old = found;							\
			return false;							\
		}									\
		on_exchange(p, sizeof(*p), *old, new);					\
		*p = new;								\
		return true;								\
	}

PLAIN_HOOKS(1)
PLAIN_HOOKS(2)
PLAIN_HOOKS(4)
PLAIN_HOOKS(8)
PLAIN_HOOKS(16)
ATOMIC_HOOKS(__s8, __tsan_atomic8)
ATOMIC_HOOKS(__s16, __tsan_atomic16)
ATOMIC_HOOKS(__s32, __tsan_atomic32)
ATOMIC_HOOKS(__s64, __tsan_atomic64)

void __tsan_read_range(void *addr, size_t size)
{
	on_read(addr, size);
}

void __tsan_write_range(void *addr, size_t size)
{
	on_write(addr, size, true);
}

void __tsan_atomic_thread_fence(int order)
{
}

void __tsan_init(void)
{
}
