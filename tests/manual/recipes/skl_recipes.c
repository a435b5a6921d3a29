// SPDX-License-Identifier: GPL-2.0-only
/* The recipes that docs/api.md quotes.  Loading the module tries each, and fails if one does. */
#include <linux/module.h>
#include <linux/rcupdate.h>
#include <linux/skl.h>
#include <linux/slab.h>
#include <linux/string.h>

struct client {
	unsigned int user;
	char name[16];
	struct rcu_head rcu;
};

static bool client_is_of(struct skl_map *map, u64 id, unsigned int user)
{
	void *value;
	bool is;

	rcu_read_lock();
	is = skl_search(map, id, &value) && ((struct client *)value)->user == user;
	rcu_read_unlock();
	return is;
}

static void client_end(struct skl_map *map, u64 id)
{
	void *value;

	if (skl_delete(map, id, &value))
		kfree_rcu((struct client *)value, rcu);
}

/* Offers @new, and returns the user who has @id afterwards. */
static int client_claim(struct skl_map *map, u64 id, struct client *new)
{
	struct skl_node *node = skl_node_alloc(map, GFP_KERNEL);
	void *value = new;
	int err, user;

	if (!node)
		return -ENOMEM;
	rcu_read_lock();
	do {
		err = skl_insert_node(map, id, new, node);
	} while (err == -EEXIST && !skl_search(map, id, &value));
	user = ((struct client *)value)->user;
	rcu_read_unlock();
	if (err) {
		skl_node_free(node);
		kfree(new);
	}
	return user;
}

static unsigned long clients_of(struct skl_map *map, unsigned int user)
{
	unsigned long count = 0;
	struct skl_iter iter;

	rcu_read_lock();
	skl_for_each(map, &iter) {
		count += ((struct client *)iter.value)->user == user;
		skl_iter_resched(&iter);
	}
	rcu_read_unlock();
	return count;
}

static void clients_kick(struct skl_map *map, unsigned int user)
{
	struct skl_entry entry;
	struct skl_iter iter;

	rcu_read_lock();
	skl_for_each(map, &iter) {
		if (((struct client *)iter.value)->user == user && skl_iter_delete(&iter, &entry))
			kfree_rcu((struct client *)entry.value, rcu);
		skl_iter_resched(&iter);
	}
	rcu_read_unlock();
}

static void client_drop(u64 id, void *value, void *priv)
{
	kfree_rcu((struct client *)value, rcu);
	cond_resched();
}

static void clients_end(struct skl_map *map, u64 first, u64 last)
{
	skl_delete_range(map, first, last, client_drop, NULL);
}

/* If some of the sectors are taken, *@next is the sector after the range in the way. */
static int sectors_claim(struct skl_map *map, u64 first, u64 last, void *owner, u64 *next)
{
	struct skl_entry conflict;
	int err = skl_insert_range(map, first, last, owner, &conflict, GFP_KERNEL);

	if (err == -EEXIST)
		*next = conflict.last + 1;
	return err;
}

static int page_add(struct skl_map *map, u64 inode, u64 index, struct page *page)
{
	return skl_insert(map, skl_pair_key(inode, index), page, GFP_KERNEL);
}

static void pages_mark(struct skl_map *map, u64 inode, unsigned long *bitmap)
{
	struct skl_iter iter;

	rcu_read_lock();
	skl_for_each_range(map, &iter, skl_pair_key(inode, 0), skl_pair_key(inode, U64_MAX))
		__set_bit(iter.subkey, bitmap);
	rcu_read_unlock();
}

static int name_cmp(const void *a, const void *b, void *priv)
{
	return strcmp(a, b);
}

static struct skl_map *names_create(void)
{
	return skl_create(&(struct skl_params){ .cmp = name_cmp, .key_size = SKL_KEY_STRING });
}

static int name_add(struct skl_map *map, struct client *client)
{
	return skl_insert(map, client->name, client, GFP_KERNEL);
}

static struct skl_map *timers_create(void)
{
	return skl_create(&(struct skl_params){ .keys = SKL_KEYS_PAIRS, .reserve = 64 });
}

static int timer_arm(struct skl_map *map, u64 time, u64 id, struct client *client)
{
	return skl_insert(map, skl_pair_key(time, id), client, SKL_GFP_NOLOCK);
}

static void client_free(struct rcu_head *head)
{
	kfree(container_of(head, struct client, rcu));
}

static void timers_expire(struct skl_map *map, u64 now)
{
	struct skl_entry entry;

	while (skl_pop_first_le(map, skl_pair_key(now, U64_MAX), &entry))
		skl_call_rcu(map, &((struct client *)entry.value)->rcu, client_free);
}

/* Enough that a loop leaves its read-side section. */
#define CLIENTS	(IS_ENABLED(CONFIG_SKL_DEBUG_SMALL) ? 400 : 10000)

static int failures;

#define expect(cond) (failures += WARN(!(cond), "skl_recipes: line %d\n", __LINE__))

static struct client *client_new(unsigned int user)
{
	struct client *client = kmalloc(sizeof(*client), GFP_KERNEL | __GFP_NOFAIL);

	client->user = user;
	return client;
}

static void try_clients(struct skl_map *map)
{
	for (int id = 0; id < CLIENTS; id++)
		expect(client_claim(map, id, client_new(id % 4)) == id % 4);
	expect(client_claim(map, 5, client_new(9)) == 1);
	expect(client_is_of(map, 5, 1) && !client_is_of(map, 5, 9));
	client_end(map, 5);
	expect(clients_of(map, 1) == CLIENTS / 4 - 1);
	clients_kick(map, 1);
	expect(!clients_of(map, 1) && skl_count(map) == CLIENTS / 4 * 3);
	clients_end(map, 0, U64_MAX);
	expect(!skl_count(map));
}

static void try_sectors(struct skl_map *map)
{
	u64 next = 0;
	void *owner;

	expect(!sectors_claim(map, 10, 19, map, &next));
	expect(sectors_claim(map, 15, 24, NULL, &next) == -EEXIST && next == 20);
	expect(!sectors_claim(map, 20, 29, NULL, &next));
	expect(skl_search(map, 12, &owner) && owner == map);
	expect(skl_delete(map, 12, NULL) && !skl_find_overlap(map, 0, 19, NULL));
	expect(skl_find_overlap(map, 0, 20, NULL));
}

static void try_pages(struct skl_map *map)
{
	unsigned long bitmap = 0;

	expect(!page_add(map, 6, U64_MAX, NULL) && !page_add(map, 8, 1, NULL));
	expect(!page_add(map, 7, 5, NULL) && !page_add(map, 7, 0, NULL));
	pages_mark(map, 7, &bitmap);
	expect(bitmap == (BIT(0) | BIT(5)));
}

static void try_names(struct skl_map *map)
{
	static const char * const names[] = { "bob", "ann", "cy" };
	struct skl_entry entry;

	for (int user = 0; user < ARRAY_SIZE(names); user++) {
		struct client *client = client_new(user);

		strscpy(client->name, names[user], sizeof(client->name));
		expect(!name_add(map, client));
	}
	expect(skl_search(map, "ann", &entry.value) && ((struct client *)entry.value)->user == 1);
	expect(skl_first(map, &entry) && !strcmp(skl_key_to_ptr(entry.key), "ann"));
	expect(skl_delete_range(map, "a", "c", client_drop, NULL) == 2);
	clients_kick(map, 2);
	expect(!skl_count(map));
}

static void try_timers(struct skl_map *map)
{
	static DEFINE_RAW_SPINLOCK(lock);

	for (int id = 0; id < 64; id++) {
		struct client *client = client_new(0);

		raw_spin_lock_irq(&lock);
		expect(!timer_arm(map, id % 16, id, client));
		raw_spin_unlock_irq(&lock);
	}
	raw_spin_lock_irq(&lock);
	timers_expire(map, 14);
	expect(skl_count(map) == 4);
	timers_expire(map, 15);
	raw_spin_unlock_irq(&lock);
}

static void try_on(struct skl_map *map, void (*recipes)(struct skl_map *map))
{
	if (IS_ERR(map))
		failures++;
	else
		recipes(map);
	skl_destroy(map);
}

static int __init recipes_init(void)
{
	try_on(skl_create(NULL), try_clients);
	for (enum skl_index index = SKL_INDEX_TOWERS; index <= SKL_INDEX_WIDE; index++) {
		struct skl_params params = { .index = index, .keys = SKL_KEYS_RANGES };

		try_on(skl_create(&params), try_sectors);
		params.keys = SKL_KEYS_PAIRS;
		try_on(skl_create(&params), try_pages);
	}
	try_on(names_create(), try_names);
	try_on(timers_create(), try_timers);
	return failures ? -EINVAL : 0;
}
module_init(recipes_init);

static void __exit recipes_exit(void)
{
}
module_exit(recipes_exit);

MODULE_DESCRIPTION("The recipes of skl's manual");
MODULE_LICENSE("GPL");
