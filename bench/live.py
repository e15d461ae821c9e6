#!/usr/bin/env python3
"""Measures the live runner, and prints the tables of docs/run.md and docs/nats.md.

    cargo build --release && python3 bench/live.py

It needs xargs, GNU parallel and nats-server, and takes about three minutes. Contenders take turns
within each round, so that a ratio compares runs made under the same conditions.
"""

import argparse
import json
import os
import random
import resource
import shutil
import socket
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

TRIVIAL_JOBS = 2000
SLEEP_JOBS = 300
SLEEP_MACHINES = "1x4,1x2,2x1"
SLEEP_CAPACITY = 8.0
SLEEP_LOAD = 0.9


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


def overhead(bench: Bench) -> None:
    """Trivial commands on two slots, against xargs and GNU parallel."""
    jobs = bench.write("trivial.txt", "true\n" * TRIVIAL_JOBS)
    run = [bench.flowtime, "run", str(jobs), "--machines", "2x1"]
    costs = medians(
        bench.rounds,
        {
            "`xargs -P2 -n1 sh -c`": lambda: timed(["xargs", "-P2", "-n1", "sh", "-c"], jobs),
            "`flowtime run`": lambda: timed(run + bench.fresh_state()),
            "`flowtime run --sync`": lambda: timed([*run, "--sync", *bench.fresh_state()]),
            "`parallel -j2`": lambda: timed(["parallel", "--will-cite", "-j2"], jobs),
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
                f"{it.cpu / base.cpu:.2f}",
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


def sleep_jobs(seed: int) -> str:
    """Poisson arrivals, log-normal sizes and three weights. Each job sleeps size / speed."""
    chance = random.Random(seed)
    sizes = [round(min(chance.lognormvariate(-1.2, 0.9), 3.0), 3) for _ in range(SLEEP_JOBS)]
    rate = SLEEP_LOAD * SLEEP_CAPACITY / statistics.mean(sizes)
    rows, release = ["id,release,size,weight,command"], 0.0
    for number, size in enumerate(sizes):
        [weight] = chance.choices([1, 10, 100], [70, 20, 10])
        cases = " ".join(f"{speed}) sleep {size / speed:.5f};;" for speed in (1, 2, 4))
        rows.append(f"{number},{release:.3f},{size},{weight},case $FLOWTIME_SPEED in {cases} esac")
        release += chance.expovariate(rate)
    return "\n".join(rows) + "\n"


def fidelity(bench: Bench) -> None:
    """The worst weighted flow time of real jobs, against the simulator's for the same input."""

    def worst(jobs: Path, command: str, policy: str, *more: str) -> float:
        arguments = [
            command,
            str(jobs),
            "--machines",
            SLEEP_MACHINES,
            "--policy",
            policy,
            *more,
        ]
        done = subprocess.run(
            [bench.flowtime, *arguments, "--json"], capture_output=True, check=True
        )
        summary = json.loads(done.stdout)
        assert summary["rejected_weight_share"] == 0
        return float(summary["max_weighted_flow"])

    rows = []
    for seed in range(1, 6):
        jobs = bench.write("sleep.csv", sleep_jobs(seed))
        rows.append([str(seed)])
        for policy in ("adaptive", "fifo"):
            live = worst(jobs, "run", policy, *bench.fresh_state())
            rows[-1] += [f"{worst(jobs, 'simulate', policy):.1f}", f"{live:.1f}"]
    table(["Seed", "`adaptive`, simulated", "Live", "`fifo`, simulated", "Live"], rows)


def free_port() -> int:
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return int(listener.getsockname()[1])


def own_cpu(pid: int) -> float:
    """The CPU seconds of a live process, without its children's."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def remote(bench: Bench) -> None:
    """Trivial commands on one worker's two slots, against two local slots."""
    run = [
        bench.flowtime,
        "run",
        str(bench.write("trivial.txt", "true\n" * TRIVIAL_JOBS)),
    ]
    port = free_port()
    nats = ["--nats", f"nats://127.0.0.1:{port}"]
    program = shutil.which("nats-server") or "/usr/sbin/nats-server"
    start = [
        program,
        "-js",
        "-a",
        "127.0.0.1",
        "-p",
        str(port),
        "-sd",
        str(bench.folder / "js"),
    ]
    with (
        background(start, "Server is ready") as server,
        background([bench.flowtime, "worker", "--slots", "2", *nats], "waiting"),
    ):
        costs = medians(
            bench.rounds,
            {
                "Local": lambda: timed([*run, "--machines", "2x1", *bench.fresh_state()]),
                "Through NATS": lambda: timed(run + nats + bench.fresh_state()),
            },
        )
        server_cpu = own_cpu(server.pid) / bench.rounds
    table(
        [f"{TRIVIAL_JOBS:,} × `true`, two slots", "Jobs a second", "Of the local rate"],
        [
            [
                name,
                f"{TRIVIAL_JOBS / it.wall:,.0f}",
                f"{costs['Local'].wall / it.wall:.2f}",
            ]
            for name, it in costs.items()
        ],
    )
    spent = {"Dispatcher": costs["Through NATS"].cpu, "`nats-server`": server_cpu}
    table(
        ["Through NATS", "CPU for each job"],
        [[name, f"{cpu / TRIVIAL_JOBS * 1e3:.2f} ms"] for name, cpu in spent.items()],
    )


PARTS = {"overhead": overhead, "submit": submit, "fidelity": fidelity, "remote": remote}


def main() -> None:
    built = Path(__file__).resolve().parent.parent / "target/release/flowtime"
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--only", choices=PARTS, action="append", help="run just this part")
    parser.add_argument("--flowtime", type=Path, default=built, help="the program to measure")
    parser.add_argument("--rounds", type=int, default=5, help="repeats; medians are shown")
    arguments = parser.parse_args()
    print(f"{os.cpu_count()} cores, load {os.getloadavg()[0]:.1f} at the start\n")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(str(arguments.flowtime.resolve()), Path(folder), arguments.rounds)
        for name in arguments.only or PARTS:
            PARTS[name](bench)


if __name__ == "__main__":
    main()
