// SPDX-License-Identifier: GPL-2.0-only
/* The debugfs files, system call by system call.  Each case has a new map "m". */
#include "files.h"

static int utf16(void)
{
	int fd = must_open("m/insert", O_WRONLY);
	int err = write(fd, "\377\3761\0\n", 6) < 0 ? errno : 0;

	close(fd);
	return err;
}

static bool errnos(void)
{
	char line[1026] = "";

	memset(line, '0', 1025);
	return !put("m/insert", "1\n") && put("m/insert", "1\n") == EEXIST &&
	       put("m/update", "2 2\n") == ENOENT && put("m/delete", "2\n") == ENOENT &&
	       put("m/insert", "-2\n") == EINVAL && put("m/insert", line) == EMSGSIZE &&
	       put("m/insert", "99999999999999999999\n") == ERANGE &&
	       utf16() == EILSEQ && put("m/count", "1\n") == EACCES &&
	       put("create", "m\n") == EEXIST && put("create", "x node=x\n") == EINVAL &&
	       put("create", line + 900) == ENAMETOOLONG && put("destroy", "x\n") == ENOENT;
}

static bool byte_by_byte(void)
{
	const char *text = "\357\273\2770x10, 7\r\n# no\r\n\r\n200;3";
	int fd = must_open("m/insert", O_WRONLY);

	while (*text && write(fd, text, 1) == 1)
		text++;
	return !shut(fd) && !*text && shows("m/dump", "16 7\n200 3\n");
}

static bool refusal_lasts(void)
{
	int fd = must_open("m/insert", O_WRONLY);
	bool ok = !say(fd, "1\n2") && say(fd, "x\n3\n4") == EINVAL && say(fd, "\n5\n") == EINVAL;

	return !shut(fd) && ok && shows("m/count", "1\n") && shows("m/error", "insert: line 2: ");
}

static bool close_fails(void)
{
	int fd = must_open("m/insert", O_WRONLY);

	return !say(fd, "1\n1") && !shut(dup(fd)) && shut(fd) == EEXIST &&
	       shows("m/error", "insert: line 2: key 1 already exists\n");
}

static bool bad_buffer(void)
{
	int fd = must_open("m/insert", O_WRONLY);

	return !say(fd, "12") && write(fd, getenv("no such thing"), 1) < 0 && errno == EFAULT &&
	       !shut(fd) && shows("m/count", "0\n");
}

/* Have a child write @text, if any, to @fd and then be killed. */
static void kill_child(int fd, const char *text)
{
	pid_t child = fork();

	if (!child) {
		if (text)
			say(fd, text);
		raise(SIGKILL);
	}
	waitpid(child, NULL, 0);
}

static bool killed_mid_line(void)
{
	int fd = must_open("m/insert", O_WRONLY);

	kill_child(fd, "1000\n10");
	close(fd);
	return shows("m/count", "1\n") && shows("m/error", "insert: line 2: the writer was killed");
}

static bool bystander_killed(void)
{
	int fd = must_open("m/insert", O_WRONLY);

	say(fd, "10");
	kill_child(fd, NULL);
	return !say(fd, "01") && !shut(fd) && shows("m/dump", "1001 0\n");
}

/* Start a write that would take minutes, as the map is a plain list, and see it begin. */
static pid_t start_long_write(void)
{
	static char text[200000 * 7 + 1];
	char count[2] = "0";
	pid_t child;
	long i;

	must(!put("destroy", "m\n") && !put("create", "m levels=2\n"), "create");
	/* Counting by hand: sprintf() is slow under emulation. */
	memcpy(text, "100000\n", 7);
	for (i = 7; i < (long)sizeof(text) - 1; i += 7) {
		char *digit = memcpy(text + i, text + i - 7, 7) + 5;

		while (++*digit > '9')
			*digit-- = '0';
	}
	child = fork();
	if (!child)
		_exit(put("m/insert", text));
	while (*count == '0') {
		int fd = must_open("m/count", O_RDONLY);

		must(read(fd, count, 1) == 1 && !shut(fd), "count");
	}
	return child;
}

static bool long_write_killed(void)
{
	pid_t child = start_long_write();
	bool ok = !put("m/insert", "0\n");
	int status;

	kill(child, SIGKILL);
	waitpid(child, &status, 0);
	return ok && WIFSIGNALED(status) && shows("m/check", "ok\n") &&
	       shows("m/error", "insert: line ");
}

static bool long_write_destroyed(void)
{
	pid_t child = start_long_write();
	bool ok = !put("destroy", "m\n") && !put("create", "m\n");
	int status;

	waitpid(child, &status, 0);
	return ok && WEXITSTATUS(status) == EIO && shows("m/count", "0\n");
}

static bool own_answers(void)
{
	int a = must_open("m/search", O_RDWR), b = must_open("m/search", O_RDWR);

	return !put("m/insert", "1 10\n2 20\n") && !say(a, "1\n") && !say(b, "2\n") &&
	       reads(a, "1 10\n") && reads(a, "") && reads(b, "2 20\n") &&
	       shows("m/search", "2 20\n") &&
	       !say(a, "3") && reads(a, "3 absent\n") && shows("m/search", "3 absent\n") &&
	       !lseek(b, 0, SEEK_SET) && reads(b, "2 20\n") &&
	       say(b, "x\n") == EINVAL && read(b, &a, 1) < 0 && errno == EINVAL;
}

static bool own_ranges(void)
{
	int a = must_open("m/range", O_RDWR), b = must_open("m/range", O_RDWR);

	return !put("m/insert", "1\n2\n3\n") && !say(a, "1 1\n") && !say(b, "3") &&
	       reads(b, "3 0\n") && reads(a, "1 0\n") && reads(a, "") &&
	       !say(a, "2 3\n") && reads(a, "2 0\n3 0\n");
}

static bool dump_resumes_by_key(void)
{
	int fd = must_open("m/dump", O_RDONLY);
	char line[4];

	return !put("m/insert", "1\n2\n3\n5\n") && read(fd, line, 4) == 4 &&
	       !put("m/delete", "1\n2\n") && reads(fd, "3 0\n5 0\n") &&
	       lseek(fd, 4, SEEK_SET) < 0 && errno == ESPIPE &&
	       lseek(fd, 0, SEEK_CUR) < 0 && pread(fd, line, 4, 4) < 0 &&
	       !put("m/insert", "0\n") && !lseek(fd, 0, SEEK_SET) && reads(fd, "0 0\n3 0\n");
}

static bool destroy_under_open_files(void)
{
	int idle = must_open("m/insert", O_WRONLY), half = must_open("m/insert", O_WRONLY);
	int search = must_open("m/search", O_RDWR), dump = must_open("m/dump", O_RDONLY);
	char byte;

	return !say(half, "1\n2") && !say(search, "1\n") && read(dump, &byte, 1) == 1 &&
	       !put("destroy", "m\n") && !put("create", "m\n") &&
	       say(idle, "3\n") == EIO && shut(half) == EIO &&
	       read(search, &byte, 1) < 0 && errno == EIO &&
	       read(dump, &byte, 1) < 0 && errno == EIO && shows("m/count", "0\n");
}

static void run(bool (*test)(void), const char *name)
{
	must(!put("create", "m\n"), "create");
	result(test(), name);
	must(!put("destroy", "m\n"), "destroy");
}

int main(void)
{
	enter_skl();
	run(errnos, "each refusal has its errno");
	run(byte_by_byte, "a byte a write");
	run(refusal_lasts, "nothing is applied after a refusal");
	run(close_fails, "a bad last line fails the last close");
	run(bad_buffer, "a bad buffer does not complete a line");
	run(killed_mid_line, "a killed writer's half line is dropped");
	run(bystander_killed, "another holder's death leaves the line alone");
	run(long_write_killed, "a long write holds up no other, and can be killed");
	run(long_write_destroyed, "destroy ends a long write");
	run(own_answers, "each open search has its own answer");
	run(own_ranges, "each open range has its own bounds");
	run(dump_resumes_by_key, "dump resumes by key, and only rewinds");
	run(destroy_under_open_files, "destroy under open files");
	return 0;
}
