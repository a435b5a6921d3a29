# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh source-path=SCRIPTDIR/../..
# kernels: stock-6.12
# tier: slow
# needs: MEMCG
#
# What an insert beyond the guarantee waits for, when its cgroup is full.
. lib.sh
. "$TOP/tests/consumer/lib.sh"

mkdir cgroup
mount -t cgroup2 none cgroup || bail "mount the cgroups"
echo +memory >cgroup/cgroup.subtree_control
mkdir cgroup/full
echo 2M >cgroup/full/memory.max
promise "not for a grace period" overfull_fails_at_once
promise "with __GFP_NOFAIL, no longer than in any other map" overfull_nofail_returns
rmdir cgroup/full
umount cgroup
finish
