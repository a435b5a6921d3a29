/* SPDX-License-Identifier: GPL-2.0-only */
/* As much of the kernel as the module needs, in user space.  See shim.mk. */
#ifndef _SHIM_H
#define _SHIM_H

#include "shim_base.h"
#include "shim_atomic.h"
#include "shim_backend.h"
#include "shim_runtime.h"

#endif /* _SHIM_H */
