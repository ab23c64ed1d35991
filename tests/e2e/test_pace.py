"""mcm-slave --pace."""

import json
import os
import time

import pytest

from harness import status_of, wait_for
from support import read


def line(value, **when):
    return json.dumps({"type": "transaction", "function": 3, "address": 0, "values": [value], **when}) + "\n"


@pytest.mark.parametrize("times", [
    [{"at": "0s"}, {"at": "1500ms"}, {"at": "1h"}],
    [{"time": f"2020-01-05T{time}Z"} for time in ("10:00:00", "10:00:01.5", "11:00:00")]])
def test_no_record_acts_before_its_time(lab, times):
    lab.file(line(1, **times[0]) + line(2, **times[1]) + line(3) + line(4, **times[2]).strip(), "feed")
    began = time.monotonic()
    slave = lab.slave("--feed", "feed", "--pace")
    wait_for(lambda: read(slave.link, "hr:0") == [3], "the second step")
    assert time.monotonic() - began >= 1.5
    assert read(slave.link, "hr:0") == [3] and slave.stop() == 0


def test_a_recording_is_not_too_old_for_stale_after(lab):
    port = lab.slave().port
    lab.processes[-1].stop()
    lab.file(f'[[port]]\nrole = "slave"\nlink = "tcp://:{port}"\nstale_after = "1m"\n')
    lab.file(line(7, time="2020-01-05T10:00:00Z"), "feed")
    slave = lab.serve("mcm-slave", "site.toml", "--feed", "feed", "--pace", port=port)
    wait_for(lambda: read(slave.link, "hr:0") == [7], "the value")


def test_a_time_that_is_wrong_is_named_by_its_line(lab):
    lab.file(line(1, at="200ms") + line(2, at=4) + line(3, at="100ms") + line(4, time="noon") + line(-99999), "feed")
    slave = lab.slave("--feed", "feed", "--pace")
    for number in (2, 3, 4, 5):
        slave.await_message(f"line {number}:")
    assert read(slave.link, "hr:0") == [1]


def test_each_writer_of_a_named_pipe_starts_its_own_recording(lab):
    os.mkfifo("feed")
    slave = lab.slave("--feed", "feed", "--pace")
    for value, year in ((1, 2020), (2, 2025)):
        lab.file(line(0, time=f"{year}-01-05T10:00:00Z") + line(value, time=f"{year}-01-05T10:00:00.2Z"), "feed")
        wait_for(lambda: read(slave.link, "hr:0") == [value], "the value")


def test_a_long_recording_is_not_read_ahead(lab):
    lab.file(line(1, at="0s") + line(2, at="1h") * 300_000, "feed")
    slave = lab.slave("--feed", "feed", "--pace")
    wait_for(lambda: read(slave.link, "hr:0") == [1], "the first value")
    before = status_of(slave, "VmRSS")
    time.sleep(0.5)
    assert status_of(slave, "VmRSS") - before < 2000
