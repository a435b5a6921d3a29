// SPDX-License-Identifier: GPL-2.0-only
/*
 * Readers and writers of overlapping extents of one buffer, under samples/rangelock.
 * Loading the module runs them, and logs its verdict.  A missed wakeup hangs.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/delay.h>
#include <linux/hash.h>
#include <linux/irq_work.h>
#include <linux/module.h>
#include <linux/random.h>
#include <linux/sched/signal.h>

#include "../../../samples/rangelock/rangelock.h"
#include "../../consumer/famine.h"

#define WORDS		128
#define THREADS		8

static unsigned int turns = 200, holders = THREADS;
module_param(turns, uint, 0444);
module_param(holders, uint, 0444);
static bool famine, failslab, unlocked;
module_param(famine, bool, 0444);
MODULE_PARM_DESC(famine, "Run the machine out of memory");
module_param(failslab, bool, 0444);
MODULE_PARM_DESC(failslab, "Have failslab's task filter choose the threads");
module_param(unlocked, bool, 0444);
MODULE_PARM_DESC(unlocked, "Take no lock, which the checksums must notice");

static struct rangelock lock;
static u32 words[WORDS], digests[WORDS];
static atomic_t failures, torn, waits, kills;
static DECLARE_COMPLETION(start);

static struct client {
	struct task_struct *task;
	struct completion done;
	struct irq_work unlock;
	unsigned int first, last;
	int result;
} clients[THREADS];

#define expect(cond) atomic_add(WARN(!(cond), "line %d\n", __LINE__), &failures)

static u32 checksum(const struct client *c)
{
	u32 sum = 0, expected = 0;

	for (unsigned int i = c->first; i <= c->last; i++) {
		sum += hash_32(READ_ONCE(words[i]), 32);
		expected += READ_ONCE(digests[i]);
	}
	atomic_add(sum != expected, &torn);
	return sum;
}

/* Each lets the others run in the middle. */
static void read_or_write(const struct client *c)
{
	u32 before = checksum(c), word = get_random_u32();
	bool writes = word & 1;

	for (unsigned int i = c->first; writes && i <= c->last; i++)
		WRITE_ONCE(words[i], word + i);
	if (word & 2)
		cond_resched();
	else
		usleep_range(20, 50);
	for (unsigned int i = c->first; writes && i <= c->last; i++)
		WRITE_ONCE(digests[i], hash_32(word + i, 32));
	atomic_add(checksum(c) != before && !writes, &torn);
}

static void unlock_in_hardirq(struct irq_work *work)
{
	rangelock_unlock(&lock, container_of(work, struct client, unlock)->first);
}

static void take_turn(struct client *c, u32 random)
{
	int err;

	c->first = random % WORDS;
	c->last = min(c->first + (random >> 8) % (WORDS / 4), WORDS - 1U);
	if (unlocked) {
		read_or_write(c);
		return;
	}
	err = random & BIT(16) ? rangelock_trylock(&lock, c->first, c->last, GFP_NOIO) : -EAGAIN;
	expect(err != -ENOMEM || holders < THREADS);
	atomic_add(err == -EBUSY, &waits);
	while (err) {
		err = rangelock_lock(&lock, c->first, c->last);
		expect(!err || (err == -EINTR && fatal_signal_pending(current)));
		atomic_add(!!err, &kills);
		flush_signals(current);
	}
	read_or_write(c);
	if (random & BIT(17)) {
		rangelock_unlock(&lock, c->first);
	} else {
		irq_work_queue(&c->unlock);
		irq_work_sync(&c->unlock);
	}
}

static void fail_allocations(bool fail)
{
#ifdef CONFIG_FAULT_INJECTION
	current->make_it_fail = fail;
#endif
}

static int take_turns(void *client)
{
	struct client *c = client;

	allow_signal(SIGKILL);
	wait_for_completion(&start);
	fail_allocations(failslab);
	/* A run in which nobody was in another's way would show nothing. */
	for (unsigned int turn = 0; turn < turns || !(unlocked || atomic_read(&waits)); turn++)
		take_turn(c, get_random_u32());
	kthread_complete_and_exit(&c->done, 0);
}

static int lock_once(void *client)
{
	struct client *c = client;

	allow_signal(SIGKILL);
	fail_allocations(failslab);
	c->result = rangelock_lock(&lock, c->first, c->last);
	kthread_complete_and_exit(&c->done, 0);
}

static struct client *spawn(unsigned int i, int (*fn)(void *client), unsigned int first,
			    unsigned int last)
{
	struct client *c = &clients[i];

	*c = (struct client){
		.unlock = IRQ_WORK_INIT_HARD(unlock_in_hardirq), .first = first, .last = last,
	};
	init_completion(&c->done);
	do {
		c->task = kthread_create(fn, c, "skl_extents");
	} while (IS_ERR(c->task));
	if (fn == take_turns)
		get_task_struct(c->task);
	kthread_bind(c->task, i % num_online_cpus());
	wake_up_process(c->task);
	return c;
}

static void await_sleep(struct client *c)
{
	while (READ_ONCE(c->task->__state) != TASK_KILLABLE)
		msleep(20);
}

static void try_one_at_a_time(void)
{
	struct client *both, *killed;

	expect(rangelock_lock(&lock, 2, 1) == -EINVAL);
	expect(!rangelock_trylock(&lock, 10, 19, GFP_NOIO));
	expect(rangelock_trylock(&lock, 19, 29, GFP_NOWAIT) == -EBUSY);
	expect(!rangelock_lock(&lock, 20, 29));

	both = spawn(0, lock_once, 15, 25);
	killed = spawn(1, lock_once, 29, 40);
	await_sleep(both);
	await_sleep(killed);
	send_sig(SIGKILL, killed->task, 1);
	wait_for_completion(&killed->done);
	expect(killed->result == -EINTR);

	/* It goes on to the next holder in its way, where nobody else waits any more. */
	rangelock_unlock(&lock, 10);
	msleep(50);
	await_sleep(both);
	expect(!completion_done(&both->done));
	rangelock_unlock(&lock, 20);
	wait_for_completion(&both->done);
	expect(!both->result);
	rangelock_unlock(&lock, 15);
}

/* The turns seldom get here, since a holder has left by the end of a grace period. */
static void try_one_too_many(void)
{
	struct client *extra;

	fail_allocations(true);
	for (unsigned int i = 0; i < holders; i++)
		expect(!rangelock_trylock(&lock, i, i, GFP_NOIO));
	expect(rangelock_trylock(&lock, holders, holders, GFP_NOIO) == -ENOMEM);
	fail_allocations(false);

	extra = spawn(0, lock_once, holders, holders);
	expect(!wait_for_completion_timeout(&extra->done, HZ / 2));
	for (unsigned int i = 0; i < holders; i++)
		rangelock_unlock(&lock, i);
	wait_for_completion(&extra->done);
	expect(!extra->result);
	rangelock_unlock(&lock, holders);
}

static int __init extents_init(void)
{
	int err = rangelock_init(&lock, holders);

	if (err)
		return err;
	try_one_at_a_time();
	if (failslab)
		try_one_too_many();
	for (int i = 0; i < THREADS; i++)
		spawn(i, take_turns, 0, 0);
	expect(!famine || famine_begin());
	complete_all(&start);
	/* Only two are ever killed, since a signal would hide a lost wakeup. */
	for (int i = 0; i < THREADS; i++)
		while (!wait_for_completion_timeout(&clients[i].done, 1))
			send_sig(SIGKILL, clients[get_random_u32() % 2].task, 1);
	for (int i = 0; i < THREADS; i++)
		put_task_struct(clients[i].task);
	if (famine)
		famine_end();
	expect(!skl_count(lock.held) && !skl_check(lock.held, true, NULL, 0));
	rangelock_destroy(&lock);

	pr_info("%d torn extents, %d refusals, %d waiters killed\n", atomic_read(&torn),
		atomic_read(&waits), atomic_read(&kills));
	pr_info("%s\n", atomic_read(&torn) ? "TORN" : atomic_read(&failures) ? "FAILED" : "PASSED");
	return 0;
}
module_init(extents_init);

static void __exit extents_exit(void)
{
}
module_exit(extents_exit);

MODULE_DESCRIPTION("Tests samples/rangelock");
MODULE_LICENSE("GPL");
