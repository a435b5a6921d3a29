# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# kernels: stock-6.12
#
# The machine itself, whose faults would look like races in skl.
. lib.sh

check "cmpxchg16b leaks nothing into the flags" cpu_flags
finish
