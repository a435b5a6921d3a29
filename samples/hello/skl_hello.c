// SPDX-License-Identifier: GPL-2.0-only
#include <linux/module.h>
#include <linux/rcupdate.h>
#include <linux/skl.h>

static int __init hello_init(void)
{
	struct skl_map *ports = skl_create(NULL);
	struct skl_entry next;
	struct skl_iter iter;
	void *name;
	int err;

	if (IS_ERR(ports))
		return PTR_ERR(ports);

	err = skl_insert(ports, 443, "https", GFP_KERNEL) ?:
	      skl_insert(ports, 22, "ssh", GFP_KERNEL) ?:
	      skl_insert(ports, 80, "http", GFP_KERNEL);
	if (err)
		goto out;

	if (skl_search(ports, 22, &name))
		pr_info("hello: 22 is %s\n", (char *)name);
	if (skl_find_gt(ports, 80, &next))
		pr_info("hello: after 80 comes %llu\n", next.key);
	skl_delete(ports, 80, NULL);

	rcu_read_lock();
	skl_for_each(ports, &iter)
		pr_info("hello: %llu %s\n", iter.key, (char *)iter.value);
	rcu_read_unlock();
out:
	skl_destroy(ports);
	return err;
}
module_init(hello_init);

static void __exit hello_exit(void)
{
}
module_exit(hello_exit);

MODULE_DESCRIPTION("A first skl map");
MODULE_LICENSE("GPL");
