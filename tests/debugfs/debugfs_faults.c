// SPDX-License-Identifier: GPL-2.0-only
/*
 * Fail the first allocation of something, then the second, and so on.
 *
 * debugfs_faults          of each use of a file
 * debugfs_faults MODULE   of loading skl from that path
 */
#include "files.h"

#include <sys/syscall.h>

static int fail_nth;

/* Open, write @text if there is any, read if @output, and close. */
static int use(const char *path, const char *text, bool output)
{
	int fd = open(path, !text ? O_RDONLY : output ? O_RDWR : O_WRONLY), err = 0, closed;
	char buffer[4096];

	if (fd < 0)
		return errno;
	if (text)
		err = say(fd, text);
	if (!err && output && read(fd, buffer, sizeof(buffer)) < 0)
		err = errno;
	closed = shut(fd);
	return err ?: closed;
}

static void arm(int n)
{
	char text[16];

	must(pwrite(fail_nth, text, sprintf(text, "%d", n), 0) > 0, "fail-nth");
}

/* Returns whether the fault was injected. */
static bool disarm(void)
{
	char text[16];

	must(pread(fail_nth, text, sizeof(text), 0) > 0, "fail-nth");
	arm(0);
	return *text == '0';
}

static bool unchanged(void)
{
	return shows("default/dump", "1 1\n2 2\n") && shows("default/count", "2\n") &&
	       access("new", F_OK);
}

/* After a success, @undo_path takes @undo.  A failure must be ENOMEM, and change nothing. */
static void try_each(const char *path, const char *text, bool output, const char *undo_path,
		     const char *undo)
{
	bool ok = true, injected = true;
	int n, failures = 0;
	char name[100];

	for (n = 1; injected; n++) {
		int err;

		arm(n);
		err = use(path, text, output);
		injected = disarm();
		if (!err && undo)
			ok &= !put(undo_path, undo);
		if (err && (err != ENOMEM || !injected)) {
			printf("# allocation %d: %s\n", n, strerror(err));
			ok = false;
		}
		ok &= unchanged();
		failures += !!err;
	}
	sprintf(name, "%s: ENOMEM for %d allocations", path, failures);
	result(ok && failures && shows("default/check", "ok\n"), name);
}

/* An insert outlasts one failure, so fail all that this thread allocates. */
static void try_starved_insert(void)
{
	int fd = must_open("default/insert", O_WRONLY);
	int starve = must_open("/proc/thread-self/make-it-fail", O_WRONLY), err;

	must(!say(starve, "1"), "make-it-fail");
	err = say(fd, "3\n");
	must(!say(starve, "0") && !shut(starve), "make-it-fail");
	result(!shut(fd) && err == ENOMEM && unchanged() &&
	       shows("default/error", "insert: line 1: out of memory for key 3\n"),
	       "an insert that gets no node says so");
}

/* A load must give a module that works, or leave nothing behind. */
static void try_loads(const char *module)
{
	bool ok = true, injected = true;
	int n, failures = 0;
	char name[100];

	must(!chdir("/sys/kernel/debug"), "debugfs");
	for (n = 1; injected; n++) {
		int fd = must_open(module, O_RDONLY);
		bool failed;

		arm(n);
		failed = syscall(SYS_finit_module, fd, "", 0);
		injected = disarm();
		close(fd);
		if (!failed) {
			ok &= !put("skl/create", "new") && !put("skl/default/insert", "1 1") &&
			      shows("skl/default/dump", "1 1\n");
			must(!syscall(SYS_delete_module, "skl", 0), "unload");
		}
		ok &= (injected || !failed) && access("skl", F_OK);
		failures += failed;
	}
	sprintf(name, "loading fails cleanly for %d allocations", failures);
	result(ok && failures, name);
}

int main(int argc, char **argv)
{
	static const char *const outputs[] = {
		"error", "default/error", "default/dump", "default/count", "default/check",
		"default/config", "default/stats", "default/levels", "default/dot",
		"default/keysets", NULL
	};
	const char *const *path;

	fail_nth = must_open("/proc/thread-self/fail-nth", O_RDWR);
	if (argc == 2) {
		try_loads(argv[1]);
		return 0;
	}
	enter_skl();
	must(!put("default/insert", "1 1\n2 2\n"), "insert");

	try_each("default/insert", "3\n", false, "default/delete", "3");
	try_each("default/insert", "3", false, "default/delete", "3");
	try_starved_insert();
	try_each("default/update", "2 5\n", false, "default/update", "2 2");
	try_each("default/delete", "2\n", false, "default/insert", "2 2");
	try_each("default/search", "2\n", true, NULL, NULL);
	try_each("default/range", "1 2\n", true, NULL, NULL);
	for (path = outputs; *path; path++)
		try_each(*path, NULL, true, NULL, NULL);
	try_each("create", "new index=wide\n", false, "destroy", "new");
	must(!put("create", "old"), "create");
	try_each("destroy", "old\n", false, "create", "old");
	return 0;
}
