#!/usr/bin/env python3
"""Chat stays quick while batch work fills two servers. It needs no model, only flowtime."""

import argparse
import json
import subprocess
import tempfile
import threading
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from server import Server

RULES = Path(__file__).with_name("rules.toml")


def backend(slots: int, speed: float) -> str:
    server = Server(0, speed)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return f"--backend=http://127.0.0.1:{server.server_port},slots={slots},speed={speed}"


def ask(url: str, key: str, tokens: int) -> float:
    """How long the answer took."""
    body = json.dumps({"model": "demo", "max_tokens": tokens}).encode()
    headers = {"Authorization": f"Bearer {key}", "Content-Type": "application/json"}
    began = time.monotonic()
    request = urllib.request.Request(f"{url}/v1/chat/completions", body, headers)
    with urllib.request.urlopen(request, timeout=60) as answer:
        answer.read()
    return time.monotonic() - began


def send_traffic(url: str) -> None:
    with ThreadPoolExecutor(36) as pool:
        batch = [pool.submit(ask, url, "nightly", 100 + 5 * step) for step in range(24)]
        chat = []
        for _ in range(12):
            time.sleep(0.3)
            chat.append(pool.submit(ask, url, "anyone", 10))
    for name, calls in (("chat", chat), ("batch", batch)):
        slowest = max(call.result() for call in calls)
        print(f"{name}: {len(calls)} answers, the slowest in {slowest:.1f} s", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flowtime", default="flowtime")
    flowtime = parser.parse_args().flowtime
    with tempfile.TemporaryDirectory() as folder:
        log = f"{folder}/access.jsonl"
        command = [flowtime, "serve", "--listen=0", f"--config={RULES}", f"--access-log={log}"]
        command += [backend(slots=4, speed=2), backend(slots=2, speed=1)]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as gateway:
            try:
                assert gateway.stderr
                greeting = gateway.stderr.readline()
                print(greeting, end="")
                send_traffic(greeting.split()[2].rstrip(","))
            finally:
                gateway.terminate()
                gateway.wait()
        print("\nThe same traffic under other policies, from the access log:\n", flush=True)
        subprocess.run([flowtime, "compare", log, "--machines", "4x2,2x1"], check=True)


if __name__ == "__main__":
    main()
