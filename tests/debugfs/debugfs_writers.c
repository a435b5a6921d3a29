// SPDX-License-Identifier: GPL-2.0-only
/*
 * debugfs_writers KEYS LEVELS...    four writers and a reader, on every combination of options
 * debugfs_writers --dump MAP KEYS   dump a map of the keys 1 to KEYS, while writers change it
 *
 * The writers share out the keys that are no multiple of five, so that each has
 * the others as neighbours.  The rest stay, and every dump must have them.
 */
#include "files.h"

#define WRITERS	4
#define STRIDE	(WRITERS + 1)

struct writer {
	pthread_t thread;
	char *all, *half;
	int err;
};

static struct writer writers[WRITERS];
static pthread_barrier_t start;
static atomic_int running;
static atomic_bool dumped;
static long keys;

/* Does it ascend, with each key that stays?  At rest, with just the half not deleted too. */
static bool dump_is_right(bool at_rest)
{
	static char text[65536];
	long key = 0, last = 0, stayed = 0, others = 0;
	int fd = must_open("dump", O_RDONLY);
	bool ok = true, in_value = false;
	ssize_t len, i;

	while ((len = read(fd, text, sizeof(text))) > 0) {
		for (i = 0; i < len; i++) {
			if (text[i] == '\n') {
				ok &= key > last && key <= keys;
				ok &= !at_rest || !(key % STRIDE) || key / STRIDE % 2;
				stayed += !(key % STRIDE);
				others += !!(key % STRIDE);
				last = key;
				key = 0;
				in_value = false;
			} else if (text[i] == ' ') {
				in_value = true;
			} else if (in_value) {
				ok &= text[i] == '0';
			} else {
				key = key * 10 + text[i] - '0';
			}
		}
	}
	close(fd);
	return ok && !len && !key && stayed == keys / STRIDE &&
	       (!at_rest || others == WRITERS * stayed / 2);
}

static void *write_once(void *arg)
{
	struct writer *w = arg;

	pthread_barrier_wait(&start);
	w->err = put("insert", w->all) ?: put("delete", w->all) ?: put("insert", w->all) ?:
		 put("update", w->all) ?: put("delete", w->half);
	running--;
	return NULL;
}

/* In bursts all over the map, so that the dump gets its share of the machine. */
static void *write_until_dumped(void *arg)
{
	struct writer *w = arg;
	unsigned int seed = w - writers;

	pthread_barrier_wait(&start);
	while (!dumped && !w->err) {
		long first = rand_r(&seed) % (keys / STRIDE - 100) * STRIDE + 1 + (w - writers);
		char *text = sequence(first, STRIDE, first + 99 * STRIDE);

		w->err = put("delete", text);
		usleep(20000);
		w->err = w->err ?: put("insert", text);
		free(text);
	}
	return NULL;
}

static void start_writers(void *(*work)(void *))
{
	int i;

	running = WRITERS;
	for (i = 0; i < WRITERS; i++)
		must(!pthread_create(&writers[i].thread, NULL, work, &writers[i]), "thread");
	pthread_barrier_wait(&start);
}

static bool join_writers(void)
{
	bool ok = true;
	int i;

	for (i = 0; i < WRITERS; i++) {
		pthread_join(writers[i].thread, NULL);
		if (writers[i].err)
			printf("# writer %d: %s\n", i, strerror(writers[i].err));
		ok &= !writers[i].err;
	}
	return ok;
}

static bool try_options(const char *line)
{
	char *staying = sequence(STRIDE, STRIDE, keys);
	bool ok = true;

	must(!put("create", line) && !chdir("m") && !put("insert", staying), line);
	start_writers(write_once);
	do {
		ok &= dump_is_right(false) && shows("check", "ok\n") && shows("levels", "L");
	} while (running && !usleep(2000));
	ok &= join_writers();
	ok &= dump_is_right(true) && shows("check", "ok\n");
	must(!chdir("..") && !put("destroy", "m"), "destroy");
	free(staying);
	if (!ok)
		printf("# failed: %s\n", line);
	return ok;
}

static void try_combinations(const char *levels)
{
	static const char *const orders[] = { "up", "down", "random" };
	char line[200];
	bool ok = true;
	int i;

	for (i = 0; i < 2 * 2 * 2 * 3 * 3; i++) {
		sprintf(line,
			"m levels=%s traversal=%s node=%s index=%s link_order=%s mark_order=%s",
			levels, i & 1 ? "lazy" : "eager", i & 2 ? "cell" : "tagged",
			i & 4 ? "wide" : "towers", orders[i / 8 % 3], orders[i / 24]);
		ok &= try_options(line);
	}
	sprintf(line, "all %d combinations with levels=%s", i, levels);
	result(ok, line);
}

int main(int argc, char **argv)
{
	int i;

	enter_skl();
	pthread_barrier_init(&start, NULL, WRITERS + 1);
	if (argc == 4 && !strcmp(argv[1], "--dump")) {
		keys = atol(argv[3]);
		must(!chdir(argv[2]), argv[2]);
		start_writers(write_until_dumped);
		result(dump_is_right(false), "the dump ascends, and misses no key that stayed");
		dumped = true;
		return !join_writers();
	}

	must(argc > 2, "arguments");
	keys = atol(argv[1]);
	for (i = 0; i < WRITERS; i++) {
		writers[i].all = sequence(i + 1, STRIDE, keys);
		writers[i].half = sequence(i + 1, 2 * STRIDE, keys);
	}
	for (i = 2; i < argc; i++)
		try_combinations(argv[i]);
	result(try_options("m preset=herlihy-shavit") && try_options("m preset=lazy-skiplist") &&
	       try_options("m preset=michael") && try_options("m preset=harris"), "the presets");
	return 0;
}
