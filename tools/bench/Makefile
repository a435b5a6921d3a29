# SPDX-License-Identifier: GPL-2.0-only
#
# "make bench ARGS=--help" at the top lists the options.

BUILD ?= $(abspath ../../build)

.PHONY: bench timer counter faulty
bench:
	@./bench.py --build $(BUILD) $(ARGS)

# The packages come first, since build.mk needs the kernel's source to be read at all.
timer counter faulty:
	@../../scripts/packages.sh bench
	@linux=$$(../../scripts/fetch.sh source 6.12) && mkdir -p $(BUILD)/bench && \
		flock $(BUILD)/bench $(MAKE) -s -f build.mk -j$$(nproc) \
			OUT=$(BUILD)/bench LINUX=$$linux $(BUILD)/bench/$@
