# SPDX-License-Identifier: GPL-2.0-only
obj-m += skl_hello.o
include skl/consumer.mk
