# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# needs: KUNIT
# timeout: 900
# tier: quick
#
# The KUnit suites in kunit/.
. lib.sh

# Leave pages out of the count of allocations: a slab needs one only now and then,
# which would shift the numbering.
failslab_tasks && failslab ../fail_page_alloc/min-order=99

kunit skl_kunit thorough="$(thorough && echo 1 || echo 0)"
finish
