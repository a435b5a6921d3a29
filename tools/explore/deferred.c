// SPDX-License-Identifier: GPL-2.0-only
/*
 * RCU, irq_work and workqueues.
 *
 * What is passed to skl_retire() expires when the readers of that moment have
 * left, and may not be touched after that.  The module's batches free it later,
 * so going by kfree() alone would hide faults.
 *
 * An irq_work runs at once, then the work items that it queued, and one that
 * waits for a grace period as soon as that ends, each without preemption.  With
 * ONE_CPU they run in threads instead, as a work item with a delay always does.
 */
#include "explore.h"

#define MAX_RETIRED	4096
#define MAX_ITEMS	32

enum { NOT_PENDING, PENDING, PENDING_DELAY, PENDING_RCU };

static struct object *retired[MAX_RETIRED];

/* Every item that has ever been queued in this run.  One of the two is set. */
static struct item {
	struct irq_work *irq;
	struct work_struct *work;
} items[MAX_ITEMS];

/* How many of the running thread's read-side sections are not those of the item that it runs. */
static unsigned int borrowed_depth;

/* Whether a caller is on the queue of wait_var_event().  It is in the arena, to have a history. */
static u64 *waiting;

/* For each caller in synchronize_rcu(), the readers that it waits for. */
static int graces[MAX_CALLERS] __aligned(sizeof(u64));

static bool in_threads(void)
{
	return program.scenario.flags & ONE_CPU && self->id != MAIN_THREAD;
}

static void set_pending(int *pending, int value)
{
	mem_read(pending, sizeof(*pending));
	mem_log(pending);
	*pending = value;
}

static bool enqueue(struct item item, int *pending, int how)
{
	bool was_idle = !*pending;
	unsigned int i;

	for (i = 0; i < w.nr_works && memcmp(&items[i], &item, sizeof(item)); i++)
		;
	if (i == MAX_ITEMS)
		die("too many work items");
	if (i == w.nr_works)
		items[w.nr_works++] = item;
	set_pending(pending, *pending ?: how);
	weak_send(pending);
	if (was_idle && how == PENDING_RCU)
		weak_grace_begin();
	return was_idle;
}

static void run_item(struct item item, bool unbroken)
{
	u16 rules = self->rules;
	u8 height = self->height;
	bool freeing = self->freeing, in_work = self->in_work, softirqs_off = self->softirqs_off;
	unsigned int outer_depth = borrowed_depth;

	self->unbroken += unbroken;
	self->rules = item.work ? ALLOCATES : 0;
	self->height = 0;
	self->in_work = item.work;
	self->softirqs_off = !item.work;
	if (unbroken)
		borrowed_depth = self->rcu_depth;
	weak_receive(item.work ? &item.work->pending : &item.irq->pending);
	if (item.work) {
		bool delayed = item.work->pending == PENDING_DELAY;

		self->freeing = item.work->pending == PENDING_RCU;
		if (self->freeing)
			weak_grace_end();
		set_pending(&item.work->pending, NOT_PENDING);
		mem_log(&item.work->running);
		item.work->running++;
		item.work->func(item.work);
		mem_log(&item.work->running);
		item.work->running--;
		/* Its next run comes after this one. */
		weak_send(&item.work->pending);
		w.delayed |= delayed;
	} else {
		set_pending(&item.irq->pending, NOT_PENDING);
		item.irq->func(item.irq);
	}
	self->unbroken -= unbroken;
	self->rules = rules;
	self->height = height;
	borrowed_depth = outer_depth;
	self->freeing = freeing;
	self->in_work = in_work;
	self->softirqs_off = softirqs_off;
}

bool callers_left(void)
{
	unsigned int id;

	for (id = 0; id < MAX_CALLERS; id++)
		if (w.threads[id].state != FINISHED)
			return true;
	return false;
}

static bool callers_awake(void)
{
	unsigned int id;

	for (id = 0; id < MAX_CALLERS; id++)
		if (w.threads[id].state == IDLE ? deferred_ready(id) :
						  w.threads[id].state == RUNNABLE)
			return true;
	return false;
}

/* A work item that requeues itself does so with a delay, in which some caller runs if any can. */
static bool work_ready(const struct work_struct *work)
{
	if (work->pending == PENDING_DELAY)
		return !w.delayed || !callers_awake();
	return work->pending == PENDING || (work->pending && !work->due);
}

/* The order of items[] depends on the schedule, so the lowest address goes first. */
static const struct item *next_item(unsigned int id)
{
	const struct item *item, *best = NULL;

	for (item = items; item < items + w.nr_works; item++) {
		if (id == IRQ_THREAD ? !item->irq || !item->irq->pending :
				       !item->work || !work_ready(item->work))
			continue;
		if (!best || item->irq < best->irq || item->work < best->work)
			best = item;
	}
	return best;
}

bool deferred_ready(unsigned int id)
{
	if (w.threads[id].awaited)
		return !*w.threads[id].awaited;
	return id < MAX_CALLERS ? !*waiting : !!next_item(id);
}

/* The waits that a call may make. */
static void sleep_while(const int *word)
{
	might_sleep();
	observe(*word);
	if (!*word)
		return;
	if (self->id == MAIN_THREAD || !(self->inserting || self->flushing))
		fail("progress", "a call waits that is no guaranteed insert or flush");
	trace("sleeps");
	self->awaited = word;
	thread_sleep(IDLE);
	self->awaited = NULL;
	observe(0);
}

void deferred_begin(void)
{
	waiting = memset(mem_alloc(sizeof(*waiting)), 0, sizeof(*waiting));
}

void deferred_end(void)
{
	if (callers_left())
		fail("progress", "a caller sleeps, and nobody is left to wake it");
	mem_free(waiting);
}

void deferred_thread(void)
{
	for (;;) {
		self->seen = self->nr_objects;
		thread_sleep(IDLE);
		/* Once it is alone, the worker must run out of work. */
		if (callers_awake())
			self->steps = 0;
		trace("runs %s", self->id == IRQ_THREAD ? "an irq_work" : "a work item");
		run_item(*next_item(self->id), false);
	}
}

static void expire(void)
{
	char what[64];

	for (; w.nr_expired < w.nr_retired && !retired[w.nr_expired]->readers; w.nr_expired++) {
		object_set_state(retired[w.nr_expired], EXPIRED);
		if (tracing && self->id != MAIN_THREAD) {
			describe_address(object_start(retired[w.nr_expired]), what, sizeof(what));
			trace("the grace period of %s ends", what);
		}
	}
}

void retire(const void *p)
{
	struct object *object = object_at(p);

	if (!object || object->state != LIVE)
		fail("double free", "it is retired a second time");
	object_set_state(object, RETIRED);
	w.relinked = true;
	/* A grace period from here would stand in for the ordering that the limbo must give. */
	if (weak && in_threads())
		return;
	object->readers = w.readers;
	weak_grace_begin();
	retired[w.nr_retired++] = object;
	expire();
}

void rcu_read_lock(void)
{
	if (!self->rcu_depth) {
		preemption_point();
		weak_read_lock();
	}
	self->rcu_depth++;
	w.readers |= BIT(self->id);
}

void rcu_read_unlock(void)
{
	unsigned int i;

	if (!self->rcu_depth)
		fail("context", "rcu_read_unlock() outside a read-side section");
	if (--self->rcu_depth)
		return;
	weak_read_unlock();
	w.readers &= ~BIT(self->id);
	for (i = w.nr_expired; i < w.nr_retired; i++) {
		mem_log(retired[i]);
		retired[i]->readers &= w.readers;
	}
	expire();
	for (i = 0; i < MAX_CALLERS; i++)
		if (graces[i] & BIT(self->id))
			set(graces[i], graces[i] & w.readers);
	for (i = 0; i < w.nr_works; i++) {
		struct work_struct *work = items[i].work;

		if (!work || !(work->due & BIT(self->id)))
			continue;
		mem_log(&work->due);
		work->due &= w.readers;
		if (!work->due && !in_threads())
			run_item(items[i], true);
	}
}

bool rcu_read_lock_held(void)
{
	return self->rcu_depth;
}

void might_sleep(void)
{
	if (self->rcu_depth > borrowed_depth)
		fail("context", "something may sleep in a read-side section");
	if (self->softirqs_off)
		fail("context", "something may sleep in a callback or an interrupt");
}

void shim_softirqs_off(bool begin)
{
	self->softirqs_off = begin;
}

bool shim_preempt_rcu(void)
{
	return choose(2);
}

void cond_resched(void)
{
	might_sleep();
}

bool need_resched(void)
{
	return true;
}

bool in_nmi(void)
{
	return false;
}

bool cpu_online(unsigned int cpu)
{
	if (self->no_interrupts && !self->in_work)
		return false;
	return !(program.scenario.flags & OFFLINE) || self->id >= MAX_CALLERS;
}

void shim_unbroken(bool begin)
{
	self->unbroken += begin ? 1 : -1;
}

/* These only order.  Only skl_job_stop() needs the exclusion, and the main thread runs alone. */
void shim_lock(int *lock)
{
	weak_receive(lock);
}

void shim_unlock(int *lock)
{
	weak_send(lock);
}

void shim_mutex_lock(int *lock)
{
	preemption_point();
	self->fresh = false;
	sleep_while(lock);
	set(*lock, 1);
	weak_receive(lock);
}

void shim_mutex_unlock(int *lock)
{
	set(*lock, 0);
	weak_send(lock);
}

/* Runs one work item that has no delay, and that no thread is in.  False if there is none. */
static bool run_due_item(void)
{
	const struct item *item, *best = NULL;

	for (item = items; item < items + w.nr_works; item++)
		if (item->work && item->work->pending == PENDING && !item->work->running &&
		    (!best || item->work < best->work))
			best = item;
	if (best)
		run_item(*best, true);
	return best;
}

static void set_waiting(bool value)
{
	weak_write(waiting, sizeof(*waiting), SHIM_STORE);
	mem_log(waiting);
	*waiting = value;
}

/* As in the kernel, a caller first joins the queue and tests again, and only then sleeps. */
void shim_wait(void)
{
	if (self->id == MAIN_THREAD) {
		const struct item *item = next_item(WORK_THREAD);

		if (run_due_item())
			return;
		if (!item)
			fail("progress", "a wait does not end");
		run_item(*item, true);
		return;
	}
	thread_sleep(self->queued ? IDLE : RUNNABLE);
	if (self->queued)
		weak_receive(waiting);
	trace("joins the wait queue");
	observe(0);
	self->queued = true;
	set_waiting(true);
	weak_fence(SHIM_SEQ_CST);
}

/* Like waitqueue_active(), this has no barrier of its own. */
void shim_wake(void)
{
	if (self->id == MAIN_THREAD || !weak_load(waiting, sizeof(*waiting), SHIM_LOAD, NULL))
		return;
	trace("wakes the waiter");
	set_waiting(false);
	weak_send(waiting);
}

bool irq_work_queue(struct irq_work *irq)
{
	struct item item = { .irq = irq };

	if (!cpu_online(shim_cpu))
		fail("context", "an irq_work is stranded on an offline CPU");
	if (in_threads())
		preemption_point();
	if (!enqueue(item, &irq->pending, PENDING))
		return false;
	if (!in_threads()) {
		run_item(item, true);
		while (run_due_item())
			;
	}
	return true;
}

bool shim_queue_work(struct work_struct *work, unsigned long delay)
{
	return enqueue((struct item){ .work = work }, &work->pending,
		       delay ? PENDING_DELAY : PENDING);
}

bool shim_mod_work(struct work_struct *work, unsigned long delay)
{
	bool pending = cancel_work_sync(work);

	shim_queue_work(work, delay);
	return pending;
}

struct work_struct *current_work(void)
{
	die("no scenario asks which work item is running");
}

bool shim_queue_rcu_work(struct rcu_work *rcu_work)
{
	struct item item = { .work = &rcu_work->work };

	if (in_threads())
		preemption_point();
	if (!enqueue(item, &item.work->pending, PENDING_RCU))
		return false;
	mem_log(&item.work->due);
	item.work->due = w.readers;
	if (!w.readers && !in_threads())
		run_item(item, true);
	return true;
}

void synchronize_rcu(void)
{
	/* It runs while all others are at rest. */
	if (self->id == MAIN_THREAD) {
		sleep_while(&(int){ w.readers });
		return;
	}
	preemption_point();
	self->fresh = false;
	trace("waits for a grace period");
	weak_grace_begin();
	set(graces[self->id], w.readers);
	sleep_while(&graces[self->id]);
	weak_grace_end();
}

unsigned int work_busy(struct work_struct *work)
{
	observe(work->pending | work->running);
	return work->pending | work->running;
}

void irq_work_sync(struct irq_work *irq)
{
	if (irq->pending)
		run_item((struct item){ .irq = irq }, true);
}

bool flush_work(struct work_struct *work)
{
	sleep_while((int *)&work->running);
	weak_receive(&work->pending);
	observe(work->pending);
	if (!work->pending)
		return false;
	run_item((struct item){ .work = work }, true);
	return true;
}

bool cancel_work_sync(struct work_struct *work)
{
	bool pending = work->pending;

	set_pending(&work->pending, NOT_PENDING);
	return pending;
}

void shim_flush_workqueues(void)
{
	unsigned int i;

	for (i = 0; i < w.nr_works; i++)
		if (items[i].work ? items[i].work->pending : items[i].irq->pending)
			fail("leak", "deferred work outlives the module");
}
