# SPDX-License-Identifier: GPL-2.0-only

# Out of tree there is no Kconfig, and the header is not in the kernel's include/.
ifneq ($(KBUILD_EXTMOD),)
CONFIG_SKL := m
export CONFIG_SKL_KUNIT_TEST := $(if $(CONFIG_KUNIT),m)
subdir-ccflags-y := -I$(src)/include
endif

obj-$(CONFIG_SKL) += skl.o
skl-y := skl_main.o skl_map.o skl_params.o skl_check.o
skl-y += skl_core.o skl_order.o skl_iter.o skl_traverse.o skl_node.o skl_reclaim.o
skl-y += skl_wide.o skl_tree.o
# define_trace.h includes skl_trace.h by name.
CFLAGS_skl_main.o := -I$(src)
skl-$(CONFIG_DEBUG_FS) += skl_debugfs.o skl_debugfs_input.o skl_debugfs_keys.o skl_debugfs_dump.o
skl-$(CONFIG_DEBUG_FS) += skl_debugfs_stats.o skl_debugfs_draw.o
skl-$(CONFIG_DEBUG_FS) += skl_parse_line.o skl_parse_options.o

# Directories of further modules.  The test VM asks for all that there are.
SKL_DIRS ?= $(if $(CONFIG_SKL_KUNIT_TEST),kunit)
obj-$(CONFIG_SKL) += $(addsuffix /,$(SKL_DIRS))
