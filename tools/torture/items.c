// SPDX-License-Identifier: GPL-2.0-only
/* Getting memory to callers that may not allocate, and taking it back from them. */
#include <linux/slab.h>

#include "torture.h"

/* An item that has been released.  Its head is used again as the map left it. */
static struct item *recycled;

static void *new_item(gfp_t gfp)
{
	struct item *item = READ_ONCE(recycled) ? xchg(&recycled, NULL) : NULL;

	return item ?: kzalloc(sizeof(*item), gfp | __GFP_NOWARN);
}

/* Only the seat's thread fills a slot, and only the caller empties one. */
void torture_restock(struct caller *c, struct round *round)
{
	for (int i = 0; i < STOCK; i++) {
		if (!READ_ONCE(c->item_stock[i]))
			(void)xchg(&c->item_stock[i], new_item(GFP_KERNEL));
		for (int which = 0; which < NR_ARENAS; which++)
			if (!READ_ONCE(c->node_stock[which][i]))
				(void)xchg(&c->node_stock[which][i],
					   skl_node_alloc(round->arenas[which].map, GFP_KERNEL));
	}
}

static void *from_stock(void **stock)
{
	for (int i = 0; i < STOCK; i++)
		if (READ_ONCE(stock[i]))
			return xchg(&stock[i], NULL);
	return NULL;
}

/* Readies all that an insert may use up.  False if something cannot be had. */
bool torture_equip(struct caller *c, struct round *round, unsigned int which)
{
	struct skl_map *map = round->arenas[which].map;
	bool stocked = c->gfp == SKL_GFP_NOLOCK;

	if (!c->value)
		c->value = stocked ? from_stock(c->item_stock) : new_item(c->gfp);
	if (round->arenas[which].params.release)
		return c->value;
	if (!c->nodes[which])
		c->nodes[which] = stocked ? from_stock(c->node_stock[which]) :
					    skl_node_alloc(map, c->gfp | __GFP_NOWARN);
	return c->value && c->nodes[which];
}

/* Between rounds. */
void torture_unequip(struct caller *c)
{
	void *p;

	kfree(xchg(&recycled, NULL));
	kfree(xchg(&c->value, NULL));
	while ((p = from_stock(c->item_stock)))
		kfree(p);
	for (int which = 0; which < NR_ARENAS; which++) {
		skl_node_free(xchg(&c->nodes[which], NULL));
		while ((p = from_stock(c->node_stock[which])))
			skl_node_free(p);
	}
}

atomic_long_t torture_items_freed;

static void free_item(struct rcu_head *rcu)
{
	kfree(container_of(rcu, struct item, rcu));
	atomic_long_inc(&torture_items_freed);
}

void torture_release(struct skl_head *head)
{
	struct item *item = container_of(head, struct item, node.head);

	/* Whoever removes an item says so in the same read-side section. */
	if (atomic_xchg(&item->returned, 0)) {
		atomic_dec(&item->arena->unreleased[item->era]);
		/* Most are freed at once, so that a sanitizer sees any later access. */
		kfree(READ_ONCE(recycled) ? item : xchg(&recycled, item));
	} else {
		torture_fail("an item of key %u was released early, or twice", item->n);
	}
	atomic_long_inc(&torture_items_freed);
}

/* An item that came back in the old era was removed before the flush, so that must wait for it. */
void torture_flush(struct arena *arena)
{
	bool era = arena->era;

	/* Pairs with the xchg in torture_item_returned().  Rules out a later removal in @era. */
	smp_store_mb(arena->era, !era);
	skl_flush(arena->map);
	if (atomic_read(&arena->unreleased[era]))
		torture_fail("skl_flush() returned before a release");
}

/* A map has handed back the value of @entry, whose keys are given as numbers. */
void torture_item_returned(struct caller *c, struct arena *arena, struct skl_entry entry)
{
	struct item *item = entry.value;

	if (!torture_value_fits(entry)) {
		torture_fail("key %llu came back with what was never stored there", entry.key);
		return;
	}
	if (atomic_xchg(&item->returned, 1)) {
		torture_fail("an item of key %llu came back twice", entry.key);
		return;
	}
	c->held--;
	c->callbacks++;
	if (arena->params.release) {
		c->heads++;
		item->arena = arena;
		item->era = READ_ONCE(arena->era);
		atomic_inc(&arena->unreleased[item->era]);
	} else {
		skl_call_rcu(arena->map, &item->rcu, free_item);
	}
}
