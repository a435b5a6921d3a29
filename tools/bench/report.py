# SPDX-License-Identifier: GPL-2.0-only
"""The results as tables and CSV files."""

import csv
import platform
import re
from pathlib import Path
from typing import Iterable, Sequence

from measure import CORES, Case, Effort, Results, is_batched

# The baseline of a case is the fastest of these that can take its keys.
RIVALS = ["rbtree", "rbtree-rcu", "maple", "interval-tree"]

Row = Sequence[object]


def table(title: str, header: Row, rows: Iterable[Row], labels: int) -> str:
    """The first few columns are labels, and the others figures."""
    cells = [[str(cell) for cell in row] for row in (header, *rows)]
    if len(cells) == 1:
        return ""
    widths = [max(map(len, column)) for column in zip(*cells)]
    lines = ["  ".join(cell.ljust(width) if i < labels else cell.rjust(width)
                       for i, (cell, width) in enumerate(zip(row, widths))).rstrip()
             for row in cells]
    return "\n".join([title, *lines, "", ""])


def write_csv(path: Path, header: str, rows: Iterable[Row]) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header.split(","), *rows])


def label(case: Case) -> list[object]:
    return [case.keys, f"2^{case.order}", case.workload, case.threads]


def is_skl(name: str) -> bool:
    return name.startswith("skl")


def method(effort: Effort) -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return (f"{model[1] if model else platform.machine()}, {CORES} cores, in user space. "
            f"Medians of {effort.rounds} interleaved runs of {effort.seconds:g} s "
            f"({effort.main_seconds:g} s for sparse keys on 2 threads).\n\n")


def speed(results: Results) -> str:
    rows = [label(case) + [f"{row[name].mops:#.3g} ±{row[name].spread:2.0f}%" if name in row
                           else "-" for name in results.structures]
            for case, row in results.cases.items()]
    return table("Throughput: million operations a second, ± half the range of the runs.  Only "
                 "dependent\nlookups cannot overlap, so threads / throughput is their latency",
                 ["keys", "size", "workload", "threads", *results.structures], rows, 3)


def latency(results: Results) -> str:
    """Only a digest: the CSV has every case."""
    timed = [case for case, row in results.cases.items() if any(r.latency for r in row.values())]
    names = [name for name in results.structures if not is_batched(name)]
    shown = [case for case in timed if case.is_main or case.threads > CORES] or timed
    rows = [label(case) + ["/".join(map(str, results.cases[case][name].latency[:3]))
                           if name in results.cases[case] else "-" for name in names]
            for case in shown]
    return table("Latency in ns, p50/p99/p99.9, with one reading of the clock in it",
                 ["keys", "size", "workload", "threads", *names], rows, 3)


def memory(results: Results) -> str:
    rows = [[keys, f"2^{order}"] + [f"{row[name][0]:.0f}/{row[name][-1]:.0f}" if name in row
                                    else "-" for name in results.structures]
            for (keys, order), row in results.memory.items()]
    notes = [f"{name} is left out on 2^{order} {keys} keys: it needs more than 1 GB, and more "
             "than 1 KB an entry.\n" for name, keys, order in results.too_big]
    return table("Bytes an entry, when loaded/after the runs",
                 ["keys", "size", *results.structures], rows, 2) + "".join(notes) + \
        ("\n" if notes else "")


def losses(results: Results) -> str:
    """For each skl and each peer, in how many of their common cases skl is ahead."""
    peers = [name for name in results.structures if not is_skl(name)]
    rows = []
    for name in filter(is_skl, results.structures if peers else []):
        ahead = [[row[name].mops > row[peer].mops for row in results.cases.values()
                  if name in row and peer in row] for peer in peers]
        rows.append([name] + [f"{sum(wins)} of {len(wins)}" for wins in ahead])
    return table("Cases in which skl is ahead", ["", *peers], rows, 1)


def ratios(results: Results, rivals: list[str], title: str, keys: Sequence[str] = ()) -> str:
    """A row for each skl and workload, and a column for each size."""
    orders = sorted({case.order for case in results.cases})
    rows: dict[tuple[object, ...], dict[int, str]] = {}
    for name in filter(is_skl, results.structures):
        for case, row in results.cases.items():
            speeds = [row[rival].mops for rival in rivals if rival in row]
            if name in row and speeds and (not keys or case.keys in keys):
                ratio = row[name].mops / max(speeds)
                rows.setdefault((name, case.keys, case.workload, case.threads),
                                {})[case.order] = f"{ratio:.2f}"
    return table(f"Speed as a multiple of {title}",
                 ["", "keys", "workload", "threads", *(f"2^{order}" for order in orders)],
                 [[*what, *(row.get(order, "-") for order in orders)]
                  for what, row in rows.items()], 3)


def text(results: Results, effort: Effort) -> str:
    rivals = [name for name in RIVALS if name in results.structures] or RIVALS
    return method(effort) + "".join(part(results) for part in (speed, latency, memory, losses)) + \
        ratios(results, ["absl"], "absl's, which has no lock") + \
        ratios(results, ["xarray"], "the XArray's", ["dense", "ascending"]) + \
        ratios(results, rivals, f"the best of {', '.join(rivals)}")


def write_files(results: Results, out: Path) -> None:
    every = [(name, case, result) for case, row in results.cases.items()
             for name, result in row.items()]
    write_csv(out / "bench.csv", "structure,keys,size,threads,update_pct,mops",
              [(name, case.keys, 1 << case.order, case.threads, case.update_pct,
                f"{result.mops:.4f}") for name, case, result in every
               if case.reads == "lookup"])
    write_csv(out / "bench-all.csv", "structure,keys,size,threads,update_pct,reads,mops,"
              "mops_min,mops_max,p50_ns,p99_ns,p999_ns,max_ns",
              [(name, case.keys, 1 << case.order, case.threads, case.update_pct, case.reads,
                *(f"{mops:.4f}" for mops in (result.mops, min(result.runs), max(result.runs))),
                *([str(ns) for ns in result.latency] or [""] * 4)) for name, case, result in every])
    write_csv(out / "bench-memory.csv", "structure,keys,size,bytes_loaded,bytes_after",
              [(name, keys, 1 << order, sizes[0], sizes[-1])
               for (keys, order), row in results.memory.items() for name, sizes in row.items()])
