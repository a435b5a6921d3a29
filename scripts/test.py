#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0-only
"""Run tests/AREA/NAME.sh on the host and in VMs, and count the results.

"make help" lists the settings, which are read from the environment.
"""

import argparse
import os
import shlex
import shutil
import signal
import subprocess
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Iterator, Sequence

from results import Result, results_of
from testfile import Test, find_tests
from vm import BUILD, INTERRUPTED, TOP, VM, Guest, Job, Outcome, die, run_main, script, setting

QUICK_ROWS = ["small", "host", "stock-6.12"]
STOCK_ROWS = ["stock-6.12", "stock-6.1", "stock-6.12-rt", "stock-latest"]
VERDICTS = ["passed", "failed", "skipped"]
# A host test may call make or this script itself.
NOT_INHERITED = {"KERNEL", "TESTS", "TIMEOUT", "MAKEFLAGS", "MFLAGS", "MAKELEVEL"}


class Report:
    """Prints each test as it ends, and the table."""

    def __init__(self, rows: Sequence[str]) -> None:
        self.counts: dict[str, Counter[str]] = {row: Counter() for row in rows}
        self.seconds = dict.fromkeys(rows, 0.0)
        self.failures: list[str] = []
        self.lock = threading.Lock()

    def add(self, row: str, name: str, results: Sequence[Result], seconds: float = 0,
            details: str = "") -> None:
        counts = Counter(result.verdict for result in results)
        summary = ", ".join(f"{counts[v]} {v}" for v in VERDICTS if counts[v])
        word = "FAIL" if counts["failed"] else "ok" if counts["passed"] else "skip"
        lines = [f"{word:4} {row:13} {name:34} "
                 f"{seconds:5.1f} s  {summary}"]
        verbose = os.environ.get("VERBOSE")
        if counts["failed"] or verbose:
            lines += [f"     | {line}" for line in details.splitlines() if line]
        lines += [f"     {r.verdict}: {r.name}" for r in results
                  if verbose or r.verdict != "passed"]
        with self.lock:
            self.counts.setdefault(row, Counter()).update(counts)
            self.seconds[row] = self.seconds.get(row, 0) + seconds
            self.failures += [f"{row} {name}: {r.name}" for r in results if r.verdict == "failed"]
            print("\n".join(lines), flush=True)

    def add_outcome(self, row: str, name: str, results: Sequence[Result], outcome: Outcome,
                    logs: Path) -> None:
        output = [line for line in outcome.output.splitlines() if line]
        if not os.environ.get("VERBOSE"):
            output = [line for line in output if not line.startswith("ok ")][-80:]
        details = "\n".join([*output, outcome.console_excerpt(), f"logs: {logs}"])
        self.add(row, name, results, outcome.seconds, details)

    def finish(self) -> bool:
        print(f"\n{'kernel':14}{'passed':>8}{'failed':>8}{'skipped':>8}{'seconds':>9}")
        for row, counts in self.counts.items():
            if counts:
                note = "  emulated: x86 does not reorder as arm64 may" if row == "arm64" else ""
                print(f"{row:14}" + "".join(f"{counts[v]:8}" for v in VERDICTS) +
                      f"{self.seconds[row]:9.0f}{note}")
        total: Counter[str] = sum(self.counts.values(), Counter())
        print("", *(f"failed: {failure}" for failure in self.failures), sep="\n")
        if not total:
            print("No test fits that choice of kernels.")
        print(f"{total['passed']} passed, {total['failed']} failed")
        return bool(total) and not total["failed"]


def run_on_host(test: Test, report: Report, on_debian: bool) -> None:
    if test.needs:
        packages = subprocess.run([TOP / "scripts/packages.sh", *test.needs], text=True,
                                  stderr=subprocess.PIPE)
        if packages.returncode:
            # Debian could have installed them.
            result = Result(" ".join(packages.stderr.split()), "failed" if on_debian else "skipped")
            report.add("host", test.name, [result])
            return
    env = {name: value for name, value in os.environ.items() if name not in NOT_INHERITED}
    # For lib.sh.  Last, or GNU Make 4.3 takes the directory tests/install for the command.
    env.update(TOP=str(TOP), BUILD=str(BUILD), PATH=f"{env['PATH']}:{TOP}/tests")
    log = BUILD / "host/logs" / f"{test.name.replace('/', '-')}.log"
    log.parent.mkdir(parents=True, exist_ok=True)
    start = time.monotonic()
    with log.open("w") as file, tempfile.TemporaryDirectory() as scratch:
        process = subprocess.Popen(["sh", test.path], cwd=scratch, env=env, stdout=file,
                                   stderr=file, stdin=subprocess.DEVNULL, start_new_session=True)
        while (process.poll() is None and time.monotonic() < start + test.timeout
               and not INTERRUPTED.is_set()):
            time.sleep(0.1)
        problem = f"hang: not finished after {test.timeout} s" if process.poll() is None else None
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        outcome = Outcome(process.wait(), log.read_text(errors="replace"), "", problem,
                          time.monotonic() - start)
    report.add_outcome("host", test.name, results_of(outcome), outcome, log)


def run_in_guest(guest: Guest, tests: list[Test], logs: Path, report: Report) -> None:
    """Run tests that can share a machine, and boot a new one after any problem."""
    while tests and not INTERRUPTED.is_set():
        vm = VM(guest, tests[0].machine, logs / tests[0].name.replace("/", "-"),
                {test.guest_path: test.path for test in tests})
        jobs = [Job(f"THOROUGH={t.thorough:d} exec sh {shlex.quote(t.guest_path)}", t.timeout)
                for t in tests]
        for outcome in vm.run(jobs):
            if tests:
                test, *tests = tests
                report.add_outcome(guest.name, test.name, results_of(outcome), outcome, vm.logs)
            elif outcome.problem or "DEBUG_KMEMLEAK" in guest.options:
                result = Result(outcome.problem or "nothing leaked",
                                "failed" if outcome.problem else "passed")
                report.add_outcome(guest.name, "(leak scan)", [result], outcome, vm.logs)


def boots(tests: Sequence[Test]) -> list[list[Test]]:
    groups: dict[object, list[Test]] = {}
    for test in tests:
        groups.setdefault(test if test.own_boot else test.machine, []).append(test)
    return list(groups.values())


def fitting(guest: Guest, tests: Sequence[Test], report: Report) -> list[Test]:
    """What one of our kernels leaves out, another runs.  The user's own is told."""
    for test in tests:
        if guest.name == "local" and (why := test.misfit(guest)):
            report.add(guest.name, test.name, [Result(why, "skipped")])
    return [test for test in tests if not test.misfit(guest)]


def start_row(guest: Guest, tests: Sequence[Test], pool: ThreadPoolExecutor,
              report: Report) -> list[Future[None]]:
    modules = sorted({name for test in tests for name in test.modules})
    try:
        guest.build(modules if all(test.modules for test in tests) else [])
    except subprocess.CalledProcessError:
        report.add(guest.name, "(build)", [Result("the guest does not build", "failed")])
        return []
    logs = BUILD / guest.name / "logs/test"
    shutil.rmtree(logs, ignore_errors=True)
    return [pool.submit(run_in_guest, guest, group, logs, report) for group in boots(tests)]


def plan(rows: Sequence[str], tests: Sequence[Test], once: bool,
         report: Report) -> Iterator[tuple[Guest, list[Test]]]:
    """Get each kernel that has tests to run.  With once, a test runs on the first that fits."""
    tests = [test for test in tests if "host" not in test.kernels]
    for row in rows:
        if any(row == "local" or row in test.kernels for test in tests):
            guest = Guest(row)
            if wanted := fitting(guest, tests, report):
                yield guest, wanted
            tests = [test for test in tests if not (once and test in wanted)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--more", action="store_true", help="what follows the quick tests in CI")
    parser.add_argument("--all", action="store_true", help="slow tests too, on every kernel")
    parser.add_argument("names", nargs="*", help="AREA, AREA/NAME, a pattern or a path")
    args = parser.parse_args()

    kernels = script("kernel.sh", "--list").split()
    chosen = os.environ.get("KERNEL", "").split()
    on_debian = script("kernel.sh", "--default") != "local"
    tier = "slow" if args.all else "more" if args.more or chosen else "quick"
    if chosen or not on_debian:
        rows = chosen or ["local", "host"]
    elif tier == "quick":
        # A test that is named in full may need another kernel.
        rows = [*QUICK_ROWS, *STOCK_ROWS[1:], "kasan"] if args.names else QUICK_ROWS
    elif tier == "more":
        rows = ["kasan", "host", *STOCK_ROWS]
    else:
        rows = [row for row in [*kernels, "host"] if row != "local"]
    if unknown := set(rows) - {*kernels, "host"}:
        die(f"no kernel is called {unknown.pop()}; there are: {' '.join(kernels)} host")
    tests = find_tests(args.names, kernels, tier)
    for test in tests:
        if args.more and not args.names and test.tier == "quick":
            # "make test" has run it there.
            test.kernels.difference_update([row for row in QUICK_ROWS if row in test.kernels][:1])
    on_host = [test for test in tests if "host" in test.kernels and "host" in rows]
    report = Report(rows)

    unused = set(tests) - set(on_host)
    pool = ThreadPoolExecutor(setting("JOBS", max(2, len(os.sched_getaffinity(0)) // 4)))
    try:
        # The host's tests fill the time in which a kernel is fetched and unpacked.
        futures = [pool.submit(run_on_host, test, report, on_debian) for test in on_host]
        # Kernels first: building one beside a running VM would upset the VM's timing.
        for guest, wanted in list(plan(rows, tests, tier == "quick", report)):
            futures += start_row(guest, wanted, pool, report)
            unused -= set(wanted)
        for future in futures:
            future.result()
    finally:
        INTERRUPTED.set()
        pool.shutdown(cancel_futures=True)

    if not args.more and on_debian and not chosen:
        for test in unused:
            report.add("none", test.name, [Result("no kernel here has what it needs", "failed")])
    return 0 if report.finish() else 1


if __name__ == "__main__":
    run_main(main)
