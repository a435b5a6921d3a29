#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0-only
"""Run skl and the kernel's trees on 1 to 256 simulated CPUs.

With no option, every case runs in a few minutes.  One case takes seconds:

  make scale ARGS="--structures skl-wide --workloads grow --cpus 1,256 --profile"

Variants of skl take the options of the debugfs file "create", as in make bench.
"""

import argparse
import itertools
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import plot
from bench import build, list_of, run_main
from measure import CORES, Failure
from report import is_ours, table, write_csv

STRUCTURES = ["skl-embedded", "skl-wide", "skl", "rbtree-4096", "rbtree-64", "rbtree", "rbtree-rcu",
              "maple", "interval-tree", "rangelock"]
CPUS = [str(1 << n) for n in range(9)]
# The keys, the share of updates, and what the plot says.
WORKLOADS = {
    "mixed": ("sparse", 20, "20% updates"),
    "update": ("sparse", 100, "all updates"),
    "hot": ("skewed", 20, "20% updates, skewed keys"),
    "grow": ("grow", 100, "inserts, from empty"),
    "regions": ("regions", 100, "a window for each CPU"),
    "append": ("append", 100, "one ascending key"),
    "queue": ("queue", 100, "insert, and pop the first"),
    "queue-near": ("queue-near", 100, "pop near the first"),
    "reserve": ("ranges", 100, "insert a range, and delete it"),
    "held": ("held", 100, "one range for each CPU"),
    "held-32": ("held", 100, "32 ranges for each CPU"),
}
# These hold 2^N entries for each CPU, whatever the size.
OWN_ORDERS = {"held": 0, "held-32": 5}
FIGURES = ["mops", "p50_accesses", "p999_accesses", "max_accesses", "deferred_pct", "simulated_ms",
           "passed_over_mean", "passed_over_max"]
PROFILE_LINES = 20

# A structure, a workload and a number of CPUs.
Case = tuple[str, str, int]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, prog="make scale ARGS=",
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("--structures", metavar="LIST", default=STRUCTURES, help=", ".join(STRUCTURES),
        type=list_of(rf"({'|'.join(STRUCTURES)})( .*)?", "a structure"))
    add("--workloads", metavar="LIST", default=list(WORKLOADS), help=", ".join(WORKLOADS),
        type=list_of("|".join(WORKLOADS), "a workload"))
    add("--cpus", metavar="LIST", default=CPUS, help="powers of two; 1 is always run",
        type=list_of("|".join(CPUS), "a power of two from 1 to 256"))
    add("--size", metavar="N", type=int, choices=range(8, 21), default=16,
        help="a map has 2^N entries (16)")
    add("--seed", metavar="N", default="1", help="the same seed gives the same figures (1)")
    add("--effort", metavar="N", default="1",
        help="allow a run N times the accesses; at 100, nearly all last four grace periods (1)")
    add("--profile", action="store_true", help="show which lines of code wait for memory")
    add("--no-prefetch", action="store_true",
        help="ignore skl's prefetches, which are free in the model; writes scale-no-prefetch.*")
    add("--out", metavar="DIR", type=Path, help="where results go (the build directory)")
    add("--build", type=Path, help=argparse.SUPPRESS,
        default=Path(__file__).resolve().parents[2] / "build")
    return parser.parse_args()


def profile(program: Path, title: str, sites: list[str]) -> str:
    """Each site is an address and the time spent there.  Inlined code shows with its callers."""
    addresses, times = zip(*(site.split() for site in sites))
    places = subprocess.run(["addr2line", "-psie", str(program), *addresses], text=True,
                            stdout=subprocess.PIPE, check=True).stdout
    spent: Counter[str] = Counter()
    for place, ns in zip(places.replace("\n (inlined by) ", "<").splitlines(), times):
        spent[" < ".join(line.split()[0] for line in place.split("<")[:4])] += int(ns)
    whole = sum(spent.values())
    rows = [[place, f"{ns / whole:.1%}"] for place, ns in spent.most_common(PROFILE_LINES)]
    return table(f"Simulated time in accesses: {title}", ["line", "share"], rows, 1)


def simulate(program: Path, case: Case, args: argparse.Namespace) -> list[str]:
    """The lines of simulator.c: none, or the figures and then any profile."""
    structure, workload, cpus = case
    keys, update_pct, _ = WORKLOADS[workload]
    words = [program, structure, keys, update_pct, OWN_ORDERS.get(workload, args.size), cpus,
             args.seed, args.effort, *["profile"] * args.profile,
             *["no-prefetch"] * args.no_prefetch]
    done = subprocess.run(list(map(str, words)), text=True, stdout=subprocess.PIPE)
    if done.returncode:
        raise Failure(f"{structure}, {workload}, {cpus} CPUs ended with status {done.returncode}")
    return done.stdout.splitlines()


def tables(results: dict[Case, dict[str, str]], speedups: dict[Case, float]) -> str:
    counts = sorted({cpus for _, _, cpus in results})

    def by_cpus(title: str, cells: dict[Case, str]) -> str:
        rows = dict.fromkeys((structure, workload) for structure, workload, _ in cells)
        return table(title, ["workload", "structure", *counts],
                     [[workload, structure, *(cells.get((structure, workload, cpus), "-")
                                              for cpus in counts)]
                      for structure, workload in rows], 2)

    best: dict[tuple[str, int], float] = {}
    for (structure, workload, cpus), row in results.items():
        if not is_ours(structure):
            best[workload, cpus] = max(best.get((workload, cpus), 0), float(row["mops"]))

    return by_cpus("Simulated million calls a second, by CPUs",
                   {case: plot.figure(float(row["mops"])) for case, row in results.items()}) + \
        by_cpus("Simulated accesses that 99.9% of calls keep within",
                {case: row["p999_accesses"] for case, row in results.items()}) + \
        by_cpus("Simulated entries that skl_pop_near_first() passes over, mean/most",
                {case: f"{float(row['passed_over_mean']):.0f}/{row['passed_over_max']}"
                 for case, row in results.items() if "passed_over_max" in row}) + \
        by_cpus("Simulated speed-up over one CPU",
                {case: plot.figure(speedup) for case, speedup in speedups.items()}) + \
        by_cpus("Simulated speed as a multiple of the best tree's",
                {case: plot.figure(float(row["mops"]) / best[case[1:]])
                 for case, row in results.items() if is_ours(case[0]) and case[1:] in best})


def main() -> None:
    args = parse_arguments()
    out = args.out or args.build
    out.mkdir(parents=True, exist_ok=True)
    program = build(args.build, "simulator")
    counts = sorted({1, *map(int, args.cpus)})
    cases = [(structure, workload, cpus) for workload, structure, cpus in
             itertools.product(args.workloads, args.structures, counts)]
    results: dict[Case, dict[str, str]] = {}
    text = ""
    with ThreadPoolExecutor(CORES) as pool:
        runs = pool.map(lambda case: simulate(program, case, args), cases)
        for done, (case, lines) in enumerate(zip(cases, runs), 1):
            if lines:
                results[case] = dict(zip(FIGURES, lines[0].split()))
            if lines and case[2] == counts[-1]:
                print(f"[{done}/{len(cases)}] {case[1]}, {case[0]}", file=sys.stderr)
            if lines[1:] and str(case[2]) in args.cpus:
                text += profile(program, "{}, {}, {} CPUs".format(*case), lines[1:])
    if not results:
        raise Failure("none of these structures can run these workloads")

    speedups = {case: float(row["mops"]) / float(results[case[0], case[1], 1]["mops"])
                for case, row in results.items()}
    stem = "scale-no-prefetch" if args.no_prefetch else "scale"
    write_csv(out / f"{stem}.csv", ",".join(["structure,workload,cpus", *FIGURES, "speedup"]),
              [[*case, *(row.get(name, "") for name in FIGURES), f"{speedups[case]:.3f}"]
               for case, row in results.items()])
    curves: dict[str, plot.Curves] = {}
    for (structure, workload, cpus), speedup in speedups.items():
        panel = curves.setdefault(f"{workload}: {WORKLOADS[workload][2]}", {})
        panel.setdefault(structure, {})[cpus] = speedup
    title = f"Simulated speed-up over one CPU, against CPUs (2^{args.size} entries)"
    plot.draw_curves(out / f"{stem}.svg", title, curves)
    print(f"\n{text}{tables(results, speedups)}Results are in {out}/{stem}.csv and {stem}.svg")


if __name__ == "__main__":
    run_main(main)
