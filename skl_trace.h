/* SPDX-License-Identifier: GPL-2.0-only */
/* Tracepoints.  The ring buffer is safe in every context, NMI included. */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM skl

#if !defined(_SKL_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define _SKL_TRACE_H

#include <linux/kasan.h>
#include <linux/mm.h>
#include <linux/tracepoint.h>

#include "skl_node.h"

#ifndef TRACE_HEADER_MULTI_READ
/* Neither the events nor debugfs show such a key. */
static inline bool skl_may_be_address(u64 key)
{
	unsigned long address = key;

	if (IS_ENABLED(CONFIG_ALTERNATE_USER_ADDRESS_SPACE) || !IS_ENABLED(CONFIG_MMU))
		return true;
	if (IS_ENABLED(CONFIG_64BIT))
		return (long)kasan_reset_tag((void *)address) < 0;
	/* A cast may have extended the sign. */
	return address >= TASK_SIZE && (key == address || key == (u64)(long)address);
}

/* A key that may be an address, as a comparator's is, is traced as 0. */
static inline u64 skl_traced_key(const struct skl_map *map, const struct skl_node *node)
{
	u64 key = map->variant & SKL_CMP ? 0 : skl_get_first(node, map->variant);

	return skl_may_be_address(key) ? 0 : key;
}
#endif

DECLARE_EVENT_CLASS(skl_node_event,
		    TP_PROTO(const struct skl_map *map, const struct skl_node *node),
		    TP_ARGS(map, node),
		    TP_STRUCT__entry(__field(const void *, map)
				     __field(u64, key)
				     __field(unsigned int, height)),
		    TP_fast_assign(__entry->map = map;
				   __entry->key = skl_traced_key(map, node);
				   __entry->height = skl_get_height(node);),
		    TP_printk("map=%p key=%llu height=%u",
			      __entry->map, __entry->key, __entry->height));

DEFINE_EVENT(skl_node_event, skl_insert,
	     TP_PROTO(const struct skl_map *map, const struct skl_node *node),
	     TP_ARGS(map, node));

DEFINE_EVENT(skl_node_event, skl_delete,
	     TP_PROTO(const struct skl_map *map, const struct skl_node *node),
	     TP_ARGS(map, node));

DEFINE_EVENT(skl_node_event, skl_retire,
	     TP_PROTO(const struct skl_map *map, const struct skl_node *node),
	     TP_ARGS(map, node));

TRACE_EVENT(skl_restart,
	    TP_PROTO(const struct skl_map *map),
	    TP_ARGS(map),
	    TP_STRUCT__entry(__field(const void *, map)),
	    TP_fast_assign(__entry->map = map;),
	    TP_printk("map=%p", __entry->map));

#endif /* _SKL_TRACE_H */

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH .
#undef TRACE_INCLUDE_FILE
#define TRACE_INCLUDE_FILE skl_trace
#include <trace/define_trace.h>
