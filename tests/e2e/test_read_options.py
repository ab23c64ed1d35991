"""read with conditions, ranges, several units and a scale; poll by name; and a newcomer's first mistakes."""

import signal
import time

import pytest

from harness import free_port
from support import records, run, shell

TAGS = ('{ name = "volts", address = "hr:0", scale = 0.1 }, { name = "label", address = "hr:4", type = "string:2" },'
        '{ name = "mode", address = "hr:1", enum = { 0 = "stop", 1 = "run" } },'
        '{ name = "absent", address = "hr:2", missing = 65535 },'
        '{ name = "alarms", address = "hr:0", flags = { 0 = "low", 1 = "high", 2 = "trip" } },'
        '{ name = "serial", address = "hr:5", type = "hex:1" }')


@pytest.fixture
def meter(lab):
    device = lab.slave()
    run("mcm-master", "write", device.link, "hr:0", 2301, 1, 65535, 65535, 0x4F4B)
    lab.master_file(device.link, tags=TAGS)
    return device


def values(*arguments, status=0):
    return run("mcm-master", *arguments, "--format", "values", status=status).stdout.split("\n")[:-1]


@pytest.mark.parametrize("place, condition, status", [
    ("hr:0 --scale 0.1", "<253", 0), ("hr:0 --scale 0.1", "=230.1", 0), ("hr:0", "<253", 1), ("hr:0-1", ">0", 0),
    ("hr:0-1", ">1", 1), ("hr:2 --type i16", "-5..-1", 0), ("hr:2 --type f32", "!=0", 3), ("coil:0", "off", 0),
    ("hr:4 --type string:2", "OK", 0), ("hr:0", "!=run", 2), ("hr:4 --type string:2", "<5", 2), ("fifo:0", "=0", 2)])
def test_expect_by_address(meter, place, condition, status):
    run("mcm-master", "read", meter.link, *place.split(), f"--expect={condition}", status=status)


@pytest.mark.parametrize("names, condition, status", [
    ("volts", "<253", 0), ("volts", "!220..240", 1), ("mode", "run", 0), ("mode", "stop", 1), ("mode", "!=rnu", 2),
    ("label", "OK", 0), ("absent", "!=0", 3), ("volts absent", ">253", 3), ("volts mode", ">0", 0),
    ("alarms", "trip", 0), ("alarms", "!trip", 1), ("alarms", "!high", 0), ("alarms", "trip,low", 0),
    ("alarms", "low,high", 1), ("alarms", "none", 1), ("alarms", "!tirp", 2),
    ("serial", "0000", 0), ("serial", "0", 1)])
def test_expect_by_name(meter, names, condition, status):
    run("mcm-master", "read", "site.toml", *names.split(), "--expect", condition, status=status)


@pytest.mark.parametrize("flags", ["--expect !=5", "--until !=5 --for 400ms --interval 100ms"])
@pytest.mark.parametrize("trouble", ["refusing", "silent", "exception", "unplugged"])
def test_a_value_that_cannot_be_read_meets_no_condition(lab, trouble, flags):
    link = {"refusing": lambda: f"tcp://127.0.0.1:{free_port()}", "silent": lambda: f"rtu:{lab.pty().path}",
            "exception": lambda: lab.slave("--unit", 9).link, "unplugged": lambda: "rtu:nothing"}[trouble]()
    lab.master_file(link, tags=TAGS)
    for source in ([link, "hr:0"], ["site.toml", "volts"]):
        run("mcm-master", "read", *source, "--timeout", "50ms", *flags.split(), status=3)


def test_the_answer_does_not_depend_on_the_reader(meter):
    checked = shell(f"mcm-master read {meter.link} hr:0 --expect '<253' | true", status=1)
    assert "is 2301, and not <253" in checked.stderr


@pytest.mark.parametrize("by_name", [False, True])
def test_until_waits_for_a_device_and_then_for_its_value(lab, by_name):
    port = free_port()
    link = f"tcp://127.0.0.1:{port}"
    lab.master_file(link, tags=TAGS)
    source = ["site.toml", "volts", "mode"] if by_name else [link, "hr:0-1"]
    waiting = lab.start("mcm-master", "read", *source, "--until", ">0", "--interval", "50ms")
    waiting.await_record(status=-33)
    lab.slave(port=port)
    run("mcm-master", "write", link, "hr:0", 7, 0)
    waiting.await_record(**({"value": 0.7} if by_name else {"values": [7, 0]}))
    run("mcm-master", "write", link, "hr:0", 0, 1)
    time.sleep(0.3)
    assert waiting.poll() is None
    run("mcm-master", "write", link, "hr:0", 7)
    assert waiting.finish() == 0


@pytest.mark.parametrize("by_name", [False, True])
def test_until_that_is_cut_short_is_no_success(lab, meter, by_name):
    source = ["site.toml", "volts"] if by_name else [meter.link, "hr:0"]
    run("mcm-master", "read", *source, "--until", "=1", "--for", "1s", status=1)
    waiting = lab.start("mcm-master", "read", *source, "--until", "=1")
    waiting.await_record(status=0)
    waiting.send_signal(signal.SIGTERM)
    assert waiting.finish() == 1


def test_ranges_scales_and_bits(meter):
    assert values("read", meter.link, "hr:0-1", "40005-40005") == ["2301", "1", "20299"]
    assert values("read", meter.link, "hr:0-3", "--type", "i32") == [str(2301 << 16 | 1), "-1"]
    assert values("read", meter.link, "hr:0", "--scale", "0.1") == ["230.1"]
    assert values("read", meter.link, "hr:0", "--type", "bits") == ["0000 1000 1111 1101"]
    for wrong in ("hr:0-2 --type f32", "hr:3-1", "hr:0-9 5", "hr:0 --scale 0", "coil:0 --scale 2"):
        run("mcm-master", "read", meter.link, *wrong.split(), status=2)


def test_several_units_keep_their_order_and_their_lines(lab):
    bus = lab.slave("--unit", "1,3")
    run("mcm-master", "write", bus.link, "hr:0", 31, 32, "--unit", 3)
    read = ["read", bus.link, "hr:0", "hr:1", "--unit", "3,1-2,3", "--timeout", "200ms"]
    assert values(*read, status=1) == ["31", "32", "0", "0", "", "", "31", "32"]
    assert run("mcm-master", *read, "--format", "table", status=1).stdout.split("\n")[1].split()[:2] == ["3", "hr:0"]


def test_read_appends_to_a_file(lab, meter):
    for source in ([meter.link, "hr:0"], ["site.toml", "volts"]):
        assert run("mcm-master", "read", *source, "--format", "csv", "-o", "log.csv").stdout == ""
    assert [line.split(",")[10] for line in (lab.folder / "log.csv").read_text().splitlines()] == [
        "value", "2301", "230.1"]
    run("mcm-master", "read", "site.toml", "volts", "-o", "site.toml", status=2)


def test_poll_by_name_sends_nothing_else(lab, meter):
    lab.master_file(meter.link, tags=TAGS, commands="{ function = 3, address = 0, count = 2, db = 0 },"
                                                    "{ function = 6, address = 9, db = 0 }")
    assert values("poll", "site.toml", "mode", "volts", "--once") == ["1", "230.1"]
    assert run("mcm-master", "poll", "site.toml", "l*", "mode", "--scans", 1, "--format", "wide").stdout.startswith(
        "time,label,mode\n")
    assert values("read", meter.link, "hr:9") == ["0"]
    assert '"volts"' in run("mcm-master", "poll", "site.toml", "volt", "--once", status=2).stderr


def test_a_reference_that_was_taken_for_an_offset(lab):
    device = lab.libmodbus()
    assert "write 40001 alone" in run("mcm-master", "read", device.link, "hr:40001", status=1).stderr
    assert "alone" not in run("mcm-master", "read", device.link, "hr:20001", status=1).stderr


def test_silence_names_the_lines_settings(lab):
    lab.pty()
    lab.master_file("rtu:line", tags=TAGS)
    for source in (["rtu:line", "hr:0"], ["site.toml", "volts"]):
        said = run("mcm-master", "read", *source, "--timeout", "20ms", status=1).stderr
        assert "19200 8E1" in said and "scan rtu:line,auto" in said


@pytest.mark.parametrize("flags, advice", [
    ("--baud 9600", "9600,8N1"), ("-b9600", "9600,8N1"), ("-P none", "8N1"), ("--count 3", "hr:0-9"),
    ("-r 1", "40001"), ("-t 4:float", "--type f32"), ("-1", "COUNT"), ("-l 500", "--interval"), ("-o 0.5", "--timeout"),
    ("-p 1502", "tcp://HOST:1502"), ("-B", "--order"), ("--max 3", "--max-count"), ("--cx", "--ca"),
    ("-c 3", "hr:0-9"), ("--zzz", "--help")])
def test_other_tools_flags_get_our_spelling(lab, flags, advice):
    assert advice in run("mcm-master", "read", "rtu:x", "hr:0", *flags.split(), status=2).stderr


@pytest.mark.parametrize("address", ["hr:107", "ir:3028", "hr:40083"])
def test_find_needs_no_range_and_writes_a_file_that_polls(lab, address):
    port = free_port()
    lab.file(f'[[port]]\nrole = "slave"\nlink = "tcp://:{port}"\nunit = 7\nstrict = true\ntag = [{{ name = "v", '
             f'address = "{address}", type = "f32", order = "CDAB", value = 230.1 }}]', "meter.toml")
    meter = lab.serve("mcm-slave", "meter.toml", port=port)
    lab.file(run("mcm-master", "scan", meter.link, "--unit", 7, "--find", "230.1", "--template").stdout)
    run("mcm-cfg", "check", "--strict", "site.toml")
    assert records(run("mcm-master", "poll", "site.toml", "--once"), "tag")[0]["value"] == 230.1


def test_find_gives_up_on_a_dead_unit(lab):
    lab.pty()
    found = run("mcm-master", "scan", "rtu:line,115200", "--find", 230, "--template", "--timeout", "10ms", status=1)
    assert found.stdout == "" and "no answer came" in found.stderr
