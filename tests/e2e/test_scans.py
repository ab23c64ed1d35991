"""A row is one scan, and a value that is not read again in time is taken back."""

import csv
import itertools
import struct
import time

from devices import Device, Registers
from harness import connect, free_port, wait_for
from support import ask, records, run


def clock_device(start, delays):
    """Its register holds the milliseconds from `start` to the request. It answers after the next of `delays`."""
    def answer(request):
        reply = request[:4] + struct.pack(">HBBBH", 5, request[6], 3, 2, int((time.monotonic() - start) * 1000))
        time.sleep(next(delays))
        return reply
    return Device(answer)


def test_a_link_that_is_late_once_is_not_a_scan_behind_ever_after(lab):
    start = time.monotonic()
    first = clock_device(start, itertools.repeat(0))
    second = clock_device(start, itertools.chain([0.05, 0.35], itertools.repeat(0.05)))
    file = lab.master_file(first.link, keys='timeout = "5s"', tags=f"""
        {{ name = "a", address = "hr:0", interval = "300ms" }},
        {{ name = "b", address = "hr:0", interval = "300ms", link = "{second.link}" }}""")
    rows = list(csv.DictReader(run("mcm-master", "poll", file, "--scans", 8, "--format", "wide").stdout.splitlines()))
    whole = [row for row in rows if row["a"] and row["b"]]
    # A busy machine can delay any one request, but would not delay most of them.
    assert sum(abs(int(row["a"]) - int(row["b"])) < 150 for row in whole) >= 5, rows
    assert [sum(bool(row[name]) for row in rows) for name in "ab"] == [8, 8]
    assert [row["time"] for row in rows] == sorted(row["time"] for row in rows)


def test_the_values_of_one_reply_have_one_time(lab):
    tags = ",".join(f'{{ name = "t{n}", address = "hr:{n}" }}' for n in range(100))
    file = lab.master_file(lab.libmodbus().link, tags=tags)
    lines = run("mcm-master", "poll", file, "--once", "--format", "influx").stdout.splitlines()
    assert len(lines) == 100 and len({line.split()[-1] for line in lines}) == 1
    assert len({record["time"] for record in records(run("mcm-master", "poll", file, "--once"))}) == 1


def test_a_starved_value_goes_stale_and_leaves_the_metrics(lab):
    device, port, metrics = Registers({0: 7}, refusal=None), free_port(), lab.folder / "metrics"
    # A module empties its queue before it polls.
    file = lab.file(f"""[module]\nprofile = "mvi56e-mnetc"\n[[port]]\nname = "m"\nrole = "master"
        link = "{device.link}"\ntimeout = "100ms"
        command = [{{ function = 3, address = 0, interval = "100ms", db = 9 }}]
        tag = [{{ name = "t", address = "hr:0" }}]
        [[port]]\nrole = "slave"\nlink = "tcp://:{port}"\non_stale = "exception"\n""")
    gateway = lab.serve("mcm-master", "poll", file, "--serve", "--feed", "-", "--format", "prometheus", "-o", metrics,
                        port=port)
    wait_for(lambda: metrics.exists() and "modbus_value{" in metrics.read_text(), "the value")
    for _ in range(40):
        gateway.feed(type="event", unit=2, function=3, address=5)
    wait_for(lambda: "modbus_value{" not in metrics.read_text(), "the value to go")
    with connect(port) as client:
        assert ask(client, "03 0009 0001") == "830b"
    wait_for(lambda: "modbus_value{" in metrics.read_text(), "the value to come back")


def test_aligned_samples_fall_on_round_times(lab):
    file = lab.master_file(Registers({0: 1, 5: 2}).link, tags="""{ name = "a", address = "hr:0", interval = "500ms" },
                                                                 { name = "b", address = "hr:5", interval = "1s" }""")
    rows = list(csv.DictReader(run("mcm-master", "poll", file, "--align", "--for", "3s", "--format", "wide")
                               .stdout.splitlines()))
    thousandths = [int(row["time"][20:23]) for row in rows]
    # A busy machine can delay any one sample, but would not delay most of them.
    assert len(rows) >= 4 and sorted(each % 500 for each in thousandths)[len(rows) // 2] < 100
    assert rows[0]["b"] and all(each < 500 for row, each in zip(rows[1:], thousandths[1:]) if row["b"])
