// SPDX-License-Identifier: GPL-2.0-only
/* The files that list entries: dump and range. */
#include <linux/rcupdate.h>

#include "files.h"

/*
 * A read prints a page of entries in one read-side section.  seq_file fetches one
 * more than it prints, so the next read begins at that key, not after it.
 */
struct skl_listing {
	struct skl_iter iter;
	struct skl_pair next, last;
	bool begun, ended;
};

static void *skl_listing_step(struct skl_listing *listing)
{
	if (listing->ended || !skl_iter_next(&listing->iter)) {
		listing->ended = true;
		return NULL;
	}
	listing->next = (struct skl_pair){ listing->iter.key, listing->iter.subkey };
	listing->begun = true;
	return listing;
}

static void skl_listing_rewind(struct skl_handle *h, struct skl_listing *listing)
{
	*listing = (struct skl_listing){ .last = { U64_MAX, U64_MAX } };
	if (h->kind != &skl_range_file)
		return;
	skl_input_recall(h, &h->folder->range);
	listing->next = h->answer.fields.key;
	listing->last = h->answer.fields.second_key;
	listing->ended = !h->answer.valid;
}

static void *skl_listing_start(struct seq_file *m, loff_t *pos) __acquires(RCU)
{
	struct skl_handle *h = m->private;
	struct skl_listing *listing = h->state;
	int err = skl_hold_map(h);
	struct skl_map *map;
	void *entry;
	u64 from;

	rcu_read_lock();
	if (err)
		return ERR_PTR(err);
	if (!*pos)
		skl_listing_rewind(h, listing);
	map = h->folder->map;
	/* Only its owner knows what a comparator's key means. */
	if (map->params.cmp) {
		listing->ended = true;
		return *pos ? NULL : listing;
	}
	skl_iter_init_range(&listing->iter, map, skl_key_for(map, &listing->next),
			    skl_key_for(map, &listing->last));
	from = listing->begun ? listing->next.key : 0;
	entry = skl_listing_step(listing);
	/* A range that has come since the last read may reach back into what that printed. */
	return entry && listing->next.key < from ? skl_listing_step(listing) : entry;
}

static void *skl_listing_next(struct seq_file *m, void *v, loff_t *pos)
{
	++*pos;
	return skl_listing_step(v);
}

static void skl_listing_stop(struct seq_file *m, void *v) __releases(RCU)
{
	rcu_read_unlock();
	if (!IS_ERR(v))
		skl_drop_map(m->private);
}

static int skl_listing_show(struct seq_file *m, void *v)
{
	const struct skl_folder *folder = ((struct skl_handle *)m->private)->folder;
	const struct skl_listing *listing = v;
	char key[SKL_KEY_SIZE] = "hidden";

	if (!skl_key_is_hidden(folder, listing->next))
		skl_format_key(listing->next, folder->keys, key);
	if (folder->map->params.cmp)
		seq_printf(m, "# %lu entries, hidden: the map has a comparator\n",
			   skl_count(folder->map));
	else if (folder->view)
		seq_printf(m, "%s hidden\n", key);
	else
		seq_printf(m, "%s %lu\n", key, (unsigned long)listing->iter.value);
	return 0;
}

static const struct seq_operations skl_listing_ops = {
	.start = skl_listing_start,
	.next = skl_listing_next,
	.stop = skl_listing_stop,
	.show = skl_listing_show,
};

static int skl_range_line(struct skl_handle *h, const char *line)
{
	struct skl_answer answer = {};
	int err = skl_parse_fields(&h->lines, line, &answer.fields);

	if (!err)
		skl_input_answer(h, &h->folder->range, answer);
	return err;
}

#define SKL_LISTING .listing = &skl_listing_ops, .state_size = sizeof(struct skl_listing)
const struct skl_file skl_dump_file = { "dump", SKL_LISTING };
const struct skl_file skl_range_file = { "range", skl_range_line, SKL_FORM_BOUNDS, SKL_LISTING };
