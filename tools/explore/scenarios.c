// SPDX-License-Identifier: GPL-2.0-only
/* What is explored.  See program.c for the syntax, and docs/internals/design.md for the rules. */
#include "explore.h"

/* One more entry begins the hints of the first of these, and one fewer ends those of the second. */
#define NEARLY_LARGE	"insert 10..20:10"
#define NEARLY_SMALL	"insert 10..30:10; delete 30"
/* One leaf, full; and two leaves, of which the second joins the first if it loses a key. */
#define FULL_LEAF	"insert 10..140:10"
#define SMALL_LEAVES	"insert 131..133; insert 40..190:10; delete 131..133; " \
			"delete 40..70:10; flush"
/* The root is full, so one more leaf makes three levels. */
#define FULL_ROOT	"insert 10..1800:10; flush"
/* Five leaves and a directory.  The last joins the fourth if it loses a key. */
#define DIRECTORY	"insert 10..560:10; delete 390..440:10; flush"
/* Two leaves, both full. */
#define FULL_LEAVES	"insert 10..260:10; insert 11..12"
/* A full leaf of pairs with one first word, and another leaf.  30 splits the first at 28. */
#define DENSE_LEAF	"insert 16..29; insert 100; flush"
/* That split has stored half of the parent's new key, which leads 16 to 27 to the wrong leaf. */
#define TORN_SPLIT	"A store block 0 subkeys[1]"
/* Three leaves of pairs.  The second, from 16 to 27, joins the first if it loses a key. */
#define DENSE_LEAVES	DENSE_LEAF "; insert 30; delete 24..27; insert 8..14; delete 16..18; flush"
/* That join has stored half of the first leaf's last key, which seems to end before 12. */
#define TORN_JOIN	"A store leaf 0 keys[14]"
/* B is about to flag a leaf, which A then changes twice, and leaves with half of its last key. */
#define TORN_LAST	"A modify leaf 0 lock; A load leaf 0 misses; B store leaf 0 misses; " \
			"A store leaf 0 keys[14]; A store leaf 0 keys[14]"

#define TEXT_SIZE	1024

static char texts[MAX_CALLERS + 1][TEXT_SIZE];

static __printf(2, 3) void append(char *text, const char *format, ...)
{
	size_t len = strlen(text);
	va_list args;

	len += scnprintf(text + len, TEXT_SIZE - len, len ? "; " : "");
	va_start(args, format);
	vscnprintf(text + len, TEXT_SIZE - len, format, args);
	va_end(args);
}

/* A map with heads takes no node and replaces no value, but it can be flushed. */
static const char *fitting(const char *verb)
{
	if (!scenario_has(HEADS))
		return verb;
	if (!strcmp(verb, "insert_node"))
		return "insert_nolock";
	if (strstr(verb, "store") || !strcmp(verb, "update") || !strcmp(verb, "cmpxchg"))
		return "flush_heads";
	return verb;
}

/* Any call, on one of @keys keys that lie @step apart from @base on. */
static void append_call(char *text, u64 *rng, unsigned int base, unsigned int keys,
			unsigned int step)
{
	static const char *const single[] = {
		"insert", "insert", "insert", "insert", "insert_node", "get_or_insert", "store",
		"store", "delete", "delete", "delete", "delete", "delete_if", "delete_if", "search",
		"update", "cmpxchg", "find_ge", "find_gt", "find_le", "find_lt", "first", "last",
		"pop_first", "pop_first_le", "insert_nolock", "store_nolock", "delete_call_rcu",
		"pop_last", "pop_near_first",
	};
	static const char *const sweeps[] = {
		"loop", "loop_pausing", "loop_deleting", "reverse", "reverse_pausing",
		"reverse_deleting", "delete_range",
	};
	unsigned int key = base + step * random_below(rng, keys);
	unsigned int last = key + step * random_below(rng, keys);
	unsigned int height = 1 + random_below(rng, 4);
	/* Half of the values are the key, which is what cmpxchg and delete_if expect. */
	unsigned int value = key * random_below(rng, 2);
	unsigned int moves = 0, i;

	if (scenario_has(RANGES) && random_below(rng, 5) < 2) {
		append(text, "%s %u-%u/%u=%u",
		       random_below(rng, 5) ? "insert_range" : "find_overlap", key,
		       key + step * random_below(rng, 5) / 2, height, value);
	} else if (random_below(rng, 6)) {
		append(text, "%s %u/%u=%u", fitting(single[random_below(rng, ARRAY_SIZE(single))]),
		       key, height, value);
	} else if (random_below(rng, 3)) {
		append(text, "%s %u..%u", sweeps[random_below(rng, ARRAY_SIZE(sweeps))], key, last);
	} else {
		for (i = 0; i < 6; i++)
			moves = 10 * moves + 1 + random_below(rng, 3);
		append(text, "wander %u..%u=%u", key, last, moves);
	}
}

static void begin_texts(struct scenario *scenario, unsigned int threads)
{
	unsigned int id;

	for (id = 0; id <= MAX_CALLERS; id++)
		texts[id][0] = '\0';
	for (id = 0; id < threads; id++)
		scenario->threads[id] = texts[id];
	scenario->setup = texts[MAX_CALLERS];
}

/* Only the first of these minds where a range ends. */
static const char *inserter(void)
{
	return scenario_has(RANGES) ? "insert_range" : "insert";
}

/* Three or four threads of four calls, on two to five keys. */
static void any_calls(struct scenario *scenario, u64 *rng)
{
	unsigned int threads = 3 + random_below(rng, 2), keys = 2 + random_below(rng, 4), i;

	begin_texts(scenario, threads);
	for (i = 0; i < keys; i++)
		if (random_below(rng, 3))
			append(texts[MAX_CALLERS], "%s %u-%u/%u", inserter(), 10 * i,
			       10 * i + 5 * (i % 3), 1 + random_below(rng, 4));
	for (i = 0; i < 4 * threads; i++)
		append_call(texts[i % threads], rng, 0, keys, 10);
}

/* Three or four threads that use a map of some dozens of keys as a queue. */
static void queue(struct scenario *scenario, u64 *rng)
{
	unsigned int threads = 3 + random_below(rng, 2), keys = 4 + random_below(rng, 30), i;

	begin_texts(scenario, threads);
	for (i = 1; i <= keys; i++)
		append(texts[MAX_CALLERS], "insert %u/%u", 10 * i, 1 + random_below(rng, 4));
	for (i = 0; i < 5 * threads; i++)
		if (random_below(rng, 3))
			append(texts[i % threads], "pop_near_first %u",
			       10 * random_below(rng, 2 * keys));
		else
			append_call(texts[i % threads], rng, 0, 12, 5);
}

/* Runs of inserts and deletes that split and join a tree of @keys keys, 2 * @half apart. */
static void reshape(struct scenario *scenario, u64 *rng, unsigned int keys, unsigned int half)
{
	unsigned int threads = 3 + random_below(rng, 2), step = 2 * half, i;
	unsigned int below = (keys - 30) * random_below(rng, 3) / 2, base = step * below;

	begin_texts(scenario, threads);
	append(texts[MAX_CALLERS], "%s %u-%u..%u:%u", inserter(), step, step + half / 2,
	       step * keys, step);
	/* Thin the rest out, so that joins go on up the tree. */
	if (random_below(rng, 2))
		append(texts[MAX_CALLERS], "delete_range %u..%u", step * (base ? 1 : 40),
		       step * random_below(rng, below ?: keys));
	append(texts[MAX_CALLERS], "flush");
	for (i = 0; i < 3 * threads; i++) {
		unsigned int first = base + half * random_below(rng, 60);
		unsigned int last = first + step * random_below(rng, 12);
		unsigned int what = random_below(rng, 8);

		if (what < 3)
			append(texts[i % threads], "%s %u..%u:%u",
			       fitting(what ? "insert" : "insert_node"), first, last, step);
		else if (what < 5)
			append(texts[i % threads], "delete_range %u..%u", first, last + 5 * step);
		else
			append_call(texts[i % threads], rng, base, 60, half);
	}
}

static void small_tree(struct scenario *scenario, u64 *rng)
{
	reshape(scenario, rng, 30 + random_below(rng, 15), 5);
}

/* Pairs that lie this close have leaves cut within a first word, and between two. */
static void dense_tree(struct scenario *scenario, u64 *rng)
{
	reshape(scenario, rng, 30 + random_below(rng, 15), 1);
}

static void deep_tree(struct scenario *scenario, u64 *rng)
{
	reshape(scenario, rng, 190 + random_below(rng, 40), 5);
}

const struct scenario scenarios[] = {
	/*
	 * The paper's search(7): it meets the node before the delete marks it, or
	 * after, with an insert about.  The paper's search unlinks; here a delete_if
	 * that cannot match makes that walk.
	 */
	{ "paper-1", "insert 4/1; insert 7; insert 9/1",
	  { "search 7; delete_if 7=1", "delete 7" } },
	{ "paper-2", "insert 4/1; insert 7; insert 9/1",
	  { "search 7", "delete 7", "insert 7" } },
	{ "paper-2-unlinking", "insert 4/1; insert 7/1; insert 9/1",
	  { "delete_if 7=1", "delete 7", "insert 7" } },

	{ "hazard-1", "insert 20", { "insert 10", "delete 20; search 30" } },
	{ "hazard-2", "", { "insert 10", "delete 10" } },
	{ "hazard-3", "insert 10", { "insert 10", "delete 10" } },
	{ "hazard-4", "insert 20/2; insert 40/3", { "insert 10/3", "delete 20", "search 30" } },
	/* A mark on one level stops the inserter, so it never links one that has no mark yet. */
	{ "hazard-4-abandoned", "insert 20/3; insert 40/4",
	  { "insert 10/4", "delete 10", "delete 20; search 30" }, TALL | ONLY_TOWERS,
	  .opening = "A CAS head next[0]; A CAS head; B CAS node 10; B CAS node 10" },
	{ "hazard-5", "insert 20; insert 40/3", { "insert 10", "delete 20" } },
	{ "hazard-6", "insert 10; insert 20", { "delete 10", "delete 20" } },

	{ "insert-same", "", { "insert 10", "insert 10" } },
	{ "insert-beside", "insert 30", { "insert 10", "insert 20" } },
	{ "insert-behind-delete", "insert 10", { "insert 20; search 20", "delete 10" } },
	/* With --reuse, 5 gets the address of 20 unless the inserter of 10 keeps that alive. */
	{ "insert-aba", "insert 20/1", { "insert 10/1", "delete 20; insert 5/1" } },
	{ "delete-same", "insert 10", { "delete 10; insert 10", "delete 10" } },
	{ "reinsert", "", { "insert 10; delete 10", "delete 10; insert 10" } },
	{ "extreme-keys", "insert 0/2; insert 0xffffffffffffffff/2",
	  { "delete 0; delete 0xffffffffffffffff", "reverse; find_gt 0; delete_range" } },
	{ "three-inserts", "", { "insert 10", "insert 20", "insert 10/2" } },
	{ "three-deletes", "insert 10; insert 20; insert 30/2",
	  { "delete 10", "delete 20", "delete 30" } },
	{ "three-on-a-key", "", { "insert 10", "delete 10", "insert 10" } },
	{ "insert-between-deletes", "insert 10/2; insert 30/2",
	  { "delete 10", "insert 20", "delete 30" } },
	{ "marked-run", "insert 10/1; insert 20/1; insert 30/1",
	  { "delete_if 15=1", "delete 20", "insert 17/1; delete 30" } },

	{ "update-delete", "insert 10", { "update 10; search 10", "delete 10; insert 10/1" } },
	{ "update-delete-search", "insert 10",
	  { "update 10", "delete 10", "search 10; search 10" } },
	{ "store-delete", "insert 10", { "store 10", "delete 10", "store 10/1" } },
	{ "get-or-insert", "", { "get_or_insert 10", "get_or_insert 10", "delete 10" } },
	{ "cmpxchg", "insert 10", { "cmpxchg 10", "cmpxchg 10", "delete 10" } },
	{ "delete-if", "insert 10", { "delete_if 10", "delete 10", "update 10" } },
	{ "delete-if-building", "", { "insert 10=10", "delete_if 10", "delete 10" } },
	/* What weak memory takes away: see docs/api.md. */
	{ "weak-two-keys", "insert 10/1; insert 20/1",
	  { "update 10", "update 20", "search 10; search 20", "search 20; search 10" },
	  .opening = "A CAS node 10 value" },
	{ "weak-loser", "insert 10/1", { "delete_if 10", "delete 10", "search 10" } },
	/* Others meet a node whose value is claimed, but which is not marked yet. */
	{ "claimed-insert", "insert 10", { "delete_if 10", "search 10; store 10; search 10" } },
	{ "claimed-bound", "insert 10; insert 30/1",
	  { "delete_if 10", "first; find_lt 30", "insert 20/1" } },
	/* P4: a bound marks the node while its inserter links it, and skl_delete_if() cleans up. */
	{ "claimed-building", "", { "insert 10/2=10", "delete_if 10", "first" }, ONLY_TOWERS,
	  .opening = "A CAS head next[1]; B load node 10 next[1]; "
		     "C CAS node 10 next[0]; C load head next[0]" },
	{ "claimed-pop", "insert 10; insert 20", { "delete_if 10", "loop; pop_first" } },

	/* Rule 8: a key arrives in front of a node that the bound then finds marked. */
	{ "bound-above", "insert 20; insert 30/1", { "find_ge 10", "insert 15", "delete 20" } },
	{ "bound-below", "insert 10/1; insert 20", { "find_lt 30", "insert 15", "delete 20" } },
	{ "bound-successor", "insert 20/1; insert 30; insert 40/1",
	  { "find_gt 10", "delete 20", "insert 15/1; delete 30" } },
	/* The key goes again, so the link is as it was, but by then the successor has gone too. */
	{ "bound-link-restored", "insert 20/1; insert 30/1",
	  { "first", "insert 15/1; delete 20", "delete 30", "search 30; delete 15" },
	  .opening = "A load node 20 next[0]; C CAS node 30; B load node 20 value; "
		     "A load head next[0]; C load node 30 value" },
	/* The same for the lazy traversal, whose result would then be right at no instant. */
	{ "unlink-link-restored", "insert 20/1; insert 30/1",
	  { "delete 12", "insert 15/1; delete 20", "delete 30", "delete 15" },
	  .opening = "A load node 20 next[0]; C CAS node 30; B load node 20 value; "
		     "A CAS head next[0]; C load node 30 value" },
	{ "bound-sides", "insert 20", { "find_gt 20; find_le 20", "delete 20; insert 20" } },
	{ "first-last", "insert 20", { "first; last", "insert 10; update 20; delete 20" } },

	{ "pop-pop", "insert 10; insert 20", { "pop_first; pop_first", "pop_first" } },
	{ "pop-smaller", "insert 20; insert 30/1", { "pop_first", "insert 10", "delete 20" } },
	{ "pop-building", "", { "insert 10", "pop_first", "pop_first" } },
	{ "pop-bound", "insert 20; insert 40/1",
	  { "pop_first_le 30", "insert 10/1; update 20; delete 20; insert 20" } },
	{ "pop-last", "insert 10/1; insert 20", { "pop_last", "insert 30/2; delete 20" } },
	{ "pop-ends", "insert 10; insert 20/1", { "pop_last; pop_last", "pop_first" } },
	/* A loser spreads, but only until it is alone again. */
	{ "pop-near", "insert 10..40:10/1",
	  { "pop_near_first 50; pop_near_first 50", "pop_near_first 50" } },
	{ "pop-near-bound", "insert 10/1; insert 20/2; insert 30/1",
	  { "pop_near_first 20", "delete 10; delete_if 20" }, CROWDED },
	/* The pop skips to a hint that has only just been written. */
	{ "pop-near-new", "insert 20..40:10", { "insert 10", "pop_near_first 30" },
	  CROWDED | ONLY_WIDE },
	/* A skip of eight or more begins on the fourth level, or above the leaves. */
	{ "pop-near-far", "insert 10..30:10/1; insert 40/4; insert 50..200:10/1",
	  { "pop_near_first 200" }, CROWDED | TALL },

	{ "loop", "insert 10/1; insert 20; insert 30/1",
	  { "loop", "delete 10; delete 20; insert 20" } },
	{ "loop-marked", "insert 10..20:10/1", { "delete 20", "search 20; loop" } },
	{ "loop-pausing", "insert 10; insert 20/1; insert 30/1",
	  { "loop_pausing 10..25", "delete 10; insert 10; delete 20" } },
	{ "loop-deleting", "insert 10; insert 30/2", { "loop_deleting", "insert 20; delete 10" } },
	/* The newer entry has the same key and the same value. */
	{ "loop-delete-newer", "insert 10/1", { "loop_deleting", "delete 10; insert 10/1=10" } },
	{ "loop-delete-late", "insert 10/1",
	  { "loop_deleting_late", "delete 10; insert 10/1=10" } },
	{ "reverse", "insert 10/1; insert 30",
	  { "reverse_pausing 5..30", "insert 20; delete 30" } },
	/* The node before 30 is deleted, yet it is still the hint, and still points there. */
	{ "reverse-marked", "insert 10..30:10/1", { "delete 20", "search 20; reverse" } },
	{ "wander", "insert 10/1; insert 20; insert 30/1",
	  { "wander 0..40=12311", "delete 20; insert 25/1; delete 10" } },
	{ "delete-ranges", "insert 10; insert 20",
	  { "delete_range 10..20", "delete_range 5..25" } },
	{ "delete-range-insert", "insert 10/2; insert 30; insert 40/1",
	  { "delete_range 10..30", "insert 20; store 10/1" } },

	{ "cmp-delete", "insert 10; insert 20", { "delete 10; search 20", "delete 20; first" },
	  COMPARATOR },
	{ "cmp-building", "insert 20/2", { "insert 10", "delete 10", "find_ge 10; insert 10/2" },
	  COMPARATOR },
	{ "cmp-claimed", "insert 10", { "delete_if 10", "store 10/2", "pop_first_le 10" },
	  COMPARATOR },
	{ "cmp-loop", "insert 10; insert 20", { "loop 5..20", "delete_if 10", "delete 10" },
	  COMPARATOR },
	{ "cmp-reverse", "insert 10/1; insert 20", { "reverse", "delete 20" }, COMPARATOR },
	{ "cmp-sweeps", "insert 10; insert 20/2",
	  { "delete_range 10..20", "loop_pausing 10..20; insert 10" }, COMPARATOR },
	{ "cmp-range-held", "insert 10..20:10/1", { "delete_range 10..20", "delete 10" },
	  COMPARATOR, { "skl_node_tryget" } },
	/* The entry of a paused loop is deleted and freed. */
	{ "cmp-paused", "insert 10..20:10/1",
	  { "loop_pausing; reverse_pausing", "delete 10..20:10" }, COMPARATOR },
	{ "cmp-delete-late", "insert 10/1", { "loop_deleting_late", "delete 10; insert 10/1=10" },
	  COMPARATOR },
	/* Or it is retired before the pause, which then holds its neighbours. */
	{ "string-paused", "insert 10..20:5/1", { "loop_pausing", "delete 10; delete 15" },
	  COMPARATOR | STRINGS, { "skl_node_tryget" } },
	{ "string-reverse", "insert 10..30:10/1", { "reverse_pausing", "delete 20; delete 10" },
	  COMPARATOR | STRINGS, { "skl_node_tryget" } },
	{ "string-delete-late", "insert 10..20:10/1",
	  { "loop_deleting_late", "delete 10; insert 10/1=10" }, COMPARATOR | STRINGS },
	{ "string-left", "insert 10..20:10/1", { "loop_leaving", "delete 10" },
	  COMPARATOR | STRINGS, { "skl_node_tryget" } },

	{ "range-race", "", { "insert_range 10-20", "insert_range 20-30" }, RANGES },
	{ "range-inside", "", { "insert_range 10-40", "insert 20/1", "delete 20" }, RANGES },
	/* A refusal must name an entry that was there, and not one whose value is taken. */
	{ "range-refusal", "insert_range 20-30",
	  { "delete_if 25=20", "search 30; insert_range 10-20" }, RANGES },
	/* Rule 3: the successor above, which was seen alive, ends within the new range. */
	{ "range-hazard-3", "insert_range 20-30", { "insert_range 10-40", "delete 25" }, RANGES },
	/* A range is deleted while its tower is built, and others take parts of its place. */
	{ "range-building", "",
	  { "insert_range 10-40; insert_range 10-20/2", "delete 30; insert 10" }, RANGES },
	{ "range-bounds", "insert_range 10-20; insert_range 40-50/1",
	  { "find_gt 15; find_le 25", "delete 10; insert_range 15-30" }, RANGES },
	{ "range-overlap", "insert_range 20-30",
	  { "find_overlap 5-20; find_lt 25", "insert_range 0-10/1; delete 30" }, RANGES },
	{ "range-values", "insert_range 10-20", { "store 15", "delete 20; insert_range 15-25/1" },
	  RANGES },
	{ "range-loops", "insert_range 10-20/1; insert_range 30-40",
	  { "loop_pausing 15..30; reverse 15..30", "delete 10; insert_range 15-25/1" }, RANGES },
	/* A loop, or a range delete, resumes inside a range that has arrived meanwhile. */
	{ "range-latecomer", "insert_range 10-20/1; insert_range 30-40/1",
	  { "loop_pausing; reverse", "delete 10; delete 30; insert_range 15-35/1" }, RANGES },
	{ "range-late-removal", "insert_range 10-20/1; insert_range 30-40/1",
	  { "delete_range", "delete 30; insert_range 15-35/1" }, RANGES },
	{ "range-removals", "insert_range 10-20/1; insert_range 30-40/2",
	  { "delete_range 20..30", "pop_first_le 10; insert_range 5-25/1; pop_last" }, RANGES },
	{ "range-all-keys", "insert_range 0-0xffffffffffffffff/2",
	  { "delete 7; insert 0/1", "find_gt 0; insert 0xffffffffffffffff/1; reverse" }, RANGES },
	{ "range-backward", "insert_range 10-40/1",
	  { "loop 30..20; delete_range 30..20; find_overlap 30-20; insert_range 60-50/1" },
	  RANGES },
	/* The node that is refused serves the next insert. */
	{ "range-preallocated", "insert_range 20-30/1",
	  { "insert_range_node 10-20/1; insert_range_node 5-15/1", "delete 25" }, RANGES },
	{ "range-delete-late", "insert_range 10-20/1",
	  { "loop_deleting_late", "delete 10; insert_range 15-25/1=10" }, RANGES },
	{ "range-reserve", "", { "insert_range_nolock 10-20/1", "insert_range_nolock 15-25/1" },
	  RANGES | RESERVE },
	/* A range goes in over the cut between two leaves, where both have hints of dead ones. */
	{ "range-leaves", "insert_range 10-15..200:10; flush",
	  { "delete 120; insert_range 118-137", "delete 130; search_many 120..135=15" },
	  RANGES | ONLY_WIDE },

	/* 17 and 30 have the same first word. */
	{ "pair-beside", "insert 30", { "insert 17", "delete 30; insert 33/1" }, PAIRS },
	{ "pair-hazard-3", "insert 17", { "insert 17", "delete 17" }, PAIRS },
	{ "pair-loops", "insert 10/1; insert 17/2; insert 30/1",
	  { "loop_pausing 10..30; reverse 17..30", "delete_range 10..17; insert 20/1" }, PAIRS },
	{ "pair-extremes", "insert 0/2; insert 0xffffffffffffffff/2",
	  { "pop_last; pop_first_le 0", "reverse; find_gt 0; delete_range" }, PAIRS },

	/* Two batches, whose searches take turns if a tower is higher than 1. */
	{ "many", "insert 10; insert 30/2",
	  { "search_many 10..40=10", "insert 20; delete 10; delete 30" } },
	{ "many-hazard-4", "insert 20/2; insert 40/3",
	  { "insert 10/3", "delete 20", "search_many 20..30=10" } },
	{ "many-marked", "insert 10/2", { "search 10; search_many 10..10=1", "delete 10" } },
	{ "many-cmp", "insert 10; insert 20/2", { "search_many 10..30=10", "delete 20; delete 10" },
	  COMPARATOR },
	/* A key that is in the list has no hint yet, and its predecessor's hint is out of date. */
	{ "many-stale", FULL_LEAF "; insert_node 75",
	  { "search_many 70..80=5", "delete 70; insert 70" }, ONLY_WIDE | NO_WORKER },
	{ "many-twins", FULL_LEAF, { "delete 70", "insert 75; search_many 70..80=5" }, ONLY_WIDE },
	/* A leaf keeps a node whose delete missed the lock, and the node's successor is freed. */
	{ "many-dead-hint", "insert 10..200:10",
	  { "delete 10", "delete 120", "delete 130; search_many 120..120=1" },
	  ONLY_WIDE | NO_WORKER },
	{ "many-directory", DIRECTORY, { "search_many 120..920=200", "delete 560" }, ONLY_WIDE,
	  { "skl_directory_remove" } },

	{ "preallocated", "insert 10", { "insert_node 10; insert_node 20/1", "delete 10" } },
	{ "nowait", "insert 10/1", { "insert_nowait 20", "insert_nowait 20/1" }, LOW_MEMORY },
	{ "low-memory", "insert 10", { "store 10; insert 20/1", "delete 10; insert 20/2" },
	  LOW_MEMORY },
	{ "limbo", "insert 10/1; insert 20/1", { "delete 10", "delete 20; search 30" }, ONE_CPU,
	  { "skl_limbo_advance" } },
	/* P6: a node that is retired outside any read-side section, while the worker is busy. */
	{ "cmp-limbo", "insert 10/1; insert 20/1", { "delete_range 10..20" },
	  COMPARATOR | ONE_CPU },
	{ "call-rcu", "insert 10/1; insert 20/1", { "delete_call_rcu 10", "search 10; first" },
	  ONE_CPU, { "skl_limbo_advance" } },
	{ "await", "", { "await 2=1" }, ONE_CPU, { "skl_limbo_free" } },
	{ "await-chain", "", { "await 1=3" }, ONE_CPU, { "skl_limbo_free" } },
	{ "destroy-callbacks", "insert 10..30:10/1", { "delete 20" }, CALLS_BACK },
	/* Destroy and unload must take the jobs back themselves. */
	{ "offline", "insert 10..140:10/1", { "delete_call_rcu 10; insert_nolock 150..160:10/1",
					      "insert_nolock 5/1" }, OFFLINE | RESERVE },
	{ "reserve", "", { "insert_nolock 10/1; insert_nolock 20/1", "store_nolock 10/1" },
	  ONE_CPU | RESERVE, { "skl_ring_fill" } },
	/* The second insert may find that a refill is asked for already. */
	{ "reserve-kick", "", { "insert_nolock 10/1", "insert_nolock 20/1" },
	  ONE_CPU | RESERVE | LARGER_RESERVE, { "skl_ring_fill" } },
	{ "reserve-low-memory", "", { "insert_nolock 10..30:10/1" },
	  ONE_CPU | RESERVE | LOW_MEMORY, { "skl_ring_fill" } },
	/* The pool's two nodes go round, beside a reader that may be standing on one. */
	{ "pool", "insert_starved 10; insert_starved 20; delete 20",
	  { "delete 10; insert 30/1; insert 5/1", "search 10; search 30" }, GUARANTEED,
	  { "skl_pool_get" } },
	/* The loser of the race gives its node back, and the next insert needs it. */
	{ "pool-unused", "", { "insert 10/1; insert 20/1", "insert 10/1; search 10" }, GUARANTEED },
	/* Or another insert does, while the loser is halfway through that. */
	{ "pool-unused-late", "", { "insert 10/1", "insert 10/1", "insert 20/1" }, GUARANTEED },
	/* The entry is gone once its value is, which may be long before its mark. */
	{ "pool-claimed", "insert_starved 10; insert_starved 20", { "delete_if 10", "insert 30/1" },
	  GUARANTEED, { "skl_pool_get" } },
	/* Beyond its guarantee an insert may fail, but must not wait for ever. */
	{ "pool-overfull", "insert_starved 10", { "insert 20/1", "insert 30/1" }, GUARANTEED },
	{ "pool-ranges", "insert_starved 10; insert_starved 20; delete 20",
	  { "insert_range 15-25/1", "delete 10; insert_range 5-15/1" }, GUARANTEED | RANGES,
	  { "skl_pool_get" } },
	{ "pool-pairs", "insert_starved 10; insert_starved 20; delete 20",
	  { "insert 30/1", "delete 10; insert 20/1" }, GUARANTEED | PAIRS, { "skl_pool_get" } },
	/* The delete finds the leaf locked, so only its hint holds the node that is needed next. */
	{ "pool-hint", "insert_starved 10; insert_starved 20; insert 5",
	  { "delete 5", "delete 10; insert 30" }, GUARANTEED | ONLY_WIDE,
	  { "skl_block_flag", "skl_pool_get" } },
	/* Inserts that may not sleep share the free list, while its first node goes round. */
	{ "pool-nowait", "",
	  { "insert_nolock 10/1", "insert_nowait 20/1; insert_nolock 30/1; delete 20" },
	  GUARANTEED, { "skl_pool_get" } },
	/* P21: a deleted node is lent again, and another deleted, while an insert looks at each. */
	{ "pool-relent", "insert_starved 10/1; insert_starved 20/1",
	  { "delete 10; delete 20; insert 30/1", "insert 40/1" }, GUARANTEED | ONE_CPU,
	  { "skl_pool_get" } },
	/* The callback waits as an insert would, so the node of its key must not be held. */
	{ "pool-callback", "insert_starved 10/1; insert_starved 20/2",
	  { "delete_range_flushing 10..20", "insert 30/1" }, GUARANTEED | COMPARATOR },

	/* An object goes back to its owner, beside a reader that may be standing on it. */
	{ "heads", "insert 10; insert 20",
	  { "delete 10; insert 10", "search 10; get_or_insert 10; loop" }, HEADS },
	{ "heads-claimed", "insert 10", { "delete_if 10", "pop_first", "insert_nolock 10" },
	  HEADS },
	{ "heads-ranges", "insert_range 10-20; insert_range 30-40",
	  { "delete_range 15..30", "insert_range 5-15; find_overlap 20-30" }, HEADS | RANGES },
	{ "heads-pairs", "insert 17; insert 30; insert 33",
	  { "delete 30; flush_heads", "insert 30; pop_last" }, HEADS | PAIRS },
	/* A head is refused until its release, and then goes in under another key. */
	{ "heads-again", "insert 10; insert 20",
	  { "delete 10; insert 30=10; flush_heads; insert 5=10", "search 10; loop" },
	  HEADS | RECYCLES },
	/* P20: two inserts want one head, and the first may lose its key to a third. */
	{ "heads-shared", "insert 10; delete 10", { "insert 20=10", "insert 20; insert 30=10" },
	  HEADS | RECYCLES },
	/* The same object is back under the same key, and is still a newer entry. */
	{ "heads-paused", "insert 10", { "loop_deleting_late", "delete 10; insert 10=10" },
	  HEADS | RECYCLES },
	/* The flush has only seen a removal, whose call is yet to count it. */
	{ "heads-flush", "insert 10; insert 20", { "delete 10", "search 10; flush_heads" }, HEADS },
	/* Removals fall in both epochs, and two flushes take turns. */
	{ "heads-epochs", "insert 10..30:10",
	  { "delete 10; flush_heads", "delete 20; delete 30; flush_heads" }, HEADS },
	/* A delete reads the epoch before one flush, and counts itself only during the next. */
	{ "heads-straggler", "insert 10", { "delete 10", "flush_heads; flush_heads" },
	  HEADS | ONE_CPU },
	{ "heads-limbo", "insert 10", { "delete 10; flush_heads; insert 20=10" },
	  HEADS | RECYCLES | ONE_CPU, { "skl_limbo_free_one" } },
	/* With no memory, the worker must drop the hint of a delete that found the leaf locked. */
	{ "heads-hint", FULL_LEAF, { "insert 75", "delete 140; flush_heads" }, HEADS | RECYCLES,
	  { "skl_block_flag", "skl_block_unlist" } },
	/* And a finger, which an insert into a stale leaf has left. */
	{ "heads-finger", FULL_LEAF "; insert_nolock 150",
	  { "insert_nolock 160; delete 160; flush_heads" }, HEADS | RECYCLES,
	  { "skl_block_unlist" } },
	/* A node gets its hint just as it is deleted. */
	{ "heads-revived", "insert 20..40:10", { "insert 10", "delete 10; flush_heads" }, HEADS },
	/* skl_destroy() meets stale hints, undelivered kicks, and releases that call back. */
	{ "heads-destroy", "insert 10..40:10", { "delete 10", "delete 20" },
	  HEADS | NO_WORKER | CALLS_BACK },
	{ "heads-offline", "insert 10..40:10", { "delete 10", "delete 20" }, HEADS | OFFLINE },

	{ "cmp-check", "insert 10..40:10/1; insert 25", { "check", "delete 20; delete 25" },
	  COMPARATOR, { "skl_node_tryget" } },
	{ "check", "insert 10; insert 30/1", { "check", "insert 20; delete 10" } },

	/* P22: a delete and an insert skip the index, or do not, as hints begin. */
	{ "wide-begin", NEARLY_LARGE, { "insert 30", "delete 10; insert 15" }, ONLY_WIDE,
	  { "skl_hints_begin", "skl_block_flag" } },
	{ "wide-begin-twice", NEARLY_LARGE, { "insert 30", "insert 5", "delete 20" },
	  ONLY_WIDE | NO_WORKER, { "skl_hints_begin", "skl_block_flag" } },
	/* P11: the root's holder finds the list short again, as others flag it and use fingers. */
	{ "wide-begin-late", NEARLY_LARGE, { "insert 30", "delete 10", "insert 40..80:10" },
	  ONLY_WIDE | NO_WORKER, { "skl_hints_begin", "skl_block_flag" } },
	{ "wide-end", NEARLY_SMALL, { "delete 20", "insert 15; delete 10" }, ONLY_WIDE,
	  { "skl_hints_end", "skl_block_flag" } },
	{ "wide-end-readers", NEARLY_SMALL,
	  { "delete 20; delete 10", "reverse; search_many 10..20=10; pop_near_first 20" },
	  ONLY_WIDE | CROWDED, { "skl_hints_end" } },
	/* A writer still has the leaf of a map whose hints have ended, or have begun again. */
	{ "wide-end-begin", NEARLY_SMALL, { "delete 20; insert 21..23", "insert 5; delete 10" },
	  ONLY_WIDE | NO_WORKER, { "skl_hints_end", "skl_hints_begin" } },
	{ "wide-end-credit", NEARLY_SMALL, { "delete 10..20:10; insert 30..80:10" }, ONLY_WIDE,
	  { "skl_hints_end", "skl_hints_begin" } },
	/* The last two leaves join, and the root that this leaves is soon too thin. */
	{ "wide-end-join", SMALL_LEAVES,
	  { "delete 190; delete_range 90..180", "delete 80" }, ONLY_WIDE | NO_WORKER,
	  { "skl_tree_set_root", "skl_hints_end" } },
	/* No hint may keep an object from its release, once deletes have stopped telling. */
	{ "wide-end-heads", NEARLY_SMALL, { "delete 20", "delete 10; flush_heads" },
	  ONLY_WIDE | HEADS, { "skl_hints_end", "skl_block_flag" } },

	/* As the hazards of those numbers, but in a map that has hints. */
	{ "wide-hazard-2", "insert 20..40:10", { "insert 10", "delete 10" }, ONLY_WIDE },
	{ "wide-hazard-3", "insert 10..40:10", { "insert 10", "delete 10" }, ONLY_WIDE },
	{ "wide-split", FULL_LEAF, { "insert 75", "search 80; delete 80" }, ONLY_WIDE,
	  { "skl_block_create", "skl_block_flag", "skl_block_unlist" } },
	{ "wide-split-twice", FULL_LEAF, { "insert 150", "insert 15" }, ONLY_WIDE,
	  { "skl_block_create", "skl_block_flag" } },
	/* Two splits want the same parent, and the loser flags its leaf. */
	{ "wide-one-parent", FULL_LEAVES, { "insert 15", "insert 255" }, ONLY_WIDE | NO_WORKER,
	  { "skl_block_create", "skl_block_list" } },
	/* Two writers miss the locks of two leaves, and put them on one list. */
	{ "wide-one-list", FULL_LEAVES, { "insert_node 15", "insert_node 255" },
	  ONLY_WIDE | NO_WORKER, { "skl_block_list" } },
	/* P10: the worker is due for one leaf, and begins as a writer lists another. */
	{ "wide-list-late", FULL_LEAVES "; insert_node 15", { "insert_node 255" }, ONLY_WIDE,
	  { "skl_block_list", "skl_block_unlist" } },
	/* Far into a run of nodes without hints, a writer cuts the leaf at its own. */
	{ "wide-bisect", FULL_LEAF "; insert_node 150..170:10", { "insert 180", "delete 170" },
	  ONLY_WIDE | NO_WORKER, { "skl_block_create" } },
	/* A leaf is joined while a writer lists it. */
	{ "wide-join-listed", SMALL_LEAVES, { "delete 190", "delete 180" }, ONLY_WIDE | NO_WORKER,
	  { "skl_block_retire", "skl_block_list" } },
	{ "wide-join", SMALL_LEAVES, { "delete 190", "find_lt 160; delete 150" }, ONLY_WIDE,
	  { "skl_block_retire", "skl_tree_set_root", "skl_block_flag" } },
	{ "wide-join-insert", SMALL_LEAVES, { "delete 190", "insert 145; insert 190" }, ONLY_WIDE,
	  { "skl_block_retire" } },
	{ "wide-split-join", SMALL_LEAVES "; insert 81..87; delete 150..180:10",
	  { "delete 190", "insert 88", "last" }, ONLY_WIDE,
	  { "skl_block_create", "skl_block_flag", "skl_block_retire" } },
	{ "wide-twins", FULL_LEAF, { "delete 70", "insert 70; delete 70", "search 70" }, ONLY_WIDE,
	  { "skl_block_flag", "skl_block_unlist" } },
	{ "wide-worker", FULL_LEAF "; insert_node 75", { "delete 75", "search 140" }, ONLY_WIDE,
	  { "skl_block_create", "skl_block_unlist" } },
	{ "wide-no-worker", FULL_LEAF "; insert_node 75", { "delete 80; insert 85", "delete 75" },
	  ONLY_WIDE | NO_WORKER, { "skl_block_create", "skl_block_flag" } },
	/* P6: the index lets go of a node first, and then its deleter drops the last reference. */
	{ "wide-drop-first", FULL_LEAF "; insert_node 75",
	  { "delete 80", "delete 130", "search 75" }, ONLY_WIDE | NO_WORKER,
	  .opening = "A load node 80 value" },
	/* Eight nodes that are allocated ahead bring two blocks, and two inserts want them. */
	{ "wide-spare", "insert 10..60:10; insert_node 70..140:10",
	  { "insert_node 75; search 140", "insert_node 150; delete 150" }, ONLY_WIDE | NO_WORKER,
	  { "skl_shard_use_spare", "skl_block_create", "skl_block_flag" } },
	/* Splits under two parents share no lock, and want the same spare. */
	{ "wide-spare-twice", FULL_ROOT "; insert 1810; insert 11..12; insert_node 1820..1930:10",
	  { "insert_node 15", "insert_node 2000" }, ONLY_WIDE | NO_WORKER | ONE_CPU,
	  { "skl_shard_use_spare", "skl_block_create" } },
	/* The second insert that gets no hint leaves a finger, which the third starts from. */
	{ "wide-finger", FULL_LEAF "; insert_node 150",
	  { "insert_node 160; insert_node 170", "delete 160" }, ONLY_WIDE | ONE_CPU,
	  { "skl_finger_set", "skl_block_unlist" } },
	{ "wide-low-memory", FULL_LEAF, { "insert 75", "delete 140" }, ONLY_WIDE | LOW_MEMORY,
	  { "skl_block_create", "skl_block_unlist" } },
	{ "wide-root", FULL_ROOT, { "insert 1810", "search 1800; find_lt 990" }, ONLY_WIDE,
	  { "skl_block_create", "skl_tree_set_root" } },
	/* One split goes up through the full root, while another wants that as its parent. */
	{ "wide-root-twice", FULL_ROOT "; insert 11..12", { "insert 1810", "insert 15" },
	  ONLY_WIDE | NO_WORKER, { "skl_tree_set_root", "skl_shards_create" } },
	/* In a tree of three levels a pop only flags the first leaf, which is split meanwhile. */
	{ "wide-pop-defers", FULL_ROOT "; insert 1810; insert 11..12; flush",
	  { "pop_first", "insert 5" }, ONLY_WIDE | NO_WORKER, { "skl_block_flag" } },
	{ "wide-root-low-memory", FULL_ROOT, { "insert 1810" }, ONLY_WIDE | LOW_MEMORY,
	  { "skl_tree_set_root" } },
	/* Forward, pause while the leaves' parent is freed, back, and forward again. */
	{ "wide-wander", SMALL_LEAVES, { "wander 130..190=112311", "delete 190" }, ONLY_WIDE,
	  { "skl_tree_set_root" } },
	/* Back, pause while the leaf is freed, and back again. */
	{ "wide-wander-back", SMALL_LEAVES, { "wander 140..180=22322", "delete 190" }, ONLY_WIDE,
	  { "skl_block_retire" } },
	/* Back until the loop keeps a leaf, and then forward, which wants a leaf's parent. */
	{ "wide-wander-turn", SMALL_LEAVES, { "wander 140..170=11222", "delete 170" }, ONLY_WIDE },
	/* A reverse loop steps by the hints of a leaf that lacks a key, and is then freed. */
	{ "wide-reverse", SMALL_LEAVES,
	  { "reverse 130..170", "insert 155; delete 160; delete 180" }, ONLY_WIDE,
	  { "skl_block_retire" } },
	{ "wide-reverse-new", "insert 10; insert 20; insert 30", { "reverse", "insert 5" },
	  ONLY_WIDE },
	{ "wide-reverse-stale", FULL_LEAF "; insert_node 75", { "reverse 60..90", "delete_if 70" },
	  ONLY_WIDE | NO_WORKER },
	{ "wide-directory-join", DIRECTORY, { "delete 560", "search 1000; insert 535" }, ONLY_WIDE,
	  { "skl_directory_remove", "skl_directory_add" } },
	/* A split has the worker fill a directory, beside a join. */
	{ "wide-directory-new", "insert 10..390:10; delete 10..50:10; delete 130..200:10; flush",
	  { "insert 400", "delete 250" }, ONLY_WIDE | ONE_CPU,
	  { "skl_directory_install", "skl_directory_remove" } },
	{ "wide-directory-low-memory", "insert 10..390:10; flush", { "insert 400" },
	  ONLY_WIDE | ONE_CPU | LOW_MEMORY, { "skl_directory_install" } },
	/* The tree has shrunk, so it drops the one that a search is using. */
	{ "wide-directory-old", DIRECTORY "; delete_range 40..560", { "search 230" }, ONLY_WIDE,
	  { "skl_directory_install" } },

	/* Readers of a leaf meet each key that its writer tears. */
	{ "pair-torn-leaf", "insert 12..36:3", { "insert 13; delete 12", "search 33; find_lt 18" },
	  PAIRS | ONLY_WIDE | NO_WORKER },
	/* Calls go by the lowest keys of the leaves, and find the right one. */
	{ "pair-torn-parent", DENSE_LEAF, { "insert 30", "search 21; delete 20" },
	  PAIRS | ONLY_WIDE, .opening = TORN_SPLIT },
	/* No leaf seems to cover the key, so a writer flags the root.  The worker passes it on. */
	{ "pair-torn-join", DENSE_LEAVES, { "delete 19", "search 14; delete 13" },
	  PAIRS | ONLY_WIDE, { "skl_block_repair" }, TORN_JOIN },
	/* The root has that flag when its last two children join. */
	{ "pair-torn-root", DENSE_LEAVES, { "delete 19; delete_range 20..100", "delete 13" },
	  PAIRS | ONLY_WIDE | NO_WORKER, { "skl_tree_set_root" }, TORN_JOIN },
	/* P9: it gets the flag just before it leaves the tree, and no kick orders the two. */
	{ "pair-torn-root-late", DENSE_LEAVES "; insert 101..113; insert_node 114..115",
	  { "delete 19; delete_range 20..115", "delete 13" }, PAIRS | ONLY_WIDE | NO_WORKER,
	  .opening = TORN_JOIN "; B store block 0 misses; A modify block 0 state" },
	/* P16: a writer has flagged a leaf that then loses its key, and widens to just below it. */
	{ "pair-torn-last", "insert 1..5; insert 16..24",
	  { "insert 6; insert 25..30; delete_range 17..24", "insert 31" },
	  PAIRS | ONLY_WIDE | NO_WORKER, .opening = TORN_LAST },
	/* Or narrows to an earlier first word, and halfway seems to have that key again. */
	{ "pair-torn-narrow", "insert 1..3; insert 16..26",
	  { "insert 27; insert 4..7", "insert 31" }, PAIRS | ONLY_WIDE | NO_WORKER,
	  .opening = TORN_LAST },

	{ "random", .generate = any_calls, .seeds = 350 },
	{ "random-cmp", .flags = COMPARATOR, .generate = any_calls, .seeds = 100 },
	{ "random-ranges", .flags = RANGES, .generate = any_calls, .seeds = 120 },
	{ "random-pairs", .flags = PAIRS, .generate = any_calls, .seeds = 30 },
	{ "random-queue", .flags = CROWDED, .generate = queue, .seeds = 15 },
	{ "random-limbo", .flags = ONE_CPU | LOW_MEMORY, .generate = any_calls, .seeds = 100 },
	{ "random-reserve", .flags = ONE_CPU | RESERVE | LOW_MEMORY, .generate = any_calls,
	  .seeds = 100 },
	{ "random-pool", .flags = GUARANTEED, .generate = any_calls, .seeds = 30 },
	{ "random-heads", .flags = HEADS, .generate = any_calls, .seeds = 40 },
	{ "random-heads-ranges", .flags = HEADS | RANGES | ONE_CPU, .generate = any_calls,
	  .seeds = 30 },
	{ "random-heads-pairs", .flags = HEADS | PAIRS, .generate = dense_tree, .seeds = 10 },
	{ "random-heads-again", .flags = HEADS | RECYCLES, .generate = small_tree, .seeds = 10 },
	{ "random-wide", .flags = ONLY_WIDE, .generate = small_tree, .seeds = 150,
	  .reaches = { "skl_block_create", "skl_block_retire", "skl_block_unlist" } },
	{ "random-ranges-wide", .flags = ONLY_WIDE | RANGES, .generate = small_tree, .seeds = 40 },
	{ "random-pairs-wide", .flags = ONLY_WIDE | PAIRS, .generate = dense_tree, .seeds = 60,
	  .reaches = { "skl_block_create", "skl_block_retire" } },
	{ "random-wide-stale", .flags = ONLY_WIDE | NO_WORKER, .generate = small_tree,
	  .seeds = 40 },
	{ "random-wide-deep", .flags = ONLY_WIDE | ONE_CPU | LOW_MEMORY, .generate = deep_tree,
	  .seeds = 100, .reaches = { "skl_block_create", "skl_block_retire", "skl_block_unlist" } },
};

const unsigned int nr_scenarios = ARRAY_SIZE(scenarios);
