// SPDX-License-Identifier: GPL-2.0-only
/* The files that act on a key a line: insert, update, delete and search. */
#include "files.h"

static const struct skl_form skl_key_form = { "KEY", "key" };
static const struct skl_form skl_entry_form = { "KEY [VALUE]", "key", "value" };

static int skl_parse_entry(struct skl_input *in, const char *line, const struct skl_form *form,
			   struct skl_entry *entry)
{
	struct skl_why *why = &in->lines.why;
	u64 numbers[2];
	int err;

	err = skl_parse_numbers(line, form, numbers, why);
	if (err)
		return err;

	entry->key = numbers[0];
	entry->value = (void *)(unsigned long)numbers[1];
	if ((unsigned long)entry->value != numbers[1])
		return skl_refuse(why, -ERANGE, "%llu is too large: a value has %d bits at most",
				  numbers[1], BITS_PER_LONG);
	if (entry->value == SKL_RESERVED_VALUE)
		return skl_refuse(why, -EINVAL, "the value %llu is reserved", numbers[1]);
	return 0;
}

/* Put what the map said of @key into words. */
static int skl_explain(struct skl_input *in, u64 key, int err)
{
	struct skl_why *why = &in->lines.why;

	switch (err) {
	case 0:
		return 0;
	case -EEXIST:
		return skl_refuse(why, err, "key %llu already exists", key);
	case -ENOENT:
		return skl_refuse(why, err, "key %llu is absent", key);
	default:
		return skl_refuse(why, err, "out of memory for key %llu", key);
	}
}

static int skl_insert_line(struct skl_input *in, const char *line)
{
	struct skl_map *map = in->folder->map;
	struct skl_entry entry;
	int err;

	err = skl_parse_entry(in, line, &skl_entry_form, &entry);
	if (err)
		return err;
	if (skl_memory_is_short())
		err = skl_search(map, entry.key, NULL) ? -EEXIST : -ENOMEM;
	else
		err = skl_insert(map, entry.key, entry.value, SKL_GFP);
	return skl_explain(in, entry.key, err);
}

SKL_DEFINE_INPUT(skl_insert);

static int skl_update_line(struct skl_input *in, const char *line)
{
	struct skl_map *map = in->folder->map;
	struct skl_entry entry;

	return skl_parse_entry(in, line, &skl_entry_form, &entry) ?:
	       skl_explain(in, entry.key, skl_update(map, entry.key, entry.value, NULL));
}

SKL_DEFINE_INPUT(skl_update);

static int skl_delete_line(struct skl_input *in, const char *line)
{
	struct skl_map *map = in->folder->map;
	struct skl_entry entry;

	return skl_parse_entry(in, line, &skl_key_form, &entry) ?:
	       skl_explain(in, entry.key, skl_delete(map, entry.key, NULL) ? 0 : -ENOENT);
}

SKL_DEFINE_INPUT(skl_delete);

static int skl_search_line(struct skl_input *in, const char *line)
{
	struct skl_answer answer = {};
	struct skl_entry entry;
	int err;

	err = skl_parse_entry(in, line, &skl_key_form, &entry);
	if (err)
		return err;
	answer.key = entry.key;
	answer.found = skl_search(in->folder->map, entry.key, &entry.value);
	answer.second = (unsigned long)entry.value;
	skl_input_answer(in, &in->folder->search, answer);
	return 0;
}

static void *skl_search_start(struct seq_file *m, loff_t *pos)
{
	struct skl_input *in = m->private;

	if (*pos)
		return NULL;
	skl_input_recall(in, &in->folder->search);
	return in->answer.valid ? &in->answer : NULL;
}

static void *skl_search_next(struct seq_file *m, void *v, loff_t *pos)
{
	++*pos;
	return NULL;
}

static void skl_search_stop(struct seq_file *m, void *v)
{
}

static int skl_search_show(struct seq_file *m, void *v)
{
	const struct skl_answer *answer = v;

	if (answer->found)
		seq_printf(m, "%llu %llu\n", answer->key, answer->second);
	else
		seq_printf(m, "%llu absent\n", answer->key);
	return 0;
}

static const struct seq_operations skl_search_ops = {
	.start = skl_search_start,
	.next = skl_search_next,
	.stop = skl_search_stop,
	.show = skl_search_show,
};

static int skl_search_open(struct inode *inode, struct file *file)
{
	return skl_input_open(file, skl_search_line, &skl_search_ops, sizeof(struct skl_input));
}

const struct file_operations skl_search_fops = {
	SKL_INPUT_FOPS,
	.open = skl_search_open,
	.read = skl_input_read,
	.llseek = default_llseek,
};
