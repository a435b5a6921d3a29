// SPDX-License-Identifier: GPL-2.0-only
/* From bytes to lines, and from lines to keys and values. */
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/string.h>

#include "parse.h"

#define SKL_BOM		"\xef\xbb\xbf"
#define SKL_DIGITS	"0123456789"
#define SKL_CELL_ENDS	SKL_SEPARATORS "#"

/* How many characters of a refusal go to quoting the input. */
#define SKL_QUOTE_MAX	48

/* Word a refusal, and return its errno. */
int skl_refuse(struct skl_why *why, int err, const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	vsnprintf(why->text, sizeof(why->text), fmt, args);
	va_end(args);
	return err;
}

/* The same, beginning with @word in quotes and made safe for a terminal. */
int skl_refuse_word(struct skl_why *why, int err, struct skl_word word, const char *fmt, ...)
{
	size_t size = sizeof(why->text), len = 0, i;
	va_list args;

	why->text[len++] = '"';
	for (i = 0; i < word.len && len <= SKL_QUOTE_MAX; i++) {
		unsigned char c = word.text[i];

		if (c < ' ' || c > '~' || c == '\\')
			len += scnprintf(why->text + len, size - len, "\\x%02x", c);
		else
			why->text[len++] = c;
	}
	len += scnprintf(why->text + len, size - len, "%s\" ", i < word.len ? "..." : "");

	va_start(args, fmt);
	vsnprintf(why->text + len, size - len, fmt, args);
	va_end(args);
	return err;
}

static int skl_refuse_empty(struct skl_why *why, const char *what)
{
	return skl_refuse(why, -EINVAL, "an empty field where the %s should be", what);
}

struct skl_word skl_take_word(const char **rest, const char *stops)
{
	struct skl_word word = { *rest, strcspn(*rest, stops) };

	*rest += word.len;
	return word;
}

/* Whether @word is @text, in any case. */
bool skl_word_is(struct skl_word word, const char *text)
{
	return word.len == strlen(text) && !strncasecmp(word.text, text, word.len);
}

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

/* Take a word, or what stands in double quotes, and then go on as skl_next_field(). */
static int skl_take_cell(const char **rest, struct skl_word *cell, struct skl_why *why)
{
	if (**rest != '"') {
		*cell = skl_take_word(rest, SKL_CELL_ENDS);
		return skl_next_field(rest, why);
	}

	*rest += 1 + strspn(*rest + 1, SKL_BLANKS);
	*cell = skl_take_word(rest, "\"");
	if (!**rest)
		return skl_refuse_word(why, -EINVAL, *cell, "has an unclosed quote");
	if (!skl_ends_cell(*++*rest))
		return skl_refuse_word(why, -EINVAL, *cell, "needs a separator after its quote");
	while (cell->len && strchr(SKL_BLANKS, cell->text[cell->len - 1]))
		cell->len--;
	return skl_next_field(rest, why);
}

/* Returns 1 for "key,value", 0 if @row does not begin as a header does, or an errno. */
static int skl_take_header(const char *row, struct skl_why *why)
{
	struct skl_word cell;
	struct skl_why unused;
	int more = skl_take_cell(&row, &cell, &unused);

	if (more >= 0 && skl_word_is(cell, "value"))
		return skl_refuse_word(why, -EINVAL, cell,
				       "is the first column, but the header must be key,value");
	if (more < 0 || !skl_word_is(cell, "key"))
		return 0;
	if (!more)
		return skl_refuse(why, -EINVAL, "the header has one column, but must be key,value");
	more = skl_take_cell(&row, &cell, why);
	if (more < 0)
		return more;
	if (!skl_word_is(cell, "value"))
		return skl_refuse_word(why, -EINVAL, cell,
				       "is the second column, but the header must be key,value");
	if (more)
		return skl_refuse_word(why, -EINVAL, skl_take_word(&row, SKL_SEPARATORS),
				       "is a third column, but the header must be key,value");
	return 1;
}

/* A spreadsheet saves a failed cell as what looks like a comment, which would lose a row. */
static int skl_check_comment(const char *comment, struct skl_why *why)
{
	static const char *const cells[] = {
		"#N/A", "#REF!", "#DIV/0!", "#VALUE!", "#NUM!", "#NAME?", "#NULL!",
	};
	struct skl_word word = skl_take_word(&comment, SKL_SEPARATORS);
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(cells); i++)
		if (word.len == strlen(cells[i]) && !memcmp(word.text, cells[i], word.len))
			return skl_refuse_word(why, -EINVAL, word,
					       "is a spreadsheet's error, not a number");
	return 0;
}

static int skl_lines_take_row(struct skl_lines *lines, const char *row)
{
	int header = lines->header ? skl_take_header(row, &lines->why) : 0;

	lines->header = false;
	if (header) {
		lines->tabs = memchr(row, '\t', strcspn(row, "#"));
		return min(header, 0);
	}
	if (lines->tabs && lines->text[0] == '\t')
		return skl_refuse_empty(&lines->why, "key");
	return lines->apply(lines, row);
}

static int skl_lines_take(struct skl_lines *lines)
{
	const char *line = lines->text;
	int err;

	lines->text[lines->len] = '\0';
	lines->len = 0;
	lines->cr = false;

	line += strspn(line, SKL_BLANKS);
	err = skl_check_comment(line + strcspn(line, "#"), &lines->why);
	if (!err && !skl_at_end(line))
		err = skl_lines_take_row(lines, line);
	if (!err)
		lines->done++;
	return err;
}

static bool skl_lines_are(const struct skl_lines *lines, const char *bytes)
{
	return lines->len == strlen(bytes) && !memcmp(lines->text, bytes, lines->len);
}

/* A byte at a time, so that where a write ends cannot matter. */
static int skl_lines_add(struct skl_lines *lines, char c)
{
	if (c == '\n')
		return skl_lines_take(lines);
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
	if (skl_lines_are(lines, "\xff\xfe") || skl_lines_are(lines, "\xfe\xff"))
		return skl_refuse(&lines->why, -EILSEQ, "this is UTF-16; save it as UTF-8");
	/* On any line: files get joined with cat. */
	if (skl_lines_are(lines, SKL_BOM))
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

/* kstrtou64() alone would take a plus sign, and read 010 as eight. */
int skl_parse_number(struct skl_word word, u64 *number)
{
	bool hex = word.len > 2 && !strncasecmp(word.text, "0x", 2);
	const char *text = word.text + (hex ? 2 : 0);
	size_t len = word.len - (hex ? 2 : 0);
	char digits[sizeof("18446744073709551615")];

	if (!len || strspn(text, hex ? SKL_DIGITS "abcdefABCDEF" : SKL_DIGITS) < len)
		return -EINVAL;
	for (; len > 1 && *text == '0'; len--)
		text++;
	if (len >= sizeof(digits))
		return -ERANGE;

	memcpy(digits, text, len);
	digits[len] = '\0';
	return kstrtou64(digits, hex ? 16 : 10, number);
}

/* A guess at what the writer of a bad number had in mind. */
static const char *skl_number_hint(struct skl_word word, bool first)
{
	char odd = word.text[strspn(word.text, SKL_DIGITS)];

	if (odd & 0x80)
		return "numbers take only ASCII digits, and no thousands separator";
	if (strchr("+-", word.text[0]))
		return "numbers take no sign";
	if (word.text[0] == '\'')
		return "numbers take no quotes but double ones";
	if (odd == '.' || (odd != word.text[0] && strchr(",' eE", odd)))
		return "numbers take no fraction, exponent or thousands separator";
	if (odd != word.text[0] || !first)
		return "write a number in decimal, or in hex after 0x";
	return "write a number in decimal, or in hex after 0x; "
	       "put # before a title, or before any header row but a first line key,value";
}

/* @word is the @what of its line, and @first if nothing stands before it. */
static int skl_read_number(struct skl_word word, const char *what, bool first, u64 *number,
			   struct skl_why *why)
{
	int err = skl_parse_number(word, number);

	if (!word.len)
		return skl_refuse_empty(why, what);
	if (err == -ERANGE)
		return skl_refuse_word(why, err, word, "is too large: a %s has 64 bits at most",
				       what);
	if (err)
		return skl_refuse_word(why, err, word, "is not a %s: %s", what,
				       skl_number_hint(word, first));
	return 0;
}

/* Cut @word in two at its first '-' or ':'.  Returns that character, or 0 if it has neither. */
static char skl_halve(struct skl_word word, struct skl_word halves[2])
{
	size_t len = strcspn(word.text, "-:");

	if (len >= word.len)
		return 0;
	halves[0] = (struct skl_word){ word.text, len };
	halves[1] = (struct skl_word){ word.text + len + 1, word.len - len - 1 };
	return word.text[len];
}

static int skl_refuse_half(struct skl_why *why, struct skl_word word, bool pair)
{
	return skl_refuse_word(why, -EINVAL, word, "is half a %s, with no blank and no sign",
			       pair ? "key: write KEY:SUBKEY" : "range: write FIRST-LAST");
}

static int skl_read_halves(struct skl_word word, const struct skl_word halves[2], bool pair,
			   struct skl_pair *key, struct skl_why *why)
{
	int err;

	if (!halves[0].len || !halves[1].len)
		return skl_refuse_half(why, word, pair);
	err = skl_read_number(halves[0], "key", true, &key->key, why) ?:
	      skl_read_number(halves[1], pair ? "subkey" : "key", false, &key->subkey, why);
	if (!err && !pair && key->key > key->subkey)
		return skl_refuse_word(why, -EINVAL, word, "ends before it begins");
	return err;
}

static int skl_read_key(struct skl_word word, const struct skl_form *form, enum skl_keys keys,
			bool first, struct skl_pair *key, struct skl_why *why)
{
	bool pair = keys == SKL_KEYS_PAIRS;
	struct skl_word halves[2];
	char joint = skl_halve(word, halves);
	int err;

	if (joint == ':' ? pair : joint && form->range)
		return skl_read_halves(word, halves, pair, key, why);

	if (joint && !skl_parse_number(halves[0], &key->key) &&
	    !skl_parse_number(halves[1], &key->subkey)) {
		if (joint == '-' && keys == SKL_KEYS_RANGES)
			return skl_refuse_word(why, -EINVAL, word,
					       "is a range, which only insert takes; a line is %s",
					       form->usage);
		return skl_refuse_word(why, -EINVAL, word,
				       "is a %s, but the map was not made with %s",
				       joint == '-' ? "range" : "pair",
				       joint == '-' ? "keys=ranges" : "keys=pairs");
	}

	err = skl_read_number(word, "key", first, &key->key, why);
	if (err)
		return err;
	key->subkey = key->key;
	return pair ? skl_refuse_half(why, word, pair) : 0;
}

/* A second field that the line leaves out stays as it is in @fields. */
int skl_parse_fields(const char *line, const struct skl_form *form, enum skl_keys keys,
		     struct skl_fields *fields, struct skl_why *why)
{
	struct skl_word word;
	int more, err;

	more = skl_take_cell(&line, &word, why);
	err = more < 0 ? more : skl_read_key(word, form, keys, true, &fields->key, why);
	if (err || !more)
		return err;

	if (form->range && *line == '-' && !memchr(word.text, '-', word.len))
		return skl_refuse_half(why, skl_take_word(&line, SKL_SEPARATORS), false);
	if (form->second) {
		more = skl_take_cell(&line, &word, why);
		if (more < 0)
			return more;
		if (form->second == SKL_KEY_FIELD)
			err = skl_read_key(word, form, keys, false, &fields->second_key, why);
		else
			err = skl_read_number(word, "value", false, &fields->value, why);
	}
	if (err || !more)
		return err;
	return skl_refuse_word(why, -EINVAL, skl_take_word(&line, SKL_SEPARATORS),
			       "is a %s field, but a line is %s",
			       form->second ? "third" : "second", form->usage);
}

/* Write @key as "insert" takes it.  Returns @text. */
const char *skl_format_key(struct skl_pair key, enum skl_keys keys, char text[SKL_KEY_SIZE])
{
	if (keys == SKL_KEYS_SINGLE)
		snprintf(text, SKL_KEY_SIZE, "%llu", key.key);
	else
		snprintf(text, SKL_KEY_SIZE, "%llu%c%llu", key.key,
			 keys == SKL_KEYS_PAIRS ? ':' : '-', key.subkey);
	return text;
}
