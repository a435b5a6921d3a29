// SPDX-License-Identifier: GPL-2.0-only
/* The directories in debugfs: their names, their files and their lifetime. */
#include <linux/debugfs.h>
#include <linux/module.h>
#include <linux/slab.h>
#include <linux/workqueue.h>

#include "skl_debugfs.h"
#include "debugfs/files.h"
#include "map/map.h"

/* How many maps "create" may have at once.  Views do not count. */
#define SKL_MAPS_MAX	1024

struct skl_file {
	const char *name;
	umode_t mode;
	const struct file_operations *fops;
};

static const struct file_operations skl_create_fops, skl_destroy_fops;

static const struct skl_file skl_top_files[] = {
	{ "error",	0400, &skl_error_fops },
	{ "destroy",	0200, &skl_destroy_fops },
	{ "create",	0200, &skl_create_fops },
	{}
};

static const struct skl_file skl_dump_file[] = {
	{ "dump",	0400, &skl_dump_fops },
	{}
};

static const struct skl_file skl_opaque_dump_file[] = {
	{ "dump",	0400, &skl_opaque_dump_fops },
	{}
};

/* All else that a view has.  Even "search" would let a reader probe for hidden keys. */
static const struct skl_file skl_view_files[] = {
	{ "count",	0400, &skl_count_fops },
	{ "check",	0400, &skl_check_fops },
	{ "config",	0400, &skl_config_fops },
	{ "stats",	0400, &skl_stats_fops },
	{ "levels",	0400, &skl_levels_fops },
	{ "dot",	0400, &skl_dot_fops },
	{ "keysets",	0400, &skl_keysets_fops },
	{}
};

static const struct skl_file skl_input_files[] = {
	{ "error",	0400, &skl_error_fops },
	{ "update",	0200, &skl_update_fops },
	{ "delete",	0200, &skl_delete_fops },
	{ "search",	0600, &skl_search_fops },
	{ "range",	0600, &skl_range_fops },
	/* Last, so that whoever can add a key can also find and delete it. */
	{ "insert",	0200, &skl_insert_fops },
	{}
};

/* Its dentry is NULL before the initcall, or if debugfs is off.  Names are handed out even so. */
static struct skl_folder skl_top = {
	.error_lock = __SPIN_LOCK_UNLOCKED(skl_top.error_lock),
};

/* Guards the two below and the making of directories.  No file in a map's directory takes it. */
static DEFINE_MUTEX(skl_folders_lock);
static LIST_HEAD(skl_folders);
static unsigned int skl_nr_maps;

/* Views whose map has been destroyed, and whose files have yet to be removed. */
static LLIST_HEAD(skl_orphans);

static int skl_add_files(struct skl_folder *folder, const struct skl_file *file)
{
	for (; file->name; file++) {
		struct dentry *dentry;

		if (file->fops->flush)
			dentry = debugfs_create_file_unsafe(file->name, file->mode, folder->dentry,
							    folder, file->fops);
		else
			dentry = debugfs_create_file(file->name, file->mode, folder->dentry,
						     folder, file->fops);
		if (IS_ERR(dentry))
			return PTR_ERR(dentry);
	}
	return 0;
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

static bool skl_name_is_reserved(const char *name)
{
	const struct skl_file *file;

	for (file = skl_top_files; file->name; file++)
		if (!strcmp(file->name, name))
			return true;
	return false;
}

/* Make the directory with all of its files, or not at all. */
static int skl_folder_show(struct skl_folder *folder)
{
	int err;

	lockdep_assert_held(&skl_folders_lock);
	if (!skl_top.dentry)
		return 0;
	folder->dentry = debugfs_create_dir(folder->name, skl_top.dentry);
	err = skl_add_files(folder, folder->opaque ? skl_opaque_dump_file : skl_dump_file) ?:
	      skl_add_files(folder, skl_view_files);
	if (!err && !folder->view)
		err = skl_add_files(folder, skl_input_files);
	if (err) {
		debugfs_remove(folder->dentry);
		folder->dentry = NULL;
	}
	return err;
}

static void skl_remove_orphans(void)
{
	struct skl_folder *folder, *next;

	lockdep_assert_held(&skl_folders_lock);
	llist_for_each_entry_safe(folder, next, llist_del_all(&skl_orphans), orphan) {
		debugfs_remove(folder->dentry);
		list_del(&folder->list);
		kfree(folder);
	}
}

static void skl_orphans_fn(struct work_struct *work)
{
	mutex_lock(&skl_folders_lock);
	skl_remove_orphans();
	mutex_unlock(&skl_folders_lock);
}

static DECLARE_WORK(skl_orphans_work, skl_orphans_fn);

static int skl_folder_publish(struct skl_folder *folder)
{
	int err;

	/* A name is free as soon as skl_destroy() has returned. */
	skl_remove_orphans();
	if (skl_name_is_reserved(folder->name) || skl_folder_find(folder->name))
		return -EEXIST;
	if (!folder->view && skl_nr_maps == SKL_MAPS_MAX)
		return -ENOSPC;

	/* A consumer can use its map without the files.  Whoever wrote to "create" cannot. */
	err = skl_folder_show(folder);
	if (err && !folder->view)
		return err;
	list_add(&folder->list, &skl_folders);
	skl_nr_maps += !folder->view;
	return 0;
}

static void skl_latest_init(struct skl_latest *latest)
{
	spin_lock_init(&latest->lock);
	seqcount_spinlock_init(&latest->seq, &latest->lock);
}

static int skl_folder_add(struct skl_map *map, const char *name, bool view)
{
	struct skl_folder *folder = kzalloc(sizeof(*folder), SKL_GFP);
	int err;

	if (!folder)
		return -ENOMEM;
	folder->map = map;
	init_rwsem(&folder->map_lock);
	folder->view = view;
	folder->opaque = map->params.cmp;
	folder->keys = map->params.keys;
	strscpy(folder->name, name, sizeof(folder->name));
	spin_lock_init(&folder->error_lock);
	skl_latest_init(&folder->search);
	skl_latest_init(&folder->range);
	/* Before any file opens: skl_check() goes by this to keep keys out of its report. */
	map->view = view ? folder : NULL;

	mutex_lock(&skl_folders_lock);
	err = skl_folder_publish(folder);
	mutex_unlock(&skl_folders_lock);
	if (err) {
		map->view = NULL;
		kfree(folder);
	}
	return err;
}

/* Remove a map that "create" made. */
static void skl_remove_map(struct skl_folder *folder)
{
	/* This waits for reads and writes in flight, so hold no lock.  The name stays taken. */
	debugfs_remove(folder->dentry);

	mutex_lock(&skl_folders_lock);
	list_del(&folder->list);
	skl_nr_maps--;
	mutex_unlock(&skl_folders_lock);

	skl_map_destroy(folder->map);
	kfree(folder);
}

static int skl_add_map(const char *name, const struct skl_params *params)
{
	struct skl_map *map = skl_map_create(params);
	int err;

	if (IS_ERR(map))
		return PTR_ERR(map);
	/* These can be of any size. */
	if ((map->params.reserve || map->params.guaranteed) && skl_memory_is_short())
		err = -ENOMEM;
	else
		err = skl_folder_add(map, name, false);
	if (err)
		skl_map_destroy(map);
	return err;
}

static int skl_create_line(struct skl_input *in, const char *line)
{
	struct skl_why *why = &in->lines.why;
	char name[SKL_NAME_MAX + 1];
	struct skl_params params;
	int err;

	err = skl_parse_map(line, name, &params, why);
	if (err)
		return err;

	err = skl_memory_is_short() ? -ENOMEM : skl_add_map(name, &params);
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

SKL_DEFINE_INPUT(skl_create, static);

static int skl_destroy_line(struct skl_input *in, const char *line)
{
	struct skl_why *why = &in->lines.why;
	char name[SKL_NAME_MAX + 1];
	struct skl_folder *folder;
	int err;

	err = skl_parse_map(line, name, NULL, why);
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
		skl_remove_map(folder);
	return err;
}

SKL_DEFINE_INPUT(skl_destroy, static);

/*
 * Take the name, and show the map if debugfs can.  Returns 0, -EEXIST, or -ENOMEM
 * if the name cannot be kept.  @map may be read from the moment of the call.
 */
int skl_debugfs_add_view(struct skl_map *map, const char *name)
{
	return skl_folder_add(map, name, true);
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

/* So that a consumer's directories are gone when rmmod returns. */
static int skl_module_event(struct notifier_block *nb, unsigned long state, void *module)
{
	if (state == MODULE_STATE_GOING)
		flush_work(&skl_orphans_work);
	return NOTIFY_DONE;
}

static struct notifier_block skl_module_nb = { .notifier_call = skl_module_event };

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
	int err = skl_top_show() ?: skl_add_map("default", NULL);

	register_module_notifier(&skl_module_nb);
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

	unregister_module_notifier(&skl_module_nb);
	flush_work(&skl_orphans_work);
	list_for_each_entry_safe(folder, next, &skl_folders, list)
		skl_remove_map(folder);
	debugfs_remove(skl_top.dentry);
	skl_top.dentry = NULL;
}
