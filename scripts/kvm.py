# SPDX-License-Identifier: GPL-2.0-only
"""Decide whether x86 guests use KVM.

Inside another VM, /dev/kvm may open and yet be unable to run a guest.  Only a boot
shows that, and it can take until its timeout, so the answer is kept in the cache.
"""

import os
import platform
from pathlib import Path

DEVICE = "/dev/kvm"
BOOT_ID = Path("/proc/sys/kernel/random/boot_id")


def usable(cache: Path) -> bool:
    if os.environ.get("NO_KVM") or platform.machine() != "x86_64":
        return False
    mark = cache / "no-kvm"
    if mark.exists() and mark.read_text() == BOOT_ID.read_text():
        return False
    return os.access(DEVICE, os.R_OK | os.W_OK)


def give_up(cache: Path) -> str:
    """Leave KVM alone until the host restarts.  Returns a message for the user."""
    mark = cache / "no-kvm"
    mark.write_text(BOOT_ID.read_text())
    return f"KVM does not work here: emulating until the host restarts or {mark} is removed"
