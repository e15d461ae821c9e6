#!/usr/bin/env python3
"""Runs flowtime's benchmark, and prints the result as a Markdown table.

It builds what it needs, and keeps that and SimPy under bench/target. The exit status is 1 if a
target is missed. Examples:

  bench/run.py
  bench/run.py --jobs 100000 --only overload wide --policy adaptive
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
from pathlib import Path
from typing import Any

BENCH = Path(__file__).resolve().parent
TARGET = BENCH / "target"
POOL = "2x4,4x2,10x1"
WIDE_POOL = ",".join(f"400x{1 + step / 8}" for step in range(25))
BUDGETED = "adaptive --budget 1%"
BASELINES = ["fifo", "priority", "sjf", "density", "aging", "greedy"]
POLICIES = ["adaptive", BUDGETED, "windowed", *BASELINES]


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


@dataclass(frozen=True)
class Row:
    """A line of the table. `met` is None where there is no target."""

    measure: str
    policy: str
    result: str
    basis: str = ""
    target: str = ""
    met: bool | None = None

    def __str__(self) -> str:
        verdict = {True: "met", False: "**missed**", None: ""}[self.met]
        policy = self.policy and f"`{self.policy}`"
        cells = [self.measure, policy, self.result, self.basis, self.target, verdict]
        return f"| {' | '.join(cells)} |"


def against(first: float, second: float) -> str:
    return f"{first:.3f} s against {second:.3f} s"


def faster(measure: str, policy: str, ours: float, theirs: float, least: float) -> Row:
    ratio = theirs / ours
    result = f"{ratio:.1f}× faster"
    return Row(measure, policy, result, against(ours, theirs), f"≥ {least}×", ratio >= least)


def slower(measure: str, policy: str, hard: float, plain: float, most: float) -> Row:
    ratio = hard / plain
    result = f"{ratio:.2f}× the time"
    return Row(measure, policy, result, against(hard, plain), f"≤ {most}×", ratio <= most)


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
    """Each public method gives some rows of the table."""

    flowtime: Path
    scratch: Path
    jobs: int
    rounds: int
    policies: list[str]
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

    def _best(self, command: str, workload: Workload) -> Process:
        """The quickest of a few runs, since noise only ever adds time."""
        if (command, workload) not in self._results:
            words = [*command.split(), str(self._file(workload)), "--machines", workload.pool]
            runs = [run(self.flowtime, *words) for _ in range(self.rounds)]
            self._results[command, workload] = min(runs, key=lambda process: process.seconds)
        return self._results[command, workload]

    def _simulate(self, policy: str, workload: Workload | None = None) -> Process:
        return self._best(f"simulate --json --policy {policy}", workload or Workload(self.jobs))

    def _in_memory(self, measurement: str) -> Any:
        program = build(BENCH, "examples/flowtime-bench", "--examples")
        return json.loads(run(program, measurement, self._file(Workload(self.jobs)), POOL).output)

    def floor(self) -> Iterator[Row]:
        reading = self._best("inspect", Workload(self.jobs)).seconds
        fifo = self._simulate("fifo").seconds
        result = f"{reading / fifo:.2f}× the time"
        yield Row("Reading alone, against a run", "fifo", result, against(reading, fifo))

    def simpy(self) -> Iterator[Row]:
        jobs = self._file(Workload(self.jobs))
        peer = run(python_with_simpy(), BENCH / "simpy_peer.py", jobs, POOL)
        ours = json.loads(self._simulate("fifo").output)
        require_same_answer("SimPy", json.loads(peer.output), ours)
        for policy, least in [("fifo", 40), (BUDGETED, 15), ("windowed", 15)]:
            if policy in self.policies:
                seconds = self._simulate(policy).seconds
                yield faster("Against SimPy", policy, seconds, peer.seconds, least)

    def simcore(self) -> Iterator[Row]:
        answers = self._in_memory("event-loop")
        ours, theirs = answers["flowtime"], answers["simcore"]
        require_same_answer("simcore", theirs, ours)
        measure = "Event loop against `simcore`'s"
        yield faster(measure, "fifo", ours["seconds"], theirs["seconds"], 2)

    def scale(self) -> Iterator[Row]:
        large = Workload(10 * self.jobs)
        yield from self._each_policy("Ten times the jobs", large, Workload(self.jobs), 12)
        for policy in self.policies:
            peak = self._simulate(policy, large).peak_bytes
            each = peak / large.jobs
            result, basis = f"{each:.0f} bytes a job", f"{peak / 1e6:.0f} MB"
            yield Row("Peak memory at that size", policy, result, basis, "≤ 100", each <= 100)

    def overload(self) -> Iterator[Row]:
        for name, weights in [("tiers", "1,10,100"), ("stretch", "stretch")]:
            hard, plain = (Workload(self.jobs, load=load, weights=weights) for load in (1.5, 0.8))
            yield from self._each_policy(f"Load 1.5 against 0.8, {name}", hard, plain, 4)

    def wide(self) -> Iterator[Row]:
        hard, plain = Workload(self.jobs, WIDE_POOL), Workload(self.jobs)
        yield from self._each_policy("10,000 machines against 16", hard, plain, 4)

    def bound(self) -> Iterator[Row]:
        seconds = self._best("bound --json", Workload(self.jobs)).seconds
        yield slower("`bound` against a run", "fifo", seconds, self._simulate("fifo").seconds, 10)

    def decision(self) -> Iterator[Row]:
        times = self._in_memory("decision")
        for name, key in [("median", "median"), ("p99.9", "p999")]:
            measure = f"One decision with {self.jobs:,} waiting, {name}"
            yield Row(measure, BUDGETED, f"{times[key] * 1e6:.2f} µs")

    def _each_policy(self, name: str, hard: Workload, plain: Workload, most: int) -> Iterator[Row]:
        for policy in self.policies:
            seconds = [self._simulate(policy, workload).seconds for workload in (hard, plain)]
            yield slower(name, policy, seconds[0], seconds[1], most)


PARTS: dict[str, Callable[[Benchmark], Iterator[Row]]] = {
    "floor": Benchmark.floor,
    "simpy": Benchmark.simpy,
    "simcore": Benchmark.simcore,
    "scale": Benchmark.scale,
    "overload": Benchmark.overload,
    "wide": Benchmark.wide,
    "bound": Benchmark.bound,
    "decision": Benchmark.decision,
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
    names = ["adaptive", "windowed", *BASELINES]
    add("--policy", nargs="+", choices=names, default=names, help="the policies to run")
    add("--flowtime", type=Path, help="a binary to measure, in place of building one")
    return parser.parse_args()


def main() -> int:
    options = arguments()
    flowtime = (options.flowtime or build(BENCH.parent, "flowtime")).resolve()
    policies = [policy for policy in POLICIES if policy.split()[0] in options.policy]
    missed = False
    TARGET.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=TARGET) as scratch:
        benchmark = Benchmark(flowtime, Path(scratch), options.jobs, options.rounds, policies)
        print(f"{options.jobs:,} jobs on {hardware()}.\n")
        print("| Measure | Policy | Result | From | Target | |\n|---|---|--:|--:|--:|---|")
        for part in options.only:
            for row in PARTS[part](benchmark):
                print(row, flush=True)
                missed |= row.met is False
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
