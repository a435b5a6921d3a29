// SPDX-License-Identifier: GPL-2.0-only
/* The top layer, which joins maps to debugfs: create and destroy, load and unload. */
#include <linux/err.h>
#include <linux/module.h>
#include <linux/sched/mm.h>

#include "../background/limbo.h"
#include "map.h"

#define CREATE_TRACE_POINTS
#include "../skl_trace.h"

/**
 * skl_create() - Create an empty map.
 * @params: Its options, or NULL for the defaults.  They are copied.
 *
 * Context: Process context.  May sleep.
 * Return: The map, or an ERR_PTR(): -EINVAL for a bad option or name, -EEXIST
 * if the name is taken, or -ENOMEM.  That is also the result if a reserve or guarantee
 * would leave other tasks too little memory, or if a fatal signal interrupts it.
 */
struct skl_map *skl_create(const struct skl_params *params)
{
	struct skl_map *map = skl_map_create(params);
	int err;

	if (IS_ERR(map) || !params || !params->name)
		return map;
	err = skl_debugfs_add_view(map, params->name);
	if (err) {
		skl_map_destroy(map);
		return ERR_PTR(err);
	}
	return map;
}
EXPORT_SYMBOL_GPL(skl_create);

/**
 * skl_destroy() - Free a map.
 * @map: The map.  NULL or an ERR_PTR() is ignored.
 *
 * Every other call on the map must have returned.  The entries that are left go
 * to &skl_params.destroy, in ascending order, and every head is released.  Afterwards
 * nothing calls into the module that created the map, so it may be unloaded.
 *
 * Context: Process context.  May sleep, and may be called from reclaim, as by a
 * shrinker.  It waits for a grace period only if a function that was given to
 * skl_call_rcu() has yet to run, or a head or a guaranteed node to be released.
 * Return: Nothing.
 */
void skl_destroy(struct skl_map *map)
{
	might_sleep();
	if (IS_ERR_OR_NULL(map))
		return;
	if (map->view)
		skl_debugfs_remove_view(map);
	skl_map_destroy(map);
}
EXPORT_SYMBOL_GPL(skl_destroy);

static int skl_on_module(struct notifier_block *block, unsigned long state, void *module)
{
	if (state != MODULE_STATE_GOING)
		return NOTIFY_DONE;
	skl_debugfs_flush();
	/* The profiler charges a retired node to its inserter's module, which must outlast it. */
	if (IS_ENABLED(CONFIG_MEM_ALLOC_PROFILING))
		skl_await_retired();
	return NOTIFY_OK;
}

static struct notifier_block skl_notifier = { .notifier_call = skl_on_module };

static int __init skl_init(void)
{
	int err = skl_start();

	if (err)
		return err;
	/* Tell lockdep that reclaim may wait for any job, by way of skl_destroy(). */
	fs_reclaim_acquire(GFP_KERNEL);
	flush_workqueue(skl_wq);
	fs_reclaim_release(GFP_KERNEL);

	err = skl_debugfs_init();
	/* Built in, a map from before this call may be at work. */
	if (err && !IS_BUILTIN(CONFIG_SKL))
		skl_stop();
	else
		register_module_notifier(&skl_notifier);
	return err;
}

static void __exit skl_exit(void)
{
	unregister_module_notifier(&skl_notifier);
	skl_debugfs_exit();
	skl_stop();
}

subsys_initcall(skl_init);
module_exit(skl_exit);

MODULE_DESCRIPTION("Lock-free ordered map");
MODULE_LICENSE("GPL");
MODULE_VERSION(SKL_VERSION);
