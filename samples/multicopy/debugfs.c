// SPDX-License-Identifier: GPL-2.0-only
/*
 * The module: one multicopy map, and files in /sys/kernel/debug/skl_multicopy.
 *
 *   upsert   Write lines of "KEY VALUE", in decimal.
 *   delete   Write lines of "KEY".
 *   search   Write "KEY".  A read looks up the key that anyone wrote last.
 *   compact  Write 1 to merge everything into the last level.
 *   levels   Read each level's copies, its limit, its merges into the next, and the
 *            merges that found no memory.
 *
 * A bad line fails the write, and nothing after it is applied.  A last line with no
 * newline is applied when the file is closed; if it is bad, only the kernel's log says so.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/debugfs.h>
#include <linux/module.h>
#include <linux/sched/signal.h>
#include <linux/seq_file.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "multicopy.h"

#define MAX_LINE	80
#define MAX_FIELDS	2
/* Too much input is refused, not answered with the OOM killer. */
#define GFP_INPUT	(GFP_KERNEL | __GFP_RETRY_MAYFAIL | __GFP_NOWARN)

static unsigned int root_limit = 64;
module_param(root_limit, uint, 0444);
MODULE_PARM_DESC(root_limit, "Flush the root when it holds more keys (1 to 65536)");

static unsigned int tables = 3;
module_param(tables, uint, 0444);
MODULE_PARM_DESC(tables, "Levels below the root (2 to 8)");

static struct multicopy *map;
static struct dentry *dir;
static atomic64_t search_key;

static int upsert_apply(const u64 *field)
{
	return multicopy_upsert(map, field[0], field[1], GFP_INPUT);
}

static int delete_apply(const u64 *field)
{
	return multicopy_delete(map, field[0], GFP_INPUT);
}

static int compact_apply(const u64 *field)
{
	return field[0] == 1 ? multicopy_compact(map) : -EINVAL;
}

static int search_apply(const u64 *field)
{
	atomic64_set(&search_key, field[0]);
	return 0;
}

static void search_show(struct seq_file *m)
{
	u64 key = atomic64_read(&search_key), value;

	if (multicopy_search(map, key, &value))
		seq_printf(m, "%llu %llu\n", key, value);
	else
		seq_printf(m, "%llu absent\n", key);
}

static void levels_show(struct seq_file *m)
{
	struct multicopy_level level;

	seq_puts(m, "level   copies    limit   merges failures\n");
	for (unsigned int depth = 0; multicopy_get_level(map, depth, &level); depth++)
		seq_printf(m, "%5u %8lu %8lu %8lu %8lu\n", depth, level.copies, level.limit,
			   level.merges, level.failures);
}

/* A file that can be written takes lines of so many decimal numbers. */
static const struct command {
	const char *name;
	unsigned int fields;
	int (*apply)(const u64 *field);
	void (*show)(struct seq_file *m);
} commands[] = {
	{ "upsert", 2, upsert_apply },
	{ "delete", 1, delete_apply },
	{ "compact", 1, compact_apply },
	{ "search", 1, search_apply, search_show },
	{ "levels", 0, NULL, levels_show },
};

/* An open file.  A line may come in pieces, and none is applied after a bad one. */
struct input {
	const struct command *command;
	int err;
	size_t len;
	char line[MAX_LINE + 1];
};

static int input_end_line(struct input *in)
{
	char *word, *rest = in->line;
	u64 field[MAX_FIELDS];
	unsigned int n = 0;

	in->line[in->len] = '\0';
	in->len = 0;
	while ((word = strsep(&rest, " \t\r"))) {
		int err;

		if (!*word)
			continue;
		err = n < in->command->fields ? kstrtou64(word, 10, &field[n++]) : -EINVAL;
		if (err)
			return err;
	}
	if (!n)
		return 0;
	return n == in->command->fields ? in->command->apply(field) : -EINVAL;
}

static int input_add(struct input *in, const char __user *from)
{
	char c;

	if (fatal_signal_pending(current))
		return -EINTR;
	if (get_user(c, from))
		return -EFAULT;
	if (c == '\n')
		return input_end_line(in);
	if (!c || in->len == MAX_LINE)
		return -EINVAL;
	in->line[in->len++] = c;
	return 0;
}

static ssize_t command_write(struct file *file, const char __user *buf, size_t size, loff_t *pos)
{
	struct seq_file *m = file->private_data;
	struct input *in = m->private;
	int err;

	mutex_lock(&m->lock);
	for (size_t i = 0; i < size && !in->err; i++) {
		in->err = input_add(in, buf + i);
		cond_resched();
	}
	err = in->err;
	mutex_unlock(&m->lock);
	return err ?: (ssize_t)size;
}

static int command_show(struct seq_file *m, void *unused)
{
	struct input *in = m->private;

	in->command->show(m);
	return 0;
}

static int command_open(struct inode *inode, struct file *file)
{
	const struct command *command = inode->i_private;
	struct input *in;
	int err;

	/* The file's mode does not stop root. */
	if (((file->f_mode & FMODE_READ) && !command->show) ||
	    ((file->f_mode & FMODE_WRITE) && !command->apply))
		return -EACCES;
	in = kzalloc(sizeof(*in), GFP_KERNEL);
	if (!in)
		return -ENOMEM;
	in->command = command;
	err = single_open(file, command_show, in);
	if (err)
		kfree(in);
	return err;
}

/* An open file holds the module, so the map is still there. */
static int command_release(struct inode *inode, struct file *file)
{
	struct input *in = ((struct seq_file *)file->private_data)->private;
	int err = in->err ? 0 : input_end_line(in);

	if (err)
		pr_warn("%s: last line refused: error %d\n", in->command->name, err);
	kfree(in);
	return single_release(inode, file);
}

static const struct file_operations command_fops = {
	.owner = THIS_MODULE,
	.open = command_open,
	.read = seq_read,
	.write = command_write,
	.llseek = seq_lseek,
	.release = command_release,
};

static int __init multicopy_init(void)
{
	map = multicopy_create("multicopy", root_limit, tables);
	if (map == ERR_PTR(-EINVAL))
		pr_err("root_limit must be 1 to %d, and tables %d to %d\n",
		       MULTICOPY_MAX_ROOT, MULTICOPY_MIN_TABLES, MULTICOPY_MAX_TABLES);
	if (IS_ERR(map))
		return PTR_ERR(map);

	dir = debugfs_create_dir(KBUILD_MODNAME, NULL);
	for (const struct command *c = commands; c < commands + ARRAY_SIZE(commands); c++)
		debugfs_create_file(c->name, (c->show ? 0400 : 0) | (c->apply ? 0200 : 0), dir,
				    (void *)c, &command_fops);
	return 0;
}
module_init(multicopy_init);

static void __exit multicopy_exit(void)
{
	debugfs_remove(dir);
	multicopy_destroy(map);
}
module_exit(multicopy_exit);

MODULE_DESCRIPTION("A log-structured merge map with an skl map for its root");
MODULE_LICENSE("GPL");
