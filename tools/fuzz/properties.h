/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _FUZZ_PROPERTIES_H
#define _FUZZ_PROPERTIES_H

/* What a line is read as. */
enum grammar { KEYS, ENTRIES, RANGES, PAIRS, PAIR_BOUNDS, NAMES, MAPS, NR_GRAMMARS };

/* Aborts if a property is broken.  Returns whether the input was accepted. */
bool check_properties(enum grammar grammar, const char *input, size_t size, unsigned int seed);

#endif /* _FUZZ_PROPERTIES_H */
