"""mcm-slave as a simulator: strict, moving, and keeping its values."""

import resource
import signal
import socket

import pytest

from harness import free_port, wait_for
from support import ask, read, run

TAGS = """{ name = "set", address = "hr:0", type = "i16", scale = 0.1, min = -5, max = 50, value = 20 },
{ name = "flow", address = "hr:1", type = "f32" }, { name = "id", address = "hr:3", read_only = true },
{ name = "run", address = "coil:0" }, { name = "other", address = "hr:0", unit = 2 }"""


def simulate(lab, tags, *options, **more):
    port = free_port()
    site = lab.file(f'[[port]]\nrole = "slave"\nlink = "tcp://:{port}"\nunit = "1-2"\ntag = [{tags}]\n')
    return lab.serve("mcm-slave", site, *options, port=port, **more)


def connect(device):
    return socket.create_connection(("127.0.0.1", device.port), 10)


def test_strict(lab):
    with connect(simulate(lab, TAGS, "--strict")) as client:
        for request, reply in [("03 0000 0005", "8302"), ("04 0000 0001", "8402"), ("01 0000 0002", "8102"),
                               ("06 0000 01F5", "8603"), ("06 0000 FFCD", "8603"), ("06 0001 0001", "8602"),
                               ("06 0003 0001", "8602"), ("10 0000 0003 06 01F5 0001 0001", "9003"),
                               ("03 0000 0004", "030800c8000000000000"), ("06 0000 FFCE", "060000ffce")]:
            assert ask(client, request) == reply, request


def test_strict_judges_a_value_by_the_factor_written_with_it(lab):
    tags = ('{ name = "w", address = "hr:0", scale_factor = "hr:1", max = 100 },'
            '{ name = "sf", address = "hr:1", type = "i16", value = -1 }')
    with connect(simulate(lab, tags, "--strict")) as client:
        for request, reply in [("10 0000 0002 04 03E8 0000", "9003"), ("10 0000 0002 04 0005 0000", "1000000002"),
                               ("10 0000 0002 04 01F4 FFFF", "1000000002"), ("06 0001 0000", "8603")]:
            assert ask(client, request) == reply, request


@pytest.mark.parametrize("kind", ["ramp", "sine", "counter", "walk"])
def test_a_signal_moves_within_its_range(lab, kind):
    period = "300ms" if kind in ("ramp", "sine") else "1ms"
    device = simulate(lab, f'{{ name = "v", address = "hr:0", '
                           f'signal = {{ kind = "{kind}", from = 100, to = 200, period = "{period}" }} }}')
    seen = set()
    with connect(device) as client:
        wait_for(lambda: seen.add(int(ask(client, "03 0000 0001")[4:], 16)) or len(seen) > 8, "several values")
        assert 100 <= min(seen) and max(seen) <= 200 and ask(client, "06 0000 0001") == "8602"


@pytest.mark.parametrize("keys, start, largest", [('type = "bcd16"', 9995, 0x9999), ('type = "mod10k:1"', 9995, 9999),
                                                  ('type = "u8", offset = 1000', 1250, 255)])
def test_a_counter_rolls_over(lab, keys, start, largest):
    device = simulate(lab, f'{{ name = "v", address = "hr:0", {keys}, '
                           f'signal = {{ kind = "counter", from = {start}, period = "20ms" }} }}')
    with connect(device) as client:
        wait_for(lambda: 0 < int(ask(client, "03 0000 0001")[4:], 16) < largest - 6, "a second round")


def test_state_survives_a_kill_and_a_torn_end_and_stays_small(lab):
    device = simulate(lab, TAGS, "--state", "state", "--feed", "-")
    device.feed(type="tag", name="flow", value=1.5)
    wait_for(lambda: read(device.link, "hr:1", "--type", "f32") == [1.5], "the fed value")
    assert "another process" in run("mcm-slave", "tcp://:0", "--state", "state", status=2).stderr
    with connect(device) as client:
        ask(client, "05 0000 FF00")
        ask(client, "06 0000 0009", unit=2)
        for value in range(3000):
            ask(client, f"06 0000 {value:04X}")
    device.kill()
    device.finish()
    assert (lab.folder / "state").stat().st_size < 70000
    with open("state", "a") as state:
        state.write('{"port":"port1","table":"hr","address":0,"values":[1')
    for _ in range(2):
        device = simulate(lab, TAGS, "--state", "state")
        assert read(device.link, "hr:0", 3) == [2999, 0x3FC0, 0] and read(device.link, "coil:0") == [1]
        assert read(device.link, "hr:0", "--unit", 2) == [9]
        run("mcm-master", "write", device.link, "hr:50", 1)
        device.stop()


def test_a_full_disk_refuses_the_write(lab):
    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (300, 300))
    device = lab.slave("--state", "state", preexec_fn=limit)
    with connect(device) as client:
        replies = [ask(client, f"06 0000 {value:04X}") for value in range(1, 9)]
    last = replies.index("8604")
    assert last > 0 and read(device.link, "hr:0") == [last]
    device.stop()
    assert read(lab.slave("--state", "state").link, "hr:0", "--unit", 9) == [last]


def test_another_file_is_not_taken_for_a_state(lab):
    site = lab.file("precious\n")
    assert "not a state file" in run("mcm-slave", "tcp://:1502", "--state", site, status=2).stderr
    assert site.read_text() == "precious\n"
