# SPDX-License-Identifier: GPL-2.0-only
#
# "make bench ARGS=--help" at the top lists the options.
#
#   workload.c    the keys, the calls and the self-checks
#   map_*         each structure, behind structure.h
#   timer.c       times one map in user space; counter.c and count.c count its accesses
#   program.c     what those two share; peers.c is what they need beyond tools/shim
#   faults.c      breaks skl, to test the self-checks
#   *.py          bench.py runs the programs, and the others measure, report and plot
#   kbench.c      the same workloads as a kernel module
#
# "make kbench ARGS='keys=dense order=10'" runs kbench.sh in the VM.  For real
# hardware, which is what that module is for:
#
#   make SKL_DIRS=tools/bench
#   sudo insmod skl.ko
#   sudo MODULE=tools/bench/skl_bench.ko tools/bench/kbench.sh

BUILD ?= $(abspath ../../build)

.PHONY: bench kbench timer counter faulty
bench:
	@./bench.py --build $(BUILD) $(ARGS)

kbench:
	@../../scripts/packages.sh vm amd64
	@BUILD=$(BUILD) MODULES=tools/bench ../../scripts/run.py kbench.sh \
		$(if $(filter order=%,$(ARGS)),,order=16) $(ARGS)

# The packages come first, since build.mk needs the kernel's source to be read at all.
timer counter faulty:
	@../../scripts/packages.sh bench
	@linux=$$(../../scripts/fetch.sh source 6.12) && mkdir -p $(BUILD)/bench && \
		flock $(BUILD)/bench $(MAKE) -s -f build.mk -j$$(nproc) \
			OUT=$(BUILD)/bench LINUX=$$linux $(BUILD)/bench/$@
