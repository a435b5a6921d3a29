#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0-only
"""Run the tests on the KASAN kernel and print the line coverage of skl.ko.

The arguments choose tests, as for test.py.
"""

import json
import os
import subprocess
import sys
from collections import defaultdict
from itertools import groupby
from pathlib import Path
from typing import Iterator

from vm import BUILD, TOP, die, run_main

MODULES = BUILD / "kasan-coverage/modules"
SOURCES = subprocess.check_output([TOP / "scripts/sources.sh"], text=True).split()


def line_counts(data: Path) -> Iterator[tuple[str, int, int]]:
    """File, line and count, from the counters that one boot left for one object."""
    notes = data.with_suffix(".gcno")
    notes.symlink_to(MODULES / str(notes).rpartition("/modules/")[2])
    text = subprocess.run(["gcov", "--json-format", "--stdout", data], check=True,
                          stdout=subprocess.PIPE).stdout
    for file in json.loads(text)["files"]:
        path = Path(file["file"]).resolve()
        if path in (MODULES / name for name in SOURCES):
            for line in file["lines"]:
                yield str(path.relative_to(MODULES)), line["line_number"], line["count"]


def missed_ranges(reached: dict[int, bool]) -> Iterator[str]:
    for hit, run in groupby(sorted(reached), reached.get):
        lines = list(run)
        if not hit:
            yield f"{lines[0]}-{lines[-1]}" if lines[1:] else str(lines[0])


def row(name: str, reached: list[bool]) -> str:
    return f"{name:26}{len(reached):6}{sum(reached):8}{sum(reached) / len(reached):8.1%}"


def main() -> int:
    tests = subprocess.run([TOP / "scripts/test.py", *sys.argv[1:]],
                           env={**os.environ, "KERNEL": "kasan", "COVERAGE": "1"})
    files: dict[str, dict[int, bool]] = defaultdict(lambda: defaultdict(bool))
    for stem in (name.removesuffix(".c") for name in SOURCES if name.endswith(".c")):
        for data in (BUILD / "kasan/logs/test").glob(f"*/out/**/modules/{stem}.gcda"):
            for name, line, count in line_counts(data):
                files[name][line] |= count > 0
    if not files:
        die("the tests left no counters")

    print(f"\n{'file':26}{'lines':>6}{'reached':>8}{'':8}  never reached")
    for name, reached in sorted(files.items()):
        print(row(name, list(reached.values())), "", " ".join(missed_ranges(reached)))
    print(row("total", [hit for reached in files.values() for hit in reached.values()]))
    return tests.returncode


if __name__ == "__main__":
    run_main(main)
