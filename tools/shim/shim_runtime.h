/* SPDX-License-Identifier: GPL-2.0-only */
/* The rest of the kernel's run-time, in terms of the backend. */
#ifndef _SHIM_RUNTIME_H
#define _SHIM_RUNTIME_H

#define __GFP_HIGH		0x01U
#define __GFP_DIRECT_RECLAIM	0x02U
#define __GFP_KSWAPD_RECLAIM	0x04U
#define __GFP_NOWARN		0x08U
#define __GFP_NORETRY		0x10U
#define __GFP_RETRY_MAYFAIL	0x20U
#define __GFP_NOFAIL		0x40U
#define __GFP_NOMEMALLOC	0x80U
#define __GFP_ACCOUNT		0x100U
#define __GFP_ZERO		0x200U
#define __GFP_BITS_SHIFT	10
#define __GFP_RECLAIM		(__GFP_DIRECT_RECLAIM | __GFP_KSWAPD_RECLAIM)
#define GFP_NOWAIT		(__GFP_KSWAPD_RECLAIM | __GFP_NOWARN)
#define GFP_ATOMIC		(__GFP_KSWAPD_RECLAIM | __GFP_HIGH)
#define GFP_KERNEL		__GFP_RECLAIM
#define GFP_NOIO		__GFP_RECLAIM
#define GFP_KERNEL_ACCOUNT	(GFP_KERNEL | __GFP_ACCOUNT)
#define gfpflags_allow_blocking(gfp) (!!((gfp) & __GFP_DIRECT_RECLAIM))

static inline size_t kmalloc_size_roundup(size_t size)
{
	if (size > 64 && size <= 96)
		return 96;
	if (size > 128 && size <= 192)
		return 192;
	return size <= 8 ? 8 : roundup_pow_of_two(size);
}

static inline void *kzalloc(size_t size, gfp_t gfp)
{
	void *p = kmalloc(size, gfp);

	return p ? memset(p, 0, size) : NULL;
}

#define kcalloc(n, size, gfp)	kzalloc((size_t)(n) * (size), gfp)
#define kmalloc_array(n, size, gfp) kmalloc((size_t)(n) * (size), gfp)
#define kmem_cache_create(name, size, align, flags, ctor) shim_cache_create(size, ctor)
#define kmem_cache_destroy(cache)	((void)(cache))
#define kvzalloc		kzalloc
#define kvcalloc		kcalloc
#define kvfree			kfree
#define si_mem_available()	(1L << (30 - PAGE_SHIFT))
#define totalram_pages()	(2UL << (30 - PAGE_SHIFT))
#define kmemleak_not_leak(p)	((void)(p))
#define kmemleak_ignore(p)	((void)(p))

#define alloc_percpu(type) \
	({ static_assert(sizeof(type) <= SHIM_PERCPU_STRIDE); (type *)shim_alloc_percpu(); })
#define __alloc_percpu(size, align) \
	({ static_assert((size) <= SHIM_PERCPU_STRIDE); shim_alloc_percpu(); })
#define alloc_percpu_gfp(type, gfp) alloc_percpu(type)
#define per_cpu_ptr(p, cpu) \
	((typeof(p))((char *)(p) + (size_t)(cpu) * SHIM_PERCPU_STRIDE))
#define raw_cpu_ptr(p)		per_cpu_ptr(p, shim_cpu)
#define this_cpu_ptr(p)		raw_cpu_ptr(p)
#define smp_processor_id()	shim_cpu
#define raw_smp_processor_id()	shim_cpu
#define num_possible_cpus()	nr_cpu_ids
#define num_online_cpus()	nr_cpu_ids
#define cpu_possible(cpu)	((cpu) < nr_cpu_ids)
#define for_each_possible_cpu(cpu) for ((cpu) = 0; (cpu) < nr_cpu_ids; (cpu)++)

struct cpumask {
	bool has[1024];
};

static inline unsigned int shim_next_cpu(unsigned int cpu, const struct cpumask *mask)
{
	while (cpu < nr_cpu_ids && !mask->has[cpu])
		cpu++;
	return cpu;
}

#define cpumask_set_cpu(cpu, mask)	((mask)->has[cpu] = true)
#define cpumask_clear_cpu(cpu, mask)	((mask)->has[cpu] = false)
#define cpumask_test_cpu(cpu, mask)	((mask)->has[cpu])
#define for_each_cpu(cpu, mask) \
	for ((cpu) = 0; ((cpu) = shim_next_cpu(cpu, mask)) < nr_cpu_ids; (cpu)++)

/* One instruction, so that a signal handler may stand in for an interrupt. */
#if defined(__x86_64__) && !defined(SHIM_HOOK)
#define shim_local_add(p, n, order) \
	({ shim_value(p) __n = (n); asm volatile("xadd %0, %1" : "+q" (__n), "+m" (*(p))); __n; })
#else
#define shim_local_add		__atomic_fetch_add
#endif
#define shim_this_cpu(x)	shim_at(raw_cpu_ptr(&(x)), SHIM_PERCPU)
#define this_cpu_add_return(x, n) ({ \
	shim_value(&(x)) __add = (n), *__p = shim_this_cpu(x); \
	(shim_value(&(x)))(shim_local_add(__p, __add, __ATOMIC_RELAXED) + __add); \
})
#define this_cpu_inc_return(x)	this_cpu_add_return(x, 1)
#define this_cpu_add(x, n)	((void)this_cpu_add_return(x, n))
#define this_cpu_sub(x, n)	this_cpu_add(x, -(typeof(x))(n))
#define this_cpu_inc(x)		this_cpu_add(x, 1)
#define this_cpu_dec(x)		this_cpu_sub(x, 1)
#define this_cpu_read(x)	__atomic_load_n(shim_this_cpu(x), __ATOMIC_RELAXED)
#define this_cpu_write(x, n)	__atomic_store_n(shim_this_cpu(x), n, __ATOMIC_RELAXED)

/* A thread never leaves its CPU, an interrupt may land anywhere, and no signal is fatal. */
#define preempt_disable()	barrier()
#define preempt_enable()	barrier()
#define local_bh_disable()	shim_softirqs_off(true)
#define local_bh_enable()	shim_softirqs_off(false)
#define local_irq_save(flags)	((flags) = 0)
#define local_irq_restore(flags) ((void)(flags))
#define irqs_disabled()		false
#define fatal_signal_pending(task) false
#define might_alloc(gfp)	({ if (gfpflags_allow_blocking(gfp)) might_sleep(); })
#define RCU_LOCKDEP_WARN(cond, why) ((void)WARN_ON(cond))
#define lockdep_assert_in_rcu_read_lock() RCU_LOCKDEP_WARN(!rcu_read_lock_held(), "")

/* Only a kernel with CONFIG_PROVE_RCU gets to these, so they have no definition. */
unsigned long get_state_synchronize_rcu(void);
bool poll_state_synchronize_rcu(unsigned long state);
extern struct task_struct { unsigned long nvcsw; } *current;

/* Under PREEMPT_RCU, which Debian's kernels have, it does not leave the section. */
#define cond_resched_rcu() \
	({ if (!shim_preempt_rcu()) { rcu_read_unlock(); cond_resched(); rcu_read_lock(); } })

struct mutex {
	int locked;
};

#define DEFINE_MUTEX(name)	struct mutex name
#define mutex_init(m)		((m)->locked = 0)
#define mutex_lock(m)		({ might_sleep(); shim_mutex_lock(&(m)->locked); })
#define mutex_unlock(m)		shim_mutex_unlock(&(m)->locked)
#define DEFINE_RAW_SPINLOCK(name) int name
#define raw_spin_lock_irqsave(lock, flags) ({ local_irq_save(flags); shim_lock(lock); })
#define raw_spin_unlock_irqrestore(lock, flags) ({ shim_unlock(lock); local_irq_restore(flags); })
#define wait_var_event(var, cond) ({ might_sleep(); while (!(cond)) shim_wait(); })
#define wake_up_var(var)	((void)(var), shim_wake())

/* No CPU comes or goes, and nothing is suspended, so the module gets no help from a callback. */
#define cpuhp_setup_state(state, name, up, down) \
	({ unsigned int __cpu; for_each_possible_cpu(__cpu) WARN_ON(up(__cpu)); (void)(down); 1; })
#define cpuhp_setup_state_nocalls(state, name, up, down) ((void)(up), (void)(down), 1)
#define cpuhp_remove_state_nocalls(state) ((void)(state))
#define irq_work_run()		BUG()

/* There is no lockdep.  A backend fails a work item that could enter reclaim by itself. */
#define fs_reclaim_acquire(gfp)	((void)(gfp))
#define fs_reclaim_release(gfp)	((void)(gfp))
#define might_lock(lock)	((void)(lock))

/* As without CONFIG_MEMCG. */
struct mem_cgroup;
#define in_task()		true
#define get_mem_cgroup_from_mm(mm) ((struct mem_cgroup *)NULL)
#define set_active_memcg(memcg)	({ (void)(memcg); get_mem_cgroup_from_mm(NULL); })
#define mem_cgroup_put(memcg)	((void)(memcg))
#define mem_cgroup_online(memcg) true

struct list_head {
	struct list_head *next, *prev;
};

#define INIT_LIST_HEAD(list)	(*(list) = (struct list_head){ list, list })
#define list_empty(list)	(READ_ONCE((list)->next) == (list))
#define list_first_entry(list, type, member) container_of((list)->next, type, member)
#define list_for_each_entry(pos, list, member) \
	for (pos = list_first_entry(list, typeof(*pos), member); &pos->member != (list); \
	     pos = list_first_entry(&pos->member, typeof(*pos), member))

static inline void list_add_tail(struct list_head *node, struct list_head *list)
{
	*node = (struct list_head){ list, list->prev };
	WRITE_ONCE(list->prev->next, node);
	list->prev = node;
}

static inline void list_del_init(struct list_head *node)
{
	node->next->prev = node->prev;
	WRITE_ONCE(node->prev->next, node->next);
	INIT_LIST_HEAD(node);
}

struct llist_node {
	struct llist_node *next;
};

struct llist_head {
	struct llist_node *first;
};

static inline bool llist_add(struct llist_node *node, struct llist_head *head)
{
	struct llist_node *first = READ_ONCE(head->first);

	do {
		node->next = first;
	} while (!try_cmpxchg(&head->first, &first, node));
	return !first;
}

static inline struct llist_node *llist_del_first(struct llist_head *head)
{
	/* Pairs with llist_add(). */
	struct llist_node *first = smp_load_acquire(&head->first);

	while (first && !try_cmpxchg(&head->first, &first, first->next))
		;
	return first;
}

#define llist_del_all(head)	xchg(&(head)->first, NULL)
#define llist_for_each_entry_safe(pos, n, list, member) \
	for (pos = container_of(list, typeof(*pos), member); \
	     (uintptr_t)pos + offsetof(typeof(*pos), member) && \
	     (n = container_of(pos->member.next, typeof(*pos), member), true); pos = n)

#define HZ			250
#define msecs_to_jiffies(ms)	DIV_ROUND_UP((unsigned long)(ms) * HZ, 1000)

#define IRQ_WORK_INIT(fn)	((struct irq_work){ .func = (fn) })
#define IRQ_WORK_INIT_LAZY(fn)	IRQ_WORK_INIT(fn)
#define IRQ_WORK_INIT_HARD(fn)	IRQ_WORK_INIT(fn)
#define init_irq_work(w, fn)	(*(w) = IRQ_WORK_INIT(fn))
#define INIT_WORK(w, fn)	(*(w) = (struct work_struct){ .func = (fn) })
#define INIT_DELAYED_WORK(w, fn) INIT_WORK(&(w)->work, fn)
#define INIT_RCU_WORK(w, fn)	INIT_WORK(&(w)->work, fn)
#define to_delayed_work(w)	container_of(w, struct delayed_work, work)
#define to_rcu_work(w)		container_of(w, struct rcu_work, work)
#define work_pending(w)		READ_ONCE((w)->pending)
#define delayed_work_pending(w)	work_pending(&(w)->work)

#define alloc_workqueue(...)		((struct workqueue_struct *)&nr_cpu_ids)
#define flush_workqueue(wq)		((void)(wq), shim_flush_workqueues())
#define destroy_workqueue(wq)		flush_workqueue(wq)
#define queue_work(wq, w)		((void)(wq), shim_queue_work(w, 0))
#define queue_delayed_work(wq, w, delay) ((void)(wq), shim_queue_work(&(w)->work, delay))
#define mod_delayed_work(wq, w, delay)	((void)(wq), shim_mod_work(&(w)->work, delay))
#define queue_rcu_work(wq, w)		((void)(wq), shim_queue_rcu_work(w))
#define flush_delayed_work(w)		flush_work(&(w)->work)
#define cancel_delayed_work_sync(w)	cancel_work_sync(&(w)->work)

#define shim_random(type)	({ type __r; get_random_bytes(&__r, sizeof(__r)); __r; })
#define get_random_u32()	shim_random(u32)
#define get_random_u64()	shim_random(u64)
#define get_random_long()	shim_random(unsigned long)

#endif /* _SHIM_RUNTIME_H */
