// SPDX-License-Identifier: GPL-2.0-only
/* Telling of a failure.  The search keeps no trace, so it has the schedule replayed. */
#include <signal.h>
#include <sys/socket.h>
#include <unistd.h>

#include "explore.h"

/* A thread that never ends would fill the screen. */
#define MAX_TRACE_LINES	600

bool tracing, trace_failures = true;

static const char *command;
static bool *failed;

static void on_crash(int signal)
{
	if (signal == SIGABRT)
		fail("assertion", "a WARN_ON() or BUG_ON() has fired");
	fail("wild pointer", "%s", strsignal(signal));
}

/* *@shared_flag lets only one of several processes report. */
void report_init(const char *argv0, bool *shared_flag)
{
	static char stack[256 * 1024];
	struct sigaction action = { .sa_handler = on_crash, .sa_flags = SA_ONSTACK | SA_NODEFER };

	command = argv0;
	failed = shared_flag;
	sigaltstack(&(stack_t){ .ss_sp = stack, .ss_size = sizeof(stack) }, NULL);
	sigaction(SIGSEGV, &action, NULL);
	sigaction(SIGABRT, &action, NULL);
	sigaction(SIGBUS, &action, NULL);
}

void trace_line(const char *format, ...)
{
	static unsigned int lines;
	va_list args;

	if (self->steps > MAX_TRACE_LINES && self->id != MAIN_THREAD) {
		if (!lines++)
			printf("      ... and so on\n");
		return;
	}
	lines = 0;
	printf("%5u %c  ", w.path_len, self->id == MAIN_THREAD ? '-' : 'A' + self->id);
	va_start(args, format);
	vprintf(format, args);
	va_end(args);
	putchar('\n');
}

/* Returns a stream to and from addr2line, or NULL. */
static FILE *start_addr2line(void)
{
	char exe[32];
	int fds[2];

	scnprintf(exe, sizeof(exe), "/proc/%d/exe", getpid());
	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, fds))
		return NULL;
	if (!fork()) {
		dup2(fds[1], STDIN_FILENO);
		dup2(fds[1], STDOUT_FILENO);
		execlp("addr2line", "addr2line", "-fipse", exe, NULL);
		_exit(1);
	}
	close(fds[1]);
	return fdopen(fds[0], "r");
}

/* Most accesses are in inline helpers.  Their caller in a .c file says more, if it is known. */
static void name_caller(void *pc, char *where, size_t size)
{
	char line[256], func[64], place[64];
	bool named = false;
	static FILE *tool;
	int len;

	tool = tool ?: start_addr2line();
	/* Address 0 gives a line of question marks, which ends the answer. */
	len = scnprintf(line, sizeof(line), "%p\n0\n", pc - 1);
	if (!tool || send(fileno(tool), line, len, MSG_NOSIGNAL) != len)
		return;
	while (fgets(line, sizeof(line), tool) && !strstr(line, "??:0")) {
		const char *text = strstr(line, "by) ");

		if (!named && sscanf(text ? text + 4 : line, "%63s at %63s", func, place) == 2 &&
		    strstr(place, ".c:"))
			named = scnprintf(where, size, "%s() %s", func, place);
	}
}

static const char *name_order(unsigned int kind)
{
	if (!weak || !(kind & SHIM_ORDERED))
		return "";
	return kind & SHIM_SEQ_CST ? ", full" : kind & SHIM_ACQUIRE ? ", acquire" : ", release";
}

static const char *const kinds[] = {
	[SHIM_LOAD] = "load", [SHIM_STORE] = "store", [SHIM_RMW] = "modify",
	[SHIM_CAS] = "CAS", [SHIM_PERCPU] = "count", [SHIM_FENCE] = "fence",
};

/* Does the step that the last thread to run has paused before begin with these words? */
bool next_step_is(const char *text, size_t len)
{
	char step[80];
	size_t used;

	if (!paused_at)
		return false;
	used = scnprintf(step, sizeof(step), "%s ", kinds[w.threads[w.current].access & SHIM_WHAT]);
	describe_address(paused_at, step + used, sizeof(step) - used);
	return !strncmp(step, text, len) && !isalnum(step[len]);
}

void trace_access(const volatile void *addr, unsigned int kind, void *pc,
		  const char *file, int line, const char *func)
{
	char what[64] = "memory", where[96];

	if (addr)
		describe_address(addr, what, sizeof(what));
	scnprintf(where, sizeof(where), "%s() %s:%d", func, basename(file), line);
	if (self->steps <= MAX_TRACE_LINES)
		name_caller(pc, where, sizeof(where));
	trace_line("  %-44s %-6s %s%s", where, kinds[kind & SHIM_WHAT], what, name_order(kind));
}

void die(const char *format, ...)
{
	va_list args;

	fflush(stdout);
	fputs("explore: ", stderr);
	va_start(args, format);
	vfprintf(stderr, format, args);
	va_end(args);
	fputc('\n', stderr);
	exit(2);
}

void fail(const char *check, const char *format, ...)
{
	char *argv[6] = { (char *)command }, **arg = argv + 1;
	va_list args;
	size_t size;
	FILE *out;

	if (__atomic_exchange_n(failed, true, __ATOMIC_SEQ_CST))
		_exit(0);
	/* The bound decides which loads are choices, so the replay needs it. */
	if (weak && asprintf(arg++, "--stale=%u", stale_bound) < 0)
		die("out of memory");
	if (weakened && asprintf(arg++, "--weaken=%s", weakened) < 0)
		die("out of memory");
	if (reuse)
		*arg++ = "--reuse";
	if (mutant >= 0 && asprintf(arg++, "--force=%d", mutant) < 0)
		die("out of memory");
	out = open_memstream(arg, &size);
	fprintf(out, "--replay=%s:%u:%llu:", program.scenario.name, program.variant,
		program.case_nr);
	format_schedule(out);
	fclose(out);
	if (!tracing && w.path_len && trace_failures) {
		printf("not ok - %s\n", program.scenario.name);
		fflush(stdout);
		execv("/proc/self/exe", argv);
	}
	printf("FAILED: %s: ", check);
	va_start(args, format);
	vprintf(format, args);
	va_end(args);
	printf("\nreplay:");
	for (arg = argv; *arg; arg++)
		printf(" %s", *arg);
	putchar('\n');
	exit(1);
}
