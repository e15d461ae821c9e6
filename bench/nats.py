#!/usr/bin/env python3
"""Measures workers over NATS, and prints the tables of docs/nats.md.

    cargo build --release && python3 bench/nats.py

It needs Linux and nats-server, which FLOWTIME_NATS_SERVER may name, and takes about three minutes.
Everything that it starts listens on 127.0.0.1 alone.
"""

import argparse
import asyncio
import json
import os
import shutil
import socket
import statistics
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

LOOPBACK = "127.0.0.1"
# No measurement goes on for longer than this many seconds.
TIME_LIMIT = 300

TRIVIAL_JOBS = 2000
POOL_WORKERS, POOL_SLOTS, POOL_JOBS, POOL_JOB_SECONDS = 50, 2000, 12_000, 10
LINK_BYTES_PER_SECOND = 10e6 / 8
# Jobs (each with a slot), bytes from each, and seconds of delay in each direction.
LINK_CASES = [(64, 500_000, 0.0), (64, 500_000, 0.1), (1, 16_000_000, 0.1)]


@dataclass(frozen=True)
class Usage:
    """Seconds on the clock and of CPU, and the most bytes of memory."""

    wall: float
    cpu: float
    memory: int


def usage(pid: int, wall: float = 0) -> Usage:
    """What a live process has used, without its children."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    cpu = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
    peak = Path(f"/proc/{pid}/status").read_text().partition("VmHWM:")[2].split()[0]
    return Usage(wall, cpu, int(peak) * 1024)


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    lines = [header, ["---", *["--:" for _ in header[1:]]], *rows]
    print(*(f"| {' | '.join(line)} |" for line in lines), "", sep="\n", flush=True)


class Rig:
    """A server, and flowtime's processes on it. All of them end with `stack`."""

    def __init__(self, flowtime: Path, stack: ExitStack) -> None:
        self.flowtime, self.stack = str(flowtime), stack
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        with socket.create_server((LOOPBACK, 0)) as spare:
            self.port: int = spare.getsockname()[1]
        found = shutil.which("nats-server") or "/usr/sbin/nats-server"
        program = os.environ.get("FLOWTIME_NATS_SERVER", found)
        flags = ["-js", "-a", LOOPBACK, "-p", str(self.port), "-sd", str(self.folder)]
        # When each job of the last run was ordered, and when it ended.
        self.spans: list[tuple[float, float]] = []
        self.server = self.start([program, *flags], "Server is ready")

    def start(self, command: Sequence[str], ready: str) -> int:
        """Starts a process, waits until it says `ready`, and returns its id."""
        notes = self.stack.enter_context(tempfile.NamedTemporaryFile(dir=self.folder))
        process = self.stack.enter_context(
            subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=notes, cwd=self.folder)
        )
        self.stack.callback(process.kill)
        deadline = time.monotonic() + TIME_LIMIT
        while ready not in (said := Path(notes.name).read_text()):
            if process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"{command[0]} did not say {ready!r}, but: {said}")
            time.sleep(0.01)
        return process.pid

    def worker(self, slots: int, port: int) -> int:
        flags = ["--slots", str(slots), "--nats", f"{LOOPBACK}:{port}"]
        return self.start([self.flowtime, "worker", *flags], "waiting")

    def run(self, command: str, jobs: int, *flags: str) -> Usage:
        """Runs a list from a new dispatcher's start to its end. No job may need a second attempt."""
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        (folder / "jobs").write_text(f"{command}\n" * jobs)
        where = flags or ("--nats", f"{LOOPBACK}:{self.port}")
        began = time.perf_counter()
        with (folder / "notes").open("w") as notes:
            arguments = [self.flowtime, "run", "jobs", *where]
            process = subprocess.Popen(arguments, cwd=folder, stdout=notes, stderr=notes)
        alarm = threading.Timer(TIME_LIMIT, process.kill)
        alarm.start()
        _, status, used = os.wait4(process.pid, 0)
        wall, process.returncode = time.perf_counter() - began, status
        alarm.cancel()
        if status != 0:
            raise RuntimeError((folder / "notes").read_text())
        listing = subprocess.check_output([self.flowtime, "status", "--all", "--json"], cwd=folder)
        attempts = [it for job in json.loads(listing)["jobs"] for it in job["attempts"]]
        assert len(attempts) == jobs
        self.spans = [(it["start"], it["end"]) for it in attempts]
        return Usage(wall, used.ru_utime + used.ru_stime, used.ru_maxrss * 1024)


class SlowLink:
    """A relay with one queue for each direction, which all connections share."""

    def __init__(self, server_port: int, delay: float) -> None:
        self.server_port, self.delay = server_port, delay
        self.idle_at = [0.0, 0.0]

    async def carry(
        self, direction: int, source: asyncio.StreamReader, sink: asyncio.StreamWriter
    ) -> None:
        loop = asyncio.get_running_loop()

        def deliver(data: bytes) -> None:
            if not sink.is_closing():
                sink.write(data)

        with suppress(ConnectionError):
            while data := await source.read(8192):
                start = max(self.idle_at[direction], loop.time())
                self.idle_at[direction] = start + len(data) / LINK_BYTES_PER_SECOND
                loop.call_at(self.idle_at[direction] + self.delay, deliver, data)
        loop.call_at(max(self.idle_at[direction], loop.time()) + self.delay, sink.close)

    async def accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        replies, server = await asyncio.open_connection(LOOPBACK, self.server_port)
        await asyncio.gather(self.carry(0, reader, server), self.carry(1, replies, writer))

    @contextmanager
    def listening(self) -> Iterator[int]:
        loop = asyncio.new_event_loop()
        listener = loop.run_until_complete(asyncio.start_server(self.accept, LOOPBACK, 0))
        threading.Thread(target=loop.run_forever, daemon=True).start()
        try:
            yield listener.sockets[0].getsockname()[1]
        finally:
            loop.call_soon_threadsafe(listener.close)


def pool(flowtime: Path) -> None:
    """A large pool of sleeping jobs. Only the seconds that jobs sleep count as busy."""
    with ExitStack() as stack:
        rig = Rig(flowtime, stack)
        workers = [rig.worker(POOL_SLOTS // POOL_WORKERS, rig.port) for _ in range(POOL_WORKERS)]
        run = rig.run(f"sleep {POOL_JOB_SECONDS}", POOL_JOBS)
        parts = {"Dispatcher": run, "`nats-server`": usage(rig.server)}
        parts["The busiest worker"] = max(map(usage, workers), key=lambda it: it.cpu)
    busy = POOL_JOBS * POOL_JOB_SECONDS / (POOL_SLOTS * run.wall)
    first, last = min(rig.spans)[0], max(rig.spans)[0]
    slept = sum(max(0, min(end, last) - (end - POOL_JOB_SECONDS)) for _, end in rig.spans)
    print(f"{POOL_JOBS:,} jobs on {POOL_SLOTS:,} slots took {run.wall:.1f} s")
    print(f"Busy while jobs waited: {slept / (POOL_SLOTS * (last - first)):.1%}")
    print(f"Busy over the whole run: {busy:.1%}\n")
    print_table(
        ["Process", "CPU", "Of one core", "Peak memory"],
        [
            [name, f"{it.cpu:.1f} s", f"{it.cpu / run.wall:.1%}", f"{it.memory / 1e6:.0f} MB"]
            for name, it in parts.items()
        ],
    )


def link(flowtime: Path) -> None:
    """Output from a worker behind a slow link, against the time that its bytes alone take."""
    rows = []
    for jobs, size, delay in LINK_CASES:
        with ExitStack() as stack:
            rig = Rig(flowtime, stack)
            rig.worker(jobs, stack.enter_context(SlowLink(rig.port, delay).listening()))
            wall = rig.run(f"head -c {size} /dev/urandom", jobs).wall
        own = jobs * size / LINK_BYTES_PER_SECOND
        times = [f"{delay * 1e3:.0f} ms", f"{own:.1f} s", f"{wall:.1f} s", f"{wall / own:.2f}"]
        rows.append([f"{jobs} × {size / 1e6:g} MB", *times])
    print_table(["Output", "Delay each way", "The link's own time", "The run", "Ratio"], rows)


def rate(flowtime: Path) -> None:
    """Trivial commands on one worker's two slots, against two local slots, in turns."""
    with ExitStack() as stack:
        rig = Rig(flowtime, stack)
        rig.worker(2, rig.port)
        places = {"Local": ["--machines", "2x1"], "Through NATS": []}
        rounds = [
            {name: rig.run("true", TRIVIAL_JOBS, *flags).wall for name, flags in places.items()}
            for _ in range(5)
        ]
    rates = {name: TRIVIAL_JOBS / statistics.median(it[name] for it in rounds) for name in places}
    print_table(
        [f"{TRIVIAL_JOBS:,} × `true`, two slots", "Jobs a second", "Of the local rate"],
        [[name, f"{it:,.0f}", f"{it / rates['Local']:.2f}"] for name, it in rates.items()],
    )


if __name__ == "__main__":
    parts = {"pool": pool, "link": link, "rate": rate}
    parser = argparse.ArgumentParser(description="Measures workers over NATS.")
    parser.add_argument("--only", choices=parts, action="append", help="a part to run")
    parser.add_argument("--flowtime", default=Path(__file__).parents[1] / "target/release/flowtime")
    options = parser.parse_args()
    print(f"{os.cpu_count()} cores, under a load of {os.getloadavg()[0]:.1f}\n")
    for part in options.only or parts:
        parts[part](Path(options.flowtime).resolve())
