# SPDX-License-Identifier: GPL-2.0-only
"""Find the tests and read their headers, which tests/lib.sh describes."""

import re
from fnmatch import fnmatch
from pathlib import Path
from typing import Optional, Sequence

from vm import TOP, Guest, Machine, die, setting

KEYS = "kernels more needs tier modules timeout boot memory cpus append thread"
HEADER = re.compile(rf"^# ({KEYS.replace(' ', '|')}): (.*)$", re.MULTILINE)
TIERS = ["quick", "more", "slow"]
# These run what is written for another kernel as well.
LIKE = {"stock-latest": "stock-6.12", "local": "stock-6.12"}


class Test:
    def __init__(self, path: Path, kernels: Sequence[str], thorough: bool) -> None:
        self.path = path
        self.thorough = thorough
        self.name = f"{path.parent.name}/{path.stem}"
        inside = path.is_relative_to(TOP / "tests")
        self.guest_path = f"/src/{path.relative_to(TOP)}" if inside else f"/in/{path.name}"

        header = dict(HEADER.findall(path.read_text(errors="replace")))
        self.kernels = self._kernels(header.get("kernels", "*").split(), kernels)
        if "more" in header and not thorough:
            self.kernels &= self._kernels(header["more"].split(), kernels) | {"small"}
        self.needs = header.get("needs", "").split()
        self.tier = header.get("tier", "more")
        self.modules = header.get("modules", "").split()
        self.own_boot = "boot" in header
        if self.tier not in TIERS or header.get("boot", "own") != "own":
            die(f"{path}: the tiers are {', '.join(TIERS)}, and the only boot is 'own'")
        try:
            self.timeout = setting("TIMEOUT", int(header.get("timeout", 300)))
            self.machine = Machine(int(header.get("memory", Machine.memory)),
                                   int(header.get("cpus", Machine.cpus)),
                                   header.get("append", ""),
                                   header.get("thread", Machine.thread)).overridden()
        except ValueError as error:
            die(f"{path}: {error}")

    def _kernels(self, patterns: Sequence[str], kernels: Sequence[str]) -> set[str]:
        if patterns == ["host"]:
            return {"host"}
        chosen = set(kernels) if patterns[0].startswith("!") else set()
        for pattern in patterns:
            matches = {name for name in kernels for alias in (name, LIKE.get(name, name))
                       if fnmatch(alias, pattern.lstrip("!"))}
            if not matches:
                die(f"{self.path}: no kernel matches {pattern}")
            chosen = chosen - matches if pattern.startswith("!") else chosen | matches
        return chosen

    def misfit(self, guest: Guest) -> Optional[str]:
        """Why the test does not run there, if it does not."""
        names = {guest.name}
        if guest.name == "local" and "PREEMPT_RT" in guest.options:
            names.add("stock-6.12-rt")
        unmet = [f"CONFIG_{need[1:]} off" if need[0] == "!" else f"CONFIG_{need}=y"
                 for need in self.needs if (need.lstrip("!") in guest.options) == (need[0] == "!")]
        if unmet:
            return f"it needs {', '.join(unmet)}"
        return None if names & self.kernels else f"it is for {' '.join(sorted(self.kernels))}"


def find_tests(names: Sequence[str], kernels: Sequence[str], tier: str) -> list[Test]:
    """The tests that names select, or all, up to that tier.  One named in full is always taken."""
    slow = tier == "slow"
    known = [Test(path, kernels, slow) for path in sorted(TOP.glob("tests/*/*.sh"))
             if path.name != "lib.sh"]
    chosen: dict[Path, Test] = {}
    for name in names or ["*"]:
        if Path(name).is_file():
            matches = [Test(Path(name).resolve(), kernels, slow)]
        else:
            pattern = name.removeprefix("tests/").rstrip("/")
            matches = [test for test in known if test.name == pattern or (
                TIERS.index(test.tier) <= TIERS.index(tier)
                and (fnmatch(test.name, pattern) or test.path.parent.name == pattern))]
        if not matches:
            die(f"no {'quick ' * (tier == 'quick')}test matches {name}")
        chosen.update((test.path, test) for test in matches)
    return list(chosen.values())
