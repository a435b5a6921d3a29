/* SPDX-License-Identifier: GPL-2.0-only */
/* What the programs here share.  Each works in $SKL and prints its results. */
#ifndef _FILES_H
#define _FILES_H

#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static inline bool result(bool ok, const char *name)
{
	static int number;

	printf("%sok %d - %s\n", ok ? "" : "not ", ++number, name);
	fflush(stdout);
	return ok;
}

static inline void must(bool ok, const char *what)
{
	if (ok)
		return;
	perror(what);
	exit(1);
}

static inline void enter_skl(void)
{
	must(!chdir(getenv("SKL")), "$SKL");
}

static inline int must_open(const char *path, int flags)
{
	int fd = open(path, flags);

	must(fd >= 0, path);
	return fd;
}

/* One write().  These return 0 or an errno. */
static inline int say(int fd, const char *text)
{
	ssize_t len = write(fd, text, strlen(text));

	must(len < 0 || (size_t)len == strlen(text), "a short write");
	return len < 0 ? errno : 0;
}

static inline int shut(int fd)
{
	return close(fd) ? errno : 0;
}

/* @fd is what open() has just returned. */
static inline int put_and_shut(int fd, const char *text)
{
	int err, closed;

	if (fd < 0)
		return errno;
	err = say(fd, text);
	closed = shut(fd);
	return err ?: closed;
}

static inline int put(const char *path, const char *text)
{
	return put_and_shut(open(path, O_WRONLY), text);
}

/* Does one read() begin with @text?  The empty text matches only the end of the file. */
static inline bool reads(int fd, const char *text)
{
	char got[512] = "";
	ssize_t len = read(fd, got, sizeof(got) - 1);

	if (len >= 0 && (*text ? !strncmp(got, text, strlen(text)) : !len))
		return true;
	printf("# expected \"%s\", got \"%s\"\n", text, len < 0 ? strerror(errno) : got);
	return false;
}

static inline bool shows(const char *path, const char *text)
{
	int fd = must_open(path, O_RDONLY);
	bool ok = reads(fd, text);

	close(fd);
	return ok;
}

/* The lines of "seq FIRST STEP LAST", for the caller to free. */
static inline char *sequence(long first, long step, long last)
{
	char *text = malloc(((last - first) / step + 1) * 12 + 1), *end = text;

	must(text, "malloc");
	for (*end = '\0'; first <= last; first += step)
		end += sprintf(end, "%ld\n", first);
	return text;
}

#endif /* _FILES_H */
