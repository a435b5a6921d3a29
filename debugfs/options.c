// SPDX-License-Identifier: GPL-2.0-only
/* A map's name and options: as "create" reads them, and as "config" shows them. */
#include "../skl_map.h"
#include "parse.h"

#define SKL_OPTION(field)	.name = #field, .offset = offsetof(struct skl_params, field)
#define SKL_ORDER_WORDS \
	{ [SKL_ORDER_UP] = "up", [SKL_ORDER_DOWN] = "down", [SKL_ORDER_RANDOM] = "random" }

/* A field of struct skl_params: one of @words, at its number, or else from @least to @most. */
static const struct skl_option {
	const char *name;
	size_t offset;
	const char *words[5];
	int least, most;
} skl_options[] = {
	{ SKL_OPTION(preset), { [SKL_PRESET_HERLIHY_SHAVIT] = "herlihy-shavit",
				[SKL_PRESET_LAZY_SKIPLIST] = "lazy-skiplist",
				[SKL_PRESET_MICHAEL] = "michael",
				[SKL_PRESET_HARRIS] = "harris" } },
	{ SKL_OPTION(levels), .least = SKL_MIN_LEVELS, .most = SKL_MAX_LEVELS },
	{ SKL_OPTION(traversal), { [SKL_TRAVERSAL_EAGER] = "eager",
				   [SKL_TRAVERSAL_LAZY] = "lazy" } },
	{ SKL_OPTION(node), { [SKL_NODE_TAGGED] = "tagged", [SKL_NODE_CELL] = "cell" } },
	{ SKL_OPTION(link_order), SKL_ORDER_WORDS },
	{ SKL_OPTION(mark_order), SKL_ORDER_WORDS },
	{ SKL_OPTION(index), { [SKL_INDEX_TOWERS] = "towers", [SKL_INDEX_WIDE] = "wide" } },
	{ SKL_OPTION(reserve), .most = INT_MAX },
	{ SKL_OPTION(keys), { [SKL_KEYS_SINGLE] = "single", [SKL_KEYS_RANGES] = "ranges",
			      [SKL_KEYS_PAIRS] = "pairs" } },
	{ SKL_OPTION(guaranteed), .most = INT_MAX },
};

/* Returns which value of @option @word is, or which option if that is NULL, or an errno. */
static int skl_choose(const struct skl_option *option, struct skl_word word, struct skl_why *why)
{
	int count = option ? ARRAY_SIZE(option->words) : ARRAY_SIZE(skl_options), i, len = 0;
	char list[SKL_OPTIONS_SIZE];
	u64 n;

	if (option && option->most) {
		if (!skl_parse_number(word, &n) && n >= option->least && n <= option->most)
			return n;
		snprintf(list, sizeof(list), "%d..%d", option->least, option->most);
	}
	for (i = 0; i < count; i++) {
		const char *valid = option ? option->words[i] : skl_options[i].name;

		if (!valid)
			continue;
		if (skl_word_is(word, valid))
			return i;
		len += scnprintf(list + len, sizeof(list) - len, "%s%s", len ? ", " : "", valid);
	}
	return skl_refuse_word(why, -EINVAL, word, "is not a valid %s%s; choose from: %s",
			       option ? "value of " : "option", option ? option->name : "", list);
}

static int skl_parse_option(const char **rest, struct skl_params *params, unsigned long *seen,
			    struct skl_why *why)
{
	struct skl_word word = skl_scan_word(rest, SKL_SEPARATORS "=");
	int i = skl_choose(NULL, word, why), value;

	if (i < 0)
		return i;
	if (*seen & BIT(i))
		return skl_refuse_word(why, -EINVAL, word, "is given twice");
	*seen |= BIT(i);

	*rest += strspn(*rest, SKL_BLANKS);
	if (**rest != '=')
		return skl_refuse_word(why, -EINVAL, word, "has no value; write %s=VALUE",
				       skl_options[i].name);
	*rest += 1 + strspn(*rest + 1, SKL_BLANKS);

	value = skl_choose(&skl_options[i], skl_scan_word(rest, SKL_SEPARATORS "#"), why);
	if (value < 0)
		return value;
	*(unsigned int *)((void *)params + skl_options[i].offset) = value;
	return skl_next_field(rest, why);
}

/* Parse "NAME [option=value ...]", or only "NAME" if @params is NULL. */
int skl_parse_map(const char *line, char name[SKL_NAME_MAX + 1], struct skl_params *params,
		  struct skl_why *why)
{
	/* A '#' does not end a name, or destroying "a#2" would destroy "a". */
	struct skl_word word = skl_scan_word(&line, SKL_SEPARATORS);
	unsigned long seen = 0;
	int more;

	if (word.len > SKL_NAME_MAX)
		return skl_refuse_word(why, -ENAMETOOLONG, word,
				       "is too long for a name; the limit is %d bytes",
				       SKL_NAME_MAX);
	memcpy(name, word.text, word.len);
	name[word.len] = '\0';
	if (!skl_name_valid(name))
		return skl_refuse_word(why, -EINVAL, word, "is not a valid name; %s",
				       "use letters, digits, _ and, after the first, - and .");

	more = skl_next_field(&line, why);
	if (more > 0 && !params)
		return skl_refuse_word(why, -EINVAL, skl_scan_word(&line, SKL_SEPARATORS),
				       "is field 2, but a line is NAME");
	/* The files are there to show the paper's skiplist, whatever skl_create() prefers. */
	if (params)
		*params = (struct skl_params){ .preset = SKL_PRESET_HERLIHY_SHAVIT };
	while (more > 0)
		more = skl_parse_option(&line, params, &seen, why);
	return more;
}

/* @params has been through skl_params_resolve().  Any option but the preset is left out if 0. */
void skl_format_options(const struct skl_params *params, char text[SKL_OPTIONS_SIZE])
{
	const struct skl_option *option;
	int len = 0;

	for (option = skl_options; option < skl_options + ARRAY_SIZE(skl_options); option++) {
		unsigned int value = *(const unsigned int *)((const void *)params + option->offset);

		if (value && option->most)
			len += scnprintf(text + len, SKL_OPTIONS_SIZE - len, " %s=%u", option->name,
					 value);
		else if (value || !len)
			len += scnprintf(text + len, SKL_OPTIONS_SIZE - len, "%s%s=%s",
					 len ? " " : "", option->name, option->words[value]);
	}
}
