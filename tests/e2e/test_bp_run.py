"""mcm-bp run and decode, and the example processor."""

import re
import signal
import sys

import pytest

from harness import BUILD, ROOT, free_port, is_listening, wait_for
from rack import master, site, slave
from support import mbpoll, records, run

AREAS = "read_start = 1000, read_count = 300, write_start = 0, write_count = 300"
READ = "function = 3, address = 5, count = 2, db = 1250"
WRITE = 'enable = "on-change", function = 16, address = 40, count = 2, db = 270'


def gateway(lab, text, *arguments):
    return lab.start("mcm-bp", "run", lab.file(text), "--feed", "-", "--rpi", "1ms", *arguments)


@pytest.mark.parametrize("profile", ["generic", "mvi46-mcm", "mvi94-mcm", "mvi69e-mbs", "mvi69-mcm", "mvi56e-mnetc"])
def test_data_goes_both_ways(lab, profile):
    device = lab.libmodbus()
    process = gateway(lab, site(profile, AREAS, master(device.link, READ, WRITE)))
    assert process.await_record(type="read_data", offset=250)["values"] == [1005, 1006]
    if profile == "generic":
        assert mbpoll(device.port, "-r", 40) == [1040]
    process.feed(type="write_data", offset=270, values=[0, -1])
    wait_for(lambda: mbpoll(device.port, "-r", 40, "-c", 2) == [0, 65535], "the write")
    process.feed(type="write_data", offset=300, values=[1])
    process.await_message("line 2: WriteData has 300 words")
    assert process.stop() == 0 and len(process.records()) == 1


@pytest.mark.parametrize("profile, block, answer", [("mvi69e-mbs", [1001, 299, 1, 0, 6, 8], "image"),
                                                    ("mvi46-mcm", [1000, 299, 1, 0, 1, 6, 8], "m0")])
def test_a_block_waits_for_the_data_before_it(lab, profile, block, answer):
    device = lab.slave()
    process = gateway(lab, site(profile, AREAS, master(device.link)))
    process.feed(type="write_data", offset=299, values=[55])
    process.feed(type="block", words=block)
    assert device.await_record(address=8)["values"] == [55]
    assert process.await_record(type=answer)["words"][0] == block[0]


@pytest.mark.parametrize("profile, mode", [("mvi69e-mbs", 2), ("mvi56e-mnetc", 1), ("mvi56e-mnetc", 2)])
def test_pass_through_lands_in_write_data(lab, profile, mode):
    port = free_port()
    keys = f"pass_through = {mode}\noffsets = {{ holding = 100, coil = 110 }}"
    process = gateway(lab, site(profile, "write_start = 100, write_count = 50, block_size = 120", slave(port, keys)))
    wait_for(lambda: is_listening(port), "the slave port")
    mbpoll(port, "-r", 3, write=[7, 8])
    mbpoll(port, "-t", 0, "-r", 15, write=[1, 0, 1])
    mbpoll(port, "-t", 0, "-r", 0, write=[1])
    wait_for(lambda: mbpoll(port, "-r", 3, "-c", 9) == [7, 8, 0, 0, 0, 0, 0, 0x8001, 2], "the values to come back")
    mbpoll(port, "-r", 900, write=[5])
    assert "offset" not in process.await_record(type="pass_through", address=900, values=[5])
    assert process.records()[0]["offset"] == 3


def test_no_acknowledged_write_is_lost_at_the_end(lab):
    port = free_port()
    process = lab.serve("mcm-bp", "run", lab.file(site("generic", AREAS, slave(port))), "--rpi", "1m", port=port)
    mbpoll(port, "-r", 1299, write=[3])
    assert process.stop() == 0 and process.records()[0]["offset"] == 299


@pytest.mark.parametrize("profile", ["generic", "mvi69e-mbs", "mvi46-mcm"])
def test_sighup_reloads_or_keeps_the_old_file(lab, profile):
    first, second, taken = free_port(), free_port(), lab.slave()
    process = gateway(lab, site(profile, AREAS, slave(first)))
    wait_for(lambda: is_listening(first), "the slave port")
    mbpoll(first, "-r", 2000, write=[6])
    for text, message, port in [("[[port]]\nrole = 3", "the file has errors", first),
                                (site(profile, AREAS, slave(taken.port)), "kept the old configuration: cannot", first),
                                (site(profile, AREAS, slave(second)), "reloaded", second)]:
        lab.file(text)
        process.send_signal(signal.SIGHUP)
        process.await_message(message)
        wait_for(lambda: is_listening(port), "the slave port")
        assert mbpoll(port, "-r", 2000) == [6]


@pytest.mark.parametrize("profile", ["generic", "mvi69e-mbs", "mvi46-mcm"])
def test_a_boot_block_goes_back_to_the_old_file_if_the_ports_cannot_be_opened(lab, profile):
    port, taken = free_port(), lab.slave()
    process = gateway(lab, site(profile, AREAS, slave(port)))
    wait_for(lambda: is_listening(port), "the slave port")
    mbpoll(port, "-r", 2000, write=[6])
    lab.file(site(profile, AREAS, slave(taken.port)))
    process.feed(type="block", words=[9998])
    process.await_message("kept the old configuration: cannot")
    wait_for(lambda: is_listening(port), "the slave port")
    assert mbpoll(port, "-r", 2000) == [6]


def test_blocks_that_still_wait_at_the_end_are_reported(lab):
    result = run("mcm-bp", "run", lab.file(site("generic", AREAS)), "--feed", "-", "--rpi", "1m", "--for", "500ms",
                 stdin='{"type":"block","words":[9998]}\n' * 3)
    assert re.search("stopped before [23] of the blocks", result.stderr)


def test_other_formats_have_a_line_for_each_word(lab):
    file = lab.file(site("generic", AREAS))

    def shown(form):
        feed = '{"type":"set","db":1004,"values":[7,-8]}\n{"type":"write_data","ofset":7,"values":[5]}\n'
        result = run("mcm-bp", "run", file, "--feed", "-", "--for", "500ms", "--format", form, stdin=feed)
        assert '"offset" is missing' in result.stderr
        return result.stdout.splitlines()

    assert shown("values") == ["7", "-8"] and shown("csv")[2].endswith(",read_data,,,,,,,5,,-8,,,,")
    assert shown("influx")[0].startswith("modbus_read_data,offset=4 value=7 1")


def test_decode_names_blocks_and_fields(lab):
    lines = '{"type":"image","words":[2007,100,2,0,3,40]}\n{"type":"image","words":[9250]}\n'
    shown = run("mcm-bp", "module", lab.file(site("mvi69e-mbs")), "--configured", stdin=lines).stdout
    found = records(run("mcm-bp", "decode", "--profile", "mvi69e-mbs", stdin=lines + shown))
    assert found[0] == {"type": "decoded", "from": "processor", "block": 2007, "name": "event", "port": 2, "unit": 7,
                        "db": 100, "count": 2, "swap": 0, "function": 3, "address": 40}
    assert (found[-1]["from"], found[-1]["name"], found[-1]["block_errors"]) == ("module", "status", 1)
    files = '{"type":"m1","offset":7800,"words":[3100,1,9]}\n{"type":"m1","offset":7228,"words":[4]}\nx\n'
    result = run("mcm-bp", "decode", "--profile", "mvi46-mcm", "--format", "table", stdin=files, status=1)
    assert "disable_slaves  port=2  count=1  units=[9]" in result.stdout and "block_errors=4" in result.stdout
    assert "line 3" in result.stderr


def test_the_example_processor(lab):
    lab.start("mcm-slave", ROOT / "examples/meter.toml").await_message("serving")
    result = run(sys.executable, ROOT / "examples/processor.py", ROOT / "examples/module.toml",
                 env={"PATH": f"{BUILD}/bin"})
    assert "230.1 V" in result.stdout


def test_data_that_was_fed_before_leaving_run_mode_crosses(lab):
    device = lab.slave()
    feed = lab.file('{"type":"write_data","offset":270,"values":[7,8]}\n{"type":"mode","run":false}\n', "feed")
    lab.start("mcm-bp", "run", lab.file(site("mvi69e-mbs", AREAS, master(device.link, WRITE))), "--feed", feed)
    assert device.await_record(address=40)["values"] == [7, 8]
