// SPDX-License-Identifier: GPL-2.0-only
/* irq_work and work items.  An item whose thread goes idle is anybody's to run. */
#include <pthread.h>

#include "native.h"

#define ANY_CPU	SHIM_MAX_CPUS

static struct {
	struct irq_work *raised;
	struct irq_work *irq_running;
	struct work_struct *running;
	unsigned int queued;	/* read without the lock, to skip it */
	unsigned long due;	/* likewise: no item of this CPU is due before */
} ____cacheline_aligned cpus[ANY_CPU + 1];

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct work_struct *queue;

/* The backend's own accesses bypass the hook, but for the pending flags. */
#define peek(x)		__atomic_load_n(&(x), __ATOMIC_SEQ_CST)
#define poke(x, value)	__atomic_store_n(&(x), value, __ATOMIC_SEQ_CST)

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

static void assign(struct work_struct *work, unsigned int cpu)
{
	work->cpu = cpu;
	if (!cpus[cpu].queued || work->due < cpus[cpu].due)
		poke(cpus[cpu].due, work->due);
	poke(cpus[cpu].queued, cpus[cpu].queued + 1);
}

static void enqueue(struct work_struct *work, unsigned long delay)
{
	pthread_mutex_lock(&lock);
	*find(NULL) = work;
	work->next = NULL;
	work->due = delay ? peek(shim_jiffies) + delay : 0;
	assign(work, shim_cpu);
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
		if (other->cpu == work->cpu)
			due = min(due, other->due);
	poke(cpus[work->cpu].due, due);
	poke(cpus[work->cpu].queued, cpus[work->cpu].queued - 1);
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

/* Runs the first item that is due by @now and is this CPU's, or anyone's if @steal. */
static bool run_one(unsigned long now, bool steal)
{
	struct work_struct **link, *work;

	pthread_mutex_lock(&lock);
	for (link = &queue; (work = *link); link = &work->next) {
		if ((steal || work->cpu == shim_cpu || work->cpu == ANY_CPU) &&
		    work->due <= now && !is_running(work)) {
			run(link);
			break;
		}
	}
	pthread_mutex_unlock(&lock);
	return work;
}

static bool has_due(unsigned int cpu, unsigned long now)
{
	return peek(cpus[cpu].queued) && peek(cpus[cpu].due) <= now;
}

void shim_run_work(void)
{
	unsigned long now = peek(shim_jiffies);

	if (!cpus[shim_cpu].running && (has_due(shim_cpu, now) || has_due(ANY_CPU, now)))
		run_one(now, false);
}

bool shim_run_all_work(void)
{
	bool any = false;

	while (run_one(ULONG_MAX, true))
		any = true;
	return any;
}

void shim_abandon_work(void)
{
	struct work_struct *work;

	pthread_mutex_lock(&lock);
	for (work = queue; work; work = work->next)
		if (work->cpu == shim_cpu)
			assign(work, ANY_CPU);
	poke(cpus[shim_cpu].queued, 0);
	pthread_mutex_unlock(&lock);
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

bool flush_rcu_work(struct rcu_work *work)
{
	if (peek(work->work.pending))
		rcu_barrier();
	return flush_work(&work->work);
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
	} while (run_one(0, true));
}
