"""Finding a line's settings, a unit's registers and what they mean."""

import signal
import struct
import termios
import threading
import time

import pytest

from devices import Registers
from harness import wait_for
from support import records, run, shell, with_crc


def ranges(result):
    return [(each["address"], each["count"]) for each in records(result, "range")]


def test_auto_finds_the_rate(lab):
    line = lab.pty()

    def device():
        while request := line.read(8):
            if termios.tcgetattr(line.held)[4] == termios.B38400 and request == with_crc("02 03 0000 0001"):
                return line.write(with_crc("02 03 02 0007"))
    threading.Thread(target=device, daemon=True).start()
    result = run("mcm-master", "scan", "rtu:line,auto", "--units", "1-2", "--timeout", "60ms")
    assert "unit 2 answers at rtu:line,38400,8N1" in result.stderr


def test_a_unit_says_what_it_is(lab):
    device = lab.slave()
    run("mcm-master", "write", device.link, "hr:40000", 0x5375, 0x6E53)
    found = records(run("mcm-master", "scan", device.link, "--unit", 3))[0]
    assert (found["unit"], found["sunspec"]) == (3, "hr:40000") and found["vendor"] and found["server_id"]


@pytest.mark.parametrize("refusal", [1, 2, 3, None])
def test_every_readable_register_is_found(refusal):
    runs = [(0, 3), (4, 1), (7, 300), (309, 2)]
    device = Registers({n: n for first, count in runs for n in range(first, first + count)}, refusal, most=60)
    result = run("mcm-master", "scan", device.link, "--addresses", "hr:0-311", "--timeout", "150ms")
    assert ranges(result) == runs and "takes is 60" in result.stderr and len(device.requests) < 90
    assert records(result)[2]["values"] == list(range(7, 307))


def test_a_whole_range_takes_few_requests_and_pairs_are_found():
    device = Registers(dict.fromkeys(range(1000), 0))
    assert ranges(run("mcm-master", "scan", device.link, "--addresses", "hr:0-999")) == [(0, 1000)]
    assert len(device.requests) == 8
    device = Registers(dict.fromkeys([*range(10, 20), 52, 53], 0), pairs=True)
    assert ranges(run("mcm-master", "scan", device.link, "--addresses", "hr:0-99")) == [(10, 10), (52, 2)]


def test_lone_pairs_among_single_registers():
    device = Registers(dict.fromkeys([0, 1, 2, 31, 32], 0))
    refusal = bytes.fromhex("0003 01 83 02")
    device.answer = lambda request: (request[:4] + refusal if request[9] > 9 and request[11] == 1
                                     else device.reply(request))
    assert ranges(run("mcm-master", "scan", device.link, "--addresses", "hr:0-39", "--pairs")) == [(0, 3), (31, 2)]


def test_a_slow_register_is_no_hole():
    device = Registers(dict.fromkeys([0, 1, 9], 0))
    device.answer = lambda request: (time.sleep(0.35 * (request[9] == 9)), device.reply(request))[1]
    assert ranges(run("mcm-master", "scan", device.link, "--addresses", "hr:0-9")) == [(0, 2), (9, 1)]


def test_a_template_of_pairs_from_ranges_that_overlap(lab):
    device = Registers({2: 1, 3: 2}, pairs=True)
    lab.file(run("mcm-master", "scan", device.link, "--addresses", "hr:0-3", "--addresses", "hr:2-5",
                 "--template").stdout, "kind.toml")
    site = lab.master_file(device.link, keys='device = [{ template = "kind" }]')
    assert run("mcm-master", "read", site, "*", "--format", "values").stdout == "65538\n"


def test_a_passing_failure_is_no_hole():
    device = Registers(dict.fromkeys([0, 1, 2, 5, 6, 9], 0))
    failure = bytes.fromhex("0003 01 83 04")
    device.answer = lambda request: device.reply(request) if len(device.requests) % 3 else request[:4] + failure
    assert ranges(run("mcm-master", "scan", device.link, "--addresses", "hr:0-11")) == [(0, 3), (5, 2), (9, 1)]


def test_a_device_that_dies_is_no_hole():
    device = Registers(dict.fromkeys(range(130), 0))
    device.answer = lambda request: device.reply(request) if len(device.requests) == 1 else b""
    result = run("mcm-master", "scan", device.link, "--addresses", "hr:0-129", "--timeout", "100ms", status=1)
    assert ranges(result) == [(0, 125)] and "stopped answering" in result.stderr


def test_ctrl_c_prints_what_there_is(lab):
    device = Registers({0: 1, 1: 2}, None)
    scan = lab.start("mcm-master", "scan", device.link, "--addresses", "hr:0-9999", "--timeout", "100ms")
    wait_for(lambda: (5, 1) in device.reads(), "the hole")
    scan.send_signal(signal.SIGINT)
    assert scan.finish() == 1 and scan.records()[0]["values"] == [1, 2]


def test_the_result_as_a_template(lab):
    device = Registers({3: 7, 4: 8})
    lab.file(run("mcm-master", "scan", device.link, "--addresses", "hr:0-9", "--template").stdout, "kind.toml")
    site = lab.master_file(device.link, keys='device = [{ template = "kind" }]')
    assert run("mcm-master", "read", site, "kind.hr4", "--format", "values").stdout == "8\n"


def floats(*numbers, swapped=False):
    return [word for number in numbers
            for word in struct.unpack(">2H", struct.pack(">f", number))[::-1 if swapped else 1]]


@pytest.mark.parametrize("words, sought, expected", [
    (floats(49.97, 231.2, 5.31), "230", (2, "f32", "ABCD", 1)),
    (floats(49.97, 231.2, 5.31, swapped=True), "230", (2, "f32", "CDAB", 1)),
    ([17, 0, 2304, 499], "230", (2, "u16", "ABCD", 0.1)), ([3, -125], "-12.5", (1, "i16", "ABCD", 0.1)),
    ([0xE240, 1, 9, 9], "1234.56", (0, "u32", "CDAB", 0.01))])
def test_find(words, sought, expected):
    best = records(run("mcm-master", "scan", Registers(enumerate(words)).link, "--addresses", "hr:0-9", "--find",
                       sought))[0]
    assert (best["type"], best["address"], best["as"], best["order"], best["scale"]) == ("match", *expected)


def test_all_types_and_several_addresses():
    link = Registers(enumerate(floats(85.37, swapped=True))).link
    rows = records(run("mcm-master", "read", link, "hr:0", "--type", "all"))
    assert [row["order"] for row in rows if row["f32"] == 85.37] == ["CDAB"]
    both = records(run("mcm-master", "read", link, "hr:0", 2, "40002"))
    assert [(each["address"], each["count"]) for each in both] == [(0, 2), (1, 1)]


def test_watching_shows_every_register_and_marks_changes(lab):
    device = Registers({n: 50000 + n for n in range(20)})
    device.answer = lambda request: (device.words.update({19: len(device.requests)}), device.reply(request))[1]
    command = f"mcm-master read {device.link} hr:0 20 --interval 50ms --for 600ms"
    assert records(shell(command))[-1]["changed"]
    screen = shell(f"script -qec 'stty cols 80 rows 24; {command}' /dev/null").stdout.split("ADDRESS")[-1]
    assert all(f"{50000 + n} " in screen.replace("\x1b", " ") for n in range(19)) and screen.count("*") == 1
