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

/**
 * struct skl_folder - The directory of a map, or the top one.
 * @map: The map.  NULL at the top, while "create" makes it, and once a consumer has destroyed it.
 * @map_lock: Readers hold this while they use @map.  skl_destroy()
 *	waits for it, perhaps in reclaim, so nothing may allocate under it.
 * @view: The map is a consumer's: read-only, and its addresses stay hidden.
 * @keys: The map's kind of key.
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
 * debugfs_file_get() and debugfs_file_put(), which removal waits for.  So no copy
 * to or from user space, whose fault can last for ever, may lie between the two.
 */
struct skl_folder {
	struct skl_map *map;
	struct rw_semaphore map_lock;
	bool view;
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

struct skl_handle;

/**
 * struct skl_file - A kind of file.
 * @name: Its name.
 * @write: What a line does, if the file can be written.
 * @form: What a line holds.
 * @show: Prints the whole file, with the map held.  It must not allocate.
 * @listing: Or prints it an entry at a time.
 * @state_size: The size of &skl_handle.state.
 */
struct skl_file {
	const char *name;
	int (*write)(struct skl_handle *h, const char *line);
	enum skl_form form;
	int (*show)(struct seq_file *m, struct skl_handle *h);
	const struct seq_operations *listing;
	size_t state_size;
};

/**
 * struct skl_handle - An open file.  It is the private data of its seq_file.
 * @lock: Guards the rest against threads that share this one open file.
 * @kind: Its kind.
 * @dentry: The file.
 * @folder: Its directory.
 * @state: Memory for the reader of this kind.
 * @writer: The descriptor table that wrote last.  Only ever compared.
 * @wrote: @answer is this file's own.
 * @answer: What a read gives.
 * @lines: The line so far, and the first refusal.
 * @chunk: Bytes on their way from user space.
 */
struct skl_handle {
	struct mutex lock;	/* guards the rest */
	const struct skl_file *kind;
	struct dentry *dentry;
	struct skl_folder *folder;
	void *state;
	fl_owner_t writer;
	bool wrote;
	struct skl_answer answer;
	struct skl_lines lines;
	char chunk[2048];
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
