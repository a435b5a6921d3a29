// SPDX-License-Identifier: GPL-2.0-only
/* The files that list entries: dump and range. */
#include <linux/rcupdate.h>

#include "files.h"
#include "../skl_node.h"

/*
 * A read takes a page of entries in one read-side section.  seq_file fetches one
 * more than it prints, so the next read begins at that key, not after it.
 */
struct skl_listing {
	struct skl_folder *folder;
	struct skl_iter iter;
	struct skl_pair next, last;
	bool begun, ended;
};

struct skl_range {
	struct skl_input in;
	struct skl_listing listing;
};

static void *skl_listing_step(struct skl_listing *listing)
{
	if (listing->ended || !skl_iter_next(&listing->iter)) {
		listing->ended = true;
		return NULL;
	}
	listing->next = (struct skl_pair){ listing->iter.key, listing->iter.subkey };
	listing->begun = true;
	return listing;
}

static void *skl_listing_start(struct skl_listing *listing) __acquires(RCU)
{
	struct skl_folder *folder = listing->folder;
	bool resumed = listing->begun;
	u64 from = listing->next.key;
	struct skl_map *map;
	void *entry;

	down_read(&folder->map_lock);
	rcu_read_lock();
	map = folder->map;
	if (!map)
		return ERR_PTR(-EIO);
	skl_iter_init_range(&listing->iter, map, skl_key_of(&listing->next, map->variant),
			    skl_key_of(&listing->last, map->variant));
	entry = skl_listing_step(listing);
	/* A range that has come since the last read may reach back into what that printed. */
	if (entry && resumed && listing->next.key < from)
		entry = skl_listing_step(listing);
	return entry;
}

static void *skl_listing_next(struct seq_file *m, void *v, loff_t *pos)
{
	++*pos;
	return skl_listing_step(v);
}

static void skl_listing_stop(struct seq_file *m, void *v) __releases(RCU)
{
	struct skl_folder *folder = file_inode(m->file)->i_private;

	rcu_read_unlock();
	up_read(&folder->map_lock);
}

static int skl_listing_show(struct seq_file *m, void *v)
{
	const struct skl_listing *listing = v;
	const struct skl_folder *folder = listing->folder;
	char key[SKL_KEY_SIZE] = "hidden";

	if (!skl_key_is_hidden(folder, listing->next))
		skl_format_key(listing->next, folder->keys, key);
	if (folder->view)
		seq_printf(m, "%s hidden\n", key);
	else
		seq_printf(m, "%s %lu\n", key, (unsigned long)listing->iter.value);
	return 0;
}

/*
 * An offset means nothing in a map that changes.  Bash's "read" seeks back after
 * each line if it may, and would then skip keys and tear lines.  So only rewind.
 */
static loff_t skl_listing_llseek(struct file *file, loff_t offset, int whence)
{
	if (offset || whence != SEEK_SET)
		return -ESPIPE;
	return vfs_setpos(file, 0, 0);
}

static void *skl_dump_start(struct seq_file *m, loff_t *pos) __acquires(RCU)
{
	struct skl_listing *listing = m->private;

	if (!*pos)
		*listing = (struct skl_listing){
			.folder = file_inode(m->file)->i_private,
			.last = { U64_MAX, U64_MAX },
		};
	return skl_listing_start(listing);
}

static const struct seq_operations skl_dump_ops = {
	.start = skl_dump_start,
	.next = skl_listing_next,
	.stop = skl_listing_stop,
	.show = skl_listing_show,
};

static int skl_dump_open(struct inode *inode, struct file *file)
{
	if (file->f_mode & FMODE_WRITE)
		return -EACCES;
	file->f_mode &= ~FMODE_PREAD;
	return seq_open_private(file, &skl_dump_ops, sizeof(struct skl_listing));
}

const struct file_operations skl_dump_fops = {
	.owner = THIS_MODULE,
	.open = skl_dump_open,
	.read = seq_read,
	.llseek = skl_listing_llseek,
	.release = seq_release_private,
};

/* A comparator's key may be freed between two reads, so there is none to resume by. */
static int skl_opaque_dump_print(struct seq_file *m, void *v)
{
	struct skl_folder *folder = m->private;

	seq_printf(m, "# %lu entries, hidden: the map has a comparator\n", skl_count(folder->map));
	return 0;
}

SKL_DEFINE_MAP_OUTPUT(skl_opaque_dump);

static int skl_range_line(struct skl_input *in, const char *line)
{
	static const struct skl_form form = { "FIRST [LAST]", SKL_KEY_FIELD };
	struct skl_answer answer = { .fields.second_key = { U64_MAX, U64_MAX } };
	int err;

	err = skl_input_parse(in, line, &form, &answer.fields);
	if (!err)
		skl_input_answer(in, &in->folder->range, answer);
	return err;
}

static void *skl_range_start(struct seq_file *m, loff_t *pos) __acquires(RCU)
{
	struct skl_range *range = m->private;
	struct skl_input *in = &range->in;

	if (!*pos) {
		skl_input_recall(in, &in->folder->range);
		range->listing = (struct skl_listing){
			.folder = in->folder,
			.next = in->answer.fields.key,
			.last = in->answer.fields.second_key,
			.ended = !in->answer.valid,
		};
	}
	return skl_listing_start(&range->listing);
}

static const struct seq_operations skl_range_ops = {
	.start = skl_range_start,
	.next = skl_listing_next,
	.stop = skl_listing_stop,
	.show = skl_listing_show,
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
	.llseek = skl_listing_llseek,
};
