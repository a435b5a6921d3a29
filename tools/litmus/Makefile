# SPDX-License-Identifier: GPL-2.0-only

.PHONY: litmus
litmus:
	@./run.sh
