# SPDX-License-Identifier: GPL-2.0-only

# Out of tree there is no Kconfig, and the header is not in the kernel's include/.
ifneq ($(KBUILD_EXTMOD),)
CONFIG_SKL := m
export CONFIG_SKL_DEBUGFS := $(CONFIG_DEBUG_FS)
export CONFIG_SKL_KUNIT_TEST := $(if $(CONFIG_KUNIT),m)
subdir-ccflags-y := -I$(src)/include
include $(src)/compat/compat.mk
subdir-ccflags-$(CONFIG_SKL_DEBUGFS) += -DCONFIG_SKL_DEBUGFS=1
subdir-ccflags-$(CONFIG_SKL_DEBUG_SMALL) += -DCONFIG_SKL_DEBUG_SMALL=1
endif

# The namespace that skl.h imports.  Older kernels add the quotes themselves.
skl_bare := $(shell grep -s stringify.DEFAULT_SYMBOL $(srctree)/include/linux/export.h)
ccflags-y := -DDEFAULT_SYMBOL_NAMESPACE=$(if $(skl_bare),SKL_2_0,'"SKL_2_0"')

obj-$(CONFIG_SKL) += skl.o
# skl_core.c is a part of map/api.o.
skl-y := skl_traverse.o skl_node.o
skl-y += map/main.o map/lifecycle.o map/params.o map/check.o
skl-y += map/api.o map/many.o map/bounds.o map/pop.o map/iter.o
skl-y += memory/prealloc.o memory/pool.o memory/reserve.o
skl-y += background/limbo.o background/job.o
skl-y += wide/wide.o wide/start.o wide/ahead.o wide/leaf.o wide/repair.o
skl-y += wide/tree.o wide/shard.o wide/directory.o
# define_trace.h includes skl_trace.h by name.
CFLAGS_map/main.o := -I$(src)
skl-$(CONFIG_SKL_DEBUGFS) += skl_debugfs.o debugfs/handle.o debugfs/input.o
skl-$(CONFIG_SKL_DEBUGFS) += debugfs/keys.o debugfs/dump.o debugfs/stats.o debugfs/draw.o
skl-$(CONFIG_SKL_DEBUGFS) += debugfs/lines.o debugfs/table.o debugfs/fields.o
skl-$(CONFIG_SKL_DEBUGFS) += debugfs/options.o debugfs/words.o

# Directories of further modules.  The test VM asks for all that there are.
SKL_DIRS ?= $(if $(CONFIG_SKL_KUNIT_TEST),kunit)
obj-$(CONFIG_SKL) += $(addsuffix /,$(SKL_DIRS))
