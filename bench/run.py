#!/usr/bin/env python3
"""Runs flowtime's benchmark, and prints the result as Markdown tables.

It builds what it needs, and keeps that and SimPy under bench/target. The exit status is 1 if a
target is missed. Examples:

  bench/run.py
  bench/run.py --jobs 100000 --only overload wide --policy adaptive
  bench/run.py --only logs --logs LCG.swf.gz RICC-2010-2.swf.gz
"""

import argparse
import json
import math
import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

from tables import Figure, print_figures

BENCH = Path(__file__).resolve().parent
TARGET = BENCH / "target"
POOL = "2x4,4x2,10x1"
WIDE_POOL = ",".join(f"400x{1 + step / 8}" for step in range(25))
BUDGETED = "adaptive --budget 1%"
LEARNING = "adaptive --learn-sizes"
BASELINES = ["fifo", "priority", "reserved", "sjf", "density", "aging", "greedy"]
WITH_DEADLINES = f"{LEARNING} --deadline-column weight --deadline-map 100=4s,10=12s,*=2m"
POLICIES = [
    *[LEARNING, WITH_DEADLINES, "adaptive", BUDGETED, "guarded --budget 1%", "windowed"],
    *BASELINES,
]
# Of every ten users of a real log, one weighs 100 and three weigh 10.
BY_USER = ",".join(f"{user}={10 if user % 10 else 100}" for user in range(500) if user % 10 < 4)
LOG_WEIGHTS = {
    "tiers": ["--weight-column", "user", "--weight-map", f"{BY_USER},*=1"],
    "stretch": ["--stretch"],
    "deadlines": ["--deadline-map", "auto"],
}
LOG_POOLS = [POOL, "128x1", "1000x1"]


@dataclass(frozen=True)
class Process:
    """What one process cost, and what it printed."""

    seconds: float
    peak_bytes: int
    output: str


@dataclass(frozen=True)
class Workload:
    """What to ask of `flowtime generate`."""

    jobs: int
    pool: str = POOL
    load: float = 0.8
    weights: str = "1,10,100"


def of_policy(policy: str, column: str, result: str, target: str = "", met: bool = True) -> Figure:
    name = f"`{LEARNING}`, with deadlines" if policy == WITH_DEADLINES else f"`{policy}`"
    return Figure("Policy", name, column, result, target, met)


def other(measure: str, result: str, target: str = "", met: bool = True) -> Figure:
    return Figure(
        "Other measures", measure + (target and f" (target {target})"), "Result", result, met=met
    )


def run(*command: str | Path) -> Process:
    """Runs a command that must succeed. Its time is CPU time, user and system, of all threads."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        child = subprocess.Popen(command, stdout=output, stderr=errors)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if child.returncode != 0:
            sys.exit(f"{' '.join(map(str, command))} failed:\n{errors.read()}")
        peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Process(usage.ru_utime + usage.ru_stime, peak, output.read())


def build(folder: Path, name: str, *flags: str) -> Path:
    command = ["cargo", "build", "--quiet", "--release", "--target-dir", "target", *flags]
    subprocess.run(command, cwd=folder, check=True)
    return folder / "target" / "release" / name


def python_with_simpy() -> Path:
    python = TARGET / "venv" / "bin" / "python"
    if not python.exists():
        run(sys.executable, "-m", "venv", TARGET / "venv")
    run(python, "-m", "pip", "install", "--requirement", BENCH / "requirements.txt")
    return python


def require_same_answer(peer: str, theirs: dict[str, Any], ours: dict[str, Any]) -> None:
    # The peers may order an end and an arrival at one instant the other way, which moves the mean.
    for key, tolerance in [("max_weighted_flow", 1e-9), ("weighted_mean_flow", 1e-3)]:
        if not math.isclose(theirs[key], ours[key], rel_tol=tolerance):
            sys.exit(f"{peer} gives {key} = {theirs[key]}, but flowtime gives {ours[key]}")


@dataclass
class Benchmark:
    """Each public method gives some figures."""

    flowtime: Path
    scratch: Path
    jobs: int
    rounds: int
    policies: list[str]
    real_logs: list[Path]
    _files: dict[Workload, Path] = field(default_factory=dict)
    _results: dict[tuple[str, Workload], Process] = field(default_factory=dict)

    def _file(self, workload: Workload) -> Path:
        if workload not in self._files:
            path = self._files[workload] = self.scratch / f"{len(self._files)}.csv"
            flags = [f"--jobs={workload.jobs}", f"--machines={workload.pool}"]
            flags += [f"--load={workload.load}", f"--weights={workload.weights}"]
            with path.open("w") as file:
                subprocess.run([self.flowtime, "generate", *flags], stdout=file, check=True)
        return self._files[workload]

    def _quickest(self, *words: str | Path) -> Process:
        """The quickest of a few runs, since noise only ever adds time."""
        runs = [run(self.flowtime, *words) for _ in range(self.rounds)]
        return min(runs, key=lambda process: process.seconds)

    def _best(self, command: str, workload: Workload) -> Process:
        if (command, workload) not in self._results:
            words = [*command.split(), str(self._file(workload)), "--machines", workload.pool]
            self._results[command, workload] = self._quickest(*words)
        return self._results[command, workload]

    def _simulate(self, policy: str, workload: Workload | None = None) -> Process:
        return self._best(f"simulate --json --policy {policy}", workload or Workload(self.jobs))

    def _in_memory(self, measurement: str) -> Any:
        program = build(BENCH, "examples/flowtime-bench", "--examples")
        return json.loads(run(program, measurement, self._file(Workload(self.jobs)), POOL).output)

    def base(self) -> Iterator[Figure]:
        for policy in self.policies:
            yield of_policy(policy, "Seconds", f"{self._simulate(policy).seconds:.2f}")
        reading = self._best("inspect", Workload(self.jobs)).seconds
        share = reading / self._simulate("fifo").seconds
        yield other("Reading alone, over a run of `fifo`", f"{share:.2f}×")

    def simpy(self) -> Iterator[Figure]:
        jobs = self._file(Workload(self.jobs))
        peer = run(python_with_simpy(), BENCH / "simpy_peer.py", jobs, POOL)
        ours = json.loads(self._simulate("fifo").output)
        require_same_answer("SimPy", json.loads(peer.output), ours)
        targets = {LEARNING: 20, "fifo": 40, BUDGETED: 15, "windowed": 15}
        for policy in self.policies:
            ratio, least = peer.seconds / self._simulate(policy).seconds, targets.get(policy, 0)
            target = f"`{policy}` ≥ {least}×" if least else ""
            yield of_policy(policy, "Faster than SimPy", f"{ratio:.0f}×", target, ratio >= least)

    def simcore(self) -> Iterator[Figure]:
        answers = self._in_memory("event-loop")
        ours, theirs = answers["flowtime"], answers["simcore"]
        require_same_answer("simcore", theirs, ours)
        ratio = theirs["seconds"] / ours["seconds"]
        yield other("`simcore`'s event loop, over ours", f"{ratio:.1f}×", "≥ 2×", ratio >= 2)

    def scale(self) -> Iterator[Figure]:
        large = Workload(10 * self.jobs)
        yield from self._each_policy("Ten times the jobs", large, Workload(self.jobs), 11)
        for policy in self.policies:
            each = self._simulate(policy, large).peak_bytes / large.jobs
            yield of_policy(policy, "Bytes a job", f"{each:.0f}", "≤ 100", each <= 100)

    def overload(self) -> Iterator[Figure]:
        for name, weights in [("tiers", "1,10,100"), ("stretch", "stretch")]:
            hard, plain = (Workload(self.jobs, load=load, weights=weights) for load in (1.5, 0.8))
            yield from self._each_policy(f"Overload, {name}", hard, plain, 4)

    def wide(self) -> Iterator[Figure]:
        hard, plain = Workload(self.jobs, WIDE_POOL), Workload(self.jobs)
        yield from self._each_policy("10,000 machines", hard, plain, 4)

    def bound(self) -> Iterator[Figure]:
        seconds = self._best("bound --json", Workload(self.jobs)).seconds
        ratio = seconds / self._simulate("fifo").seconds
        yield other("`bound`, over a run of `fifo`", f"{ratio:.1f}×", "≤ 10×", ratio <= 10)

    def decision(self) -> Iterator[Figure]:
        times = self._in_memory("decision")
        for name, key in [("median", "median"), ("p99.9", "p999")]:
            measure = f"One decision of `{BUDGETED}` with {self.jobs:,} waiting, {name}"
            yield other(measure, f"{times[key] * 1e6:.2f} µs")

    def logs(self) -> Iterator[Figure]:
        """The worst of the learning policy's time over `fifo`'s, among some pools and loads."""
        for log, (weights, flags) in product(self.real_logs, LOG_WEIGHTS.items()):
            worst = 0.0
            for pool, load in product(LOG_POOLS, ["0.8", "1.5"]):
                words = ["simulate", str(log), "--json", "--machines", pool, "--load", load, *flags]
                fifo, ours = (
                    self._quickest(*words, "--policy", *policy.split()).seconds
                    for policy in ("fifo", LEARNING)
                )
                worst = max(worst, ours / fifo)
            row = log.name.split(".")[0]
            yield Figure("Log", row, weights.capitalize(), f"{worst:.1f}×", "≤ 10×", worst <= 10)

    def _each_policy(
        self, name: str, hard: Workload, plain: Workload, most: int
    ) -> Iterator[Figure]:
        for policy in self.policies:
            ratio = self._simulate(policy, hard).seconds / self._simulate(policy, plain).seconds
            yield of_policy(policy, name, f"{ratio:.1f}×", f"≤ {most}×", ratio <= most)


PARTS: dict[str, Callable[[Benchmark], Iterator[Figure]]] = {
    "base": Benchmark.base,
    "simpy": Benchmark.simpy,
    "simcore": Benchmark.simcore,
    "scale": Benchmark.scale,
    "overload": Benchmark.overload,
    "wide": Benchmark.wide,
    "bound": Benchmark.bound,
    "decision": Benchmark.decision,
    "logs": Benchmark.logs,
}


def hardware() -> str:
    details = Path("/proc/cpuinfo")
    lines = details.read_text().splitlines() if details.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    processor = models[0] if models else platform.machine()
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    rust = run("rustc", "--version").output.split()[1]
    return (
        f"{processor}, {os.cpu_count()} cores, {memory:.0f} GiB, {platform.system()}; "
        f"Rust {rust}, Python {platform.python_version()}"
    )


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be 1 or more")
    return int(text)


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--jobs", type=positive, default=1_000_000, help="the base size (default 1,000,000)")
    add("--rounds", type=positive, default=3, help="runs to take the best of (default 3)")
    add("--only", nargs="+", choices=PARTS, default=PARTS, help="the parts to run")
    names = ["adaptive", "guarded", "windowed", *BASELINES]
    add("--policy", nargs="+", choices=names, default=names, help="the policies to run")
    add("--logs", type=Path, nargs="+", default=[], help="real logs in SWF, for the part `logs`")
    add("--flowtime", type=Path, help="a binary to measure, in place of building one")
    return parser.parse_args()


def main() -> int:
    options = arguments()
    flowtime = (options.flowtime or build(BENCH.parent, "flowtime")).resolve()
    policies = [policy for policy in POLICIES if policy.split()[0] in options.policy]
    figures: list[Figure] = []
    TARGET.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=TARGET) as scratch:
        sizes = options.jobs, options.rounds
        benchmark = Benchmark(flowtime, Path(scratch), *sizes, policies, options.logs)
        for part in options.only:
            print(f"measuring {part}", file=sys.stderr)
            figures += PARTS[part](benchmark)
    print(f"{options.jobs:,} jobs on {hardware()}.\n")
    print_figures(figures)
    return int(not all(figure.met for figure in figures))


if __name__ == "__main__":
    sys.exit(main())
