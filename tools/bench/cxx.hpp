// SPDX-License-Identifier: GPL-2.0-only
// Gives the C++ peers the same allocator and interface as the kernel's.
#pragma once

#include <cerrno>
#include <cstddef>
#include <cstdlib>
#include <memory>
#include <new>

extern "C" {
typedef unsigned long long u64;
void *kmalloc(size_t size, unsigned int gfp);
void kfree(const void *p);
#include "structure.h"
}

template <class T> struct slab_allocator : std::allocator<T> {
	template <class U> struct rebind {
		using other = slab_allocator<U>;
	};

	slab_allocator() = default;
	template <class U> slab_allocator(const slab_allocator<U> &) {}

	T *allocate(size_t count, const void * = nullptr)
	{
		void *p = kmalloc(count * sizeof(T), 0);

		if (!p)
			throw std::bad_alloc();
		return static_cast<T *>(p);
	}

	void deallocate(T *p, size_t)
	{
		kfree(p);
	}
};

template <class Map> void *create_in_slab(unsigned int, const skl_params *)
{
	return new (slab_allocator<Map>().allocate(1)) Map;
}

template <class Iterator> void visit_all(bench_scan *scan, Iterator at, Iterator end)
{
	while (at != end && bench_visit(scan, at->first, at->second))
		++at;
}
