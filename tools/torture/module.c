// SPDX-License-Identifier: GPL-2.0-only
/*
 * The torture workload in a kernel: a thread and real interrupts on each CPU,
 * more threads that roam, and CPUs that go offline and come back.  It runs while
 * the module loads, and the load fails if it does.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/cpu.h>
#include <linux/kthread.h>
#include <linux/module.h>
#include <linux/random.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

#include "interrupts.h"
#include "torture.h"

#define ROAMERS		2
#define STALL_US	300

static struct torture torture = { .seconds = 60, .patience = 200, .hardirq_gfp = GFP_RAW };
module_param_named(seconds, torture.seconds, uint, 0444);
MODULE_PARM_DESC(seconds, "How long to run");
module_param_named(seed, torture.seed, uint, 0444);
MODULE_PARM_DESC(seed, "Seed of the calls, or 0 for a random one");

static unsigned int hotplug_ms = 1000;
module_param(hotplug_ms, uint, 0444);
MODULE_PARM_DESC(hotplug_ms, "Pause between CPU hotplug operations, or 0 for none");

/* Indexed as the seats are: by CPU, and then the roamers. */
static struct task_struct **threads;
static unsigned int offlined;

u64 torture_now_ms(void)
{
	return ktime_to_ms(ktime_get());
}

void torture_sleep_ms(unsigned int ms)
{
	usleep_range(ms * USEC_PER_MSEC, (ms + 1) * USEC_PER_MSEC);
}

void torture_stall(void)
{
	udelay(STALL_US);
}

/* guest.sh has failslab heed this. */
void torture_starve(bool on)
{
#ifdef CONFIG_FAULT_INJECTION
	WRITE_ONCE(current->make_it_fail, on);
#endif
}

void torture_say(const char *format, ...)
{
	va_list args;
	struct va_format text = { format, &args };

	va_start(args, format);
	pr_info("%pV", &text);
	va_end(args);
}

static void on_interrupt(enum interrupt kind, struct pt_regs *regs)
{
	torture_interrupt(&torture.seats[smp_processor_id()],
			  kind == NMI ? IN_NMI : kind == HARDIRQ ? IN_HARDIRQ : IN_SOFTIRQ);
}

static int seat_thread(void *seat)
{
	set_user_nice(current, MAX_NICE);
	while (!kthread_should_stop()) {
		if (!torture_work(seat))
			schedule_timeout_interruptible(1);
		cond_resched();
	}
	return 0;
}

static int start_seat(unsigned int i)
{
	struct task_struct *task;

	task = kthread_create(seat_thread, &torture.seats[i], "skl_torture/%u", i);
	if (IS_ERR(task))
		return PTR_ERR(task);
	if (i < nr_cpu_ids)
		kthread_bind(task, i);
	threads[i] = task;
	wake_up_process(task);
	return 0;
}

static int cpu_arrives(unsigned int cpu)
{
	int err = start_seat(cpu);

	if (!err) {
		interrupts_stop(cpu);
		interrupts_start();
	}
	return err;
}

/* The timers go on deleting to the CPU's last moment, and then move to another. */
static int cpu_leaves(unsigned int cpu)
{
	kthread_stop(threads[cpu]);
	return 0;
}

static void hotplug_pause(void)
{
	if (!kthread_should_stop())
		schedule_timeout_interruptible(msecs_to_jiffies(hotplug_ms));
}

/* Takes the CPUs in turn, but spares the first, which often cannot go. */
static int hotplug_thread(void *unused)
{
	for (unsigned int cpu = 1; !kthread_should_stop(); cpu++) {
		if (cpu >= nr_cpu_ids || !cpu_online(cpu))
			cpu = 1;
		hotplug_pause();
		if (cpu >= nr_cpu_ids || !cpu_online(cpu) || remove_cpu(cpu))
			continue;
		hotplug_pause();
		if (!WARN(add_cpu(cpu), "CPU %u did not come back\n", cpu))
			offlined++;
	}
	return 0;
}

static int run_with_hotplug(struct round *round)
{
	struct task_struct *task = NULL;

	if (IS_ENABLED(CONFIG_HOTPLUG_CPU) && hotplug_ms)
		task = kthread_run(hotplug_thread, NULL, "skl_hotplug");
	if (IS_ERR(task))
		return PTR_ERR(task);
	torture_run(&torture, round);
	if (task)
		kthread_stop(task);
	pr_info("CPUs went offline and came back %u times\n", offlined);
	return torture_verdict(&torture, round) ? 0 : -EBADE;
}

static int run_with_threads(struct round *round)
{
	int hotplug_state, err = interrupts_init();
	unsigned int i;

	if (err)
		return err;
	hotplug_state = cpuhp_setup_state(CPUHP_AP_ONLINE_DYN, "skl/torture:online", cpu_arrives,
					  cpu_leaves);
	err = min(hotplug_state, 0);
	for (i = nr_cpu_ids; i < torture.nr_seats && !err; i++)
		err = start_seat(i);
	if (!err)
		err = run_with_hotplug(round);

	for (i = nr_cpu_ids; i < torture.nr_seats && threads[i]; i++)
		kthread_stop(threads[i]);
	if (hotplug_state >= 0)
		cpuhp_remove_state(hotplug_state);
	interrupts_exit();
	return err;
}

static int __init torture_module_init(void)
{
	struct round *round = vzalloc(sizeof(*round));
	int err = -ENOMEM;

	torture.seed = torture.seed ?: get_random_u32();
	torture.contexts = GENMASK(NR_CONTEXTS - 1, 0) & ~(HAVE_NMIS ? 0 : BIT(IN_NMI));
	torture.nr_seats = nr_cpu_ids + ROAMERS;
	torture.seats = kvcalloc(torture.nr_seats, sizeof(*torture.seats), GFP_KERNEL);
	threads = kcalloc(torture.nr_seats, sizeof(*threads), GFP_KERNEL);
	if (round && torture.seats && threads) {
		torture_init(&torture);
		err = run_with_threads(round);
	}
	kfree(threads);
	kvfree(torture.seats);
	vfree(round);
	return err;
}
module_init(torture_module_init);

static void __exit torture_module_exit(void)
{
}
module_exit(torture_module_exit);

MODULE_DESCRIPTION("Torture test of skl");
MODULE_LICENSE("GPL");
