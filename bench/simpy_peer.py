"""The FIFO replay in SimPy: each job is a process that takes the fastest idle machine.

Usage: simpy_peer.py JOBS.csv COUNTxSPEED,...
"""

import csv
import json
import sys
from collections.abc import Generator, Iterable
from typing import Any

import simpy

Steps = Generator[simpy.Event, Any, None]


class Pool:
    """Machines, and the flow times of the jobs that have run on them."""

    def __init__(self, env: simpy.Environment, speeds: list[float]) -> None:
        self.env = env
        self.speeds = sorted(speeds, reverse=True)
        # The store hands out its lowest number, and serves requests in the order made.
        self.idle = simpy.PriorityStore(env)
        for machine in range(len(speeds)):
            self.idle.put(machine)
        self.worst = self.weighted_flow = self.weight = 0.0

    def arrivals(self, rows: Iterable[list[str]]) -> Steps:
        for _, release, size, weight in rows:
            yield self.env.timeout(max(0.0, float(release) - self.env.now))
            self.env.process(self.job(float(size), float(weight)))

    def job(self, size: float, weight: float) -> Steps:
        release = self.env.now
        machine = yield self.idle.get()
        yield self.env.timeout(size / self.speeds[machine])
        self.idle.put(machine)
        weighted_flow = weight * (self.env.now - release)
        self.worst = max(self.worst, weighted_flow)
        self.weighted_flow += weighted_flow
        self.weight += weight


def main(path: str, machines: str) -> None:
    groups = [group.split("x") for group in machines.split(",")]
    env = simpy.Environment()
    pool = Pool(env, [float(speed) for count, speed in groups for _ in range(int(count))])
    with open(path, newline="") as file:
        rows = csv.reader(file)
        next(rows)
        env.process(pool.arrivals(rows))
        env.run()
    mean = pool.weighted_flow / pool.weight
    print(json.dumps({"max_weighted_flow": pool.worst, "weighted_mean_flow": mean}))


if __name__ == "__main__":
    main(*sys.argv[1:])
