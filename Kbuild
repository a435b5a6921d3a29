# SPDX-License-Identifier: GPL-2.0-only

# Out of tree there is no Kconfig, and the header is not in the kernel's include/.
ifneq ($(KBUILD_EXTMOD),)
CONFIG_SKL := m
export CONFIG_SKL_KUNIT_TEST := $(if $(CONFIG_KUNIT),m)
subdir-ccflags-y := -I$(src)/include
endif

obj-$(CONFIG_SKL) += skl.o
skl-y := skl_main.o
skl-$(CONFIG_DEBUG_FS) +=

# Directories of further modules.  The test VM asks for all that there are.
SKL_DIRS ?= $(if $(CONFIG_SKL_KUNIT_TEST),kunit)
obj-$(CONFIG_SKL) += $(addsuffix /,$(SKL_DIRS))
