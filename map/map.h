/* SPDX-License-Identifier: GPL-2.0-only */
/* What the files of the C API share. */
#ifndef _SKL_MAP_MAP_H
#define _SKL_MAP_MAP_H

#include "../skl_traverse.h"

void __cold skl_warn_of_kind(const struct skl_map *map, struct skl_key key);

/* Is @key of the kind that @map takes?  If not, its word must not be used. */
static inline bool skl_key_fits(const struct skl_map *map, struct skl_key key)
{
	if (likely(key.kind == (map->variant & SKL_KIND)))
		return true;
	skl_warn_of_kind(map, key);
	return false;
}

/* lifecycle.c */
int skl_start(void);
void skl_stop(void);
struct skl_map *skl_map_create(const struct skl_params *params);
void skl_map_destroy(struct skl_map *map);

/* api.c */
bool skl_take(struct skl_map *map, struct skl_node *pred, struct skl_node *node,
	      struct skl_entry *entry);

/* bounds.c */
struct skl_node *skl_bound(struct skl_map *map, u64 key, enum skl_side side, bool below,
			   void **value);

/* skl_debugfs.c */
#ifdef CONFIG_SKL_DEBUGFS
int skl_debugfs_init(void);
void skl_debugfs_exit(void);
void skl_debugfs_flush(void);
int skl_debugfs_add_view(struct skl_map *map, const char *name);
void skl_debugfs_remove_view(struct skl_map *map);
#else
static inline int skl_debugfs_init(void) { return 0; }
static inline void skl_debugfs_exit(void) { }
static inline void skl_debugfs_flush(void) { }
static inline int skl_debugfs_add_view(struct skl_map *map, const char *name) { return 0; }
static inline void skl_debugfs_remove_view(struct skl_map *map) { }
#endif

#endif /* _SKL_MAP_MAP_H */
