// SPDX-License-Identifier: GPL-2.0-only
/*
 * Weak memory.  docs/internals/checks.md says how this differs from the kernel's model.
 *
 * Writes take effect in the order of the schedule, so memory always holds the
 * latest values, and each word keeps a history of the earlier ones.  A load may
 * read any write that is not hidden by a later one in its thread's view.
 *
 * A thread's run is cut into epochs at each release, and a view has an epoch of
 * each thread.  A write is in the view if one of them had made or read it by then.
 * One more lane holds a time, counted in atomic writes: the earliest at which a
 * CPU could execute the thread's next load.
 *
 * Queuing work is a release, and starting it is an acquire.  --stale bounds the stale
 * loads of a schedule, but a random one has any number.
 */
#include "explore.h"

#define MAX_WRITES	8192	/* of one thread */
#define MAX_OPTIONS	16
#define NR_CHANNELS	61
#define NEVER		SHRT_MAX

#define for_each_lane(i) for ((i) = 0; (i) < ARRAY_SIZE(((struct view *)0)->lanes); (i)++)

/**
 * struct write - A write to all or part of an aligned 64-bit word.
 * @seen: The epoch in which each thread made or first read it.
 * @carries: What a load acquires from it.
 * @old: The word before it.
 * @step: When it was made, for reports.
 * @prev: The write to that word before it, or 0.
 * @bytes: Which bytes it wrote, a bit each.
 * @plain: It is not atomic.
 * @rmw: It is part of a read-modify-write.
 */
struct write {
	struct view seen, carries;
	u64 old;
	u32 step;
	u16 prev;
	u8 bytes;
	bool plain, rmw;
};

/**
 * struct cpu - A thread, as the memory model sees it.
 * @now: What its loads must see.
 * @read: That, and what its relaxed loads would have acquired.
 * @published: What it had seen at its last smp_wmb().
 * @owed_since: The time of its first write since @read got ahead of @now, or 0.
 * @nr_writes: Its writes so far.
 * @fence_due: A full barrier has yet to make the others see what this one has.
 */
struct cpu {
	struct view now, read, published;
	short owed_since;
	u16 nr_writes;
	bool fence_due;
} __aligned(8);

/**
 * struct shadow - What is kept for each allocation.
 * @latest: The last write to each word, or 0 if there has been none since the setup.
 * @born: The epoch of its allocation, which counts as a plain write to all of it,
 * @maker: and the thread.
 * @dependent: The threads that have an address dependency on it, a bit each.
 */
struct shadow {
	u16 latest[SLOT_SIZE / sizeof(u64)];
	short born;
	u8 maker, dependent;
} __aligned(8);

bool weak;
unsigned int stale_bound;

static_assert(MAX_THREADS * MAX_WRITES <= U16_MAX && VIEW_TIME < sizeof(struct view) / 2);

/* Number 0 stands for no write. */
static struct write writes[MAX_THREADS * MAX_WRITES];

static struct {
	struct cpu cpus[MAX_THREADS];
	struct view global;		/* what full barriers have sent to every CPU */
	struct view before_grace;	/* what a new reader must see */
	struct view after_readers;	/* what the end of a grace period must see */
	struct view channels[NR_CHANNELS];
	struct shadow shadows[NR_SLOTS];
	short time;
	bool disagreed;
} m;

static bool active(void)
{
	return weak && self->id != MAIN_THREAD;
}

/* A map's counters belong to one CPU, even where a scenario has several threads share that. */
static bool is_modelled(const void *addr)
{
	return active() && !is_counter(addr);
}

static struct cpu *this_cpu(void)
{
	return &m.cpus[self->id];
}

static short epoch(void)
{
	return this_cpu()->now.lanes[self->id];
}

void weak_reset(void)
{
	unsigned int id;

	if (!weak)
		return;
	memset(&m, 0, sizeof(m));
	for (id = 0; id < MAX_THREADS; id++) {
		m.cpus[id].now.lanes[id] = 1;
		m.cpus[id].read.lanes[id] = 1;
	}
}

static struct view joined(const struct view *a, const struct view *b)
{
	struct view both;
	unsigned int i;

	for_each_lane(i)
		both.lanes[i] = max(a->lanes[i], b->lanes[i]);
	return both;
}

static void join(struct view *to, const struct view *from)
{
	struct view both = joined(to, from);
	unsigned int i;

	for (i = 0; i < sizeof(both); i += sizeof(u64))
		if (memcmp((void *)to + i, (void *)&both + i, sizeof(u64)))
			mem_log((void *)to + i);
	*to = both;
}

static bool in_view(const struct write *write, const struct view *view)
{
	bool found = false;
	unsigned int i;

	for_each_lane(i)
		found |= write->seen.lanes[i] <= view->lanes[i];
	return found;
}

static void order_earlier_loads(void)
{
	struct cpu *cpu = this_cpu();

	join(&cpu->now, &cpu->read);
	if (cpu->owed_since)
		set(cpu->owed_since, 0);
}

static void acquire(const struct view *view)
{
	struct cpu *cpu = this_cpu();

	join(&cpu->now, view);
	join(&cpu->read, view);
	/* A write may have depended on a relaxed load, and this one comes after the write. */
	if (cpu->owed_since && cpu->now.lanes[VIEW_TIME] >= cpu->owed_since)
		order_earlier_loads();
}

static void next_epoch(void)
{
	short next = epoch() + 1;

	if (next == NEVER)
		fail("progress", "a thread releases without end");
	set(this_cpu()->now.lanes[self->id], next);
	set(this_cpu()->read.lanes[self->id], next);
}

/* In the kernel's model a release also passes on what relaxed loads have seen. */
static void release(struct view *to)
{
	join(to, &this_cpu()->read);
	next_epoch();
}

/* What has reached every CPU by now.  Whoever acquires something later must see it. */
static struct view present(void)
{
	struct view view = m.global;

	view.lanes[VIEW_TIME] = m.time;
	return view;
}

static void catch_up(void)
{
	struct view view = present();

	order_earlier_loads();
	acquire(&view);
}

static void full_barrier(void)
{
	release(&m.global);
	catch_up();
}

/*
 * A barrier need not end before the thread's next access.  Until then two others
 * can disagree on whether the write before it has happened.
 */
static void begin_barrier(void)
{
	catch_up();
	set(this_cpu()->fence_due, true);
}

static void end_barrier(void)
{
	if (!this_cpu()->fence_due)
		return;
	set(this_cpu()->fence_due, false);
	full_barrier();
}

void weak_fence(unsigned int kind)
{
	if (!active())
		return;
	if (kind & SHIM_SEQ_CST)
		begin_barrier();
	if (kind & SHIM_ACQUIRE)
		order_earlier_loads();
	if (kind & SHIM_RELEASE)
		release(&this_cpu()->published);
}

static struct shadow *shadow_at(const void *addr)
{
	return &m.shadows[object_nr(object_at(addr))];
}

static u16 *latest_at(const void *addr)
{
	return &shadow_at(addr)->latest[(unsigned long)addr % SLOT_SIZE / sizeof(u64)];
}

static const u64 *word_around(const void *addr)
{
	return (const u64 *)ALIGN_DOWN((unsigned long)addr, sizeof(u64));
}

static u8 bytes_at(const void *addr, size_t size)
{
	return (BIT(size) - 1) << (unsigned long)addr % sizeof(u64);
}

/* The @size bytes that would be at @addr if the word around it held @word. */
static u64 part_of(u64 word, const void *addr, size_t size)
{
	u64 part = 0;

	memcpy(&part, (void *)&word + (unsigned long)addr % sizeof(u64), size);
	return part;
}

/* The last write to any of @bytes, from write @nr back; or NULL. */
static struct write *write_to(u8 bytes, unsigned int nr)
{
	while (nr && !(writes[nr].bytes & bytes))
		nr = writes[nr].prev;
	return nr ? &writes[nr] : NULL;
}

static char name_of(const struct write *write)
{
	return 'A' + (write - writes) / MAX_WRITES;
}

static __noreturn void fail_unordered(const void *addr, const struct write *write)
{
	char what[64];

	describe_address(addr, what, sizeof(what));
	if (!write)
		fail("data race", "%c's access to %s is not ordered after %c allocated it",
		     'A' + self->id, what, 'A' + shadow_at(addr)->maker);
	fail("data race", "%c's access to %s is not ordered after %c's %s write in step %u",
	     'A' + self->id, what, name_of(write), write->plain ? "plain" : "atomic", write->step);
}

static bool is_dependent(const void *addr)
{
	return shadow_at(addr)->dependent & BIT(self->id);
}

/* The thread has read @value.  If that is an address, what it does there comes later. */
static void depend_on(u64 value)
{
	const void *target = (void *)value;

	if (object_at(target) && !is_dependent(target))
		set(shadow_at(target)->dependent, shadow_at(target)->dependent | BIT(self->id));
}

/* What an access to @addr must see. */
static const struct view *view_of(const void *addr)
{
	const struct view *view = is_dependent(addr) ? &this_cpu()->read : &this_cpu()->now;
	const struct shadow *shadow = shadow_at(addr);

	if (shadow->born > view->lanes[shadow->maker])
		fail_unordered(addr, NULL);
	return view;
}

void weak_allocate(const struct object *object)
{
	struct shadow *shadow = &m.shadows[object_nr(object)];

	if (!active())
		return;
	set(shadow->born, epoch());
	set(shadow->maker, self->id);
}

static void add_write(const void *addr, size_t size, struct write write)
{
	struct cpu *cpu = this_cpu();
	unsigned int nr = self->id * MAX_WRITES + set(cpu->nr_writes, cpu->nr_writes + 1), i;
	u16 *latest = latest_at(addr);
	u64 hash;

	if (cpu->nr_writes == MAX_WRITES || m.time == NEVER - 1)
		fail("progress", "a thread writes without end");
	for_each_lane(i)
		write.seen.lanes[i] = i == self->id ? epoch() : NEVER;
	write.old = *word_around(addr);
	write.step = w.path_len;
	write.prev = *latest;
	write.bytes = bytes_at(addr, size);
	writes[nr] = write;
	set(*latest, nr);
	hash = mix(mix(write.old, (unsigned long)addr), nr << 16 | write.prev);
	w.memory_hash ^= mix_view(mix(hash, epoch()), &write.carries);
}

void weak_plain(const void *addr, size_t size, bool is_write)
{
	const void *end = addr + size;
	const struct view *view;

	if (!is_modelled(addr))
		return;
	for (view = view_of(addr); addr < end; addr += size) {
		const struct write *last;

		size = min(end, (const void *)(word_around(addr) + 1)) - addr;
		last = write_to(bytes_at(addr, size), *latest_at(addr));
		if (last && !in_view(last, view))
			fail_unordered(addr, last);
		if (is_write)
			add_write(addr, size, (struct write){ .plain = true });
		else if (is_dependent(addr))
			depend_on(*word_around(addr));
	}
}

/* Fills @options with the writes that an atomic access could read, the latest first. */
static unsigned int find_options(const void *addr, size_t size, struct write **options)
{
	const struct view *view = view_of(addr);
	u8 bytes = bytes_at(addr, size);
	struct write *write = write_to(bytes, *latest_at(addr));
	unsigned int n = 0;

	for (;; write = write_to(bytes, write->prev)) {
		if (n < MAX_OPTIONS)
			options[n++] = write;
		if (!write || in_view(write, view))
			return n;
		if (write->plain)
			fail_unordered(addr, write);
	}
}

static void read_from(struct write *write, const void *addr, u64 value, unsigned int kind)
{
	struct cpu *cpu = this_cpu();

	if (write && !in_view(write, &cpu->now))
		set(write->seen.lanes[self->id], epoch());
	if (write && kind & SHIM_ACQUIRE)
		acquire(&write->carries);
	else if (write)
		join(&cpu->read, &write->carries);

	if (kind & SHIM_ACQUIRE && is_dependent(addr))
		order_earlier_loads();
	else if (!(kind & SHIM_ACQUIRE) && (kind & SHIM_POINTER || is_dependent(addr)))
		depend_on(value);
}

static void note_stale(const struct write *read, const struct write *missed)
{
	w.stale_loads += stale_bound != STALE_ANY;
	/* The load took effect in the past, so the traversal may have too. */
	self->watching = false;
	/* If not even that explains it, the write has reached some CPUs and not this one. */
	if (missed->rmw && missed->carries.lanes[VIEW_TIME] <= this_cpu()->now.lanes[VIEW_TIME])
		set(m.disagreed, true);
	if (read)
		trace("  stale: it reads %c's write of step %u, and misses %c's of step %u",
		      name_of(read), read->step, name_of(missed), missed->step);
	else
		trace("  stale: it reads the first value, and misses %c's write of step %u",
		      name_of(missed), missed->step);
}

/* A CAS that reads an earlier write must fail, so it cannot read one whose value is *@unless. */
u64 weak_load(const void *addr, size_t size, unsigned int kind, const u64 *unless)
{
	u64 value = part_of(*word_around(addr), addr, size);
	unsigned int picks[MAX_OPTIONS] = {}, nr_picks = 1, pick = 0, n, i;
	struct write *options[MAX_OPTIONS];

	if (!is_modelled(addr))
		return value;
	end_barrier();
	n = find_options(addr, size, options);
	for (i = 1; i < n && w.stale_loads < stale_bound; i++)
		if (!unless || part_of(options[i - 1]->old, addr, size) != *unless)
			picks[nr_picks++] = i;
	if (nr_picks > 1) {
		self->loading = true;
		pick = picks[choose(nr_picks)];
		self->loading = false;
	}
	if (pick) {
		value = part_of(options[pick - 1]->old, addr, size);
		note_stale(options[pick], options[pick - 1]);
	}
	read_from(options[pick], addr, value, kind);
	return value;
}

/* Call this before an atomic store or read-modify-write changes the word. */
void weak_write(const void *addr, size_t size, unsigned int kind)
{
	struct write write = { .rmw = (kind & SHIM_WHAT) != SHIM_STORE }, *options[MAX_OPTIONS];
	struct cpu *cpu;

	if (!is_modelled(addr))
		return;
	cpu = this_cpu();
	end_barrier();
	if (kind & SHIM_SEQ_CST)
		full_barrier();
	find_options(addr, size, options);
	if (write.rmw)
		read_from(options[0], addr, part_of(*word_around(addr), addr, size), kind);

	set(m.time, m.time + 1);
	write.carries = present();
	write.carries = joined(&write.carries, &cpu->published);
	if (write.rmw && options[0])
		write.carries = joined(&write.carries, &options[0]->carries);
	if (kind & SHIM_RELEASE)
		write.carries = joined(&write.carries, &cpu->read);
	add_write(addr, size, write);

	if (!cpu->owed_since && memcmp(&cpu->now, &cpu->read, sizeof(cpu->now)))
		set(cpu->owed_since, m.time);
	if (kind & SHIM_RELEASE)
		next_epoch();
	if (kind & SHIM_SEQ_CST)
		begin_barrier();
}

static struct view *channel_at(const void *channel)
{
	return &m.channels[(unsigned long)channel % NR_CHANNELS];
}

/* Queuing deferred work is a release, and starting it an acquire. */
void weak_send(const void *channel)
{
	struct view view;

	if (!active())
		return;
	end_barrier();
	view = present();
	join(channel_at(channel), &view);
	release(channel_at(channel));
}

void weak_receive(const void *channel)
{
	if (active())
		acquire(channel_at(channel));
}

/* A reader that a grace period does not wait for sees all that came before the grace period. */
void weak_read_lock(void)
{
	if (active())
		acquire(&m.before_grace);
}

void weak_grace_begin(void)
{
	struct view view;

	if (!active())
		return;
	release(&m.global);
	view = present();
	join(&m.before_grace, &view);
}

/* What comes after a grace period sees all that its readers did. */
void weak_read_unlock(void)
{
	if (active())
		release(&m.after_readers);
}

void weak_grace_end(void)
{
	if (!active())
		return;
	acquire(&m.after_readers);
	full_barrier();
}

const struct view *weak_view(void)
{
	return &this_cpu()->now;
}

/* Has a load missed a change that a machine with a single memory would have shown it? */
bool weak_disagreed(void)
{
	return m.disagreed;
}
