#!/usr/bin/env python3
"""Polls a slave that misbehaves in every way, and counts the wrong values reported as good.

Each register's value follows from its address, and all the reads have one size, so that a reply taken for the
wrong request shows. Halfway through each run the slave is killed and started again.
"""

from __future__ import annotations

import argparse
import json
import random
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import datetime, timezone
from pathlib import Path

from harness import command, descriptors_of, free_port, is_listening, status_of, wait_for

FAULTS = ["drop", "delay", "split", "noise", "bad-crc", "wrong-unit", "exception", "disconnect"]
# Harder than any of those: replies later than the master waits for stragglers, and programs that freeze at random.
ORDEALS = ["long-delay", "freeze"]
COMMANDS = 7
COUNT = 4


def value_at(address: int) -> int:
    return (address * 7919 + 13) % 65536


@dataclass
class Outcome:
    transport: str
    fault: str
    good: int = 0
    failed: int = 0
    wrong: int = 0

    recovered: bool = False
    # Memory in KiB and descriptors, early and late, of the master and of the restarted slave.
    master: list[tuple[int, int]] = field(default_factory=list)
    slave: list[tuple[int, int]] = field(default_factory=list)

    def growth(self, index: int) -> int:
        return max(samples[-1][index] - samples[0][index] for samples in (self.master, self.slave))

    def passed(self) -> bool:
        # A connection may be open at one sample and closed at the other.
        return self.wrong == 0 and self.recovered and self.growth(1) <= 2


def fault_options(fault: str, probability: float, timeout_ms: int) -> list[str]:
    delay = f"{timeout_ms * (5 if fault == 'long-delay' else 3) // 2}ms"
    faults = [] if fault == "freeze" else ["--fault", f"{fault.removeprefix('long-')}:{probability}"]
    return ["--seed", "1", "--fault-delay", delay, *faults]


def freeze(processes: list[subprocess.Popen[bytes]], timeout: float, dice: random.Random) -> None:
    """Stops one program or both, up to three times in quick succession, as an overloaded machine does."""
    for _ in range(dice.randint(1, 3)):
        chosen = dice.sample(processes, dice.randint(1, len(processes)))
        for process in chosen:
            process.send_signal(signal.SIGSTOP)
        time.sleep(timeout * dice.uniform(1, 6))
        for process in chosen:
            process.send_signal(signal.SIGCONT)
        time.sleep(dice.uniform(0, 0.005))


def soak(transport: str, fault: str, transactions: int, probability: float, timeout_ms: int) -> Outcome:
    outcome = Outcome(transport, fault)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        port = free_port()
        link = f"rtu:{folder}/line,115200,8N1" if transport == "rtu" else f"tcp://127.0.0.1:{port}"
        tags = ",".join(f'{{name="r{a}",address="hr:{a}",value={value_at(a)}}}' for a in range(COMMANDS * COUNT))
        reads = ",".join(f'{{function=3,address={n * COUNT},count={COUNT},interval="0ms"}}'
                         for n in range(COMMANDS))
        (folder / "slave.toml").write_text(
            f'[[port]]\nrole="slave"\nlink="{link}"\npty={str(transport == "rtu").lower()}\ntag=[{tags}]\n')
        (folder / "master.toml").write_text(
            f'[[port]]\nrole="master"\nlink="{link}"\ntimeout="{timeout_ms}ms"\ncommand=[{reads}]\n')

        def start_slave() -> subprocess.Popen[bytes]:
            process = subprocess.Popen(command(
                "mcm-slave", folder / "slave.toml", "--quiet", *fault_options(fault, probability, timeout_ms)))
            wait_for(lambda: (folder / "line").exists() or is_listening(port), "the slave")
            return process

        slave = start_slave()
        master = subprocess.Popen(command("mcm-master", "poll", folder / "master.toml"), stdout=subprocess.PIPE,
                                  stderr=subprocess.DEVNULL)
        try:
            assert master.stdout is not None
            failures = 0
            dice = random.Random(1)
            restarted_at = "9999"
            for number, line in enumerate(master.stdout, 1):
                record = json.loads(line)
                good = record["status"] == 0
                expected = [value_at(record["address"] + offset) for offset in range(COUNT)]
                outcome.wrong += record["values"] != expected if good else "values" in record
                outcome.good += good
                outcome.failed += not good
                failures = 0 if good else failures + 1

                if fault == "freeze" and dice.random() < probability / 2:
                    freeze([master, slave], timeout_ms / 1000, dice)
                if number == transactions // 2:
                    # A link left behind would lead the master to whoever gets that pseudo-terminal next.
                    (folder / "line").unlink(missing_ok=True)
                    slave.kill()
                    slave.wait()
                    slave = start_slave()
                    restarted_at = datetime.now(timezone.utc).isoformat(timespec="milliseconds")[:23] + "Z"
                if number in (transactions // 4, transactions):
                    outcome.master.append((status_of(master, "VmRSS"), descriptors_of(master)))
                if number in (transactions * 3 // 4, transactions):
                    outcome.slave.append((status_of(slave, "VmRSS"), descriptors_of(slave)))
                # The pipe may still hold records from before the kill, so the record's own time decides.
                outcome.recovered = number >= transactions and good and record["time"] > restarted_at
                if outcome.recovered or failures > 100:
                    break
        finally:
            for process in (master, slave):
                process.kill()
                process.wait()
    return outcome


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--transactions", type=int, default=100_000, help="for each fault and transport")
    parser.add_argument("--probability", type=float, default=0.01)
    parser.add_argument("--timeout-ms", type=int, default=40)
    options = parser.parse_args()

    with ThreadPoolExecutor(2 * len(FAULTS + ORDEALS)) as pool:
        outcomes = list(pool.map(
            lambda job: soak(job[0], job[1], options.transactions, options.probability, options.timeout_ms),
            [(transport, fault) for transport in ("rtu", "tcp") for fault in FAULTS + ORDEALS]))
    print(f"{'link':5}{'fault':12}{'good':>8}{'failed':>8}{'wrong':>7}{'recovered':>11}{'KiB grown':>11}{'fds':>5}")
    for each in outcomes:
        print(f"{each.transport:5}{each.fault:12}{each.good:8}{each.failed:8}{each.wrong:7}"
              f"{'yes' if each.recovered else 'NO':>11}{each.growth(0):11}{each.growth(1):+5}")
    # Records that wait for this script to read them take up to 2 MiB of the master's memory, and no more.
    return 0 if all(each.passed() and each.growth(0) < 2560 for each in outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
