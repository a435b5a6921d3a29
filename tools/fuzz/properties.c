// SPDX-License-Identifier: GPL-2.0-only
/*
 * What must hold of the parsers for any input:
 *
 * - How it is split over writes changes nothing.
 * - It is read as the manual's grammar says, here as regular expressions: the
 *   same line is refused, and those before it give the same numbers and names.
 * - A refusal has a whole, printable cause.
 * - A key that "dump" prints is read back as the same key.
 * - What "config" prints has the options that were given, and "create" takes it.
 */
#include <regex.h>

#include "properties.h"
#include "skl_map.h"
#include "debugfs/parse.h"

#define BLANKS	"[ \t]*"
#define GAP	"([ \t]+|" BLANKS "[,;]" BLANKS ")"
#define NUMBER	"([0-9]+|0x[0-9a-f]+)"
#define NAME	"([a-z0-9_][a-z0-9_.-]{0,62})"
#define IS	BLANKS "=" BLANKS
#define OPTION	"(preset" IS "(herlihy-shavit|lazy-skiplist|michael|harris)|levels" IS NUMBER \
		"|traversal" IS "(eager|lazy)|node" IS "(tagged|cell)" \
		"|(link|mark)_order" IS "(up|down|random)|index" IS "(towers|wide)" \
		"|(reserve|guaranteed)" IS NUMBER "|keys" IS "(single|ranges|pairs))"
#define QUOTED(x) "\"" BLANKS x BLANKS "\""
#define RANGE	NUMBER "(-" NUMBER ")?"
#define PAIR	NUMBER ":" NUMBER
#define NUMBER_CELL	"(" NUMBER "|" QUOTED(NUMBER) ")"
#define RANGE_CELL	"(" RANGE "|" QUOTED(RANGE) ")"
#define PAIR_CELL	"(" PAIR "|" QUOTED(PAIR) ")"
/* Empty cells, each after a separator, and then perhaps a comment. */
#define PADDING	"([ \t,;](\"\")?)*"
#define END	PADDING "(#.*)?$"
/* A '#' right after a name is part of it. */
#define NAME_END "([ \t,;](\"\")?" END "|$)"
#define KEY	"(key|" QUOTED("key") ")"
#define VALUE	"(value|" QUOTED("value") ")"
#define ENDS	"(first|" QUOTED("first") ")" GAP "(last|" QUOTED("last") ")"

enum {
	EMPTY = NR_GRAMMARS, KEY_VALUE, FIRST_LAST, FIRST_LAST_VALUE, TWO_NUMBERS, THREE_NUMBERS,
	TWO_TABS, FAILED_CELL, ONE_OPTION, ONE_NUMBER, NR_PATTERNS
};

static const char *const patterns[NR_PATTERNS] = {
	[KEYS]		= "^" BLANKS NUMBER_CELL END,
	[ENTRIES]	= "^" BLANKS NUMBER_CELL "(" GAP NUMBER_CELL ")?" END,
	[RANGES]	= "^" BLANKS RANGE_CELL "(" GAP NUMBER_CELL ")?" END,
	[PAIRS]		= "^" BLANKS PAIR_CELL "(" GAP NUMBER_CELL ")?" END,
	[PAIR_BOUNDS]	= "^" BLANKS PAIR_CELL "(" GAP PAIR_CELL ")?" END,
	[NAMES]		= "^" BLANKS NAME NAME_END,
	[MAPS]		= "^" BLANKS NAME "((" GAP OPTION ")+" END "|" NAME_END ")",
	[EMPTY]		= "^(\"\")?" END,
	[KEY_VALUE]	= "^" BLANKS KEY GAP VALUE END,
	[FIRST_LAST]	= "^" BLANKS ENDS END,
	[FIRST_LAST_VALUE] = "^" BLANKS ENDS GAP VALUE END,
	[TWO_NUMBERS]	= "^" BLANKS NUMBER_CELL GAP NUMBER_CELL END,
	[THREE_NUMBERS]	= "^" BLANKS NUMBER_CELL GAP NUMBER_CELL GAP NUMBER_CELL END,
	[TWO_TABS]	= "^[^\t#]*\t *\t[^#]*[0-9]",
	[FAILED_CELL]	= "^[^#]*#(N/A|(REF|DIV/0|VALUE|NUM|NULL)!|NAME\\?)([ \t,;]|$)",
	[ONE_OPTION]	= "^" GAP "([a-z_]+)" IS "([a-z0-9-]+)",
	[ONE_NUMBER]	= "^[^0-9#]*" NUMBER,
};

/**
 * struct reading - What became of an input.
 * @lines: The parser's state.
 * @grammar: What its lines are read as.
 * @digest: Of all that was applied, in order.
 * @rows: How many lines were not empty.  Only expect() keeps this and the next two.
 * @header: The pattern of the header, or 0.
 * @tabs: The header had a tab in it.
 */
struct reading {
	struct skl_lines lines;
	enum grammar grammar;
	u64 digest;
	unsigned int rows, header;
	bool tabs;
};

static void require(bool holds, const char *property)
{
	if (holds)
		return;
	fprintf(stderr, "broken property: %s\n", property);
	abort();
}

static void digest(struct reading *r, const void *data, size_t size)
{
	const unsigned char *bytes = data;

	while (size--)
		r->digest = (r->digest ^ *bytes++) * 0x100000001b3ULL + 1;
}

static bool matches(unsigned int pattern, const char *text, regmatch_t *groups, size_t count)
{
	static regex_t compiled[NR_PATTERNS];
	static bool ready[NR_PATTERNS];
	int flags = REG_EXTENDED | (pattern == FAILED_CELL ? 0 : REG_ICASE);

	if (!ready[pattern])
		require(!regcomp(&compiled[pattern], patterns[pattern], flags), "patterns compile");
	ready[pattern] = true;
	return !regexec(&compiled[pattern], text, count, groups, 0);
}

/* Returns false on overflow.  A group that did not match is zero. */
static bool expect_number(const char *line, regmatch_t group, u64 *number)
{
	unsigned int base = 10;
	regoff_t i;

	*number = 0;
	for (i = group.rm_so; i < group.rm_eo; i++) {
		int c = tolower(line[i]);

		if (!isalnum(c))
			continue;
		if (c == 'x')
			base = 16;
		else if (__builtin_mul_overflow(*number, base, number) ||
			 __builtin_add_overflow(*number, c - (isdigit(c) ? '0' : 'a' - 10), number))
			return false;
	}
	return true;
}

/* Checks what the grammar cannot, and that each option is in @config, if there is one. */
static bool expect_options(const char *rest, const char *config)
{
	char seen[SKL_OPTIONS_SIZE] = "", word[SKL_OPTIONS_SIZE];
	regmatch_t g[4];
	u64 n;

	for (; matches(ONE_OPTION, rest, g, 4); rest += g[0].rm_eo) {
		int len = sprintf(word, "%.*s=", g[2].rm_eo - g[2].rm_so, rest + g[2].rm_so);

		if (strcasestr(seen, word))
			return false;
		strcat(seen, word);
		if (!isdigit(rest[g[3].rm_so]))
			sprintf(word + len, "%.*s", g[3].rm_eo - g[3].rm_so, rest + g[3].rm_so);
		else if (!expect_number(rest, g[3], &n) || n > INT_MAX)
			return false;
		else if (strcasecmp(word, "levels="))
			sprintf(n ? word + len : word, n ? "%llu" : "", n);
		else if (n >= 2 && n <= 64)
			sprintf(word + len, "%llu ", n);
		else
			return false;
		if (!strcasecmp(word, "keys=single"))
			continue;
		require(!config || strcasestr(config, word), "an option has the value given");
	}
	return true;
}

/* Digests the numbers of a line that fits its grammar.  A lone key counts twice. */
static bool expect_numbers(struct reading *r, const char *line, bool apart)
{
	u64 numbers[4] = {};
	unsigned int n = 0;
	regmatch_t g[2];

	while (matches(ONE_NUMBER, line, g, 2)) {
		if (!expect_number(line, g[1], &numbers[n++]))
			return false;
		line += g[1].rm_eo;
		if (n == 1 && !apart && *line != '-' && *line != ':')
			numbers[n++] = numbers[0];
	}
	if (r->grammar == PAIR_BOUNDS && n == 2)
		memset(numbers + 2, 0xff, 2 * sizeof(u64));
	if (r->grammar == RANGES && numbers[0] > numbers[1])
		return false;
	digest(r, numbers, sizeof(numbers));
	return true;
}

/* The header says what two or three plain numbers are. */
static bool expect_range(struct reading *r, const char *line)
{
	if (r->header >= FIRST_LAST && r->tabs && matches(TWO_TABS, line, NULL, 0))
		return false;
	if (matches(THREE_NUMBERS, line, NULL, 0))
		return (!r->header || r->header == FIRST_LAST_VALUE) &&
		       expect_numbers(r, line, true);
	if (matches(TWO_NUMBERS, line, NULL, 0))
		return r->header && expect_numbers(r, line, r->header != KEY_VALUE);
	return r->header < FIRST_LAST && matches(RANGES, line, NULL, 0) &&
	       expect_numbers(r, line, false);
}

static bool expect_line(struct reading *r, const char *line)
{
	unsigned int header = r->grammar == RANGES ? FIRST_LAST_VALUE : KEY_VALUE;
	bool first;
	regmatch_t g[2];

	if (matches(FAILED_CELL, line, NULL, 0))
		return false;
	if (matches(EMPTY, line, NULL, 0))
		return true;
	for (first = !r->rows++; first && r->grammar < NAMES && header >= KEY_VALUE; header--) {
		if (!matches(header, line, NULL, 0))
			continue;
		line += strspn(line, " \t");
		r->tabs = line[strcspn(line, "\t#")] == '\t';
		r->header = header;
		return true;
	}
	if (r->tabs && *line == '\t')
		return false;
	if (r->grammar == RANGES)
		return expect_range(r, line);
	if (!matches(r->grammar, line, g, 2))
		return false;
	if (r->grammar < NAMES)
		return expect_numbers(r, line, false);
	if (!expect_options(line + g[1].rm_eo, NULL))
		return false;
	digest(r, line + g[1].rm_so, g[1].rm_eo - g[1].rm_so);
	return true;
}

/* The reading that the manual promises.  It uses nothing of the parsers. */
static void expect(struct reading *r, const char *input, size_t size)
{
	const char *end = input + size, *stop;
	char line[1024 + 1];
	size_t len;

	for (; input < end; input = stop + 1, r->lines.done++) {
		stop = memchr(input, '\n', end - input) ?: end;
		while (stop - input >= 3 && !memcmp(input, "\xef\xbb\xbf", 3))
			input += 3;
		len = stop - input - (stop > input && stop[-1] == '\r');
		if (len >= sizeof(line) || memchr(input, '\0', len) || memchr(input, '\r', len))
			break;
		memcpy(line, input, len);
		line[len] = '\0';
		if (!expect_line(r, line))
			break;
	}
	r->lines.err = input < end;
}

static void check_config(const char *options, struct skl_params *params)
{
	char line[2 + SKL_OPTIONS_SIZE] = "m ", again[SKL_OPTIONS_SIZE], name[SKL_NAME_MAX + 1];
	struct skl_why why;

	require(!skl_params_resolve(params), "the map takes the options that parse");
	skl_format_options(params, line + 2);
	expect_options(options, line + 2);
	require(!skl_parse_map(line, name, params, &why), "create takes what config prints");
	skl_format_options(params, again);
	require(!strcmp(again, line + 2), "config survives a round trip");
}

static const struct {
	enum skl_form form;
	enum skl_keys keys;
} files[NR_GRAMMARS] = {
	[KEYS]		= { SKL_FORM_KEY, SKL_KEYS_RANGES },
	[ENTRIES]	= { SKL_FORM_NEW_ENTRY, SKL_KEYS_SINGLE },
	[RANGES]	= { SKL_FORM_NEW_ENTRY, SKL_KEYS_RANGES },
	[PAIRS]		= { SKL_FORM_ENTRY, SKL_KEYS_PAIRS },
	[PAIR_BOUNDS]	= { SKL_FORM_BOUNDS, SKL_KEYS_PAIRS },
};

static int apply_fields(struct reading *r, const char *line)
{
	struct skl_lines fresh = { .form = r->lines.form, .keys = r->lines.keys };
	bool bounds = r->grammar == PAIR_BOUNDS;
	struct skl_fields f, again;
	char text[SKL_KEY_SIZE];
	u64 numbers[4];
	int err;

	err = skl_parse_fields(&r->lines, line, &f);
	if (err)
		return err;
	numbers[0] = f.key.key;
	numbers[1] = f.key.subkey;
	numbers[2] = bounds ? f.second_key.key : f.value;
	numbers[3] = bounds ? f.second_key.subkey : 0;
	digest(r, numbers, sizeof(numbers));

	skl_format_key(f.key, fresh.keys, text);
	require(r->grammar == KEYS || (!skl_parse_fields(&fresh, text, &again) &&
				       !memcmp(&again.key, &f.key, sizeof(f.key))),
		"a key survives a round trip");
	return 0;
}

static int apply(struct skl_lines *lines, const char *line)
{
	struct reading *r = container_of(lines, struct reading, lines);
	char name[SKL_NAME_MAX + 1];
	struct skl_params params;
	int err;

	if (r->grammar < NAMES)
		return apply_fields(r, line);
	err = skl_parse_map(line, name, r->grammar == MAPS ? &params : NULL, &lines->why);
	if (err)
		return err;
	digest(r, name, strlen(name));
	if (r->grammar == MAPS)
		check_config(line + strlen(name), &params);
	return 0;
}

/* In writes of up to @most bytes, or in one if that is 0.  It goes on after a refusal. */
static void parse(struct reading *r, const char *input, size_t size, size_t most,
		  unsigned int seed)
{
	r->lines.apply = apply;
	r->lines.form = files[r->grammar].form;
	r->lines.keys = files[r->grammar].keys;
	while (size) {
		size_t len = most ? min_t(size_t, size, 1 + rand_r(&seed) % most) : size;

		skl_lines_feed(&r->lines, input, len);
		input += len;
		size -= len;
	}
	skl_lines_end(&r->lines);
}

static void check_cause(const struct skl_lines *lines)
{
	size_t len = strlen(lines->why.text);

	require(lines->err <= 0 && !len == !lines->err, "a refusal, and only that, has a cause");
	require(len < sizeof(lines->why.text) - 1, "a cause is not cut short");
	while (len--)
		require(isascii(lines->why.text[len]) && isprint(lines->why.text[len]),
			"a cause is printable");
}

bool check_properties(enum grammar grammar, const char *input, size_t size, unsigned int seed)
{
	struct reading whole = { .grammar = grammar }, expected = whole;
	size_t most;

	parse(&whole, input, size, 0, 0);
	check_cause(&whole.lines);

	expect(&expected, input, size);
	require(!whole.lines.err == !expected.lines.err, "the grammar decides what is refused");
	require(!whole.lines.err || whole.lines.done == expected.lines.done,
		"a refusal names the first bad line");
	require(whole.digest == expected.digest, "lines mean what the grammar says");

	for (most = 1; most <= 32; most *= 32) {
		struct reading split = { .grammar = grammar };

		parse(&split, input, size, most, seed);
		require(split.digest == whole.digest && split.lines.err == whole.lines.err &&
			split.lines.done == whole.lines.done &&
			!strcmp(split.lines.why.text, whole.lines.why.text),
			"the split over writes changes nothing");
	}
	return !whole.lines.err;
}
