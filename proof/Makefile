# SPDX-License-Identifier: GPL-2.0-only
#
#   make proof               check the theorems, and replay the C against the model
#   make proof ARGS=...      only replay what the explorer runs with these arguments
#   make proof FAULT=name    the same, with tools/explore/faults/name.patch

BUILD ?= $(abspath ../build)
OUT := $(BUILD)/proof
sources := $(wildcard *.v)
driver := $(addprefix replay/,event.ml machine.ml calls.ml accesses.ml replay.ml)

.PHONY: proof theorems
.DELETE_ON_ERROR:
.SILENT:

proof:
	../scripts/packages.sh explore proof
	./run.sh $(OUT) $(if $(ARGS)$(FAULT),replay '$(FAULT)' $(ARGS))

theorems: $(sources:%.v=$(OUT)/%.vo)

# Coq writes beside its sources, so it is given copies.
$(sources:%=$(OUT)/%): $(OUT)/%: %
	install -D -m 644 $< $@

$(OUT)/%.vo: $(OUT)/%.v
	cd $(OUT) && coqc -q -noglob -Q . Skl $*.v >$*.log 2>&1 || { cat $*.log; exit 1; }

$(OUT)/replay: $(OUT)/Extract.vo $(driver)
	cp $(driver) $(OUT)
	cd $(OUT) && ocamlopt -O3 -w -a -c model.mli model.ml && \
		ocamlopt -warn-error +a model.cmx $(notdir $(driver)) -o $@

# Each file names what it needs on lines that begin "From Skl Require".
needs = $(shell sed -n 's/^From Skl Require [A-Za-z]* \(.*\)\.$$/\1/p' $1)
$(foreach v,$(sources),$(eval $(OUT)/$(v)o: $(patsubst %,$(OUT)/%.vo,$(call needs,$v))))
