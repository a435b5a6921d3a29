# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh source-path=SCRIPTDIR/../..
# kernels: kasan
#
# The multicopy sample's worker finds no memory, and tries again unprompted.
. lib.sh

dir=/sys/kernel/debug/skl_multicopy
# Where the snapshot of 65 keys comes from.
cache=/sys/kernel/slab/kmalloc-2k/failslab

# root CONDITION: on the root's line of the levels file.
# shellcheck disable=SC2317 # called through check
root() {
	awk "NR == 2 { copies = \$2; failures = \$5; exit !($1) }" "$dir/levels"
}

load skl_multicopy root_limit=64
echo 1 >$cache
failslab cache-filter=Y ignore-gfp-wait=N verbose=0 times=-1 probability=100
awk 'BEGIN { for (k = 1; k <= 65; k++) print k, k }' >$dir/upsert
check "the flush fails, more than once" eventually root 'failures > 1'
check "the root keeps every key" root 'copies == 65'
failslab_restore
echo 0 >$cache

check "with memory back, the root is flushed" eventually root 'copies == 0'
echo 65 >$dir/search
equal "and its keys are found" "65 65" "$(cat $dir/search)"
finish
