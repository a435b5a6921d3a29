// SPDX-License-Identifier: GPL-2.0-only
// Abseil's B-tree, with no lock at all: what one thread can do if it owes nothing to others.
#include <absl/container/btree_map.h>

#include "cxx.hpp"

namespace {

using btree = absl::btree_map<u64, void *, std::less<u64>,
			      slab_allocator<std::pair<const u64, void *>>>;

btree &tree(void *map)
{
	return *static_cast<btree *>(map);
}

void *lookup(void *map, u64 key)
{
	auto at = tree(map).find(key);

	return at == tree(map).end() ? nullptr : at->second;
}

int insert(void *map, u64 key, void *value)
{
	return tree(map).try_emplace(key, value).second ? 0 : -EEXIST;
}

void *take(void *map, btree::iterator at, u64 *key)
{
	if (at == tree(map).end())
		return nullptr;
	void *value = at->second;

	*key = at->first;
	tree(map).erase(at);
	return value;
}

void *erase(void *map, u64 key)
{
	return take(map, tree(map).find(key), &key);
}

void *pop(void *map, u64 *key)
{
	return take(map, tree(map).begin(), key);
}

void scan(void *map, bench_scan *scan)
{
	visit_all(scan, tree(map).lower_bound(scan->from), tree(map).end());
}

} // namespace

const bench_structure bench_absl = {
	.name = "absl",
	.create = create_in_slab<btree>,
	.lookup = lookup,
	.insert = insert,
	.remove = erase,
	.pop = pop,
	.scan = scan,
	.one_thread = true,
};
