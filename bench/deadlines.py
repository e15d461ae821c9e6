#!/usr/bin/env python3
"""Counts the deadlines that each policy misses on slices of real logs, and prints Markdown tables.

  bench/deadlines.py --seed 101 KTH-SP2*.swf.gz LCG*.swf.gz

Each case is 4,000 jobs from a random place in a log, on one of some pools, at a load from 0.4 to
0.85. Its deadlines are those of --deadline-map auto. A slice that gets none is left out.
"""

import argparse
import csv
import random
import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from os import cpu_count
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any, NamedTuple

from quality import RELEASE_BUILD, Flowtime, given_up
from slices import capacity_of, read_log, rows_of
from tables import print_table

JOBS = 4000
POOLS = ["1x2,2x1", "8x1", "2x4,4x2,10x1", "32x1", "4x8,12x3,48x1"]
LOADS = (0.4, 0.85)
# With fewer kinds than this among its jobs, a slice may have only one tier.
LEAST_KINDS = 5
RIVALS = ["fifo", "edf", "priority", "reserved", "priority --restart 5%"]
DEFAULT = "adaptive --learn-sizes"
POLICIES = [
    *RIVALS,
    f"{DEFAULT} --aim worst",
    DEFAULT,
    f"{DEFAULT} --restart 5%",
    f"{DEFAULT} --budget 1%",
    "adaptive",
]


class Case(NamedTuple):
    log: str
    pool: str
    results: dict[str, dict[str, Any]]

    def missed(self, policy: str) -> float:
        return float(self.results[policy]["avoidable_misses"]) / JOBS

    def worst(self, policy: str) -> float:
        ours, theirs = (self.results[name]["worst_overrun"] for name in (policy, "priority"))
        return float(ours / theirs)


def cut(folder: Path, logs: list[Path], seed: int, each: int) -> list[tuple[Path, str]]:
    chance, cases = random.Random(seed), list[tuple[Path, str]]()
    for path in logs:
        log = read_log(path)
        for pool, _ in product(POOLS, range(each)):
            jobs = log[chance.randrange(max(1, len(log) - JOBS)) :][:JOBS]
            capacity = chance.uniform(*LOADS) * capacity_of(pool)
            if len({job.user for job in jobs}) >= LEAST_KINDS:
                file = folder / f"{path.name.split('.')[0]}.{len(cases)}.csv"
                rows = rows_of(jobs, [1.0] * len(jobs), capacity, "kinds")
                with file.open("w", newline="") as output:
                    csv.writer(output).writerows([row[0], row[1], row[3]] for row in rows)
                cases.append((file, pool))
    return cases


def replay(flowtime: Flowtime, file: Path, pool: str) -> Case:
    flags = ["--machines", pool, "--deadline-map", "auto", "--policy"]
    results = {name: flowtime.json("simulate", file, *flags, *name.split()) for name in POLICIES}
    return Case(file.name.split(".")[0], pool, results)


def missed(cases: list[Case], policy: str) -> str:
    return f"{fmean(case.missed(policy) for case in cases):.1%}"


def breakdown(title: str, cases: list[Case], keys: list[str]) -> None:
    groups = defaultdict[str, list[Case]](list)
    for key, case in zip(keys, cases, strict=True):
        groups[key].append(case)
    shown = ["fifo", "priority", "reserved", DEFAULT]
    print_table(
        [title, "Cases", *(f"`{name.split()[0]}`" for name in shown)],
        (
            [key, str(len(group)), *(missed(group, name) for name in shown)]
            for key, group in groups.items()
        ),
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("logs", type=Path, nargs="+", help="in the Standard Workload Format")
    parser.add_argument("--seed", type=int, default=101)
    parser.add_argument("--each", type=int, default=5, help="cases for each log and pool")
    parser.add_argument("--flowtime", type=Path, default=RELEASE_BUILD, help="the binary to run")
    given = parser.parse_args()
    flowtime = Flowtime(given.flowtime)
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(cpu_count()) as workers:
        slices = cut(Path(scratch), given.logs, given.seed, given.each)
        cases = list(workers.map(lambda one: replay(flowtime, *one), slices))

    def row(name: str) -> list[str]:
        worst = geometric_mean(case.worst(name) for case in cases)
        lost = given_up([case.results[name] for case in cases])
        return [f"`{name}`", missed(cases, name), f"{worst:.2f}", lost]

    print_table(["Policy", "Missed", "Worst overrun", "Rejected weight, work"], map(row, POLICIES))
    breakdown("Log", cases, [case.log for case in cases])
    breakdown("Machines", cases, [f"`{case.pool}`" for case in cases])
    plain = [name for name in RIVALS if "restart" not in name]
    gaps = [case.missed(DEFAULT) - min(map(case.missed, plain)) for case in cases]
    fewer, more = (sum(sign * gap > 0.002 for gap in gaps) for sign in (-1, 1))
    print(
        f"Of {len(cases)} cases, `adaptive` misses over 0.2 points fewer than the best of "
        f"{', '.join(plain)} in {fewer}, and over 0.2 points more in {more}."
    )


if __name__ == "__main__":
    main()
