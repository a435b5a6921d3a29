# SPDX-License-Identifier: GPL-2.0-only
obj-m += skl_hello.o
ccflags-y += -I$(SKL)/include
KBUILD_EXTRA_SYMBOLS += $(SKL)/Module.symvers
