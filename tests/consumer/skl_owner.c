// SPDX-License-Identifier: GPL-2.0-only
/*
 * A consumer that is hard to unload: its map is named, so others walk it with
 * a comparator that is in this module, and it deletes until the last moment.
 */
#include <linux/module.h>
#include <linux/skl.h>
#include <linux/slab.h>

#define WORDS 200

struct word {
	struct rcu_head rcu;
	char text[8];
};

static struct skl_map *map;
static unsigned int words_held;

static struct word *to_word(u64 key)
{
	return skl_key_to_ptr(key);
}

static int compare_words(u64 a, u64 b, void *priv)
{
	return strcmp(to_word(a)->text, to_word(b)->text);
}

/* skl_destroy() has shut out the readers of the debugfs files by then. */
static void free_word(u64 key, void *value, void *priv)
{
	words_held--;
	kfree(to_word(key));
}

static int add_word(unsigned int n)
{
	struct word *word = kmalloc(sizeof(*word), GFP_KERNEL);
	int err;

	if (!word)
		return -ENOMEM;
	snprintf(word->text, sizeof(word->text), "w%u", n % WORDS);
	err = skl_insert(map, skl_ptr_to_key(word), word, GFP_KERNEL);
	if (err)
		kfree(word);
	else
		words_held++;
	return err;
}

static int __init owner_init(void)
{
	int err = 0;

	map = skl_create(&(struct skl_params){
		.name = "owner", .cmp = compare_words, .destroy = free_word });
	if (IS_ERR(map))
		return PTR_ERR(map);
	for (unsigned int n = 0; n < WORDS && !err; n++)
		err = add_word(n);
	if (err)
		skl_destroy(map);
	return err;
}
module_init(owner_init);

static void __exit owner_exit(void)
{
	struct skl_entry e;

	while (words_held > WORDS / 2 && skl_pop_first(map, &e)) {
		struct word *word = to_word(e.key);

		words_held--;
		kfree_rcu(word, rcu);
	}
	skl_destroy(map);
	WARN(words_held, "%u words never came back\n", words_held);
}
module_exit(owner_exit);

MODULE_DESCRIPTION("Owns a named skl map with a comparator");
MODULE_LICENSE("GPL");
