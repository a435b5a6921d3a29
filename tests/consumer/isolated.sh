# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh source-path=SCRIPTDIR/../..
# kernels: stock-6.12
# append: isolcpus=2-3 nohz_full=3
#
# The same as hog.sh, on CPUs that are isolated: one from the scheduler, and one
# from the tick and RCU's callbacks too.  It fails with THREAD=single, where QEMU
# gives a CPU without a tick nearly all of the host's time, and the worker's CPU little.
. lib.sh
. "$TOP/tests/consumer/lib.sh"

equal "the CPUs are isolated" "2-3 3" "$(cd /sys/devices/system/cpu && cat isolated nohz_full | xargs)"
for cpu in 2 3; do
	promise "CPU $cpu's deletes are freed in a few grace periods" hog_backlog hog_cpu=$cpu
	promise "the wide index catches up with its inserts" hog_index hog_cpu=$cpu
done
promise "steady inserts there do not drain the reserve" hog_reserve hog_cpu=3
finish
