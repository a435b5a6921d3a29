# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh source-path=SCRIPTDIR/../..
# needs: MEMCG
#
# A cgroup pays for the index of the nodes that it pays for, and can still be removed.
. lib.sh
. "$TOP/tests/consumer/lib.sh"

group=cgroup/payer
mkdir cgroup
mount -t cgroup2 none cgroup || bail "mount the cgroups"
echo +memory >cgroup/cgroup.subtree_control
mkdir $group
load skl
dmesg -c >/dev/null
sh -c "echo 0 >$group/cgroup.procs && exec modprobe skl_promises test=charge_and_keep"
verdict "a cgroup inserts into maps that outlive it"
rmdir $group
for _ in $(seq 200); do
	dying=$(sed -n 's/^nr_dying_descendants //p' cgroup/cgroup.stat)
	[ "$dying" = 0 ] && break
	sleep 0.1
done
equal "they do not keep it alive" 0 "$dying"
unload skl_promises

mkdir cgroup/full
echo 0 >cgroup/full/memory.max
promise "a full cgroup does not stop the index's worker" full_cgroup_stops_nobody
rmdir cgroup/full

# The figures need a large map, which takes minutes where every object is tracked.
if ! has_config DEBUG_KMEMLEAK; then
	mkdir $group
	echo $$ >$group/cgroup.procs
	promise "the background's splits follow __GFP_ACCOUNT" splits_are_charged
	echo $$ >cgroup/cgroup.procs
	rmdir $group
fi
umount cgroup
finish
