// SPDX-License-Identifier: GPL-2.0-only
/* Checking a map's options and filling in their defaults. */
#include <linux/ctype.h>
#include <linux/errno.h>
#include <linux/string.h>

#include "../skl_map.h"

#define SKL_DEFAULT_LEVELS	32

/* A name becomes a file name, so it is plain ASCII and cannot pass for an option. */
bool skl_name_valid(const char *name)
{
	size_t len = strnlen(name, SKL_NAME_MAX + 1), i;

	if (!len || len > SKL_NAME_MAX || name[0] == '.' || name[0] == '-')
		return false;
	for (i = 0; i < len; i++)
		if (!(isascii(name[i]) && isalnum(name[i])) && !strchr("_-.", name[i]))
			return false;
	return true;
}

static bool skl_params_valid(const struct skl_params *p)
{
	if (p->name && !skl_name_valid(p->name))
		return false;
	if (p->levels && (p->levels < SKL_MIN_LEVELS || p->levels > SKL_MAX_LEVELS))
		return false;
	if (p->cmp ? p->index == SKL_INDEX_WIDE || p->keys || !p->key_size : p->key_size)
		return false;
	if (p->key_size == SKL_KEY_STRING ? p->reserve || p->guaranteed :
					    p->key_size > SKL_KEY_SIZE_MAX)
		return false;
	return (unsigned int)p->preset <= SKL_PRESET_HARRIS &&
	       (unsigned int)p->traversal <= SKL_TRAVERSAL_LAZY &&
	       (unsigned int)p->node <= SKL_NODE_CELL &&
	       (unsigned int)p->link_order <= SKL_ORDER_RANDOM &&
	       (unsigned int)p->mark_order <= SKL_ORDER_RANDOM &&
	       (unsigned int)p->index <= SKL_INDEX_WIDE &&
	       (unsigned int)p->keys <= SKL_KEYS_PAIRS;
}

/* Gives each option that is zero its default.  Returns 0 or -EINVAL. */
int skl_params_resolve(struct skl_params *p)
{
	bool list = p->preset == SKL_PRESET_MICHAEL || p->preset == SKL_PRESET_HARRIS;
	bool lazy = p->preset == SKL_PRESET_LAZY_SKIPLIST || p->preset == SKL_PRESET_HARRIS;

	if (!skl_params_valid(p))
		return -EINVAL;
	if (!p->index)
		p->index = p->preset || p->levels || p->traversal || p->node || p->link_order ||
			   p->mark_order || p->cmp ? SKL_INDEX_TOWERS : SKL_INDEX_WIDE;
	p->preset = p->preset ?: SKL_PRESET_HERLIHY_SHAVIT;
	p->levels = p->levels ?: list ? SKL_MIN_LEVELS : SKL_DEFAULT_LEVELS;
	p->traversal = p->traversal ?: lazy ? SKL_TRAVERSAL_LAZY : SKL_TRAVERSAL_EAGER;
	p->node = p->node ?: SKL_NODE_TAGGED;
	p->link_order = p->link_order ?: SKL_ORDER_UP;
	p->mark_order = p->mark_order ?: SKL_ORDER_DOWN;
	if ((p->release || p->head_size) &&
	    (!p->release || p->index != SKL_INDEX_WIDE || p->node == SKL_NODE_CELL || p->reserve ||
	     p->guaranteed ||
	     p->head_size != (p->keys ? sizeof(struct skl_long_head) : sizeof(struct skl_head))))
		return -EINVAL;
	return 0;
}
