# SPDX-License-Identifier: GPL-2.0-only
#
# Builds the benchmark's programs in OUT, with the peers from the kernel tree LINUX.

peer_headers := maple_tree xarray rbtree rbtree_augmented rbtree_types interval_tree \
		interval_tree_generic
peer_sources := maple_tree xarray rbtree interval_tree
SHIM_SCAN := $(peer_headers:%=$(LINUX)/include/linux/%.h) $(peer_sources:%=$(LINUX)/lib/%.c)
rangelock := $(wildcard ../../samples/rangelock/*.[ch])
SHIM_SCAN += $(rangelock)
include ../shim/shim.mk

vpath %.c $(sort $(dir $(SHIM_MAP_SRCS))) $(TOP)/debugfs $(SHIM) $(LINUX)/lib
objects = $(addsuffix .o,$(basename $(notdir $(1))))

# The maps themselves, which the counter and the simulator build again, and all around them.
kernel_maps := $(call objects,$(SHIM_MAP_SRCS) $(peer_sources) $(wildcard map_*.c))
maps := $(kernel_maps) $(call objects,$(wildcard map_*.cpp))
common := $(call objects,$(SHIM_PARSER_SRCS)) workload.o peers.o program.o
support := $(call objects,$(SHIM_NATIVE_SRCS)) $(common)

cflags := -O2 -g -fno-pie -I$(OUT)/peers $(SHIM_CFLAGS) -include peers.h
cxxflags := -std=c++17 -O2 -g -fno-pie -Wall -DNDEBUG
libs := -no-pie $(SHIM_NATIVE_LIBS) -lcds -ltbb
deps := $(SHIM_DEPS) $(peer_headers:%=$(OUT)/peers/linux/%.h) build.mk \
	$(wildcard *.h) $(rangelock)
wrap = $(addprefix -Xlinker --wrap=,$(1))

# What Debian's kernel is compiled with, as far as it bears on speed.  A function begins with
# ftrace's five-byte no-op.  Thunks are left out, since the kernel patches them to suit the CPU.
debian := $(SHIM_NO_SIMD) -ftrivial-auto-var-init=zero -fstack-protector-strong -fconserve-stack \
	  -fno-allow-store-data-races -fno-stack-clash-protection -fno-jump-tables
ifeq ($(shell uname -m),x86_64)
debian += -fcf-protection=branch -mharden-sls=all -mno-red-zone -falign-functions=16 \
	  -falign-jumps=1 -falign-loops=1 -pg -mfentry -mnop-mcount
endif

# What a kernel patches in where the CPU needs retpolines and return thunks.
thunks := -fcf-protection=none -mindirect-branch=thunk -mindirect-branch-register \
	  -mfunction-return=thunk

# Makes every load and store a call, which count.c defines.
traced := -fsanitize=kernel-address --param asan-instrumentation-with-call-threshold=0 \
	  --param asan-stack=0 --param asan-globals=0 -U__SANITIZE_ADDRESS__
# The same for sim_cache.c.
simulated := $(SHIM_NO_SIMD) -fsanitize=thread --param tsan-instrument-func-entry-exit=0 -Wno-tsan \
	     -Dmemset=sim_memset -Dmemcpy=sim_memmove -Dmemmove=sim_memmove

$(foreach dir,plain traced thunks,$(kernel_maps:%=$(OUT)/$(dir)/%)) $(OUT)/plain/workload.o: \
	cflags += $(debian)
$(foreach dir,plain traced thunks sim,$(peer_sources:%=$(OUT)/$(dir)/%.o)): cflags += -w
$(OUT)/thunks/%.o: extra := $(thunks)
$(OUT)/traced/%.o: extra := $(traced)
$(OUT)/sim/%.o: cflags += -fcf-protection=none -include sim.h
$(addprefix $(OUT)/sim/,$(kernel_maps)): extra := $(simulated)
$(OUT)/plain/words.o $(OUT)/sim/words.o: extra := -include ../fuzz/kstrtox.h

timer_objects := $(addprefix $(OUT)/plain/,timer.o $(maps) $(support))
$(OUT)/timer: $(timer_objects)
	$(CXX) -o $@ $^ $(libs)

# The maps have thunks, and so have the slab and RCU.  The workload's own calls have none.
thunked := $(kernel_maps) $(call objects,$(SHIM_NATIVE_SRCS)) peers.o
$(OUT)/timer-thunks: $(filter-out $(thunked:%=$(OUT)/plain/%),$(timer_objects)) \
		     $(thunked:%=$(OUT)/thunks/%)
	$(CXX) -o $@ $^ $(libs)

faults := $(call wrap,skl_search skl_search_many skl_insert skl_insert_range skl_delete \
		      skl_pop_first skl_iter_next)
$(OUT)/faulty: $(timer_objects) $(OUT)/plain/faults.o
	$(CXX) -o $@ $^ $(libs) $(faults)

sim_objects := $(addprefix $(OUT)/sim/,$(kernel_maps) $(common) \
		 $(call objects,$(wildcard sim*.c) $(SHIM_LIB_SRCS) native_slab.c native_random.c))
sim_libs := -no-pie -pthread $(call wrap,kmalloc kmem_cache_alloc kfree shim_alloc_percpu \
					 free_percpu get_random_bytes)
$(OUT)/simulator: $(sim_objects)
	$(CC) -o $@ $^ $(sim_libs)

$(OUT)/faulty-simulator: $(sim_objects) $(OUT)/sim/faults.o
	$(CC) -o $@ $^ $(sim_libs) $(faults)

$(OUT)/counter: $(addprefix $(OUT)/plain/,counter.o count.o $(support)) $(maps:%=$(OUT)/traced/%)
	$(CXX) -o $@ $^ $(libs) $(call wrap,memcpy memmove memset get_random_bytes kmem_cache_alloc)

$(OUT)/upkeep: $(addprefix $(OUT)/plain/,upkeep.o count.o $(support)) $(maps:%=$(OUT)/traced/%)
	$(CXX) -o $@ $^ $(libs) $(call wrap,memcpy memmove memset kmalloc kmem_cache_alloc \
						   shim_queue_work)

define compile_into
$(OUT)/$(1)/%.o: %.c $(deps)
	@mkdir -p $$(@D)
	$(CC) $$(cflags) $$(extra) $(CFLAGS) -c -o $$@ $$<

$(OUT)/$(1)/%.o: %.cpp cxx.hpp structure.h
	@mkdir -p $$(@D)
	$(CXX) $(cxxflags) $$(extra) -c -o $$@ $$<
endef
$(foreach dir,plain traced thunks sim,$(eval $(call compile_into,$(dir))))

# Only these of the kernel's headers are real.  The others are the shim's stubs.
.SECONDARY:
$(OUT)/peers/linux/%.h: $(LINUX)/include/linux/%.h
	install -Dm644 $< $@
