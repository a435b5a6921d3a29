// SPDX-License-Identifier: GPL-2.0-only
/* libFuzzer's entry.  The first byte picks the grammar, and seeds the split. */
#include "properties.h"

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	if (size)
		check_properties(data[0] % NR_GRAMMARS, (const char *)data + 1, size - 1, data[0]);
	return 0;
}
