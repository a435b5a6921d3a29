# SPDX-License-Identifier: GPL-2.0-only
#
# The debugfs parsers in user space, under ASan and UBSan.
#
#   make fuzz [DURATION=seconds]    libFuzzer; its corpus is kept between runs
#   make split [SEED=n] [ROUNDS=n]  the same properties on generated input, quickly

BUILD ?= $(abspath ../../build)
OUT := $(BUILD)/fuzz
include ../shim/shim.mk

DURATION ?= 60
SEED ?= 1
ROUNDS ?= 5000

PARSERS ?= $(SHIM_PARSER_SRCS)
sources := properties.c $(PARSERS) $(TOP)/map/params.c $(SHIM_LIB_SRCS)
depends := $(sources) $(wildcard *.h) $(SHIM_DEPS)
flags := $(SHIM_CFLAGS) -include kstrtox.h -O1 -g -fsanitize=address,undefined \
	 -fno-sanitize-recover=all -ffunction-sections -Wl,--gc-sections

.PHONY: fuzz split tools

fuzz: $(OUT)/fuzz
	@mkdir -p $(OUT)/corpus
	$< -max_total_time=$(DURATION) -max_len=2200 -dict=words.dict -print_final_stats=1 \
		-verbosity=0 -artifact_prefix=$(OUT)/ $(OUT)/corpus

split: $(OUT)/split
	@$< $(SEED) $(ROUNDS)

tools:
	@$(TOP)/scripts/packages.sh fuzz

$(OUT)/fuzz: fuzz.c $(depends) | tools
	@clang $(flags) -fsanitize=fuzzer -o $@ $< $(sources)

$(OUT)/split: split.c $(depends)
	@$(CC) $(flags) -o $@ $< $(sources)
