// SPDX-License-Identifier: GPL-2.0-only
/* A map's name and options: as "create" takes them, and as "config" shows them. */
#include <linux/bits.h>
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/string.h>

#include "../skl_map.h"
#include "parse.h"

/* Words, each at the index of the number that it stands for. */
struct skl_choice {
	const char *const *words;
	unsigned int count;
};

enum skl_option {
	SKL_OPT_PRESET,
	SKL_OPT_LEVELS,
	SKL_OPT_TRAVERSAL,
	SKL_OPT_NODE,
	SKL_OPT_LINK_ORDER,
	SKL_OPT_MARK_ORDER,
	SKL_OPT_INDEX,
	SKL_OPT_RESERVE,
	SKL_OPT_KEYS,
	SKL_OPT_GUARANTEED,
	SKL_NR_OPTS
};

static const char *const skl_options[SKL_NR_OPTS] = {
	[SKL_OPT_PRESET]	= "preset",
	[SKL_OPT_LEVELS]	= "levels",
	[SKL_OPT_TRAVERSAL]	= "traversal",
	[SKL_OPT_NODE]		= "node",
	[SKL_OPT_LINK_ORDER]	= "link_order",
	[SKL_OPT_MARK_ORDER]	= "mark_order",
	[SKL_OPT_INDEX]		= "index",
	[SKL_OPT_RESERVE]	= "reserve",
	[SKL_OPT_KEYS]		= "keys",
	[SKL_OPT_GUARANTEED]	= "guaranteed",
};

static const char *const skl_preset_words[] = {
	[SKL_PRESET_HERLIHY_SHAVIT]	= "herlihy-shavit",
	[SKL_PRESET_LAZY_SKIPLIST]	= "lazy-skiplist",
	[SKL_PRESET_MICHAEL]		= "michael",
	[SKL_PRESET_HARRIS]		= "harris",
};

static const char *const skl_traversal_words[] = {
	[SKL_TRAVERSAL_EAGER]	= "eager",
	[SKL_TRAVERSAL_LAZY]	= "lazy",
};

static const char *const skl_node_words[] = {
	[SKL_NODE_TAGGED]	= "tagged",
	[SKL_NODE_CELL]		= "cell",
};

static const char *const skl_order_words[] = {
	[SKL_ORDER_UP]		= "up",
	[SKL_ORDER_DOWN]	= "down",
	[SKL_ORDER_RANDOM]	= "random",
};

static const char *const skl_index_words[] = {
	[SKL_INDEX_TOWERS]	= "towers",
	[SKL_INDEX_WIDE]	= "wide",
};

static const char *const skl_keys_words[] = {
	[SKL_KEYS_SINGLE]	= "single",
	[SKL_KEYS_RANGES]	= "ranges",
	[SKL_KEYS_PAIRS]	= "pairs",
};

static const struct skl_choice skl_option_names = { skl_options, ARRAY_SIZE(skl_options) };

static const struct skl_choice skl_option_values[SKL_NR_OPTS] = {
	[SKL_OPT_PRESET]	= { skl_preset_words, ARRAY_SIZE(skl_preset_words) },
	[SKL_OPT_TRAVERSAL]	= { skl_traversal_words, ARRAY_SIZE(skl_traversal_words) },
	[SKL_OPT_NODE]		= { skl_node_words, ARRAY_SIZE(skl_node_words) },
	[SKL_OPT_LINK_ORDER]	= { skl_order_words, ARRAY_SIZE(skl_order_words) },
	[SKL_OPT_MARK_ORDER]	= { skl_order_words, ARRAY_SIZE(skl_order_words) },
	[SKL_OPT_INDEX]		= { skl_index_words, ARRAY_SIZE(skl_index_words) },
	[SKL_OPT_KEYS]		= { skl_keys_words, ARRAY_SIZE(skl_keys_words) },
};

/* Returns the number that @word stands for, or refuses it with a list of the choices. */
static int skl_choose(const struct skl_choice *choice, struct skl_word word, const char *what,
		      struct skl_why *why)
{
	char list[SKL_OPTIONS_SIZE] = "";
	unsigned int i, len = 0;

	for (i = 0; i < choice->count; i++) {
		const char *valid = choice->words[i];

		if (!valid)
			continue;
		if (skl_word_is(word, valid))
			return i;
		len += scnprintf(list + len, sizeof(list) - len, "%s%s", len ? ", " : "", valid);
	}
	return skl_refuse_word(why, -EINVAL, word, "is not a valid %s; choose from: %s",
			       what, list);
}

static int skl_choose_number(int least, int most, struct skl_word word, const char *what,
			     struct skl_why *why)
{
	u64 number;

	if (skl_parse_number(word, &number) || number < least || number > most)
		return skl_refuse_word(why, -EINVAL, word, "is not a valid %s; choose from: %d..%d",
				       what, least, most);
	return number;
}

static int skl_parse_value(enum skl_option option, struct skl_word word, struct skl_why *why)
{
	if (option == SKL_OPT_LEVELS)
		return skl_choose_number(SKL_MIN_LEVELS, SKL_MAX_LEVELS, word, "number of levels",
					 why);
	if (option == SKL_OPT_RESERVE)
		return skl_choose_number(0, INT_MAX, word, "reserve", why);
	if (option == SKL_OPT_GUARANTEED)
		return skl_choose_number(0, INT_MAX, word, "guarantee", why);
	return skl_choose(&skl_option_values[option], word, skl_options[option], why);
}

static int skl_take_option(const char **rest, unsigned int *values, unsigned long *seen,
			   struct skl_why *why)
{
	struct skl_word word = skl_take_word(rest, SKL_SEPARATORS "=");
	int option, value;

	option = skl_choose(&skl_option_names, word, "option", why);
	if (option < 0)
		return option;
	if (*seen & BIT(option))
		return skl_refuse_word(why, -EINVAL, word, "is given twice");
	*seen |= BIT(option);

	*rest += strspn(*rest, SKL_BLANKS);
	if (**rest != '=')
		return skl_refuse_word(why, -EINVAL, word, "has no value; write %s=VALUE",
				       skl_options[option]);
	*rest += 1 + strspn(*rest + 1, SKL_BLANKS);

	value = skl_parse_value(option, skl_take_word(rest, SKL_SEPARATORS "#"), why);
	if (value < 0)
		return value;
	values[option] = value;
	return skl_next_field(rest, why);
}

/* A '#' does not end a name, or destroying "a#2" would destroy "a". */
static int skl_take_name(const char **rest, char *name, struct skl_why *why)
{
	struct skl_word word = skl_take_word(rest, SKL_SEPARATORS);

	if (word.len > SKL_NAME_MAX)
		return skl_refuse_word(why, -ENAMETOOLONG, word,
				       "is too long for a name; the limit is %d bytes",
				       SKL_NAME_MAX);
	memcpy(name, word.text, word.len);
	name[word.len] = '\0';
	if (!skl_name_valid(name))
		return skl_refuse_word(why, -EINVAL, word, "is not a valid name; %s",
				       "use letters, digits, _ and, after the first, - and .");
	return skl_next_field(rest, why);
}

/* Parse "NAME [option=value ...]", or only "NAME" if @params is NULL. */
int skl_parse_map(const char *line, char name[SKL_NAME_MAX + 1], struct skl_params *params,
		  struct skl_why *why)
{
	unsigned int values[SKL_NR_OPTS] = {};
	int more = skl_take_name(&line, name, why);
	unsigned long seen = 0;

	if (more > 0 && !params)
		return skl_refuse_word(why, -EINVAL, skl_take_word(&line, SKL_SEPARATORS),
				       "is a second field, but a line is NAME");
	while (more > 0)
		more = skl_take_option(&line, values, &seen, why);
	if (more || !params)
		return more;

	*params = (struct skl_params){
		.preset		= values[SKL_OPT_PRESET],
		.levels		= values[SKL_OPT_LEVELS],
		.traversal	= values[SKL_OPT_TRAVERSAL],
		.node		= values[SKL_OPT_NODE],
		.link_order	= values[SKL_OPT_LINK_ORDER],
		.mark_order	= values[SKL_OPT_MARK_ORDER],
		.index		= values[SKL_OPT_INDEX],
		.reserve	= values[SKL_OPT_RESERVE],
		.keys		= values[SKL_OPT_KEYS],
		.guaranteed	= values[SKL_OPT_GUARANTEED],
	};
	return 0;
}

/* @params has been through skl_params_resolve(). */
void skl_format_options(const struct skl_params *params, char text[SKL_OPTIONS_SIZE])
{
	snprintf(text, SKL_OPTIONS_SIZE,
		 "preset=%s levels=%u traversal=%s node=%s link_order=%s mark_order=%s index=%s",
		 skl_preset_words[params->preset], params->levels,
		 skl_traversal_words[params->traversal], skl_node_words[params->node],
		 skl_order_words[params->link_order], skl_order_words[params->mark_order],
		 skl_index_words[params->index]);
	if (params->reserve)
		snprintf(text + strlen(text), SKL_OPTIONS_SIZE - strlen(text), " reserve=%u",
			 params->reserve);
	if (params->keys)
		snprintf(text + strlen(text), SKL_OPTIONS_SIZE - strlen(text), " keys=%s",
			 skl_keys_words[params->keys]);
	if (params->guaranteed)
		snprintf(text + strlen(text), SKL_OPTIONS_SIZE - strlen(text), " guaranteed=%u",
			 params->guaranteed);
}
