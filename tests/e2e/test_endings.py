"""Each kind of command, with each way to end. The rule is under HOW A PROGRAM ENDS in mcm-records(5)."""

import contextlib
import json
import os
import signal
import subprocess

import pytest

from devices import Device, Registers
from harness import connect, free_port, wait_for
from support import ask, records, run, shell, with_crc

SIGNALS = [signal.SIGINT, signal.SIGTERM, signal.SIGHUP]
EXCHANGE = with_crc("01 03 0000 0001") + with_crc("01 03 02 0007")
# Each has an end of its own. {link} leads to a device.
JOBS = ["mcm-master read {link} hr:0", "mcm-master read site.toml a", "mcm-master write {link} hr:0 1",
        "mcm-master write site.toml a 1", "mcm-master raw {link} 0300000001", "mcm-master identify {link}",
        "mcm-master events {link}", "mcm-master sunspec {link}", "mcm-master scan {link} --unit 1",
        "mcm-master scan {link} --addresses hr:0-1", "mcm-master poll site.toml --once",
        "mcm-master poll site.toml --scans 2"]
# Each runs until it is told to stop. Those that have a file to reload take SIGHUP for that.
SERVICES = ["mcm-master poll site.toml", "mcm-master poll site.toml --changes",
            "mcm-master read site.toml a --interval 50ms", "mcm-master read {link} hr:0 --interval 50ms",
            "mcm-bp run site.toml --records", "mcm-slave tcp://:{port}", "mcm-sniff rtu:line,115200,8N1"]
FILE_READERS = ["mcm-sniff input", "mcm-bp decode input --profile mvi69e-mbs"]


def prepare(lab, device, line):
    lab.master_file(device.link, tags='{ name = "a", address = "hr:0", interval = "50ms" }', keys='timeout = "50s"')
    lab.port, lab.line = free_port(), lab.pty()
    timeout = " --timeout 50s" if "{link}" in line else ""
    return (line + timeout).format(link=device.link, port=lab.port).split()


def start_service(lab, line, *more, **options):
    """Starts it, and gives it something to print."""
    device = Registers({0: 7})
    process = lab.start(*prepare(lab, device, line), *more, **options)
    if "mcm-slave" in line:
        process.await_message("serving")
        with contextlib.suppress(IndexError, ConnectionError), connect(lab.port) as client:  # it may not answer
            ask(client, "06 0000 0001")
    elif "mcm-sniff" in line:
        process.await_message("listening")
        lab.line.write(EXCHANGE)
    else:
        wait_for(lambda: device.requests, "a request")
    return process


@pytest.mark.parametrize("number", SIGNALS)
@pytest.mark.parametrize("line", JOBS)
def test_a_job_that_a_signal_cuts_short_says_so_and_fails(lab, line, number):
    device = Device(lambda request: b"")
    process = lab.start(*prepare(lab, device, line))
    wait_for(lambda: device.requests, "the request")
    process.send_signal(number)
    if number == signal.SIGHUP and ("poll" in line or "read site" in line):
        process.await_message("is not restarted")
        process.terminate()
    assert process.finish() == 1 and "stopped" in "".join(process.messages)


@pytest.mark.parametrize("line", [line for line in JOBS if not any(word in line for word in ("identify", "events",
                                                                                             "sunspec"))])
def test_a_job_succeeds_at_its_end_and_fails_on_a_full_disk(lab, line):
    line = " ".join(prepare(lab, lab.libmodbus(), line))
    assert shell(line).stdout
    assert "No space left" in shell(f"{line} > /dev/full", status=1).stderr


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, "--for"])
@pytest.mark.parametrize("line", SERVICES)
def test_a_service_that_is_told_to_stop_and_has_lost_nothing_succeeds(lab, line, ending):
    process = start_service(lab, line, *(["--for", "2s"] if ending == "--for" else []))
    wait_for(lambda: process.lines, "a record")
    if ending != "--for":
        process.send_signal(ending)
    assert process.finish() == 0


@pytest.mark.parametrize("line", SERVICES)
def test_sighup_reloads_a_service_or_else_ends_it_cleanly(lab, line):
    process = start_service(lab, line)
    wait_for(lambda: process.lines, "a record")
    process.send_signal(signal.SIGHUP)
    if "{link}" not in line and "sniff" not in line:
        process.await_message("reloaded")
        process.terminate()
    assert process.finish() == 0


@pytest.mark.parametrize("line", SERVICES)
def test_a_service_ends_quietly_as_soon_as_its_reader_does(lab, line):
    process = start_service(lab, line, collect=False)
    assert json.loads(process.stdout.readline())
    process.stdout.close()
    assert process.finish() == 0
    assert all("serving" in message or "listening" in message for message in process.messages)


@pytest.mark.parametrize("line", SERVICES)
def test_a_service_fails_on_a_full_disk(lab, line):
    with open("/dev/full", "w") as full:
        process = start_service(lab, line, stdout=full)
    assert process.finish() == 1 and "No space left" in "".join(process.messages)


def start_on_a_long_file(lab, line):
    """Its reader stalls, so it cannot get to the end."""
    image = json.dumps({"type": "image", "words": [1] * 242}).encode() + b"\n"
    (lab.folder / "input").write_bytes(EXCHANGE * 100_000 if "sniff" in line else image * 20_000)
    process = lab.start(*line.split(), collect=False)
    assert process.stdout.readline()
    return process


@pytest.mark.parametrize("number", SIGNALS)
@pytest.mark.parametrize("line", FILE_READERS)
def test_a_file_that_was_not_read_to_its_end_is_a_failure(lab, line, number):
    process = start_on_a_long_file(lab, line)
    process.send_signal(number)
    assert all(record.get("status", 0) == 0 for record in records(process.stdout.read()))
    assert process.finish() == 1 and "stopped before the end of input" in "".join(process.messages)


@pytest.mark.parametrize("line", FILE_READERS)
def test_a_reader_that_has_had_enough_of_a_file_is_no_failure(lab, line):
    process = start_on_a_long_file(lab, line)
    process.stdout.close()
    assert process.finish() == 0 and process.messages == []


def test_a_capture_is_saved_whole_though_the_reader_leaves(lab):
    (lab.folder / "input").write_bytes(EXCHANGE * 20_000)
    assert shell("mcm-sniff input --write saved.pcap | head -n 1").stderr == ""
    assert len(records(run("mcm-sniff", "saved.pcap"), "transaction")) == 20_000


@pytest.mark.parametrize("line", ["mcm-master poll site.toml", "mcm-master read site.toml a --interval 1s",
                                  "mcm-master read {link} hr:0 --interval 1s"])
def test_what_was_never_read_within_the_time_is_reported(lab, line):
    result = run(*prepare(lab, Device(lambda request: b""), line), "--for", "300ms", status=1)
    assert records(result)[-1]["status"] == -52 and "stopped" in result.stderr


@pytest.mark.parametrize("record", [{"type": "tag", "name": "a", "value": 1},
                                    {"type": "event", "function": 6, "address": 0, "values": [1]}])
def test_a_signal_that_leaves_a_write_unmade_is_a_failure(lab, record):
    device = Device(lambda request: request if request[7] == 99 else b"")
    file = lab.master_file(device.link, tags='{ name = "a", address = "hr:0" }', keys='timeout = "50s"\nin_flight = 2')
    poll = lab.start("mcm-master", "poll", file, "--feed", "-")
    poll.feed(**record)
    poll.feed(type="event", unit=2, function="wrong")
    poll.await_message("line 2")
    assert poll.stop() == 1 and "1 write not known to have been made" in "".join(poll.messages)


def test_a_slave_counts_the_acknowledged_writes_that_its_reader_left_behind(lab):
    slave = lab.slave(collect=False)
    with connect(slave.port) as client:
        for value in range(1000):
            assert ask(client, f"06 0000 {value:04x}") == f"060000{value:04x}"
    slave.send_signal(signal.SIGSTOP)
    os.waitid(os.P_PID, slave.pid, os.WSTOPPED)
    printed = os.read(slave.stdout.fileno(), 1 << 20).count(b"\n")
    slave.stdout.close()
    slave.send_signal(signal.SIGCONT)
    assert slave.finish() == 1 and f"{1000 - printed} writes" in "".join(slave.messages)


def test_nohup_keeps_a_job_going(lab):
    device = Registers({0: 7})
    process = lab.start(*prepare(lab, device, "mcm-master read {link} hr:0 --interval 20ms"),
                        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN), stdout=subprocess.DEVNULL)
    wait_for(lambda: device.requests, "a request")
    process.send_signal(signal.SIGHUP)
    seen = len(device.requests)
    wait_for(lambda: len(device.requests) > seen + 3, "more requests")
