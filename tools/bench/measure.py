# SPDX-License-Identifier: GPL-2.0-only
"""Runs the cases.  Each map lives in a process of its own, and they take turns."""

import itertools
import os
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path

CORES = len(os.sched_getaffinity(0))
# What the calls that are no updates do: timer.c's names, and the reports'.
READS = {"lookup": "lookups", "chain": "dependent lookups", "scan": "scans",
         "reverse": "reverse scans"}
# Keys whose map holds only what is in flight, and the orders of the entries for each thread.
IN_FLIGHT = {"inflight": [0], "held": [0, 5]}
SMALL_ORDER = 3
# Keys with this ending are timed by the program that has retpolines and return thunks.
THUNKS = "-thunks"


class Failure(Exception):
    """The benchmark cannot go on."""


def is_batched(name: str) -> bool:
    """Its lookups are of several keys, so it has a throughput for each key but no latency."""
    return name.split()[0].endswith("-many")


@dataclass(frozen=True)
class Case:
    keys: str
    order: int
    threads: int
    update_pct: int
    reads: str = "lookup"

    @property
    def workload(self) -> str:
        if self.keys.startswith("queue"):
            return "insert+pop"
        if self.keys in ("ranges", "held") and self.update_pct == 100:
            return "reserve+release"
        if self.reads != "lookup":
            return READS[self.reads] + (f", {self.update_pct}% upd" if self.update_pct else "")
        return {0: "lookups", 100: "all updates"}.get(self.update_pct,
                                                      f"{self.update_pct}% updates")

    @property
    def is_main(self) -> bool:
        return (self.keys, self.threads, self.reads) == ("sparse", 2, "lookup") and \
            self.update_pct in (0, 20, 100)

    @property
    def is_small(self) -> bool:
        return self.order < 8


@dataclass
class Result:
    """One structure in one case."""
    runs: list[float] = field(default_factory=list)
    latency: list[int] = field(default_factory=list)

    @property
    def mops(self) -> float:
        return statistics.median(self.runs)

    @property
    def spread(self) -> float:
        """Half the range of the runs, in percent of their median."""
        return 50 * (max(self.runs) - min(self.runs)) / self.mops


@dataclass
class Results:
    structures: list[str]
    cases: dict[Case, dict[str, Result]] = field(default_factory=dict)
    # By keys and order: bytes an entry after the load, and after each case.
    memory: dict[tuple[str, int], dict[str, list[float]]] = field(default_factory=dict)
    too_big: list[tuple[str, str, int]] = field(default_factory=list)


@dataclass
class Effort:
    rounds: int
    seconds: float
    # The cases of the summary, and their rounds.
    headline: set[Case]
    headline_rounds: int
    latency: bool


class Timer:
    """A process with one loaded map: see timer.c."""

    def __init__(self, program: Path, structure: str, keys: str, order: int) -> None:
        self.what = f"{structure} on 2^{order} {keys} keys"
        words = [f"{program}{THUNKS * keys.endswith(THUNKS)}", structure,
                 keys.removesuffix(THUNKS), str(order)]
        self.process = subprocess.Popen(words, text=True, stdin=subprocess.PIPE,
                                        stdout=subprocess.PIPE)

    def answer(self) -> str:
        assert self.process.stdout
        line: str = self.process.stdout.readline()
        if not line:
            raise Failure(f"{self.what} ended with status {self.process.wait()}")
        return line.strip()

    def ask(self, line: str) -> str:
        print(line, file=self.process.stdin, flush=True)
        return self.answer()

    def run(self, what: str, case: Case, seconds: float) -> str:
        return self.ask(f"{what} {case.reads} {case.update_pct} "
                        f"{case.threads} {max(1, round(seconds * 1000))}")

    def finish(self) -> None:
        self.process.communicate()
        if self.process.returncode:
            raise Failure(f"{self.what} ended with status {self.process.returncode}")


def run_case(timers: dict[str, Timer], case: Case, effort: Effort) -> dict[str, Result]:
    seconds = effort.seconds
    results = {name: Result() for name in timers}
    for turn in range(effort.headline_rounds if case in effort.headline else effort.rounds):
        names = list(results)
        # Each round begins with another structure, so that none always follows the same.
        for name in names[turn % len(names):] + names[:turn % len(names)] if names else []:
            answer = timers[name].run("speed", case, seconds)
            if answer == "unsupported":
                del results[name]
            else:
                results[name].runs.append(float(answer))
    if effort.latency:
        for name, result in results.items():
            if not is_batched(name):
                result.latency = list(map(int, timers[name].run("latency", case, seconds).split()))
    return results


def run_all(program: Path, structures: list[str], cases: list[Case], effort: Effort) -> Results:
    results = Results(structures)
    began = time.monotonic()
    for (keys, order), group in itertools.groupby(cases, lambda case: (case.keys, case.order)):
        started = {name: Timer(program, name, keys, order) for name in structures
                   if name != "rangelock" or keys == "held"}
        try:
            loaded = {name: timer.answer() for name, timer in started.items()}
            timers = {name: started[name] for name in loaded
                      if loaded[name] not in ("too big", "unsupported")}
            results.too_big += [(name, keys, order) for name in loaded if loaded[name] == "too big"]
            memory = results.memory[keys, order] = {name: [float(loaded[name])] for name in timers}
            for case in group:
                print(f"[{len(results.cases) + 1}/{len(cases)}, {time.monotonic() - began:.0f} s]"
                      f" {keys} 2^{order}, {case.workload}, threads: {case.threads}",
                      file=sys.stderr)
                results.cases[case] = run_case(timers, case, effort)
                for name in results.cases[case]:
                    memory[name].append(float(timers[name].ask("verify")))
            for timer in started.values():
                timer.finish()
        finally:
            for timer in started.values():
                timer.process.kill()
                timer.process.wait()
    results.structures = [name for name in structures
                          if any(name in row for row in results.memory.values())] or structures
    # These maps are empty, or so small that their fixed parts are all that shows.
    results.memory = {(keys, order): row for (keys, order), row in results.memory.items()
                      if not Case(keys, order, 1, 0).is_small and not keys.endswith(THUNKS)}
    return results
