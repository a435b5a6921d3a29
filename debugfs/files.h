/* SPDX-License-Identifier: GPL-2.0-only */
/* What the debugfs files share. */
#ifndef _SKL_DEBUGFS_FILES_H
#define _SKL_DEBUGFS_FILES_H

#include <linux/fs.h>
#include <linux/list.h>
#include <linux/llist.h>
#include <linux/module.h>
#include <linux/mutex.h>
#include <linux/rwsem.h>
#include <linux/seq_file.h>
#include <linux/seqlock.h>
#include <linux/spinlock.h>

#include "parse.h"

/* Fail, rather than call the OOM killer. */
#define SKL_GFP		(GFP_KERNEL | __GFP_RETRY_MAYFAIL | __GFP_NOWARN)

/* What a line of "search" or "range" leaves to be read. */
struct skl_answer {
	struct skl_fields fields;	/* of that line, or of the entry that it found */
	bool found;
	bool valid;
};

/* The answer that an open file reads if it has not written. */
struct skl_latest {
	spinlock_t lock;	/* writers only try it, and readers never take it */
	seqcount_spinlock_t seq;
	struct skl_answer answer;
};

/**
 * struct skl_folder - The directory of a map, or the top one.
 * @map: The map.  NULL at the top, and once a consumer has destroyed it.
 * @map_lock: The files of a view hold this while they use @map.  skl_destroy()
 *	waits for it, perhaps in reclaim, so nothing may allocate under it.
 * @view: The map is a consumer's: read-only, and its addresses stay hidden.
 * @opaque: The map has a comparator.
 * @keys: Its kind of key.
 * @dying: "destroy" is removing the directory.
 * @list: In the list of names.
 * @orphan: In the list of views whose map is gone.
 * @dentry: The directory itself.
 * @name: Its name.
 * @writes_begun: With @writes_ended, tells "check" whether a write overlapped it.
 * @writes_ended: See @writes_begun.
 * @search: The latest answer of "search".
 * @range: The latest bounds of "range".
 * @error_lock: Guards @error.
 * @error: The last refusal.
 *
 * An open file does not keep this alive.  It may be touched only between
 * debugfs_file_get() and debugfs_file_put(), which removal waits for.
 */
struct skl_folder {
	struct skl_map *map;
	struct rw_semaphore map_lock;
	bool view;
	bool opaque;
	enum skl_keys keys;
	bool dying;
	struct list_head list;
	struct llist_node orphan;
	struct dentry *dentry;
	char name[SKL_NAME_MAX + 1];
	atomic_long_t writes_begun;
	atomic_long_t writes_ended;
	struct skl_latest search;
	struct skl_latest range;
	spinlock_t error_lock;	/* guards error */
	char error[sizeof(struct skl_why) + 48];
};

struct skl_input;
typedef int (*skl_line_fn)(struct skl_input *in, const char *line);

/**
 * struct skl_input - An open file that takes lines.
 * @lock: Guards the rest against threads that share this one open file.
 * @dentry: The file.
 * @folder: Its directory.
 * @apply: What a line does.
 * @writer: The descriptor table that wrote last.  Only ever compared.
 * @wrote: @answer is this file's own.
 * @answer: What a read gives.
 * @lines: The line so far, and the first refusal.
 * @chunk: Bytes on their way from user space.
 */
struct skl_input {
	struct mutex lock;	/* guards the rest */
	struct dentry *dentry;
	struct skl_folder *folder;
	skl_line_fn apply;
	fl_owner_t writer;
	bool wrote;
	struct skl_answer answer;
	struct skl_lines lines;
	char chunk[2048];
};

/* output.c */
int skl_open_read_only(struct file *file, int (*show)(struct seq_file *m, void *v));
int skl_with_map(struct seq_file *m, int (*use)(struct seq_file *m, void *arg), void *arg);
bool skl_key_is_hidden(const struct skl_folder *folder, struct skl_pair key);

/* input.c */
bool skl_memory_is_short(void);
int skl_input_open(struct file *file, skl_line_fn apply, const struct seq_operations *ops,
		   size_t size);
int skl_input_parse(struct skl_input *in, const char *line, const struct skl_form *form,
		    struct skl_fields *fields);
ssize_t skl_input_write(struct file *file, const char __user *buf, size_t count, loff_t *ppos);
ssize_t skl_input_read(struct file *file, char __user *buf, size_t count, loff_t *ppos);
int skl_input_flush(struct file *file, fl_owner_t id);
int skl_input_release(struct inode *inode, struct file *file);
void skl_input_answer(struct skl_input *in, struct skl_latest *latest, struct skl_answer answer);
void skl_input_recall(struct skl_input *in, struct skl_latest *latest);

/*
 * The proxy of debugfs_create_file() does not forward ->flush, so these files
 * are made with debugfs_create_file_unsafe() and guard against removal themselves.
 */
#define SKL_INPUT_FOPS					\
	.owner = THIS_MODULE,				\
	.write = skl_input_write,			\
	.flush = skl_input_flush,			\
	.release = skl_input_release

/* Defines NAME_fops, a file that hands each line to NAME_line().  It may be static. */
#define SKL_DEFINE_INPUT(name, ...)							\
static int name##_open(struct inode *inode, struct file *file)				\
{											\
	return skl_input_open(file, name##_line, NULL, sizeof(struct skl_input));	\
}											\
__VA_ARGS__ const struct file_operations name##_fops = {				\
	SKL_INPUT_FOPS,									\
	.open = name##_open,								\
	.llseek = noop_llseek,								\
}

/* Defines NAME_fops, a file that NAME_show() prints in one go from its &struct skl_folder. */
#define SKL_DEFINE_OUTPUT(name)						\
static int name##_open(struct inode *inode, struct file *file)		\
{									\
	return skl_open_read_only(file, name##_show);			\
}									\
const struct file_operations name##_fops = {				\
	.owner = THIS_MODULE,						\
	.open = name##_open,						\
	.read = seq_read,						\
	.llseek = seq_lseek,						\
	.release = single_release,					\
}

/* The same, for a file that NAME_print() prints with the map held. */
#define SKL_DEFINE_MAP_OUTPUT(name)					\
static int name##_show(struct seq_file *m, void *v)			\
{									\
	return skl_with_map(m, name##_print, NULL);			\
}									\
SKL_DEFINE_OUTPUT(name)

extern const struct file_operations
	/* input.c */
	skl_error_fops,
	/* keys.c */
	skl_insert_fops, skl_update_fops, skl_delete_fops, skl_search_fops,
	/* dump.c */
	skl_dump_fops, skl_opaque_dump_fops, skl_range_fops,
	/* stats.c */
	skl_count_fops, skl_check_fops, skl_config_fops, skl_stats_fops,
	/* draw.c */
	skl_levels_fops, skl_dot_fops, skl_keysets_fops;

#endif /* _SKL_DEBUGFS_FILES_H */
