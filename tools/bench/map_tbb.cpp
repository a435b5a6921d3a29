// SPDX-License-Identifier: GPL-2.0-only
// oneTBB's concurrent_map.  It cannot erase beside other calls, so it only gets the reads.
#include <oneapi/tbb/concurrent_map.h>

#include "cxx.hpp"

namespace {

using skiplist = tbb::concurrent_map<u64, void *, std::less<u64>,
				     slab_allocator<std::pair<const u64, void *>>>;

void *lookup(void *map, u64 key)
{
	auto list = static_cast<skiplist *>(map);
	auto at = list->find(key);

	return at == list->end() ? nullptr : at->second;
}

int insert(void *map, u64 key, void *value)
{
	return static_cast<skiplist *>(map)->emplace(key, value).second ? 0 : -EEXIST;
}

void scan(void *map, bench_scan *scan)
{
	auto list = static_cast<skiplist *>(map);

	visit_all(scan, list->lower_bound(scan->from), list->end());
}

} // namespace

const bench_structure bench_tbb = {
	.name = "tbb",
	.create = create_in_slab<skiplist>,
	.lookup = lookup,
	.insert = insert,
	.scan = scan,
};
