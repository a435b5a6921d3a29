# SPDX-License-Identifier: GPL-2.0-only
#
# "make kbench ARGS='keys=dense order=10'" at the top runs kbench.sh in the VM.
# For real hardware, which is what the module is for:
#
#   make SKL_DIRS=tools/kbench
#   sudo insmod skl.ko
#   sudo MODULE=tools/kbench/skl_bench.ko tools/kbench/kbench.sh

BUILD ?= $(abspath ../../build)

.PHONY: kbench
kbench:
	@../../scripts/packages.sh vm amd64
	@BUILD=$(BUILD) MODULES=tools/kbench ../../scripts/run.py kbench.sh \
		$(if $(filter order=%,$(ARGS)),,order=16) $(ARGS)
