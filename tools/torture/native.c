// SPDX-License-Identifier: GPL-2.0-only
/*
 * The torture workload on real threads.  Any shared access of the map's code
 * may be where an "interrupt" lands: the shim's hook runs it there and then.
 *
 *   torture SECONDS [SEED [THREADS [ACCESSES]]]
 *
 * A SEED of 0 is a random one.  One in ACCESSES is interrupted, or none for 0.
 */
#include <pthread.h>
#include <signal.h>
#include <time.h>
#include <unistd.h>

#include "torture.h"
#include "native.h"

#define MAX_THREADS	16
#define HANG_SECONDS	20
#define NAP_MS		20
#define NAP_BURST	4

static struct seat seats[MAX_THREADS];
static unsigned int accesses = 100;
static bool stopping;

static __thread struct seat *my_seat;
static __thread bool directing;
static __thread u64 dice;
/* Interrupts nest as in a kernel: those below this are masked. */
static __thread unsigned int unmasked;
static __thread unsigned int read_depth;

void shim_access(const volatile void *addr, size_t size, enum shim_kind kind, const char *file,
		 int line, const char *func)
{
	unsigned int outer = unmasked, context;

	if (!my_seat || !accesses || torture_roll(&dice, accesses))
		return;
	context = torture_roll(&dice, IN_TASK);
	if (context < outer)
		return;
	unmasked = context + 1;
	torture_interrupt(my_seat, context);
	unmasked = outer;
}

void rcu_read_lock(void)
{
	read_depth++;
}

void rcu_read_unlock(void)
{
	WARN_ON(!read_depth--);
}

bool rcu_read_lock_held(void)
{
	return read_depth;
}

/* As in the kernel, that makes a read-side section. */
void shim_softirqs_off(bool begin)
{
	read_depth += begin ? 1 : -1;
}

bool shim_preempt_rcu(void)
{
	return torture_roll(&dice, 2);
}

bool in_nmi(void)
{
	return unmasked > IN_NMI;
}

static u64 clock_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000ULL + now.tv_nsec / 1000000;
}

/* In a kernel, grace periods may pass here.  The director naps for about half its time. */
void might_sleep(void)
{
	static u64 next_nap;

	WARN_ON(read_depth || unmasked);
	if (!directing || torture_roll(&dice, 4) || clock_ms() < next_nap)
		return;
	torture_sleep_ms(NAP_MS);
	/* In bursts, or the loops would take each nap and leave none to the check after them. */
	if (!torture_roll(&dice, NAP_BURST))
		next_nap = clock_ms() + NAP_BURST * NAP_MS;
}

bool need_resched(void)
{
	return !torture_roll(&dice, 4);
}

bool cpu_online(unsigned int cpu)
{
	return true;
}

void shim_unbroken(bool begin)
{
}

/* The director asks after each round, unless it is waiting for a call that never ends. */
u64 torture_now_ms(void)
{
	alarm(HANG_SECONDS);
	return clock_ms();
}

void torture_sleep_ms(unsigned int ms)
{
	shim_idle_enter();
	usleep(ms * 1000);
	shim_idle_exit();
}

void torture_stall(void)
{
	/* Now and then for as long as a grace period would take. */
	usleep(torture_roll(&dice, 32) ? 20 : 1000);
}

void torture_starve(bool on)
{
	shim_starved = on;
}

void torture_say(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vprintf(format, args);
	va_end(args);
	fflush(stdout);
}

/* Now and then reclaim destroys a map, as it might an inode's, with a refill under way. */
static void shrink(void)
{
	struct skl_map *map;

	if (shim_starved || torture_roll(&dice, 256))
		return;
	map = skl_create(&(struct skl_params){ .index = SKL_INDEX_TOWERS, .reserve = 1 });
	WARN_ON(IS_ERR(map) || skl_insert(map, 0, NULL, SKL_GFP_NOLOCK));
	skl_destroy(map);
}

static void hung(int signal)
{
	static const char text[] = "FAILED: a call does not return\n";

	_exit(write(STDOUT_FILENO, text, sizeof(text) - 1) < 0 ? 2 : 1);
}

static void *seat_thread(void *seat)
{
	shim_thread_enter();
	dice = ~((struct seat *)seat)->callers[IN_TASK].dice;
	while (!READ_ONCE(stopping)) {
		bool worked;

		my_seat = seat;
		worked = torture_work(seat);
		WARN_ON(read_depth);
		cond_resched();
		my_seat = NULL;
		if (!worked)
			torture_sleep_ms(1);
	}
	shim_thread_exit();
	return NULL;
}

static bool parse(const char *text, unsigned int *number)
{
	char *end;
	unsigned long long n = strtoull(text, &end, 10);

	*number = n;
	return isdigit(*text) && !*end && n == *number;
}

int main(int argc, char **argv)
{
	struct torture t = { .seats = seats, .nr_seats = 4, .hardirq_gfp = SKL_GFP_NOLOCK };
	unsigned int *arguments[] = { &t.seconds, &t.seed, &t.nr_seats, &accesses };
	bool ok = argc > 1 && argc <= 1 + ARRAY_SIZE(arguments);
	pthread_t threads[MAX_THREADS];
	static struct round round;

	for (int i = 1; i < argc && ok; i++)
		ok = parse(argv[i], arguments[i - 1]);
	if (!ok || !t.seconds || !t.nr_seats || t.nr_seats > MAX_THREADS) {
		fprintf(stderr, "usage: %s SECONDS [SEED [THREADS (1 to %d) [ACCESSES]]]\n",
			argv[0], MAX_THREADS);
		return 2;
	}
	t.patience = 4 * t.seconds;
	t.seed = t.seed ?: get_random_u32();
	t.contexts = accesses ? GENMASK(NR_CONTEXTS - 1, 0) : BIT(IN_TASK);
	signal(SIGALRM, hung);
	shim_gp_pause_us = 100;

	shim_thread_enter();
	WARN_ON(shim_module_init());
	shim_shrinker = shrink;
	torture_init(&t);
	directing = true;
	for (int i = 0; i < t.nr_seats; i++)
		WARN_ON(pthread_create(&threads[i], NULL, seat_thread, &seats[i]));
	if (torture_run(&t, &round)) {
		WRITE_ONCE(stopping, true);
		shim_idle_enter();
		for (int i = 0; i < t.nr_seats; i++)
			pthread_join(threads[i], NULL);
		shim_idle_exit();
		shim_settle();
		if (shim_bytes_in_use())
			torture_fail("%zu bytes have leaked", shim_bytes_in_use());
	}
	/* Not exit(): a failed round leaves its maps behind, and LeakSanitizer would list them. */
	_exit(!torture_verdict(&t, &round));
}
