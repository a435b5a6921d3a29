# SPDX-License-Identifier: GPL-2.0-only
"""Runs counter.c, whose figures depend on the compiler but not on the machine or its load."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from measure import CORES, Failure, is_batched
from report import is_skl, table, write_csv

ORDERS = ["random", "ascending", "descending", "clustered", "magnitudes", "outliers"]
LENGTHS = [10**5, 10**6]
WORKERS = ["every-100", "every-1000", "held"]
HARDSHIPS = ["skl_insert_node", "reserve", "no-blocks", "tree-locked", "leaf-locked"]


def count(program: Path, jobs: list[list[object]]) -> list[list[object]]:
    """Gives each job's arguments but the first, and then its figures."""
    def one(job: list[object]) -> list[object]:
        words = [str(word) for word in job]
        sys.stderr.write(f"Counting {' '.join(words)}\n")
        done = subprocess.run([str(program), *words], text=True, stdout=subprocess.PIPE)
        if done.returncode:
            raise Failure(f"counting {' '.join(words)} ended with status {done.returncode}")
        return [*job[1:], *done.stdout.split()] if done.stdout else []

    with ThreadPoolExecutor(min(CORES, 4)) as pool:
        return [row for row in pool.map(one, jobs) if row]


def run(program: Path, structures: list[str], sizes: list[int], out: Path) -> None:
    lists = [name for name in structures if is_skl(name) and not is_batched(name)]
    parts: list[tuple[str, str, str, list[list[object]]]] = [
        ("lines", "Cache lines of the structure that an operation reads and writes, and the share "
         "of operations\nthat write its most written line; sparse keys, deferred work included",
         "structure,size,update_pct,lines_read,lines_written,hottest_line_pct",
         [["lines", name, 1 << order, share] for order in sizes for share in (0, 100)
          for name in structures if not is_batched(name)]),
        ("steps", "Loads from the structure for each call, as all keys are inserted, searched and "
         "deleted in one order",
         "structure,order,entries,insert,search,delete,bytes_an_entry",
         [["steps", name, order, length] for name in lists for order in ORDERS
          for length in LENGTHS]),
        ("worker", "Loads for each call, as 10,000 keys are inserted while the worker of the wide "
         "index runs\nevery so many inserts or is held up, and searched before and after it "
         "has caught up",
         "structure,call,order,worker,insert,search,search_after",
         [["worker", name, call, order, worker] for name in lists if "wide" in name
          for call in ("skl_insert", "skl_insert_node") for order in ORDERS[:3]
          for worker in (WORKERS if call == "skl_insert_node" else ["held"])]),
        ("burst", "Loads for each call, in a burst of inserts that cannot allocate a block or take "
         "a lock,\nwith no worker, and in searches afterwards",
         "structure,hardship,order,entries,insert,search",
         [["burst", name, hardship, order, length] for name in lists if "wide" in name
          for hardship in HARDSHIPS for order in ORDERS[:3] for length in (250, 4000)]),
    ]
    text = ""
    for name, title, header, jobs in parts:
        rows = count(program, jobs)
        write_csv(out / f"bench-{name}.csv", header, rows)
        text += table(title, header.split(","), rows, {"worker": 4, "burst": 3}.get(name, 2))
    print(f"\n{text}Results are in {out}/bench*")
    (out / "bench-counts.txt").write_text(text)
