#!/usr/bin/env python3
"""Has eight clients read and write through a gateway to a device that misbehaves, and counts every untruth.

The gateway is reloaded now and then. Halfway through each run the device is killed, and later started again.
"""

from __future__ import annotations

import argparse
import itertools
import json
import random
import signal
import socket
import struct
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from harness import command, connect, free_port, is_listening, wait_for
from soak import FAULTS, ORDEALS, fault_options, freeze, value_at

CLIENTS = 8
STALE_AFTER = 1.0
UNTRUTHS = ["wrong", "stale", "misrouted", "lost"]


class Run:
    """Client N reads a constant at hr:10*N, and writes a rising count to the two registers after it."""

    def __init__(self, folder: Path, kind: str, transport: str, timeout_ms: int) -> None:
        self.folder, self.kind, self.port, self.device_port = folder, kind, free_port(), free_port()
        self.counts: Counter[str] = Counter()
        self.acknowledged: set[tuple[int, int]] = set()
        self.running = True
        # Between these two times, the device is certainly dead.
        self.killed_at = self.restarted_at = float("inf")

        link = f"rtu:{folder}/line,115200,8N1" if transport == "rtu" else f"tcp://127.0.0.1:{self.device_port}"

        def tags(constant: str, count: str) -> str:
            return ",".join(f'{{name="c{n}",address="hr:{10 * n}"{constant.format(value_at(n))}}},'
                            f'{{name="n{n}",address="hr:{10 * n + 1}",type="u32"{count}}}' for n in range(CLIENTS))

        often = ',interval="50ms"'
        (folder / "device.toml").write_text(f'[[port]]\nrole="slave"\nlink="{link}"\n'
                                            f'pty={str(transport == "rtu").lower()}\ntag=[{tags(",value={}", "")}]\n')
        served = ('forward="m"' if kind == "forward" else
                  f'stale_after="{STALE_AFTER}s"\ntag=[{tags("", ",writable=true")}]')
        (folder / "gateway.toml").write_text(
            f'[[port]]\nname="m"\nrole="master"\nlink="{link}"\ntimeout="{timeout_ms}ms"\ntag=[{tags(often, often)}]\n'
            f'[[port]]\nrole="slave"\nlink="tcp://127.0.0.1:{self.port}"\n{served}\n')

    def start_device(self, options: list[str]) -> subprocess.Popen[bytes]:
        with open(self.folder / "writes", "ab") as writes:
            process = subprocess.Popen(command("mcm-slave", self.folder / "device.toml", *options), stdout=writes,
                                       stderr=subprocess.DEVNULL)
        wait_for(lambda: (self.folder / "line").exists() or is_listening(self.device_port), "the device")
        return process

    def ask(self, connection: socket.socket, transaction: int, pdu: bytes) -> bytes | None:
        """The reply's PDU, unless that is an exception."""
        asked_at = time.monotonic()
        connection.sendall(struct.pack(">HHHB", transaction, 0, len(pdu) + 1, 1) + pdu)
        reply = connection.recv(300)
        if not reply:
            raise ConnectionError
        self.counts["misrouted"] += reply[:2] != transaction.to_bytes(2, "big") or reply[7] & 0x7F != pdu[0]
        good = reply[7] < 0x80
        self.counts["good" if good else "refused"] += 1
        grace = 0 if self.kind == "forward" or pdu[0] == 16 else STALE_AFTER + 0.5
        self.counts["stale"] += good and self.killed_at + grace < asked_at and time.monotonic() < self.restarted_at
        return reply[7:] if good else None

    def client(self, number: int) -> None:
        count = acknowledged = 0
        acknowledged_at = 0.0
        while self.running:
            try:
                with connect(self.port) as connection:
                    while self.running:
                        count += 1
                        transaction = number << 12 | count % 4096
                        if self.ask(connection, transaction, struct.pack(">BHHBI", 16, 10 * number + 1, 2, 4, count)):
                            acknowledged, acknowledged_at = count, time.monotonic()
                            self.acknowledged.add((10 * number + 1, count))
                        if reply := self.ask(connection, transaction ^ 0x8000, struct.pack(">BHH", 3, 10 * number, 3)):
                            constant, held = struct.unpack(">HI", reply[2:])
                            self.counts["wrong"] += constant != value_at(number) or held > count
                            forgotten = acknowledged_at < self.restarted_at < time.monotonic()
                            self.counts["stale"] += held < acknowledged and not forgotten
            except OSError:
                time.sleep(0.01)  # a reload closes the connection

    def await_requests(self, total: int, processes: list[subprocess.Popen[bytes]], frozen_for: float) -> None:
        dice = random.Random(1)
        deadline = time.monotonic() + 30 + total / 20
        while self.counts["good"] < total and time.monotonic() < deadline:
            time.sleep(dice.uniform(0.1, 0.6))
            if frozen_for:
                freeze(processes, frozen_for, dice)
            if dice.random() < 0.3:
                processes[0].send_signal(signal.SIGHUP)
                self.counts["reloads"] += 1


def soak_gateway(kind: str, transport: str, fault: str, requests: int, probability: float,
                 timeout_ms: int) -> Counter[str]:
    with tempfile.TemporaryDirectory() as name:
        run = Run(Path(name), kind, transport, timeout_ms)
        options = fault_options(fault, probability, timeout_ms)
        frozen_for = timeout_ms / 1000 if fault == "freeze" else 0
        device = run.start_device(options)
        gateway = subprocess.Popen(command("mcm-master", "poll", "--serve", run.folder / "gateway.toml"),
                                   stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        clients = [threading.Thread(target=run.client, args=(number,)) for number in range(CLIENTS)]
        try:
            for client in clients:
                client.start()
            wait_for(lambda: run.counts["good"], "the gateway")
            run.await_requests(requests // 2, [gateway, device], frozen_for)
            (run.folder / "line").unlink(missing_ok=True)
            device.kill()
            device.wait()
            run.killed_at = time.monotonic()
            time.sleep(STALE_AFTER + 1)
            run.restarted_at = time.monotonic()
            device = run.start_device(options)
            wanted = run.counts["good"] + requests // 2
            run.await_requests(wanted, [gateway, device], frozen_for)
            run.counts["recovered"] = run.counts["good"] >= wanted
        finally:
            run.running = False
            for process in (gateway, device):
                process.kill()
                process.wait()
            for client in clients:
                client.join()
        written = [json.loads(line) for line in (run.folder / "writes").read_text().splitlines()]
        held = {(each["address"], each["values"][0] << 16 | each["values"][1]) for each in written}
        run.counts["lost"] = len(run.acknowledged - held)
        return run.counts


def passed(counts: Counter[str]) -> bool:
    return bool(counts["recovered"]) and not any(counts[untruth] for untruth in UNTRUTHS)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=10_000, help="good ones for each gateway, link and fault")
    parser.add_argument("--probability", type=float, default=0.01)
    parser.add_argument("--timeout-ms", type=int, default=40)
    options = parser.parse_args()

    jobs = list(itertools.product(["tags", "forward"], ["rtu", "tcp"], FAULTS + ORDEALS))
    with ThreadPoolExecutor(10) as pool:
        results = list(pool.map(
            lambda job: soak_gateway(job[0], job[1], job[2], options.requests, options.probability,
                                     options.timeout_ms), jobs))
    columns = ["good", "refused", "reloads", *UNTRUTHS, "recovered"]
    print(f"{'gateway':9}{'link':5}{'fault':12}" + "".join(f"{column:>11}" for column in columns))
    for (kind, transport, fault), counts in zip(jobs, results):
        print(f"{kind:9}{transport:5}{fault:12}" + "".join(f"{counts[column]:11d}" for column in columns))
    return 0 if all(map(passed, results)) else 1


if __name__ == "__main__":
    sys.exit(main())
