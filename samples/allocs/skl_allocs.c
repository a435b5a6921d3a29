// SPDX-License-Identifier: GPL-2.0-only
/*
 * Who allocated this address, and who holds the memory?
 *
 * Hooks on the slab allocator keep each live object in a map, from its range of
 * addresses to its caller.  They run inside the allocator, on every CPU and in any
 * context, so they take no lock, and their nodes come from the map's reserve.
 * They ignore the refills of that reserve by asking skl_in_worker().  Bulk frees,
 * kfree_rcu() and kfree_nolock() have no tracepoint, so kprobes report them.
 *
 * The files are in /sys/kernel/debug/skl_allocs, and none shows a kernel address.
 *
 *   top    "BYTES OBJECTS CALLER" for each caller, with the most bytes first.
 *   owner  Write an address, in decimal or in hex after 0x, and read "OFFSET SIZE
 *          CALLER" or "none".  SIZE is what the caller asked for.  An open file
 *          reads the answer to its own write, or else the latest.
 *   stats  "tracked" counts the objects in the map, "dropped" those that could not be
 *          recorded, and "stale" those that turned out to have been freed unseen.
 *          "bulk_frees" is "seen" or "unseen"; "missed" counts a kprobe's skipped calls.
 *
 * The limit counts deleted nodes that wait to be freed, and each CPU can pass it by 64.
 * On four CPUs the reserve takes 5 MB, and each object about 80 bytes more.  A kmalloc()
 * and its kfree() take about 15 times as long.  That is emulated, on Debian's 6.12 under
 * QEMU on one thread, by writing "time 25600" to /sys/module/skl_probe/parameters/run.
 *
 * What it cannot see:
 *
 * - It misses objects from before it was loaded, bulk allocations, kmalloc_nolock()
 *   where the kernel does not trace it, and memory that is not from the slab allocator.
 * - It misses the frees that have no tracepoint while "bulk_frees" is "unseen", as without
 *   kprobes.  Such an object stays until another is allocated over it.
 * - Where the kernel batches kfree_rcu() in sheaves, as 7.3 does, an object leaves at
 *   that call and not after its grace period.
 * - A krealloc() that does not move an object leaves it with its old size.
 * - The caller is whoever called the allocator, which may be a helper such as alloc_skb().
 */
#include <linux/debugfs.h>
#include <linux/hash.h>
#include <linux/kallsyms.h>
#include <linux/kprobes.h>
#include <linux/module.h>
#include <linux/seq_file.h>
#include <linux/skl.h>
#include <linux/slab.h>
#include <linux/sort.h>
#include <linux/stringhash.h>
#include <linux/uaccess.h>
#include <linux/vmalloc.h>
#include <linux/xarray.h>
#include <trace/events/kmem.h>

/* "top" tells at least 2^CALLER_BITS callers apart.  No code lies at so low an address. */
#define CALLER_BITS	15
/* Counting reads every CPU's counters, so a CPU does it once in so many allocations. */
#define COUNT_EVERY	64

static unsigned long limit = 1000000;
module_param(limit, ulong, 0644);
MODULE_PARM_DESC(limit, "Record no more objects while the map has this many nodes");

static unsigned int reserve = 8192;
module_param(reserve, uint, 0444);
MODULE_PARM_DESC(reserve, "How many objects a CPU can record in a burst");

/* A caller is the address of its code or, once that is gone, an index into the names. */
static struct skl_map *objects;
static DEFINE_XARRAY(names);
static bool full;
static unsigned int hooked;

struct counts {
	unsigned long seen, dropped, stale;
};

static DEFINE_PER_CPU(struct counts, counts);

/* Keeps a module's code from going while it is being named.  No hook takes it. */
static DEFINE_MUTEX(files_lock);
static struct dentry *dir;

static bool has_room(void)
{
	struct skl_stats stats;

	if (this_cpu_inc_return(counts.seen) % COUNT_EVERY == 1) {
		/* Deleted nodes count too, or a stalled RCU reader would lift the limit. */
		skl_get_stats(objects, &stats);
		WRITE_ONCE(full, skl_count(objects) + stats.awaiting_gp >= READ_ONCE(limit));
	}
	return !READ_ONCE(full);
}

static void record(unsigned long ip, const void *ptr, size_t size)
{
	u64 first = (unsigned long)ptr, last = first + size - 1;
	struct skl_entry old;

	/* Recording the nodes that refill the reserve would drain it again. */
	if (ZERO_OR_NULL_PTR(ptr) || skl_in_worker(objects))
		return;
	/* A large kmalloc() is traced twice, and the second time with its real caller. */
	if (size > KMALLOC_MAX_CACHE_SIZE && skl_find_ge(objects, first, &old) &&
	    old.key == first && old.last == last && !skl_update(objects, first, (void *)ip, NULL))
		return;
	/* Whatever lies here was freed unseen. */
	this_cpu_add(counts.stale, skl_delete_range(objects, first, last, NULL, NULL));
	if (!has_room() || skl_insert_range(objects, first, last, (void *)ip, NULL, SKL_GFP_NOLOCK))
		this_cpu_inc(counts.dropped);
}

/* With red zones, @slot bytes from @ptr reach into what follows. */
static void on_kmalloc(void *unused, unsigned long ip, const void *ptr, size_t size, size_t slot,
		       gfp_t gfp, int node)
{
	record(ip, ptr, size);
}

static void on_kmem_cache_alloc(void *unused, unsigned long ip, const void *ptr,
				struct kmem_cache *cache, gfp_t gfp, int node)
{
	record(ip, ptr, kmem_cache_size(cache));
}

/* This fires before the memory can be handed out again. */
static void on_kfree(void *unused, unsigned long ip, const void *ptr)
{
	if (!ZERO_OR_NULL_PTR(ptr))
		skl_delete(objects, (unsigned long)ptr, NULL);
}

static void on_kmem_cache_free(void *unused, unsigned long ip, const void *ptr,
			       const struct kmem_cache *cache)
{
	on_kfree(unused, ip, ptr);
}

/* The sizeof has the compiler check the function's type. */
#define HOOK(tp) \
	{ &__tracepoint_##tp, sizeof(register_trace_##tp(on_##tp, NULL)) ? on_##tp : NULL }

/* Frees first, so that no object is recorded and its free missed. */
static const struct {
	struct tracepoint *point;
	void *fn;
} hooks[] = {
	HOOK(kfree), HOOK(kmem_cache_free), HOOK(kmalloc), HOOK(kmem_cache_alloc),
};

static void *argument(struct pt_regs *regs, unsigned int n)
{
#ifdef CONFIG_HAVE_FUNCTION_ARG_ACCESS_API
	return (void *)regs_get_kernel_argument(regs, n);
#else
	return NULL;
#endif
}

static int on_bulk_free(struct kprobe *probe, struct pt_regs *regs)
{
	void **list = argument(regs, 2);
	unsigned long flags;

	/* Kprobes do not nest, so a bulk free in an interrupt would be missed. */
	local_irq_save(flags);
	for (size_t n = (size_t)argument(regs, 1); n; n--)
		on_kfree(NULL, 0, list[n - 1]);
	local_irq_restore(flags);
	if (argument(regs, 0) == probe)		/* from stats_show() */
		*list = probe;
	return 0;
}

static int on_sheaf_free(struct kprobe *probe, struct pt_regs *regs)
{
	on_kfree(NULL, 0, argument(regs, 1));
	return 0;
}

/* The argument may point inside the object, which a map of ranges finds all the same. */
static int on_single_free(struct kprobe *probe, struct pt_regs *regs)
{
	on_kfree(NULL, 0, argument(regs, 0));
	return 0;
}

/* Frees with no tracepoint.  Newer kernels batch kfree_rcu() in sheaves, or not at all. */
static struct kprobe probes[] = {
	{ .symbol_name = "kmem_cache_free_bulk", .pre_handler = on_bulk_free },
	{ .symbol_name = "__kfree_rcu_sheaf", .pre_handler = on_sheaf_free },
	{ .symbol_name = "kvfree_rcu_cb", .pre_handler = on_single_free },
	{ .symbol_name = "kfree_nolock", .pre_handler = on_single_free },
};

static const char *caller_name(void *caller)
{
	static char symbol[KSYM_SYMBOL_LEN];

	lockdep_assert_held(&files_lock);
	sprint_symbol(symbol, (unsigned long)caller);
	/* Where there is no symbol, that printed the address. */
	return xa_load(&names, (unsigned long)caller) ?: strchr(symbol, '+') ? symbol : "unknown";
}

/* A caller that stands for the name of @caller, and is the same in each load of a module. */
static void *keep_name(void *caller)
{
	const char *name = caller_name(caller);
	unsigned long id = 1 + hash_32(full_name_hash(NULL, name, strlen(name)), CALLER_BITS);
	char *kept;

	for (; (kept = xa_load(&names, id)); id++)
		if (!strcmp(kept, name))
			return (void *)id;
	kept = kstrdup(name, GFP_KERNEL);
	if (kept && !xa_insert(&names, id, kept, GFP_KERNEL))
		return (void *)id;
	kfree(kept);
	return NULL;
}

/* An object can outlive the module that leaked it, or that module's __init code. */
static int on_module(struct notifier_block *unused, unsigned long state, void *module)
{
	struct skl_iter iter;

	if (state != MODULE_STATE_LIVE && state != MODULE_STATE_GOING)
		return NOTIFY_DONE;
	mutex_lock(&files_lock);
	rcu_read_lock();
	skl_for_each(objects, &iter) {
		unsigned long ip = (unsigned long)iter.value;

		if (state == MODULE_STATE_LIVE ? within_module_init(ip, module) :
						 within_module(ip, module)) {
			skl_iter_pause(&iter);
			rcu_read_unlock();
			skl_cmpxchg(objects, iter.key, iter.value, keep_name(iter.value), NULL);
			rcu_read_lock();
		}
		skl_iter_resched(&iter);
	}
	rcu_read_unlock();
	mutex_unlock(&files_lock);
	return NOTIFY_OK;
}

static struct notifier_block module_notifier = { .notifier_call = on_module };

/* An open "owner" that has written reads its own answer, and any other the latest. */
static char latest[KSYM_SYMBOL_LEN + 44] = "none";

static ssize_t owner_write(struct file *file, const char __user *buf, size_t size, loff_t *pos)
{
	struct seq_file *m = file->private_data;
	char line[64] = "", *text;
	struct skl_entry entry;
	u64 address;
	int err;

	if (size >= sizeof(line))
		return -EINVAL;
	if (copy_from_user(line, buf, size))
		return -EFAULT;
	text = strim(line);
	err = kstrtou64(text, strncasecmp(text, "0x", 2) ? 10 : 16, &address);
	if (err)
		return err;

	mutex_lock(&files_lock);
	/* Now, before a reader's own allocations can take the address. */
	if (skl_find_overlap(objects, address, address, &entry))
		snprintf(latest, sizeof(latest), "%llu %llu %s", address - entry.key,
			 entry.last - entry.key + 1, caller_name(entry.value));
	else
		strscpy(latest, "none", sizeof(latest));
	kfree(m->private);
	m->private = kstrdup(latest, GFP_KERNEL);
	err = m->private ? 0 : -ENOMEM;
	mutex_unlock(&files_lock);
	*pos = 0;
	return err ?: (ssize_t)size;
}

static int owner_show(struct seq_file *m, void *unused)
{
	mutex_lock(&files_lock);
	seq_printf(m, "%s\n", (char *)m->private ?: latest);
	mutex_unlock(&files_lock);
	return 0;
}

static int owner_open(struct inode *inode, struct file *file)
{
	return single_open(file, owner_show, NULL);
}

static int owner_release(struct inode *inode, struct file *file)
{
	kfree(((struct seq_file *)file->private_data)->private);
	return single_release(inode, file);
}

static const struct file_operations owner_fops = {
	.owner = THIS_MODULE,
	.open = owner_open,
	.read = seq_read,
	.write = owner_write,
	.llseek = seq_lseek,
	.release = owner_release,
};

struct total {
	u64 bytes;
	unsigned long objects;
	void *caller;
};

static int most_bytes_first(const void *a, const void *b)
{
	const struct total *x = a, *y = b;

	return (x->bytes < y->bytes) - (x->bytes > y->bytes);
}

static int top_show(struct seq_file *m, void *unused)
{
	/* A hash table whose last slot takes the overflow.  In the slab, it would top the list. */
	struct total *totals = vcalloc(2 << CALLER_BITS, sizeof(*totals)), *total, *end;
	struct skl_iter iter;
	size_t count = 0;

	if (!totals)
		return -ENOMEM;
	end = totals + (2 << CALLER_BITS) - 1;
	mutex_lock(&files_lock);
	rcu_read_lock();
	skl_for_each(objects, &iter) {
		total = totals + hash_ptr(iter.value, CALLER_BITS);
		while (total < end && total->objects && total->caller != iter.value)
			total++;
		total->bytes += iter.last - iter.key + 1;
		total->objects++;
		total->caller = total < end ? iter.value : NULL;
		skl_iter_resched(&iter);
	}
	rcu_read_unlock();

	for (total = totals; total <= end; total++)
		if (total->objects)
			totals[count++] = *total;
	sort(totals, count, sizeof(*totals), most_bytes_first, NULL);
	for (total = totals; total < totals + count; total++)
		seq_printf(m, "%llu %lu %s\n", total->bytes, total->objects,
			   caller_name(total->caller));
	mutex_unlock(&files_lock);
	vfree(totals);
	return 0;
}
DEFINE_SHOW_ATTRIBUTE(top);

static int stats_show(struct seq_file *m, void *unused)
{
	unsigned long dropped = 0, stale = 0, missed = 0;
	void *answer = NULL;
	int cpu;

	for_each_possible_cpu(cpu) {
		dropped += READ_ONCE(per_cpu(counts.dropped, cpu));
		stale += READ_ONCE(per_cpu(counts.stale, cpu));
	}
	seq_printf(m, "tracked %lu\ndropped %lu\nstale %lu\n", skl_count(objects), dropped, stale);
	/* A kprobe can be refused, or switched off at any time, so try it by freeing nothing. */
	kmem_cache_free_bulk((void *)&probes[0], 0, &answer);
	for (int i = 0; i < ARRAY_SIZE(probes); i++)
		missed += READ_ONCE(probes[i].nmissed);
	seq_printf(m, "bulk_frees %s\nmissed %lu\n", answer ? "seen" : "unseen", missed);
	return 0;
}
DEFINE_SHOW_ATTRIBUTE(stats);

/* Also undoes a load that failed halfway. */
static void allocs_stop(void)
{
	unsigned long id;
	char *name;

	debugfs_remove(dir);
	while (hooked--)
		tracepoint_probe_unregister(hooks[hooked].point, hooks[hooked].fn, NULL);
	unregister_kprobes((struct kprobe *[]){ probes, probes + 1, probes + 2, probes + 3 }, 4);
	/* Other CPUs may still be in a hook. */
	tracepoint_synchronize_unregister();
	unregister_module_notifier(&module_notifier);
	skl_destroy(objects);
	xa_for_each(&names, id, name)
		kfree(name);
	xa_destroy(&names);
}

static int __init allocs_init(void)
{
	const struct skl_params params = {
		.name = "allocs", .index = SKL_INDEX_WIDE, .keys = SKL_KEYS_RANGES,
		.reserve = reserve,
	};
	int err;

	objects = skl_create(&params);
	if (IS_ERR(objects))
		return PTR_ERR(objects);
	/* We can do without these, and "stats" tells if we must. */
	for (int i = 0; i < ARRAY_SIZE(probes); i++)
		register_kprobe(&probes[i]);
	err = register_module_notifier(&module_notifier);
	for (; !err && hooked < ARRAY_SIZE(hooks); hooked += !err)
		err = tracepoint_probe_register(hooks[hooked].point, hooks[hooked].fn, NULL);
	if (err) {
		allocs_stop();
		return err;
	}

	dir = debugfs_create_dir(KBUILD_MODNAME, NULL);
	debugfs_create_file("owner", 0600, dir, NULL, &owner_fops);
	debugfs_create_file("top", 0400, dir, NULL, &top_fops);
	debugfs_create_file("stats", 0400, dir, NULL, &stats_fops);
	return 0;
}
module_init(allocs_init);
module_exit(allocs_stop);

MODULE_DESCRIPTION("Tracks live slab objects and who allocated them");
MODULE_LICENSE("GPL");
