/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Real interrupts for a test module: a soft and a hard timer on each CPU that
 * asks for them, and on x86 NMIs, which one CPU's hard timer sends to the next.
 * Include this in one file of a module, and define on_interrupt() there.
 */
#ifndef _SKL_TEST_INTERRUPTS_H
#define _SKL_TEST_INTERRUPTS_H

#include <linux/delay.h>
#include <linux/hrtimer.h>
#include <linux/percpu.h>
#include <linux/skl.h>

#include <asm/irq_regs.h>

#ifdef CONFIG_X86_LOCAL_APIC
#include <asm/apic.h>
#include <asm/nmi.h>
#endif

#define HAVE_NMIS	IS_ENABLED(CONFIG_X86_LOCAL_APIC)

/*
 * The allocator is off limits in a hard timer and under a raw spinlock on
 * PREEMPT_RT, and where lockdep holds a kernel to its rules.
 */
#if defined(CONFIG_PREEMPT_RT) || defined(CONFIG_PROVE_RAW_LOCK_NESTING)
#define GFP_RAW		SKL_GFP_NOLOCK
#else
#define GFP_RAW		GFP_ATOMIC
#endif

enum interrupt { SOFTIRQ, HARDIRQ, NMI, NR_INTERRUPTS };

/* @regs is what was interrupted, or NULL for a softirq. */
static void on_interrupt(enum interrupt kind, struct pt_regs *regs);

struct interrupter {
	struct hrtimer soft, hard;
	bool running;
	atomic_t nmi_pending;
};

static DEFINE_PER_CPU(struct interrupter, interrupters);

#ifdef CONFIG_X86_LOCAL_APIC
/* An NMI does not say where it came from, so claim them all. */
static int nmi_arrived(unsigned int type, struct pt_regs *regs)
{
	if (atomic_xchg(this_cpu_ptr(&interrupters.nmi_pending), 0))
		on_interrupt(NMI, regs);
	return NMI_HANDLED;
}

/* Interrupts are off, so the target cannot go offline. */
static void nmi_send(void)
{
	unsigned int cpu = cpumask_next(smp_processor_id(), cpu_online_mask);

	if (cpu >= nr_cpu_ids)
		cpu = cpumask_first(cpu_online_mask);
	if (READ_ONCE(per_cpu(interrupters, cpu).running) &&
	    !atomic_xchg(&per_cpu(interrupters, cpu).nmi_pending, 1))
		apic->send_IPI_mask(cpumask_of(cpu), NMI_VECTOR);
}

static int interrupts_init(void)
{
	return register_nmi_handler(NMI_LOCAL, nmi_arrived, 0, KBUILD_MODNAME);
}

static void nmi_exit(void)
{
	int cpu;

	for_each_online_cpu(cpu)
		while (atomic_read(&per_cpu(interrupters, cpu).nmi_pending))
			msleep(20);
	unregister_nmi_handler(NMI_LOCAL, KBUILD_MODNAME);
}
#else
static void nmi_send(void)
{
}

static int interrupts_init(void)
{
	return 0;
}

static void nmi_exit(void)
{
}
#endif

/* Pauses for many times as long as the work took, so that a slow machine still gets on. */
static enum hrtimer_restart timer_fired(struct hrtimer *timer)
{
	u64 start = ktime_get_ns();

	if (timer->is_soft) {
		on_interrupt(SOFTIRQ, NULL);
	} else {
		on_interrupt(HARDIRQ, get_irq_regs());
		nmi_send();
	}
	hrtimer_set_expires(timer, ktime_get_ns() + clamp_t(u64, 8 * (ktime_get_ns() - start),
							    NSEC_PER_MSEC, 20 * NSEC_PER_MSEC));
	return HRTIMER_RESTART;
}

static void timer_start(struct hrtimer *timer, enum hrtimer_mode mode)
{
	hrtimer_setup(timer, timer_fired, CLOCK_MONOTONIC, mode);
	hrtimer_start(timer, NSEC_PER_MSEC, mode);
}

/* For a thread that is bound to its CPU. */
static void interrupts_start(void)
{
	struct interrupter *mine = this_cpu_ptr(&interrupters);

	timer_start(&mine->soft, HRTIMER_MODE_REL_PINNED_SOFT);
	timer_start(&mine->hard, HRTIMER_MODE_REL_PINNED_HARD);
	WRITE_ONCE(mine->running, true);
}

/* One last NMI may still arrive. */
static void interrupts_stop(unsigned int cpu)
{
	struct interrupter *its = per_cpu_ptr(&interrupters, cpu);

	if (!its->running)
		return;
	WRITE_ONCE(its->running, false);
	hrtimer_cancel(&its->soft);
	hrtimer_cancel(&its->hard);
}

static void interrupts_exit(void)
{
	int cpu;

	for_each_possible_cpu(cpu)
		interrupts_stop(cpu);
	nmi_exit();
}

#endif /* _SKL_TEST_INTERRUPTS_H */
