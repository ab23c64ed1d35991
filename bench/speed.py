#!/usr/bin/env python3
"""Measures the programs beside their peers, and prints the table of docs/performance.md."""

from __future__ import annotations

import argparse
import collections
import contextlib
import json
import os
import statistics
import struct
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Callable

from buses import forwarding, meters
from captures import Capture, Connection
from harness import Bus, command, cpu_seconds_of, free_port, is_listening, status_of, wait_for
from measure import compare, cost_of, interleave, numbers_from, peak_mib_of, report, running
from rpi import adapter

READ = "{ function = 3, address = 0, count = 10, interval = \"0s\" }"


def write(name: str, text: str) -> str:
    Path(name).write_text(text)
    return name


def master_file(link: str, commands: str, keys: str = "") -> str:
    return write("master.toml", f'[[port]]\nrole = "master"\nlink = "{link}"\n{keys}\ncommand = [{commands}]\n')


def slave(rounds: int) -> None:
    costs: dict[str, list[float]] = collections.defaultdict(list)

    def rate(name: str, connections: int, depth: int) -> float:
        port, server = servers[name]
        before = cpu_seconds_of(server)
        per_second, _, requests = numbers_from("bench-peer", "load", port, connections, depth, 0.2)
        costs[name].append(1e6 * (cpu_seconds_of(server) - before) / requests)
        return per_second

    with contextlib.ExitStack() as stack:
        servers = {}
        for name in ("mcm", "libmodbus", "canned"):
            port = free_port()
            server = ["mcm-slave", f"tcp://:{port}"] if name == "mcm" else ["bench-peer", name, str(port)]
            servers[name] = port, stack.enter_context(running(*server, port=port))
        for work, connections, depth, gain, share in (("1 connection", 1, 1, 1.1, 0),
                                                      ("64 connections", 64, 1, 1.25, 0.85),
                                                      ("8 connections, 16 in flight", 8, 16, 10, 0.8)):
            costs.clear()
            samples = interleave(rounds * 5, **{name: partial(rate, name, connections, depth) for name in servers})
            compare(f"Slave, {work}", samples, "libmodbus", "requests/s", least=gain)
            if share:
                compare("The same", samples, "canned", "requests/s", least=share)
            compare("Its processor time", costs, "libmodbus", "µs a request", most=None if share else 0.85)


def connections(_rounds: int) -> None:
    port = free_port()
    with running("mcm-slave", f"tcp://:{port}", port=port) as server:
        with running("bench-peer", "load", port, 2000, 1, 20):
            time.sleep(1.5)
            report("Slave, 1,000 new clients beside 2,000 busy ones", numbers_from("bench-peer", "rush", port, 1000),
                   " s until all are served", most=1)
        time.sleep(1)
        report("Slave, 10,000 clients that connect and ask at once", numbers_from("bench-peer", "rush", port, 10_000),
               " s until all are served", most=2)
        time.sleep(1)
        before = cpu_seconds_of(server)
        rate, served, requests = numbers_from("bench-peer", "load", port, 10_000, 1, 2)
        cost = 1e6 * (cpu_seconds_of(server) - before) / requests
        report("Slave, 10,000 connections", [served], " served", f"{rate:,.0f} requests/s, {cost:.1f} µs each",
               least=10_000)
        report("Its memory", [status_of(server, "VmHWM") / 1024], " MiB", most=50)


def master(rounds: int) -> None:
    port, scans = free_port(), 10_000
    link = f"tcp://127.0.0.1:{port}"
    costs: dict[str, list[float]] = collections.defaultdict(list)

    def ours() -> float:
        cost = cost_of("mcm-master", "poll", master_file(link, READ), "--scans", scans)
        costs["mcm"].append(1e6 * cost.processor_seconds / scans)
        return scans / cost.seconds

    def theirs() -> float:
        before = sum(os.times()[2:4])
        rate = numbers_from("bench-peer", "client", port, 0.5)[0]
        costs["libmodbus"].append(1e6 * (sum(os.times()[2:4]) - before) / (rate * 0.5))
        return rate

    with running("bench-peer", "canned", port, port=port):
        samples = interleave(rounds * 15, mcm=lambda: cost_of("mcm-master", "read", link, "hr:0", 10).seconds * 1000,
                             libmodbus=lambda: cost_of("bench-peer", "read", port).seconds * 1000)
        compare("`mcm-master read`, whole process", samples, "libmodbus", "ms", most=3)
        compare("Master, one device flat out, JSON to /dev/null", interleave(rounds, mcm=ours, libmodbus=theirs),
                "libmodbus", "requests/s")
        compare("Its processor time", costs, "libmodbus", "µs a request")


def poll_farm(work: str, job: str, file: Callable[[range], str], count: int, period: float, slack: float,
              **limits: float) -> None:
    """A poll's schedule is the grid of its period through the earliest that its device was ever asked."""
    first, settle, seconds = 12_000, 1 + count / 2500, 10
    if any(is_listening(first + n) for n in range(0, count, 1000)):
        raise SystemExit(f"ports {first} to {first + count - 1} are needed")
    with contextlib.ExitStack() as stack:
        # Each device takes two descriptors, of which a process may have too few.
        size = min(count, 5000)
        farms = [stack.enter_context(running("bench-peer", job, port, size, settle + seconds + 3, port=port + size - 1,
                                             stdout=subprocess.PIPE)) for port in range(first, first + count, size)]
        with running("mcm-master", "poll", file(range(first, first + count))) as poller:
            time.sleep(settle)
            start, before = time.monotonic(), cpu_seconds_of(poller)
            time.sleep(seconds)
            end, load, memory = time.monotonic(), cpu_seconds_of(poller) - before, status_of(poller, "VmHWM")
        arrivals = collections.defaultdict(list)
        for farm in farms:
            for device, arrival in map(bytes.split, farm.communicate()[0].splitlines()):
                if start <= float(arrival) < end:
                    arrivals[farm.pid, device].append(float(arrival))
    punctual = 0
    for times in arrivals.values():
        offsets = [(arrival - times[0] + period / 2) % period for arrival in times]
        punctual += sum(offset - min(offsets) <= slack for offset in offsets)
    due = max(count * (0.9 if job == "farm" else 1) * (end - start) / period, sum(map(len, arrivals.values())))
    report(work, [100 * punctual / due], f"% within {slack * 1000:.0f} ms", least=99)
    report("Its processor time", [load / (end - start)], " of a core", most=limits["cores"])
    report("Its memory", [memory / 1024], " MiB", most=limits["mib"])


def devices(_rounds: int) -> None:
    def file(ports: range) -> str:
        return master_file("tcp://127.0.0.1", ",\n".join(
            f'{{ link = "tcp://127.0.0.1:{port}", function = 3, address = 0, count = 10, interval = "100ms" }}'
            for port in ports))
    poll_farm("Master, 1,000 devices every 100 ms, a tenth silent", "farm", file, 1000, 0.1, 0.01, cores=0.5, mib=64)


def templates(_rounds: int) -> None:
    def file(ports: range) -> str:
        tags = ", ".join(f'{{ name = "value{n}", address = "hr:{n // 2}", scale = 0.1, uom = "V" }}' for n in range(20))
        write("kind.toml", f"tag = [{tags}]")
        return master_file("tcp://127.0.0.1", "", "device = [{}]".format(",\n".join(
            f'{{ name = "meter{port}", link = "tcp://127.0.0.1:{port}", template = "kind" }}' for port in ports)))
    poll_farm("Master, 10,000 devices of 20 tags every second", "crowd", file, 10_000, 1, 0.1, cores=1, mib=200)


def first_scan(rounds: int) -> None:
    port, count = free_port(), 40_000
    tags = ",\n".join(f'{{ name = "t{n}", address = "hr:{n}", interval = "1h" }}' for n in range(count))
    polls = f'[[port]]\nrole = "master"\nlink = "tcp://127.0.0.1:{port}"\nmax_count = 1\ntag = [{tags}]\n'
    serves = f'[[port]]\nrole = "slave"\nlink = "tcp://:{free_port()}"\nunit = 1\n'

    def seconds(text: str, *flags: str) -> float:
        return cost_of("mcm-master", "poll", write("first.toml", text), "--scans", 1, *flags).seconds

    with running("mcm-slave", f"tcp://:{port}", "--quiet", port=port):
        samples = interleave(min(rounds, 3), mcm=partial(seconds, polls + serves, "--serve"),
                             without=partial(seconds, polls))
    compare("A gateway's first scan of 40,000 reads, beside none served", samples, "without", "s", most=2)


def line(rounds: int) -> None:
    for baud, scans, goal in ((19200, 40, 95), (115200, 150, 90)):
        character = 11 / baud
        limit = (8 + 25) * character + 2 * (3.5 * character if baud <= 19200 else 0.00175)
        bus = Bus([Path("ours"), Path("theirs")], baud)
        file = master_file(f"rtu:ours,{baud},8E1", READ)

        def share() -> float:
            output = subprocess.run(command("mcm-master", "poll", file, "--scans", scans + 1), check=True,
                                    capture_output=True)
            times = [json.loads(record)["time"][11:-1].split(":") for record in output.stdout.splitlines()]
            ends = [int(hour) * 3600 + int(minute) * 60 + float(second) for hour, minute,
                    second in (times[0], times[-1])]
            return 100 * scans * limit / ((ends[1] - ends[0]) % 86400)

        with running("mcm-slave", f"rtu:theirs,{baud},8E1"):
            time.sleep(0.3)
            report(f"Master on a line paced at {baud} baud", [share() for _ in range(rounds)],
                   "% of the wire's limit",
                   f"{1 / limit:.1f} requests/s", least=goal)
        bus.close()


def sniff(rounds: int) -> None:
    def make(name: str, packets: int) -> str:
        capture = Capture()
        peers = [Connection(capture, client_port=40000 + n) for n in range(20)]
        for n in range(packets // 2):
            peers[n % 20].exchange(struct.pack(">3H2B2H", n % 65536, 0, 6, 1, 3, n % 1000, 10),
                                   struct.pack(">3H3B10H", n % 65536, 0, 23, 1, 3, 20,
                                               *range(n % 999, n % 999 + 10)))
        capture.save(Path(name))
        return name

    file = make("small.pcap", 200_000)
    fields = [word for field in ("frame.time_epoch", "ip.src", "ip.dst", "mbtcp.unit_id", "modbus.func_code",
                                 "modbus.reference_num", "modbus.regval_uint16") for word in ("-e", field)]
    samples = interleave(min(rounds, 3), mcm=lambda: 200_000 / cost_of("mcm-sniff", file).seconds,
                         tshark=lambda: 200_000 / cost_of("tshark", "-r", file, "-T", "fields", *fields).seconds)
    compare("`mcm-sniff`, 200,000 packets to JSON", samples, "tshark", "packets/s", least=20)
    memory = peak_mib_of("mcm-sniff", file)
    report("Its memory", [memory], " MiB", most=32)
    report("At ten times the size", [peak_mib_of("mcm-sniff", make("large.pcap", 2_000_000)) / memory],
           " times that", most=1.1)


def feed(rounds: int) -> None:
    source, sink, scans = free_port(), free_port(), 5000
    rows = ", ".join(f'{{ function = 3, address = {n}, count = 10, db = {n * 10}, interval = "0s" }}'
                     for n in range(32))
    file = master_file(f"tcp://127.0.0.1:{source}", rows, "in_flight = 16")

    def rate() -> float:
        with running("mcm-slave", f"tcp://:{sink}", "--feed", "-", port=sink, stdin=subprocess.PIPE) as server:
            start = time.perf_counter()
            subprocess.run(command("mcm-master", "poll", file, "--scans", scans), check=True, stdout=server.stdin)
            assert server.stdin
            server.stdin.write(b'{"type":"set","db":999,"values":[1]}\n')
            server.stdin.flush()
            wait_for(lambda: numbers_from("mcm-master", "read", f"tcp://:{sink}", "hr:999", "--format",
                                          "values") == [1])
            return 32 * scans / (time.perf_counter() - start)

    with running("bench-peer", "canned", source, port=source):
        report("Master piped into slave", [rate() for _ in range(rounds)], " records/s", "16 in flight",
               least=100_000)


def idle(_rounds: int) -> None:
    port = free_port()
    file = master_file(f"tcp://127.0.0.1:{port}", '{ function = 3, address = 0, interval = "1h" }')
    with running("mcm-slave", f"tcp://:{port}", port=port) as server, running("mcm-master", "poll", file) as poller:
        time.sleep(2)
        before = sum(status_of(process, "voluntary_ctxt_switches") for process in (server, poller))
        time.sleep(5)
        wakes = sum(status_of(process, "voluntary_ctxt_switches") for process in (server, poller)) - before
    report("An idle slave, and a master between polls", [wakes], " wake-ups in 5 s", most=0)

    with contextlib.ExitStack() as stack:
        nodes = [stack.enter_context(running("mcm-slave", "mbplus:segment", "--unit", n)) for n in range(1, 9)]
        time.sleep(1)
        used = sum(map(cpu_seconds_of, nodes))
        time.sleep(2)
        report("An idle Modbus Plus segment of 8 nodes", [50 * (sum(map(cpu_seconds_of, nodes)) - used)],
               "% of a core", most=10)


def images(rounds: int) -> None:
    count = 20_000
    file = write("module.toml",
                 '[module]\nprofile = "mvi56e-mnetc"\n[backplane]\nread_count = 200\nwrite_count = 200\n')
    image = json.dumps({"type": "image", "words": [1, *range(1000, 1200), *[0] * 47]}).encode() + b"\n"

    def rate() -> float:
        with running("mcm-bp", "module", file, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as module:
            assert module.stdin and module.stdout
            module.stdout.readline()
            start = time.perf_counter()
            for _ in range(count):
                module.stdin.write(image)
                module.stdin.flush()
                module.stdout.readline()
            return count / (time.perf_counter() - start)

    report("`mcm-bp module`, 250 words in lock step", [rate() for _ in range(rounds)], " images/s", least=10_000)


def check(rounds: int) -> None:
    def seconds(count: int) -> list[float]:
        rows = "".join(f'[[port.command]]\nunit = {n % 200 + 1}\nfunction = 3\naddress = {n % 30000}\ndb = {n}\n'
                       for n in range(count))
        file = write("large.toml", f'[[port]]\nrole = "master"\nlink = "tcp://127.0.0.1"\n{rows}')
        return [cost_of("mcm-cfg", "check", file).seconds for _ in range(rounds)]

    larger = statistics.median(seconds(60_000))
    report("`mcm-cfg check`, 10,000 commands", seconds(10_000), " s", f"{larger:.2f} s for 60,000", most=0.5)


def main() -> None:
    benchmarks = {each.__name__: each
                  for each in (slave, connections, master, devices, templates, first_scan, line, meters, forwarding,
                               sniff, feed, idle, images, adapter, check)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME",
                        help=f"any of {', '.join(benchmarks)}; without one, all")
    parser.add_argument("--rounds", type=int, default=7)
    options = parser.parse_args()
    if unknown := set(options.names) - set(benchmarks):
        parser.error(f"there is no benchmark {unknown.pop()}")
    print("| Work | Median, and spread | Beside | Goal |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name in options.names or benchmarks:
            benchmarks[name](options.rounds)


if __name__ == "__main__":
    main()
