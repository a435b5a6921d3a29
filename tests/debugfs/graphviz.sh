# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# kernels: host
# needs: debian graphviz
# timeout: 900
#
# Graphviz draws "dot" as the manual shows it.
. lib.sh

# shellcheck disable=SC2016 # for the guest
echo 'seq 12 >$SKL/default/insert; cat $SKL/default/dot >/out/dot' >draw.sh
env KERNEL=stock-6.12 "BUILD=$BUILD/graphviz" MODULES=tests/debugfs/view "OUT=$PWD" \
	"$TOP/scripts/run.py" draw.sh || bail "the guest draws a map"
equal "Graphviz has no complaint" "" "$(dot -Tsvg -o towers.svg dot 2>&1 || echo failed)"
links=$(grep -c -- '->' dot)
check "there are links" test "$links" -gt 12
equal "each is drawn" "$links" "$(grep -c 'class="edge"' towers.svg)"
equal "and begins with a dot" "$links" "$(grep -c '<ellipse' towers.svg)"
finish
