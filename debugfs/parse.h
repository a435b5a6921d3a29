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

/* The numbers that a line holds.  The second may be left out, and is then @fallback. */
struct skl_form {
	const char *usage;
	const char *first;
	const char *second;	/* NULL if there is none */
	u64 fallback;
};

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
int skl_parse_numbers(const char *line, const struct skl_form *form, u64 numbers[2],
		      struct skl_why *why);

/* parse_options.c */
#define SKL_OPTIONS_SIZE 160
int skl_parse_map(const char *line, char name[SKL_NAME_MAX + 1], struct skl_params *params,
		  struct skl_why *why);
void skl_format_options(const struct skl_params *params, char text[SKL_OPTIONS_SIZE]);

#endif /* _SKL_PARSE_H */
