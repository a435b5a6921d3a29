// SPDX-License-Identifier: GPL-2.0-only
/*
 * RCU, irq_work and workqueues.
 *
 * What is passed to skl_retire() expires when the readers of that moment have
 * left, and may not be touched after that.  The module's batches free it later,
 * so going by kfree() alone would hide faults.
 *
 * An irq_work runs at once, and a work item that waits for a grace period as
 * soon as that ends, each without preemption.  With ONE_CPU they run in threads
 * instead, as any other work item always does.
 */
#include "explore.h"

#define MAX_RETIRED	4096
#define MAX_ITEMS	32

enum { NOT_PENDING, PENDING, PENDING_RCU };

static struct object *retired[MAX_RETIRED];

/* Every item that has ever been queued in this run.  One of the two is set. */
static struct item {
	struct irq_work *irq;
	struct work_struct *work;
} items[MAX_ITEMS];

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
	return was_idle;
}

static void run_item(struct item item, bool unbroken)
{
	u8 rules = self->rules;
	bool freeing = self->freeing;

	self->unbroken += unbroken;
	self->rules = item.work ? ALLOCATES : 0;
	if (item.work) {
		self->freeing = item.work->pending == PENDING_RCU;
		set_pending(&item.work->pending, NOT_PENDING);
		item.work->func(item.work);
		w.delayed |= !self->freeing;
	} else {
		set_pending(&item.irq->pending, NOT_PENDING);
		item.irq->func(item.irq);
	}
	self->unbroken -= unbroken;
	self->rules = rules;
	self->freeing = freeing;
}

static bool callers_left(void)
{
	unsigned int id;

	for (id = 0; id < MAX_CALLERS; id++)
		if (w.threads[id].state != FINISHED)
			return true;
	return false;
}

/* A work item that requeues itself does so with a delay, in which some caller runs. */
static bool work_ready(const struct work_struct *work)
{
	if (work->pending == PENDING)
		return !w.delayed || !callers_left();
	return work->pending && !work->due;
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
	return next_item(id);
}

void deferred_thread(void)
{
	for (;;) {
		self->seen = self->nr_objects;
		thread_sleep(IDLE);
		/* Once it is alone, the worker must run out of work. */
		if (callers_left())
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
	object->readers = w.readers;
	retired[w.nr_retired++] = object;
	w.relinked = true;
	expire();
}

void rcu_read_lock(void)
{
	if (!self->rcu_depth)
		preemption_point();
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
	w.readers &= ~BIT(self->id);
	for (i = w.nr_expired; i < w.nr_retired; i++) {
		mem_log(retired[i]);
		retired[i]->readers &= w.readers;
	}
	expire();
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

bool irq_work_queue(struct irq_work *irq)
{
	struct item item = { .irq = irq };

	if (!enqueue(item, &irq->pending, PENDING))
		return false;
	if (!in_threads())
		run_item(item, true);
	return true;
}

bool shim_queue_work(struct work_struct *work, unsigned long delay)
{
	return enqueue((struct item){ .work = work }, &work->pending, PENDING);
}

bool shim_mod_work(struct work_struct *work, unsigned long delay)
{
	return !shim_queue_work(work, delay);
}

bool shim_queue_rcu_work(struct rcu_work *rcu_work)
{
	struct item item = { .work = &rcu_work->work };

	if (!enqueue(item, &item.work->pending, PENDING_RCU))
		return false;
	mem_log(&item.work->due);
	item.work->due = w.readers;
	if (!w.readers && !in_threads())
		run_item(item, true);
	return true;
}

/* Only the main thread waits for anything, and it does so when all others are done. */
void synchronize_rcu(void)
{
	if (w.readers)
		fail("progress", "a call waits for a grace period");
}

unsigned int work_busy(struct work_struct *work)
{
	return work->pending;
}

void irq_work_sync(struct irq_work *irq)
{
	if (irq->pending)
		run_item((struct item){ .irq = irq }, true);
}

bool flush_work(struct work_struct *work)
{
	if (!work->pending)
		return false;
	run_item((struct item){ .work = work }, true);
	return true;
}

bool flush_rcu_work(struct rcu_work *work)
{
	return flush_work(&work->work);
}

bool cancel_work_sync(struct work_struct *work)
{
	bool pending = work->pending;

	set_pending(&work->pending, NOT_PENDING);
	return pending;
}

void shim_flush_workqueues(void)
{
	die("the module's workqueue outlives every run");
}
