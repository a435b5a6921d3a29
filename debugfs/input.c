// SPDX-License-Identifier: GPL-2.0-only
/* Writing to a file: its lines, the last of them at close, a refusal and an answer. */
#include <linux/mm.h>
#include <linux/sched/signal.h>
#include <linux/sizes.h>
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

static int skl_input_yield(struct skl_handle *h)
{
	cond_resched();
	if (fatal_signal_pending(current))
		return skl_refuse(&h->lines.why, -EINTR, "the writer was killed");
	if (READ_ONCE(h->folder->dying))
		return skl_refuse(&h->lines.why, -EIO, "the map was destroyed");
	return 0;
}

/* Yield at every line, because one call on a plain list can be long. */
int skl_input_apply(struct skl_lines *lines, const char *line)
{
	struct skl_handle *h = container_of(lines, struct skl_handle, lines);

	return skl_input_yield(h) ?: h->kind->write(h, line);
}

/* Keep the directory alive until skl_input_leave(), unless it or this file is finished. */
static int skl_input_enter(struct skl_handle *h)
{
	lockdep_assert_held(&h->lock);
	if (!h->lines.err)
		h->lines.err = debugfs_file_get(h->dentry);
	if (h->lines.err)
		return h->lines.err;

	atomic_long_inc(&h->folder->writes_begun);
	/* P18: pairs with smp_rmb() in skl_check_show().  Rules out an uncounted change. */
	smp_mb__after_atomic();
	return 0;
}

static int skl_input_leave(struct skl_handle *h, int err)
{
	struct skl_folder *folder = h->folder;

	/* P18: pairs with the acquire in skl_check_show().  Rules out this before a change. */
	atomic_long_inc_return_release(&folder->writes_ended);

	if (err) {
		h->lines.err = err;
		spin_lock(&folder->error_lock);
		snprintf(folder->error, sizeof(folder->error), "%s: line %llu: %s\n",
			 h->kind->name, h->lines.done + 1, h->lines.why.text);
		spin_unlock(&folder->error_lock);
	}
	debugfs_file_put(h->dentry);
	return err;
}

static int skl_input_fail(struct skl_handle *h, int err, const char *cause)
{
	return skl_input_enter(h) ?:
	       skl_input_leave(h, skl_refuse(&h->lines.why, err, "%s", cause));
}

static int skl_input_feed(struct skl_handle *h, size_t count)
{
	return skl_input_enter(h) ?:
	       skl_input_leave(h, skl_input_yield(h) ?: skl_lines_feed(&h->lines, h->chunk, count));
}

/* Apply a last line that has no newline.  An earlier refusal is not repeated. */
int skl_input_finish(struct skl_handle *h)
{
	if (h->lines.err || !h->lines.len)
		return 0;
	return skl_input_enter(h) ?: skl_input_leave(h, skl_lines_end(&h->lines));
}

ssize_t skl_input_write(struct file *file, const char __user *buf, size_t count, loff_t *ppos)
{
	struct skl_handle *h = skl_handle_of(file);
	size_t done, len;
	int err;

	if (mutex_lock_killable(&h->lock))
		return -EINTR;
	h->writer = current->files;
	err = h->lines.err;
	for (done = 0; done < count && !err; done += len) {
		len = min(count - done, sizeof(h->chunk));
		/* Copy first, so that a slow fault does not hold up the map's removal. */
		if (copy_from_user(h->chunk, buf + done, len))
			err = skl_input_fail(h, -EFAULT, "the writer's buffer cannot be read");
		else
			err = skl_input_feed(h, len);
	}
	mutex_unlock(&h->lock);

	/* A new answer is read from its start. */
	*ppos = 0;
	return err ? err : (ssize_t)count;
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
	struct skl_handle *h = skl_handle_of(file);
	bool killed = skl_dying_of_signal(), last = file_count(file) == 1;
	int err = 0;

	/* Do not wait for a long write through another copy. */
	if (!(file->f_mode & FMODE_WRITE) || (!killed && !last))
		return 0;

	mutex_lock(&h->lock);
	/* What a killed writer leaves may be half a number. */
	if (killed && id == h->writer && h->lines.len)
		err = skl_input_fail(h, -EINTR, "the writer was killed");
	else if (last)
		err = skl_input_finish(h);
	mutex_unlock(&h->lock);
	return err;
}

/* Keep @answer for this open file, and offer it to those that have not written. */
void skl_input_answer(struct skl_handle *h, struct skl_latest *latest, struct skl_answer answer)
{
	answer.valid = true;
	h->answer = answer;
	h->wrote = true;

	/* Whoever has the lock is in a write too, so that answer is as late as this one. */
	if (!spin_trylock(&latest->lock))
		return;
	write_seqcount_begin(&latest->seq);
	latest->answer = answer;
	write_seqcount_end(&latest->seq);
	spin_unlock(&latest->lock);
}

/* Give an open file that has not written the latest answer, if there is one. */
void skl_input_recall(struct skl_handle *h, struct skl_latest *latest)
{
	unsigned int seq;

	if (h->wrote)
		return;
	do {
		seq = read_seqcount_begin(&latest->seq);
		h->answer = latest->answer;
	} while (read_seqcount_retry(&latest->seq, seq));
}

static int skl_error_show(struct seq_file *m, struct skl_handle *h)
{
	spin_lock(&h->folder->error_lock);
	seq_puts(m, h->folder->error);
	spin_unlock(&h->folder->error_lock);
	return 0;
}

const struct skl_file skl_error_file = { "error", .show = skl_error_show };
