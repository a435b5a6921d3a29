# SPDX-License-Identifier: GPL-2.0-only
#
#   make litmus [ARGS=...]     see litmus.py

BUILD ?= $(abspath ../../build)

.PHONY: litmus
litmus:
	@../../scripts/packages.sh explore
	@+./litmus.py --build $(BUILD) $(ARGS)
