import asyncio
import functools
import json
import subprocess
import sys
import threading
import time
import types
import typing
from pathlib import Path

import warp

import flowtime
from flowtime import records

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples" / "jobs.csv"
POOL = "2x4,4x2,10x1"
COMMAND = str(Path(sys.executable).with_name("flowtime"))
# Only a test that is failing waits this long.
PATIENCE = 120


def command(*arguments, **options):
    line = [COMMAND, *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, timeout=PATIENCE, **options)


def answer(*arguments):
    done = command(*arguments, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def python(code, *arguments, **options):
    line = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, timeout=PATIENCE, **options)


def eventually(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def busy(jobs=300, **options):
    """Bursts that make a queue on four machines."""
    options = {"load": 0.9, "arrivals": "bursty:10", "machines": "1x2,3x1", **options}
    return flowtime.generate(jobs=jobs, **options)


class Fifo(flowtime.Policy):
    def decide(self, turn):
        for job, machine in zip(turn.waiting, turn.idle, strict=False):
            turn.start(job, machine)


class Idle(flowtime.Policy):
    def decide(self, turn):
        pass


def check_type(value, hint):
    """Checks a value against an annotation, and a record's fields against its class's."""
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if origin is types.UnionType:
        if value is not None:
            check_type(value, parts[0])
    elif origin in (list, dict):
        assert type(value) is origin
        for item in value.values() if origin is dict else value:
            check_type(item, parts[-1])
    else:
        assert type(value) is hint
        if isinstance(value, records.Record):
            hints = typing.get_type_hints(hint)
            assert set(value) == set(hints)
            for name, part in hints.items():
                check_type(getattr(value, name), part)


def same(result, *arguments):
    assert result == answer(*arguments)
    # The command goes on to suggest another command.
    assert f"{result}\n" == command(*arguments).stdout.partition("\nNext, ")[0]
    assert json.loads(json.dumps(result)) == json.loads(result.to_json())
    check_type(result, type(result))


class Gate:
    """Holds workers until it opens."""

    def __init__(self, executor, count=1):
        self.event = threading.Event()
        self.futures = [executor.submit(self.event.wait, PATIENCE) for _ in range(count)]
        eventually(lambda: all(future.running() for future in self.futures))

    def open(self):
        self.event.set()


def timeless(test):
    @functools.wraps(test)
    def run(*arguments, **options):
        warp.run(test(*arguments, **options), warp.Skipping())

    return run


def now():
    return asyncio.get_running_loop().time()


async def use(pool, seconds=1, **options):
    async with pool.slot(**options) as backend:
        await asyncio.sleep(seconds)
    return backend, now()


async def begin(pool, seconds=1, **options):
    task = asyncio.create_task(use(pool, seconds, **options))
    await asyncio.sleep(0)
    return task
