#!/usr/bin/env python3
"""Measures the live runner, and prints the tables of docs/run.md.

    cargo build --release && python3 bench/live.py

It needs xargs, GNU parallel and task-spooler, and takes about ten minutes. Contenders take turns
within each round, or run side by side, so that they meet the same conditions.
"""

import argparse
import json
import math
import os
import random
import resource
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

TRIVIAL_JOBS = 2000
SLEEP_JOBS = 300
SLEEP_MACHINES = "1x4,1x2,2x1"
SLEEP_CAPACITY = 8.0
SLEEP_LOAD = 0.9
# The seconds allowed to the jobs of each weight.
SLEEP_DEADLINES = {"100": "0.4", "10": "1.5", "1": "5"}
LIST_JOBS = 200
# The median size of each kind, and the standard deviation of the logarithm of a size.
SLEEP_WORKLOADS = {
    "Five kinds": ([0.05, 0.1, 0.25, 0.5, 1.2], 0.5),
    "One kind": ([0.3], 0.9),
}


@dataclass(frozen=True)
class Cost:
    """Seconds on the clock, and of CPU in the processes that were waited for."""

    wall: float
    cpu: float


@dataclass(frozen=True)
class Bench:
    """The program, a scratch folder, and how many times to repeat each measurement."""

    flowtime: str
    folder: Path
    rounds: int

    def fresh_state(self) -> list[str]:
        return ["--state", tempfile.mkdtemp(dir=self.folder)]

    def write(self, name: str, text: str) -> Path:
        path = self.folder / name
        path.write_text(text)
        return path


def children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def timed(command: Sequence[str], stdin: Path = Path(os.devnull)) -> Cost:
    with stdin.open() as source:
        cpu, began = children_cpu(), time.perf_counter()
        subprocess.run(command, stdin=source, capture_output=True, check=True)
        return Cost(time.perf_counter() - began, children_cpu() - cpu)


def medians(rounds: int, contenders: dict[str, Callable[[], Cost]]) -> dict[str, Cost]:
    runs = [{name: measure() for name, measure in contenders.items()} for _ in range(rounds)]
    return {
        name: Cost(
            statistics.median(run[name].wall for run in runs),
            statistics.median(run[name].cpu for run in runs),
        )
        for name in contenders
    }


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    for row in [header, ["---"] + ["--:"] * (len(header) - 1), *rows]:
        print("| " + " | ".join(row) + " |")
    print(flush=True)


@contextmanager
def background(command: Sequence[str], ready: str) -> Iterator[subprocess.Popen[str]]:
    """Keeps a process up, from when it writes `ready` on standard error."""
    with subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            if not any(ready in line for line in process.stderr or []):
                raise RuntimeError(f"{command[0]} ended before it said {ready!r}")
            yield process
        finally:
            process.kill()


def spooled(bench: Bench, jobs: Path) -> Cost:
    """A list through task-spooler, whose jobs are nobody's children, so their CPU is unknown."""
    folder = tempfile.mkdtemp(dir=bench.folder)
    own = ["env", f"TS_SOCKET={folder}/socket", f"TMPDIR={folder}"]
    script = "tsp -S 2 && xargs -n1 tsp sh -c && tsp -w"
    try:
        return Cost(
            timed([*own, "sh", "-c", f"exec >/dev/null 2>&1; {script}"], jobs).wall, math.nan
        )
    finally:
        subprocess.run([*own, "tsp", "-K"], check=True)


def overhead(bench: Bench) -> None:
    """Trivial commands on two slots, against xargs, GNU parallel and task-spooler."""
    jobs = bench.write("trivial.txt", "true\n" * TRIVIAL_JOBS)
    run = [bench.flowtime, "run", str(jobs), "-j", "2"]
    costs = medians(
        bench.rounds,
        {
            "`xargs -P2 -n1 sh -c`": lambda: timed(["xargs", "-P2", "-n1", "sh", "-c"], jobs),
            "`flowtime run`": lambda: timed(run + bench.fresh_state()),
            "`flowtime run --sync`": lambda: timed([*run, "--sync", *bench.fresh_state()]),
            "`parallel -j2`": lambda: timed(["parallel", "--will-cite", "-j2"], jobs),
            "`tsp`": lambda: spooled(bench, jobs),
        },
    )
    base = next(iter(costs.values()))
    table(
        [f"{TRIVIAL_JOBS:,} × `true`", "Seconds", "Over `xargs`", "CPU over `xargs`"],
        [
            [
                name,
                f"{it.wall:.2f}",
                f"{it.wall / base.wall:.2f}",
                "" if math.isnan(it.cpu) else f"{it.cpu / base.cpu:.2f}",
            ]
            for name, it in costs.items()
        ],
    )


def submit(bench: Bench) -> None:
    """One more job for a dispatcher whose only slot is busy, with a short queue and a long one."""
    batch = bench.write("batch.txt", "true\n" * 100)
    contenders: dict[str, Callable[[], Cost]] = {}
    with ExitStack() as stack:
        for queued in (1_000, 100_000):
            state = bench.fresh_state()
            run = [bench.flowtime, "run", "--follow", "--machines", "1x1", *state]
            stack.enter_context(background(run, "taking jobs"))
            command = [bench.flowtime, "submit", *state]
            timed([*command, "--size", "1h", "sleep 3600"])
            time.sleep(0.2)
            timed(command, bench.write("fill.txt", "true\n" * queued))
            contenders[f"one {queued}"] = partial(timed, [*command, "true"])
            contenders[f"batch {queued}"] = partial(timed, command, batch)
        costs = medians(4 * bench.rounds, contenders)
    rows = []
    for label, kind in [("One job", "one"), ("A batch of 100", "batch")]:
        early, late = costs[f"{kind} 1000"].wall, costs[f"{kind} 100000"].wall
        rows.append(
            [
                label,
                f"{early * 1e3:.1f} ms",
                f"{late * 1e3:.1f} ms",
                f"{late / early:.2f}",
            ]
        )
    table(["`flowtime submit`", "1,000 queued", "100,000 queued", "Ratio"], rows)


def sleep_jobs(seed: int, kinds: Sequence[float], spread: float) -> tuple[str, str]:
    """The same jobs as a log to simulate, and as commands that have no sizes.

    Arrivals are Poisson, and there are three weights. A job's size is log-normal around its kind's,
    and it sleeps for size / speed.
    """
    chance = random.Random(seed)
    chosen = [chance.randrange(len(kinds)) for _ in range(SLEEP_JOBS)]
    sizes = [round(min(kinds[it] * chance.lognormvariate(0, spread), 4.0), 3) for it in chosen]
    rate = SLEEP_LOAD * SLEEP_CAPACITY / statistics.mean(sizes)
    log, commands = "release,weight,kind,size\n", "release,weight,kind,command\n"
    release = 0.0
    for kind, size in zip(chosen, sizes, strict=True):
        [weight] = chance.choices([1, 10, 100], [70, 20, 10])
        cases = " ".join(f"{speed}) sleep {size / speed:.5f};;" for speed in (1, 2, 4))
        log += f"{release:.3f},{weight},k{kind},{size}\n"
        commands += f"{release:.3f},{weight},k{kind},case $FLOWTIME_SPEED in {cases} esac\n"
        release += chance.expovariate(rate)
    return log, commands


def summaries(commands: Sequence[Sequence[str]]) -> list[Any]:
    """Runs the commands side by side, as they mostly sleep, and gives each one's summary."""
    common = ["--machines", SLEEP_MACHINES, "--json"]
    pipe = subprocess.PIPE
    running = [subprocess.Popen([*it, *common], stdout=pipe, stderr=pipe) for it in commands]
    results = [json.loads(process.communicate()[0]) for process in running]
    assert all(process.returncode == 0 for process in running)
    assert all(it["rejected_weight_share"] == 0 for it in results)
    return results


def worst_results(commands: Sequence[Sequence[str]]) -> list[float]:
    return [float(it["max_weighted_flow"]) for it in summaries(commands)]


def policies(bench: Bench) -> None:
    """The worst weighted flow time of real jobs without sizes, and what a simulation expected."""
    names = ["`adaptive`", "`priority`", "`adaptive`, restarts", "`priority`, restarts"]
    contenders = [
        ["--policy", policy, *restart]
        for restart in ([], ["--restart", "5%"])
        for policy in ("adaptive", "priority")
    ]
    for title, (kinds, spread) in SLEEP_WORKLOADS.items():
        rows = []
        for seed in range(1, 6):
            log, commands = sleep_jobs(seed, kinds, spread)
            run = [bench.flowtime, "run", str(bench.write("sleep.csv", commands))]
            simulate = [bench.flowtime, "simulate", str(bench.write("log.csv", log))]
            live = worst_results([[*run, *it, *bench.fresh_state()] for it in contenders])
            expected = worst_results([[*simulate, *it, "--learn-sizes"] for it in contenders])
            rows.append(live + expected)
        means = [statistics.geometric_mean(column) for column in zip(*rows, strict=True)]
        labels = [*(f"Seed {seed}" for seed in range(1, 6)), "Geometric mean"]
        table(
            [title, *names],
            [
                [label, *(f"{row[at]:.1f} ({row[at + 4]:.1f})" for at in range(4))]
                for label, row in zip(labels, [*rows, means], strict=True)
            ],
        )


def with_deadlines(seed: int, spread: float = 0.5, burst: int = 1) -> tuple[str, str]:
    """The jobs of five kinds, with a deadline for each weight. Some are too long for theirs."""
    tables = []
    for text in sleep_jobs(seed, SLEEP_WORKLOADS["Five kinds"][0], spread):
        header, *rows = (line.split(",", 2) for line in text.splitlines())
        rows = [
            [rows[at - at % burst][0], SLEEP_DEADLINES[weight], rest]
            for at, (_, weight, rest) in enumerate(rows)
        ]
        tables.append("".join(",".join(row) + "\n" for row in [header, *rows]))
    return tables[0].replace("weight", "limit", 1), tables[1].replace("weight", "limit", 1)


def deadlines(bench: Bench) -> None:
    """How many deadlines real jobs without sizes miss, and how many a simulation expected."""
    missed(bench, "Steady, like sizes", spread=0.5, burst=1)
    missed(bench, "Bursts of ten, unlike sizes", spread=1.2, burst=10)


def missed(bench: Bench, title: str, spread: float, burst: int) -> None:
    names, rows = ("adaptive", "priority"), []
    for seed in range(1, 6):
        log, commands = with_deadlines(seed, spread, burst)
        run = ["run", str(bench.write("sleep.csv", commands))]
        simulate = ["simulate", str(bench.write("log.csv", log)), "--learn-sizes"]
        contenders = [
            [bench.flowtime, *how, "--policy", policy, "--deadline-column", "limit"]
            for policy in names
            for how in (run + bench.fresh_state(), simulate)
        ]
        met = [it["deadlines_met_share"] for it in summaries(contenders)]
        rows.append([round(SLEEP_JOBS * (1 - share)) for share in met])
    totals = [sum(column) for column in zip(*rows, strict=True)]
    labels = [*(f"Seed {seed}" for seed in range(1, 6)), "All"]
    table(
        [title, *(f"`{name}`" for name in names)],
        [
            [label, f"{row[0]} ({row[1]})", f"{row[2]} ({row[3]})"]
            for label, row in zip(labels, [*rows, totals], strict=True)
        ],
    )


def forecast_error(bench: Bench, seed: int) -> float:
    """The time left that `status` gives after a quarter of a list, over the true time left."""
    chance, (kinds, spread) = random.Random(seed), SLEEP_WORKLOADS["Five kinds"]
    rows = "kind,command\n"
    for median in chance.choices(kinds, k=LIST_JOBS):
        rows += f"k{median},sleep {median * chance.lognormvariate(0, spread):.3f}\n"
    state, jobs = bench.fresh_state(), bench.write(f"list-{seed}.csv", rows)

    def status() -> Any:
        return json.loads(subprocess.check_output([bench.flowtime, "status", "--json", *state]))

    with background([bench.flowtime, "run", str(jobs), "-j4", "--follow", *state], "taking jobs"):
        while (early := status())["counts"]["completed"] < LIST_JOBS / 4:
            time.sleep(0.1)
        subprocess.run([bench.flowtime, "wait", *state], check=True)
    end = max(job["end"] for job in status()["jobs"])
    return float(((early["expected_end"] or math.nan) - early["now"]) / (end - early["now"]))


def forecasts(bench: Bench) -> None:
    """How right the expected end of a list is, in ten seeded runs side by side."""
    with ThreadPoolExecutor(10) as threads:
        ratios = threads.map(partial(forecast_error, bench), range(1, 11))
        table(["Expected over real time left"], [[f"{ratio:.2f}"] for ratio in ratios])


PARTS = {part.__name__: part for part in (overhead, submit, policies, deadlines, forecasts)}


def main() -> None:
    built = Path(__file__).resolve().parent.parent / "target/release/flowtime"
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--only", choices=PARTS, action="append", help="run just this part")
    parser.add_argument("--flowtime", type=Path, default=built, help="the program to measure")
    parser.add_argument("--rounds", type=int, default=7, help="repeats; medians are shown")
    arguments = parser.parse_args()
    print(f"{os.cpu_count()} cores, load {os.getloadavg()[0]:.1f} at the start\n")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(str(arguments.flowtime.resolve()), Path(folder), arguments.rounds)
        for name in arguments.only or PARTS:
            PARTS[name](bench)


if __name__ == "__main__":
    main()
