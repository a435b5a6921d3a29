#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0-only
"""Breaks the map in one small way at a time, and fails if the explorer does not notice.

A mutant is the map with one ordering taken out, for all callers of its function or at one call
site, or with one condition always true or always false.  mutants.txt says how to search for each,
or why no search can catch it.
"""

import argparse
import os
import re
import shlex
import subprocess
import sys
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from conditions import Source

HERE = Path(__file__).resolve().parent
TOP = HERE.parents[1]

SOURCES = subprocess.check_output([TOP / "scripts/sources.sh", "map"], text=True).split()
# Their conditions are about options, setting up and damaged maps, which KUnit tests.
NOT_FORCED = re.compile(r"(main|lifecycle|params|check|skl_debugfs|skl_trace)\.")
# What the preprocessor makes of an access with an ordering: see shim_atomic.h.
ORDERED = re.compile(r'SHIM_(?:ACQUIRE|RELEASE|SEQ_CST)\)*, "([^"]+)", (\d+), __func__')
# A mutant that survives takes the whole search, and hundreds are excused.
BRIEFLY = ["--bound=0", "--seeds=2"]

Place = tuple[Path, int]


@dataclass
class Mutant:
    name: str
    path: Path
    line: int
    command: list[str]
    search: str = ""
    excuse: str = ""

    def matches(self, pattern: str) -> bool:
        regex = ".*".join(map(re.escape, pattern.split("*")))
        return any(re.fullmatch(regex, str(s)) for s in (self.name, self.path.relative_to(TOP)))


def make(build: Path, target: Path) -> Path:
    subprocess.run(["make", "--no-print-directory", "-C", HERE, f"-j{len(os.sched_getaffinity(0))}",
                    f"BUILD={build}", target], check=True)
    return target


@cache
def function_at(path: Path, line: int) -> str:
    above = path.read_text().splitlines()[:line]
    return str(re.findall(r"^(?!\s)[^(\n]*?(\w+)\(", "\n".join(above), re.M)[-1])


def output(*command: str | Path, text: str = "") -> str:
    return subprocess.run(command, input=text, check=True, stdout=subprocess.PIPE, text=True).stdout


def ordered_places(build: Path) -> list[Place]:
    places: Counter[Place] = Counter()
    for unit in make(build, build / "explore/map.i").read_text().split("enum shim_kind {"):
        places |= Counter((Path(name).resolve(), int(line)) for name, line in ORDERED.findall(unit))
    ours = sorted(place for place in places if not place[0].is_relative_to(TOP / "tools"))
    for path, line in ours:
        if places[path, line] > 1:
            sys.exit(f"not ok - {path}:{line}: give each ordering a line, so that it can go alone")
    return ours


def unordered(explore: Path, path: Path, line: int, weaken: str) -> Mutant:
    text = path.read_text().splitlines()[line - 1].strip()
    return Mutant(f"{function_at(path, line)}: no order in {text}", path, line,
                  [str(explore), f"--weaken={weaken}"])


def orderings(build: Path) -> list[Mutant]:
    explore = make(build, build / "explore/explore")
    return [unordered(explore, path, line, f"{function_at(path, line)}:{line}")
            for path, line in ordered_places(build)]


def inlined_accesses(explore: Path) -> dict[str, tuple[Place, ...]]:
    """For the address after each call of the hook: its line, and those that it is inlined in."""
    code = output("objdump", "-d", "--no-show-raw-insn", explore)
    calls = re.findall(r"^ *(\w+):.*<shim_access>\n(?= *(\w+):)", code, re.M)
    answers = output("addr2line", "-aie", explore, text="\n".join(call for call, _ in calls))
    return {f"0x{after}": tuple((Path(name).resolve(), int(line))
                                for name, line in re.findall(r"^(.+):(\d+)", answer, re.M))
            for (_, after), answer in zip(calls, re.split(r"^0x\w+$", answers, flags=re.M)[1:])}


def sites(build: Path) -> list[Mutant]:
    """A header's function that has one ordering is a helper: its callers are the call sites."""
    explore, places = make(build, build / "explore/explore"), ordered_places(build)
    chains = {pc: chain for pc, chain in inlined_accesses(explore).items() if chain[0] in places}
    inside = defaultdict(set)
    for chain in set(chains.values()):
        for depth, place in enumerate(chain):
            inside[function_at(*place)].add(chain[:depth + 1])
    found = defaultdict(list)
    for pc, chain in chains.items():
        site = next((place for place in chain
                     if place[0].suffix == ".c" or len(inside[function_at(*place)]) > 1), chain[0])
        if site != chain[0]:
            found[site, chain[0]].append(pc)
    return [unordered(explore, *site, ",".join(pcs)) for (site, _), pcs in sorted(found.items())]


def conditions(build: Path) -> list[Mutant]:
    out = build / "explore/mutants"
    mutants: list[Mutant] = []
    for path in (TOP / name for name in SOURCES):
        source, copy = Source(path.read_text()), out / path.relative_to(TOP)
        text = source.text
        if not NOT_FORCED.match(path.name):
            text = source.rewritten(len(mutants) // 2)
            for start, end in source.conditions():
                line = source.text.count("\n", 0, start) + 1
                name = f"{function_at(path, line)}: {' '.join(source.text[start:end].split())}"
                for value in "false", "true":
                    mutants.append(Mutant(f"{name} is {value}", path, line,
                                          [str(out / "explore"), f"--force={len(mutants)}"]))
        if not copy.exists() or copy.read_text() != text:
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_text(text)
    make(build, out / "explore")
    return mutants


def settle(mutants: list[Mutant], kind: str) -> list[str]:
    """Applies mutants.txt.  Returns its patterns that are of no use any more."""
    seen: Counter[str] = Counter()
    for mutant in mutants:
        seen[mutant.name] += 1
        if seen[mutant.name] > 1:
            mutant.name += f" ({seen[mutant.name]})"
    section = (HERE / "mutants.txt").read_text().split(f"\n[{kind}]\n")[1].split("\n[")[0]
    unused = []
    for patterns, indented in re.findall(r"((?:^[^#\s].*\n)+)((?:^\t.*\n?)+)", section, re.M):
        verdict = " ".join(indented.split())
        for pattern in patterns.splitlines():
            field = "search" if verdict.startswith("--") else "excuse"
            chosen = [m for m in mutants
                      if not m.search and not getattr(m, field) and m.matches(pattern)]
            unused += [] if chosen else [pattern]
            for mutant in chosen:
                setattr(mutant, field, verdict)
    return unused


def catcher(command: list[str]) -> str:
    """What fails, or nothing.  Status 2 is one of the explorer's limits."""
    run = subprocess.run([*command, "--jobs=1", "--no-trace"], capture_output=True, text=True,
                         errors="replace")
    found = re.search(r"^FAILED: ([^:]*):.*\nreplay: .*--replay=([^:]*)", run.stdout, re.M)
    if found:
        return f"in {found[2]} by: {found[1]}"
    if run.returncode == 2:
        return f"by: {run.stderr.splitlines()[0]}"
    run.check_returncode()
    return ""


def judge(mutant: Mutant) -> tuple[str, str]:
    if not mutant.search:
        return ("excused", mutant.excuse) if mutant.excuse else ("not ok", "has no entry")
    command = mutant.command + shlex.split(mutant.search)
    caught = catcher(command + BRIEFLY if mutant.excuse else command)
    if mutant.excuse:
        return ("not ok", f"excused, yet caught {caught}") if caught else ("excused", mutant.excuse)
    return ("ok", f"caught {caught}") if caught else ("not ok", f"survives {shlex.join(command)}")


def main() -> int:
    kinds = {"orderings": orderings, "sites": sites, "conditions": conditions}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=kinds)
    parser.add_argument("patterns", nargs="*", metavar="PATTERN", default=["*"],
                        help="of a mutant's name or file, in which * is any text (all)")
    parser.add_argument("--build", type=Path, default=TOP / "build")
    parser.add_argument("--list", action="store_true", help="only print the names")
    parser.add_argument("--search", metavar="OPTIONS",
                        help="give the explorer these, instead of what mutants.txt has")
    parser.add_argument("--excused", action="store_true",
                        help="run the excused mutants too, which must survive")
    args = parser.parse_intermixed_args()

    mutants = kinds[args.kind](args.build.resolve())
    unused = settle(mutants, args.kind)
    mutants = [mutant for mutant in mutants if any(map(mutant.matches, args.patterns))]
    if not mutants:
        parser.error("no mutant matches; --list names them")
    for pattern in unused:
        print(f"not ok - mutants.txt has a pattern that matches nothing: {pattern}")
    if args.list:
        print(*(mutant.name for mutant in mutants), sep="\n")
        return bool(unused)

    for mutant in mutants:
        if mutant.excuse and not args.excused:
            mutant.search = ""
        elif args.search:
            mutant.search = args.search
    # A search that fails by itself would seem to catch everything.
    for search in {mutant.search for mutant in mutants if mutant.search}:
        if caught := catcher([mutants[0].command[0], *shlex.split(search),
                              *(["--weak"] if args.kind != "conditions" else [])]):
            sys.exit(f"not ok - with no mutant, {search} fails {caught}")

    counts = Counter({"not ok": len(unused)})
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        for mutant, (result, remark) in zip(mutants, pool.map(judge, mutants)):
            counts[result] += 1
            print(f"{result} - {mutant.path.name}:{mutant.line} {mutant.name}\n\t{remark}",
                  flush=True)
    print(f"{counts['ok']} mutants caught, {counts['excused']} excused, {counts['not ok']} failed")
    return bool(counts["not ok"])


if __name__ == "__main__":
    sys.exit(main())
