/* SPDX-License-Identifier: GPL-2.0-only */
/* For samples/rangelock, in a program that only tries the lock.  A wait or a wakeup ends it. */
#ifndef _SHIM_WAIT_H
#define _SHIM_WAIT_H

struct completion {
	int done;
};

typedef struct {
	int sleepers;
} wait_queue_head_t;

/* Time stands still, but it costs a load. */
static unsigned long shim_ticks;

#define jiffies				READ_ONCE(shim_ticks)
#define time_before(a, b)		((long)((a) - (b)) < 0)
#define time_after(a, b)		time_before(b, a)
#define time_before_eq(a, b)		(!time_after(a, b))

#define shim_no_waiters(...)		({ (void)(__VA_ARGS__); BUG(); 0L; })
#define init_completion(c)		((c)->done = 0)
#define init_waitqueue_head(queue)	((queue)->sleepers = 0)
#define complete(c)			shim_no_waiters(c)
#define wake_up_all(queue)		shim_no_waiters(queue)
#define wait_event_killable(queue, cond) shim_no_waiters(cond)
#define wait_for_completion_killable(c)	shim_no_waiters(c)
#define wait_for_completion_timeout(c, time) shim_no_waiters(c)
#define wait_for_completion_killable_timeout(c, time) shim_no_waiters(c)
#define schedule_timeout_killable(time)	shim_no_waiters(time)

#endif /* _SHIM_WAIT_H */
