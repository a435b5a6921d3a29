// SPDX-License-Identifier: GPL-2.0-only
// The lock-free skiplist of libcds, over its buffered RCU: its walks then need
// no hazard pointers.  It has no lower bound, so it cannot scan a range.
#include <cds/init.h>
#include <cds/urcu/general_buffered.h>

#include <cds/container/skip_list_map_rcu.h>

#include "cxx.hpp"

namespace {

using rcu = cds::urcu::gc<cds::urcu::general_buffered<>>;

struct traits : cds::container::skip_list::traits {
	struct compare {
		int operator()(u64 a, u64 b) const
		{
			return a < b ? -1 : a > b;
		}
	};
	using allocator = slab_allocator<int>;
};

using skiplist = cds::container::SkipListMap<rcu, u64, void *, traits>;

skiplist &list(void *map)
{
	return *static_cast<skiplist *>(map);
}

void thread(bool begins)
{
	if (begins)
		cds::threading::Manager::attachThread();
	else
		cds::threading::Manager::detachThread();
}

void *create(unsigned int key_bits, const skl_params *params)
{
	cds::Initialize();
	new rcu;	// a singleton, which lasts as long as the process
	thread(true);
	return create_in_slab<skiplist>(key_bits, params);
}

void *lookup(void *map, u64 key)
{
	void *value = nullptr;

	list(map).find(key, [&](skiplist::value_type &entry) { value = entry.second; });
	return value;
}

int insert(void *map, u64 key, void *value)
{
	return list(map).emplace(key, value) ? 0 : -EEXIST;
}

void *erase(void *map, u64 key)
{
	void *value = nullptr;

	list(map).erase(key, [&](skiplist::value_type &entry) { value = entry.second; });
	return value;
}

void *pop(void *map, u64 *key)
{
	auto entry = list(map).extract_min();

	if (!entry)
		return nullptr;
	*key = entry->first;
	return entry->second;
}

void scan(void *map, bench_scan *scan)
{
	skiplist::rcu_lock lock;

	visit_all(scan, list(map).begin(), list(map).end());
}

} // namespace

const bench_structure bench_libcds = {
	.name = "libcds",
	.create = create,
	.lookup = lookup,
	.insert = insert,
	.remove = erase,
	.pop = pop,
	.scan = scan,
	.thread = thread,
	.cannot_seek = true,
};
