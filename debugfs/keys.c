// SPDX-License-Identifier: GPL-2.0-only
/* The files that act on a key a line: insert, update, delete and search. */
#include "files.h"
#include "../skl_node.h"

static const struct skl_form skl_key_form = { "KEY" };
static const struct skl_form skl_entry_form = { "KEY [VALUE]", SKL_VALUE_FIELD };
static const struct skl_form skl_range_form = { "FIRST-LAST [VALUE]", SKL_VALUE_FIELD, true };

static void *skl_value_of(const struct skl_fields *entry)
{
	return (void *)(unsigned long)entry->value;
}

static int skl_parse_entry(struct skl_input *in, const char *line, const struct skl_form *form,
			   struct skl_fields *entry)
{
	struct skl_why *why = &in->lines.why;
	int err;

	*entry = (struct skl_fields){ };
	err = skl_input_parse(in, line, form, entry);
	if (err)
		return err;
	if ((unsigned long)entry->value != entry->value)
		return skl_refuse(why, -ERANGE, "%llu is too large: a value has %d bits at most",
				  entry->value, BITS_PER_LONG);
	if (skl_value_of(entry) == SKL_RESERVED_VALUE)
		return skl_refuse(why, -EINVAL, "the value %llu is reserved", entry->value);
	return 0;
}

/* For a key that was asked about, which in a map of ranges is a lone number. */
static const char *skl_format_query(struct skl_pair key, enum skl_keys keys,
				    char text[SKL_KEY_SIZE])
{
	return skl_format_key(key, keys == SKL_KEYS_RANGES ? SKL_KEYS_SINGLE : keys, text);
}

/* Put what the map said of @key into words. */
static int skl_explain(struct skl_input *in, struct skl_pair key, int err)
{
	struct skl_why *why = &in->lines.why;
	char text[SKL_KEY_SIZE];

	if (!err)
		return 0;
	skl_format_query(key, in->folder->keys, text);
	if (err == -EEXIST)
		return skl_refuse(why, err, "key %s already exists", text);
	if (err == -ENOENT)
		return skl_refuse(why, err, "key %s is absent", text);
	return skl_refuse(why, err, "out of memory for key %s", text);
}

/* Find the entry that has @key, or the first that overlaps it. */
static bool skl_look_up(struct skl_map *map, struct skl_pair key, struct skl_entry *entry)
{
	if (map->params.keys == SKL_KEYS_RANGES)
		return skl_find_overlap(map, key.key, key.subkey, entry);
	entry->key = key.key;
	entry->subkey = key.subkey;
	return skl_search(map, skl_key_of(&key, map->variant), &entry->value);
}

static int skl_insert_line(struct skl_input *in, const char *line)
{
	bool ranges = in->folder->keys == SKL_KEYS_RANGES;
	char ours[SKL_KEY_SIZE], theirs[SKL_KEY_SIZE];
	struct skl_map *map = in->folder->map;
	struct skl_fields entry;
	struct skl_entry rival;
	int err;

	err = skl_parse_entry(in, line, ranges ? &skl_range_form : &skl_entry_form, &entry);
	if (err)
		return err;
	if (skl_memory_is_short() && skl_count(map) >= map->params.guaranteed)
		err = skl_look_up(map, entry.key, &rival) ? -EEXIST : -ENOMEM;
	else if (ranges)
		err = skl_insert_range(map, entry.key.key, entry.key.subkey, skl_value_of(&entry),
				       &rival, SKL_GFP);
	else
		err = skl_insert(map, skl_key_of(&entry.key, map->variant), skl_value_of(&entry),
				 SKL_GFP);
	if (!ranges || err != -EEXIST)
		return skl_explain(in, entry.key, err);

	skl_format_key(entry.key, SKL_KEYS_RANGES, ours);
	skl_format_key((struct skl_pair){ rival.key, rival.last }, SKL_KEYS_RANGES, theirs);
	return skl_refuse(&in->lines.why, err, "range %s overlaps the entry %s", ours, theirs);
}

SKL_DEFINE_INPUT(skl_insert);

static int skl_update_line(struct skl_input *in, const char *line)
{
	struct skl_map *map = in->folder->map;
	struct skl_fields entry;
	int err;

	err = skl_parse_entry(in, line, &skl_entry_form, &entry);
	if (err)
		return err;
	err = skl_update(map, skl_key_of(&entry.key, map->variant), skl_value_of(&entry), NULL);
	return skl_explain(in, entry.key, err);
}

SKL_DEFINE_INPUT(skl_update);

static int skl_delete_line(struct skl_input *in, const char *line)
{
	struct skl_map *map = in->folder->map;
	struct skl_fields entry;
	int err;

	err = skl_parse_entry(in, line, &skl_key_form, &entry);
	if (err || skl_delete(map, skl_key_of(&entry.key, map->variant), NULL))
		return err;
	return skl_explain(in, entry.key, -ENOENT);
}

SKL_DEFINE_INPUT(skl_delete);

static int skl_search_line(struct skl_input *in, const char *line)
{
	struct skl_answer answer = {};
	struct skl_entry entry;
	int err;

	err = skl_parse_entry(in, line, &skl_key_form, &answer.fields);
	if (err)
		return err;
	answer.found = skl_look_up(in->folder->map, answer.fields.key, &entry);
	if (answer.found) {
		answer.fields.key = (struct skl_pair){ entry.key, entry.subkey };
		answer.fields.value = (unsigned long)entry.value;
	}
	skl_input_answer(in, &in->folder->search, answer);
	return 0;
}

static void *skl_search_start(struct seq_file *m, loff_t *pos)
{
	struct skl_input *in = m->private;

	if (*pos)
		return NULL;
	skl_input_recall(in, &in->folder->search);
	return in->answer.valid ? in : NULL;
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
	const struct skl_input *in = v;
	const struct skl_fields *entry = &in->answer.fields;
	enum skl_keys keys = in->folder->keys;
	char text[SKL_KEY_SIZE];

	if (in->answer.found)
		seq_printf(m, "%s %llu\n", skl_format_key(entry->key, keys, text), entry->value);
	else
		seq_printf(m, "%s absent\n", skl_format_query(entry->key, keys, text));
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
