#!/usr/bin/env python3
"""The openai SDK, with its retries off, through the gateway to two servers, of which one is killed
and started again. The servers are the example's mocks, unless a command is given:

    sdk.py --server 'llama-server -m model.gguf --alias demo --parallel 2 --port'
"""

import argparse
import json
import shlex
import socket
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import openai

MOCK = Path(__file__).parents[2] / "examples/gateway/server.py"
SLOTS = 2
CLIENTS = 6
# How many answers each stage waits for from each server that is up.
ANSWERS = 8


def free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        held = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [one.getsockname()[1] for one in held]


def until(holds: Callable[[], bool]) -> None:
    give_up = time.monotonic() + 180
    while not holds():
        assert time.monotonic() < give_up, "it never came about"
        time.sleep(0.05)


def answers(url: str) -> bool:
    with suppress(OSError), urllib.request.urlopen(url, timeout=5):
        return True
    return False


def chat(client: openai.OpenAI, is_streamed: bool) -> None:
    request: dict[str, Any] = {
        "model": "demo",
        "messages": [{"role": "user", "content": "Tell me about queues."}],
        "max_tokens": 12,
    }
    if is_streamed:
        chunks = client.chat.completions.create(**request, stream=True)
        choices = [choice for chunk in chunks for choice in chunk.choices]
        assert any(choice.delta.content for choice in choices) and choices[-1].finish_reason
    else:
        assert client.chat.completions.create(**request).choices[0].message.content


def keep_asking(client: openai.OpenAI, is_streamed: bool, stop: threading.Event) -> Counter[str]:
    results: Counter[str] = Counter()
    while not stop.is_set():
        try:
            chat(client, is_streamed)
            results["streamed" if is_streamed else "plain"] += 1
        except AssertionError:
            raise
        except Exception:
            # A stream that is cut raises the error of the SDK's HTTP library.
            results["failed"] += 1
    return results


def main(stack: ExitStack) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flowtime", default="flowtime")
    parser.add_argument("--server", type=shlex.split, help="a command that lacks only its port")
    args = parser.parse_args()
    server = args.server or [sys.executable, MOCK, "--load-time", "1", "--port"]

    def start(*command: object) -> "subprocess.Popen[bytes]":
        quiet = subprocess.DEVNULL
        process = stack.enter_context(subprocess.Popen(list(map(str, command)), stderr=quiet))
        stack.callback(process.kill)
        return process

    front, *ports = free_ports(3)
    urls = [f"http://127.0.0.1:{port}" for port in ports]
    log = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "access.jsonl"
    victim, _ = (start(*server, port) for port in ports)
    until(lambda: all(answers(f"{url}/health") for url in urls))
    backends = [f"--backend={url},slots={SLOTS}" for url in urls]
    gateway = start(args.flowtime, "serve", "--listen", front, "--access-log", log, *backends)
    until(lambda: answers(f"http://127.0.0.1:{front}/health"))
    client = openai.OpenAI(base_url=f"http://127.0.0.1:{front}/v1", api_key="none", max_retries=0)
    assert [model.id for model in client.models.list()] == ["demo"]

    def lines() -> list[dict[str, Any]]:
        return [json.loads(line) for line in log.read_text().split("\n")[:-1]]

    def await_answers(*sources: str) -> None:
        since = time.time()

        def served(url: str) -> int:
            done = (line for line in lines() if line["outcome"] == "completed")
            return sum(line["backend"] == url and line["start"] > since for line in done)

        until(lambda: min(map(served, sources)) >= ANSWERS)

    stop, pool = threading.Event(), stack.enter_context(ThreadPoolExecutor(CLIENTS))
    stack.callback(stop.set)
    clients = [pool.submit(keep_asking, client, one % 2 == 0, stop) for one in range(CLIENTS)]
    await_answers(*urls)
    victim.kill()
    victim.wait()
    killed = time.time()
    await_answers(urls[1])
    start(*server, ports[0])
    await_answers(*urls)
    stop.set()
    results = sum((one.result() for one in clients), Counter[str]())
    gateway.terminate()
    assert gateway.wait(30) == 0

    failed = [line for line in lines() if line["outcome"] != "completed"]
    assert results["streamed"] and results["plain"], results
    assert results["failed"] == len(failed) <= SLOTS, (results, failed)
    assert all(line["backend"] == urls[0] and line["start"] < killed for line in failed), failed
    print(f"{results['streamed']} streamed and {results['plain']} plain answers")
    print(f"{len(failed)} were lost with the server that had them, and no other request failed")


if __name__ == "__main__":
    with ExitStack() as cleanup:
        main(cleanup)
