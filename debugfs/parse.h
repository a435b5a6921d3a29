/* SPDX-License-Identifier: GPL-2.0-only */
/* The parsers of the text that is written to debugfs.  None touches a map or a file. */
#ifndef _SKL_PARSE_H
#define _SKL_PARSE_H

#include <linux/kernel.h>
#include <linux/skl.h>
#include <linux/string.h>

/* Not counting a byte-order mark or the line's ending. */
#define SKL_LINE_MAX	1024
#define SKL_KEY_SIZE	sizeof("18446744073709551615-18446744073709551615")
#define SKL_OPTIONS_SIZE 192

#define SKL_BLANKS	" \t"
#define SKL_SEPARATORS	SKL_BLANKS ",;"
#define SKL_DIGITS	"0123456789"
#define SKL_HEX_DIGITS	SKL_DIGITS "abcdefABCDEF"

/* The cause of a refusal: printable ASCII, whatever the input was. */
struct skl_why {
	char text[256];
};

/* A part of a line. */
struct skl_word {
	const char *text;
	size_t len;
};

/* What a file's lines hold.  Only a map of ranges tells the last two apart. */
enum skl_form { SKL_FORM_NAME, SKL_FORM_KEY, SKL_FORM_BOUNDS, SKL_FORM_ENTRY, SKL_FORM_NEW_ENTRY };

enum skl_header { SKL_NO_HEADER, SKL_KEY_VALUE, SKL_FIRST_LAST, SKL_FIRST_LAST_VALUE };

/*
 * Puts lines together from writes.  Zero all but the first three members.  @apply gets
 * each line that has more than separators and a comment, from its first field on, and
 * returns 0 or the errno of skl_refuse() on @why.
 */
struct skl_lines {
	int (*apply)(struct skl_lines *lines, const char *line);
	enum skl_form form;
	enum skl_keys keys;
	bool begun;			/* the first row has passed, so no header may follow */
	enum skl_header header;
	bool tabs;			/* @header had a tab in it, so a tab is no stray space */
	u64 done;			/* how many lines have passed; the next is at fault */
	int err;			/* the first refusal, after which no input is looked at */
	struct skl_why why;
	bool cr;			/* the last byte was a carriage return */
	unsigned int len;
	char text[SKL_LINE_MAX + 1];	/* the line so far, of @len bytes */
};

/* In debugfs/ a key of any kind is a struct skl_pair: its entry's key, and subkey or last. */
struct skl_fields {
	struct skl_pair key, second_key;
	u64 value;
};

static inline bool skl_lines_hold_ranges(const struct skl_lines *lines)
{
	return lines->form == SKL_FORM_NEW_ENTRY && lines->keys == SKL_KEYS_RANGES;
}

/* words.c */
__printf(3, 4) int skl_refuse(struct skl_why *why, int err, const char *fmt, ...);
__printf(4, 5) int skl_refuse_word(struct skl_why *why, int err, struct skl_word word,
				   const char *fmt, ...);
struct skl_word skl_scan_word(const char **rest, const char *stops);
bool skl_word_is(struct skl_word word, const char *text);
int skl_parse_number(struct skl_word word, u64 *number);

/* table.c */
int skl_next_field(const char **rest, struct skl_why *why);
int skl_scan_cell(const char **rest, struct skl_word *cell, struct skl_why *why);
int skl_table_row(struct skl_lines *lines);

/* lines.c */
int skl_lines_feed(struct skl_lines *lines, const char *bytes, size_t count);
int skl_lines_end(struct skl_lines *lines);

/* fields.c */
int skl_parse_fields(struct skl_lines *lines, const char *line, struct skl_fields *fields);
const char *skl_format_key(struct skl_pair key, enum skl_keys keys, char text[SKL_KEY_SIZE]);

/* options.c */
int skl_parse_map(const char *line, char name[SKL_NAME_MAX + 1], struct skl_params *params,
		  struct skl_why *why);
void skl_format_options(const struct skl_params *params, char text[SKL_OPTIONS_SIZE]);

#endif /* _SKL_PARSE_H */
