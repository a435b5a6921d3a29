// SPDX-License-Identifier: GPL-2.0-only
/* The life of an open file that takes lines: write, close, refusal and answer. */
#include <linux/debugfs.h>
#include <linux/mm.h>
#include <linux/sched/signal.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "files.h"

/*
 * SKL_GFP alone would take the last free page, and leave the OOM killer to
 * whoever faults next.  Nodes belong to no process, so it could free none.
 */
bool skl_memory_is_short(void)
{
	return si_mem_available() < min(totalram_pages() / 16, SZ_256M / PAGE_SIZE);
}

static struct skl_input *skl_input_of(struct file *file)
{
	struct seq_file *m = file->private_data;

	return m->private;
}

static int skl_input_yield(struct skl_input *in)
{
	cond_resched();
	if (fatal_signal_pending(current))
		return skl_refuse(&in->lines.why, -EINTR, "the writer was killed");
	if (READ_ONCE(in->folder->dying))
		return skl_refuse(&in->lines.why, -EIO, "the map was destroyed");
	return 0;
}

/* Yield at every line, because one call on a plain list can be long. */
static int skl_input_apply(struct skl_lines *lines, const char *line)
{
	struct skl_input *in = container_of(lines, struct skl_input, lines);

	return skl_input_yield(in) ?: in->apply(in, line);
}

/*
 * @ops reads the answer, if there is one.  The seq_file's private data is @size
 * bytes, and begins with the struct skl_input.
 */
int skl_input_open(struct file *file, skl_line_fn apply, const struct seq_operations *ops,
		   size_t size)
{
	struct skl_input *in = __seq_open_private(file, ops, size);

	if (!in)
		return -ENOMEM;
	mutex_init(&in->lock);
	in->dentry = file->f_path.dentry;
	in->folder = file_inode(file)->i_private;
	in->apply = apply;
	in->lines.apply = skl_input_apply;
	/* The top directory's files take names. */
	in->lines.header = in->folder->map;
	file->f_mode |= FMODE_PWRITE;
	return 0;
}

int skl_input_parse(struct skl_input *in, const char *line, const struct skl_form *form,
		    struct skl_fields *fields)
{
	return skl_parse_fields(line, form, in->folder->keys, fields, &in->lines.why);
}

/* Keep the directory alive until skl_input_leave(), unless it or this file is finished. */
static int skl_input_enter(struct skl_input *in)
{
	lockdep_assert_held(&in->lock);
	if (!in->lines.err)
		in->lines.err = debugfs_file_get(in->dentry);
	if (in->lines.err)
		return in->lines.err;

	atomic_long_inc(&in->folder->writes_begun);
	/* P18: pairs with smp_rmb() in skl_check_print().  Rules out an uncounted change. */
	smp_mb__after_atomic();
	return 0;
}

static int skl_input_leave(struct skl_input *in, int err)
{
	struct skl_folder *folder = in->folder;

	/* P18: pairs with the acquire in skl_check_print().  Rules out this before a change. */
	atomic_long_inc_return_release(&folder->writes_ended);

	if (err) {
		in->lines.err = err;
		spin_lock(&folder->error_lock);
		snprintf(folder->error, sizeof(folder->error), "%s: line %llu: %s\n",
			 in->dentry->d_name.name, in->lines.done + 1, in->lines.why.text);
		spin_unlock(&folder->error_lock);
	}
	debugfs_file_put(in->dentry);
	return err;
}

static int skl_input_fail(struct skl_input *in, int err, const char *cause)
{
	return skl_input_enter(in) ?:
	       skl_input_leave(in, skl_refuse(&in->lines.why, err, "%s", cause));
}

static int skl_input_feed(struct skl_input *in, size_t count)
{
	return skl_input_enter(in) ?:
	       skl_input_leave(in, skl_input_yield(in) ?:
				   skl_lines_feed(&in->lines, in->chunk, count));
}

/* Apply a last line that has no newline.  An earlier refusal is not repeated. */
static int skl_input_finish(struct skl_input *in)
{
	if (in->lines.err || !in->lines.len)
		return 0;
	return skl_input_enter(in) ?: skl_input_leave(in, skl_lines_end(&in->lines));
}

ssize_t skl_input_write(struct file *file, const char __user *buf, size_t count, loff_t *ppos)
{
	struct skl_input *in = skl_input_of(file);
	size_t done, len;
	int err;

	if (mutex_lock_killable(&in->lock))
		return -EINTR;
	in->writer = current->files;
	err = in->lines.err;
	for (done = 0; done < count && !err; done += len) {
		len = min(count - done, sizeof(in->chunk));
		/* Copy first, so that a slow fault does not hold up the map's removal. */
		if (copy_from_user(in->chunk, buf + done, len))
			err = skl_input_fail(in, -EFAULT, "the writer's buffer cannot be read");
		else
			err = skl_input_feed(in, len);
	}
	mutex_unlock(&in->lock);

	/* A new answer is read from its start. */
	*ppos = 0;
	return err ? err : (ssize_t)count;
}

/* A reader wants its answer, so its last line is complete. */
ssize_t skl_input_read(struct file *file, char __user *buf, size_t count, loff_t *ppos)
{
	struct skl_input *in = skl_input_of(file);
	ssize_t ret;

	if (mutex_lock_killable(&in->lock))
		return -EINTR;
	ret = in->lines.err ?: skl_input_finish(in) ?: debugfs_file_get(in->dentry);
	if (!ret) {
		ret = seq_read(file, buf, count, ppos);
		debugfs_file_put(in->dentry);
	}
	mutex_unlock(&in->lock);
	return ret;
}

static bool skl_dying_of_signal(void)
{
	return (current->flags & PF_EXITING) && (current->exit_code & 0x7f);
}

/*
 * Only ->flush can fail a close(), but it runs for every copy of a descriptor,
 * and a shell makes and closes copies in the middle of a line.  So only the last
 * close ends the line, and nothing but file_count() tells which that is.  Its race
 * is harmless: a count that is too high leaves the line to ->release, and only
 * "error" then shows a refusal.
 */
int skl_input_flush(struct file *file, fl_owner_t id)
{
	struct skl_input *in = skl_input_of(file);
	bool killed = skl_dying_of_signal(), last = file_count(file) == 1;
	int err = 0;

	/* Do not wait for a long write through another copy. */
	if (!killed && !last)
		return 0;

	mutex_lock(&in->lock);
	/* What a killed writer leaves may be half a number. */
	if (killed && id == in->writer && in->lines.len)
		err = skl_input_fail(in, -EINTR, "the writer was killed");
	else if (last)
		err = skl_input_finish(in);
	mutex_unlock(&in->lock);
	return err;
}

int skl_input_release(struct inode *inode, struct file *file)
{
	struct skl_input *in = skl_input_of(file);

	mutex_lock(&in->lock);
	skl_input_finish(in);
	mutex_unlock(&in->lock);
	return seq_release_private(inode, file);
}

/* Keep @answer for this open file, and offer it to those that have not written. */
void skl_input_answer(struct skl_input *in, struct skl_latest *latest, struct skl_answer answer)
{
	answer.valid = true;
	in->answer = answer;
	in->wrote = true;

	/* Whoever has the lock is in a write too, so that answer is as late as this one. */
	if (!spin_trylock(&latest->lock))
		return;
	write_seqcount_begin(&latest->seq);
	latest->answer = answer;
	write_seqcount_end(&latest->seq);
	spin_unlock(&latest->lock);
}

/* Give an open file that has not written the latest answer, if there is one. */
void skl_input_recall(struct skl_input *in, struct skl_latest *latest)
{
	unsigned int seq;

	if (in->wrote)
		return;
	do {
		seq = read_seqcount_begin(&latest->seq);
		in->answer = latest->answer;
	} while (read_seqcount_retry(&latest->seq, seq));
}

static int skl_error_show(struct seq_file *m, void *v)
{
	struct skl_folder *folder = m->private;

	spin_lock(&folder->error_lock);
	seq_puts(m, folder->error);
	spin_unlock(&folder->error_lock);
	return 0;
}

SKL_DEFINE_OUTPUT(skl_error);
