// SPDX-License-Identifier: GPL-2.0-only
/* Threads as CPUs, and RCU.  One more thread drives grace periods and the clock. */
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <time.h>
#include <unistd.h>

#include "native.h"

/* liburcu's header would redefine half of the kernel's names. */
void urcu_qsbr_register_thread(void);
void urcu_qsbr_unregister_thread(void);
void urcu_qsbr_thread_online(void);
void urcu_qsbr_thread_offline(void);
void urcu_qsbr_quiescent_state(void);
void urcu_qsbr_synchronize_rcu(void);

struct callbacks {
	struct rcu_head *first, *last;
};

/* A callback moves from @fresh to @next to @waiting, and runs once gp_seq reaches @seq. */
static struct cpu {
	struct callbacks fresh;		/* the owner's alone */
	pthread_mutex_t lock;		/* guards what follows, and is held while they run */
	struct callbacks next, waiting;
	unsigned long seq;
	bool taken;
} ____cacheline_aligned cpus[SHIM_MAX_CPUS];

unsigned int nr_cpu_ids;
__thread unsigned int shim_cpu;
unsigned int shim_gp_pause_us = 1000000 / HZ;
unsigned long shim_jiffies;

static unsigned long gp_seq;	/* odd during a grace period */
static pthread_mutex_t online_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t online_changed = PTHREAD_COND_INITIALIZER;
static unsigned int nr_online;
static __thread bool in_deferred;

/* The callbacks of threads that went idle, and the lock for moving any between threads. */
static struct callbacks orphans;
static pthread_mutex_t moving = PTHREAD_MUTEX_INITIALIZER;

static void __attribute__((constructor)) count_cpus(void)
{
	nr_cpu_ids = clamp(4 * sysconf(_SC_NPROCESSORS_ONLN) + 1, 32, SHIM_MAX_CPUS);
}

static void *gp_thread(void *unused)
{
	struct timespec now;

	for (;;) {
		pthread_mutex_lock(&online_lock);
		while (!nr_online)
			pthread_cond_wait(&online_changed, &online_lock);
		pthread_mutex_unlock(&online_lock);

		clock_gettime(CLOCK_MONOTONIC, &now);
		__atomic_store_n(&shim_jiffies, now.tv_sec * HZ + now.tv_nsec / (1000000000 / HZ),
				 __ATOMIC_RELAXED);
		__atomic_fetch_add(&gp_seq, 1, __ATOMIC_SEQ_CST);
		urcu_qsbr_synchronize_rcu();
		__atomic_fetch_add(&gp_seq, 1, __ATOMIC_SEQ_CST);
		usleep(shim_gp_pause_us);
	}
	return NULL;
}

static void start_gp_thread(void)
{
	sigset_t all, old;
	pthread_t thread;

	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &old);
	BUG_ON(pthread_create(&thread, NULL, gp_thread, NULL));
	pthread_sigmask(SIG_SETMASK, &old, NULL);
	pthread_detach(thread);
}

static void splice_callbacks(struct callbacks *to, struct callbacks *from)
{
	if (!from->first)
		return;
	*(to->first ? &to->last->next : &to->first) = from->first;
	to->last = from->last;
	from->first = NULL;
}

static void invoke(struct callbacks *list)
{
	struct rcu_head *head = list->first, *next;

	for (list->first = NULL; head; head = next) {
		next = head->next;
		head->func(head);
	}
}

void call_rcu(struct rcu_head *head, void (*func)(struct rcu_head *head))
{
	head->next = NULL;
	head->func = func;
	splice_callbacks(&cpus[shim_cpu].fresh, &(struct callbacks){ head, head });
}

/* Hands on this CPU's fresh callbacks, and runs those whose grace period is over. */
static void advance(struct cpu *cpu)
{
	pthread_mutex_lock(&cpu->lock);
	if (cpu->waiting.first && __atomic_load_n(&gp_seq, __ATOMIC_ACQUIRE) >= cpu->seq)
		invoke(&cpu->waiting);
	splice_callbacks(&cpu->next, &cpu->fresh);
	if (__atomic_load_n(&orphans.first, __ATOMIC_RELAXED) && !pthread_mutex_trylock(&moving)) {
		splice_callbacks(&cpu->next, &orphans);
		pthread_mutex_unlock(&moving);
	}
	if (cpu->next.first && !cpu->waiting.first) {
		splice_callbacks(&cpu->waiting, &cpu->next);
		__atomic_thread_fence(__ATOMIC_SEQ_CST);
		cpu->seq = (__atomic_load_n(&gp_seq, __ATOMIC_RELAXED) + 3) & ~1UL;
	}
	pthread_mutex_unlock(&cpu->lock);
}

static void run_interrupts(void)
{
	shim_run_irq_work();
	advance(&cpus[shim_cpu]);
}

void cond_resched(void)
{
	might_sleep();
	run_interrupts();
	urcu_qsbr_quiescent_state();
	if (in_deferred)
		return;
	in_deferred = true;
	shim_run_work();
	in_deferred = false;
}

/* One turn of a loop that waits for another thread. */
void shim_yield(void)
{
	run_interrupts();
	urcu_qsbr_quiescent_state();
	sched_yield();
}

/* shim_wait() polls. */
void shim_wake(void)
{
}

void shim_wait(void)
{
	cond_resched();
	sched_yield();
}

void synchronize_rcu(void)
{
	might_sleep();
	run_interrupts();
	urcu_qsbr_synchronize_rcu();
}

/* Returns whether there was a callback to wait for. */
static bool barrier_callbacks(void)
{
	struct callbacks all = {};
	unsigned int i;
	bool any;

	while (pthread_mutex_trylock(&moving))
		shim_yield();
	/* A thread may be between advance() and its quiescent state, hence two. */
	synchronize_rcu();
	synchronize_rcu();
	for_each_possible_cpu(i) {
		pthread_mutex_lock(&cpus[i].lock);
		splice_callbacks(&all, &cpus[i].waiting);
		splice_callbacks(&all, &cpus[i].next);
		pthread_mutex_unlock(&cpus[i].lock);
	}
	splice_callbacks(&all, &orphans);
	any = all.first;
	synchronize_rcu();
	invoke(&all);
	pthread_mutex_unlock(&moving);
	return any;
}

void rcu_barrier(void)
{
	barrier_callbacks();
}

void shim_settle(void)
{
	bool busy;

	do {
		busy = barrier_callbacks();
		busy |= shim_run_all_work();
	} while (busy);
}

static void count_online(int change)
{
	pthread_mutex_lock(&online_lock);
	nr_online += change;
	pthread_cond_signal(&online_changed);
	pthread_mutex_unlock(&online_lock);
}

void shim_idle_enter(void)
{
	run_interrupts();
	urcu_qsbr_thread_offline();
	pthread_mutex_lock(&moving);
	splice_callbacks(&orphans, &cpus[shim_cpu].waiting);
	splice_callbacks(&orphans, &cpus[shim_cpu].next);
	pthread_mutex_unlock(&moving);
	count_online(-1);
}

void shim_idle_exit(void)
{
	count_online(1);
	urcu_qsbr_thread_online();
}

void shim_thread_enter(void)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;

	pthread_once(&once, start_gp_thread);
	for_each_possible_cpu(shim_cpu)
		if (!__atomic_exchange_n(&cpus[shim_cpu].taken, true, __ATOMIC_ACQUIRE))
			break;
	BUG_ON(shim_cpu == nr_cpu_ids);
	count_online(1);
	urcu_qsbr_register_thread();
}

void shim_thread_exit(void)
{
	shim_idle_enter();
	urcu_qsbr_unregister_thread();
	__atomic_store_n(&cpus[shim_cpu].taken, false, __ATOMIC_RELEASE);
}
