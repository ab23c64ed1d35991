"""Processes, free ports and simulated serial lines, for the benchmarks and the end-to-end tests."""

from __future__ import annotations

import contextlib
import itertools
import os
import random
import select
import socket
import subprocess
import threading
import time
import tty
from pathlib import Path
from typing import Any, Callable, TypeVar

ROOT = Path(__file__).resolve().parent.parent
BUILD = Path(os.environ.get("MCM_BUILD", ROOT / "build"))

T = TypeVar("T")


def command(program: str, *arguments: object) -> list[str]:
    """The arguments that run a program, from the build if it is one of ours."""
    for folder in ("bin", "tests", "bench"):
        if (BUILD / folder / program).is_file():
            return [str(BUILD / folder / program), *map(str, arguments)]
    return [program, *map(str, arguments)]


def wait_for(condition: Callable[[], T], what: str = "a condition", patience: float = 20) -> T:
    """Polls until the condition gives something true, and returns that."""
    deadline = time.monotonic() + patience
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting for {what}")
        time.sleep(0.01)
    return result


PORT_OFFSETS = itertools.count(random.randrange(2000))


def free_port() -> int:
    """A port below the ephemeral range, from a block that parallel test workers do not share.

    Ports are given in turn, since one that was given lately may not be bound yet. Binding without SO_REUSEADDR also
    finds a closed connection that still holds the port against such a server.
    """
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
    while True:
        port = 12000 + worker % 10 * 2000 + next(PORT_OFFSETS) % 2000
        with socket.socket() as tcp, socket.socket(type=socket.SOCK_DGRAM) as udp, contextlib.suppress(OSError):
            tcp.bind(("127.0.0.1", port))
            udp.bind(("127.0.0.1", port))
            return port


def is_listening(port: int) -> bool:
    """Asks the kernel, so that the server sees no connection."""
    for table, state in (("tcp", "0A"), ("tcp6", "0A"), ("udp", "07")):
        path = Path("/proc/net", table)
        rows = [line.split() for line in path.read_text().splitlines()[1:]] if path.exists() else []
        if any(row[1].endswith(f":{port:04X}") and row[3] == state for row in rows):
            return True
    return False


def connect(port: int, **options: Any) -> socket.socket:
    connection = socket.create_connection(("127.0.0.1", port), timeout=10, **options)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return connection


def status_of(process: subprocess.Popen[Any], field: str) -> int:
    """A number from /proc/PID/status; memory is in KiB."""
    lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
    return int(next(line for line in lines if line.startswith(field + ":")).split()[1])


def descriptors_of(process: subprocess.Popen[Any]) -> int:
    return len(os.listdir(f"/proc/{process.pid}/fd"))


def cpu_seconds_of(process: subprocess.Popen[Any]) -> float:
    return int(Path(f"/proc/{process.pid}/schedstat").read_text().split()[0]) / 1e9


class Pty:
    """A pseudo-terminal: programs open `path`, and we hold the other end."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.fd, self.held = os.openpty()
        tty.setraw(self.held)
        os.set_blocking(self.fd, False)
        path.symlink_to(os.ttyname(self.held))

    def write(self, data: bytes) -> None:
        try:
            os.write(self.fd, data)
        except BlockingIOError:
            pass  # nobody is listening at this end

    def read(self, size: int, patience: float = 10) -> bytes:
        """Up to `size` bytes, or as many as come in time."""
        data = b""
        while len(data) < size and select.select([self.fd], [], [], patience)[0]:
            data += os.read(self.fd, size - len(data))
        return data

    def close(self) -> None:
        if self.path.is_symlink():
            self.path.unlink()
            os.close(self.fd)
            os.close(self.held)


class Bus:
    """Pseudo-terminals wired together: what one sends, the others receive.

    With a baud rate, bytes arrive when their last bit would have, at 11 bits a character.
    """

    def __init__(self, paths: list[Path], baud: int | None = None) -> None:
        self.ends = [Pty(path) for path in paths]
        self.character_time = 11 / baud if baud else 0
        self.running = True
        self.thread = threading.Thread(target=self.relay, daemon=True)
        self.thread.start()

    def relay(self) -> None:
        while self.running:
            for fd in select.select([end.fd for end in self.ends], [], [], 0.05)[0]:
                start = time.perf_counter()
                data = os.read(fd, 4096)
                arrival = start + len(data) * self.character_time
                # Sleeping overshoots by more than a character, so the last stretch is spun.
                if arrival - start > 0.0005:
                    time.sleep(arrival - start - 0.0005)
                while time.perf_counter() < arrival:
                    pass
                for end in self.ends:
                    if end.fd != fd:
                        end.write(data)

    def close(self) -> None:
        self.running = False
        self.thread.join()
        for end in self.ends:
            end.close()
