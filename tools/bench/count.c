// SPDX-License-Identifier: GPL-2.0-only
/*
 * The compiler makes each load and store of a map's code a call, as it does for
 * KASAN.  Unlike the shim's hook, that also catches plain accesses, so the peers
 * are counted just as skl is.  An atomic read-modify-write is a store, whether
 * or not it succeeds.  The stack, per-CPU data and static data do not count.
 */
#include "count.h"

#define MOST_LINES	BIT(26)

static struct line {
	u32 read_by, written_by;	/* the last operation that did so */
	u32 writers;
} *lines;

static struct counts counts;
void (*count_interrupt)(const struct counts *so_far);

void count_begin(void)
{
	counts = (struct counts){};
	lines = calloc(MOST_LINES, sizeof(*lines));
	BUG_ON(!lines);
}

/* Accesses from here on belong to the next operation. */
void count_operation(void)
{
	counts.operations++;
}

struct counts count_end(void)
{
	free(lines);
	lines = NULL;
	return counts;
}

static void touch(struct line *line, bool store)
{
	u32 now = counts.operations;

	if (!store) {
		counts.lines_read += line->read_by != now;
		line->read_by = now;
	} else if (line->written_by != now) {
		line->written_by = now;
		counts.lines_written++;
		counts.hottest = max_t(unsigned long, counts.hottest, ++line->writers);
	}
}

static void note(const void *addr, size_t size, bool store)
{
	long offset = lines && size ? shim_slab_offset(addr) : -1;

	if (offset < 0)
		return;
	if (store && count_interrupt)
		count_interrupt(&counts);
	BUG_ON(offset + size > MOST_LINES * L1_CACHE_BYTES);
	counts.loads += store ? 0 : DIV_ROUND_UP(size, sizeof(long));
	for (size_t i = offset / L1_CACHE_BYTES; i * L1_CACHE_BYTES < offset + size; i++)
		touch(&lines[i], store);
}

#define DEFINE_ACCESSES(name, size, ...) \
	void __asan_load##name##_noabort(void *p, ##__VA_ARGS__) { note(p, size, false); } \
	void __asan_store##name##_noabort(void *p, ##__VA_ARGS__) { note(p, size, true); }

DEFINE_ACCESSES(1, 1)
DEFINE_ACCESSES(2, 2)
DEFINE_ACCESSES(4, 4)
DEFINE_ACCESSES(8, 8)
DEFINE_ACCESSES(16, 16)
DEFINE_ACCESSES(N, size, size_t size)

#define DEFINE_IGNORED(name) void __asan_##name(void) { }

DEFINE_IGNORED(handle_no_return)
DEFINE_IGNORED(before_dynamic_init)
DEFINE_IGNORED(after_dynamic_init)

/* The linker sends calls of these three here. */
typeof(memmove) __real_memmove;
typeof(memset) __real_memset;

void *__wrap_memmove(void *to, const void *from, size_t size)
{
	note(from, size, false);
	note(to, size, true);
	return __real_memmove(to, from, size);
}

void *__wrap_memcpy(void *to, const void *from, size_t size)
{
	return __wrap_memmove(to, from, size);
}

void *__wrap_memset(void *to, int byte, size_t size)
{
	note(to, size, true);
	return __real_memset(to, byte, size);
}
