/* SPDX-License-Identifier: GPL-2.0-only */
/* What the rest of the module needs from debugfs. */
#ifndef _SKL_DEBUGFS_H
#define _SKL_DEBUGFS_H

struct skl_map;

#ifdef CONFIG_SKL_DEBUGFS
int skl_debugfs_init(void);
void skl_debugfs_exit(void);
int skl_debugfs_add_view(struct skl_map *map, const char *name);
void skl_debugfs_remove_view(struct skl_map *map);
#else
static inline int skl_debugfs_init(void) { return 0; }
static inline void skl_debugfs_exit(void) { }
static inline int skl_debugfs_add_view(struct skl_map *map, const char *name) { return 0; }
static inline void skl_debugfs_remove_view(struct skl_map *map) { }
#endif

#endif /* _SKL_DEBUGFS_H */
