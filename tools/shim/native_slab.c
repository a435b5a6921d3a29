// SPDX-License-Identifier: GPL-2.0-only
/*
 * An allocator in the manner of the slab: kmalloc()'s sizes and alignment, no
 * headers, a free list for each CPU, and huge pages like the kernel's direct
 * map.  Under ASan the C library's stands in, so that misuse is caught.
 */
#include <malloc.h>
#include <pthread.h>
#include <sys/mman.h>

#include "native.h"

#if defined(__has_feature) && !defined(__SANITIZE_ADDRESS__)
#if __has_feature(address_sanitizer)
#define __SANITIZE_ADDRESS__
#endif
#endif

#define MAX_CACHES	48
#define MAX_ORDER	22	/* kmalloc() gives 4 MB at most */
#define CACHE_96	1
#define CACHE_192	2

struct kmem_cache {
	size_t size;
	void (*ctor)(void *object);
	size_t link;	/* where a free object holds the next */
	void **depot;	/* full lists that CPUs have handed in */
	size_t nr_depot, depot_room;
};

/* Cache n has objects of 2^n bytes, but for the two named above. */
static struct kmem_cache caches[MAX_CACHES];
static unsigned int nr_caches = MAX_ORDER + 1;

static struct cpu {
	size_t in_use;
	struct free_list {
		void *first;
		void *spare;	/* a full list */
		unsigned int count;
	} lists[MAX_CACHES];
} ____cacheline_aligned cpus[SHIM_MAX_CPUS];

size_t shim_memory_limit = SIZE_MAX;
void (*shim_shrinker)(void);
__thread bool shim_starved;

static void __attribute__((constructor)) size_caches(void)
{
	for (unsigned int i = 0; i <= MAX_ORDER; i++)
		caches[i].size = i == CACHE_96 ? 96 : i == CACHE_192 ? 192 : BIT(i);
}

unsigned int kmem_cache_size(struct kmem_cache *cache)
{
	return cache->size;
}

#ifdef __SANITIZE_ADDRESS__

static void reclaim(void)
{
	static __thread bool reclaiming;

	might_sleep();
	/* A shrinker may be waiting for any work item. */
	WARN_ON(current_work());
	if (!shim_shrinker || reclaiming)
		return;
	reclaiming = true;
	shim_shrinker();
	reclaiming = false;
}

static void *allocate(size_t size, size_t align, gfp_t gfp)
{
	void *p;

	WARN_ON(in_nmi());
	if (gfpflags_allow_blocking(gfp))
		reclaim();
	if (shim_starved || posix_memalign(&p, max(align, sizeof(p)), size))
		return NULL;
	__atomic_fetch_add(&cpus[0].in_use, malloc_usable_size(p), __ATOMIC_RELAXED);
	return p;
}

void *kmem_cache_alloc(struct kmem_cache *cache, gfp_t gfp)
{
	void *p = allocate(cache->size, cache->size & -cache->size, gfp);

	if (p && cache->ctor)
		cache->ctor(p);
	return p;
}

void *kmalloc(size_t size, gfp_t gfp)
{
	return allocate(size, size & -size, gfp);
}

void kfree(const void *p)
{
	WARN_ON(in_nmi());
	__atomic_fetch_sub(&cpus[0].in_use, malloc_usable_size((void *)p), __ATOMIC_RELAXED);
	free((void *)p);
}

#else

#define ARENA_SIZE	(32ULL << 30)
#define SLAB_SIZE	(32UL << 10)

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static char *arena;
static u8 cache_of_slab[ARENA_SIZE / SLAB_SIZE];

static unsigned int full_count(struct kmem_cache *cache)
{
	return cache->size < SLAB_SIZE ? SLAB_SIZE / cache->size : 1;
}

static void **link_of(struct kmem_cache *cache, const void *object)
{
	return (void **)((char *)object + cache->link);
}

static char *take_pages(size_t size)
{
	static size_t used;
	size_t at = ALIGN(used, size);

	if (!arena) {
		arena = mmap(NULL, ARENA_SIZE + BIT(MAX_ORDER), PROT_READ | PROT_WRITE,
			     MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
		BUG_ON(arena == MAP_FAILED);
		arena = (char *)ALIGN((uintptr_t)arena, BIT(MAX_ORDER));
		madvise(arena, ARENA_SIZE, MADV_HUGEPAGE);
	}
	if (at + size > min_t(u64, ARENA_SIZE, shim_memory_limit))
		return NULL;
	used = at + size;
	return arena + at;
}

/* A full list, from the depot or else from a new slab. */
static noinline void *take_list(struct kmem_cache *cache)
{
	char *slab = NULL, *list = NULL;

	pthread_mutex_lock(&lock);
	if (cache->nr_depot)
		list = cache->depot[--cache->nr_depot];
	else
		slab = take_pages(max(SLAB_SIZE, roundup_pow_of_two(cache->size)));
	pthread_mutex_unlock(&lock);
	if (!slab)
		return list;

	cache_of_slab[(slab - arena) / SLAB_SIZE] = cache - caches;
	for (unsigned int i = full_count(cache); i--;) {
		char *object = slab + i * cache->size;

		if (cache->ctor)
			cache->ctor(object);
		*link_of(cache, object) = list;
		list = object;
	}
	return list;
}

static noinline void give_list(struct kmem_cache *cache, void *list)
{
	pthread_mutex_lock(&lock);
	if (cache->nr_depot == cache->depot_room) {
		cache->depot_room = 2 * cache->depot_room + 64;
		cache->depot = reallocarray(cache->depot, cache->depot_room, sizeof(list));
		BUG_ON(!cache->depot);
	}
	cache->depot[cache->nr_depot++] = list;
	pthread_mutex_unlock(&lock);
}

static inline void *allocate(unsigned int index)
{
	struct free_list *list = &cpus[shim_cpu].lists[index];
	struct kmem_cache *cache = &caches[index];
	void *object = list->first;

	if (unlikely(!object)) {
		object = list->spare ?: take_list(cache);
		if (!object)
			return NULL;
		list->spare = NULL;
		list->count = full_count(cache);
	}
	list->first = *link_of(cache, object);
	list->count--;
	prefetchw(list->first);
	cpus[shim_cpu].in_use += cache->size;
	return object;
}

void *kmem_cache_alloc(struct kmem_cache *cache, gfp_t gfp)
{
	return allocate(cache - caches);
}

void *kmalloc(size_t size, gfp_t gfp)
{
	if (size > BIT(MAX_ORDER))
		return NULL;
	size = kmalloc_size_roundup(size);
	return allocate(size == 96 ? CACHE_96 : size == 192 ? CACHE_192 : ilog2(size));
}

void kfree(const void *p)
{
	struct kmem_cache *cache;
	struct free_list *list;
	unsigned int index;

	if (!p)
		return;
	index = cache_of_slab[((char *)p - arena) / SLAB_SIZE];
	cache = &caches[index];
	list = &cpus[shim_cpu].lists[index];
	if (unlikely(list->count && (list->count + 1) * cache->size > SLAB_SIZE)) {
		if (list->spare)
			give_list(cache, list->spare);
		*list = (struct free_list){ .spare = list->first };
	}
	*link_of(cache, p) = list->first;
	list->first = (void *)p;
	list->count++;
	cpus[shim_cpu].in_use -= cache->size;
}

long shim_slab_offset(const void *p)
{
	uintptr_t offset = (uintptr_t)p - (uintptr_t)arena;

	return arena && offset < ARENA_SIZE ? offset : -1;
}

#endif /* __SANITIZE_ADDRESS__ */

/* As in SLUB, the free pointer lies behind an object that has a constructor. */
struct kmem_cache *shim_cache_create(size_t size, void (*ctor)(void *object))
{
	size = ALIGN(size, sizeof(void *));
	BUG_ON(nr_caches == MAX_CACHES);
	caches[nr_caches] = (struct kmem_cache){
		.size = ctor ? size + sizeof(void *) : size,
		.ctor = ctor,
		.link = ctor ? size : 0,
	};
	return &caches[nr_caches++];
}

size_t shim_bytes_in_use(void)
{
	unsigned int cpu;
	size_t sum = 0;

	for_each_possible_cpu(cpu)
		sum += __atomic_load_n(&cpus[cpu].in_use, __ATOMIC_RELAXED);
	return sum;
}

/* Not counted as in use: it depends on the number of CPUs, not of entries. */
void *shim_alloc_percpu(void)
{
	size_t size = (size_t)nr_cpu_ids * SHIM_PERCPU_STRIDE;
	void *p = aligned_alloc(SHIM_PERCPU_STRIDE, size);

	return p ? memset(p, 0, size) : NULL;
}

void free_percpu(void *p)
{
	free(p);
}
