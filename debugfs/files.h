/* SPDX-License-Identifier: GPL-2.0-only */
/* What the debugfs files share. */
#ifndef _SKL_DEBUGFS_FILES_H
#define _SKL_DEBUGFS_FILES_H

#include <linux/debugfs.h>
#include <linux/llist.h>
#include <linux/mutex.h>
#include <linux/rwsem.h>
#include <linux/seq_file.h>
#include <linux/seqlock.h>

#include "../skl_node.h"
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

/*
 * The directory of a map, or the top one.  @map is NULL at the top, while "create" makes
 * it, and once a consumer has destroyed it.  skl_destroy() waits for @map_lock, perhaps
 * in reclaim, so nothing may allocate under that.
 *
 * An open file does not keep this alive.  It may be touched only between
 * debugfs_file_get() and debugfs_file_put(), which removal waits for.  So no copy to or
 * from user space, whose fault can last for ever, may lie between the two.
 */
struct skl_folder {
	struct skl_map *map;
	struct rw_semaphore map_lock;	/* readers hold it while they use @map */
	bool view;			/* a consumer's map: read-only, with addresses hidden */
	enum skl_keys keys;
	bool dying;			/* "destroy" is removing the directory */
	struct list_head list;		/* in the list of names */
	struct llist_node orphan;	/* among the views whose map is gone */
	struct dentry *dentry;
	char name[SKL_NAME_MAX + 1];
	atomic_long_t writes_begun;	/* these two tell "check" whether a write overlapped it */
	atomic_long_t writes_ended;
	struct skl_latest search;
	struct skl_latest range;
	spinlock_t error_lock;		/* guards @error, the last refusal */
	char error[sizeof(struct skl_why) + 48];
};

struct skl_handle;

/*
 * A kind of file.  @write does what a line says.  @show prints the whole file with the
 * map held, and must not allocate; or else @listing prints it an entry at a time.
 */
struct skl_file {
	const char *name;
	int (*write)(struct skl_handle *h, const char *line);
	enum skl_form form;
	int (*show)(struct seq_file *m, struct skl_handle *h);
	const struct seq_operations *listing;
	size_t state_size;
};

/* An open file.  It is the private data of its seq_file. */
struct skl_handle {
	struct mutex lock;		/* guards the rest against threads that share the file */
	const struct skl_file *kind;
	struct dentry *dentry;
	struct skl_folder *folder;
	void *state;			/* &skl_file.state_size bytes for the file's reader */
	fl_owner_t writer;		/* the descriptor table that wrote last; only compared */
	bool wrote;			/* @answer is this file's own */
	struct skl_answer answer;	/* what a read gives */
	struct skl_lines lines;		/* the line so far, and the first refusal */
	char chunk[2048];		/* bytes on their way from user space */
};

static inline struct skl_handle *skl_handle_of(struct file *file)
{
	return ((struct seq_file *)file->private_data)->private;
}

/* input.c */
bool skl_memory_is_short(void);
int skl_input_apply(struct skl_lines *lines, const char *line);
int skl_input_finish(struct skl_handle *h);
ssize_t skl_input_write(struct file *file, const char __user *buf, size_t count, loff_t *ppos);
int skl_input_flush(struct file *file, fl_owner_t id);
void skl_input_answer(struct skl_handle *h, struct skl_latest *latest, struct skl_answer answer);
void skl_input_recall(struct skl_handle *h, struct skl_latest *latest);

/* handle.c */
int skl_handle_open(struct file *file, const struct skl_file *kind);
ssize_t skl_handle_read(struct file *file, char __user *buf, size_t count, loff_t *ppos);
loff_t skl_handle_llseek(struct file *file, loff_t offset, int whence);
int skl_handle_release(struct inode *inode, struct file *file);
int skl_hold_map(struct skl_handle *h);
void skl_drop_map(struct skl_handle *h);
bool skl_key_is_hidden(const struct skl_folder *folder, struct skl_pair key);

extern const struct skl_file skl_error_file, skl_insert_file, skl_update_file, skl_delete_file,
	skl_search_file, skl_dump_file, skl_range_file, skl_count_file, skl_check_file,
	skl_config_file, skl_stats_file, skl_levels_file, skl_dot_file, skl_keysets_file;

/* The key that calls take on @map, which has no comparator.  It points into a pair's @words. */
static inline struct skl_key skl_key_for(const struct skl_map *map, const struct skl_pair *words)
{
	return (struct skl_key){ skl_key_of(words, map->variant), map->variant & SKL_KIND };
}

#endif /* _SKL_DEBUGFS_FILES_H */
