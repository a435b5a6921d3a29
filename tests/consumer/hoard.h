/* SPDX-License-Identifier: GPL-2.0-only */
/* Holding pages, so that memory is short. */
#ifndef _SKL_HOARD_H
#define _SKL_HOARD_H

#include <linux/mm.h>

static LIST_HEAD(hoard);
static DEFINE_SPINLOCK(hoard_lock);

static bool hoard_page(gfp_t gfp)
{
	struct page *page = alloc_page(gfp | __GFP_NOMEMALLOC | __GFP_NOWARN);

	if (!page)
		return false;
	spin_lock(&hoard_lock);
	list_add(&page->lru, &hoard);
	spin_unlock(&hoard_lock);
	return true;
}

static unsigned long release_pages_held(unsigned long most)
{
	unsigned long n;
	struct page *page;

	spin_lock(&hoard_lock);
	for (n = 0; n < most && !list_empty(&hoard); n++) {
		page = list_first_entry(&hoard, struct page, lru);
		list_del(&page->lru);
		__free_page(page);
	}
	spin_unlock(&hoard_lock);
	return n;
}

#endif /* _SKL_HOARD_H */
