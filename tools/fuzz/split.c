// SPDX-License-Identifier: GPL-2.0-only
/* split SEED ROUNDS: check the properties on lines that are mostly good. */
#include "properties.h"

/* Appends one of its arguments. */
#define ADD(...) add((const char *const []){ __VA_ARGS__ }, \
		     ARRAY_SIZE(((const char *const []){ __VA_ARGS__ })))

static char input[16384];
static size_t size;
static unsigned int seed;

static bool one_in(unsigned int n)
{
	return !(rand_r(&seed) % n);
}

static void add(const char *const *choices, size_t count)
{
	size += sprintf(input + size, "%s", choices[rand_r(&seed) % count]);
}

static void add_number(void)
{
	if (one_in(30))
		ADD("18446744073709551616", "0x10000000000000000", "-1", "+1", "1.5", "0x", "key",
		    "#N/A");
	else if (one_in(2))
		ADD("0", "010", "0XfF", "18446744073709551615", "0x0000ffffffffffffffff");
	else
		size += sprintf(input + size, "%d", rand_r(&seed));
}

/* @joint, if it is not empty, makes a key of two numbers. */
static void add_cell(const char *joint)
{
	static const char *const others[] = { "", "-", ":", " - ", "::" };
	bool quoted = one_in(4);

	if (quoted)
		ADD("\"", "\"", "\" ");
	add_number();
	if (one_in(30))
		joint = others[rand_r(&seed) % ARRAY_SIZE(others)];
	ADD(joint);
	if (*joint && !one_in(30))
		add_number();
	if (quoted && one_in(10))
		ADD("", ",000\"", "\"\"", "\"0");
	else if (quoted)
		ADD("\"", "\"", "\t\"");
}

static void add_option(void)
{
	if (one_in(10))
		ADD("levels=1", "levels=65", "levels", "node=", "index=tall", "colour=red",
		    "reserve=2147483648", "guaranteed=2147483648");
	else
		ADD("preset=harris", "Preset=MICHAEL", "levels=2", "levels = 0x40", "node=cell",
		    "traversal=lazy", "link_order=random", "mark_order=up", "index=wide",
		    "reserve=0", "reserve=0x7fffffff", "keys=ranges", "Keys=PAIRS", "keys=single",
		    "guaranteed=0", "Guaranteed=0x7fffffff");
}

static void add_line(enum grammar grammar)
{
	const char *joint = grammar == PAIRS || grammar == PAIR_BOUNDS ? ":" :
			    grammar == RANGES && one_in(2) ? "-" : "";
	size_t start = size;

	ADD("", "", "", " ", "\t", "\xef\xbb\xbf");
	if (one_in(start ? 30 : 4))
		ADD("key,value", "Key\tVALUE", "\"key\";\"value\"", "key value", "key",
		    "value,key", "key,value,extra", "key,size", "first,last",
		    "First\tLast\tValue", "first;\"last\";value", "first\tlast", "first,value");
	else if (one_in(15))
		ADD("", ",", "\"\"");
	else if (grammar < NAMES)
		add_cell(joint);
	else
		ADD("a", "Map_2", "x.y-z");
	while (grammar == KEYS || grammar == NAMES ? one_in(50) : one_in(2)) {
		ADD(" ", "\t", ",", ";", " , ", "\t\t");
		if (grammar == MAPS)
			add_option();
		else
			add_cell(grammar == PAIR_BOUNDS ? joint : "");
	}
	if (one_in(5))
		ADD(",", ";;", ", \t,", ",\"\"");
	ADD("", "", "  ", " # caf\xc3\xa9");
	/* To either side of the limit on a line. */
	if (one_in(30))
		size += sprintf(input + size, "%*s", (int)(1023 + rand_r(&seed) % 6 + start - size),
				"");
	ADD("\n", "\n", "\r\n", "\r\n\r\n", "\n# 1 2 3\n");
}

static void generate(enum grammar grammar)
{
	static const char junk[] = "\0\r\n,;#=:-\"\xff\xef\x1b";
	int lines = 1 + rand_r(&seed) % 6;

	for (size = 0; lines--;)
		add_line(grammar);
	if (one_in(5))
		input[rand_r(&seed) % size] = junk[rand_r(&seed) % (sizeof(junk) - 1)];
	if (one_in(3))
		size--;
}

int main(int argc, char **argv)
{
	int rounds, round, accepted = 0;

	if (argc != 3) {
		fprintf(stderr, "usage: split SEED ROUNDS\n");
		return 2;
	}
	seed = atoi(argv[1]);
	rounds = atoi(argv[2]);
	for (round = 0; round < rounds; round++) {
		generate(round % NR_GRAMMARS);
		accepted += check_properties(round % NR_GRAMMARS, input, size, rand_r(&seed));
	}
	printf("seed %s: %d inputs accepted, %d refused\n", argv[1], accepted, rounds - accepted);
	/* A run with only one outcome has tested little. */
	return !accepted || accepted == rounds;
}
