/* SPDX-License-Identifier: GPL-2.0-only */
/* A thread that makes a call for a test, which can then watch it or kill it. */
#ifndef _SKL_CALLER_H
#define _SKL_CALLER_H

#include <linux/kthread.h>
#include <linux/sched/signal.h>

#include "promises.h"

struct caller {
	void (*fn)(struct caller *caller);
	void *data;
	bool killed, done;
	struct task_struct *task;
};

static int caller_thread(void *data)
{
	struct caller *caller = data;

	allow_signal(SIGKILL);
	if (caller->killed)
		send_sig(SIGKILL, current, 0);
	caller->fn(caller);
	flush_signals(current);
	WRITE_ONCE(caller->done, true);
	while (!kthread_should_stop())
		schedule_timeout_interruptible(1);
	return 0;
}

/* It begins at caller_wake(), which does not sleep. */
static void caller_create(struct caller *caller, unsigned int cpu)
{
	caller->task = kthread_create(caller_thread, caller, "skl_caller");
	caller->done = !EXPECT(!IS_ERR(caller->task));
	if (!caller->done)
		kthread_bind(caller->task, cpu);
}

static void caller_wake(struct caller *caller)
{
	if (!IS_ERR(caller->task))
		wake_up_process(caller->task);
}

static void caller_join(struct caller *caller)
{
	while (!READ_ONCE(caller->done))
		schedule_timeout_uninterruptible(1);
	if (!IS_ERR(caller->task))
		kthread_stop(caller->task);
}

#endif /* _SKL_CALLER_H */
