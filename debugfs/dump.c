// SPDX-License-Identifier: GPL-2.0-only
/* The files that list entries: dump and range. */
#include <linux/rcupdate.h>

#include "files.h"
#include "../skl_map.h"

/*
 * A read takes a page of entries in one read-side section.  seq_file fetches one
 * more than it prints, so the next read begins at that key, not after it.
 */
struct skl_cursor {
	struct skl_dir *dir;
	struct skl_iter iter;
	u64 next, last;
	bool ended;
};

struct skl_range {
	struct skl_input in;
	struct skl_cursor cursor;
};

static void *skl_cursor_step(struct skl_cursor *cursor)
{
	if (cursor->ended || !skl_iter_next(&cursor->iter)) {
		cursor->ended = true;
		return NULL;
	}
	cursor->next = cursor->iter.key;
	return cursor;
}

static void *skl_cursor_start(struct skl_cursor *cursor) __acquires(RCU)
{
	rcu_read_lock();
	skl_iter_init_range(&cursor->iter, cursor->dir->map, cursor->next, cursor->last);
	return skl_cursor_step(cursor);
}

static void *skl_cursor_next(struct seq_file *m, void *v, loff_t *pos)
{
	++*pos;
	return skl_cursor_step(v);
}

static void skl_cursor_stop(struct seq_file *m, void *v) __releases(RCU)
{
	rcu_read_unlock();
}

static int skl_cursor_show(struct seq_file *m, void *v)
{
	const struct skl_cursor *cursor = v;
	const struct skl_iter *iter = &cursor->iter;

	if (!cursor->dir->view)
		seq_printf(m, "%llu %lu\n", iter->key, (unsigned long)iter->value);
	else if (skl_key_is_hidden(cursor->dir, iter->key))
		seq_puts(m, "hidden hidden\n");
	else
		seq_printf(m, "%llu hidden\n", iter->key);
	return 0;
}

/*
 * An offset means nothing in a map that changes.  Bash's "read" seeks back after
 * each line if it may, and would then skip keys and tear lines.  So only rewind.
 */
static loff_t skl_cursor_llseek(struct file *file, loff_t offset, int whence)
{
	if (offset || whence != SEEK_SET)
		return -ESPIPE;
	return vfs_setpos(file, 0, 0);
}

static void *skl_dump_start(struct seq_file *m, loff_t *pos) __acquires(RCU)
{
	struct skl_cursor *cursor = m->private;

	if (!*pos)
		*cursor = (struct skl_cursor){
			.dir = file_inode(m->file)->i_private,
			.last = U64_MAX,
		};
	return skl_cursor_start(cursor);
}

static const struct seq_operations skl_dump_ops = {
	.start = skl_dump_start,
	.next = skl_cursor_next,
	.stop = skl_cursor_stop,
	.show = skl_cursor_show,
};

static int skl_dump_open(struct inode *inode, struct file *file)
{
	if (file->f_mode & FMODE_WRITE)
		return -EACCES;
	file->f_mode &= ~FMODE_PREAD;
	return seq_open_private(file, &skl_dump_ops, sizeof(struct skl_cursor));
}

const struct file_operations skl_dump_fops = {
	.owner = THIS_MODULE,
	.open = skl_dump_open,
	.read = seq_read,
	.llseek = skl_cursor_llseek,
	.release = seq_release_private,
};

/* A comparator's key may be freed between two reads, so there is none to resume by. */
static int skl_opaque_dump_show(struct seq_file *m, void *v)
{
	struct skl_dir *dir = m->private;

	seq_printf(m, "# %lu entries, hidden: the map has a comparator\n", skl_count(dir->map));
	return 0;
}

SKL_DEFINE_OUTPUT(skl_opaque_dump);

static int skl_range_line(struct skl_input *in, const char *line)
{
	static const struct skl_form form = { "FIRST [LAST]", "key", "key", U64_MAX };
	u64 keys[2];
	int err;

	err = skl_parse_numbers(line, &form, keys, &in->lines.why);
	if (!err)
		skl_input_answer(in, &in->dir->range,
				 (struct skl_answer){ .key = keys[0], .second = keys[1] });
	return err;
}

static void *skl_range_start(struct seq_file *m, loff_t *pos) __acquires(RCU)
{
	struct skl_range *range = m->private;
	struct skl_input *in = &range->in;

	if (!*pos) {
		skl_input_recall(in, &in->dir->range);
		range->cursor = (struct skl_cursor){
			.dir = in->dir,
			.next = in->answer.key,
			.last = in->answer.second,
			.ended = !in->answer.valid,
		};
	}
	return skl_cursor_start(&range->cursor);
}

static const struct seq_operations skl_range_ops = {
	.start = skl_range_start,
	.next = skl_cursor_next,
	.stop = skl_cursor_stop,
	.show = skl_cursor_show,
};

static int skl_range_open(struct inode *inode, struct file *file)
{
	int err = skl_input_open(file, skl_range_line, &skl_range_ops, sizeof(struct skl_range));

	file->f_mode &= ~(FMODE_PREAD | FMODE_PWRITE);
	return err;
}

const struct file_operations skl_range_fops = {
	SKL_INPUT_FOPS,
	.open = skl_range_open,
	.read = skl_input_read,
	.llseek = skl_cursor_llseek,
};
