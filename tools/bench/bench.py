#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0-only
"""Measure skl beside other ordered maps.

With no option, a selection of the cases runs in a few minutes.  Naming keys,
workloads or threads runs every combination of those instead.  One case:

  make bench ARGS="--keys dense --sizes 16 --workloads 20 --threads 2"

skl-many and skl-wide-many look up 16 keys in each call, and count the keys.
Variants of skl take the options of the debugfs file "create":

  make bench ARGS="--targets --structures 'skl,skl node=cell,rbtree-rcu,maple'"
"""

import argparse
import itertools
import re
import string
import subprocess
import sys
from pathlib import Path
from typing import Callable

import counts
import plot
import report
from measure import CORES, READS, Case, Effort, Failure, run_all

MAIN = ["skl", "skl-wide", "skl-wide-many", *report.RIVALS]
STRUCTURES = [*MAIN[:2], "skl-many", *MAIN[2:], "xarray", "rbtree-64", "libcds", "tbb", "absl"]
KEYS = ["sparse", "dense", "ascending", "skewed", "addresses", "queue", "ranges", "pairs",
        "strings"]
ALL_KEYS = [*KEYS, "queue-near", "pairs-deep", "pairs-flat"]
MIXES = ["0", "20", "100"]
OTHER_READS = list(READS)[1:]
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
                      help="only sparse keys on 2 threads, beside rbtrees and the maple tree")
    mode.add_argument("--full", action="store_true", help="every combination, in longer runs")
    mode.add_argument("--counts", action="store_true",
                      help="count steps and cache lines instead; needs no quiet machine")
    add = parser.add_argument
    add("--structures", metavar="LIST", help=", ".join(STRUCTURES),
        type=list_of(rf"({'|'.join(STRUCTURES)})( .*)?", "a structure"))
    add("--keys", metavar="LIST", type=list_of("|".join(ALL_KEYS), "a kind of keys"),
        help=", ".join(ALL_KEYS) + ".  The last three run only if named.  A queue's one workload "
        "is insert with pop.  Pairs have 16 second words for each first; deep ones share one first "
        "word, and flat ones one second word")
    add("--sizes", metavar="LIST", default="10,16,20", help="powers of two (10,16,20)",
        type=list_of(r"[89]|1\d|2[0-6]", "an exponent from 8 to 26"))
    add("--workloads", metavar="LIST",
        type=list_of(rf"(?=.)({'|'.join(OTHER_READS)})?(100|[1-9]?\d)?", "a workload"),
        help="N: N%% updates, and else lookups.  In front of N, or alone: chain for lookups "
        "that each depend on the last, object for lookups that read what they find, scan or "
        "reverse for loops over 64 entries")
    add("--threads", metavar="LIST", type=list_of(r"[1-9]\d*", "a number of threads"),
        help=f"at most {CROWD}")
    add("--rounds", metavar="N", type=int, default=5, help="runs for each median (5)")
    add("--seconds", metavar="S", type=float, help="the length of one run")
    add("--out", metavar="DIR", type=Path, help="where results go (the build directory)")
    add("--build", type=Path, help=argparse.SUPPRESS,
        default=Path(__file__).resolve().parents[2] / "build")
    args = parser.parse_args()
    if args.rounds < 1 or not (args.seconds is None or 0 < args.seconds <= 3600):
        parser.error("--rounds must be 1 or more, and --seconds above 0 and at most 3600")
    if any(int(count) > max(CROWD, 31) for count in args.threads or []):
        parser.error(f"--threads is at most {max(CROWD, 31)} on this machine")
    return args


def grid(keys: list[str], sizes: list[str], workloads: list[str], threads: list[int]) -> list[Case]:
    return [Case(kind, int(size), count, 100) if kind.startswith("queue") else
            Case(kind, int(size), count, int(work.lstrip(string.ascii_lowercase) or 0),
                 work.rstrip(string.digits) or "lookup")
            for kind, size, work, count in itertools.product(keys, sizes, workloads, threads)]


def plan(args: argparse.Namespace) -> list[Case]:
    threads = [int(count) for count in args.threads or []]
    if args.full:
        powers = [1 << n for n in range(CORES.bit_length())]
        cases = grid(args.keys or KEYS, args.sizes,
                     args.workloads or [*MIXES, *OTHER_READS, "scan20"],
                     threads or [*powers, 2, CORES, CROWD])
    elif args.targets or args.keys or args.workloads or threads:
        cases = grid(args.keys or ["sparse"], args.sizes, args.workloads or MIXES, threads or [2])
    else:
        cases = grid(["sparse"], args.sizes, MIXES, [1, 2]) + \
            grid(KEYS, args.sizes, MIXES, [CORES]) + \
            grid(["ranges", "pairs"], args.sizes, MIXES, [2]) + \
            grid(["sparse"], args.sizes, OTHER_READS, [CORES]) + \
            grid(["sparse"], args.sizes, ["20"], [CROWD])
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

    effort = Effort(args.rounds, args.seconds or (0.2 if args.full else 0.04),
                    args.seconds or (0.2 if args.full else 0.1), latency=not args.targets)
    results = run_all(build(args.build, "timer"), structures, plan(args), effort)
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
