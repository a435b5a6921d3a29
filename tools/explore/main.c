// SPDX-License-Identifier: GPL-2.0-only
/* The command line, and sharing the scenarios and variants out among processes. */
#include <fnmatch.h>
#include <getopt.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "explore.h"

#define MAX_JOBS	256
#define RUNS_PER_SEED	32
#define SEARCH_STACK	(512UL << 20)	/* the search recurses once a step */

static const char usage[] =
	"usage: explore [OPTION...] [SCENARIO...]\n"
	"  SCENARIO       a name or a pattern; by default all\n"
	"  --list         print the names\n"
	"  --bound=N      try every schedule with up to N preemptions (2)\n"
	"  --weak         let loads return earlier values, as the kernel's memory model does\n"
	"  --stale=N      the same, with up to N such loads in a schedule (1)\n"
	"  --weaken=F[:L] the same, with no ordering in function F, or in its line L\n"
	"  --weaken=A,... the same, in the accesses at these addresses in the code\n"
	"  --reuse        hand out freed addresses again, which shows ABA\n"
	"  --force=N      in the build that mutate.py makes, be that mutant\n"
	"  --basic        three variants (the default under weak memory)\n"
	"  --all          all variants (the default otherwise)\n"
	"  --variant=N    only that one\n"
	"  --seed=N       the first seed of the random scenarios (0)\n"
	"  --seeds=N      how many to try, in percent of the usual\n"
	"  --no-merge     run each schedule to its end, even from a state seen before\n"
	"  --no-trace     report a failure without its steps\n"
	"  --jobs=N       processes (one for each CPU)\n"
	"  --replay=TEXT  show the steps of one schedule, as a failure gives it\n";

static unsigned long bound = 2, only_variant = ULONG_MAX, first_seed;
static unsigned long seed_percent = 100, stale = 1, jobs;
static bool basic, all_variants;

static const struct scenario **chosen;
static unsigned int nr_chosen;

static struct {
	pthread_mutex_t lock;
	unsigned int next;
	bool failed;
	struct tally {
		struct totals totals;
		unsigned int done, variants, programs;
		double seconds;
	} tallies[];
} *shared;

static void add_totals(struct totals *to, const struct totals *from)
{
	to->schedules += from->schedules;
	to->runs += from->runs;
	to->steps += from->steps;
	to->traversals += from->traversals;
	to->histories += from->histories;
	to->by_key += from->by_key;
	to->by_loser += from->by_loser;
}

static bool variant_wanted(unsigned int variant, const struct scenario *scenario)
{
	if (!variant_suits(variant, scenario))
		return false;
	if (only_variant != ULONG_MAX)
		return variant == only_variant;
	return all_variants || !(basic || weak) || variant_is_basic(variant);
}

/* Returns the number of programs. */
static unsigned int run_variant(const struct scenario *scenario, unsigned int variant)
{
	struct scenario left = *scenario;
	unsigned int n;

	stale_bound = scenario->generate ? STALE_ANY : stale;
	for (n = 0; !scenario->generate || n < DIV_ROUND_UP(scenario->seeds * seed_percent, 100);
	     n++) {
		if (!program_load(&left, variant, n + (scenario->generate ? first_seed : 0)))
			break;
		if (scenario->generate)
			search_randomly(RUNS_PER_SEED);
		else
			search_all(bound);
		memcpy(left.reaches, program.scenario.reaches, sizeof(left.reaches));
	}
	if (unreached() && bound >= 2)
		die("%s, variant %u: no schedule writes in %s()", scenario->name, variant,
		    unreached());
	return n;
}

static void print_tally(const struct scenario *scenario, const struct tally *tally)
{
	if (!tally->variants)
		return;
	printf("ok - %-24s %2u variants %6u programs %14.0f %s %5.1f s\n", scenario->name,
	       tally->variants, tally->programs, tally->totals.schedules,
	       scenario->generate ? "at random" : "schedules", tally->seconds);
	fflush(stdout);
}

static void *work(void *unused)
{
	unsigned int job, programs;

	report_init(program_invocation_name, &shared->failed);
	while ((job = __atomic_fetch_add(&shared->next, 1, __ATOMIC_RELAXED)) <
	       nr_chosen * NR_VARIANTS) {
		const struct scenario *scenario = chosen[job / NR_VARIANTS];
		struct tally *tally = &shared->tallies[job / NR_VARIANTS];
		clock_t start = clock();

		totals = (struct totals){};
		programs = variant_wanted(job % NR_VARIANTS, scenario) ?
			   run_variant(scenario, job % NR_VARIANTS) : 0;
		pthread_mutex_lock(&shared->lock);
		add_totals(&tally->totals, &totals);
		tally->programs += programs;
		tally->variants += !!programs;
		tally->seconds += (double)(clock() - start) / CLOCKS_PER_SEC;
		if (++tally->done == NR_VARIANTS && !shared->failed)
			print_tally(scenario, tally);
		pthread_mutex_unlock(&shared->lock);
	}
	exit(0);
}

static pid_t start_worker(void)
{
	pid_t pid = fork();
	pthread_attr_t attr;
	pthread_t thread;

	if (pid < 0)
		die("cannot fork: %m");
	if (pid)
		return pid;
	pthread_attr_init(&attr);
	pthread_attr_setstacksize(&attr, SEARCH_STACK);
	if (!pthread_create(&thread, &attr, work, NULL))
		pthread_join(thread, NULL);
	die("cannot start a thread");
}

/* Returns the exit status. */
static int run_workers(void)
{
	pid_t pids[MAX_JOBS], pid;
	unsigned int i;
	int status;

	for (i = 0; i < jobs; i++)
		pids[i] = start_worker();
	while ((pid = wait(&status)) > 0) {
		for (i = 0; i < jobs; i++)
			if (pids[i] == pid)
				pids[i] = 0;
		if (!status)
			continue;
		for (i = 0; i < jobs; i++)
			if (pids[i])
				kill(pids[i], SIGKILL);
		if (WIFSIGNALED(status))
			die("a process of the search died: %s", strsignal(WTERMSIG(status)));
		return WEXITSTATUS(status);
	}
	if (shared->failed)
		die("the failure did not happen again when it was replayed");
	return 0;
}

static void print_summary(void)
{
	struct totals all = {}, sums[2] = {};
	unsigned int i;

	for (i = 0; i < nr_chosen; i++) {
		add_totals(&sums[!!chosen[i]->generate], &shared->tallies[i].totals);
		add_totals(&all, &shared->tallies[i].totals);
	}
	if (!all.runs)
		die("no variant that was asked for suits those scenarios");
	if (sums[0].runs) {
		printf("All %.0f schedules with up to %lu preemptions", sums[0].schedules, bound);
		if (weak)
			printf(" and %lu stale loads", stale);
		printf(", in %llu runs.\n", sums[0].runs);
	}
	if (sums[1].runs)
		printf("%llu random schedules, from seed %lu.\n", sums[1].runs, first_seed);
	printf("Checked %llu steps, %llu traversals and %llu histories.\n", all.steps,
	       all.traversals, all.histories);
	if (all.by_key)
		printf("%llu of those have an order for each key, but none for the whole map.\n",
		       all.by_key);
	if (all.by_loser)
		printf("%llu times a call saw only the removal that lost to skl_delete_if().\n",
		       all.by_loser);
}

static void choose_scenarios(const char *pattern)
{
	unsigned int i, before = nr_chosen;

	chosen = reallocarray(chosen, nr_chosen + nr_scenarios, sizeof(*chosen));
	for (i = 0; i < nr_scenarios; i++)
		if (!fnmatch(pattern, scenarios[i].name, FNM_EXTMATCH))
			chosen[nr_chosen++] = &scenarios[i];
	if (nr_chosen == before)
		die("no scenario matches %s; --list names them", pattern);
}

static int run_replay(const char *text)
{
	static bool failed;
	unsigned int variant;
	int length = 0;
	char name[64];
	u64 case_nr;

	if (sscanf(text, "%63[^:]:%u:%llu:%n", name, &variant, &case_nr, &length) != 3 || !length)
		die("--replay takes SCENARIO:VARIANT:CASE:SCHEDULE");
	choose_scenarios(name);
	if (variant >= NR_VARIANTS || !variant_suits(variant, chosen[0]) ||
	    !program_load(chosen[0], variant, case_nr))
		die("%s has no such variant or case", name);
	report_init(program_invocation_name, &failed);
	program_print();
	tracing = true;
	stale_bound = stale;
	replay(text + length);
	printf("No check failed.\n");
	return 0;
}

static unsigned long in_range(unsigned long least, unsigned long most)
{
	char *end;
	unsigned long n = strtoul(optarg, &end, 10);

	if (*optarg < '0' || *optarg > '9' || *end || n < least || n > most)
		die("%s is not a number from %lu to %lu", optarg, least, most);
	return n;
}

static void parse_options(int argc, char **argv)
{
	static const struct option options[] = {
		{ "list", 0, NULL, 'l' }, { "bound", 1, NULL, 'b' }, { "basic", 0, NULL, 'B' },
		{ "variant", 1, NULL, 'v' }, { "seed", 1, NULL, 's' }, { "seeds", 1, NULL, 'S' },
		{ "no-merge", 0, NULL, 'n' }, { "jobs", 1, NULL, 'j' }, { "replay", 1, NULL, 'r' },
		{ "weak", 0, NULL, 'w' }, { "stale", 1, NULL, 't' }, { "weaken", 1, NULL, 'W' },
		{ "force", 1, NULL, 'f' }, { "all", 0, NULL, 'a' }, { "reuse", 0, NULL, 'R' },
		{ "no-trace", 0, NULL, 'T' }, { "help", 0, NULL, 'h' }, {}
	};
	const char *schedule = NULL;
	unsigned int i;
	int option;

	while ((option = getopt_long(argc, argv, "", options, NULL)) != -1) {
		switch (option) {
		case 'l':
			for (i = 0; i < nr_scenarios; i++)
				puts(scenarios[i].name);
			exit(0);
		case 'b':
			bound = in_range(0, 100);
			break;
		case 'B':
			basic = true;
			break;
		case 'a':
			all_variants = true;
			break;
		case 'f':
			mutant = in_range(0, INT_MAX);
			break;
		case 'v':
			only_variant = in_range(0, NR_VARIANTS - 1);
			break;
		case 's':
			first_seed = in_range(0, U32_MAX);
			break;
		case 'S':
			seed_percent = in_range(1, 1000000);
			break;
		case 'n':
			merge_states = false;
			break;
		case 'j':
			jobs = in_range(1, MAX_JOBS);
			break;
		case 'T':
			trace_failures = false;
			break;
		case 'R':
			reuse = true;
			break;
		case 'r':
			schedule = optarg;
			break;
		case 'w':
			weak = true;
			break;
		case 't':
			stale = in_range(0, STALE_ANY);
			weak = true;
			break;
		case 'W':
			weakened = optarg;
			weak = true;
			break;
		default:
			fputs(usage, option == 'h' ? stdout : stderr);
			exit(option == 'h' ? 0 : 2);
		}
	}
	if (reuse && weak)
		die("the model of weak memory has no allocator, so it cannot --reuse");
	if (schedule)
		exit(run_replay(schedule));
	if (optind == argc)
		choose_scenarios("*");
	while (optind < argc)
		choose_scenarios(argv[optind++]);
}

int main(int argc, char **argv)
{
	pthread_mutexattr_t attr;
	cpu_set_t cpus;
	int status;

	jobs = sched_getaffinity(0, sizeof(cpus), &cpus) ? 1 : min(CPU_COUNT(&cpus), MAX_JOBS);
	parse_options(argc, argv);
	shared = mmap(NULL, struct_size(shared, tallies, nr_chosen), PROT_READ | PROT_WRITE,
		      MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	if (shared == MAP_FAILED)
		die("cannot map memory: %m");
	pthread_mutexattr_init(&attr);
	pthread_mutexattr_setpshared(&attr, PTHREAD_PROCESS_SHARED);
	pthread_mutex_init(&shared->lock, &attr);

	status = run_workers();
	if (!status)
		print_summary();
	return status;
}
