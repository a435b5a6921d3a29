// SPDX-License-Identifier: GPL-2.0-only
/*
 * debugfs_stall PATH COMMAND
 *
 * Run the shell command while a read of the file or directory is stuck in a page fault.
 * Fails if the command does, or has not ended after a minute.
 */
#include "files.h"

#include <linux/userfaultfd.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/syscall.h>

static char *page;

static void *reader(void *path)
{
	int fd = must_open(path, O_RDONLY | O_CLOEXEC);

	must(read(fd, page, 4096) > 0 || syscall(SYS_getdents64, fd, page, 4096) > 0, path);
	return NULL;
}

int main(int argc, char **argv)
{
	struct uffdio_register area = { .range.len = 4096, .mode = UFFDIO_REGISTER_MODE_MISSING };
	int faults = syscall(SYS_userfaultfd, O_CLOEXEC), status;
	struct uffdio_api api = { .api = UFFD_API };
	struct uffd_msg fault;
	pthread_t thread;

	page = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	area.range.start = (unsigned long)page;
	must(argc == 3 && !ioctl(faults, UFFDIO_API, &api) &&
	     !ioctl(faults, UFFDIO_REGISTER, &area), "userfaultfd");
	must(!pthread_create(&thread, NULL, reader, argv[1]), "pthread_create");
	alarm(60);
	must(read(faults, &fault, sizeof(fault)) > 0, "the fault");
	status = system(argv[2]);
	close(faults);
	pthread_join(thread, NULL);
	return !!status;
}
