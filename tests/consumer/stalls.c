// SPDX-License-Identifier: GPL-2.0-only
/* A call that is held up at the worst moment: by preemption, or by a suspend of the machine. */
#include <linux/delay.h>
#include <linux/irq_work.h>
#include <linux/kprobes.h>
#include <linux/kthread.h>
#include <linux/slab.h>
#include <linux/suspend.h>

#include "promises.h"

#define STALL_MS	300
#define GIVE_UP_MS	8000

static struct skl_map *map;

static bool called;

static void note_call(struct rcu_head *head)
{
	WRITE_ONCE(called, true);
}

static int destroy_after_callback(void *unused)
{
	unsigned long give_up;

	set_current_state(TASK_IDLE);
	schedule();
	give_up = jiffies + msecs_to_jiffies(STALL_MS);
	/* Keep the CPU, but let grace periods pass, as far as its last user does. */
	while (!READ_ONCE(called) && time_before(jiffies, give_up))
		yield();
	if (READ_ONCE(called))
		skl_destroy(xchg(&map, NULL));
	while (!kthread_should_stop())
		schedule_timeout_interruptible(1);
	return 0;
}

/* An owner may destroy the map once its last callback has run.  KASAN sees a later access. */
void call_rcu_is_preempted(struct skl_params *params)
{
	struct task_struct *owner = kthread_run_on_cpu(destroy_after_callback, NULL, 0, "owner/%u");
	static struct rcu_head head;

	if (!EXPECT(!IS_ERR(owner)))
		return;
	sched_set_fifo_low(owner);
	map = make_map(params, 0);
	called = false;
	EXPECT(eventually(READ_ONCE(owner->__state) == TASK_IDLE));
	/* Make the owner due, so that it runs where the call first enables preemption. */
	preempt_disable();
	wake_up_process(owner);
	__preempt_count_sub(1);
	if (map)
		skl_call_rcu(map, &head, note_call);
	kthread_stop(owner);
	skl_destroy(map);
}

static bool at_probe(const char *function, kprobe_pre_handler_t handler, int (*action)(void))
{
	struct kprobe *probe = kzalloc(sizeof(*probe), GFP_KERNEL | __GFP_NOFAIL);
	int err;

	probe->symbol_name = function;
	probe->pre_handler = handler;
	err = register_kprobe(probe);
	if (!err) {
		err = action();
		unregister_kprobe(probe);
	}
	kfree(probe);
	return !err;
}

static int insert_from_reserve(void)
{
	return skl_insert(map, skl_count(map), NULL, SKL_GFP_NOLOCK);
}

static struct task_struct *taker;
static bool refilled;

/* Stands for whatever runs on the CPU while the taker does not. */
static int insert_meanwhile(struct kprobe *probe, struct pt_regs *regs)
{
	if (current != taker || !in_task() || !EXPECT(!irqs_disabled()))
		return 0;
	taker = NULL;
	for (unsigned int ms = 0; ms < GIVE_UP_MS && !refilled; ms++) {
		refilled = !skl_insert(map, U64_MAX, NULL, SKL_GFP_NOLOCK);
		mdelay(1);
	}
	return 0;
}

/* It has the reserve's last node, and is yet to ask for more. */
void taker_is_preempted(struct skl_params *params)
{
	params->reserve = 1;
	map = make_map(params, 0);
	taker = current;
	refilled = false;
	EXPECT(map && at_probe("skl_job_kick", insert_meanwhile, insert_from_reserve));
	EXPECT(refilled);
	skl_destroy(map);
}

static int delete_last_thing(struct kprobe *probe, struct pt_regs *regs)
{
	EXPECT(irqs_disabled() && skl_delete(map, 1, NULL));
	return 0;
}

static int suspend(void)
{
	return pm_suspend(PM_SUSPEND_MEM);
}

static bool interrupted;

static void note_irq_work(struct irq_work *work)
{
	WRITE_ONCE(interrupted, true);
}

/* The script has set an alarm, for one suspend. */
void delete_in_suspend(struct skl_params *params)
{
	static struct irq_work work = IRQ_WORK_INIT_HARD(note_irq_work);

	if (params->index == SKL_INDEX_WIDE)
		return;
	params->reserve = 1;
	map = make_map(params, 1);
	if (!map)
		return;
	EXPECT(at_probe("syscore_suspend", delete_last_thing, suspend) && !skl_count(map));
	EXPECT(eventually(!stats_of(map).awaiting_gp));
	for (int i = 0; i < 3; i++)
		EXPECT(eventually(!insert_from_reserve()));
	/* It is not only skl's work that would be stuck. */
	irq_work_queue(&work);
	EXPECT(eventually(READ_ONCE(interrupted)));
	skl_destroy(map);
	/* If so, free it, or neither module could be unloaded. */
	local_irq_disable();
	irq_work_run();
	local_irq_enable();
}
