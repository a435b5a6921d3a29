// SPDX-License-Identifier: GPL-2.0-only
/* The files that draw the start of a map: levels, dot and keysets. */
#include <linux/rcupdate.h>

#include "files.h"
#include "../skl_node.h"

/* How many nodes are drawn. */
#define SKL_DRAW_MAX	64

/* The width of "levels" in characters, and the measures of "dot" in points. */
#define SKL_TEXT_WIDTH	80
#define SKL_DOT_CELL	22
#define SKL_DOT_CHAR	8
#define SKL_DOT_GAP	30

/* A node, as it is drawn. */
struct skl_tower {
	const struct skl_node *node;	/* for as long as the sketch is being made */
	char label[SKL_KEY_SIZE];	/* its key, or its position if that is hidden */
	unsigned int height;
	unsigned long linked;		/* a bit for each level that it is on */
	unsigned long marked;		/* and for each on which it is marked */
};

/* The start of a map: the head, @count nodes, and the tail or what stands for the rest. */
struct skl_sketch {
	unsigned int count;
	unsigned int height;	/* of the tallest */
	bool cut;		/* more nodes follow */
	struct skl_tower towers[1 + SKL_DRAW_MAX + 1];
};

static void skl_sketch_base(struct skl_sketch *s, struct skl_folder *folder)
{
	unsigned int v = folder->map->variant;
	struct skl_node *node;
	bool marked;

	s->height = 1;
	node = skl_find_next(folder->map->head, 0, &marked, v);
	while (node && s->count < SKL_DRAW_MAX) {
		struct skl_tower *t = &s->towers[++s->count];
		struct skl_pair key = { skl_get_first(node, v), skl_get_second(node, v) };

		if (skl_key_is_hidden(folder, key))
			snprintf(t->label, sizeof(t->label), "@%u", s->count);
		else
			skl_format_key(key, folder->keys, t->label);
		t->node = node;
		t->height = skl_get_height(node);
		s->height = max(s->height, t->height);
		node = skl_find_next(node, 0, &marked, v);
		t->linked = BIT(0);
		t->marked = marked;
	}
	s->cut = node;
}

/* Goes by address, as keys may not be compared.  The slack is for nodes that came since. */
static void skl_sketch_level(struct skl_sketch *s, struct skl_map *map, unsigned int level)
{
	unsigned int steps = 2 * SKL_DRAW_MAX, i;
	struct skl_node *node, *next;
	bool marked;

	node = skl_find_next(map->head, level, &marked, map->variant);
	for (; node && steps--; node = next) {
		next = skl_find_next(node, level, &marked, map->variant);
		for (i = 1; i <= s->count; i++) {
			struct skl_tower *t = &s->towers[i];

			if (t->node == node && level < t->height) {
				t->linked |= BIT(level);
				t->marked |= marked ? BIT(level) : 0;
			}
		}
	}
}

static void skl_sketch_sentinel(struct skl_sketch *s, unsigned int i, const char *label)
{
	strscpy(s->towers[i].label, label, sizeof(s->towers[i].label));
	s->towers[i].height = s->height;
	s->towers[i].linked = ~0UL;
}

static struct skl_sketch *skl_sketch(struct skl_handle *h)
{
	struct skl_sketch *s = memset(h->state, 0, sizeof(*s));
	struct skl_folder *folder = h->folder;
	unsigned int level;

	rcu_read_lock();
	skl_sketch_base(s, folder);
	for (level = 1; level < s->height; level++)
		skl_sketch_level(s, folder->map, level);
	rcu_read_unlock();
	skl_sketch_sentinel(s, 0, "head");
	skl_sketch_sentinel(s, s->count + 1, s->cut ? "..." : "tail");
	return s;
}

static void skl_say_cut(struct seq_file *m, struct skl_sketch *s, const char *before,
			const char *after)
{
	if (s->cut)
		seq_printf(m, "%scut off after the first %u nodes%s\n", before, s->count, after);
}

static unsigned int skl_text_width(const struct skl_tower *t)
{
	return strlen("->  ") + strlen(t->label) + !!t->marked;
}

/* One level of the towers from @first up to, but not including, @end. */
static void skl_text_row(struct seq_file *m, struct skl_sketch *s, unsigned int level,
			 unsigned int first, unsigned int end)
{
	unsigned int i, n;

	seq_printf(m, "L%-2u %s ", level, first == 1 ? "head" : "...");
	for (i = first; i < end; i++) {
		const struct skl_tower *t = &s->towers[i];

		if (t->linked & BIT(level))
			seq_printf(m, "-> %s%s ", t->label,
				   t->marked & BIT(level) ? "*" : t->marked ? " " : "");
		else
			for (n = skl_text_width(t); n; n--)
				seq_putc(m, '-');
	}
	seq_printf(m, "-> %s\n", end > s->count ? s->towers[end].label : "...");
}

static int skl_levels_show(struct seq_file *m, struct skl_handle *h)
{
	struct skl_sketch *s = skl_sketch(h);
	unsigned int first, end = 1, level;

	do {
		unsigned int width = strlen("L31 head -> tail");

		for (first = end; end <= s->count; end++) {
			width += skl_text_width(&s->towers[end]);
			if (width > SKL_TEXT_WIDTH)
				break;
		}
		if (first > 1)
			seq_putc(m, '\n');
		for (level = s->height; level--;)
			skl_text_row(m, s, level, first, end);
	} while (end <= s->count);
	skl_say_cut(m, s, "# ", "");
	return 0;
}

/* A cell for each level above one for the key.  Returns the tower's width. */
static unsigned int skl_dot_tower(struct seq_file *m, struct skl_sketch *s, unsigned int i,
				  unsigned int left)
{
	const struct skl_tower *t = &s->towers[i];
	unsigned int width = (strlen(t->label) + 2) * SKL_DOT_CHAR, level;
	bool sentinel = !i || i > s->count;

	seq_printf(m, "\tn%u [pos=\"%u,%u!\" label=<<table %s>\n", i, left + width / 2,
		   (t->height + 1) * SKL_DOT_CELL / 2,
		   "border=\"0\" cellborder=\"1\" cellspacing=\"0\"");
	for (level = t->height; level--;)
		seq_printf(m, "\t\t<tr><td port=\"l%u\" height=\"%u\" bgcolor=\"%s\"></td></tr>\n",
			   level, SKL_DOT_CELL, t->marked & BIT(level) ? "mistyrose" : "white");
	seq_printf(m, "\t\t<tr><td width=\"%u\" height=\"%u\" bgcolor=\"%s\">%s</td></tr>",
		   width, SKL_DOT_CELL,
		   sentinel ? "gray85" : t->marked & BIT(0) ? "lightpink" : "lightblue", t->label);
	seq_puts(m, "</table>>];\n");
	return width;
}

static void skl_dot_links(struct seq_file *m, struct skl_sketch *s, unsigned int level)
{
	unsigned int from = 0, to;

	for (to = 1; to <= s->count + 1; to++) {
		if (!(s->towers[to].linked & BIT(level)))
			continue;
		seq_printf(m, "\tn%u:l%u:c -> n%u:l%u:w%s;\n", from, level, to, level,
			   s->towers[from].marked & BIT(level) ? " [color=red style=dashed]" : "");
		from = to;
	}
}

/* Positions are pinned: left to itself, Graphviz bends long links around short towers. */
static int skl_dot_show(struct seq_file *m, struct skl_handle *h)
{
	struct skl_sketch *s = skl_sketch(h);
	unsigned int i, left = 0;

	seq_puts(m, "digraph skl {\n");
	seq_puts(m, "\tgraph [layout=neato inputscale=72 splines=line fontname=Helvetica];\n");
	seq_puts(m, "\tnode [shape=plain fontname=Helvetica fontsize=12];\n");
	seq_puts(m, "\tedge [dir=both arrowtail=dot tailclip=false arrowsize=0.6];\n");
	for (i = 0; i <= s->count + 1; i++)
		left += skl_dot_tower(m, s, i, left) + SKL_DOT_GAP;
	for (i = 0; i < s->height; i++)
		skl_dot_links(m, s, i);
	skl_say_cut(m, s, "\tlabel=\"", "\";");
	seq_puts(m, "}\n");
	return 0;
}

/* A node answers for the keys above the last unmarked node before it, up to its own. */
static int skl_keysets_show(struct seq_file *m, struct skl_handle *h)
{
	struct skl_sketch *s = skl_sketch(h);
	const char *above = "-inf";
	unsigned int i;

	for (i = 1; i <= s->count; i++) {
		const struct skl_tower *t = &s->towers[i];
		/* A range goes by its last key. */
		const char *dash = strchr(t->label, '-'), *own = dash ? dash + 1 : t->label;

		if (t->marked & BIT(0)) {
			seq_printf(m, "%s* empty\n", t->label);
			continue;
		}
		seq_printf(m, "%s (%s, %s]\n", t->label, above, own);
		above = own;
	}
	if (!s->cut)
		seq_printf(m, "tail (%s, inf)\n", above);
	skl_say_cut(m, s, "# ", "");
	return 0;
}

#define SKL_DRAWING(name) \
	{ #name, .show = skl_##name##_show, .state_size = sizeof(struct skl_sketch) }
const struct skl_file skl_levels_file = SKL_DRAWING(levels);
const struct skl_file skl_dot_file = SKL_DRAWING(dot);
const struct skl_file skl_keysets_file = SKL_DRAWING(keysets);
