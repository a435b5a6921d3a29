// SPDX-License-Identifier: GPL-2.0-only
/*
 * The shim's backend in simulated time: locks, interrupts, timers, work items and
 * grace periods.  As in the native one, a CPU does deferred work between its calls,
 * and a work item goes to the first CPU that finds it due.
 */
#define WAKE_UP		(20 * US)	/* from queueing a work item until it can run */
#define INTERRUPT	(2 * US)
#define QUEUEING	(500 * NS)	/* what the module does under a lock of its own */
#define SLAB_CALL	(8 * NS)

#define LOCK_HELD	1		/* or, with waiters, LOCK_QUEUED + the last of them */
#define LOCK_QUEUED	2

/* A callback waits for the rest of one grace period, and for all of the next. */
#define AGES		3

unsigned int nr_cpu_ids;
__thread unsigned int shim_cpu;

static struct cpu {
	struct irq_work *raised;
	struct work_struct *running;
	struct rcu_head *callbacks[AGES];
	unsigned long period;		/* the last grace period that it has passed through */
	unsigned int next_waiter;	/* in a ring, so that the last leads to the first */
} cpus[SIM_MAX_CPUS];

static struct work_struct *queue;	/* in the order in which they fall due */
static unsigned long period;
static unsigned int holdouts;
static u64 period_began;

/* Fair, as the kernel's is: each waiter spins on a line of its own, and then takes the lock's. */
void sim_lock(int *word)
{
	unsigned int *next = &cpus[shim_cpu].next_waiter;

	sim_touch(word, SIM_RMW);
	if (!*word) {
		*word = LOCK_HELD;
		return;
	}
	*next = shim_cpu;
	if (*word >= LOCK_QUEUED)
		swap(*next, cpus[*word - LOCK_QUEUED].next_waiter);
	*word = LOCK_QUEUED + shim_cpu;
	sim_park();
	sim_touch(word, SIM_READ);
	sim_touch(word, SIM_WRITE);
}

void sim_unlock(int *word)
{
	unsigned int first, last;

	sim_touch(word, SIM_RELEASE);
	if (*word == LOCK_HELD) {
		*word = 0;
		return;
	}
	last = *word - LOCK_QUEUED;
	first = cpus[last].next_waiter;
	cpus[last].next_waiter = cpus[first].next_waiter;
	if (first == last)
		*word = LOCK_HELD;
	sim_wake(&sim_cpus[first]);
}

void shim_lock(int *word)
{
	sim_lock(word);
	sim_spend(QUEUEING);
}

void shim_unlock(int *word)
{
	sim_unlock(word);
}

void shim_mutex_lock(int *word)
{
	shim_lock(word);
}

void shim_mutex_unlock(int *word)
{
	shim_unlock(word);
}

bool irq_work_queue(struct irq_work *work)
{
	if (work->pending)
		return false;
	work->pending = 1;
	work->next = cpus[shim_cpu].raised;
	cpus[shim_cpu].raised = work;
	return true;
}

static void run_interrupts(struct cpu *cpu)
{
	while (cpu->raised) {
		struct irq_work *work = cpu->raised;

		cpu->raised = work->next;
		sim_spend(INTERRUPT);
		work->pending = 0;
		work->func(work);
	}
}

/* The timer wheel rounds up, so a delay of one jiffy lasts from one to two. */
static u64 due_after(unsigned long delay)
{
	u64 now = sim_self->clock, next_tick = (now + JIFFY / 2) / JIFFY * JIFFY + JIFFY / 2;

	return WAKE_UP + (delay ? next_tick + delay * JIFFY : now);
}

static void enqueue(struct work_struct *work, unsigned long delay)
{
	struct work_struct **link = &queue;

	work->pending = 1;
	work->due = due_after(delay);
	while (*link && (*link)->due <= work->due)
		link = &(*link)->next;
	work->next = *link;
	*link = work;
}

static bool dequeue(struct work_struct *work)
{
	struct work_struct **link = &queue;

	while (*link && *link != work)
		link = &(*link)->next;
	if (!*link)
		return false;
	*link = work->next;
	work->pending = 0;
	return true;
}

bool shim_queue_work(struct work_struct *work, unsigned long delay)
{
	if (work->pending)
		return false;
	enqueue(work, delay);
	return true;
}

bool shim_mod_work(struct work_struct *work, unsigned long delay)
{
	bool queued = work->pending;

	/* One whose worker is being woken keeps its turn. */
	if (!queued || delay || work->due > due_after(0)) {
		dequeue(work);
		enqueue(work, delay);
	}
	return queued;
}

static void enqueue_after_grace(struct rcu_head *head)
{
	enqueue(&container_of(head, struct rcu_work, rcu)->work, 0);
}

bool shim_queue_rcu_work(struct rcu_work *work)
{
	if (work->work.pending)
		return false;
	work->work.pending = 1;
	call_rcu(&work->rcu, enqueue_after_grace);
	return true;
}

unsigned int work_busy(struct work_struct *work)
{
	return work->pending || work->running;
}

struct work_struct *current_work(void)
{
	return cpus[shim_cpu].running;
}

static bool run_work(struct work_struct *work)
{
	if (!dequeue(work))
		return false;
	cpus[shim_cpu].running = work;
	work->running = 1;
	work->func(work);
	work->running = 0;
	cpus[shim_cpu].running = NULL;
	run_interrupts(&cpus[shim_cpu]);
	return true;
}

void call_rcu(struct rcu_head *head, rcu_callback_t func)
{
	struct rcu_head **list = &cpus[shim_cpu].callbacks[period % AGES];

	sim_touch(head, SIM_WRITE);
	*head = (struct rcu_head){ .next = *list, .func = func };
	*list = head;
}

static bool run_callbacks(struct rcu_head **list)
{
	struct rcu_head *head = *list, *next;
	bool any = head;

	for (*list = NULL; head; head = next) {
		sim_touch(head, SIM_READ);
		next = head->next;
		head->func(head);
	}
	return any;
}

/* A quiescent state. */
void cond_resched(void)
{
	struct cpu *cpu = &cpus[shim_cpu];

	run_interrupts(cpu);
	if (!holdouts && sim_self->clock >= period_began + GRACE_PERIOD) {
		period++;
		period_began = sim_self->clock;
		holdouts = nr_cpu_ids;
	}
	if (cpu->period != period) {
		cpu->period = period;
		holdouts--;
		run_callbacks(&cpu->callbacks[(period + 1) % AGES]);
	}
}

/* What a CPU does between two calls. */
void sim_run_deferred(void)
{
	struct work_struct *work;

	cond_resched();
	for (work = queue; work && work->due <= sim_self->clock; work = work->next) {
		if (!work->running) {
			run_work(work);
			break;
		}
	}
}

/* The functions from here to the slab's are for before and after sim_run(), and do not wait. */
bool flush_work(struct work_struct *work)
{
	BUG_ON(sim_on);
	return run_work(work);
}

bool cancel_work_sync(struct work_struct *work)
{
	BUG_ON(sim_on);
	return dequeue(work);
}

/* Runs all that is deferred and needs no grace period. */
void sim_flush(void)
{
	for (unsigned int i = 0; i < nr_cpu_ids; i++)
		run_interrupts(&cpus[i]);
	while (queue)
		flush_work(queue);
}

void shim_flush_workqueues(void)
{
	sim_flush();
}

void shim_settle(void)
{
	bool any;

	do {
		sim_flush();
		any = false;
		for (unsigned int i = 0; i < nr_cpu_ids * AGES; i++)
			any |= run_callbacks(&cpus[i / AGES].callbacks[i % AGES]);
	} while (any);
}

void shim_thread_enter(void)
{
}

void shim_wake(void)
{
}

/* No run destroys its map, or runs out of memory and waits for some. */
#define DEFINE_UNUSED(name, ...) void name(__VA_ARGS__) { BUG(); }

DEFINE_UNUSED(irq_work_sync, struct irq_work *work)
DEFINE_UNUSED(shim_wait, void)
DEFINE_UNUSED(synchronize_rcu, void)
DEFINE_UNUSED(rcu_barrier, void)

/* The linker sends the calls of the slab here. */
typeof(kmalloc) __real_kmalloc;
typeof(kmem_cache_alloc) __real_kmem_cache_alloc;
typeof(kfree) __real_kfree;

static void *allocated(void *p)
{
	sim_claim(p);
	sim_spend(SLAB_CALL);
	return p;
}

void *__wrap_kmalloc(size_t size, gfp_t gfp)
{
	return allocated(__real_kmalloc(size, gfp));
}

void *__wrap_kmem_cache_alloc(struct kmem_cache *cache, gfp_t gfp)
{
	return allocated(__real_kmem_cache_alloc(cache, gfp));
}

/* In the slab, so that it costs as much to read another CPU's data as any other. */
void *__wrap_shim_alloc_percpu(void)
{
	return kzalloc(nr_cpu_ids * SHIM_PERCPU_STRIDE, GFP_KERNEL);
}

void __wrap_free_percpu(void *p)
{
	kfree(p);
}

void __wrap_kfree(const void *p)
{
	sim_touch(p, SIM_WRITE);
	sim_spend(SLAB_CALL);
	__real_kfree(p);
}
