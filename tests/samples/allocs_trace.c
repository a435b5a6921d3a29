// SPDX-License-Identifier: GPL-2.0-only
/*
 * allocs_trace load ROUNDS     processes, tmpfs files and loopback sockets, on four CPUs
 * allocs_trace compare ROUNDS  the same, and hold skl_allocs to the kernel's kmem events
 *
 * The events must be on, with raw pointers, the clock "counter" and skl_probe's relay.
 * They stay on while the tracker is asked, and what they touch then is not compared.
 */
#include "../debugfs/files.h"

#include <netinet/in.h>
#include <search.h>
#include <sys/socket.h>

#define ALLOCS		"/sys/kernel/debug/skl_allocs/"
#define TRACING		"/sys/kernel/tracing/"
#define WORKERS		4
#define MAX_EVENTS	1000000
#define MAX_CALLERS	10000

struct caller {
	char *name;
	unsigned long bytes, objects, top_bytes, top_objects;
	bool unsettled;
};

/* An allocation, which then stands for its object; a free has no caller. */
struct event {
	unsigned long time, address, size;
	struct caller *caller;
	bool dead, unsettled;
};

/* An address that the tracker is asked about, and the last object that covered it. */
struct place {
	unsigned long address;
	struct event *object;
	char *answer;
	bool unsettled;
};

static struct caller callers[MAX_CALLERS];
static struct event events[MAX_EVENTS];
static struct place places[2 * MAX_EVENTS];
static size_t nr_callers, nr_events, nr_places;

static void connect_once(bool keep)
{
	struct sockaddr_in at = { .sin_family = AF_INET, .sin_addr = { htonl(INADDR_LOOPBACK) } };
	int server = socket(AF_INET, SOCK_STREAM, 0), client = socket(AF_INET, SOCK_STREAM, 0);
	socklen_t size = sizeof(at);
	int peer;

	/* The unloading test also runs on kernels with no network. */
	if (server < 0 && access("/proc/net/tcp", F_OK))
		return;
	must(!bind(server, &at, size) && !listen(server, 1) && !getsockname(server, &at, &size) &&
	     !connect(client, &at, size), "connect");
	peer = accept(server, NULL, NULL);
	must(peer >= 0 && !say(client, "ping") && reads(peer, "ping") && !say(peer, "pong"),
	     "talk");
	close(server);
	if (!keep) {
		close(client);
		close(peer);
	}
}

/* A quarter of the files and connections stay. */
static void work(int rounds)
{
	for (int round = 0; round < rounds; round++) {
		pid_t child = fork();
		char name[40];

		if (!child)
			_exit(execlp("true", "true", NULL));
		must(waitpid(child, NULL, 0) == child, "fork");
		for (int i = 0; i < 4; i++) {
			sprintf(name, "%d.%d.%d", getpid(), round, i);
			must(!put_and_shut(creat(name, 0600), name) && (!i || !unlink(name)), name);
		}
		connect_once(round % 4 == 0);
	}
}

/* The workers stop when they are done, and keep what they have open. */
static void load(int rounds, pid_t *workers)
{
	int status;

	for (int i = 0; i < WORKERS; i++) {
		workers[i] = fork();
		if (!workers[i]) {
			work(rounds);
			raise(SIGSTOP);
		}
	}
	for (int i = 0; i < WORKERS; i++)
		must(waitpid(workers[i], &status, WUNTRACED) > 0 && WIFSTOPPED(status), "a worker");
}

static struct caller *caller_of(char *name)
{
	ENTRY *entry = hsearch((ENTRY){ name, NULL }, FIND);

	if (entry)
		return entry->data;
	must(nr_callers < MAX_CALLERS, "too many callers");
	callers[nr_callers].name = strdup(name);
	hsearch((ENTRY){ callers[nr_callers].name, &callers[nr_callers] }, ENTER);
	return &callers[nr_callers++];
}

static unsigned long field(const char *line, const char *name, int base)
{
	const char *at = strstr(line, name);

	must(at, line);
	return strtoul(at + strlen(name), NULL, base);
}

/* Write a mark into the trace, and collect the events up to it.  Returns its time. */
static unsigned long read_events(FILE *trace)
{
	char line[1024];

	must(!put(TRACING "trace_marker", "mark"), "trace_marker");
	while (fgets(line, sizeof(line), trace)) {
		char *site = strstr(line, " call_site="), kind[32];
		struct event e = {};

		must(sscanf(line, "%*[^]]] %*s %lu: %31[^:]", &e.time, kind) == 2, line);
		must(nr_events < MAX_EVENTS, "too many events");
		if (!site)
			return e.time;

		/* The tracker leaves out NULL, ZERO_SIZE_PTR and what skl allocates for it. */
		e.address = field(site, " ptr=", 16);
		if (strstr(site, "probe_relay"))
			e.address = ~e.address;
		if (e.address <= 16 || (strstr(site, "[skl]") && !strstr(kind, "free")))
			continue;
		if (strstr(site, " bytes_req=")) {
			e.size = field(site, " bytes_req=", 10);
			*strstr(site, " ptr=") = '\0';
			e.caller = caller_of(site + strlen(" call_site="));
		}
		events[nr_events++] = e;
	}
	must(false, "trace_pipe");
	return 0;
}

/* Events and places both begin with what they are sorted by. */
static int ascending(const void *a, const void *b)
{
	unsigned long x = *(const unsigned long *)a, y = *(const unsigned long *)b;

	return (x > y) - (x < y);
}

/* Ask about the first and last byte of every object that there was. */
static void ask(void)
{
	int owner = must_open(ALLOCS "owner", O_RDWR);
	size_t all = 0;

	for (struct event *e = events; e < events + nr_events; e++) {
		if (!e->caller)
			continue;
		places[all++].address = e->address;
		places[all++].address = e->address + e->size - 1;
	}
	qsort(places, all, sizeof(*places), ascending);
	for (size_t i = 0; i < all; i++) {
		char text[600];
		ssize_t len;

		if (nr_places && places[nr_places - 1].address == places[i].address)
			continue;
		sprintf(text, "0x%lx", places[i].address);
		must(!say(owner, text), "owner");
		len = read(owner, text, sizeof(text));
		must(len > 0, "owner");
		places[nr_places].address = places[i].address;
		places[nr_places++].answer = strndup(text, len - 1);
	}
}

/* A caller in the first reading has objects that are older than the trace. */
static void read_top(bool first)
{
	FILE *top = fopen(ALLOCS "top", "r");
	unsigned long bytes, objects;
	char name[600];

	must(top, "top");
	while (fscanf(top, "%lu %lu %599[^\n]", &bytes, &objects, name) == 3) {
		struct caller *caller = caller_of(name);

		caller->unsettled |= first;
		caller->top_bytes += first ? 0 : bytes;
		caller->top_objects += first ? 0 : objects;
	}
	fclose(top);
}

static struct place *place_from(unsigned long address)
{
	size_t low = 0, high = nr_places;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (places[middle].address < address)
			low = middle + 1;
		else
			high = middle;
	}
	return places + low;
}

static void end_object(struct event *object, bool late)
{
	if (!object || object->dead)
		return;
	object->dead = true;
	object->unsettled |= late;
	object->caller->unsettled |= late;
}

/* An object ends with its free, or when another is given any of its bytes. */
static void replay(struct event *e, bool late)
{
	struct place *p = place_from(e->address), *end = places + nr_places;

	if (!e->caller) {
		if (p < end && p->object && p->object->address == e->address)
			end_object(p->object, late);
		return;
	}
	e->caller->unsettled |= late;
	/* A late object may lie between two places, inside an older one. */
	if (p > places && p[-1].object && p[-1].object->address + p[-1].object->size > e->address)
		end_object(p[-1].object, late);
	for (; p < end && p->address < e->address + e->size; p++) {
		end_object(p->object, late);
		p->object = e;
		p->unsettled |= late;
	}
}

static void compare_owners(void)
{
	size_t live = 0, freed = 0, wrong = 0;

	for (struct place *p = places; p < places + nr_places; p++) {
		struct event *object = p->object;
		char expected[600] = "none";

		if (p->unsettled || (object && object->unsettled))
			continue;
		if (object && !object->dead)
			sprintf(expected, "%lu %lu %s", p->address - object->address, object->size,
				object->caller->name);
		++*(object && !object->dead ? &live : &freed);
		if (strcmp(expected, p->answer) && wrong++ < 10)
			printf("# %lx: traced %s, tracked %s\n", p->address, expected, p->answer);
	}
	printf("# %zu events; %zu addresses: %zu live, %zu freed, %zu wrong\n",
	       nr_events, nr_places, live, freed, wrong);
	result(live > 1000 && freed > 1000 && live + freed > nr_places * 3 / 4,
	       "most addresses can be compared");
	result(!wrong, "owner agrees with the trace");
}

static void compare_top(void)
{
	size_t holders = 0, wrong = 0;

	for (struct event *e = events; e < events + nr_events; e++) {
		if (e->caller && !e->dead) {
			e->caller->bytes += e->size;
			e->caller->objects++;
		}
	}
	for (struct caller *c = callers; c < callers + nr_callers; c++) {
		if (c->unsettled)
			continue;
		holders += !!c->objects;
		if ((c->bytes != c->top_bytes || c->objects != c->top_objects) && wrong++ < 10)
			printf("# %s: traced %lu in %lu, tracked %lu in %lu\n", c->name, c->bytes,
			       c->objects, c->top_bytes, c->top_objects);
	}
	printf("# %zu callers: %zu compared that hold memory, %zu wrong\n",
	       nr_callers, holders, wrong);
	result(holders >= 5 && !wrong, "top agrees with the trace");
}

static void compare(int rounds, pid_t *workers)
{
	FILE *trace = fopen(TRACING "trace_pipe", "r");
	unsigned long asked;

	must(trace && hcreate(2 * MAX_CALLERS), "trace_pipe");
	read_top(true);
	load(rounds, workers);
	/* Let most of what waits for a grace period be freed. */
	sleep(1);
	/* Reading the backlog takes a while, so mark again after it. */
	read_events(trace);
	asked = read_events(trace);
	ask();
	read_top(false);
	/* For the event of any hook that has already run. */
	sleep(1);
	read_events(trace);

	qsort(events, nr_events, sizeof(*events), ascending);
	for (struct event *e = events; e < events + nr_events; e++)
		replay(e, e->time > asked);
	compare_owners();
	compare_top();
}

int main(int argc, char **argv)
{
	pid_t workers[WORKERS];

	must(argc == 3, "usage: allocs_trace load|compare ROUNDS");
	if (!strcmp(argv[1], "load"))
		load(atoi(argv[2]), workers);
	else
		compare(atoi(argv[2]), workers);
	for (int i = 0; i < WORKERS; i++) {
		kill(workers[i], SIGKILL);
		waitpid(workers[i], NULL, 0);
	}
	return 0;
}
