# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=sh
# kernels: host
#
# The runner uses a KVM that works and does without one that does not.  QEMU is a stand-in.
. lib.sh

if [ "$(uname -m)" != x86_64 ]; then
	skip "KVM" "it is used on x86-64 only"
	finish
fi

mkdir -p bin cache/kernel
cat >bin/qemu-system-x86_64 <<'END'
#!/bin/sh
case $* in
*"-accel kvm"*) accel=kvm does=$KVM ;;
*) accel=tcg does=$TCG ;;
esac
printf '%s ' $accel >>../tried
case $does in
boots) printf '@skl-vm boot 0\n@skl-vm end 0\n' | tee console.log >output.log ;;
pauses) echo "KVM internal error. Suberror: 1" >&2 ;;
exits) exit 1 ;;
esac
exec sleep 600
END
chmod +x bin/*
cat >boot.py <<'END'
import os
from pathlib import Path
from types import SimpleNamespace

import kvm
import vm

kvm.DEVICE = "/dev/null"
vm.BOOT_TIMEOUT = 5 if os.environ["KVM"] == "hangs" else 600
vm.VM._unpack_files = lambda self: None
guest = SimpleNamespace(name="k", arch="amd64", directory=Path("cache/kernel"), initramfs=b"")
outcome, = vm.VM(guest, vm.Machine(), Path("logs")).run([])
print(Path("tried").read_text() + ("failed" if outcome.problem else "booted"))
END

# boot KVM TCG [SETTING]: each of the two boots, pauses, exits or hangs.
boot() {
	rm -f tried
	env NO_KVM= "KVM=$1" "TCG=$2" ${3:+"$3"} "PATH=$PWD/bin:$PATH" \
		"PYTHONPATH=$TOP/scripts" python3 -B boot.py
}

equal "a KVM that works is used" "kvm booted" "$(boot boots boots)"
equal "NO_KVM=1 emulates" "tcg booted" "$(boot boots boots NO_KVM=1)"
equal "a kernel that never boots fails" "kvm tcg tcg tcg failed" "$(boot exits exits)"
equal "KVM is not blamed for it" "kvm booted" "$(boot boots boots)"
for way in pauses exits hangs; do
	equal "a KVM that $way is dropped" "kvm tcg booted" "$(boot $way boots)"
	equal "one that $way is not tried again" "tcg booted" "$(boot $way boots)"
	echo "another boot of the host" >cache/no-kvm
done
equal "it is tried again after a restart" "kvm booted" "$(boot boots boots)"
finish
