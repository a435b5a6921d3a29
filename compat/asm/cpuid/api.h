/* SPDX-License-Identifier: GPL-2.0-only */
/* The compiler looks here last, so only a kernel without this header gets this one. */
#include <asm/processor.h>
