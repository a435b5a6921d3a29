# SPDX-License-Identifier: GPL-2.0-only
#
# The commands.  What the kernel's build system reads is in Kbuild.

KDIR ?= /lib/modules/$(shell uname -r)/build

# Kbuild leaves its output beside the sources, so for BUILD= it is given a copy.
ifeq ($(origin BUILD),undefined)
kbuild_dir := $(CURDIR)
else
kbuild_dir = $(BUILD)/kdir
# "make clean" removes such a directory only if it began as ours.
$(shell dir='$(or $(BUILD),build)'; \
	ls -A "$$dir" 2>/dev/null | grep -q . || install -D /dev/null "$$dir/.skl-build")
endif
override BUILD := $(abspath $(or $(BUILD),build))
export BUILD
export PYTHONDONTWRITEBYTECODE := 1

ifneq ($(words $(CURDIR) $(BUILD)),2)
$(error the kernel's build system cannot work in a path with spaces)
endif

MAKEFLAGS += --no-print-directory
.PHONY: modules demo shell run guest test test-more test-all lint explore fuzz bench kbench scale \
	torture litmus proof coverage test-install deb install uninstall docs clean help

modules: ## build skl.ko for the running kernel, or for KDIR=
	@test -e "$(KDIR)/Makefile" || { \
		echo "No kernel headers in $(KDIR)."; \
		echo "Install them or set KDIR=; on Debian, 'make demo' needs neither."; \
		exit 1; } >&2
	@test $(kbuild_dir) = $(CURDIR) || scripts/copy-sources.sh $(kbuild_dir)
	$(MAKE) -C "$(KDIR)" M=$(kbuild_dir) modules

demo: ## show the module at work, in a kernel under QEMU
	@scripts/packages.sh vm amd64
	@MODULES=. scripts/run.py scripts/demo.sh

shell: ## the same VM, with the module loaded and a prompt
	@scripts/packages.sh vm amd64
	@scripts/run.py --shell

run: ## run SCRIPT=file there, with ARGS=
	@test -n "$$SCRIPT" || { echo "usage: make run SCRIPT=file" >&2; exit 2; }
	@scripts/packages.sh vm amd64
	@scripts/run.py -- "$$SCRIPT" $(ARGS)

guest: ## only build what goes into the VM
	@scripts/guest.sh $(or $(KERNEL),$$(scripts/kernel.sh --default))

test: ## run the quick tests; on Debian, on one small kernel
	@scripts/packages.sh vm amd64
	@scripts/test.py $(TESTS)

test-more: ## what CI runs after those: KASAN, Debian's kernels, and the host's other tests
	@scripts/packages.sh vm amd64
	@scripts/test.py --more $(TESTS)
ifeq ($(TESTS)$(KERNEL),)
	@echo "KUnit with the normal thresholds:"
	@BUILD=$(BUILD)/normal SMALL=0 MODULES=kunit scripts/test.py kunit
endif

test-all: ## the slow tests too, on every kernel and architecture
	@scripts/packages.sh vm amd64
	@scripts/test.py --all $(TESTS)

test-install: ## install in a scratch root each way, and build in a kernel tree
	@scripts/packages.sh vm amd64
	@KERNEL=host scripts/test.py --all install

coverage: ## line coverage of skl.ko under the tests on the KASAN kernel
	@scripts/packages.sh vm amd64
	@scripts/coverage.py $(TESTS)

lint: ## check style and run the static checkers, on all files or on FILES=
	@scripts/lint.sh $(FILES)

docs: ## bring docs/reference.md up to date with the kernel-doc
	@scripts/api-doc.py

explore: ## try the interleavings of small cases
fuzz: ## fuzz the parsers
bench: ## measure speed beside the kernel's other maps
kbench: ## the same inside the VM's kernel; emulated without KVM
scale: ## run the benchmark's workloads on 1 to 256 simulated CPUs
torture: ## stress the module for DURATION= seconds
litmus: ## check the memory-ordering litmus tests
explore fuzz bench kbench scale torture litmus:
	@$(MAKE) -C tools/$(if $(filter kbench scale,$@),bench,$@) BUILD=$(BUILD) $@

proof: ## check the proof, and replay the explorer's traces through its model
	@$(MAKE) -C proof BUILD=$(BUILD) proof

deb: ## build skl-dkms_VERSION_all.deb
	@packaging/deb.sh

install: modules ## install skl.ko and its header without DKMS (PREFIX=, DESTDIR=)
	@packaging/install.sh install $(kbuild_dir)

uninstall: ## undo that
	@packaging/install.sh uninstall

clean: ## remove what was built; cached kernels stay
	@scripts/clean.sh

help: ## print this
	@sed -n 's/^\([a-z-]*\):.* ## /\1\t/p' Makefile | expand -t 14
	@echo
	@echo 'BUILD=dir     where output goes (build)'
	@echo 'KERNEL=name   which kernel to boot, or "host" for the tests that need none:'
	@scripts/kernel.sh --list | xargs -n 7 echo '               '
	@echo 'KDIR=dir IMAGE=file'
	@echo '              the tree and image of KERNEL=local (the running kernel)'
	@echo 'TESTS=names   which tests to run: AREA, AREA/NAME or a path'
	@echo 'MODULES=dirs  which directories to build for the VM beside skl.ko (all)'
	@echo 'PATCH=file    build the modules from a copy with this patch applied'
	@echo 'SMALL=0|1     whether small maps take the paths of large ones (1 on kernels we build)'
	@echo 'MEMORY=MB CPUS=n TIMEOUT=seconds APPEND=parameters THREAD=single'
	@echo '              the VM (1024 MB, 4 CPUs, a host thread for each)'
	@echo 'NO_KVM=1      emulate, even where there is KVM'
	@echo 'GDB_SOCKET=path'
	@echo '              a unix socket on which the VM of "make shell" or "make run" serves gdb'
	@echo 'IN=files      what "make run" puts in /in; OUT=dir receives /out'
	@echo 'JOBS=n        how many VMs the tests may run at once'
	@echo 'VERBOSE=1     show each result, or the kernel log of "make run"'
	@echo 'SKL_CACHE=dir where kernels are kept (~/.cache/skl)'
