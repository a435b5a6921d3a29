// SPDX-License-Identifier: GPL-2.0-only
/* Library functions that are the same for every backend. */

void shim_bug(const char *what, const char *file, int line)
{
	fflush(stdout);
	fprintf(stderr, "BUG at %s:%d: %s\n", file, line, what);
	abort();
}

int vscnprintf(char *buf, size_t size, const char *format, va_list args)
{
	return size ? min_t(size_t, vsnprintf(buf, size, format, args), size - 1) : 0;
}

int scnprintf(char *buf, size_t size, const char *format, ...)
{
	va_list args;
	int len;

	va_start(args, format);
	len = vscnprintf(buf, size, format, args);
	va_end(args);
	return len;
}

ssize_t strscpy(char *to, const char *from, size_t size)
{
	size_t len = scnprintf(to, size, "%s", from);

	return size && !from[len] ? (ssize_t)len : -E2BIG;
}

/* For a backend that has no caches. */
__attribute__((weak)) struct kmem_cache *shim_cache_create(size_t size, void (*ctor)(void *object))
{
	return (struct kmem_cache *)size;
}

__attribute__((weak)) void *kmem_cache_alloc(struct kmem_cache *cache, gfp_t gfp)
{
	return kmalloc((size_t)cache, gfp);
}
