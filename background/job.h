/* SPDX-License-Identifier: GPL-2.0-only */
/* Jobs: work that a call in any context leaves for process context, on any CPU. */
#ifndef _SKL_WORKER_H
#define _SKL_WORKER_H

#include <linux/atomic.h>
#include <linux/gfp.h>
#include <linux/list.h>
#include <linux/llist.h>
#include <linux/workqueue.h>

/**
 * struct skl_job - A work item that can be asked for from any context.
 * @work: Runs @fn.
 * @fn: The job.  It never runs twice at once.
 * @wanted: A run has been asked for, and has not begun.
 * @listed: @node is on the list of @cpu.
 * @node: In a list of the jobs that are yet to be queued.
 * @starved: In the queue of the jobs that wait for memory.
 * @cpu: The CPU that last listed it.
 * @stopped: It is not to be queued again.
 */
struct skl_job {
	struct delayed_work work;
	void (*fn)(struct skl_job *job);
	atomic_t wanted;
	atomic_t listed;
	struct llist_node node;
	struct list_head starved;
	unsigned int cpu;
	bool stopped;
};

extern struct workqueue_struct *skl_wq;

int skl_jobs_init(void);
void skl_jobs_exit(void);

void skl_job_init(struct skl_job *job, void (*fn)(struct skl_job *job));
void skl_job_kick(struct skl_job *job);
void skl_job_queue_now(struct skl_job *job);
bool skl_job_flush(struct skl_job *job);
void skl_job_retry(struct skl_job *job, bool starved);
void skl_job_stop(struct skl_job *job);

/* For a job that wants to run again.  A kick cuts the delay short. */
static inline void skl_job_again(struct skl_job *job, unsigned int ms)
{
	queue_delayed_work(skl_wq, &job->work, msecs_to_jiffies(ms));
}

static inline bool skl_job_is_current(struct skl_job *job)
{
	return current_work() == &job->work.work;
}

#endif /* _SKL_WORKER_H */
