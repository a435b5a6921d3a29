/* SPDX-License-Identifier: GPL-2.0-only */
/* Creating and destroying a map, for the layers that give it a name. */
#ifndef _SKL_LIFECYCLE_H
#define _SKL_LIFECYCLE_H

#include "skl_map.h"

int skl_start(void);
void skl_stop(void);
struct skl_map *skl_map_create(const struct skl_params *params);
void skl_map_destroy(struct skl_map *map);

#endif /* _SKL_LIFECYCLE_H */
