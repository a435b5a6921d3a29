// SPDX-License-Identifier: GPL-2.0-only
/*
 * A consumer that is hard to unload: its map is named, so others walk it with
 * a comparator that is in this module, and it deletes until the last moment.
 */
#include <linux/module.h>
#include <linux/skl.h>

#define WORDS 200

static struct skl_map *map;
static unsigned int words_held;

static int compare_words(const void *a, const void *b, void *priv)
{
	return strcmp(a, b);
}

static void drop_word(u64 key, void *value, void *priv)
{
	words_held--;
}

static int add_word(unsigned int n)
{
	char word[8];
	int err;

	snprintf(word, sizeof(word), "w%u", n % WORDS);
	err = skl_insert(map, word, NULL, GFP_KERNEL);
	words_held += !err;
	return err;
}

static int __init owner_init(void)
{
	int err = 0;

	map = skl_create(&(struct skl_params){
		.name = "owner", .cmp = compare_words, .key_size = SKL_KEY_STRING,
		.destroy = drop_word,
	});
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
	while (words_held > WORDS / 2 && skl_pop_first(map, NULL))
		words_held--;
	skl_destroy(map);
	WARN(words_held, "%u words never came back\n", words_held);
}
module_exit(owner_exit);

MODULE_DESCRIPTION("Owns a named skl map with a comparator");
MODULE_LICENSE("GPL");
