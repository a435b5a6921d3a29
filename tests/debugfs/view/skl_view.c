// SPDX-License-Identifier: GPL-2.0-only
/* Named maps that are full of kernel addresses, and states that no file can make. */
#include <linux/debugfs.h>
#include <linux/delay.h>
#include <linux/kthread.h>
#include <linux/module.h>

#include "../../../debugfs/files.h"
#include "../../../skl_node.h"

static unsigned int stall;
module_param(stall, uint, 0);
MODULE_PARM_DESC(stall, "Leave this node of the map \"default\" marked, counting from 1");

static bool squat;
module_param(squat, bool, 0);
MODULE_PARM_DESC(squat, "Make debugfs refuse the directory of the map \"numbers\"");

static bool blocked;
module_param(blocked, bool, 0);
MODULE_PARM_DESC(blocked, "Destroy two maps while the removal of their files is held up");

static struct skl_map *numbers, *strings, *broken, *ranges, *pairs;
static struct task_struct *churner;
static struct dentry *squatter;

static int compare_words(const void *a, const void *b, void *priv)
{
	return strcmp(a, b);
}

static int add_word(unsigned int n)
{
	char word[8];

	snprintf(word, sizeof(word), "%u", n % 1000);
	return skl_insert(strings, word, strings, GFP_KERNEL);
}

static int churn(void *unused)
{
	unsigned int n;

	for (n = 0; !kthread_should_stop(); n += 37) {
		add_word(n);
		if (skl_count(strings) > 100)
			skl_pop_first(strings, NULL);
		usleep_range(200, 400);
	}
	return 0;
}

static struct skl_node *nth_node(struct skl_map *map, unsigned int n)
{
	struct skl_node *node = map->head;
	bool marked;

	while (n-- && node)
		node = skl_find_next(node, 0, &marked, map->variant);
	return node;
}

/* What a delete leaves if it stalls before unlinking. */
static int stall_delete(void)
{
	struct dentry *top = debugfs_lookup("skl", NULL);
	struct dentry *dentry = debugfs_lookup("default", top);
	struct dentry *file = debugfs_lookup("count", dentry);
	struct skl_folder *folder = file ? d_inode(file)->i_private : NULL;
	struct skl_node *node = folder ? nth_node(folder->map, stall) : NULL;
	unsigned int level = node ? skl_get_height(node) : 0;

	while (level--)
		skl_mark_node(folder->map, node, level, folder->map->variant);
	dput(file);
	dput(dentry);
	dput(top);
	return node ? 0 : -ENOENT;
}

static int make_numbers(struct skl_map **map, const char *name)
{
	*map = skl_create(&(struct skl_params){ .name = name, .index = SKL_INDEX_TOWERS });
	return PTR_ERR_OR_ZERO(*map) ?:
	       skl_insert(*map, 1, map, GFP_KERNEL) ?:
	       skl_insert(*map, 2, *map, GFP_KERNEL) ?:
	       skl_insert(*map, (uintptr_t)*map, NULL, GFP_KERNEL);
}

/* An address in each word of a key. */
static int make_long_keys(void)
{
	u64 address = (uintptr_t)numbers;

	ranges = skl_create(&(struct skl_params){ .name = "ranges", .keys = SKL_KEYS_RANGES });
	pairs = skl_create(&(struct skl_params){ .name = "pairs", .keys = SKL_KEYS_PAIRS });
	return PTR_ERR_OR_ZERO(ranges) ?: PTR_ERR_OR_ZERO(pairs) ?:
	       skl_insert_range(ranges, 1, 2, ranges, NULL, GFP_KERNEL) ?:
	       skl_insert_range(ranges, 3, address, NULL, NULL, GFP_KERNEL) ?:
	       skl_insert_range(ranges, address + 1, 1ULL << 32 | (address + 1), NULL, NULL,
				GFP_KERNEL) ?:
	       skl_insert(pairs, skl_pair_key(1, 2), pairs, GFP_KERNEL) ?:
	       skl_insert(pairs, skl_pair_key(1, address), NULL, GFP_KERNEL) ?:
	       skl_insert(pairs, skl_pair_key(address, 2), NULL, GFP_KERNEL);
}

static int expect_taken(const char *name)
{
	struct skl_map *map = skl_create(&(struct skl_params){ .name = name });

	skl_destroy(map);
	return map == ERR_PTR(-EEXIST) ? 0 : -EINVAL;
}

static int make_maps(void)
{
	const struct skl_params params = {
		.name = "strings", .cmp = compare_words, .key_size = SKL_KEY_STRING,
	};
	int err;

	if (squat) {
		struct dentry *top = debugfs_lookup("skl", NULL);

		squatter = debugfs_create_symlink("numbers", top, "nowhere");
		dput(top);
	}
	err = make_numbers(&numbers, "numbers") ?: make_numbers(&broken, "broken") ?:
	      expect_taken("numbers") ?: expect_taken("create") ?: make_long_keys();
	if (err)
		return err;
	nth_node(broken, 2)->key = nth_node(broken, 3)->key;

	strings = skl_create(&params);
	if (IS_ERR(strings))
		return PTR_ERR(strings);
	add_word(0);
	churner = kthread_run(churn, NULL, "skl_view");
	return PTR_ERR_OR_ZERO(churner);
}

static void remake(struct skl_map **map, const char *name)
{
	WARN(make_numbers(map, name), "the name \"%s\" is not free\n", name);
}

/*
 * Reclaim can call skl_destroy() from inside a file's handler, or under the lock of a
 * directory.  If that waits for either, this hangs.
 */
static int destroy_while_blocked(void)
{
	static const char *const names[] = { "count", "check", "config", "stats", "dot", "dump" };
	struct file *files[ARRAY_SIZE(names)];
	struct dentry *dentry;
	unsigned int i;
	char path[64];

	for (i = 0; i < ARRAY_SIZE(names); i++) {
		snprintf(path, sizeof(path), "/sys/kernel/debug/skl/numbers/%s", names[i]);
		files[i] = filp_open(path, O_RDONLY, 0);
		if (WARN_ON(IS_ERR(files[i])))
			return PTR_ERR(files[i]);
	}
	dentry = files[0]->f_path.dentry;
	WARN_ON(debugfs_file_get(dentry));
	inode_lock(d_inode(dentry->d_parent));

	skl_destroy(numbers);
	/* By then, whoever removes the files holds the lock of skl's list of names. */
	msleep(100);
	skl_destroy(broken);
	/* Only this test reads under that lock.  After CPU hotplug, lockdep finds a cycle there. */
	lockdep_off();
	for (i = 0; i < ARRAY_SIZE(names); i++)
		WARN(files[i]->f_op->read(files[i], NULL, 1, &files[i]->f_pos) != -EIO,
		     "\"%s\" still reads the map\n", names[i]);
	lockdep_on();

	inode_unlock(d_inode(dentry->d_parent));
	debugfs_file_put(dentry);
	remake(&broken, "broken");
	remake(&numbers, "numbers");
	for (i = 0; i < 20; i++) {
		skl_destroy(numbers);
		remake(&numbers, "numbers");
	}
	for (i = 0; i < ARRAY_SIZE(names); i++)
		filp_close(files[i], NULL);
	return 0;
}

static void skl_view_exit(void)
{
	if (!IS_ERR_OR_NULL(churner))
		kthread_stop(churner);
	skl_destroy(strings);
	skl_destroy(pairs);
	skl_destroy(ranges);
	skl_destroy(broken);
	skl_destroy(numbers);
	debugfs_remove(squatter);
}

static int __init skl_view_init(void)
{
	int err = stall ? stall_delete() : make_maps();

	if (!err && blocked)
		err = destroy_while_blocked();
	if (err)
		skl_view_exit();
	return err;
}

module_init(skl_view_init);
module_exit(skl_view_exit);

MODULE_DESCRIPTION("Named maps for the tests of skl's debugfs files");
MODULE_LICENSE("GPL");
