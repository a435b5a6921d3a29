/* SPDX-License-Identifier: GPL-2.0-only */
/* The text that debugfs takes.  Nothing here touches a map or a file. */
#ifndef _SKL_PARSE_H
#define _SKL_PARSE_H

#include <linux/kernel.h>
#include <linux/skl.h>
#include <linux/types.h>

/* Not counting a byte-order mark or the line's ending. */
#define SKL_LINE_MAX	1024

/* The cause of a refusal: printable ASCII, whatever the input was. */
struct skl_why {
	char text[256];
};

/**
 * struct skl_lines - Puts lines together from writes.  Zero it and set @apply.
 * @apply: Takes each line that has more than separators and a comment, from its
 *	first field on.  Returns 0, or the errno of skl_refuse() on @why.
 * @header: The next row may be "key,value".  Set it where lines are numbers.
 * @tabs: That header had a tab in it, so a tab is no stray space.
 * @done: How many lines have been taken.  The one at fault is the next.
 * @err: The first refusal.  No input is looked at after it.
 * @why: Its cause.
 * @cr: The last byte was a carriage return.
 * @len: The bytes in @text.
 * @text: The line so far.
 */
struct skl_lines {
	int (*apply)(struct skl_lines *lines, const char *line);
	bool header;
	bool tabs;
	u64 done;
	int err;
	struct skl_why why;
	bool cr;
	unsigned int len;
	char text[SKL_LINE_MAX + 1];
};

/* A part of a line. */
struct skl_word {
	const char *text;
	size_t len;
};

/**
 * struct skl_form - What a line holds: a key, and perhaps a second field.
 * @usage: That, for a refusal.
 * @second: What the second field is.
 * @range: The key may be a range.
 */
struct skl_form {
	const char *usage;
	enum { SKL_NO_FIELD, SKL_VALUE_FIELD, SKL_KEY_FIELD } second;
	bool range;
};

/*
 * The fields of a line.  Throughout debugfs/, a key of any kind is kept in a
 * struct skl_pair, whose words are the key and the subkey or last of its entry.
 */
struct skl_fields {
	struct skl_pair key, second_key;
	u64 value;
};

#define SKL_KEY_SIZE	sizeof("18446744073709551615-18446744073709551615")

#define SKL_BLANKS	" \t"
#define SKL_SEPARATORS	SKL_BLANKS ",;"

/* parse_line.c */
__printf(3, 4) int skl_refuse(struct skl_why *why, int err, const char *fmt, ...);
__printf(4, 5) int skl_refuse_word(struct skl_why *why, int err, struct skl_word word,
				   const char *fmt, ...);
int skl_lines_feed(struct skl_lines *lines, const char *bytes, size_t count);
int skl_lines_end(struct skl_lines *lines);
struct skl_word skl_take_word(const char **rest, const char *stops);
bool skl_word_is(struct skl_word word, const char *text);
int skl_next_field(const char **rest, struct skl_why *why);
int skl_parse_number(struct skl_word word, u64 *number);
int skl_parse_fields(const char *line, const struct skl_form *form, enum skl_keys keys,
		     struct skl_fields *fields, struct skl_why *why);
const char *skl_format_key(struct skl_pair key, enum skl_keys keys, char text[SKL_KEY_SIZE]);

/* parse_options.c */
#define SKL_OPTIONS_SIZE 192
int skl_parse_map(const char *line, char name[SKL_NAME_MAX + 1], struct skl_params *params,
		  struct skl_why *why);
void skl_format_options(const struct skl_params *params, char text[SKL_OPTIONS_SIZE]);

#endif /* _SKL_PARSE_H */
