// SPDX-License-Identifier: GPL-2.0-only
/* Loading and unloading. */
#include <linux/module.h>

#include "skl_debugfs.h"
#include "skl_reclaim.h"

#define CREATE_TRACE_POINTS
#include "skl_trace.h"

static int __init skl_init(void)
{
	int err = skl_reclaim_init();

	if (err)
		return err;
	err = skl_debugfs_init();
	if (err)
		skl_reclaim_exit();
	return err;
}

static void __exit skl_exit(void)
{
	skl_debugfs_exit();
	skl_reclaim_exit();
}

/* When built in, be ready before the drivers that create maps. */
subsys_initcall(skl_init);
module_exit(skl_exit);

MODULE_DESCRIPTION("Lock-free ordered map");
MODULE_LICENSE("GPL");
MODULE_VERSION(SKL_VERSION);
