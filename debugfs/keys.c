// SPDX-License-Identifier: GPL-2.0-only
/* The files that act on a key a line: insert, update, delete and search. */
#include "files.h"

static void *skl_value_of(const struct skl_fields *entry)
{
	return (void *)(unsigned long)entry->value;
}

static int skl_parse_entry(struct skl_handle *h, const char *line, struct skl_fields *entry)
{
	int err = skl_parse_fields(&h->lines, line, entry);
	struct skl_why *why = &h->lines.why;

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
static int skl_explain(struct skl_handle *h, struct skl_pair key, int err)
{
	struct skl_why *why = &h->lines.why;
	char text[SKL_KEY_SIZE];

	if (!err)
		return 0;
	skl_format_query(key, h->folder->keys, text);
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
	return skl_search(map, skl_key_for(map, &key), &entry->value);
}

static int skl_insert_line(struct skl_handle *h, const char *line)
{
	bool ranges = h->folder->keys == SKL_KEYS_RANGES;
	char ours[SKL_KEY_SIZE], theirs[SKL_KEY_SIZE];
	struct skl_map *map = h->folder->map;
	struct skl_fields entry;
	struct skl_entry rival;
	int err = skl_parse_entry(h, line, &entry);

	if (err)
		return err;
	if (skl_memory_is_short() && skl_count(map) >= map->params.guaranteed)
		err = skl_look_up(map, entry.key, &rival) ? -EEXIST : -ENOMEM;
	else if (ranges)
		err = skl_insert_range(map, entry.key.key, entry.key.subkey, skl_value_of(&entry),
				       &rival, SKL_GFP);
	else
		err = skl_insert(map, skl_key_for(map, &entry.key), skl_value_of(&entry),
				 SKL_GFP);
	if (!ranges || err != -EEXIST)
		return skl_explain(h, entry.key, err);

	skl_format_key(entry.key, SKL_KEYS_RANGES, ours);
	skl_format_key((struct skl_pair){ rival.key, rival.last }, SKL_KEYS_RANGES, theirs);
	return skl_refuse(&h->lines.why, err, "range %s overlaps the entry %s", ours, theirs);
}

static int skl_update_line(struct skl_handle *h, const char *line)
{
	struct skl_map *map = h->folder->map;
	struct skl_fields entry;
	int err = skl_parse_entry(h, line, &entry);

	if (err)
		return err;
	err = skl_update(map, skl_key_for(map, &entry.key), skl_value_of(&entry), NULL);
	return skl_explain(h, entry.key, err);
}

static int skl_delete_line(struct skl_handle *h, const char *line)
{
	struct skl_map *map = h->folder->map;
	struct skl_fields entry;
	int err = skl_parse_entry(h, line, &entry);

	if (err || skl_delete(map, skl_key_for(map, &entry.key), NULL))
		return err;
	return skl_explain(h, entry.key, -ENOENT);
}

static int skl_search_line(struct skl_handle *h, const char *line)
{
	struct skl_answer answer = {};
	struct skl_entry entry;
	int err = skl_parse_entry(h, line, &answer.fields);

	if (err)
		return err;
	answer.found = skl_look_up(h->folder->map, answer.fields.key, &entry);
	if (answer.found) {
		answer.fields.key = (struct skl_pair){ entry.key, entry.subkey };
		answer.fields.value = (unsigned long)entry.value;
	}
	skl_input_answer(h, &h->folder->search, answer);
	return 0;
}

static int skl_search_show(struct seq_file *m, struct skl_handle *h)
{
	const struct skl_fields *entry = &h->answer.fields;
	enum skl_keys keys = h->folder->keys;
	char text[SKL_KEY_SIZE];

	skl_input_recall(h, &h->folder->search);
	if (h->answer.found)
		seq_printf(m, "%s %llu\n", skl_format_key(entry->key, keys, text), entry->value);
	else if (h->answer.valid)
		seq_printf(m, "%s absent\n", skl_format_query(entry->key, keys, text));
	return 0;
}

const struct skl_file skl_insert_file = { "insert", skl_insert_line, SKL_FORM_NEW_ENTRY };
const struct skl_file skl_update_file = { "update", skl_update_line, SKL_FORM_ENTRY };
const struct skl_file skl_delete_file = { "delete", skl_delete_line, SKL_FORM_KEY };
const struct skl_file skl_search_file = {
	"search", skl_search_line, SKL_FORM_KEY, skl_search_show
};
