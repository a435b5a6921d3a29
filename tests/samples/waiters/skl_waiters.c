// SPDX-License-Identifier: GPL-2.0-only
/*
 * Tries samples/rangelock against the faults that other locks have had.
 * Loading the module runs one case, on four CPUs, and logs its verdict.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/cpu.h>
#include <linux/delay.h>
#include <linux/module.h>
#include <linux/sched/signal.h>
#include <linux/tracepoint.h>

#include "../../../samples/rangelock/rangelock.h"
#include "../../consumer/famine.h"

#define HERD		128
#define STREAMS		8
#define PROMISED	64
#define PATIENCE	(20 * HZ)
/* A state that no tested kernel uses, and that a leaving CPU passes after its last irq_work. */
#define DYING		CPUHP_AP_CSKY_TIMER_STARTING

static char *run = "";
module_param(run, charp, 0444);
MODULE_PARM_DESC(run, "The case");

static struct rangelock lock;
static atomic_t failures, grants;
static bool stop, destroyed;

static struct client {
	struct task_struct *task;
	struct completion done;
	u64 first, last, stride;
	unsigned long sleeps;
	int place;
} clients[HERD];

#define expect(cond) ({ bool __ok = (cond); if (!__ok) failed(__LINE__); __ok; })

static void failed(int line)
{
	atomic_inc(&failures);
	pr_info("line %d\n", line);
}

static struct client *spawn(int i, int (*fn)(void *client), u64 first, u64 last, u64 stride)
{
	struct client *c = &clients[i];

	*c = (struct client){ .first = first, .last = last, .stride = stride };
	init_completion(&c->done);
	do {
		c->task = kthread_create(fn, c, "skl_waiters");
	} while (IS_ERR(c->task));
	kthread_bind(c->task, i % 3);
	wake_up_process(c->task);
	return c;
}

static bool finishes(struct client *c)
{
	return wait_for_completion_timeout(&c->done, PATIENCE);
}

/* The module must outlast its threads, so a waiter that is lost hangs the test. */
static void join(struct client *c)
{
	if (!expect(finishes(c)))
		wait_for_completion(&c->done);
}

static int lock_once(void *client)
{
	struct client *c = client;

	allow_signal(SIGKILL);
	c->sleeps = -current->nvcsw;
	c->place = rangelock_lock(&lock, c->first, c->last);
	c->sleeps += current->nvcsw;
	if (!c->place) {
		c->place = atomic_inc_return(&grants);
		usleep_range(2000, 3000);
		rangelock_unlock(&lock, c->first);
	}
	kthread_complete_and_exit(&c->done, 0);
}

static struct client *spawn_waiter(int i, u64 first, u64 last)
{
	struct client *c = spawn(i, lock_once, first, last, 0);

	while (READ_ONCE(c->task->__state) != TASK_KILLABLE)
		usleep_range(500, 1000);
	return c;
}

static int unlock_and_compute(void *client)
{
	struct client *c = client;
	unsigned long until = jiffies + 5 * HZ;

	sched_set_fifo(current);
	rangelock_unlock(&lock, c->first);
	while (!atomic_read(&grants) && time_before(jiffies, until))
		cpu_relax();
	expect(atomic_read(&grants));
	kthread_complete_and_exit(&c->done, 0);
}

static void try_fifo(void)
{
	expect(!rangelock_lock(&lock, 0, 9));
	spawn_waiter(0, 0, 9);
	join(spawn(1, unlock_and_compute, 0, 9, 0));
	join(&clients[0]);
}

static int unlock_while_dying(unsigned int cpu)
{
	rangelock_unlock(&lock, 0);
	return 0;
}

static void try_offline(void)
{
	expect(!cpuhp_setup_state_nocalls(DYING, "skl_waiters", NULL, unlock_while_dying));
	expect(!rangelock_lock(&lock, 0, 9));
	spawn_waiter(0, 0, 9);
	spawn_waiter(1, 5, 9);
	expect(!remove_cpu(3));
	cpuhp_remove_state_nocalls(DYING);
	join(&clients[0]);
	join(&clients[1]);
	expect(!add_cpu(3));
}

static int stream(void *client)
{
	struct client *c = client;

	for (u64 at = 0; !READ_ONCE(stop); at += c->stride, c->sleeps++) {
		expect(!rangelock_lock(&lock, c->first + at, c->last + at));
		/* At first longer than a waiter's first turn. */
		msleep(at < 20 * c->stride ? 50 : 5);
		rangelock_unlock(&lock, c->first + at);
	}
	kthread_complete_and_exit(&c->done, 0);
}

static void lock_beside_streams(u64 apart, u64 stride)
{
	struct client *whole;

	WRITE_ONCE(stop, false);
	for (int i = 0; i < STREAMS; i++)
		spawn(i, stream, i * apart, i * apart + 7, stride);
	for (int i = 0; i < STREAMS; i++)
		while (!READ_ONCE(clients[i].sleeps))
			msleep(20);
	for (int n = 0; n < 5; n++) {
		whole = spawn(STREAMS, lock_once, 0, U64_MAX, 0);
		if (!expect(finishes(whole))) {
			WRITE_ONCE(stop, true);
			join(whole);
		}
	}
	WRITE_ONCE(stop, true);
	for (int i = 0; i < STREAMS; i++)
		join(&clients[i]);
}

/* Streams that move up the disk, that stay in place, and that wait for each other too. */
static void try_streams(void)
{
	lock_beside_streams(BIT_ULL(40), 8);
	lock_beside_streams(8, 0);
	lock_beside_streams(3, 0);
}

/* A claim must not stop, for good, the holder that it waits for. */
static void try_nested(void)
{
	struct client *whole;

	expect(!rangelock_lock(&lock, 10, 19));
	expect(!rangelock_lock(&lock, 50, 59));
	whole = spawn_waiter(0, 0, 99);
	msleep(50);
	rangelock_unlock(&lock, 10);
	for (int n = 0; n < 100; n++) {
		u64 key = n % 2 ? 0 : 99;

		expect(!rangelock_trylock(&lock, 100, 100, GFP_NOIO));
		rangelock_unlock(&lock, 100);
		expect(!rangelock_lock(&lock, key, key));
		rangelock_unlock(&lock, key);
		usleep_range(500, 1000);
	}
	expect(!completion_done(&whole->done));
	rangelock_unlock(&lock, 50);
	join(whole);
}

static void try_herd(void)
{
	unsigned long sleeps = 0;

	expect(!rangelock_lock(&lock, 0, 9));
	for (int i = 0; i < HERD; i++)
		spawn_waiter(i, 0, 9);
	rangelock_unlock(&lock, 0);
	for (int i = 0; i < HERD; i++) {
		join(&clients[i]);
		sleeps += clients[i].sleeps;
	}
	pr_info("%d waiters slept %lu times\n", HERD, sleeps);
	expect(sleeps < 2 * HERD);
	for (int i = 0; i < HERD; i++)
		if (!expect(clients[i].place == i + 1))
			break;
}

/* The oldest, one in the middle and the newest leave while the range is still held. */
static void try_kill(void)
{
	expect(!rangelock_lock(&lock, 0, 9));
	for (int i = 0; i < 7; i++)
		spawn_waiter(i, i, 20);
	for (int i = 0; i < 7; i += 3) {
		send_sig(SIGKILL, clients[i].task, 1);
		join(&clients[i]);
		expect(clients[i].place == -EINTR);
	}
	expect(!atomic_read(&grants));
	rangelock_unlock(&lock, 0);
	for (int i = 0; i < 7; i++)
		if (i % 3)
			join(&clients[i]);
	expect(atomic_read(&grants) == 4);
}

static struct tracepoint *delete_event;
static bool stalled;

static int find_event(struct notifier_block *block, unsigned long state, void *data)
{
	struct module *mod = ((struct tp_module *)data)->mod;

	for (int i = 0; i < mod->num_tracepoints; i++)
		if (!strcmp(tracepoint_ptr_deref(&mod->tracepoints_ptrs[i])->name, "skl_delete"))
			delete_event = tracepoint_ptr_deref(&mod->tracepoints_ptrs[i]);
	return NOTIFY_OK;
}

/* Stops an unlock where its range is free, but its call is still in the map. */
static void stall(void *client, const struct skl_map *map, const struct skl_node *node)
{
	if (current != ((struct client *)client)->task)
		return;
	WRITE_ONCE(stalled, true);
	for (int ms = 0; ms < 20000 && atomic_read(&grants) < 2; ms++)
		mdelay(1);
	expect(atomic_read(&grants) == 2);
	for (int ms = 0; ms < 2000 && !READ_ONCE(destroyed); ms++)
		mdelay(1);
	expect(!READ_ONCE(destroyed));
}

static int drain(void *client)
{
	while (!READ_ONCE(stalled))
		msleep(20);
	expect(!rangelock_lock(&lock, 0, U64_MAX));
	rangelock_unlock(&lock, 0);
	atomic_inc(&grants);
	rangelock_destroy(&lock);
	WRITE_ONCE(destroyed, true);
	kthread_complete_and_exit(&((struct client *)client)->done, 0);
}

static void try_drain(void)
{
	struct notifier_block finder = { .notifier_call = find_event };

	register_tracepoint_module_notifier(&finder);
	unregister_tracepoint_module_notifier(&finder);
	if (!expect(delete_event && !tracepoint_probe_register(delete_event, stall, &clients[1])))
		return;
	spawn(2, drain, 0, 0, 0);
	join(spawn(1, lock_once, 10, 19, 0));
	join(&clients[2]);
	tracepoint_probe_unregister(delete_event, stall, &clients[1]);
	tracepoint_synchronize_unregister();
}

/* The counter goes up by 4 for each grace period, whoever asked for it.  So take the least. */
static void try_unused(void)
{
	unsigned long least = ULONG_MAX, before;
	struct rangelock unused;

	for (int n = 0; n < 8 && expect(!rangelock_init(&unused, PROMISED)); n++) {
		msleep(200);
		before = get_state_synchronize_rcu();
		rangelock_destroy(&unused);
		least = min(least, (get_state_synchronize_rcu() - before) / 4);
	}
	pr_info("%lu grace periods\n", least);
	expect(least <= 1);
}

static void try_inside(void)
{
	struct client *waiter;

	expect(!rangelock_lock(&lock, 10, 19));
	waiter = spawn_waiter(0, 10, 19);
	rangelock_unlock(&lock, 15);
	rangelock_unlock(&lock, 5);
	msleep(100);
	expect(!atomic_read(&grants));
	expect(rangelock_trylock(&lock, 15, 15, GFP_NOIO) == -EBUSY);
	rangelock_unlock(&lock, 10);
	join(waiter);
}

static void try_nowait(void)
{
	int held = 0, extra = 0;

	expect(famine_begin());
	while (held < PROMISED && !rangelock_trylock(&lock, held, held, GFP_NOWAIT))
		held++;
	/* If these never failed, there would have been memory after all. */
	while (extra < 1000 && !rangelock_trylock(&lock, held + extra, held + extra, GFP_NOWAIT))
		extra++;
	famine_end();
	pr_info("%d trylocks of %d, and %d more\n", held, PROMISED, extra);
	expect(held == PROMISED && extra < 1000);
	for (int i = 0; i < held + extra; i++)
		rangelock_unlock(&lock, i);
}

static const struct {
	const char *name;
	void (*fn)(void);
} cases[] = {
	{ "fifo", try_fifo }, { "offline", try_offline }, { "streams", try_streams },
	{ "nested", try_nested }, { "herd", try_herd }, { "kill", try_kill },
	{ "drain", try_drain }, { "unused", try_unused }, { "inside", try_inside },
	{ "nowait", try_nowait },
};

static int __init waiters_init(void)
{
	int i = 0, err;

	while (strcmp(run, cases[i].name))
		if (++i == ARRAY_SIZE(cases))
			return -EINVAL;
	err = rangelock_init(&lock, PROMISED);
	if (err)
		return err;
	cases[i].fn();
	if (!destroyed) {
		expect(!skl_count(lock.held));
		rangelock_destroy(&lock);
	}
	pr_info("%s\n", atomic_read(&failures) ? "FAILED" : "PASSED");
	return 0;
}
module_init(waiters_init);

static void __exit waiters_exit(void)
{
}
module_exit(waiters_exit);

MODULE_DESCRIPTION("Tests how samples/rangelock treats its waiters");
MODULE_LICENSE("GPL");
