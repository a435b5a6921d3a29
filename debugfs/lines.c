// SPDX-License-Identifier: GPL-2.0-only
/* From the bytes of writes to lines. */
#include "parse.h"

static int skl_lines_complete(struct skl_lines *lines)
{
	int err;

	lines->text[lines->len] = '\0';
	lines->len = 0;
	lines->cr = false;
	err = skl_table_row(lines);
	lines->done += !err;
	return err;
}

/* A byte at a time, so that where a write ends cannot matter. */
static int skl_lines_add(struct skl_lines *lines, char c)
{
	if (c == '\n')
		return skl_lines_complete(lines);
	if (!c)
		return skl_refuse(&lines->why, -EILSEQ,
				  "a NUL byte: this is UTF-16 or binary; save it as UTF-8");
	/* Even in a comment, which would otherwise swallow the lines after it. */
	if (lines->cr)
		return skl_refuse(&lines->why, -EINVAL,
				  "a carriage return with no newline; end lines with LF or CRLF");
	if (c == '\r') {
		lines->cr = true;
		return 0;
	}
	if (lines->len == SKL_LINE_MAX)
		return skl_refuse(&lines->why, -EMSGSIZE,
				  "the line is too long; the limit is %d bytes", SKL_LINE_MAX);

	lines->text[lines->len++] = c;
	/* A byte-order mark, on any line: files get joined with cat. */
	if (lines->len == 3 && !memcmp(lines->text, "\xef\xbb\xbf", 3))
		lines->len = 0;
	return 0;
}

/* Apply each line that @bytes completes.  Returns 0, or the first refusal ever. */
int skl_lines_feed(struct skl_lines *lines, const char *bytes, size_t count)
{
	while (count-- && !lines->err)
		lines->err = skl_lines_add(lines, *bytes++);
	return lines->err;
}

/* Apply a last line that has no newline. */
int skl_lines_end(struct skl_lines *lines)
{
	return skl_lines_feed(lines, "\n", lines->len ? 1 : 0);
}
