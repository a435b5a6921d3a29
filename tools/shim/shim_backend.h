/* SPDX-License-Identifier: GPL-2.0-only */
/* What a backend defines, as far as its program uses it.  Kernel names keep their meaning. */
#ifndef _SHIM_BACKEND_H
#define _SHIM_BACKEND_H

/*
 * Memory.  A size that is a power of two is aligned to itself.  With SHIM_HOOK, an
 * allocation that may sleep must fail the run if reclaim could be waiting for its
 * caller, as skl_destroy() does for any work item.
 */
void *kmalloc(size_t size, gfp_t gfp);
void kfree(const void *p);

/* Caches of objects whose size is no size of kmalloc().  kfree() frees them. */
struct kmem_cache *shim_cache_create(size_t size, void (*ctor)(void *object));
void *kmem_cache_alloc(struct kmem_cache *cache, gfp_t gfp);

/* CPUs.  The copies of a per-CPU object lie SHIM_PERCPU_STRIDE apart, zeroed. */
#define SHIM_PERCPU_STRIDE	512
extern unsigned int nr_cpu_ids;
extern __thread unsigned int shim_cpu;
void *shim_alloc_percpu(void);
void free_percpu(void *p);
void cond_resched(void);

/* The caller's context.  Without SHIM_HOOK it is always a task's, and is not checked. */
#ifdef SHIM_HOOK
bool in_nmi(void);
bool need_resched(void);
bool cpu_online(unsigned int cpu);
bool rcu_read_lock_held(void);
void might_sleep(void);
/* Brackets a callback of skl_call_rcu(), in which might_sleep() must fail. */
void shim_softirqs_off(bool begin);
/* Whether cond_resched_rcu() is to act as under PREEMPT_RCU.  Give both answers. */
bool shim_preempt_rcu(void);
#else
#define shim_softirqs_off(begin) barrier()
#define shim_preempt_rcu()	false
#define in_nmi()		false
#define need_resched()		false
#define cpu_online(cpu)		true
#define rcu_read_lock_held()	true
#define might_sleep()		((void)0)
#endif

/* Locks.  0 is unlocked.  The holder of a mutex may wait for a grace period, or for work. */
void shim_lock(int *lock);
void shim_unlock(int *lock);
void shim_mutex_lock(int *lock);
void shim_mutex_unlock(int *lock);

/* One turn of a loop that sleeps until deferred work has done something, and that work's wakeup. */
void shim_wait(void);
void shim_wake(void);

/* RCU.  Without SHIM_HOOK the read side is empty, as in a kernel without preemption. */
struct rcu_head {
	struct rcu_head *next;
	void (*func)(struct rcu_head *head);
};

typedef void (*rcu_callback_t)(struct rcu_head *head);

#ifdef SHIM_HOOK
void rcu_read_lock(void);
void rcu_read_unlock(void);
#else
#define rcu_read_lock()		barrier()
#define rcu_read_unlock()	barrier()
#endif
void call_rcu(struct rcu_head *head, void (*func)(struct rcu_head *head));
void synchronize_rcu(void);
void rcu_barrier(void);

/* Deferred work.  The fields after func start as zero and are the backend's. */
struct irq_work {
	void (*func)(struct irq_work *work);
	struct irq_work *next;
	int pending;
};

struct work_struct {
	void (*func)(struct work_struct *work);
	struct work_struct *next;
	int pending;
	unsigned int running;
	unsigned long due;
};

struct delayed_work {
	struct work_struct work;
};

struct rcu_work {
	struct work_struct work;
	struct rcu_head rcu;
};

/* Workqueues are all one, and unbound, so their handle is never looked at. */
struct workqueue_struct;

bool irq_work_queue(struct irq_work *work);
void irq_work_sync(struct irq_work *work);
bool shim_queue_work(struct work_struct *work, unsigned long delay);
bool shim_queue_rcu_work(struct rcu_work *work);
bool shim_mod_work(struct work_struct *work, unsigned long delay);
unsigned int work_busy(struct work_struct *work);
bool flush_work(struct work_struct *work);
bool cancel_work_sync(struct work_struct *work);
void shim_flush_workqueues(void);
struct work_struct *current_work(void);

/* Chance. */
typedef struct {
	unsigned long key[2];
} hsiphash_key_t;

u32 hsiphash_1u32(u32 word, const hsiphash_key_t *key);
void get_random_bytes(void *buf, size_t size);

#endif /* _SHIM_BACKEND_H */
