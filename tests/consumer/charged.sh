# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh source-path=SCRIPTDIR/../..
# needs: MEMCG
#
# A cgroup pays for the index of the nodes that it pays for.
. lib.sh
. "$TOP/tests/consumer/lib.sh"

group=cgroup/payer
mkdir cgroup
mount -t cgroup2 none cgroup || bail "mount the cgroups"
echo +memory >cgroup/cgroup.subtree_control
mkdir $group
load skl
echo $$ >$group/cgroup.procs
promise "the background's splits follow __GFP_ACCOUNT" splits_are_charged
echo $$ >cgroup/cgroup.procs
rmdir $group
umount cgroup
finish
