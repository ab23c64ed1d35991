"""Input that could mean two things is refused, and output without labels has the file's order."""

import datetime
import json
import os
import resource
import time

import pytest

from devices import Device, Registers
from harness import connect, free_port, wait_for
from support import SANITIZED, ask, records, run, with_crc

EVENT = {"type": "event", "function": 16, "address": 0, "values": [9]}
WRITE = {"type": "transaction", "function": 16, "address": 0, "values": [9]}


def feed(lab, line, status):
    device = lab.libmodbus()
    command = '{ function = 16, address = 0, enable = "on-change" }' if "transaction" in line else ""
    file = lab.master_file(device.link, command, tags='{ name = "a", address = "hr:0" }')
    result = run("mcm-master", "poll", file, "--once", "--feed", "-", stdin=line + "\n", status=status)
    with connect(device.port) as client:
        return result.stderr, ask(client, "03 0000 0001") == "03020009"


@pytest.mark.parametrize("record, cause", [
    ({**EVENT, "unit": None}, '"unit" is null'), ({**EVENT, "link": None}, '"link" is null'),
    ({**EVENT, "swap": None}, '"swap" is null'), ({**EVENT, "table": "coil"}, "works on the table"),
    ({**WRITE, "unit": None}, '"unit" is null'), ({**WRITE, "status": None}, '"status" is null'),
    ({**WRITE, "db": None}, '"db" is null'), ({**WRITE, "table": "ir"}, "works on the table"),
    ({"type": "tag", "name": "a", "value": 9, "status": None}, '"status" is null'),
    ('{"type":"event","unit":2,"function":16,"address":0,"values":[9],"unit":1}', "twice")])
def test_a_null_or_a_contradiction_is_refused(lab, record, cause):
    messages, was_written = feed(lab, record if isinstance(record, str) else json.dumps(record), 1)
    assert cause in messages and not was_written


@pytest.mark.parametrize("record", [{**EVENT, "table": "hr", "count": None, "db": None, "port": None, "note": None},
                                    WRITE])
def test_a_null_that_changes_nothing_is_taken(lab, record):
    assert feed(lab, json.dumps(record), 0)[1]


@pytest.mark.parametrize("words, status", [
    ("ir:10 --type f32 ir:14 --type u16", 2), ("--type f32 ir:10 --type u16 ir:14", 2),
    ("ir:10 --unit 1 ir:14 --unit 2", 2), ("--type f32 --type u16 ir:10 ir:14", 0),
    ("--type f32 ir:10 --type u16", 0), ("ir:10 --type u16 ir:14 --type u16", 0)])
def test_a_later_flag_overrides_only_where_nobody_could_misread_that(lab, words, status):
    result = run("mcm-master", "read", lab.libmodbus().link, *words.split(), status=status)
    assert "every ADDRESS" in result.stderr if status else records(result)[0]["decoded"] == [2010]


def test_two_feeds_are_refused():
    assert "twice" in run("mcm-slave", "tcp://:0", "--feed", "a", "--feed", "b", status=2).stderr


@pytest.mark.parametrize("line", ["mcm-master read m1.tty 40001", "mcm-master poll m1.tty", "mcm-slave m1.tty"])
def test_a_link_to_a_terminal_is_not_read_as_a_file(lab, line):
    lab.pty("m1.tty")
    assert "rtu:m1.tty" in run(*line.split(), status=2).stderr


@pytest.mark.parametrize("flags", ["poll site.toml --once", "poll site.toml --once --changes",
                                   "poll site.toml --scans 3", "read site.toml *"])
def test_bare_values_have_the_order_of_the_file(lab, flags):
    def slow(request):
        time.sleep(0.05)
        return fast.reply(request)
    fast = Registers({0: 111, 1: 222, 5: 333})
    late = Device(slow)
    lab.master_file(fast.link, f'{{ function = 3, address = 0, count = 2, link = "{late.link}", interval = "500ms" }}',
                    tags=f"""{{ name = "z", address = "hr:5", link = "{late.link}", interval = "500ms" }},
                             {{ name = "y", address = "hr:9", interval = "500ms" }},
                             {{ name = "x", address = "hr:1", interval = "500ms" }}""")
    lines = run("mcm-master", *flags.split(), "--format", "values", status=1).stdout.splitlines()
    scan = ["111", "222"] * ("poll" in flags) + ["333", "", "222"]
    assert lines == scan * (3 if "--scans" in flags else 1)


def test_under_stale_after_a_record_is_as_old_as_its_time_says(lab):
    port = free_port()
    file = lab.file(f'[[port]]\nrole = "slave"\nlink = "tcp://:{port}"\non_stale = "exception"\nstale_after = "1m"\n'
                    'tag = [{ name = "old", address = "hr:0" }, { name = "new", address = "hr:1" }]')
    slave = lab.serve("mcm-slave", file, "--feed", "-", port=port)
    here = datetime.timezone(datetime.timedelta(hours=-5))
    slave.feed(type="tag", name="old", value=1, time="2025-01-01T00:00:00.000Z")
    slave.feed(type="tag", name="new", value=2, time=datetime.datetime.now(here).isoformat())
    with connect(port) as client:
        wait_for(lambda: ask(client, "03 0001 0001") == "03020002", "the new value")
        assert ask(client, "03 0000 0001") == "830b"
    slave.await_message("older than stale_after")


def test_influx_lines_without_a_time_draw_a_warning(lab):
    dump = (with_crc("01 03 0000 0001") + with_crc("01 03 02 0007")).hex(" ") + "\n"
    assert run("mcm-sniff", "-", "--format", "influx", stdin=dump * 2).stderr.count("no times") == 1


def test_check_names_the_file_that_memory_ran_out_on_and_keeps_the_other_findings(lab):
    if SANITIZED:
        pytest.skip("the sanitizers do not run under a limit on address space")
    lab.master_file("nonsense", name="a.toml")
    lab.master_file("tcp://127.0.0.1",
                    tags=",\n".join(f'{{ name = "t{n}", address = "hr:1" }}' for n in range(200_000)),
                    name="big.toml")
    result = run("mcm-cfg", "check", "a.toml", "big.toml", status=2,
                 preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (100 << 20, 100 << 20)))
    assert "a.toml:4" in result.stdout and "big.toml: out of memory" in result.stderr


def test_each_finding_on_a_long_line_shows_its_own_place(lab):
    file = lab.master_file("tcp://127.0.0.1", tags=", ".join(
        f'{{ name = "ü{n}", comment = "{"é" * 200}", address = "x{n}" }}' for n in range(300)))
    lines = run("mcm-cfg", "check", file, status=1, env={**os.environ, "NO_COLOR": "1"}).stdout.splitlines()
    marked = [source[mark.index("^"):].split(" ")[0] for source, mark in zip(lines[1::3], lines[2::3])]
    assert marked == [f'"x{n}"' for n in range(300)]
