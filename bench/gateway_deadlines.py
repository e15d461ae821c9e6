#!/usr/bin/env python3
"""Counts the deadlines that `flowtime serve` and HAProxy miss, for docs/serve.md.

    cargo build --release && python3 bench/gateway_deadlines.py AzureLLMInferenceTrace_code.csv

It needs haproxy, and takes about eleven minutes. All proxies and seeds run side by side on the real
clock, each before servers of its own that sleep for a request's size over their speed. A request's
path names its tier, and no proxy is told its size.
"""

import argparse
import asyncio
import csv
import json
import math
import random
import resource
import statistics
import subprocess
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path

from proxies import Backend, Proxies, Proxy
from tables import print_table

# Each server's slots and speed, the fastest first.
POOL = [(4, 2), (2, 1), (2, 1)]
CAPACITY = sum(slots * speed for slots, speed in POOL)
AZURE_REQUESTS = 1000
RIVALS = ["Least connections", "Priority classes", "Priority offsets"]


@dataclass(frozen=True)
class Request:
    release: float
    size: float
    tier: str
    length: int


@dataclass(frozen=True)
class Traffic:
    """`deadlines` has the tightest tier first."""

    requests: list[Request]
    deadlines: dict[str, float]


def at_load(requests: list[Request], load: float, span: float) -> list[Request]:
    """Fits the releases into `span` seconds, and scales the sizes to the load."""
    first, last = requests[0].release, requests[-1].release
    scale = load * CAPACITY * span / sum(request.size for request in requests)
    return [
        replace(it, release=span * (it.release - first) / (last - first), size=scale * it.size)
        for it in requests
    ]


def azure(trace: Path, load: float, draw: random.Random) -> Traffic:
    """Real arrivals and tokens, with tiers drawn at random. A token read costs 1% of one written."""
    with trace.open() as file:
        rows = list(csv.DictReader(file))
    first, requests = draw.randrange(len(rows) - AZURE_REQUESTS), []
    for row in rows[first : first + AZURE_REQUESTS]:
        read, written = int(row["ContextTokens"]), int(row["GeneratedTokens"])
        release = datetime.fromisoformat(row["TIMESTAMP"]).timestamp()
        [tier] = draw.choices(["urgent", "normal", "batch"], [0.3, 0.4, 0.3])
        requests.append(Request(release, read / 100 + written, tier, 4 * read))
    # In less time, its bursts would come faster than this program can send them.
    return Traffic(at_load(requests, load, 240), {"urgent": 4, "normal": 16, "batch": 64})


def mixed(load: float, draw: random.Random) -> Traffic:
    """Poisson arrivals, of which one in eight is about fifteen times as long. Sizes are lognormal."""
    release, requests = 0.0, []
    for _ in range(1000):
        release += draw.expovariate(1)
        tier, median = ("batch", 15) if draw.random() < 1 / 8 else ("chat", 1)
        requests.append(Request(release, draw.lognormvariate(math.log(median), 0.5), tier, 500))
    return Traffic(at_load(requests, load, 60), {"chat": 0.75, "batch": 15})


async def read_body(reader: asyncio.StreamReader) -> bytes:
    head = (await reader.readuntil(b"\r\n\r\n")).lower()
    assert head.startswith((b"post", b"get", b"http/1.1 200")), head
    length = head.partition(b"content-length:")[2].partition(b"\r")[0]
    return await reader.readexactly(int(length or 0))


async def sleeper(speed: int, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    with suppress(asyncio.IncompleteReadError, ConnectionError):
        while True:
            body = await read_body(reader)
            await asyncio.sleep(json.loads(body)["size"] / speed if body else 0)
            writer.write(b"HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\n{}")
    writer.close()


async def watch_lag(lags: list[float]) -> None:
    """How late this program wakes. Its servers are late by as much, which spoils a run."""
    while True:
        due = time.monotonic() + 0.05
        await asyncio.sleep(0.05)
        lags.append(time.monotonic() - due)


async def start(proxies: Proxies, name: str, deadlines: dict[str, float], log: Path) -> Proxy:
    backends = []
    for slots, speed in POOL:
        server = await asyncio.start_server(partial(sleeper, speed), "127.0.0.1", 0)
        proxies.callback(server.close)
        backends.append(Backend(server.sockets[0].getsockname()[1], slots, speed))
    if name == "flowtime":
        rule = "[[rule]]\nname = '{0}'\npath = '/{0}'\ndeadline = {1}\n"
        rules = proxies.write("rules.toml", "".join(rule.format(*it) for it in deadlines.items()))
        return proxies.gateway(backends, f"--config={rules}", f"--access-log={log}")
    if name == "Least connections":
        return proxies.haproxy(backends, "balance leastconn")
    action = "set-priority-class" if name == "Priority classes" else "set-priority-offset"
    # Classes go from -2047 to 2047, and offsets are in milliseconds.
    unit = 100 if name == "Priority classes" else 1000
    lines = [
        f"http-request {action} int({deadline * unit:.0f}) if {{ path /{tier} }}"
        for tier, deadline in deadlines.items()
    ]
    return proxies.haproxy(backends, "balance first", *lines)


async def replay(proxy: Proxy, traffic: Traffic, began: float) -> list[float]:
    """Each request's flow time over its deadline, as its client saw it."""

    async def send(request: Request) -> float:
        body = json.dumps({"size": request.size, "prompt": "x" * request.length})
        head = f"POST /{request.tier} HTTP/1.1\r\nHost: h\r\nContent-Length: {len(body)}\r\n\r\n"
        await asyncio.sleep(began + request.release - time.monotonic())
        sent = time.monotonic()
        reader, writer = await asyncio.open_connection("127.0.0.1", proxy.port)
        writer.write((head + body).encode())
        await read_body(reader)
        writer.close()
        return (time.monotonic() - sent) / traffic.deadlines[request.tier]

    return await asyncio.gather(*map(send, traffic.requests))


def simulated_misses(flowtime: str, log: Path) -> float:
    machines = ",".join(f"{slots}x{speed}" for slots, speed in POOL)
    command = [flowtime, "simulate", str(log), f"--machines={machines}", "--learn-sizes", "--json"]
    result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    return 1 - float(result["deadlines_met_share"])


async def contest(proxies: Proxies, title: str, cases: list[Traffic]) -> None:
    names, logs = ["flowtime", *RIVALS], [proxies.folder / str(at) for at in range(len(cases))]
    entries = [
        (await start(proxies, name, case.deadlines, log), case)
        for name in names
        for case, log in zip(cases, logs, strict=True)
    ]
    began = time.monotonic() + 2
    lags: list[float] = []
    watcher = asyncio.create_task(watch_lag(lags))
    results = await asyncio.gather(*(replay(*entry, began) for entry in entries))
    watcher.cancel()
    await asyncio.sleep(0.5)

    def row(name: str, misses: list[float], worst: str = "") -> list[str]:
        shares = (f"{100 * share:.1f}" for share in [*misses, statistics.mean(misses)])
        return [name, *shares, worst]

    rows = []
    for place, name in enumerate(names):
        own = results[place * len(cases) : (place + 1) * len(cases)]
        misses = [statistics.mean(ratio > 1 for ratio in ratios) for ratios in own]
        rows.append(row(name, misses, f"{statistics.median(map(max, own)):.1f}"))
    rows.append(row("`simulate`", [simulated_misses(proxies.flowtime, log) for log in logs]))
    seeds = [f"Case {at + 1}" for at in range(len(cases))]
    print_table([f"{title}: missed, %", *seeds, "Mean", "Worst flow ÷ deadline"], rows)
    print(f"This program's own lag, p99: {statistics.quantiles(lags, n=100)[-1] * 1e3:.0f} ms\n")


async def contest_alone(flowtime: str, title: str, cases: list[Traffic]) -> None:
    with Proxies(flowtime) as proxies:
        await contest(proxies, title, cases)
    # The servers see their connections close.
    await asyncio.sleep(0.2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trace", type=Path, help="Azure's LLM inference trace for code")
    parser.add_argument("--flowtime", default="target/release/flowtime")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    parser.add_argument("--only", default="", help="the beginning of a table's title")
    args = parser.parse_args()
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    workloads: dict[str, Callable[[random.Random], Traffic]] = {
        "Azure, load 0.3": partial(azure, args.trace, 0.3),
        "Azure, load 0.6": partial(azure, args.trace, 0.6),
        "Mixed, load 0.7": partial(mixed, 0.7),
        "Mixed, load 0.9": partial(mixed, 0.9),
    }
    for title, make in workloads.items():
        if title.startswith(args.only):
            cases = [make(random.Random(seed)) for seed in args.seeds]
            asyncio.run(contest_alone(args.flowtime, title, cases))


if __name__ == "__main__":
    main()
