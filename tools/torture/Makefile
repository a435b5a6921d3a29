# SPDX-License-Identifier: GPL-2.0-only
#
# The torture workload, for DURATION seconds, with SEED (0: a random one).
#
#   torture   native, and then guest
#   native    on real threads, under ASan and UBSan, with CONFIG_SKL_DEBUG_SMALL
#   guest     as a module, in KERNEL
#   faults    show that "native" catches the explorer's seeded faults, or those in FAULTS

BUILD ?= $(abspath ../../build)
OUT := $(BUILD)/torture
include ../shim/shim.mk

DURATION ?= 60
SEED ?= 0

workload := $(addprefix $(CURDIR)/,rounds.c seat.c calls.c keys.c window.c wander.c items.c)
flags := $(SHIM_CFLAGS) -DSHIM_HOOK -DCONFIG_SKL_DEBUG_SMALL=1 -O1 -g \
	 -fsanitize=address,undefined -fno-sanitize-recover=all
headers := $(SHIM_DEPS) torture.h $(TOP)/tools/lincheck/lincheck.h

sources := $(CURDIR)/native.c $(workload) $(TOP)/tools/lincheck/lincheck.c $(SHIM_NATIVE_SRCS) \
	   $(SHIM_MAP_SRCS)
objects := $(patsubst $(TOP)/%.c,$(OUT)/%.o,$(sources))

.PHONY: torture native guest faults program tools

torture: native
	@$(MAKE) guest

native: $(OUT)/native
	@echo "Natively, under ASan:"
	@$< $(DURATION) $(SEED)

guest:
	@$(TOP)/scripts/packages.sh vm amd64
	@BUILD=$(BUILD) MODULES=tools/torture TIMEOUT=$$(($(DURATION) + 300)) \
		$(TOP)/scripts/run.py guest.sh seconds=$(DURATION) seed=$(SEED)

faults: $(OUT)/native
	@./faults.sh $(BUILD) $(FAULTS)

program: $(OUT)/native

tools:
	@$(TOP)/scripts/packages.sh torture

$(OUT)/native: $(objects) | tools
	@$(CC) $(flags) -o $@ $^ $(SHIM_NATIVE_LIBS)

$(OUT)/%.o: $(TOP)/%.c $(headers)
	@mkdir -p $(@D)
	@$(CC) $(flags) -c -o $@ $<

$(OUT)/faults/%: $(TOP)/tools/explore/faults/%.patch $(objects)
	@$(call shim_seed,$@.d)
	@$(CC) $(flags) -w -o $@ $(addprefix $@.d/,$(shim_seeded)) \
		$(filter-out $(shim_seeded:%.c=$(OUT)/%.o),$(objects)) $(SHIM_NATIVE_LIBS)
