"""mcm-master from the command line."""

import csv
import json
import signal
import socket

import pytest

from devices import Registers
from harness import free_port, wait_for
from support import read, records, run, shell

READ = "{function = 3, address = 0, count = 2}"


def test_read_in_every_format(lab):
    link = lab.libmodbus().link

    def printed(name):
        return run("mcm-master", "read", link, "hr:0", 2, "--type", "u32", "--format", name).stdout

    assert printed("values") == "65537001\n65668075\n"
    assert json.loads(printed("json"))["decoded"] == [65537001, 65668075]
    assert [(row["address"], row["value"]) for row in csv.DictReader(printed("csv").splitlines())] == [
        ("0", "65537001"), ("2", "65668075")]
    assert printed("influx").startswith("modbus_register,address=0,table=hr,unit=1 value=65537001,status=0i ")
    assert printed("table").splitlines()[2].split() == ["hr:2", "65668075", "03EA", "03EB"]


def test_read_never_splits_a_value(lab):
    result = run("mcm-master", "read", lab.libmodbus().link, "hr:0", 70, "--type", "f32")
    assert [(r["address"], r["count"]) for r in records(result)] == [(0, 124), (124, 16)]


@pytest.mark.parametrize("arguments, advice", [
    ("read LINK 256", "hr:256"),
    ("read LINK hr:0 --timout 1s", "did you mean --timeout?"),
    ("read LINK hr:0 --timeout 5", "no unit"),
    ("read LINK hr:0 --unit", "needs a value"),
    ("read LINK hr:65535 2", "past address 65535"),
    ("read LINK coil:0 --type f32", "single bit"),
    ("read LINK", "ADDRESS is missing"),
    ("raed LINK hr:0", "read"),
    ("write LINK hr:0 65536", "does not fit u16"),
    ("write LINK hr:0 1 -1", "i16"),
    ("write LINK hr:0 1,5", "not a number"),
    ("write LINK hr:0 toolong --type string:2", "holds 4"),
    ("write LINK hr:0 1 2 --function 6", "--function 16"),
    ("write LINK ir:0 1", "no function writes"),
    ("raw LINK 030", "two hex digits"),
    ("read rtu:no-such-tty hr:0", "no-such-tty"),
    ("read rtu:/dev/null hr:0", "not a serial port"),
    ("poll nowhere.toml", "nowhere.toml"),
    ("poll nowhere.toml --once --for 1s", "give one"),
])
def test_bad_input_gets_one_message_and_sends_nothing(lab, arguments, advice):
    with socket.create_server(("127.0.0.1", 0)) as server:
        link = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        result = run("mcm-master", *arguments.replace("LINK", link).split(), status=2)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
    assert advice in result.stderr and len(result.stderr.splitlines()) == 1 and result.stdout == ""


def test_text_is_written_as_given(lab):
    link = lab.slave().link
    run("mcm-master", "write", link, "hr:0", "[a,b]", "--type", "string:3")
    assert read(link, "hr:0", "--type", "string:3") == ["[a,b]"]


def test_enron_and_trace(lab):
    lab.file('[[port]]\nrole = "slave"\nlink = "rtu:line"\npty = true\nenron = {start = 7000, offset = 100}\n')
    lab.start("mcm-slave", "site.toml").await_message("serving")
    result = run("mcm-master", "write", "rtu:line", "hr:7100", 85.37, 22.86, "--enron", "--order", "CDAB",
                 "--trace")
    assert "> 01 10 1B BC 00 02 08 BD 71 42 AA E1 48 41 B6 9B 4C" in result.stderr
    run("mcm-master", "write", "rtu:line", "hr:7102", 1.5, "--enron", "--order", "CDAB", "--function", 6)
    assert read("rtu:line", "hr:7100", 3, "--enron", "--order", "CDAB") == [85.37, 22.86, 1.5]


def test_scan_finds_who_answers_and_only_reads(lab):
    slave = lab.serial_slave("rtu:line,115200", "--unit", "2,5")
    result = run("mcm-master", "scan", "rtu:line,115200", "--units", "0-6", "--timeout", "300ms")
    assert [r["unit"] for r in records(result)] == [2, 5]
    assert slave.records() == []
    assert run("mcm-master", "scan", lab.slave("--unit", 9).link, "--format", "values").stdout == "9\n"


def test_once_prints_every_result_and_fails_if_any_did(lab):
    site = lab.master_file(lab.libmodbus().link, f"{READ}, {{function = 3, address = 5000}}",
                           tags='{name = "a", address = "hr:1", scale = 0.1}, {name = "b", address = "ir:9999"}')
    result = run("mcm-master", "poll", site, "--once", status=1)
    assert [r["status"] for r in records(result, "transaction")] == [0, 2, 2]
    assert [(r["name"], r["value"]) for r in records(result, "tag")] == [("a", 100.1), ("b", None)]


def test_once_writes_only_what_it_was_given(lab):
    link = lab.libmodbus().link
    site = lab.master_file(link, "{function = 16, address = 0, count = 2, db = 0}")
    assert "never fed" in run("mcm-master", "poll", site, "--once", status=1).stderr
    assert read(link, "hr:0", 2) == [1000, 1001]
    feed = 'oops\n{"type":"set","db":0,"values":[5,6]}\n{"type":"event","function":6,"address":2,"values":[7]}'
    assert "line 1" in run("mcm-master", "poll", site, "--once", "--feed", "-", stdin=feed, status=1).stderr
    assert read(link, "hr:0", 3) == [5, 6, 7]


def test_csv_appended_to_a_file_has_one_header(lab):
    lab.master_file(lab.libmodbus().link, READ, tags='{name = "a", address = "ir:0"}')
    for _ in range(2):
        shell("mcm-master poll site.toml --once --format csv >> day.csv")
    rows = list(csv.reader((lab.folder / "day.csv").read_text().splitlines()))
    assert [row[1] for row in rows] == ["type"] + ["transaction", "transaction", "tag"] * 2
    assert len({len(row) for row in rows}) == 1


def test_scans_and_changes(lab):
    site = lab.master_file(lab.libmodbus().link, '{function = 3, address = 0, interval = "10ms"}')
    assert len(records(run("mcm-master", "poll", site, "--scans", 5))) == 5
    assert len(records(run("mcm-master", "poll", site, "--scans", 5, "--changes"))) == 1


def test_a_dead_host_holds_up_no_other(lab):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        site = lab.master_file(
            lab.libmodbus().link,
            f'{{link = "tcp://127.0.0.1:{silent.getsockname()[1]}", function = 3, address = 0}},'
            f'{{link = "tcp://127.0.0.1:{free_port()}", function = 3, address = 0}},'
            '{function = 3, address = 0, interval = "10ms"}', 'timeout = "1m"')
        master = lab.start("mcm-master", "poll", site)
        wait_for(lambda: sum(r["status"] == 0 for r in master.records()) >= 20, "the live host's polls")
        master.await_record(command=1, status=-33)


def test_a_connection_comes_back_by_itself(lab):
    device = lab.libmodbus()
    master = lab.start("mcm-master", "poll",
                       lab.master_file(device.link, '{function=3, address=0, interval="20ms"}'))
    master.await_record(status=0)
    device.stop()
    master.await_record(status=-33)
    since = len(master.lines)
    lab.libmodbus(device.port)
    master.await_record(since, status=0)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_polling_on_a_whole_record(lab, number):
    site = lab.master_file(lab.libmodbus().link, '{function = 3, address = 0, count = 100, interval = "0ms"}')
    master = lab.start("mcm-master", "poll", site)
    wait_for(lambda: len(master.lines) > 100)
    master.send_signal(number)
    assert master.finish() == 0
    assert master.lines[-1].endswith("\n") and master.records()[-1]["count"] == 100


def test_ipv6_and_host_names(lab):
    slave = lab.slave()
    assert read(f"tcp://localhost:{slave.port}", "hr:0") == [0]
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this machine has no IPv6 loopback")
    assert read(f"tcp://[::1]:{slave.port}", "hr:0") == [0]


def test_ports_prints_records():
    assert all(r["path"].startswith("/dev/") for r in records(run("mcm-master", "ports")))


@pytest.mark.parametrize("slip, meant", [('"type":"event","Unit":7', "unit"), ('"type":"event","slave":7', "unit"),
                                         ('"type":"event","uint":7', "unit"), ('"type":"evnt"', "event")])
def test_a_misspelt_event_is_not_sent(lab, slip, meant):
    device = Registers({})
    result = run("mcm-master", "poll", lab.master_file(device.link), "--once", "--feed", "-", status=1,
                 stdin=f'{{{slip},"function":6,"address":0,"values":[1],"note":"mine"}}\n')
    assert f'did you mean "{meant}"' in result.stderr and not device.requests
