#!/usr/bin/env python3
"""Scores the policies against the lower bound, and prints Markdown tables.

  bench/quality.py cut CASES LOG.swf.gz...   cuts cases from logs into the folder CASES
  bench/quality.py score CASES               scores the cases that CASES/cases.csv lists
  bench/quality.py traps                     runs every policy on the adversarial families

cases.csv has the columns `file` and `machines`. With a `bound` column, ratios are to that, and
otherwise to flowtime's own lower bound. It uses target/release/flowtime, so build that first.
"""

import argparse
import csv
import gzip
import json
import random
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any, NamedTuple

FLOWTIME = Path(__file__).resolve().parents[1] / "target" / "release" / "flowtime"
POOLS = ["1x1", "1x4,3x1", "2x4,4x2,10x1", "32x1", "4x8,12x3,48x1", "100x4,200x2,700x1"]
TRAPS = ["fifo-trap", "priority-trap", "no-rejection-trap"]
JOBS = 8000


class Logged(NamedTuple):
    release: float
    size: float
    user: str


class Score(NamedTuple):
    """One policy on one case."""

    ratio: float
    mean_over_aging: float
    weight: float
    work: float


def flowtime(*arguments: str | Path) -> str:
    return subprocess.run([FLOWTIME, *arguments], check=True, capture_output=True, text=True).stdout


def table(header: list[str], rows: Iterable[list[str]]) -> None:
    for cells in [header, ["---", *["--:"] * (len(header) - 1)], *rows]:
        print(f"| {' | '.join(cells)} |")
    print()


def read_log(path: Path) -> list[Logged]:
    with gzip.open(path, "rt", errors="replace") as file:
        rows = (line.split() for line in file if line.strip() and not line.startswith(";"))
        jobs = [Logged(float(row[1]), float(row[3]), row[11]) for row in rows]
    return sorted(job for job in jobs if job.release >= 0 and job.size > 0)


def weigh(jobs: list[Logged], kind: str, chance: random.Random) -> list[float]:
    if kind == "stretch":
        floor = sorted(job.size for job in jobs)[len(jobs) // 10]
        return [1 / max(job.size, floor) for job in jobs]
    tiers = defaultdict[str, float](lambda: chance.choices([1, 10, 100], [6, 3, 1])[0])
    return [tiers[job.user] for job in jobs]


def cut(folder: Path, logs: list[Path], seed: int) -> None:
    """A slice of each log for each pool and kind of weight, with time scaled to a load of 0.7."""
    chance = random.Random(seed)
    folder.mkdir(parents=True)
    cases = [["file", "machines"]]
    for path in logs:
        log = read_log(path)
        for pool, kind in [(pool, kind) for pool in POOLS for kind in ["tiers", "stretch"]]:
            jobs = log[chance.randrange(max(1, len(log) - JOBS)) :][:JOBS]
            groups = [group.split("x") for group in pool.split(",")]
            capacity = sum(int(count) * float(speed) for count, speed in groups)
            span = jobs[-1].release - jobs[0].release
            scale = sum(job.size for job in jobs) / (0.7 * capacity * span)
            cases.append([f"{len(cases)}-{path.name.split('.')[0]}-{kind}.csv", pool])
            with (folder / cases[-1][0]).open("w") as file:
                file.write("release,size,weight\n")
                for job, weight in zip(jobs, weigh(jobs, kind, chance), strict=True):
                    file.write(f"{(job.release - jobs[0].release) * scale},{job.size},{weight}\n")
    with (folder / "cases.csv").open("w", newline="") as file:
        csv.writer(file).writerows(cases)


def compare(jobs: Path, pool: str, *flags: str) -> dict[str, dict[str, Any]]:
    """Each run's result, by a label for its policy and budget."""
    output = flowtime("compare", jobs, "--machines", pool, "--json", *flags)
    return {
        f"`{result['policy']}`"
        + (f", budget {result['budget']:.0%}" if result["budget"] else ""): result
        for result in json.loads(output)["results"]
    }


def score_case(jobs: Path, pool: str, bound: float) -> dict[str, Score]:
    results = compare(jobs, pool, "--budget", "1%")
    misled = compare(jobs, pool, "--policy", "adaptive,aging", "--size-error", "2")
    results["`adaptive`, `--size-error 2`"] = misled["`adaptive`"]
    aging = results["`aging`"]
    return {
        label: Score(
            result["max_weighted_flow"] / (bound or aging["lower_bound"]),
            result["weighted_mean_flow"] / aging["weighted_mean_flow"],
            result["rejected_weight_share"],
            result["rejected_work_share"],
        )
        for label, result in results.items()
    }


def score(folder: Path) -> None:
    by_pool = defaultdict[str, list[dict[str, Score]]](list)
    with (folder / "cases.csv").open(newline="") as file:
        for case in csv.DictReader(file):
            pool, bound = case["machines"], float(case.get("bound", 0))
            by_pool[pool].append(score_case(folder / case["file"], pool, bound))
    cases = [case for some in by_pool.values() for case in some]

    def mean(label: str, some: list[dict[str, Score]]) -> float:
        return geometric_mean(case[label].ratio for case in some)

    def rejected(label: str, some: list[dict[str, Score]]) -> str:
        weight, work = (fmean(case[label][field] for case in some) for field in (2, 3))
        return f"{weight:.2%}, {work:.2%}" if weight else "none"

    def policy_row(label: str) -> list[str]:
        worst = max(case[label].ratio for case in cases)
        flow = geometric_mean(case[label].mean_over_aging for case in cases)
        figures = [f"{figure:,.2f}" for figure in (mean(label, cases), worst, flow)]
        return [label, *figures, rejected(label, cases)]

    def pool_row(pool: str, some: list[dict[str, Score]]) -> list[str]:
        simple = ["`fifo`", "`priority`", "`sjf`", "`density`", "`aging`", "`greedy`"]
        best = [min(case[label].ratio for label in simple) for case in some]
        behind = max(case["`adaptive`"].ratio / low for case, low in zip(some, best, strict=True))
        shedding = "`adaptive`, budget 1%"
        figures = [geometric_mean(best), mean("`adaptive`", some), behind, mean(shedding, some)]
        return [f"`{pool}`", *(f"{figure:.2f}" for figure in figures), rejected(shedding, some)]

    labels = sorted(cases[0], key=lambda label: mean(label, cases))
    shares = "Rejected weight, work"
    table(
        ["Policy", "Mean", "Worst case", "Weighted mean flow, over `aging`'s", shares],
        map(policy_row, labels),
    )
    header = [
        "Pool",
        "Best baseline",
        "`adaptive`",
        "At worst, over the best baseline",
        "With 1%",
        shares,
    ]
    table(header, (pool_row(pool, some) for pool, some in by_pool.items()))


def traps(factor: int) -> None:
    rows = defaultdict[str, list[str]](list)
    with tempfile.TemporaryDirectory() as scratch:
        for trap in TRAPS:
            jobs = Path(scratch) / f"{trap}.csv"
            jobs.write_text(flowtime("generate", trap, "--factor", str(factor)))
            optimum = json.loads(flowtime("bound", jobs, "--machines", "1x1", "--exact", "--json"))
            for label, result in sorted(compare(jobs, "1x1", "--budget", "1%").items()):
                cell = f"{result['max_weighted_flow'] / optimum['upper_bound']:,.2f}"
                weight, work = result["rejected_weight_share"], result["rejected_work_share"]
                rows[label].append(f"{cell} ({weight:.2%}, {work:.2%})" if weight else cell)
    table(
        ["Policy", *(f"`{trap}`" for trap in TRAPS)],
        ([label, *cells] for label, cells in rows.items()),
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = parser.add_subparsers(required=True)
    cutting = commands.add_parser("cut")
    cutting.add_argument("folder", type=Path)
    cutting.add_argument("logs", type=Path, nargs="+")
    cutting.add_argument("--seed", type=int, default=2)
    cutting.set_defaults(run=lambda given: cut(given.folder, given.logs, given.seed))
    scoring = commands.add_parser("score")
    scoring.add_argument("folder", type=Path)
    scoring.set_defaults(run=lambda given: score(given.folder))
    trapping = commands.add_parser("traps")
    trapping.add_argument("--factor", type=int, default=1000)
    trapping.set_defaults(run=lambda given: traps(given.factor))
    arguments = parser.parse_args()
    arguments.run(arguments)


if __name__ == "__main__":
    main()
