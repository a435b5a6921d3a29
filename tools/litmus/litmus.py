#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0-only
"""Runs litmus tests under herd7 with the kernel's memory model, and under the explorer's.

The tests are ours, ours with their ordering taken out, the kernel's, and random ones.  One
fails if herd7 does not give the result that it states, if the explorer reaches a state that
herd7 forbids, or if the explorer misses a state for a reason that is not listed here.
"""

import argparse
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import generate
import translate

HERE = Path(__file__).resolve().parent
TOP = HERE.parents[1]

LOAD_BUFFERING = "a store that overtakes a load"
STORE_ORDER = "stores that reach a variable out of order"
# What the explorer cannot produce.
LIMITS = {
    "LB+poonceonces": LOAD_BUFFERING,
    "S+poonceonces": STORE_ORDER,
    "P12-relist, weakened": LOAD_BUFFERING,
    "P14-reuse-slot, weakened": LOAD_BUFFERING,
    "P20-release-head, weakened": LOAD_BUFFERING,
}
# What the map does not use, and so the explorer does not have.
UNSUPPORTED = re.compile(r"spin_|srcu_|atomic_add_unless")

State = tuple[str, ...]


@dataclass
class Verdict:
    """What herd7 says of a test."""
    observed: list[str]
    states: set[State]
    result: str
    racy: bool


def output(*command: str | Path, cwd: Path = TOP) -> str:
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


def weaken(text: str) -> str:
    for old, new in [(r"Result: Never", "Result: Sometimes"),
                     (r"(smp_[rw]?mb\w*|synchronize_rcu)\(\);", ""),
                     (r"smp_store_mb\(", "WRITE_ONCE("),
                     (r"smp_store_release\(", "WRITE_ONCE(*"),
                     (r"smp_load_acquire\(", "READ_ONCE(*"),
                     (r"_(acquire|release)\(", "("),
                     (r"(xchg|_return|fetch_add)\(", r"\1_relaxed(")]:
        text = re.sub(old, new, text)
    return text


def collect(linux: Path, seeds: range) -> dict[str, str]:
    texts = {}
    for path in sorted(HERE.glob("*.litmus")):
        texts[path.stem] = path.read_text()
        texts[f"{path.stem}, weakened"] = weaken(path.read_text())
    for folder in (HERE / "model", linux / "tools/memory-model",
                   linux / "Documentation/litmus-tests"):
        for path in sorted(folder.rglob("*.litmus")):
            if not UNSUPPORTED.search(path.read_text()):
                texts[path.stem] = path.read_text()
    return texts | {f"random-{seed}": generate.litmus_test(seed) for seed in seeds}


def parse_verdict(report: str) -> Verdict:
    rows = [re.findall(r"\[?([\w:]+)\]?=([^;]+);", line)
            for line in report.splitlines() if line.endswith(";")]
    return Verdict(observed=[name for name, _ in rows[0]],
                   states={tuple(value for _, value in row) for row in rows},
                   result=re.findall(r"^Observation \S+ (\w+)", report, re.M)[0],
                   racy="Flag data-race" in report)


def judge(name: str, text: str, verdict: Verdict, states: set[State]) -> tuple[bool, str]:
    stated = re.search(r"Result: (\w+)", text)
    if stated and stated[1] != verdict.result:
        return False, f"herd7 says {verdict.result}"
    if ("FAILED:", "data", "race") in states:
        return verdict.racy, "a data race"
    if states - verdict.states:
        return False, f"the kernel's model forbids {verdict.observed} = {states - verdict.states}"
    count = f"{len(states)} of {len(verdict.states)} states"
    if name in LIMITS:
        return states != verdict.states, f"{count}, without {LIMITS[name]}"
    return states == verdict.states or (bool(states) and name.startswith("random-")), count


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default=TOP / "build")
    parser.add_argument("--seed", type=int, default=0, help="of the first random test (0)")
    parser.add_argument("--random", type=int, default=200, help="how many random tests (200)")
    args = parser.parse_args()

    herd = output("scripts/fetch.sh", "herd7").strip()
    linux = Path(output("scripts/fetch.sh", "source", "6.12").strip())
    texts = collect(linux, range(args.seed, args.seed + args.random))
    out = args.build.resolve() / "explore/litmus"
    out.mkdir(parents=True, exist_ok=True)

    def ask_herd(name: str) -> Verdict:
        path = out / f"{name}.litmus"
        path.write_text(texts[name])
        return parse_verdict(output(herd, "-conf", "linux-kernel.cfg", path,
                                    cwd=linux / "tools/memory-model"))

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        verdicts = list(pool.map(ask_herd, texts))
    tests = [translate.Test(text, v.observed) for text, v in zip(texts.values(), verdicts)]
    (out / "tests.c").write_text(translate.program(tests))
    subprocess.run(["make", "-C", TOP / "tools/explore", f"BUILD={args.build.resolve()}",
                    out / "runner"], check=True, close_fds=False)

    failed = reached = allowed = 0
    for nr, (name, text) in enumerate(texts.items()):
        states = {tests[nr].state(line) for line in output(out / "runner", str(nr)).splitlines()}
        ok, remark = judge(name, text, verdicts[nr], states)
        failed += not ok
        reached += len(states)
        allowed += len(verdicts[nr].states)
        if not ok or not name.startswith("random-"):
            print(f"{'ok' if ok else 'not ok'} - {name}: {verdicts[nr].result}; {remark}")
    print(f"The explorer reached {reached} states, and herd7 {allowed}. The tests are in {out}.")
    print(f"{len(texts) - failed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
