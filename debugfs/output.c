// SPDX-License-Identifier: GPL-2.0-only
/* What the files that print share: opening, holding the map, and hiding keys. */
#include <linux/kasan.h>
#include <linux/mm.h>

#include "files.h"

/* Root passes the check of a file's mode, so refuse writers here. */
int skl_open_read_only(struct file *file, int (*show)(struct seq_file *m, void *v))
{
	if (file->f_mode & FMODE_WRITE)
		return -EACCES;
	return single_open(file, show, file_inode(file)->i_private);
}

/* Call @use, which must not allocate, unless the map has been destroyed. */
int skl_with_map(struct seq_file *m, int (*use)(struct seq_file *m, void *arg), void *arg)
{
	struct skl_folder *folder = m->private;
	int err;

	down_read(&folder->map_lock);
	err = folder->map ? use(m, arg) : -EIO;
	up_read(&folder->map_lock);
	return err;
}

static bool skl_may_be_address(u64 key)
{
	unsigned long address = key;

	if (IS_ENABLED(CONFIG_ALTERNATE_USER_ADDRESS_SPACE) || !IS_ENABLED(CONFIG_MMU))
		return true;
	if (IS_ENABLED(CONFIG_64BIT))
		return (long)kasan_reset_tag((void *)address) < 0;
	/* A cast may have extended the sign. */
	return address >= TASK_SIZE && (key == address || key == (u64)(long)address);
}

bool skl_key_is_hidden(const struct skl_folder *folder, struct skl_pair key)
{
	return folder->view && (folder->opaque || skl_may_be_address(key.key) ||
				(folder->keys && skl_may_be_address(key.subkey)));
}
