# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
#
# Run the torture module in the guest, with these parameters, and show its log as it comes.
. lib.sh

show_log() {
	dmesg -c | sed -n 's/.*skl_torture: //p'
}

# Let the module fail its own threads' allocations, where the kernel can.
failslab_tasks

dmesg -c >/dev/null
(
	modprobe skl_torture "$@"
	echo $? >status
) &
until [ -s status ]; do
	sleep 1
	show_log
done
show_log
exit "$(cat status)"
