# SPDX-License-Identifier: GPL-2.0-only
#
#   make explore               the whole run: see run.sh
#   make explore ARGS=--weak   the whole run under weak memory
#   make explore ARGS=...      the explorer alone; ARGS=--help lists its options
#   make explore FAULT=name    the same, on a build with faults/name.patch
#   make explore MUTATE=orderings|sites|conditions [ARGS=...]   see mutate.py

BUILD ?= $(abspath ../../build)
OUT := $(BUILD)/explore
include ../shim/shim.mk

FLAGS := $(SHIM_CFLAGS) -DSHIM_HOOK -g -fno-pie -fcf-protection=none -U_FORTIFY_SOURCE
# The sanitizer's calls go to memory.c; its library is not linked.
MAP_FLAGS := $(FLAGS) -O1 -fsanitize=thread --param tsan-instrument-func-entry-exit=0 -Wno-tsan
# So that each call of a header's function has an address of its own, for mutate.py.
MAP_FLAGS += '-Dinline=__inline __attribute__((always_inline))'
# The sanitizer does not look into the C library, so keys.c has these.
MAP_FLAGS += -Dmemcpy=checked_memcpy -Dstrnlen=checked_strnlen
LINK_FLAGS := -no-pie -pthread -Wl,--wrap=skl_traverse,--wrap=skl_find,--wrap=skl_retire \
	      -Wl,--wrap=skl_job_kick,--wrap=skl_node_lend,--wrap=skl_retire_lent \
	      -Wl,--wrap=skl_pool_release,--wrap=skl_pool_await

vpath %.c $(TOP)/tools/lincheck $(SHIM)
common := $(OUT)/lincheck.o $(OUT)/shim_lib.o
tool := $(patsubst %.c,$(OUT)/%.o,$(wildcard *.c)) $(common)
map := $(patsubst $(TOP)/%.c,$(OUT)/map/%.o,$(SHIM_MAP_SRCS))
# "make proof" builds its own copy with TRACE=1, in which trace.c steps in by --wrap.
ifdef TRACE
LINK_FLAGS += $$(nm $(OUT)/trace.o | sed -n 's/.* T __wrap_/-Wl,--wrap=/p')
else
tool := $(filter-out %/trace.o,$(tool))
endif
faults := $(patsubst faults/%.patch,%,$(wildcard faults/*.patch))
program := $(OUT)/$(if $(FAULT),faults/$(FAULT)/)explore

.PHONY: explore
.DELETE_ON_ERROR:
.SILENT:

explore:
	$(TOP)/scripts/packages.sh explore
ifdef MUTATE
	./mutate.py --build $(BUILD) $(MUTATE) $(ARGS)
else ifeq ($(filter-out --weak,$(ARGS))$(FAULT),)
	+./run.sh $(BUILD) $(ARGS)
else
	$(MAKE) -j$$(nproc) $(program)
	$(program) $(ARGS)
endif

$(OUT)/explore: $(tool) $(map)
	$(CC) $^ $(LINK_FLAGS) -o $@

# It has no allocator, which the rest of shim_lib.c needs.
$(OUT)/shim_lib.o: FLAGS += -ffunction-sections
$(OUT)/lincheck: $(OUT)/selftest.o $(common)
	$(CC) $^ -no-pie -Wl,--gc-sections -o $@

$(OUT)/%.o: %.c explore.h ../lincheck/lincheck.h Makefile $(SHIM_DEPS)
	$(CC) $(FLAGS) -O2 -c $< -o $@

$(OUT)/map/%.o: $(TOP)/%.c Makefile $(SHIM_DEPS)
	mkdir -p $(@D)
	$(CC) $(MAP_FLAGS) -c $< -o $@

# tools/litmus/litmus.py writes tests.c, and its runner takes the place of main.c.
$(OUT)/litmus/runner: $(OUT)/litmus/tests.c ../litmus/runner.c $(filter-out %/main.o,$(tool)) $(map)
	$(CC) $(MAP_FLAGS) -O0 -w -I../litmus -c $< -o $(@D)/tests.o
	$(CC) $(FLAGS) -O2 $(@D)/tests.o $(filter-out $<,$^) $(LINK_FLAGS) -o $@ \
		-Wl,--wrap=run_begin,--wrap=run_end,--wrap=deferred_ready,--wrap=fail

# For mutate.py: the text in which it finds the orderings, and its copy of the map.
$(OUT)/map.i: $(SHIM_MAP_SRCS) $(SHIM_DEPS)
	$(CC) $(FLAGS) -E -P $(SHIM_MAP_SRCS) >$@

$(OUT)/mutants/explore: $(tool) $(map:$(OUT)/map/%=$(OUT)/mutants/%)
	$(CC) $^ $(LINK_FLAGS) -o $@

$(OUT)/mutants/%.o: $(OUT)/mutants/%.c $(SHIM_DEPS) \
		    $(wildcard $(addprefix $(OUT)/mutants/,*.h */*.h skl_core.c))
	$(CC) $(MAP_FLAGS) -w -c $< -o $@

$(faults:%=$(OUT)/faults/%/explore): $(OUT)/faults/%/explore: faults/%.patch $(tool) $(map)
	$(call shim_seed,$(@D))
	cd $(@D) && $(CC) $(MAP_FLAGS) -O0 -w -c $(shim_seeded)
	$(CC) $(tool) $(filter-out $(shim_seeded:%.c=$(OUT)/map/%.o),$(map)) $(@D)/*.o \
		$(LINK_FLAGS) -o $@
