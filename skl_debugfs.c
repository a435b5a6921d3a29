// SPDX-License-Identifier: GPL-2.0-only
/* The directories in debugfs: their names, their files and their lifetime. */
#include <linux/module.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>
#include <linux/workqueue.h>

#include "debugfs/files.h"
#include "map/map.h"

/* How many maps "create" may have at once.  Views do not count. */
#define SKL_MAPS_MAX	1024

static const struct skl_file skl_create_file, skl_destroy_file;

static const struct skl_file *const skl_top_files[] = {
	&skl_error_file, &skl_destroy_file, &skl_create_file, NULL
};

/* All that a view has.  Even "search" would let a reader probe for hidden keys. */
static const struct skl_file *const skl_view_files[] = {
	&skl_dump_file, &skl_count_file, &skl_check_file, &skl_config_file, &skl_stats_file,
	&skl_levels_file, &skl_dot_file, &skl_keysets_file, NULL
};

/* "insert" is last, so that whoever can add a key can also find and delete it. */
static const struct skl_file *const skl_input_files[] = {
	&skl_error_file, &skl_update_file, &skl_delete_file, &skl_search_file, &skl_range_file,
	&skl_insert_file, NULL
};

/* Its dentry is NULL before the initcall, or if debugfs is off.  Names are handed out even so. */
static struct skl_folder skl_top = {
	.map_lock = __RWSEM_INITIALIZER(skl_top.map_lock),
	.error_lock = __SPIN_LOCK_UNLOCKED(skl_top.error_lock),
};

/* Guards the two below and the making of directories, but not their removal, which waits. */
static DEFINE_MUTEX(skl_folders_lock);
static LIST_HEAD(skl_folders);
static unsigned int skl_nr_maps;

/* Views whose map has been destroyed, and whose files have yet to be removed. */
static LLIST_HEAD(skl_orphans);

static const struct skl_file *skl_file_find(const struct skl_file *const *files, const char *name)
{
	while (*files && strcmp((*files)->name, name))
		files++;
	return *files;
}

static int skl_open(struct inode *inode, struct file *file)
{
	const char *name = file->f_path.dentry->d_name.name;

	return skl_handle_open(file, skl_file_find(skl_input_files, name) ?:
				     skl_file_find(skl_view_files, name) ?:
				     skl_file_find(skl_top_files, name));
}

/* As with any module's files, an open() that races with rmmod gives -ENXIO, and may warn. */
static const struct file_operations skl_fops = {
	.owner = THIS_MODULE,
	.open = skl_open,
	.read = skl_handle_read,
	.write = skl_input_write,
	.llseek = skl_handle_llseek,
	.flush = skl_input_flush,
	.release = skl_handle_release,
};

/*
 * The proxy of debugfs_create_file() does not forward ->flush, and holds up a removal
 * during a reader's page fault.  So the files guard against removal themselves.
 */
static int skl_add_files(struct skl_folder *folder, const struct skl_file *const *files)
{
	struct dentry *dentry = NULL;

	for (; *files && !IS_ERR(dentry); files++) {
		const struct skl_file *f = *files;
		umode_t mode = (f->show || f->listing ? 0400 : 0) | (f->write ? 0200 : 0);

		dentry = debugfs_create_file_unsafe(f->name, mode, folder->dentry, folder,
						    &skl_fops);
	}
	return PTR_ERR_OR_ZERO(dentry);
}

static struct skl_folder *skl_folder_find(const char *name)
{
	struct skl_folder *folder;

	lockdep_assert_held(&skl_folders_lock);
	list_for_each_entry(folder, &skl_folders, list)
		if (!strcmp(folder->name, name))
			return folder;
	return NULL;
}

/* Make the directory with all of its files, or not at all. */
static int skl_folder_show(struct skl_folder *folder)
{
	int err;

	lockdep_assert_held(&skl_folders_lock);
	if (!skl_top.dentry || folder->dentry || !READ_ONCE(folder->map))
		return 0;
	folder->dentry = debugfs_create_dir(folder->name, skl_top.dentry);
	err = skl_add_files(folder, skl_view_files);
	if (!err && !folder->view)
		err = skl_add_files(folder, skl_input_files);
	if (err) {
		debugfs_remove(folder->dentry);
		folder->dentry = NULL;
	}
	return err;
}

/* Remove the directory, free the name, and destroy the map unless it was a consumer's. */
static void skl_folder_remove(struct skl_folder *folder)
{
	struct dentry *dentry;

	/* skl_top_show() may be making it. */
	mutex_lock(&skl_folders_lock);
	dentry = folder->dentry;
	mutex_unlock(&skl_folders_lock);
	debugfs_remove(dentry);

	mutex_lock(&skl_folders_lock);
	list_del(&folder->list);
	skl_nr_maps -= !folder->view;
	mutex_unlock(&skl_folders_lock);

	if (folder->map)
		skl_map_destroy(folder->map);
	kfree(folder);
}

static void skl_remove_orphans(struct work_struct *work)
{
	struct skl_folder *folder, *next;

	llist_for_each_entry_safe(folder, next, llist_del_all(&skl_orphans), orphan)
		skl_folder_remove(folder);
}

static DECLARE_WORK(skl_orphans_work, skl_remove_orphans);

static void skl_latest_init(struct skl_latest *latest)
{
	spin_lock_init(&latest->lock);
	seqcount_spinlock_init(&latest->seq, &latest->lock);
}

/* A folder that holds @name and has no directory yet.  @view is a consumer's map, or NULL. */
static struct skl_folder *skl_folder_claim(const char *name, struct skl_map *view)
{
	struct skl_folder *folder = kzalloc(sizeof(*folder), SKL_GFP), *rival;
	int err = 0;

	if (!folder)
		return ERR_PTR(-ENOMEM);
	folder->map = view;
	folder->view = view;
	folder->keys = view ? view->params.keys : 0;
	strscpy(folder->name, name, sizeof(folder->name));
	init_rwsem(&folder->map_lock);
	spin_lock_init(&folder->error_lock);
	skl_latest_init(&folder->search);
	skl_latest_init(&folder->range);

	mutex_lock(&skl_folders_lock);
	rival = skl_folder_find(name);
	/* A name is free as soon as skl_destroy() has returned. */
	if (rival && rival->view && !READ_ONCE(rival->map)) {
		mutex_unlock(&skl_folders_lock);
		flush_work(&skl_orphans_work);
		mutex_lock(&skl_folders_lock);
		rival = skl_folder_find(name);
	}
	if (rival || skl_file_find(skl_top_files, name)) {
		err = -EEXIST;
	} else if (!view && skl_nr_maps == SKL_MAPS_MAX) {
		err = -ENOSPC;
	} else {
		list_add(&folder->list, &skl_folders);
		skl_nr_maps += !view;
		/* Before any file opens: skl_check() hides keys by this. */
		if (view)
			view->view = folder;
	}
	mutex_unlock(&skl_folders_lock);
	if (err)
		kfree(folder);
	return err ? ERR_PTR(err) : folder;
}

/* A reserve or a guarantee can be of any size, and two that each fit may not fit together. */
static struct skl_map *skl_make_large_map(const struct skl_params *params)
{
	static DEFINE_MUTEX(lock);
	struct skl_map *map;

	if (mutex_lock_killable(&lock))
		return ERR_PTR(-EINTR);
	map = skl_map_create(params);
	if (!IS_ERR(map) && skl_memory_is_short()) {
		skl_map_destroy(map);
		map = ERR_PTR(-ENOMEM);
	}
	mutex_unlock(&lock);
	return map;
}

/* The name comes first, so that a duplicate costs nothing. */
static int skl_add_map(const char *name, const struct skl_params *params)
{
	struct skl_folder *folder = skl_folder_claim(name, NULL);
	struct skl_map *map;
	int err;

	if (IS_ERR(folder))
		return PTR_ERR(folder);
	map = params->reserve || params->guaranteed ? skl_make_large_map(params) :
						      skl_map_create(params);
	err = PTR_ERR_OR_ZERO(map);
	if (!err) {
		mutex_lock(&skl_folders_lock);
		folder->map = map;
		folder->keys = params->keys;
		err = skl_folder_show(folder);
		WRITE_ONCE(folder->dying, !!err);
		mutex_unlock(&skl_folders_lock);
	}
	if (err)
		skl_folder_remove(folder);
	return err;
}

static int skl_create_line(struct skl_handle *h, const char *line)
{
	struct skl_why *why = &h->lines.why;
	char name[SKL_NAME_MAX + 1];
	struct skl_params params;
	int err = skl_parse_map(line, name, &params, why);

	if (err)
		return err;

	err = skl_memory_is_short() ? -ENOMEM : skl_add_map(name, &params);
	if (err && fatal_signal_pending(current))
		return skl_refuse(why, -EINTR, "the writer was killed");
	switch (err) {
	case 0:
		return 0;
	case -EEXIST:
		return skl_refuse(why, err, "\"%s\" already exists", name);
	case -ENOSPC:
		return skl_refuse(why, err, "too many maps; the limit is %d", SKL_MAPS_MAX);
	case -ENOMEM:
		return skl_refuse(why, err, "out of memory for the map \"%s\"", name);
	default:
		return skl_refuse(why, err, "cannot create \"%s\": %pe", name, ERR_PTR(err));
	}
}

static int skl_destroy_line(struct skl_handle *h, const char *line)
{
	struct skl_why *why = &h->lines.why;
	char name[SKL_NAME_MAX + 1];
	struct skl_folder *folder;
	int err = skl_parse_map(line, name, NULL, why);

	if (err)
		return err;

	mutex_lock(&skl_folders_lock);
	folder = skl_folder_find(name);
	if (!folder || folder->dying || !READ_ONCE(folder->map))
		err = skl_refuse(why, -ENOENT, "there is no map \"%s\"", name);
	else if (folder->view)
		err = skl_refuse(why, -EPERM, "\"%s\" belongs to another module", name);
	else
		WRITE_ONCE(folder->dying, true);
	mutex_unlock(&skl_folders_lock);

	if (!err)
		skl_folder_remove(folder);
	return err;
}

static const struct skl_file skl_create_file = { "create", skl_create_line };
static const struct skl_file skl_destroy_file = { "destroy", skl_destroy_line };

/*
 * Claim the name, and show the map if debugfs can.  Returns 0, -EEXIST, or -ENOMEM
 * if the name cannot be kept.  @map may be read from the moment of the call.
 */
int skl_debugfs_add_view(struct skl_map *map, const char *name)
{
	struct skl_folder *folder = skl_folder_claim(name, map);

	if (IS_ERR(folder))
		return PTR_ERR(folder);
	/* A consumer can use its map without the files. */
	mutex_lock(&skl_folders_lock);
	skl_folder_show(folder);
	mutex_unlock(&skl_folders_lock);
	return 0;
}

/*
 * After this, no file touches @map or calls its comparator.  The caller may be in
 * reclaim, so the files are removed later: that takes locks under which others
 * allocate, and waits for readers, which allocate too.
 */
void skl_debugfs_remove_view(struct skl_map *map)
{
	struct skl_folder *folder = map->view;

	down_write(&folder->map_lock);
	WRITE_ONCE(folder->map, NULL);
	up_write(&folder->map_lock);
	llist_add(&folder->orphan, &skl_orphans);
	/* Not on skl's own queue, whose work must make progress without memory. */
	queue_work(system_dfl_wq, &skl_orphans_work);
}

/* So that a consumer's directories are gone when rmmod returns.  It waits out a readdir of one. */
void skl_debugfs_flush(void)
{
	flush_work(&skl_orphans_work);
}

/* When skl is built in, maps can be older than its initcall. */
static int skl_top_show(void)
{
	struct dentry *top = debugfs_create_dir("skl", NULL);
	struct skl_folder *folder;

	if (IS_ERR(top))
		return PTR_ERR(top) == -ENOMEM ? -ENOMEM : 0;

	mutex_lock(&skl_folders_lock);
	skl_top.dentry = top;
	list_for_each_entry(folder, &skl_folders, list)
		skl_folder_show(folder);
	mutex_unlock(&skl_folders_lock);
	return 0;
}

int skl_debugfs_init(void)
{
	static const struct skl_params skiplist = { .preset = SKL_PRESET_HERLIHY_SHAVIT };
	int err = skl_top_show() ?: skl_add_map("default", &skiplist);

	/* An older map may have taken that name. */
	if (err == -EEXIST)
		err = 0;
	if (!err && skl_top.dentry)
		err = skl_add_files(&skl_top, skl_top_files);
	/* A module can be loaded again.  Built in, skl has consumers to serve, files or not. */
	if (!err || IS_BUILTIN(CONFIG_SKL))
		return 0;
	skl_debugfs_exit();
	return err;
}

/* An open file pins the module, and so does a consumer: nobody else is left. */
void skl_debugfs_exit(void)
{
	struct skl_folder *folder, *next;

	flush_work(&skl_orphans_work);
	list_for_each_entry_safe(folder, next, &skl_folders, list)
		skl_folder_remove(folder);
	debugfs_remove(skl_top.dentry);
	skl_top.dentry = NULL;
}
