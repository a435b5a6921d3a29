// SPDX-License-Identifier: GPL-2.0-only
/* An open file of any kind: opening, reading and releasing it. */
#include <linux/slab.h>

#include "files.h"
#include "../skl_trace.h"

/* Keep the directory and its map until skl_drop_map(), or fail if they have been destroyed. */
int skl_hold_map(struct skl_handle *h)
{
	int err = debugfs_file_get(h->dentry);

	if (err)
		return err;
	down_read(&h->folder->map_lock);
	if (h->folder->map || !h->folder->view)
		return 0;
	skl_drop_map(h);
	return -EIO;
}

void skl_drop_map(struct skl_handle *h)
{
	up_read(&h->folder->map_lock);
	debugfs_file_put(h->dentry);
}

static int skl_handle_show(struct seq_file *m, void *v)
{
	struct skl_handle *h = m->private;
	int err = skl_hold_map(h);

	if (!err) {
		err = h->kind->show ? h->kind->show(m, h) : -EINVAL;
		skl_drop_map(h);
	}
	return err;
}

int skl_handle_open(struct file *file, const struct skl_file *kind)
{
	struct skl_handle *h;
	int err = -ENOMEM;

	/* Root passes the check of a file's mode, so refuse writers here. */
	if ((file->f_mode & FMODE_WRITE) && !kind->write)
		return -EACCES;
	h = kzalloc(sizeof(*h), GFP_KERNEL_ACCOUNT);
	if (!h)
		return -ENOMEM;
	h->state = kzalloc(kind->state_size, SKL_GFP | __GFP_ACCOUNT);
	if (h->state)
		err = kind->listing ? seq_open(file, kind->listing) :
				      single_open(file, skl_handle_show, NULL);
	if (err) {
		kfree(h->state);
		kfree(h);
		return err;
	}
	((struct seq_file *)file->private_data)->private = h;
	mutex_init(&h->lock);
	h->kind = kind;
	h->dentry = file->f_path.dentry;
	h->folder = file_inode(file)->i_private;
	h->lines.apply = skl_input_apply;
	h->lines.form = kind->form;
	h->lines.keys = h->folder->keys;
	if (kind->listing)
		file->f_mode &= ~FMODE_PREAD;
	else
		file->f_mode |= FMODE_PWRITE;
	return 0;
}

/* A reader wants its answer, so its last line is complete.  seq_read() copies between holds. */
ssize_t skl_handle_read(struct file *file, char __user *buf, size_t count, loff_t *ppos)
{
	struct skl_handle *h = skl_handle_of(file);
	ssize_t ret;

	if (mutex_lock_killable(&h->lock))
		return -EINTR;
	/* What is buffered goes with the map too. */
	ret = h->lines.err ?: skl_input_finish(h) ?: skl_hold_map(h);
	if (!ret) {
		skl_drop_map(h);
		ret = seq_read(file, buf, count, ppos);
	}
	mutex_unlock(&h->lock);
	return ret;
}

/*
 * An offset means nothing in the listing of a map that changes.  Bash's "read" seeks back
 * after each line if it may, and would then skip keys and tear lines.  So only rewind.
 */
loff_t skl_handle_llseek(struct file *file, loff_t offset, int whence)
{
	if (skl_handle_of(file)->kind->listing && (offset || whence != SEEK_SET))
		return -ESPIPE;
	return generic_file_llseek(file, offset, whence);
}

int skl_handle_release(struct inode *inode, struct file *file)
{
	struct skl_handle *h = skl_handle_of(file);
	bool listing = h->kind->listing;

	mutex_lock(&h->lock);
	skl_input_finish(h);
	mutex_unlock(&h->lock);
	kfree(h->state);
	kfree(h);
	return listing ? seq_release(inode, file) : single_release(inode, file);
}

bool skl_key_is_hidden(const struct skl_folder *folder, struct skl_pair key)
{
	return folder->view && (folder->map->params.cmp || skl_may_be_address(key.key) ||
				(folder->keys && skl_may_be_address(key.subkey)));
}
