#!/usr/bin/env python3
"""Measures how punctually mcm-bp adapter sends at an RPI of 10 ms, while it is busy with Modbus.

The kernel stamps each packet as it reaches loopback. A slot of the 10 ms grid counts as met if a packet came within
2 ms of it, so a packet that was never sent counts as late.
"""

from __future__ import annotations

import argparse
import contextlib
import socket
import statistics
import struct
import tempfile
from pathlib import Path

from enip import Scanner
from harness import free_port
from measure import running

RPI = 10_000_000
ALLOWED = 2_000_000
SO_TIMESTAMPNS = 35
AREAS = "[backplane]\nread_start = 0\nread_count = 240\nwrite_start = 1000\nwrite_count = 248\n"


def arrivals(port: int, io_port: int, input_words: int, seconds: int) -> list[int]:
    scanner = Scanner(port, io_port)
    scanner.udp.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
    assert scanner.open(input_words, 248) == [0]
    times: list[int] = []
    while not times or times[-1] - times[0] < (seconds + 1) * 10**9:
        whole, nanoseconds = struct.unpack("@ll", scanner.udp.recvmsg(1024, 64)[1][0][2])
        times.append(whole * 10**9 + nanoseconds)
        scanner.send([len(times)] * 248)
    return [time for time in times if time - times[0] > 10**9]


def report(work: str, times: list[int]) -> None:
    # The grid is laid 0.2 ms before the commonest phase, to allow for the time that even a prompt packet takes.
    origin = statistics.mode(time % RPI // 100_000 for time in times) * 100_000 - 200_000
    slots = [divmod(time - origin, RPI) for time in times]
    met = {slot for slot, delay in slots if delay <= ALLOWED}
    count = slots[-1][0] - slots[0][0] + 1
    gap = max(later - earlier for earlier, later in zip(times, times[1:]))
    share = len(met) / count
    print(f"| {work} | {share:.2%} of {count:,} within 2 ms | longest gap {gap / 1e6:.1f} ms "
          f"| at least 99.9%{'' if share >= 0.999 else ', **missed**'} |", flush=True)


def measure(work: str, file: str, input_words: int, seconds: int, *load: object) -> None:
    Path("adapter.toml").write_text(AREAS + file)
    port, io_port = free_port(), free_port()
    with contextlib.ExitStack() as stack:
        stack.enter_context(running("mcm-bp", "adapter", "adapter.toml", "--flat", "--listen", f":{port}",
                                    "--io-port", io_port, port=port))
        if load:
            stack.enter_context(running(*load))
        report(work, arrivals(port, io_port, input_words, seconds))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=60)
    seconds = parser.parse_args().seconds
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        device, served = free_port(), free_port()
        with running("bench-peer", "libmodbus", device, port=device):
            for interval in ("10ms", "0s"):
                clients = "".join(f'[[port]]\nrole = "master"\nlink = "tcp://127.0.0.1:{device}"\ncommand = [{{ '
                                  f'function = 3, address = 0, count = 8, db = {8 * index}, '
                                  f'interval = "{interval}" }}]\n'
                                  for index in range(30))
                measure(f"Adapter, its 30 clients polling every {interval}", clients, 244, seconds)
        measure("Adapter, 30 clients polling it without a pause",
                f'[[port]]\nrole = "slave"\nlink = "tcp://127.0.0.1:{served}"\n', 242, seconds,
                "bench-peer", "load", served, 30, 1, seconds + 5)


if __name__ == "__main__":
    main()
