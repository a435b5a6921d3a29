// SPDX-License-Identifier: GPL-2.0-only
/* From a line to its keys and its value, and from a key to text. */
#include "parse.h"

static const char *skl_usage(const struct skl_lines *lines)
{
	if (lines->header == SKL_FIRST_LAST)
		return "FIRST LAST";
	if (lines->header == SKL_FIRST_LAST_VALUE)
		return "FIRST LAST [VALUE]";
	if (skl_lines_hold_ranges(lines))
		return lines->header ? "FIRST-LAST [VALUE]" :
				       "FIRST-LAST [VALUE] or FIRST LAST VALUE";
	if (lines->form == SKL_FORM_KEY)
		return "KEY";
	return lines->form == SKL_FORM_BOUNDS ? "FIRST [LAST]" : "KEY [VALUE]";
}

/* @word is the @what of its line. */
static int skl_read_number(struct skl_lines *lines, struct skl_word word, const char *what,
			   u64 *number)
{
	int err = skl_parse_number(word, number);
	struct skl_why *why = &lines->why;

	if (!word.len)
		return skl_refuse(why, err, "an empty field where a %s should be", what);
	if (err)
		skl_refuse_word(why, err, word,
				"is not a %s: write up to 64 bits in decimal digits, or in hex after 0x",
				what);
	return err;
}

static int skl_refuse_half(struct skl_lines *lines, struct skl_word word)
{
	return skl_refuse_word(&lines->why, -EINVAL, word, "is half a %s, with no blank or sign",
			       lines->keys == SKL_KEYS_PAIRS ? "key: write KEY:SUBKEY" :
							       "range: write FIRST-LAST");
}

static int skl_read_key(struct skl_lines *lines, struct skl_word word, struct skl_pair *key)
{
	struct skl_word left = { word.text, min(strcspn(word.text, "-:"), word.len) };
	struct skl_word right = { word.text + left.len + 1, word.len - left.len - 1 };
	char joint = left.len < word.len ? word.text[left.len] : 0;
	bool pairs = lines->keys == SKL_KEYS_PAIRS;
	int err;

	if (joint == ':' ? pairs : joint && skl_lines_hold_ranges(lines)) {
		if (!left.len || !right.len)
			return skl_refuse_half(lines, word);
		return skl_read_number(lines, left, "key", &key->key) ?:
		       skl_read_number(lines, right, pairs ? "subkey" : "key", &key->subkey);
	}
	if (joint && !skl_parse_number(left, &key->key) && !skl_parse_number(right, &key->subkey))
		return skl_refuse_word(&lines->why, -EINVAL, word, "is a %s",
				       joint == ':' ? "pair, but the map lacks keys=pairs" :
				       lines->keys == SKL_KEYS_RANGES ?
				       "range, which only insert accepts" :
				       "range, but the map lacks keys=ranges");

	err = skl_read_number(lines, word, "key", &key->key);
	key->subkey = key->key;
	return !err && pairs ? skl_refuse_half(lines, word) : err;
}

/* Reads the range that begins @count cells.  Returns how many of them it has, or an errno. */
static int skl_read_range(struct skl_lines *lines, const struct skl_word *cells, int count,
			  struct skl_pair *key)
{
	bool joined = memchr(cells[0].text, '-', cells[0].len), bare = !lines->header && !joined;
	bool apart = lines->header >= SKL_FIRST_LAST || (bare && count > 1);
	int err;

	err = apart ? skl_read_number(lines, cells[0], "key", &key->key) :
		      skl_read_key(lines, cells[0], key);
	if (!err && !joined && cells[1].len && cells[1].text[0] == '-')
		return skl_refuse_half(lines, cells[1]);
	if (!err && apart)
		err = skl_read_number(lines, cells[1], "last key", &key->subkey);
	if (err)
		return err;
	if (bare && count == 2)
		return skl_refuse(&lines->why, -EINVAL,
				  "two plain numbers are ambiguous: write %llu-%llu for a range or %llu-%llu %llu for a key and its value, or begin with the header first,last or key,value",
				  key->key, key->subkey, key->key, key->key, key->subkey);
	if (key->key > key->subkey)
		return skl_refuse(&lines->why, -EINVAL, "the range %llu-%llu ends before it begins",
				  key->key, key->subkey);
	return apart ? 2 : 1;
}

/* A value that the line leaves out is 0, and a second key is the greatest. */
int skl_parse_fields(struct skl_lines *lines, const char *line, struct skl_fields *fields)
{
	int count = 0, more = 1, used, err = 0;
	struct skl_word cells[4] = {};

	*fields = (struct skl_fields){ .second_key = { U64_MAX, U64_MAX } };
	while (more > 0 && count < ARRAY_SIZE(cells))
		more = skl_scan_cell(&line, &cells[count++], &lines->why);
	if (more < 0)
		return more;

	used = skl_lines_hold_ranges(lines) ? skl_read_range(lines, cells, count, &fields->key) :
					      skl_read_key(lines, cells[0], &fields->key) ?: 1;
	if (used < 0 || used == count)
		return min(used, 0);
	if (lines->form == SKL_FORM_BOUNDS)
		err = skl_read_key(lines, cells[used++], &fields->second_key);
	else if (lines->form != SKL_FORM_KEY && lines->header != SKL_FIRST_LAST)
		err = skl_read_number(lines, cells[used++], "value", &fields->value);
	if (err || used == count)
		return err;
	return skl_refuse_word(&lines->why, -EINVAL, cells[used], "is field %d, but a line is %s",
			       used + 1, skl_usage(lines));
}

/* Write @key as "insert" reads it.  Returns @text. */
const char *skl_format_key(struct skl_pair key, enum skl_keys keys, char text[SKL_KEY_SIZE])
{
	if (keys == SKL_KEYS_SINGLE)
		snprintf(text, SKL_KEY_SIZE, "%llu", key.key);
	else
		snprintf(text, SKL_KEY_SIZE, "%llu%c%llu", key.key,
			 keys == SKL_KEYS_PAIRS ? ':' : '-', key.subkey);
	return text;
}
