"""Measures how punctually mcm-bp adapter sends at an RPI of 10 ms, while it is busy with Modbus.

The kernel stamps each packet as it reaches loopback. A slot of the 10 ms grid counts as met if a packet came within
2 ms of it, so a packet that was never sent counts as late.
"""

from __future__ import annotations

import contextlib
import socket
import statistics
import struct
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from enip import Scanner
from harness import free_port
from measure import report, running

RPI = 10_000_000
ALLOWED = 2_000_000
SECONDS = 30
SO_TIMESTAMPNS = 35
AREAS = "[backplane]\nread_start = 0\nread_count = 240\nwrite_start = 1000\nwrite_count = 248\n"


def arrivals(port: int, io_port: int, input_words: int) -> list[int]:
    scanner = Scanner(port, io_port)
    scanner.udp.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
    assert scanner.open(input_words, 248) == [0]
    times: list[int] = []
    while not times or times[-1] - times[0] < (SECONDS + 1) * 10**9:
        whole, nanoseconds = struct.unpack("@ll", scanner.udp.recvmsg(1024, 64)[1][0][2])
        times.append(whole * 10**9 + nanoseconds)
        scanner.send([len(times)] * 248)
    return [each for each in times if each - times[0] > 10**9]


def bare_timer_misses() -> int:
    """How often this machine wakes a thread that does nothing else too late."""
    start = time.monotonic_ns()
    misses = 0
    for due in range(start + 10**9, start + (SECONDS + 1) * 10**9, RPI):
        time.sleep(max(due - time.monotonic_ns(), 0) / 1e9)
        misses += time.monotonic_ns() - due > ALLOWED
    return misses


def report_punctuality(work: str, times: list[int], bare_misses: int) -> None:
    # The grid is laid 0.2 ms before the commonest phase, to allow for the time that even a prompt packet takes.
    origin = statistics.mode(each % RPI // 100_000 for each in times) * 100_000 - 200_000
    slots = [divmod(each - origin, RPI) for each in times]
    met = {slot for slot, delay in slots if delay <= ALLOWED}
    count = slots[-1][0] - slots[0][0] + 1
    report(work, [100 - 100 * len(met) / count], "% later than 2 ms",
           f"late of {count:,}: ours {count - len(met)}, a bare timer {bare_misses}", most=0.1)


def measure(work: str, file: str, input_words: int, *load: object) -> None:
    Path("adapter.toml").write_text(AREAS + file)
    port, io_port = free_port(), free_port()
    with contextlib.ExitStack() as stack:
        stack.enter_context(running("mcm-bp", "adapter", "adapter.toml", "--flat", "--listen", f":{port}",
                                    "--io-port", io_port, port=port))
        if load:
            stack.enter_context(running(*load))
        bare_misses = stack.enter_context(ThreadPoolExecutor()).submit(bare_timer_misses)
        report_punctuality(work, arrivals(port, io_port, input_words), bare_misses.result())


def adapter(_rounds: int) -> None:
    device, served = free_port(), free_port()
    with running("bench-peer", "libmodbus", device, port=device):
        for interval, pace in (("10ms", "every 10 ms"), ("0s", "without a pause")):
            clients = "".join(f'[[port]]\nrole = "master"\nlink = "tcp://127.0.0.1:{device}"\ncommand = [{{ '
                              f'function = 3, address = 0, count = 8, db = {8 * index}, interval = "{interval}" }}]\n'
                              for index in range(30))
            measure(f"Adapter, its 30 clients polling {pace}", clients, 244)
    measure("Adapter, 30 clients polling it without a pause",
            f'[[port]]\nrole = "slave"\nlink = "tcp://127.0.0.1:{served}"\n', 242,
            "bench-peer", "load", served, 30, 1, SECONDS + 5)
