# SPDX-License-Identifier: GPL-2.0-only
"""The results as tables and CSV files."""

import csv
import platform
import re
import statistics
from pathlib import Path
from typing import Callable, Iterable, Sequence

from measure import CORES, SMALL_ORDER, THUNKS, Case, Effort, Results, is_batched

# The baseline of a case is the fastest of these that can take its keys.
RIVALS = ["rbtree", "rbtree-rcu", "maple", "interval-tree"]

Row = Sequence[object]

# The lines of the summary: a title, the keys and the threads, and which of those cases count.
SUMMARY: list[tuple[str, str, int, Callable[[Case], bool]]] = [
    ("objects; 0, 20 and 100% updates", "objects", 2, lambda case: True),
    ("objects; lookups", "objects", 2, lambda case: case.update_pct == 0),
    ("objects; 0, 20 and 100% updates", "objects", 1, lambda case: True),
    ("objects with thunks; 0, 20 and 100% updates", "objects" + THUNKS, 2, lambda case: True),
    *((title, keys, threads, counts) for title, keys, counts in [
        ("one entry for each thread", "inflight", lambda case: True),
        ("8 entries; all updates", "sparse",
         lambda case: (case.order, case.update_pct) == (SMALL_ORDER, 100)),
        ("one range for each thread", "held", lambda case: case.order == 0),
        ("32 ranges for each thread", "held", lambda case: case.order == 5),
    ] for threads in (2, 1)),
]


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


def is_ours(name: str) -> bool:
    return is_skl(name) or name == "rangelock"


def method(effort: Effort) -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return (f"{model[1] if model else platform.machine()}, {CORES} cores, in user space. "
            f"Medians of {effort.rounds} interleaved runs of {effort.seconds:g} s "
            f"({effort.headline_rounds} for the summary, except with thunks).\n\n")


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
    return table("Bytes an entry beyond any object, when loaded/after the runs",
                 ["keys", "size", *results.structures], rows, 2) + "".join(notes) + \
        ("\n" if notes else "")


def losses(results: Results) -> str:
    """For each skl and each peer, in how many of their common cases skl is ahead."""
    peers = [name for name in results.structures if not is_ours(name)]
    rows = []
    for name in filter(is_ours, results.structures if peers else []):
        ahead = [[row[name].mops > row[peer].mops for row in results.cases.values()
                  if name in row and peer in row] for peer in peers]
        rows.append([name] + [f"{sum(wins)} of {len(wins)}" for wins in ahead])
    return table("Cases in which skl is ahead", ["", *peers], rows, 1)


def ratios_of(results: Results, name: str, rivals: list[str]) -> dict[Case, float]:
    """Its speed over the best rival's, in each case that has both."""
    return {case: row[name].mops / max(row[rival].mops for rival in rivals if rival in row)
            for case, row in results.cases.items() if name in row and set(rivals) & set(row)}


def ratios(results: Results, rivals: list[str], title: str, keys: Sequence[str] = ()) -> str:
    """A row for each skl and workload, and a column for each size."""
    rows: dict[tuple[object, ...], dict[int, str]] = {}
    for name in filter(is_ours, results.structures):
        for case, ratio in ratios_of(results, name, rivals).items():
            if not keys or case.keys in keys:
                rows.setdefault((name, case.keys, case.workload, case.threads),
                                {})[case.order] = f"{ratio:.2f}"
    orders = sorted({order for row in rows.values() for order in row})
    return table(f"Speed as a multiple of {title}",
                 ["", "keys", "workload", "threads", *(f"2^{order}" for order in orders)],
                 [[*what, *(row.get(order, "-") for order in orders)]
                  for what, row in rows.items()], 3)


def summary(results: Results) -> str:
    """A figure that lacks some of its workloads is left out, as it would be another."""
    def mean(name: str, title: str, keys: str, threads: int, counts: Callable[[Case], bool]) -> str:
        found = {case: ratio for case, ratio in ratios_of(results, name, RIVALS).items()
                 if (case.keys, case.threads, case.reads) == (keys, threads, "lookup") and
                 counts(case)}
        if not found or "0, 20" in title and {case.update_pct for case in found} != {0, 20, 100}:
            return "-"
        return f"{statistics.geometric_mean(found.values()):.2f}"

    def overhead(name: str) -> str:
        sizes = [row[name][-1] for (keys, _), row in results.memory.items()
                 if keys == "objects" and name in row]
        return f"{min(sizes):.0f} to {max(sizes):.0f}" if sizes else "-"

    names = [name for name in results.structures
             if name.split()[0] in ("skl-embedded", "skl-wide", "rangelock")]
    rows = [[line[0], str(line[2]), *(mean(name, *line) for name in names)] for line in SUMMARY]
    rows.append(["bytes beyond the object", "", *map(overhead, names)])
    return table("Summary: speed over the kernel's best tree, as geometric means over the sizes",
                 ["case", "threads", *names], [row for row in rows if set(row[2:]) - {"-"}], 1)


def text(results: Results, effort: Effort) -> str:
    rivals = [name for name in RIVALS if name in results.structures] or RIVALS
    return method(effort) + "".join(part(results) for part in (speed, latency, memory, losses)) + \
        ratios(results, ["absl"], "absl's, which has no lock") + \
        ratios(results, ["xarray"], "the XArray's", ["dense", "ascending"]) + \
        ratios(results, rivals, f"the best of {', '.join(rivals)}") + summary(results)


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
