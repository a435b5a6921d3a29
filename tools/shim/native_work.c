// SPDX-License-Identifier: GPL-2.0-only
/* irq_work and work items.  As on an unbound workqueue, any thread may run an item. */
#include <pthread.h>
#include <sched.h>

#include "native.h"

static struct {
	struct irq_work *raised;
	struct irq_work *irq_running;
	struct work_struct *running;
} ____cacheline_aligned cpus[SHIM_MAX_CPUS];

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct work_struct *queue;
/* No item is due before this.  It is read without the lock, to skip that. */
static unsigned long first_due ____cacheline_aligned = ULONG_MAX;

/* The backend's own accesses bypass the hook, but for the pending flags. */
#define peek(x)		__atomic_load_n(&(x), __ATOMIC_SEQ_CST)
#define poke(x, value)	__atomic_store_n(&(x), value, __ATOMIC_SEQ_CST)

void shim_lock(int *word)
{
	while (__atomic_exchange_n(word, 1, __ATOMIC_ACQUIRE))
		sched_yield();
}

void shim_unlock(int *word)
{
	__atomic_store_n(word, 0, __ATOMIC_RELEASE);
}

void shim_mutex_lock(int *word)
{
	while (__atomic_exchange_n(word, 1, __ATOMIC_ACQUIRE))
		shim_yield();
}

void shim_mutex_unlock(int *word)
{
	shim_unlock(word);
}

struct work_struct *current_work(void)
{
	return cpus[shim_cpu].running;
}

bool irq_work_queue(struct irq_work *work)
{
	if (xchg(&work->pending, 1))
		return false;
	work->next = peek(cpus[shim_cpu].raised);
	while (!__atomic_compare_exchange_n(&cpus[shim_cpu].raised, &work->next, work, false,
					    __ATOMIC_RELEASE, __ATOMIC_RELAXED))
		;
	return true;
}

void shim_run_irq_work(void)
{
	struct irq_work *work, *next;

	while (peek(cpus[shim_cpu].raised)) {
		work = __atomic_exchange_n(&cpus[shim_cpu].raised, NULL, __ATOMIC_ACQUIRE);
		for (; work; work = next) {
			next = work->next;
			poke(cpus[shim_cpu].irq_running, work);
			poke(work->pending, 0);
			work->func(work);
		}
		poke(cpus[shim_cpu].irq_running, NULL);
	}
}

void irq_work_sync(struct irq_work *work)
{
	unsigned int cpu;

	while (peek(work->pending))
		shim_yield();
	for_each_possible_cpu(cpu)
		while (peek(cpus[cpu].irq_running) == work)
			shim_yield();
}

/* The link to @work, or else the queue's end. */
static struct work_struct **find(struct work_struct *work)
{
	struct work_struct **link = &queue;

	while (*link && *link != work)
		link = &(*link)->next;
	return link;
}

static void enqueue(struct work_struct *work, unsigned long delay)
{
	pthread_mutex_lock(&lock);
	*find(NULL) = work;
	work->next = NULL;
	work->due = delay ? peek(shim_jiffies) + delay : 0;
	poke(first_due, min(first_due, work->due));
	pthread_mutex_unlock(&lock);
}

bool shim_queue_work(struct work_struct *work, unsigned long delay)
{
	if (xchg(&work->pending, 1))
		return false;
	enqueue(work, delay);
	return true;
}

static void enqueue_after_gp(struct rcu_head *head)
{
	enqueue(&container_of(head, struct rcu_work, rcu)->work, 0);
}

bool shim_queue_rcu_work(struct rcu_work *work)
{
	if (xchg(&work->work.pending, 1))
		return false;
	call_rcu(&work->rcu, enqueue_after_gp);
	return true;
}

static bool is_running(struct work_struct *work)
{
	unsigned int cpu;

	for_each_possible_cpu(cpu)
		if (cpus[cpu].running == work)
			return true;
	return false;
}

static void dequeue(struct work_struct **link)
{
	struct work_struct *work = *link, *other;
	unsigned long due = ULONG_MAX;

	*link = work->next;
	for (other = queue; other; other = other->next)
		due = min(due, other->due);
	poke(first_due, due);
	poke(work->pending, 0);
}

/* Drops the lock meanwhile.  The item may free itself. */
static void run(struct work_struct **link)
{
	struct work_struct *work = *link, *outer = cpus[shim_cpu].running;

	cpus[shim_cpu].running = work;
	dequeue(link);
	pthread_mutex_unlock(&lock);
	work->func(work);
	pthread_mutex_lock(&lock);
	cpus[shim_cpu].running = outer;
}

/* Runs the first item that is due by @now. */
static bool run_one(unsigned long now)
{
	struct work_struct **link, *work;

	pthread_mutex_lock(&lock);
	for (link = &queue; (work = *link); link = &work->next) {
		if (work->due <= now && !is_running(work)) {
			run(link);
			break;
		}
	}
	pthread_mutex_unlock(&lock);
	return work;
}

void shim_run_work(void)
{
	unsigned long now = peek(shim_jiffies);

	if (!cpus[shim_cpu].running && peek(first_due) <= now)
		run_one(now);
}

bool shim_run_all_work(void)
{
	bool any = false;

	while (run_one(ULONG_MAX))
		any = true;
	return any;
}

static void wait_unlocked(void)
{
	pthread_mutex_unlock(&lock);
	shim_yield();
	pthread_mutex_lock(&lock);
}

static bool finish(struct work_struct *work, void (*how)(struct work_struct **link))
{
	struct work_struct **link;
	bool queued;

	pthread_mutex_lock(&lock);
	while (is_running(work))
		wait_unlocked();
	link = find(work);
	queued = *link;
	if (queued)
		how(link);
	pthread_mutex_unlock(&lock);
	return queued;
}

bool flush_work(struct work_struct *work)
{
	return finish(work, run);
}

bool cancel_work_sync(struct work_struct *work)
{
	return finish(work, dequeue);
}

bool shim_mod_work(struct work_struct *work, unsigned long delay)
{
	struct work_struct **link;
	bool queued;

	pthread_mutex_lock(&lock);
	link = find(work);
	queued = *link;
	if (queued)
		dequeue(link);
	pthread_mutex_unlock(&lock);
	shim_queue_work(work, delay);
	return queued;
}

unsigned int work_busy(struct work_struct *work)
{
	bool busy;

	pthread_mutex_lock(&lock);
	busy = peek(work->pending) || is_running(work);
	pthread_mutex_unlock(&lock);
	return busy;
}

void shim_flush_workqueues(void)
{
	struct work_struct *work;
	unsigned int cpu;

	do {
		pthread_mutex_lock(&lock);
		for_each_possible_cpu(cpu)
			for (work = cpus[cpu].running; work && cpus[cpu].running == work;)
				wait_unlocked();
		pthread_mutex_unlock(&lock);
	} while (run_one(0));
}
