"""Starting the gateway and HAProxy on loopback, and reading what they use. For Linux."""

import os
import socket
import subprocess
import tempfile
import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

HAPROXY_DEFAULTS = """
global
  nbthread 1
  maxconn 6000
defaults
  mode http
  timeout connect 5s
  timeout client 10m
  timeout server 10m
  timeout queue 10m
"""


@dataclass(frozen=True)
class Backend:
    port: int
    slots: int
    speed: int = 1


@dataclass(frozen=True)
class Proxy:
    port: int
    pid: int

    def cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def megabytes(self) -> float:
        pages = int(Path(f"/proc/{self.pid}/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


class Proxies(ExitStack):
    """Processes and files that last as long as a `with` block."""

    def __init__(self, flowtime: str) -> None:
        super().__init__()
        self.flowtime = flowtime
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))

    def gateway(self, backends: Sequence[Backend], *flags: str) -> Proxy:
        port = free_port()
        specs = [f"http://127.0.0.1:{it.port},slots={it.slots},speed={it.speed}" for it in backends]
        command = [self.flowtime, "serve", f"--listen={port}", *flags]
        return self.start(port, command + [f"--backend={spec}" for spec in specs])

    def haproxy(self, backends: Sequence[Backend], *lines: str) -> Proxy:
        """`balance first` prefers the earlier backends."""
        port = free_port()
        servers = [
            f"server s{it.port} 127.0.0.1:{it.port} maxconn {it.slots} weight {it.slots * it.speed}"
            for it in backends
        ]
        own = ["listen front", f"bind 127.0.0.1:{port}", "http-reuse always", "option forwardfor"]
        config = self.write(f"{port}.cfg", HAPROXY_DEFAULTS + "\n".join([*own, *lines, *servers]))
        return self.start(port, ["haproxy", "-db", "-f", config])

    def write(self, name: str, text: str) -> str:
        (self.folder / name).write_text(text + "\n")
        return str(self.folder / name)

    def start(self, port: int, command: list[str]) -> Proxy:
        process = self.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
        self.callback(process.kill)
        while process.poll() is None:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    return Proxy(port, process.pid)
            time.sleep(0.02)
        raise RuntimeError(f"{command} did not start")


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as held:
        return int(held.getsockname()[1])
