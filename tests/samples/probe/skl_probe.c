// SPDX-License-Identifier: GPL-2.0-only
/*
 * Known allocations for the tests of skl_allocs.  Write one of these to the
 * parameter "run", and read the address or the figure from "result":
 *
 *   alloc SIZE          kmalloc()
 *   cache               kmem_cache_alloc() of 200 bytes
 *   irq SIZE            kmalloc() in a hardirq
 *   free ADDRESS        kfree()
 *   uncache ADDRESS     kmem_cache_free()
 *   bulk ADDRESS        kfree_bulk(), which fires no tracepoint
 *   rcu COUNT           kmalloc() and kfree_rcu() of so many objects
 *   unbatched ADDRESS FUNCTION
 *                       what kfree_rcu() is without batching, given kvfree_rcu_cb()
 *   nolock              kmalloc_nolock() of 5,000 bytes
 *   unnolock ADDRESS    kfree_nolock()
 *   many COUNT SIZE     kmalloc() of so many, in place of those of the last "many"
 *   sites FIRST         report 1,024 callers that each leak a byte, from address FIRST on
 *   relay               trace each free that has no tracepoint, with its address inverted
 *   claim OFFSET SIZE   fire the tracepoint alone, for a part of a buffer of ours
 *   burst COUNT         the same for so many objects, with interrupts off
 *   time COUNT          nanoseconds for a kmalloc() and its kfree()
 */
#include <linux/irq_work.h>
#include <linux/kprobes.h>
#include <linux/module.h>
#include <linux/slab.h>
#include <linux/timekeeping.h>
#include <trace/events/kmem.h>

#define BATCH	256

static unsigned long result;
module_param(result, ulong, 0400);

static struct kmem_cache *cache;
static char arena[1 << 16];
static void *batch[BATCH];
static size_t irq_size;
static void *many[4096];

/* A whole batch, so that lockdep always sees the locks of the allocator's slow path. */
static void probe_irq(struct irq_work *work)
{
	for (int i = 0; i < BATCH; i++)
		batch[i] = kmalloc(irq_size, GFP_ATOMIC);
	for (int i = 1; i < BATCH; i++)
		kfree(batch[i]);
	result = in_hardirq() ? (unsigned long)batch[0] : 0;
}

/* The slot has a red zone, as with slub_debug. */
static noinline void probe_claim(unsigned long offset, size_t size)
{
	trace_kmalloc(_THIS_IP_, arena + offset, size, size + 16, GFP_KERNEL, NUMA_NO_NODE);
	result = (unsigned long)arena;
}

static noinline void probe_rcu(unsigned long count)
{
	struct {
		long before[5];
		struct rcu_head rcu;
	} *object;

	for (unsigned long i = 0; i < count; i++)
		many[i] = kmalloc(sizeof(*object), GFP_KERNEL | __GFP_NOFAIL);
	while (count--) {
		object = xchg(&many[count], NULL);
		kfree_rcu(object, rcu);
	}
}

/* Each comes with one of twice the size, so that their slabs lie side by side. */
static noinline void probe_many(unsigned long count, size_t size)
{
	for (int i = 0; i < ARRAY_SIZE(many); i++)
		kfree(xchg(&many[i], NULL));
	for (unsigned long i = 0; i < 2 * count; i++)
		many[i] = kmalloc(i % 2 ? size : 2 * size, GFP_KERNEL);
}

static void probe_sites(unsigned long first)
{
	for (unsigned long i = 0; i < 1024; i++)
		trace_kmalloc((unsigned long)probe_irq + i, (void *)first + i, 1, 1, GFP_KERNEL,
			      NUMA_NO_NODE);
}

/* The tracker knows no inverted address, so it must see these frees by itself. */
static int probe_relay(struct kprobe *probe, struct pt_regs *regs)
{
#ifdef CONFIG_HAVE_FUNCTION_ARG_ACCESS_API
	unsigned long second = regs_get_kernel_argument(regs, 1), *list = &second, n = 1;

	if (strstr(probe->symbol_name, "bulk")) {
		list = (unsigned long *)regs_get_kernel_argument(regs, 2);
		n = second;
	} else if (strstr(probe->symbol_name, "nolock")) {
		second = regs_get_kernel_argument(regs, 0);
	}
	while (n--)
		trace_kfree(_THIS_IP_, (void *)~list[n]);
#endif
	return 0;
}

static struct kprobe bulk = { .symbol_name = "kmem_cache_free_bulk", .pre_handler = probe_relay };
static struct kprobe sheaf = { .symbol_name = "__kfree_rcu_sheaf", .pre_handler = probe_relay };
static struct kprobe nolock = { .symbol_name = "kfree_nolock", .pre_handler = probe_relay };

static noinline void probe_time(unsigned long count)
{
	u64 start = ktime_get_ns();
	unsigned long done;

	for (done = 0; done < count; done += BATCH) {
		for (int i = 0; i < BATCH; i++)
			batch[i] = kmalloc(96, GFP_KERNEL);
		for (int i = 0; i < BATCH; i++)
			kfree(batch[i]);
		cond_resched();
	}
	result = div64_ul(ktime_get_ns() - start, done ?: 1);
}

static int probe_run(const char *line, const struct kernel_param *unused)
{
	/* Not a hard one, which stays a hardirq on PREEMPT_RT and so may not allocate. */
	static struct irq_work work = IRQ_WORK_INIT(probe_irq);
	unsigned long a, b;

	if (sscanf(line, "alloc %lu", &a) == 1) {
		result = (unsigned long)kmalloc(a, GFP_KERNEL);
	} else if (sysfs_streq(line, "cache")) {
		result = (unsigned long)kmem_cache_alloc(cache, GFP_KERNEL);
	} else if (sscanf(line, "irq %zu", &irq_size) == 1) {
		irq_work_queue(&work);
		irq_work_sync(&work);
	} else if (sscanf(line, "free %lu", &a) == 1) {
		kfree((void *)a);
	} else if (sscanf(line, "uncache %lu", &a) == 1) {
		kmem_cache_free(cache, (void *)a);
	} else if (sscanf(line, "bulk %lu", &a) == 1) {
		kfree_bulk(1, (void **)&a);
	} else if (sscanf(line, "rcu %lu", &a) == 1 && a <= ARRAY_SIZE(many)) {
		probe_many(0, 0);
		probe_rcu(a);
	} else if (sscanf(line, "unbatched %lu %lx", &a, &b) == 2) {
		call_rcu((void *)a + 40, (rcu_callback_t)b);
		rcu_barrier();
#ifdef kmalloc_nolock
	} else if (sysfs_streq(line, "nolock")) {
		result = (unsigned long)kmalloc_nolock(5000, 0, NUMA_NO_NODE);
		/* Linux 7.3 does not trace it. */
		trace_kmalloc(_THIS_IP_, (void *)result, 5000, 8192, 0, NUMA_NO_NODE);
	} else if (sscanf(line, "unnolock %lu", &a) == 1) {
		kfree_nolock((void *)a);
#endif
	} else if (sscanf(line, "many %lu %lu", &a, &b) == 2 && a <= ARRAY_SIZE(many) / 2) {
		probe_many(a, b);
	} else if (sscanf(line, "sites %lu", &a) == 1) {
		probe_sites(a);
	} else if (sysfs_streq(line, "relay") && !bulk.addr) {
		/* Only newer kernels have these two. */
		register_kprobe(&sheaf);
		register_kprobe(&nolock);
		return register_kprobe(&bulk);
	} else if (sscanf(line, "claim %lu %lu", &a, &b) == 2) {
		probe_claim(a, b);
	} else if (sscanf(line, "burst %lu", &a) == 1 && a <= sizeof(arena)) {
		local_irq_disable();
		while (a--)
			probe_claim(a, 1);
		local_irq_enable();
	} else if (sscanf(line, "time %lu", &a) == 1) {
		probe_time(a);
	} else {
		return -EINVAL;
	}
	return 0;
}

static const struct kernel_param_ops run_ops = { .set = probe_run };
module_param_cb(run, &run_ops, NULL, 0200);

/* Left for the test to free, perhaps through a later load. */
static noinline void __init probe_setup(void)
{
	result = (unsigned long)kmalloc(96, GFP_KERNEL);
}

/* A constructor keeps the cache from being merged with one of another size. */
static void probe_construct(void *object)
{
}

static int __init probe_init(void)
{
	cache = kmem_cache_create("skl_probe", 200, 0, 0, probe_construct);
	if (!cache)
		return -ENOMEM;
	probe_setup();
	return 0;
}
module_init(probe_init);

static void __exit probe_exit(void)
{
	if (bulk.addr || sheaf.addr)
		unregister_kprobes((struct kprobe *[]){ &bulk, &sheaf, &nolock }, 3);
	probe_many(0, 0);
	kmem_cache_destroy(cache);
}
module_exit(probe_exit);

MODULE_DESCRIPTION("Known allocations for the tests of skl_allocs");
MODULE_LICENSE("GPL");
