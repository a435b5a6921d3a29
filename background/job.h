/* SPDX-License-Identifier: GPL-2.0-only */
/* Jobs: work that a call in any context leaves for process context, on any CPU. */
#ifndef _SKL_WORKER_H
#define _SKL_WORKER_H

#include <linux/atomic.h>
#include <linux/list.h>
#include <linux/llist.h>
#include <linux/workqueue.h>

/* A work item that can be asked for from any context.  It never runs twice at once. */
struct skl_job {
	struct delayed_work work;
	void (*fn)(struct skl_job *job);
	struct skl_map *map;		/* that it works for, or NULL */
	atomic_t wanted;		/* a run has been asked for, and has not begun */
	atomic_t listed;		/* @node is on the list of @cpu */
	struct llist_node node;		/* among the jobs that are yet to be queued */
	struct list_head starved;	/* among those that wait for memory */
	unsigned int cpu;
	bool stopped;			/* it is not to be queued again */
};

extern struct workqueue_struct *skl_wq;

int skl_jobs_init(void);
void skl_jobs_exit(void);

void skl_job_init(struct skl_job *job, void (*fn)(struct skl_job *job), struct skl_map *map);
struct skl_map *skl_job_current_map(void);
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

#endif /* _SKL_WORKER_H */
