// SPDX-License-Identifier: GPL-2.0-only
/* The read side of preemptible RCU, and the slab caches of the maple tree and the XArray. */
#include <linux/maple_tree.h>
#include <linux/xarray.h>

struct kmem_cache *radix_tree_node_cachep;

/* The two fields of a task that the kernel's versions touch.  Nothing here sets the second. */
static __thread int rcu_nesting, rcu_special;

void __rcu_read_lock(void)
{
	WRITE_ONCE(rcu_nesting, READ_ONCE(rcu_nesting) + 1);
}

void __rcu_read_unlock(void)
{
	int nesting = READ_ONCE(rcu_nesting) - 1;

	WRITE_ONCE(rcu_nesting, nesting);
	BUG_ON(!nesting && READ_ONCE(rcu_special));
}

static void clear_xa_node(void *object)
{
	struct xa_node *node = memset(object, 0, sizeof(*node));

	INIT_LIST_HEAD(&node->private_list);
}

/* As in the kernel, a node goes back to its cache cleared. */
void radix_tree_node_rcu_free(struct rcu_head *head)
{
	struct xa_node *node = container_of(head, struct xa_node, rcu_head);

	clear_xa_node(node);
	kfree(node);
}

void maple_node_free_rcu(struct rcu_head *head)
{
	kfree(container_of(head, struct maple_node, rcu));
}

void kmem_cache_free_bulk(struct kmem_cache *cache, size_t count, void **objects)
{
	while (count)
		kfree(objects[--count]);
}

int kmem_cache_alloc_bulk(struct kmem_cache *cache, gfp_t gfp, size_t count, void **objects)
{
	for (size_t i = 0; i < count; i++) {
		objects[i] = kmem_cache_alloc(cache, gfp);
		if (!objects[i]) {
			kmem_cache_free_bulk(cache, i, objects);
			return 0;
		}
	}
	return count;
}

void peers_init(void)
{
	maple_tree_init();
	radix_tree_node_cachep = shim_cache_create(sizeof(struct xa_node), clear_xa_node);
}
