"""Replay an Azure LLM trace through the example's gateway, with each kind of queue inside it.

    python python/bench/replay.py AzureLLMInferenceTrace_code.csv --load 0.8

No queue is told a size. `docs/python-queues.md` has the method and the results.
"""

import argparse
import asyncio
import contextlib
import csv
import datetime
import heapq
import itertools
import math
import random
import resource
import statistics
import sys
from collections.abc import AsyncIterator, Callable
from pathlib import Path
from typing import Any, NamedTuple

import flowtime

sys.path.insert(0, str(Path(__file__).parents[1] / "examples"))

import gateway
import warp

TIER_SHARES = {"chat": 5, "standard": 25, "batch": 70}


class Semaphore:
    """First come, first served, on the fastest free slot."""

    def __init__(self) -> None:
        self.free: list[tuple[float, str]] = []
        self.semaphore = asyncio.Semaphore(0)

    def add(self, backend: str, *, speed: float, slots: int) -> None:
        for _ in range(slots):
            heapq.heappush(self.free, (-speed, backend))
            self.semaphore.release()

    @contextlib.asynccontextmanager
    async def slot(self, *, deadline: float, kind: int) -> AsyncIterator[str]:
        async with self.semaphore:
            seat = heapq.heappop(self.free)
            try:
                yield seat[1]
            finally:
                heapq.heappush(self.free, seat)


class PriorityQueue:
    """The least `rank(now, deadline)` first, on the fastest free slot. Nothing here cancels."""

    def __init__(self, rank: Callable[[float, float], float]) -> None:
        self.rank = rank
        self.free: list[tuple[float, str]] = []
        self.waiting: list[tuple[float, int, asyncio.Future[tuple[float, str]]]] = []
        self.numbers = itertools.count()

    def add(self, backend: str, *, speed: float, slots: int) -> None:
        for _ in range(slots):
            heapq.heappush(self.free, (-speed, backend))

    @contextlib.asynccontextmanager
    async def slot(self, *, deadline: float, kind: int) -> AsyncIterator[str]:
        loop = asyncio.get_running_loop()
        turn: asyncio.Future[tuple[float, str]] = loop.create_future()
        heapq.heappush(self.waiting, (self.rank(loop.time(), deadline), next(self.numbers), turn))
        self.serve()
        seat = await turn
        try:
            yield seat[1]
        finally:
            heapq.heappush(self.free, seat)
            self.serve()

    def serve(self) -> None:
        while self.waiting and self.free:
            heapq.heappop(self.waiting)[2].set_result(heapq.heappop(self.free))


QUEUES: dict[str, Callable[[], gateway.Queue]] = {
    "semaphore": Semaphore,
    "priority": lambda: PriorityQueue(lambda now, deadline: deadline),
    "earliest-deadline": lambda: PriorityQueue(lambda now, deadline: now + deadline),
    "reserved": lambda: flowtime.Pool[str](policy="reserved"),
    "flowtime": lambda: flowtime.Pool[str](),
    "flowtime-worst": lambda: flowtime.Pool[str](aim="worst"),
    "flowtime-1%": lambda: flowtime.Pool[str](budget="1%"),
}


class Request(NamedTuple):
    release: float
    body: dict[str, Any]


class Score(NamedTuple):
    worst: float
    p99: float
    met: float
    rejected_weight: float
    rejected_work: float


def requests(trace: Path, load: float, seed: int) -> list[Request]:
    """Return the trace with a tier for each request, and its gaps scaled to give this load."""
    with trace.open(newline="") as file:
        rows = list(csv.DictReader(file))
    times = [datetime.datetime.fromisoformat(row["TIMESTAMP"][:26]) for row in rows]
    tiers = random.Random(seed).choices(list(TIER_SHARES), list(TIER_SHARES.values()), k=len(rows))
    bodies = [
        {"tier": tier, "prompt_tokens": row["ContextTokens"], "tokens": row["GeneratedTokens"]}
        for row, tier in zip(rows, tiers, strict=True)
    ]
    capacity = sum(speed * slots for speed, slots in gateway.SERVERS)
    span = sum(map(gateway.seconds, bodies)) / (load * capacity)
    return [
        Request(span * ((time - times[0]) / (times[-1] - times[0])), body)
        for time, body in zip(times, bodies, strict=True)
    ]


async def replay(queue: gateway.Queue, trace: list[Request]) -> list[tuple[int, float]]:
    clock = asyncio.get_running_loop().time
    async with gateway.service(queue) as url, gateway.session() as client:
        began, asked = clock(), []
        for release, body in trace:
            if began + release > clock():
                await asyncio.sleep(began + release - clock())
            asked.append(asyncio.create_task(gateway.ask(client, url, body)))
        return await asyncio.gather(*asked)


def score(trace: list[Request], answers: list[tuple[int, float]]) -> Score:
    """Return the figures, by the times and the statuses that the clients saw."""
    if others := {status for status, _ in answers} - {200, 429}:
        raise RuntimeError(f"the gateway answered {others}")
    weights = [1 / gateway.DEADLINES[body["tier"]] for _, body in trace]
    sizes = [gateway.seconds(body) for _, body in trace]
    refused = [status == 429 for status, _ in answers]
    pairs = zip(weights, answers, strict=True)
    flows = sorted(weight * time for weight, (status, time) in pairs if status == 200)
    return Score(
        worst=flows[-1],
        p99=flows[math.ceil(0.99 * len(flows)) - 1],
        met=sum(flow <= 1 for flow in flows) / len(trace),
        rejected_weight=sum(itertools.compress(weights, refused)) / sum(weights),
        rejected_work=sum(itertools.compress(sizes, refused)) / sum(sizes),
    )


def lower_bound(trace: list[Request]) -> float:
    jobs = {
        "release": [release for release, _ in trace],
        "size": [gateway.seconds(body) for _, body in trace],
        "deadline": [gateway.DEADLINES[body["tier"]] for _, body in trace],
    }
    speeds = [speed for speed, slots in gateway.SERVERS for _ in range(slots)]
    return flowtime.bound(jobs, speeds, deadline_column="deadline").lower_bound


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("trace", type=Path)
    parser.add_argument("--load", type=float, default=0.8)
    parser.add_argument("--seeds", type=int, default=5, help="how many drawings of the tiers")
    parser.add_argument("--queues", nargs="+", choices=QUEUES, default=list(QUEUES), metavar="NAME")
    parser.add_argument(
        "--clock", type=float, metavar="N", help="use the real clock, N times as fast"
    )
    arguments = parser.parse_args()
    # A burst leaves thousands of connections open.
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 65_536), most))
    traces = [requests(arguments.trace, arguments.load, it + 1) for it in range(arguments.seeds)]

    print(
        "| Queue | Deadlines met | Worst (range) | p99 | Rejected weight, work |\n"
        "|---|--:|--:|--:|--:|"
    )
    for name in arguments.queues:
        scores = []
        for trace in traces:
            clock = warp.Hurried(arguments.clock) if arguments.clock else warp.Skipping()
            scores.append(score(trace, warp.run(replay(QUEUES[name](), trace), clock)))
        mean = Score(*map(statistics.fmean, zip(*scores, strict=True)))
        print(
            f"| {name} | {mean.met:.2%} "
            f"| {mean.worst:.2f} ({min(scores).worst:.2f} to {max(scores).worst:.2f}) "
            f"| {mean.p99:.2f} "
            f"| {mean.rejected_weight:.2%}, {mean.rejected_work:.2%} |",
            flush=True,
        )
    least = statistics.fmean(map(lower_bound, traces))
    print(f"\nWithout rejection, no schedule's worst is below {least:.2f}.")


if __name__ == "__main__":
    main()
