// SPDX-License-Identifier: GPL-2.0-only
/* What spreadsheets add to lines: quotes, empty cells, failed cells and a header. */
#include <linux/ctype.h>

#include "parse.h"

#define SKL_CELL_ENDS	SKL_SEPARATORS "#"

static bool skl_ends_cell(char c)
{
	return !c || strchr(SKL_CELL_ENDS, c);
}

/* Tools fill a short row with empty cells, and some put those in quotes. */
static bool skl_at_end(const char *rest)
{
	rest += strspn(rest, SKL_SEPARATORS);
	while (rest[0] == '"' && rest[1] == '"' && skl_ends_cell(rest[2]))
		rest += 2 + strspn(rest + 2, SKL_SEPARATORS);
	return !*rest || *rest == '#';
}

/* Step over a separator.  Returns 1 at another field, 0 at the line's end, or an errno. */
int skl_next_field(const char **rest, struct skl_why *why)
{
	if (skl_at_end(*rest))
		return 0;
	*rest += strspn(*rest, SKL_BLANKS);
	if (**rest == ',' || **rest == ';')
		*rest += 1 + strspn(*rest + 1, SKL_BLANKS);
	if (**rest == ',' || **rest == ';')
		return skl_refuse(why, -EINVAL, "an empty field, with another after it");
	return 1;
}

/* Scan a word, or what stands in double quotes, and then go on as skl_next_field(). */
int skl_scan_cell(const char **rest, struct skl_word *cell, struct skl_why *why)
{
	if (**rest != '"') {
		*cell = skl_scan_word(rest, SKL_CELL_ENDS);
		return skl_next_field(rest, why);
	}

	*rest += 1 + strspn(*rest + 1, SKL_BLANKS);
	*cell = skl_scan_word(rest, "\"");
	if (!**rest)
		return skl_refuse_word(why, -EINVAL, *cell, "has an unclosed quote");
	if (!skl_ends_cell(*++*rest))
		return skl_refuse_word(why, -EINVAL, *cell, "needs a separator after its quote");
	while (cell->len && strchr(SKL_BLANKS, cell->text[cell->len - 1]))
		cell->len--;
	return skl_next_field(rest, why);
}

/* A spreadsheet saves a failed cell as what looks like a comment, which would lose a row. */
static int skl_check_comment(const char *comment, struct skl_why *why)
{
	static const char *const cells[] = {
		"#N/A", "#REF!", "#DIV/0!", "#VALUE!", "#NUM!", "#NAME?", "#NULL!",
	};
	struct skl_word word = skl_scan_word(&comment, SKL_SEPARATORS);
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(cells); i++)
		if (word.len == strlen(cells[i]) && !memcmp(word.text, cells[i], word.len))
			return skl_refuse_word(why, -EINVAL, word,
					       "is a spreadsheet's error, not a number");
	return 0;
}

/* Are the cells of @row the words of @columns? */
static bool skl_row_is(const char *row, const char *columns)
{
	struct skl_word cell, column;
	struct skl_why unused;
	int more;

	do {
		more = skl_scan_cell(&row, &cell, &unused);
		column = skl_scan_word(&columns, ",");
		if (cell.len != column.len || strncasecmp(cell.text, column.text, cell.len))
			return false;
	} while (more > 0 && *columns++);
	return !more && !*columns;
}

/* Returns 1 for a header, 0 if @row seems to have numbers, or an errno. */
static int skl_parse_header(struct skl_lines *lines, const char *row)
{
	static const char *const headers[] = {
		[SKL_KEY_VALUE] = "key,value",
		[SKL_FIRST_LAST] = "first,last",
		[SKL_FIRST_LAST_VALUE] = "first,last,value",
	};
	const char *rest = row + strspn(row, "\"" SKL_BLANKS);
	struct skl_word cell = skl_scan_word(&rest, "\"" SKL_CELL_ENDS);
	bool ranges = skl_lines_hold_ranges(lines);
	enum skl_header header;

	if (isdigit(row[strcspn(row, SKL_DIGITS "#")]) ||
	    strspn(cell.text, SKL_HEX_DIGITS) == cell.len)
		return 0;
	for (header = ranges ? SKL_FIRST_LAST_VALUE : SKL_KEY_VALUE; header; header--) {
		if (skl_row_is(row, headers[header])) {
			lines->header = header;
			lines->tabs = memchr(row, '\t', strcspn(row, "#"));
			return 1;
		}
	}
	return skl_refuse_word(&lines->why, -EINVAL, skl_scan_word(&row, "#"),
			       "is not the header key,value%s; put # before any other text",
			       ranges ? " or first,last or first,last,value" : "");
}

/* Tabs run together, so the cell after an empty one would pass for the key or for LAST. */
static bool skl_tab_skips_key(const struct skl_lines *lines, const char *row)
{
	const char *gap = row + strcspn(row, "\t#");

	if (lines->text[0] == '\t')
		return true;
	return lines->header >= SKL_FIRST_LAST && !skl_at_end(gap) &&
	       gap[1 + strspn(gap + 1, " ")] == '\t';
}

/* Apply the line in @lines, unless it is empty or the header. */
int skl_table_row(struct skl_lines *lines)
{
	const char *row = lines->text + strspn(lines->text, SKL_BLANKS);
	int err = skl_check_comment(row + strcspn(row, "#"), &lines->why);

	if (err || skl_at_end(row))
		return err;
	if (!lines->begun && lines->form != SKL_FORM_NAME)
		err = skl_parse_header(lines, row);
	lines->begun = true;
	if (err)
		return min(err, 0);
	if (lines->tabs && skl_tab_skips_key(lines, row))
		return skl_refuse(&lines->why, -EINVAL, "an empty field where a key should be");
	return lines->apply(lines, row);
}
