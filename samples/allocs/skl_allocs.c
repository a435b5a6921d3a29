// SPDX-License-Identifier: GPL-2.0-only
/*
 * Who allocated this address, and who holds the memory?
 *
 * Hooks on the slab allocator's tracepoints keep each live object in a map by
 * its address.  They run inside the allocator, on every CPU and in any context,
 * so they take no lock, and their nodes come from the map's reserve.
 */
#include <linux/debugfs.h>
#include <linux/kallsyms.h>
#include <linux/module.h>
#include <linux/seq_file.h>
#include <linux/skl.h>
#include <linux/slab.h>
#include <linux/sort.h>
#include <linux/uaccess.h>
#include <linux/vmalloc.h>
#include <trace/events/kmem.h>

#define MAX_CALLERS	16384
#define CALLER_RESERVE	1024
/* Counting reads every CPU's counters, so a CPU does it once in so many allocations. */
#define COUNT_EVERY	64

static unsigned long limit = 1000000;
module_param(limit, ulong, 0644);
MODULE_PARM_DESC(limit, "Record no more objects while the map has this many nodes");

static unsigned int reserve = 8192;
module_param(reserve, uint, 0444);
MODULE_PARM_DESC(reserve, "How many objects a CPU can record in a burst");

/* Code that allocates.  Its name is looked up when it is read, or before the code goes away. */
static struct caller {
	unsigned long ip;
	char *name;
} callers[MAX_CALLERS];
static atomic_t nr_callers = ATOMIC_INIT(1);	/* callers[0] stands for any unknown one */

/* This is the value itself, so an object costs one node and nothing else. */
union object {
	struct {
		u32 size;
		u32 caller;
	};
	void *value;
};

static struct skl_map *objects;		/* address -> union object */
static struct skl_map *caller_ids;	/* ip -> index in callers[] */
static bool full;

struct counts {
	unsigned long seen, dropped, stale;
};

static DEFINE_PER_CPU(struct counts, counts);

/* For callers' names and the answers of "owner".  No hook takes it. */
static DEFINE_MUTEX(files_lock);
static struct dentry *dir;

static u32 caller_id(unsigned long ip)
{
	unsigned long id;
	void *found;
	int err;

	if (skl_search(caller_ids, ip, &found))
		return (unsigned long)found;
	id = atomic_fetch_add_unless(&nr_callers, 1, MAX_CALLERS);
	if (id == MAX_CALLERS)
		return 0;
	WRITE_ONCE(callers[id].ip, ip);
	err = skl_get_or_insert(caller_ids, ip, (void *)id, &found, SKL_GFP_NOLOCK);
	if (err == -EEXIST)
		return (unsigned long)found;
	return err ? 0 : id;
}

/* Find the highest object that has a byte from @first to @last.  No two objects overlap. */
static bool find_object(u64 first, u64 last, struct skl_entry *entry)
{
	union object object;

	if (!skl_find_le(objects, last, entry))
		return false;
	object.value = entry->value;
	return entry->key + object.size > first;
}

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

static void record(unsigned long ip, const void *ptr, size_t size, size_t slot)
{
	u64 address = (unsigned long)ptr;
	union object object = { .size = size };
	struct skl_entry old;

	/* Recording the nodes that refill a reserve would drain it again. */
	if (ZERO_OR_NULL_PTR(ptr) || skl_in_worker(objects) || skl_in_worker(caller_ids))
		return;

	/* Whatever lay here was freed with no tracepoint. */
	while (find_object(address, address + slot - 1, &old))
		if (!skl_delete_if(objects, old.key, old.value, NULL))
			this_cpu_inc(counts.stale);

	if (has_room()) {
		object.caller = caller_id(ip);
		if (!skl_insert(objects, address, object.value, SKL_GFP_NOLOCK))
			return;
	}
	this_cpu_inc(counts.dropped);
}

static void on_kmalloc(void *unused, unsigned long ip, const void *ptr, size_t size, size_t slot,
		       gfp_t gfp, int node)
{
	record(ip, ptr, size, slot);
}

static void on_cache_alloc(void *unused, unsigned long ip, const void *ptr,
			   struct kmem_cache *cache, gfp_t gfp, int node)
{
	record(ip, ptr, kmem_cache_size(cache), kmem_cache_size(cache));
}

/* This fires before the memory can be handed out again. */
static void on_kfree(void *unused, unsigned long ip, const void *ptr)
{
	if (!ZERO_OR_NULL_PTR(ptr))
		skl_delete(objects, (unsigned long)ptr, NULL);
}

static void on_cache_free(void *unused, unsigned long ip, const void *ptr,
			  const struct kmem_cache *cache)
{
	on_kfree(unused, ip, ptr);
}

static const char *caller_name(u32 id)
{
	static char symbol[KSYM_SYMBOL_LEN];

	lockdep_assert_held(&files_lock);
	if (callers[id].name)
		return callers[id].name;
	sprint_symbol(symbol, READ_ONCE(callers[id].ip));
	/* Where there is no symbol, that printed the address. */
	return strchr(symbol, '+') ? symbol : "unknown";
}

/* An object can outlive the module that leaked it, or that module's __init code. */
static int on_module(struct notifier_block *unused, unsigned long state, void *module)
{
	mutex_lock(&files_lock);
	for (u32 id = 1; id < atomic_read(&nr_callers); id++) {
		unsigned long ip = READ_ONCE(callers[id].ip);

		if ((state == MODULE_STATE_LIVE && within_module_init(ip, module)) ||
		    (state == MODULE_STATE_GOING && within_module(ip, module))) {
			callers[id].name = kstrdup(caller_name(id), GFP_KERNEL);
			callers[id].ip = 0;
			skl_delete(caller_ids, ip, NULL);
		}
	}
	mutex_unlock(&files_lock);
	return NOTIFY_OK;
}

static struct notifier_block module_notifier = { .notifier_call = on_module };

/* An open "owner" that has written reads its own answer, and any other the latest. */
static struct answer {
	union object object;	/* of size 0 if there is none */
	u32 offset;
} latest;

static ssize_t owner_write(struct file *file, const char __user *buf, size_t size, loff_t *pos)
{
	struct seq_file *m = file->private_data;
	struct answer answer = {};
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
	/* Now, before a reader's own allocations can take the address. */
	if (find_object(address, address, &entry))
		answer = (struct answer){ { .value = entry.value }, address - entry.key };

	mutex_lock(&files_lock);
	latest = answer;
	kfree(m->private);
	m->private = kmemdup(&answer, sizeof(answer), GFP_KERNEL);
	err = m->private ? 0 : -ENOMEM;
	mutex_unlock(&files_lock);
	*pos = 0;
	return err ?: (ssize_t)size;
}

static int owner_show(struct seq_file *m, void *unused)
{
	const struct answer *answer;

	mutex_lock(&files_lock);
	answer = m->private ?: &latest;
	if (answer->object.size)
		seq_printf(m, "%u %u %s\n", answer->offset, answer->object.size,
			   caller_name(answer->object.caller));
	else
		seq_puts(m, "none\n");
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
	u32 objects, caller;
};

static int most_bytes_first(const void *a, const void *b)
{
	const struct total *x = a, *y = b;

	return (x->bytes < y->bytes) - (x->bytes > y->bytes);
}

static int top_show(struct seq_file *m, void *unused)
{
	/* Not from the slab, or it would be near the top itself. */
	struct total *totals = vcalloc(MAX_CALLERS, sizeof(*totals));
	struct skl_iter iter;
	u32 count;

	if (!totals)
		return -ENOMEM;
	rcu_read_lock();
	skl_for_each(objects, &iter) {
		union object object = { .value = iter.value };
		struct total *total = &totals[object.caller];

		total->bytes += object.size;
		total->objects++;
		total->caller = object.caller;
		skl_iter_resched(&iter);
	}
	rcu_read_unlock();

	count = atomic_read(&nr_callers);
	sort(totals, count, sizeof(*totals), most_bytes_first, NULL);
	mutex_lock(&files_lock);
	for (u32 i = 0; i < count && totals[i].objects; i++)
		seq_printf(m, "%llu %u %s\n", totals[i].bytes, totals[i].objects,
			   caller_name(totals[i].caller));
	mutex_unlock(&files_lock);
	vfree(totals);
	return 0;
}
DEFINE_SHOW_ATTRIBUTE(top);

static int stats_show(struct seq_file *m, void *unused)
{
	unsigned long dropped = 0, stale = 0;
	int cpu;

	for_each_possible_cpu(cpu) {
		dropped += READ_ONCE(per_cpu(counts.dropped, cpu));
		stale += READ_ONCE(per_cpu(counts.stale, cpu));
	}
	seq_printf(m, "tracked %lu\ndropped %lu\nstale %lu\n", skl_count(objects), dropped, stale);
	return 0;
}
DEFINE_SHOW_ATTRIBUTE(stats);

/* Frees first, so that no object is recorded and its free missed. */
static int hook(void)
{
	int err = register_trace_kfree(on_kfree, NULL);

	if (err)
		return err;
	err = register_trace_kmem_cache_free(on_cache_free, NULL);
	if (err)
		goto no_cache_free;
	err = register_trace_kmalloc(on_kmalloc, NULL);
	if (err)
		goto no_kmalloc;
	err = register_trace_kmem_cache_alloc(on_cache_alloc, NULL);
	if (!err)
		return 0;

	unregister_trace_kmalloc(on_kmalloc, NULL);
no_kmalloc:
	unregister_trace_kmem_cache_free(on_cache_free, NULL);
no_cache_free:
	unregister_trace_kfree(on_kfree, NULL);
	return err;
}

static void clean_up(void)
{
	/* Other CPUs may still be in a hook. */
	tracepoint_synchronize_unregister();
	unregister_module_notifier(&module_notifier);
	skl_destroy(objects);
	skl_destroy(caller_ids);
	for (u32 id = 0; id < MAX_CALLERS; id++)
		kfree(callers[id].name);
}

static int __init allocs_init(void)
{
	struct skl_params params = { .index = SKL_INDEX_WIDE, .reserve = CALLER_RESERVE };
	int err;

	caller_ids = skl_create(&params);
	params.name = "allocs";
	params.reserve = reserve;
	objects = skl_create(&params);
	err = PTR_ERR_OR_ZERO(caller_ids) ?: PTR_ERR_OR_ZERO(objects) ?:
	      register_module_notifier(&module_notifier) ?: hook();
	if (err) {
		clean_up();
		return err;
	}

	dir = debugfs_create_dir(KBUILD_MODNAME, NULL);
	debugfs_create_file("owner", 0600, dir, NULL, &owner_fops);
	debugfs_create_file("top", 0400, dir, NULL, &top_fops);
	debugfs_create_file("stats", 0400, dir, NULL, &stats_fops);
	return 0;
}
module_init(allocs_init);

static void __exit allocs_exit(void)
{
	debugfs_remove(dir);
	unregister_trace_kmem_cache_alloc(on_cache_alloc, NULL);
	unregister_trace_kmalloc(on_kmalloc, NULL);
	unregister_trace_kmem_cache_free(on_cache_free, NULL);
	unregister_trace_kfree(on_kfree, NULL);
	clean_up();
}
module_exit(allocs_exit);

MODULE_DESCRIPTION("Tracks live slab objects and who allocated them");
MODULE_LICENSE("GPL");
