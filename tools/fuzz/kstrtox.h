/* SPDX-License-Identifier: GPL-2.0-only */
/* The one function that the parsers need beyond the shim. */
#ifndef _FUZZ_KSTRTOX_H
#define _FUZZ_KSTRTOX_H

static inline int kstrtou64(const char *text, unsigned int base, u64 *number)
{
	char *end;

	errno = 0;
	*number = strtoull(text, &end, base);
	if (errno)
		return -errno;
	return end == text || *end ? -EINVAL : 0;
}

#endif /* _FUZZ_KSTRTOX_H */
