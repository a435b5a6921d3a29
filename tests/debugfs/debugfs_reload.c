// SPDX-License-Identifier: GPL-2.0-only
/*
 * debugfs_reload ROUNDS: load skl, and unload it at the first moment between the
 * open files of four threads that never stop trying to use it.
 */
#include "files.h"

#include <sys/syscall.h>

#define THREADS	4

static atomic_int laps, surprises, gap_us;
static atomic_bool done;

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
		int err = put("skl/default/insert", keys);

		expect(err);
		if (!err) {
			expect(put("skl/default/delete", keys));
			laps++;
		}
		fd = open("skl/default/dump", O_RDONLY);
		expect(fd < 0 || read(fd, &byte, 1) < 0 ? errno : 0);
		close(fd);
		usleep(err ? 5000 : gap_us);
	}
	return NULL;
}

static int unload(void)
{
	return syscall(SYS_delete_module, "skl", O_NONBLOCK) ? errno : 0;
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
