# SPDX-License-Identifier: GPL-2.0-only
#
# For the Kbuild of a module that uses skl: "include skl/consumer.mk".
# make looks for it in /usr/local/include and /usr/include.

skl_include := $(dir $(lastword $(MAKEFILE_LIST)))
skl_symvers := $(firstword $(wildcard \
	$(skl_include)$(KERNELRELEASE).symvers \
	/var/lib/dkms/skl/kernel-$(KERNELRELEASE)-*/module/Module.symvers))

ifeq ($(skl_symvers),)
$(warning skl is not installed for Linux $(KERNELRELEASE))
endif

subdir-ccflags-y += -I$(skl_include)
KBUILD_EXTRA_SYMBOLS += $(skl_symvers)
