// SPDX-License-Identifier: GPL-2.0-only
/*
 * Getting a job from any context to a worker.
 *
 * queue_work() takes locks, so a kick only puts the job on a per-CPU list and
 * raises an irq_work, whose handler queues it.  The kicking CPU may be isolated,
 * or taken by a real-time thread or by softirqs, so nothing more is asked of it:
 * the workqueue is unbound, and no timer or RCU callback is started there.
 *
 * The irq_work belongs to the module and not to a map, so that skl_destroy()
 * can take its jobs back without waiting for an interrupt.
 *
 * A shrinker may call skl_destroy(), which waits for jobs.  So no job may enter
 * reclaim, or take a lock whose holder may.
 */
#include <linux/cpuhotplug.h>
#include <linux/cpumask.h>
#include <linux/irq_work.h>
#include <linux/percpu.h>
#include <linux/spinlock.h>

#include "job.h"

#define SKL_RETRY_MS	20

struct skl_kick_list {
	struct llist_head jobs;
	struct irq_work irq;
};

struct workqueue_struct *skl_wq;

static struct skl_kick_list __percpu *skl_kick_lists;
static int skl_dead_state, skl_online_state;

/* Held from taking a job off a list until it is queued.  No call on a map takes it. */
static DEFINE_RAW_SPINLOCK(skl_delivery_lock);

/* The jobs that wait for memory, under the same lock.  Only the first is due to run. */
static struct list_head skl_starved;

static void skl_deliver(struct skl_kick_list *list)
{
	struct skl_job *job, *next;
	unsigned long flags;

	raw_spin_lock_irqsave(&skl_delivery_lock, flags);
	llist_for_each_entry_safe(job, next, llist_del_all(&list->jobs), node) {
		/* P12: pairs with skl_job_kick().  Rules out @next being read from a new list. */
		atomic_xchg(&job->listed, 0);
		if (!READ_ONCE(job->stopped))
			mod_delayed_work(skl_wq, &job->work, 0);
	}
	raw_spin_unlock_irqrestore(&skl_delivery_lock, flags);
}

static void skl_kick_list_irq(struct irq_work *irq)
{
	skl_deliver(container_of(irq, struct skl_kick_list, irq));
}

static int skl_deliver_for(unsigned int cpu)
{
	skl_deliver(per_cpu_ptr(skl_kick_lists, cpu));
	return 0;
}

static void skl_run_lost_irq_work(struct irq_work *irq)
{
	unsigned long flags;

	/* On PREEMPT_RT this is a thread. */
	local_irq_save(flags);
	irq_work_run();
	local_irq_restore(flags);
}

static struct irq_work skl_next_tick = IRQ_WORK_INIT_LAZY(skl_run_lost_irq_work);

static void skl_raise(struct skl_kick_list *list)
{
	/* It would be stranded there.  The hotplug callbacks deliver instead. */
	if (!cpu_online(smp_processor_id()))
		return;
	irq_work_queue(&list->irq);
	/*
	 * These may be the last steps of a suspend.  The interrupt then goes with the
	 * power, and no irq_work on this CPU raises another until its list has been run.
	 */
	if (irqs_disabled() && num_online_cpus() == 1)
		irq_work_queue(&skl_next_tick);
}

/* Has @job run after what the caller has done so far.  Any context. */
void skl_job_kick(struct skl_job *job)
{
	/* Or a kicker that is preempted would hold up all later kicks. */
	preempt_disable();
	/*
	 * P12: these pair with skl_job_run() and skl_deliver().  Rules out both
	 * this caller counting on a run and that run missing what it has done.
	 */
	if (!atomic_xchg(&job->wanted, 1) &&
	    !atomic_xchg(&job->listed, 1)) {
		struct skl_kick_list *list = this_cpu_ptr(skl_kick_lists);

		WRITE_ONCE(job->cpu, smp_processor_id());
		llist_add(&job->node, &list->jobs);
		skl_raise(list);
	}
	preempt_enable();
}

static void skl_job_run(struct work_struct *work)
{
	struct skl_job *job = container_of(to_delayed_work(work), struct skl_job, work);

	/* P12: pairs with skl_job_kick(). */
	atomic_xchg(&job->wanted, 0);
	job->fn(job);
}

/* @job is zeroed. */
void skl_job_init(struct skl_job *job, void (*fn)(struct skl_job *job), struct skl_map *map)
{
	INIT_DELAYED_WORK(&job->work, skl_job_run);
	INIT_LIST_HEAD(&job->starved);
	job->fn = fn;
	job->map = map;
}

/* The map for which the caller is running a job, or NULL. */
struct skl_map *skl_job_current_map(void)
{
	struct work_struct *work = current_work();

	if (!work || work->func != skl_job_run)
		return NULL;
	return container_of(to_delayed_work(work), struct skl_job, work)->map;
}

/* Does the part of the interrupt, for a kick of @job that has returned. */
void skl_job_queue_now(struct skl_job *job)
{
	skl_deliver_for(READ_ONCE(job->cpu));
}

/* Runs @job now, if it is due to run at all.  True if it then has nothing left to do. */
bool skl_job_flush(struct skl_job *job)
{
	skl_job_queue_now(job);
	flush_delayed_work(&job->work);
	return !work_busy(&job->work.work) && !atomic_read(&job->wanted);
}

/*
 * Ends a run of @job, which is to be repeated if it was @starved of memory.  Such jobs
 * take turns, so that a shortage costs one try in %SKL_RETRY_MS however many there are.
 */
void skl_job_retry(struct skl_job *job, bool starved)
{
	unsigned long flags;

	if (!starved && list_empty(&job->starved))
		return;
	raw_spin_lock_irqsave(&skl_delivery_lock, flags);
	list_del_init(&job->starved);
	if (starved && !READ_ONCE(job->stopped))
		list_add_tail(&job->starved, &skl_starved);
	if (!list_empty(&skl_starved))
		skl_job_again(list_first_entry(&skl_starved, struct skl_job, starved),
			      starved ? SKL_RETRY_MS : 0);
	raw_spin_unlock_irqrestore(&skl_delivery_lock, flags);
}

/* Afterwards @job may be freed.  Only the job itself may still be kicking it. */
void skl_job_stop(struct skl_job *job)
{
	WRITE_ONCE(job->stopped, true);
	/* The lock in here waits for a handler or a run that has missed the flag. */
	skl_job_queue_now(job);
	skl_job_retry(job, false);
	cancel_delayed_work_sync(&job->work);
	/* Its last run may have listed it again. */
	skl_job_queue_now(job);
}

int skl_jobs_init(void)
{
	int cpu, err = -ENOMEM;

	INIT_LIST_HEAD(&skl_starved);
	skl_kick_lists = alloc_percpu(struct skl_kick_list);
	if (!skl_kick_lists)
		return -ENOMEM;
	/* Not in PREEMPT_RT's thread, which a real-time task can starve. */
	for_each_possible_cpu(cpu)
		per_cpu_ptr(skl_kick_lists, cpu)->irq = IRQ_WORK_INIT_HARD(skl_kick_list_irq);

	/* It gives memory back, so it must run under pressure and ahead of the deleters. */
	skl_wq = alloc_workqueue("skl", WQ_UNBOUND | WQ_MEM_RECLAIM | WQ_HIGHPRI, 0);
	if (!skl_wq)
		goto free_lists;

	err = cpuhp_setup_state_nocalls(CPUHP_BP_PREPARE_DYN, "lib/skl:dead", NULL,
					skl_deliver_for);
	if (err < 0)
		goto destroy_wq;
	skl_dead_state = err;
	err = cpuhp_setup_state_nocalls(CPUHP_AP_ONLINE_DYN, "lib/skl:online", skl_deliver_for,
					NULL);
	if (err < 0)
		goto remove_dead;
	skl_online_state = err;
	return 0;

remove_dead:
	cpuhp_remove_state_nocalls(skl_dead_state);
destroy_wq:
	destroy_workqueue(skl_wq);
free_lists:
	free_percpu(skl_kick_lists);
	return err;
}

/* Every job has been stopped. */
void skl_jobs_exit(void)
{
	int cpu;

	cpuhp_remove_state_nocalls(skl_online_state);
	cpuhp_remove_state_nocalls(skl_dead_state);
	for_each_possible_cpu(cpu)
		irq_work_sync(&per_cpu_ptr(skl_kick_lists, cpu)->irq);
	irq_work_sync(&skl_next_tick);
	destroy_workqueue(skl_wq);
	free_percpu(skl_kick_lists);
}
