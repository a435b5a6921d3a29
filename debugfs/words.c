// SPDX-License-Identifier: GPL-2.0-only
/* Words and numbers in a line, and the refusals that quote them. */
#include "parse.h"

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

struct skl_word skl_scan_word(const char **rest, const char *stops)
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

/* kstrtou64() alone would accept a plus sign, and read 010 as eight. */
int skl_parse_number(struct skl_word word, u64 *number)
{
	bool hex = word.len > 2 && !strncasecmp(word.text, "0x", 2);
	const char *text = word.text + (hex ? 2 : 0);
	size_t len = word.len - (hex ? 2 : 0);
	char digits[sizeof("18446744073709551615")];

	if (!len || strspn(text, hex ? SKL_HEX_DIGITS : SKL_DIGITS) < len)
		return -EINVAL;
	for (; len > 1 && *text == '0'; len--)
		text++;
	if (len >= sizeof(digits))
		return -ERANGE;

	memcpy(digits, text, len);
	digits[len] = '\0';
	return kstrtou64(digits, hex ? 16 : 10, number);
}
