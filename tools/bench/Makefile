# SPDX-License-Identifier: GPL-2.0-only
#
# "make bench ARGS=--help" and "make scale ARGS=--help" at the top list the options.
#
#   workload.c    the keys, the calls and the self-checks
#   map_*         each structure, behind structure.h; forms.h turns numbers into other keys
#   timer.c       times one map in user space; counter.c and count.c count its accesses
#   upkeep.c      counts what the wide index costs where it is hard to keep up to date
#   simulator.c   runs one map on simulated CPUs, which sim_*.c provide
#   program.c     what those three share; peers.c is what they need beyond tools/shim
#   faults.c      breaks skl, to test the self-checks
#   *.py          bench.py and scale.py run the programs; the others measure, report and plot
#   kbench.c      the same workloads as a kernel module
#
# "make kbench ARGS='keys=dense order=10'" runs kbench.sh in the VM.  For real
# hardware, which is what that module is for:
#
#   make SKL_DIRS=tools/bench
#   sudo insmod skl.ko
#   sudo MODULE=tools/bench/skl_bench.ko tools/bench/kbench.sh

BUILD ?= $(abspath ../../build)

programs := timer timer-thunks counter upkeep simulator faulty faulty-simulator

.PHONY: bench scale kbench $(programs)
bench scale:
	@./$@.py --build $(BUILD) $(ARGS)

kbench:
	@../../scripts/packages.sh vm amd64
	@BUILD=$(BUILD) MODULES=tools/bench ../../scripts/run.py kbench.sh \
		$(if $(filter order=%,$(ARGS)),,order=16) $(ARGS)

# The packages come first, since build.mk needs the kernel's source to be read at all.
$(programs):
	@../../scripts/packages.sh bench
	@linux=$$(../../scripts/fetch.sh source 6.12) && mkdir -p $(BUILD)/bench && \
		flock $(BUILD)/bench $(MAKE) -s -f build.mk -j$$(nproc) \
			OUT=$(BUILD)/bench LINUX=$$linux $(BUILD)/bench/$@
