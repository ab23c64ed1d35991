"""The benchmarks of planning and of forwarding."""

from __future__ import annotations

import functools
import json
import random
import subprocess
import time
from pathlib import Path

from harness import Bus, command, free_port
from measure import compare, interleave, numbers_from, report, running


def exchange_time(baud: int, registers: int) -> float:
    """Both frames of a read at 11 bits a character, and the silence before each."""
    return (8 + 5 + 2 * registers + 7) * 11 / baud


def best_scan(addresses: list[int], holes: set[int]) -> float:
    """The least time in which any plan reads a 32-bit value at each address."""
    @functools.cache
    def rest(first: int) -> float:
        return min((exchange_time(9600, end - addresses[first]) + rest(last + 1)
                    for last, end in enumerate(address + 2 for address in addresses)
                    if last >= first and end - addresses[first] <= 125
                    and holes.isdisjoint(range(addresses[first], end))), default=0)
    return rest(0)


def last_scan(scans: int, *options: str) -> tuple[float, list[dict[str, object]]]:
    """The time of the last of some scans, and its records."""
    with subprocess.Popen(command("mcm-master", "poll", "site.toml", "--scans", scans, *options),
                          stdout=subprocess.PIPE) as poll:
        assert poll.stdout
        timed = [(time.perf_counter(), json.loads(line)) for line in poll.stdout]
    before = [index for index, (_, record) in enumerate(timed) if record["type"] == "tag"][-241]
    pairs = zip(timed[before:], timed[before + 1:])
    return timed[-1][0] - timed[before][0], [{**record, "waited": at - last > 0.2} for (last, _), (at, record) in pairs]


def meters(_rounds: int) -> None:
    dice = random.Random(1)
    addresses = sorted(dice.sample(range(0, 240, 2), 20))
    free = [address + 2 for address in addresses if address + 2 not in addresses]
    tags = ", ".join(f'{{ name = "v{at}", address = "ir:{at}", type = "f32" }}' for at in addresses)
    Path("kind.toml").write_text(f'max_gap = "auto"\ninterval = "0ms"\ntag = [{tags}]')
    Path("site.toml").write_text('[[port]]\nrole = "master"\nlink = "rtu:ours,9600,8E1"\n'
                                 'device = [{ unit = "1-12", template = "kind" }]')
    none: set[int] = set()
    for work, holes, units in (("12 meters of 20 scattered tags at 9600 baud", none, "1-12"),
                               ("The same with holes that are refused", set(dice.sample(free, 4)), "1-12"),
                               ("The same with one meter dead", none, "1-11")):
        served = ", ".join(f'{{ name = "r{at}", address = "ir:{at}" }}' for at in range(244) if at not in holes)
        Path("meters.toml").write_text('[[port]]\nrole = "slave"\nlink = "rtu:theirs,9600,8E1"\nstrict = true\n'
                                       f'device = [{{ name = "m{{unit}}", unit = "{units}", tag = [{served}] }}]')
        bus = Bus([Path("ours"), Path("theirs")], 9600)
        with running("mcm-slave", "meters.toml"):
            time.sleep(0.3)
            seconds, records = last_scan(6 if holes else 2, "--timeout", "200ms")
        bus.close()
        if units == "1-12":
            best = 12 * best_scan(addresses, holes)
            report(work, [seconds / best], " times the best plan's time", f"{best:.2f} s a scan", most=1.05)
            continue
        failed = [record for record in records if record["status"] != 0]
        report(work, [sum(record["waited"] is True for record in failed)], " timeout a scan",
               f"{sum(record['type'] == 'tag' for record in failed)} of its 20 tags failed", most=1)


def forwarding(rounds: int) -> None:
    port = free_port()
    bus = Bus([Path("ours"), Path("theirs")], 19200)
    with running("mcm-slave", "rtu:theirs,19200,8E1"):
        with running("mcm-slave", f"tcp://:{port}", "--forward", "rtu:ours,19200,8E1", port=port):
            rates = [numbers_from("bench-peer", "load", port, 8, 1, 5)[0] for _ in range(min(rounds, 3))]
    bus.close()
    report("Forwarding, 8 clients to a line paced at 19200 baud",
           [100 * rate * exchange_time(19200, 10) for rate in rates], "% of the wire's limit", least=95)

    def round_trip(through: int) -> float:
        return 1e6 / numbers_from("bench-peer", "load", through, 1, 1, 0.2)[0]

    device, ours, theirs = free_port(), free_port(), free_port()
    with (running("bench-peer", "canned", device, port=device),
          running("mcm-slave", f"tcp://:{ours}", "--forward", f"tcp://:{device}", port=ours),
          running("socat", f"TCP-LISTEN:{theirs},bind=127.0.0.1,fork,nodelay", f"TCP:127.0.0.1:{device},nodelay",
                  port=theirs)):
        samples = interleave(rounds * 3, mcm=lambda: round_trip(ours), socat=lambda: round_trip(theirs))
    compare("Forwarding, TCP to TCP", samples, "socat", "µs a round trip", most=1.1)
