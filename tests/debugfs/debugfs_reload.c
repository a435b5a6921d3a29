// SPDX-License-Identifier: GPL-2.0-only
/*
 * debugfs_reload ROUNDS: load skl, and unload it at the first moment between the
 * open files of four threads that never stop trying to use it.
 */
#include "files.h"

#include <sys/syscall.h>

#define THREADS	4

static atomic_int laps, surprises, gap_us, opening;
static atomic_bool done, unloading;

static bool module_is_live(void)
{
	int fd = open("/sys/module/skl/initstate", O_RDONLY);
	char state = 0;
	bool live = read(fd, &state, 1) == 1 && state == 'l';

	close(fd);
	return live;
}

/*
 * The kernel drops a module's last reference just before it marks it as going,
 * and debugfs warns of an open() in between, whoever owns the file.  So keep out
 * of the start of an unload.  Opens do overlap the module's exit function.
 */
static int open_file(const char *path, int flags)
{
	int fd;

	for (opening++; unloading && module_is_live(); opening++) {
		opening--;
		usleep(100);
	}
	fd = open(path, flags);
	opening--;
	return fd;
}

static int put_keys(const char *path, const char *keys)
{
	return put_and_shut(open_file(path, O_WRONLY), keys);
}

/* The module may be absent, or on its way in or out. */
static void expect(int err)
{
	if (err && err != ENOENT && err != ENXIO) {
		printf("# %s\n", strerror(err));
		surprises++;
	}
}

static void *work(void *arg)
{
	char *keys = sequence(1 + (long)arg, THREADS, 80), byte;
	int fd;

	while (!done) {
		int err = put_keys("skl/default/insert", keys);

		expect(err);
		if (!err) {
			expect(put_keys("skl/default/delete", keys));
			laps++;
		}
		fd = open_file("skl/default/dump", O_RDONLY);
		expect(fd < 0 || read(fd, &byte, 1) < 0 ? errno : 0);
		close(fd);
		usleep(err ? 5000 : gap_us);
	}
	return NULL;
}

static int unload(void)
{
	int err;

	for (unloading = true; opening;)
		usleep(100);
	err = syscall(SYS_delete_module, "skl", O_NONBLOCK) ? errno : 0;
	unloading = false;
	return err;
}

int main(int argc, char **argv)
{
	int rounds = argc == 2 ? atoi(argv[1]) : 0, pinned = 0, round;
	pthread_t threads[THREADS];
	long i;

	must(rounds > 0 && !chdir("/sys/kernel/debug"), "debugfs_reload");
	for (i = 0; i < THREADS; i++)
		must(!pthread_create(&threads[i], NULL, work, (void *)i), "thread");

	for (round = 0; round < rounds; round++) {
		int fd, err;

		must(!system("modprobe skl"), "modprobe");
		must(!put("skl/create", "wide index=wide\n"), "create");
		fd = must_open("skl/wide/insert", O_WRONLY);
		gap_us = 0;
		for (laps = 0; laps < 2 * THREADS;)
			usleep(1000);
		pinned += unload() == EWOULDBLOCK;

		/* The close inserts, and the delete leaves nodes for a grace period. */
		expect(say(fd, "1\n2\n3") ?: shut(fd) ?: put("skl/wide/delete", "1\n3"));
		/* Widen the threads' pauses until one moment has no file open. */
		while ((err = unload()) == EWOULDBLOCK) {
			gap_us += 1000;
			usleep(200);
		}
		must(!err, "unload");
		surprises += !access("skl", F_OK);
	}
	done = true;
	for (i = 0; i < THREADS; i++)
		pthread_join(threads[i], NULL);
	result(pinned == rounds, "an open file pins the module");
	result(!surprises, "the writers saw only success or an absent module");
	return 0;
}
