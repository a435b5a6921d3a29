// SPDX-License-Identifier: GPL-2.0-only
/*
 * What an access costs a simulated CPU.
 *
 * The maps are compiled for ThreadSanitizer, whose calls this file defines: unlike
 * those of count.c, they tell an atomic operation from a store.  An access waits
 * for its line, while other CPUs run, and only then is made.  The slab's
 * memory and per-CPU data are modelled.  The stack and static data are free.
 */
#include <sys/mman.h>

#define PRIVATE_COST	NS		/* half, on the line of the last access */
#define L2_COST		(3 * NS)	/* more, for a line that has left the first level */
#define ATOMIC_COST	(5 * NS)
#define SHARED_COST	(15 * NS)
#define REMOTE_COST	(70 * NS)	/* a change of owner; a line makes one at a time */
#define MEMORY_COST	(110 * NS)
#define SERVE_COST	(2 * NS)	/* readers of one line overlap, but for this */

#define L1_LINES	512
#define L2_ORDER	13
#define L3_LINES	BIT(18)
#define MOST_LINES	BIT(26)
#define MOST_SITES	BIT(21)		/* more than the program has bytes of code */

/* A line as it will be once the requests so far are served.  Lines and owners count from 1. */
static struct line {
	u32 busy;		/* until when those requests have it */
	u32 version;		/* moves on with each write by a new owner */
	u16 owner, copies;
} *lines;

/* A line in a private cache, which is direct-mapped. */
struct sim_copy {
	u32 line, version;
	u32 ready;		/* when it arrives */
	u32 used : 31;		/* sim_cpu.fills at its last use */
	u32 writable : 1;
};

/* A prefetch costs nothing here, and of the maps only skl makes any.  This shows its gain. */
bool sim_drop_prefetches;

static uintptr_t arena;
static u32 l3[L3_LINES];
static u64 *stalls;		/* ticks, by the address of the code that waited */

static void *zeroed_pages(size_t size)
{
	void *p = mmap(NULL, size, PROT_READ | PROT_WRITE,
		       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

	BUG_ON(p == MAP_FAILED);
	madvise(p, size, MADV_HUGEPAGE);
	return p;
}

/* The private caches begin empty, and the shared one with what has been allocated. */
void sim_caches_create(bool profile)
{
	struct sim_copy *copies = zeroed_pages(nr_cpu_ids * sizeof(*copies) << L2_ORDER);
	/* No map asks for this size, so it comes from beyond all that they have. */
	char *end = kmalloc(BIT(21), GFP_KERNEL);

	BUG_ON(!end);
	for (unsigned int i = 0; i < nr_cpu_ids; i++)
		sim_cpus[i].cache = copies + (i << L2_ORDER);
	arena = (uintptr_t)end - shim_slab_offset(end);
	lines = zeroed_pages((MOST_LINES + 1) * sizeof(*lines));
	for (u32 n = 1; n <= shim_slab_offset(end) / L1_CACHE_BYTES; n++)
		l3[n % L3_LINES] = n;
	shim_memory_limit = MOST_LINES * L1_CACHE_BYTES;
	if (profile)
		stalls = zeroed_pages(MOST_SITES * sizeof(*stalls));
}

/* The line of @addr, or 0 if accesses to it are free. */
static __always_inline u32 line_of(const void *addr)
{
	uintptr_t n = ((uintptr_t)addr - arena) / L1_CACHE_BYTES;

	return sim_on && n < MOST_LINES ? n + 1 : 0;
}

static struct sim_copy *copy_of(struct sim_cpu *cpu, u32 n)
{
	return &cpu->cache[(n ^ n >> L2_ORDER) % BIT(L2_ORDER)];
}

static u64 fetch(u32 n)
{
	bool hit = l3[n % L3_LINES] == n;

	l3[n % L3_LINES] = n;
	return hit ? SHARED_COST : MEMORY_COST;
}

static noinline void miss(struct sim_cpu *cpu, struct sim_copy *copy, u32 n, bool write)
{
	struct line *line = &lines[n], *old = &lines[copy->line];
	bool had = copy->line == n && copy->version == line->version;
	u64 turn = max_t(u64, cpu->clock, line->busy);

	/* The host will want it too, once the other CPUs have had their turns. */
	__builtin_prefetch((void *)arena + (n - 1UL) * L1_CACHE_BYTES);
	if (copy->line && copy->version == old->version && !--old->copies)
		old->owner = 0;
	if (write) {
		if (line->copies)
			copy->ready = turn + REMOTE_COST;
		else if (!had)
			copy->ready = turn + fetch(n);
		line->busy = max(line->busy, copy->ready);
		line->version++;
		line->copies = 0;
	} else if (line->owner) {
		copy->ready = turn + REMOTE_COST;
		line->busy = copy->ready;
	} else {
		line->busy = turn + SERVE_COST;
		copy->ready = max_t(u64, cpu->clock + fetch(n), line->busy);
	}
	line->owner = write ? cpu->id + 1 : 0;
	line->copies++;
	copy->line = n;
	copy->version = line->version;
	copy->writable = write;
}

/* When line @n will be here.  One that others have asked for stays for half a transfer. */
static __always_inline u64 request(struct sim_cpu *cpu, u32 n, bool write)
{
	struct sim_copy *copy = copy_of(cpu, n);
	bool stays = cpu->clock <= copy->ready + REMOTE_COST / 2;
	u64 soonest = cpu->clock;

	if (copy->line != n ||
	    !(write ? (stays && copy->writable) || lines[n].owner == cpu->id + 1 :
		      stays || copy->version == lines[n].version)) {
		miss(cpu, copy, n, write);
		cpu->fills++;
	} else if (cpu->fills - copy->used > L1_LINES) {
		soonest += L2_COST;
		cpu->fills++;
	}
	copy->used = cpu->fills;
	return max_t(u64, soonest, copy->ready);
}

/* Inline in each hook, so that the return address is in the map's code. */
static __always_inline void stall(u64 ticks)
{
	if (unlikely(stalls))
		stalls[((uintptr_t)__builtin_return_address(0) - 1) % MOST_SITES] += ticks;
	sim_spend(ticks);
}

/* A plain store waits in a buffer, which a release, an atomic operation or a fence drains. */
static __always_inline void touch(const void *addr, enum sim_access access)
{
	struct sim_cpu *cpu = sim_self;
	u32 n = line_of(addr);
	u64 ready, cost;

	if (!n)
		return;
	cpu->accesses++;
	if (access >= SIM_RELEASE && cpu->drained > cpu->clock)
		stall(cpu->drained - cpu->clock);
	ready = request(cpu, n, access != SIM_READ);
	cost = access == SIM_RMW ? ATOMIC_COST : PRIVATE_COST >> (n == cpu->last_line);
	cpu->last_line = n;
	if (access == SIM_WRITE)
		cpu->drained = max(cpu->drained, ready);
	else
		cost += ready - cpu->clock;
	stall(cost);
}

void sim_touch(const void *addr, enum sim_access access)
{
	touch(addr, access);
}

void sim_prefetch(const void *addr, bool write)
{
	if (line_of(addr))
		request(sim_self, line_of(addr), write);
}

/* A new object, whose first line the slab has prefetched. */
void sim_claim(const void *addr)
{
	u32 n = line_of(addr);

	if (!n || lines[n].busy > sim_self->clock)
		return;
	request(sim_self, n, true);
	copy_of(sim_self, n)->ready = sim_self->clock;
	lines[n].busy = sim_self->clock;
}

/* Lines of an address, for addr2line, and the nanoseconds that were spent there. */
void sim_print_profile(void)
{
	uintptr_t here = (uintptr_t)sim_print_profile, from = here - MOST_SITES / 2;

	for (uintptr_t pc = from; stalls && pc < from + MOST_SITES; pc++)
		if (stalls[pc % MOST_SITES])
			printf("%#lx %llu\n", pc, stalls[pc % MOST_SITES] / NS);
}

/* Copies go 32 bytes at a time. */
static __always_inline void touch_range(const void *addr, size_t size, enum sim_access access)
{
	for (uintptr_t at = ALIGN_DOWN((uintptr_t)addr, 32); at < (uintptr_t)addr + size; at += 32)
		touch((void *)at, access);
}

#define DEFINE_PLAIN(name, access) void __tsan_##name(void *p) { touch(p, access); }

#define DEFINE_RMW(name, type, result) \
	type name(typeof(type) *p, type v, int order) \
	{ touch(p, SIM_RMW); type old = *p; *p = result; return old; }

#define DEFINE_ATOMICS(bits, type) \
	DEFINE_RMW(__tsan_atomic##bits##_exchange, type, v) \
	DEFINE_RMW(__tsan_atomic##bits##_fetch_add, type, old + v) \
	DEFINE_RMW(__tsan_atomic##bits##_fetch_sub, type, old - v) \
	DEFINE_RMW(__tsan_atomic##bits##_fetch_or, type, old | v) \
	DEFINE_RMW(__tsan_atomic##bits##_fetch_and, type, old & v) \
	type __tsan_atomic##bits##_load(typeof(type) *p, int order) \
	{ touch(p, SIM_READ); return *p; } \
	void __tsan_atomic##bits##_store(type *p, type v, int order) \
	{ touch(p, order == __ATOMIC_RELAXED ? SIM_WRITE : SIM_RELEASE); *p = v; } \
	bool __tsan_atomic##bits##_compare_exchange_strong(type *p, type *old, type v, \
							   int order, int failure_order) \
	{ touch(p, SIM_RMW); bool won = *p == *old; *old = *p; *p = won ? v : *p; return won; }

DEFINE_PLAIN(read1, SIM_READ)
DEFINE_PLAIN(read2, SIM_READ)
DEFINE_PLAIN(read4, SIM_READ)
DEFINE_PLAIN(read8, SIM_READ)
DEFINE_PLAIN(read16, SIM_READ)
DEFINE_PLAIN(write1, SIM_WRITE)
DEFINE_PLAIN(write2, SIM_WRITE)
DEFINE_PLAIN(write4, SIM_WRITE)
DEFINE_PLAIN(write8, SIM_WRITE)
DEFINE_PLAIN(write16, SIM_WRITE)
DEFINE_ATOMICS(8, u8)
DEFINE_ATOMICS(16, u16)
DEFINE_ATOMICS(32, u32)
DEFINE_ATOMICS(64, u64)

void __tsan_init(void)
{
}

void __tsan_read_range(void *p, size_t size)
{
	touch_range(p, size, SIM_READ);
}

void __tsan_write_range(void *p, size_t size)
{
	touch_range(p, size, SIM_WRITE);
}

void __tsan_atomic_thread_fence(int order)
{
	if (sim_on && order == __ATOMIC_SEQ_CST)
		stall(ATOMIC_COST + max(sim_self->drained, sim_self->clock) - sim_self->clock);
}

/* The maps are compiled to call these two in place of the C library's. */
void *sim_memmove(void *to, const void *from, size_t size)
{
	touch_range(from, size, SIM_READ);
	touch_range(to, size, SIM_WRITE);
	return memmove(to, from, size);
}

void *sim_memset(void *to, int byte, size_t size)
{
	touch_range(to, size, SIM_WRITE);
	return memset(to, byte, size);
}
