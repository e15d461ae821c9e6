#!/usr/bin/env python3
"""Measures the CPU time and the memory of `flowtime serve` beside HAProxy's, for docs/serve.md.

    cargo build --release && python3 bench/gateway_cost.py

It needs haproxy and wrk, and takes about three minutes.
"""

import argparse
import json
import re
import resource
import socket
import statistics
import subprocess
import time
from contextlib import ExitStack

from proxies import Backend, Proxies, Proxy
from tables import print_table

CLIENTS = 64
ROUNDS = 5
WAITING = 5000
BODY = json.dumps({"model": "m", "messages": [{"role": "user", "content": "word " * 40}]})
SCRIPT = f"""
wrk.method = "POST"
wrk.headers["Content-Type"] = "application/json"
wrk.body = '{BODY}'
"""
REQUEST = f"POST /v1/chat HTTP/1.1\r\nHost: h\r\nContent-Length: {len(BODY)}\r\n\r\n{BODY}".encode()


def instant_server(proxies: Proxies) -> int:
    answer = "http-request return status 200 content-type application/json string '{}'"
    return proxies.haproxy([], "option http-buffer-request", answer).port


def load(proxies: Proxies, proxy: Proxy, seconds: int) -> int:
    """How many requests were answered."""
    command = [
        "wrk",
        "-t1",
        f"-c{CLIENTS}",
        f"-d{seconds}",
        "-s",
        proxies.write("post.lua", SCRIPT),
    ]
    said = subprocess.check_output([*command, f"http://127.0.0.1:{proxy.port}/v1/chat"], text=True)
    assert "Non-2xx" not in said and "Socket errors" not in said, said
    return int(re.findall(r"(\d+) requests in", said)[0])


def cpu(proxies: Proxies) -> None:
    port, rows = instant_server(proxies), []
    for slots in (CLIENTS, 8):
        backends = [Backend(port, slots)]
        pair = [proxies.gateway(backends, "--deadline=30s"), proxies.haproxy(backends)]
        rates: list[list[float]] = [[], []]
        for _ in range(ROUNDS):
            for proxy, own in zip(pair, rates, strict=True):
                before = proxy.cpu_seconds()
                own.append(load(proxies, proxy, 2) / (proxy.cpu_seconds() - before))
        ratio = statistics.median(ours / theirs for ours, theirs in zip(*rates, strict=True))
        medians = [f"{statistics.median(own):,.0f}" for own in rates]
        rows.append([f"{slots} slots", *medians, f"{ratio:.2f}"])
    print_table(["Requests for each CPU-second", "flowtime", "HAProxy", "Ratio"], rows)


def million(proxies: Proxies) -> None:
    flags = ["--deadline=30s", f"--access-log={proxies.folder}/access.jsonl"]
    gateway = proxies.gateway([Backend(instant_server(proxies), 8)], *flags)
    done, rows = 0, []
    for goal in (100_000, 500_000, 1_000_000):
        while done < goal:
            done += load(proxies, gateway, 1)
        rows.append([f"{done:,}", f"{gateway.megabytes():.1f}"])
    print_table(["Requests served", "flowtime, MB"], rows)


def waiting(proxies: Proxies) -> None:
    """Crowds wait for a server that never answers, and leave."""
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    silent = proxies.enter_context(socket.create_server(("127.0.0.1", 0), backlog=4096))
    backends = [Backend(silent.getsockname()[1], 1)]
    pair = [proxies.gateway(backends), proxies.haproxy(backends, "option abortonclose")]
    rows = []
    for crowd in range(1, 16):
        rows.append([f"{WAITING:,}, crowd {crowd}"])
        for proxy in pair:
            with ExitStack() as clients:
                for _ in range(WAITING):
                    client = socket.create_connection(("127.0.0.1", proxy.port))
                    clients.enter_context(client).sendall(REQUEST)
                time.sleep(1)
                rows[-1].append(f"{proxy.megabytes():.1f}")
    print_table(["Requests waiting", "flowtime, MB", "HAProxy, MB"], [rows[0], *rows[4::5]])


if __name__ == "__main__":
    PARTS = {part.__name__: part for part in (cpu, million, waiting)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flowtime", default="target/release/flowtime")
    parser.add_argument("--only", choices=PARTS)
    args = parser.parse_args()
    for name in [args.only] if args.only else PARTS:
        with Proxies(args.flowtime) as running:
            PARTS[name](running)
