#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0-only
"""Measure skl beside other ordered maps.

With no option, a selection of the cases runs in a few minutes.  Naming keys,
workloads or threads runs every combination of those instead.  One case:

  make bench ARGS="--keys objects --sizes 16 --workloads 20 --threads 2"

skl has towers, skl-wide the wide index, and skl-embedded that and its nodes in
the objects.  skl-many and skl-wide-many look up 16 keys in each call, and count
the keys.  Variants of skl take the options of the debugfs file "create":

  make bench ARGS="--keys sparse --structures 'skl,skl node=cell,rbtree-rcu,maple'"
"""

import argparse
import itertools
import platform
import re
import string
import subprocess
import sys
from pathlib import Path
from typing import Callable

import counts
import plot
import report
from measure import CORES, IN_FLIGHT, READS, SMALL_ORDER, THUNKS, Case, Effort, Failure, run_all

MAIN = ["skl-embedded", "skl-wide", "rangelock", *report.RIVALS]
STRUCTURES = [*MAIN[:2], "skl", "skl-many", "skl-wide-many", *MAIN[2:], "xarray", "rbtree-64",
              "libcds", "tbb", "absl"]
KEYS = ["objects", *IN_FLIGHT, "sparse", "dense", "ascending", "skewed", "addresses", "queue",
        "ranges", "pairs", "strings"]
ALL_KEYS = [*KEYS, "objects" + THUNKS, "queue-near", "pairs-deep", "pairs-flat"]
MIXES = ["0", "20", "100"]
OTHER_READS = list(READS)[1:]
# What a plain run times on 2 threads, beside the cases of the summary.
SELECTION = {"sparse": [*MIXES, "chain", "scan"], "dense": ["0", "100"], "ascending": ["100"],
             "addresses": ["0"], "queue": ["100"], "ranges": ["0", "100"], "pairs": ["0", "20"],
             "strings": ["0", "20"]}
if platform.machine() == "x86_64":
    SELECTION["objects" + THUNKS] = MIXES
ROUNDS, HEADLINE_ROUNDS = 5, 15
CROWD = min(4 * CORES, 1000)


def list_of(pattern: str, what: str) -> Callable[[str], list[str]]:
    def parse(text: str) -> list[str]:
        words = list(dict.fromkeys(word.strip() for word in text.split(",")))
        for word in words:
            if not re.fullmatch(pattern, word):
                raise argparse.ArgumentTypeError(f"{word!r} is not {what}")
        return words
    return parse


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, prog="make bench ARGS=",
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--targets", action="store_true",
                      help="only the cases of the summary, beside the kernel's trees")
    mode.add_argument("--full", action="store_true", help="every combination, in longer runs")
    mode.add_argument("--counts", action="store_true",
                      help="count steps and cache lines instead; needs no quiet machine")
    add = parser.add_argument
    add("--structures", metavar="LIST", help=", ".join(STRUCTURES),
        type=list_of(rf"({'|'.join(STRUCTURES)})( .*)?", "a structure"))
    add("--keys", metavar="LIST", type=list_of("|".join(ALL_KEYS), "a kind of keys"),
        help=", ".join(ALL_KEYS) + ".  Objects have sparse keys and 128 bytes, and with "
        "-thunks the code has retpolines and return thunks.  With inflight each thread inserts a "
        "key and deletes it, and with held it holds 1 or 32 ranges, whatever the sizes.  A "
        "queue's one workload is insert with pop.  Pairs have 16 second words for each first; "
        "deep ones share one first word, and flat ones one second word")
    add("--sizes", metavar="LIST", default="10,16,20", help="powers of two (10,16,20)",
        type=list_of(r"[3-9]|1\d|2[0-6]", "an exponent from 3 to 26"))
    add("--workloads", metavar="LIST",
        type=list_of(rf"(?=.)({'|'.join(OTHER_READS)})?(100|[1-9]?\d)?", "a workload"),
        help="N: N%% updates, and else lookups.  In front of N, or alone: chain for lookups "
        "that each depend on the last, scan or reverse for loops over 64 entries")
    add("--threads", metavar="LIST", type=list_of(r"[1-9]\d*", "a number of threads"),
        help=f"at most {CROWD}")
    add("--rounds", metavar="N", type=int,
        help=f"runs for each median ({HEADLINE_ROUNDS} in the summary, and else {ROUNDS})")
    add("--seconds", metavar="S", type=float, help="the length of one run")
    add("--out", metavar="DIR", type=Path, help="where results go (the build directory)")
    add("--build", type=Path, help=argparse.SUPPRESS,
        default=Path(__file__).resolve().parents[2] / "build")
    args = parser.parse_args()
    if not (args.rounds is None or args.rounds > 0) or \
            not (args.seconds is None or 0 < args.seconds <= 3600):
        parser.error("--rounds must be 1 or more, and --seconds above 0 and at most 3600")
    if any(int(count) > max(CROWD, 31) for count in args.threads or []):
        parser.error(f"--threads is at most {max(CROWD, 31)} on this machine")
    return args


def grid(keys: list[str], sizes: list[str], workloads: list[str], threads: list[int]) -> list[Case]:
    return [Case(kind, order, count, 100) if kind.startswith("queue") or kind in IN_FLIGHT else
            Case(kind, order, count, int(work.lstrip(string.ascii_lowercase) or 0),
                 work.rstrip(string.digits) or "lookup")
            for kind, work, count in itertools.product(keys, workloads, threads)
            for order in IN_FLIGHT.get(kind, [int(size) for size in sizes])]


def headline(sizes: list[str]) -> list[Case]:
    return grid(["objects", *IN_FLIGHT], sizes, MIXES, [1, 2]) + \
        grid(["sparse"], [str(SMALL_ORDER)], ["100"], [1, 2])


def plan(args: argparse.Namespace) -> list[Case]:
    threads = [int(count) for count in args.threads or []]
    if args.full:
        powers = [1 << n for n in range(CORES.bit_length())]
        cases = grid(args.keys or KEYS, args.sizes,
                     args.workloads or [*MIXES, *OTHER_READS, "scan20"],
                     threads or [*powers, 2, CORES, CROWD])
    elif args.keys or args.workloads or threads:
        cases = grid(args.keys or ["sparse"], args.sizes, args.workloads or MIXES, threads or [2])
    elif args.targets:
        cases = headline(args.sizes)
    else:
        cases = headline(args.sizes) + grid(["sparse"], args.sizes, ["0", "100"], [1]) + \
            grid(["sparse"], args.sizes, ["20"], [CORES, CROWD])
        for keys, workloads in SELECTION.items():
            cases += grid([keys], args.sizes, workloads, [2])
    # Reads come first, while a map is as it was loaded.
    return sorted(set(cases), key=lambda case: (
        ALL_KEYS.index(case.keys), case.order, case.update_pct, list(READS).index(case.reads),
        case.threads))


def build(directory: Path, program: str) -> Path:
    print(f"Building the {program}", file=sys.stderr)
    if subprocess.run(["make", "-s", "-C", str(Path(__file__).resolve().parent),
                       f"BUILD={directory.resolve()}", program]).returncode:
        raise Failure("the build failed")
    return directory / "bench" / program


def main() -> None:
    args = parse_arguments()
    out = args.out or args.build
    out.mkdir(parents=True, exist_ok=True)
    structures = args.structures or (MAIN if args.targets else STRUCTURES)
    if args.counts:
        counts.run(build(args.build, "counter"), structures, [int(n) for n in args.sizes], out)
        return

    effort = Effort(args.rounds or ROUNDS, args.seconds or (0.2 if args.full else 0.04),
                    set(headline(args.sizes)), args.rounds or HEADLINE_ROUNDS,
                    latency=not args.targets)
    cases = plan(args)
    if any(case.keys.endswith(THUNKS) for case in cases):
        build(args.build, "timer" + THUNKS)
    results = run_all(build(args.build, "timer"), structures, cases, effort)
    if not any(results.cases.values()):
        raise Failure("none of these structures can run these cases")
    text = report.text(results, effort)
    print(f"\n{text}Results are in {out}/bench*")
    (out / "bench.txt").write_text(text)
    report.write_files(results, out)
    plot.write_files(results, out, ALL_KEYS)


def run_main(function: Callable[[], None]) -> None:
    try:
        function()
    except (Failure, OSError) as error:
        sys.exit(f"{Path(sys.argv[0]).stem}: {error}")
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    run_main(main)
