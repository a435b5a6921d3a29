# SPDX-License-Identifier: GPL-2.0-only
"""Turn what a test printed, and the KTAP in its kernel log, into results."""

import re
from dataclasses import dataclass
from typing import Iterator

from vm import Outcome

# A bare "ok" is not a result: it is what a map's check file says.
RESULT = re.compile(r"(not )?ok (?:\d+ (?:- )?|- )(.*?)( # SKIP.*)?")


@dataclass(frozen=True)
class Result:
    name: str
    verdict: str  # passed, failed or skipped


def result_of(match: re.Match[str], prefix: str = "") -> Result:
    if match[1]:
        return Result(prefix + match[2], "failed")
    return Result(prefix + match[2] + (match[3] or ""), "skipped" if match[3] else "passed")


def kunit_results(console: str) -> Iterator[Result]:
    """One result a case, and a failure for each plan that was not kept."""
    owed = {0: 0, 4: 0}  # results still to come, by indentation: suites, cases
    suite = ""
    for line in console.splitlines():
        line = re.sub(r"^\[[ \d.]+\] ", "", line)
        text = line.lstrip(" ")
        depth = len(line) - len(text)
        if depth == 4 and text.startswith("# Subtest: "):
            suite = text.removeprefix("# Subtest: ")
        elif depth in owed and (plan := re.fullmatch(r"1\.\.(\d+)", text)):
            owed[depth] += int(plan[1])
        elif match := RESULT.fullmatch(text):
            if depth in owed:
                owed[depth] -= 1
            if depth == 0 and match[3]:
                owed[4] = 0
            # Suites and parameters are summed up by the cases, unless they fail.
            if depth == 4 or match[1] or (depth == 0 and match[3]):
                yield result_of(match, f"{suite}: ")
    # Linux 6.1 prints no plan for the suites of a module.
    if owed[0] > 0 or owed[4]:
        yield Result(f"{suite}: KUnit's results do not match its plan", "failed")


def results_of(outcome: Outcome) -> list[Result]:
    lines = outcome.output.splitlines()
    results = [result_of(match) for match in map(RESULT.fullmatch, lines) if match]
    results += kunit_results(outcome.console)

    if outcome.problem:
        results.append(Result(outcome.problem, "failed"))
    elif outcome.status:
        if all(result.verdict != "failed" for result in results):
            results.append(Result(f"exited with status {outcome.status}", "failed"))
    elif "# finished" not in lines:
        results.append(Result("missing results: the test did not reach 'finish'", "failed"))
    elif not results:
        results.append(Result("missing results: the test checked nothing", "failed"))
    return results
