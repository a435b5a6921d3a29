# SPDX-License-Identifier: GPL-2.0-only
#
# Compiles the module's own sources, unchanged, in user space.  Set OUT to a
# build directory and include this file.  It gives:
#
#   TOP              the checkout
#   SHIM_MAP_SRCS    the map: all of the module but debugfs
#   SHIM_PARSER_SRCS the parsers of debugfs
#   SHIM_CFLAGS      for whatever includes kernel headers; add -DSHIM_HOOK to
#                    have each shared access call shim_access()
#   SHIM_NO_SIMD     for timed kernel code, which may not use vector registers
#   SHIM_DEPS        what such an object depends on
#   SHIM_LIB_SRCS    library functions that every backend needs
#   SHIM_NATIVE_SRCS the backend with real threads; link with SHIM_NATIVE_LIBS
#
# Another backend implements shim_backend.h.

SHIM := $(patsubst %/,%,$(dir $(abspath $(lastword $(MAKEFILE_LIST)))))
TOP := $(abspath $(SHIM)/../..)

shim_map := $(addprefix $(TOP)/,$(shell $(TOP)/scripts/sources.sh map))
SHIM_MAP_SRCS := $(filter-out %/skl_core.c,$(filter %.c,$(shim_map)))
SHIM_PARSER_SRCS := $(patsubst %,$(TOP)/debugfs/%.c,lines table fields options words)
SHIM_LIB_SRCS := $(SHIM)/shim_lib.c
SHIM_NATIVE_SRCS := $(SHIM_LIB_SRCS) $(wildcard $(SHIM)/native_*.c)
SHIM_NATIVE_LIBS := -lurcu-qsbr -pthread

SHIM_CFLAGS := -std=gnu11 -D_GNU_SOURCE -Wall -Wno-pointer-sign -fno-strict-aliasing \
	       -fno-strict-overflow -fno-delete-null-pointer-checks \
	       -I$(TOP)/include -I$(TOP) -I$(SHIM) -I$(OUT)/stubs -include $(SHIM)/shim.h
SHIM_NO_SIMD := $(if $(filter x86_64 aarch64,$(shell uname -m)),-mgeneral-regs-only)

# shim.h comes first in every file, so each kernel header is an empty stub, but
# for those that the C library needs.  SHIM_SCAN names more files to find them in.
shim_sources := $(shim_map) $(SHIM_PARSER_SRCS) $(TOP)/debugfs/parse.h \
		$(wildcard $(TOP)/include/linux/*.h)
shim_scanned := $(shim_sources) $(wildcard $(TOP)/tools/*/*.[ch]) $(SHIM_SCAN)
shim_kept := linux/(errno|types|limits|stddef|const)\.h|asm/types\.h
SHIM_DEPS := $(OUT)/stubs/done $(wildcard $(SHIM)/*.h) $(filter %.h %/skl_core.c,$(shim_sources))

# For a rule whose first prerequisite is a seeded fault, which patches one file.  shim_seed makes
# a patched copy of the sources.  shim_seeded are those to compile anew, which have the file in them.
shim_patched = $(shell sed -n 's,^+++ b/,,p' $<)
shim_seeded = $(patsubst $(TOP)/%,%,$(or $(filter $(TOP)/$(shim_patched),$(SHIM_MAP_SRCS)), \
	$(shell for c in $(SHIM_MAP_SRCS); do $(CC) $(SHIM_CFLAGS) -MM $$c | \
		grep -qwF $(notdir $(shim_patched)) && echo $$c; done)))
shim_seed = rm -rf $(1) && mkdir -p $(1) && \
	(cd $(TOP) && cp --parents $(sort $(shim_map:$(TOP)/%=%)) $(1)) && \
	{ patch --quiet --force --fuzz=0 --reject-file=- $(1)/$(shim_patched) $< || \
	  { echo "$< no longer applies" >&2; false; }; }

shim_goal := $(.DEFAULT_GOAL)
$(OUT)/stubs/done: $(shim_scanned) $(SHIM)/shim.mk
	@sed -nE 's,^#[ \t]*include <((linux|asm|trace)/[^>]*)>.*,\1,p' $^ | sort -u | \
		grep -vxE '$(shim_kept)' | while read -r header; do \
			test -e $(@D)/$$header || install -Dm644 /dev/null $(@D)/$$header; done
	@test -e $@ || touch $@
.DEFAULT_GOAL := $(shim_goal)
