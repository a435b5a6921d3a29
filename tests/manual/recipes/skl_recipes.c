// SPDX-License-Identifier: GPL-2.0-only
/* The recipes that docs/api.md quotes.  Loading the module tries each, and fails if one does. */
#include <linux/module.h>
#include <linux/rcupdate.h>
#include <linux/skl.h>
#include <linux/slab.h>

struct client {
	unsigned int user;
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

static void client_drop(u64 id, void *value, void *priv)
{
	kfree_rcu((struct client *)value, rcu);
	cond_resched();
}

static void clients_end(struct skl_map *map, u64 first, u64 last)
{
	skl_delete_range(map, first, last, client_drop, NULL);
}

static struct skl_map *events_create(void)
{
	return skl_create(&(struct skl_params){ .index = SKL_INDEX_WIDE, .reserve = 64 });
}

static int event_note(struct skl_map *map, u64 time, struct client *client)
{
	return skl_insert(map, time, client, SKL_GFP_NOLOCK);
}

static void client_free(struct rcu_head *head)
{
	kfree(container_of(head, struct client, rcu));
}

static void events_expire(struct skl_map *map, u64 now)
{
	struct skl_entry entry;

	while (skl_pop_first_le(map, now, &entry))
		skl_call_rcu(map, &((struct client *)entry.value)->rcu, client_free);
}

struct due {
	u64 time;
	unsigned int id;
	struct rcu_head rcu;
};

static int due_cmp(u64 key_a, u64 key_b, void *priv)
{
	const struct due *a = skl_key_to_ptr(key_a), *b = skl_key_to_ptr(key_b);

	if (a->time != b->time)
		return a->time < b->time ? -1 : 1;
	return a->id < b->id ? -1 : a->id > b->id;
}

/* Moves timer @id from @from to @to. */
static int rearm(struct skl_map *map, unsigned int id, u64 from, u64 to)
{
	struct due old = { .time = from, .id = id };
	struct due *new = kmalloc(sizeof(*new), GFP_KERNEL);
	struct skl_entry entry;
	int err;

	if (!new)
		return -ENOMEM;
	*new = (struct due){ .time = to, .id = id };
	if (skl_remove(map, skl_ptr_to_key(&old), &entry))
		kfree_rcu((struct due *)skl_key_to_ptr(entry.key), rcu);
	err = skl_insert(map, skl_ptr_to_key(new), NULL, GFP_KERNEL);
	if (err)
		kfree(new);
	return err;
}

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
	for (int id = 0; id < 10000; id++)
		expect(client_claim(map, id, client_new(id % 4)) == id % 4);
	expect(client_claim(map, 5, client_new(9)) == 1);
	expect(client_is_of(map, 5, 1) && !client_is_of(map, 5, 9));
	client_end(map, 5);
	expect(clients_of(map, 1) == 2499);
	clients_end(map, 0, U64_MAX);
	expect(!skl_count(map));
}

static void try_events(struct skl_map *map)
{
	static DEFINE_RAW_SPINLOCK(lock);

	for (int time = 1; time <= 64; time++) {
		struct client *client = client_new(0);

		raw_spin_lock_irq(&lock);
		expect(!event_note(map, time, client));
		raw_spin_unlock_irq(&lock);
	}
	raw_spin_lock_irq(&lock);
	events_expire(map, 60);
	expect(skl_count(map) == 4);
	events_expire(map, 64);
	raw_spin_unlock_irq(&lock);
}

static void try_timers(struct skl_map *map)
{
	struct skl_entry entry;

	expect(!rearm(map, 1, 0, 10) && !rearm(map, 2, 0, 20) && !rearm(map, 1, 10, 30));
	expect(skl_count(map) == 2);
	for (int id = 2; skl_pop_first(map, &entry); id--) {
		struct due *due = skl_key_to_ptr(entry.key);

		expect(due->id == id);
		kfree(due);
	}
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
	try_on(events_create(), try_events);
	try_on(skl_create(&(struct skl_params){ .cmp = due_cmp }), try_timers);
	return failures ? -EINVAL : 0;
}
module_init(recipes_init);

static void __exit recipes_exit(void)
{
}
module_exit(recipes_exit);

MODULE_DESCRIPTION("The recipes of skl's manual");
MODULE_LICENSE("GPL");
