"""The modules when things go wrong: bad rows, a silent processor, and what the LEDs and screens then show."""

import socket
import time

import pytest

from harness import free_port, wait_for
from rack import Rack, dead_link, is_silent, master, site, slave
from support import ask, mbap, mbpoll, receive, records, run

AREAS = "read_start = 1000, read_count = 60, write_start = 0, write_count = 60"
GOOD = "function = 3, address = 5, db = 1010"
PAGED = ["mvi94-mcm", "mvi69e-mbs", "mvi69-mcm", "mvi56e-mnetc"]


def module(lab, profile, *ports, areas=AREAS, arguments=()):
    return Rack(lab, site(profile, areas, *ports), "--configured", "--console", "menu", *arguments,
                id_word=249 if profile == "mvi56e-mnetc" else 0, speaks_first=profile != "mvi46-mcm")


def menu(keys):
    return run("mcm-sniff", "--attach", "menu", stdin=keys + "\x1b").stdout


def leds(rack):
    rack.process.feed(type="leds")
    return rack.line()


def row_of(screen, number):
    return next(line.split() for line in screen.split("COMMAND LIST")[-1].splitlines()
                if line.split()[:1] == [str(number)])


@pytest.mark.parametrize("profile", ["mvi46-mcm", *PAGED])
def test_bad_rows_get_their_codes_and_the_others_run(lab, profile):
    device = lab.libmodbus()
    text = site(profile, AREAS, master(
        device.link, 'enable = "off", function = 9, address = 0, db = 0',
        "function = 3, address = 0, count = 0, db = 0", GOOD, "function = 6, address = 7, swap = 9, db = 0",
        keys="error_pointer = 1000"))
    run("mcm-cfg", "check", lab.file(text), status=1)
    process = lab.start("mcm-bp", "run", "site.toml", "--console", "menu")
    wait_for(lambda: any(1005 in each["values"] for each in process.records("read_data")), "the good command")
    assert process.records("read_data")[0]["values"][:4] == [-45, -44, 0, -46]
    process.await_message("[bad-function]")
    screen = menu("i")
    assert row_of(screen, 0)[-3:] == ["9", "0", "-45"] and row_of(screen, 1)[1] == "continuous"
    assert row_of(screen, 3)[5] == "9" and mbpoll(device.port, "-r", 7) == [1007]


def test_a_row_of_zeros_in_a_cfg_file(lab):
    lab.file("[Module]\nModule Type : MVI94-MCM\nBT Read Start Register : 0\nBT Read Register Count : 12\n"
             "BT Write Start Register : 20\nBT Write Register Count : 12\n[Port]\nType : 0\n"
             f'#: link = "{lab.libmodbus().link}"\n[Modbus Master]\nCommand Error Pointer : 0\n'
             "[Commands]\nSTART\n0 0 0 0 0 0 0 0\n1 3 1 1 NONE 1 3 5\nEND\n", "a.cfg")
    rack = Rack(lab, (lab.folder / "a.cfg").read_text(), name="a.cfg")
    rack.until(1, lambda words: words[2:6] == [-46, 0, 0, 1005])


@pytest.mark.parametrize("profile, row", [("generic", "function = 9, address = 0"),
                                          ("mvi69e-mbs", f"{GOOD}, cuont = 2"),
                                          ("mvi69e-mbs", "function = 3, db = 0")])
def test_a_slip_in_the_file_still_stops_it(lab, profile, row):
    run("mcm-bp", "run", lab.file(site(profile, AREAS, master(dead_link(), row))), "--for", "1s", status=2)


def test_the_watchdog_stops_the_ports_and_a_refused_block_does_not(lab):
    port = free_port()
    rack = module(lab, "mvi69e-mbs", slave(port), areas=f"{AREAS}, fail_count = 2", arguments=["--watchdog", "500ms"])
    connection = rack.connect(port)
    for _ in range(3):
        rack.send(7777)
    assert ask(connection, "03 0000 0001") == "03020000" and leds(rack)["bp"] == "green"
    wait_for(lambda: leds(rack)["cfg"] == "off", "the ports to stop")
    connection.sendall(mbap("03 0000 0001"))
    assert is_silent(connection) and leds(rack)["bp"] == "red"
    rack.idle()
    assert ask(connection, "03 0000 0001") == "03020000"


@pytest.mark.parametrize("profile, has", [("mvi46-mcm", []), ("mvi94-mcm", [0x11, 0x16]), ("mvi69e-mbs", [0x11, 0x16]),
                                          ("mvi56e-mnetc", [7, 0x16])])
def test_a_slave_has_only_the_functions_of_its_manual(lab, profile, has):
    port = free_port()
    connection = module(lab, profile, slave(port)).connect(port)
    replies = [ask(connection, pdu) for pdu in ("07", "11", "16 0000 FFFF 0000", "2B 0E 01 00", "08 000B 0000")]
    assert [int(reply[:2], 16) for reply in replies if reply[2:] != "01"] == has
    assert ask(connection, "08 0000 1234") == "0800001234"


def test_nothing_silences_a_serial_slave(lab):
    port = free_port()
    module(lab, "mvi69e-mbs", slave(port, scheme="rtu+tcp")).connect(port)
    result = run("mcm-master", "raw", f"rtu+tcp://127.0.0.1:{port}", "08 0004 0000", status=1)
    assert records(result)[0]["status"] == 1


def test_a_late_poll_delays_the_next(lab):
    with socket.create_server(("127.0.0.1", 0)) as server:
        module(lab, "mvi69e-mbs", master(f"tcp://127.0.0.1:{server.getsockname()[1]}", f'{GOOD}, interval = "500ms"',
                                         keys='timeout = "5s"'))
        connection, times = server.accept()[0], []
        for delay in (0.9, 0, 0):
            request = receive(connection, 12)
            times.append(time.monotonic())
            time.sleep(delay)
            connection.sendall(request[:4] + bytes.fromhex("0005 01 03 02 0000"))
        assert times[2] - times[1] > 0.35


@pytest.mark.parametrize("profile", ["mvi46-mcm", *PAGED])
def test_a_feed_file_is_paged_in_before_the_first_write(lab, profile):
    device = lab.slave()
    areas = "read_start = 1000, read_count = 12, write_count = 600"
    lab.file(site(profile, areas, master(device.link, "function = 6, address = 3, db = 599")))
    lab.file('{"type":"write_data","offset":599,"values":[42]}', "feed")
    process = lab.start("mcm-bp", "run", "site.toml", "--feed", "feed", "--rpi", "50ms")
    assert device.await_record(address=3)["values"] == [42] and process.stop() == 0
    assert "skipped" not in "".join(process.messages)


def test_nothing_is_queued_for_a_disabled_slave(lab):
    rack = module(lab, "mvi69e-mbs", master(lab.libmodbus().link, GOOD))
    assert rack.send(3000, 1, 1)[2] == 1
    assert (rack.send(1001, 0, 1, 0, 3, 5)[2], rack.send(5001, 0)[2]) == (0, 0)
    rack.send(3001, 1, 1)
    assert (rack.send(1001, 0, 1, 0, 3, 5)[2], rack.send(5001, 0)[2]) == (1, 1)


@pytest.mark.parametrize("profile, light, fine, failing", [("mvi46-mcm", "app", "amber", "off"),
                                                           ("mvi94-mcm", "u2", "amber", "off"),
                                                           ("mvi56e-mnetc", "app", "green", "red")])
def test_a_failing_command_shows_on_the_leds(lab, profile, light, fine, failing):
    device = lab.libmodbus()
    process = lab.start("mcm-bp", "run", lab.file(site(profile, AREAS, master(device.link, GOOD))), "--feed", "-",
                        "--console", "menu")

    def look():
        since = len(process.records())
        process.feed(type="leds")
        return process.await_record(since, type="leds")[light]

    process.await_record(type="read_data")
    assert look() == fine
    device.stop()
    wait_for(lambda: look() == failing, "the LED")
    assert [light.upper(), failing] in [line.split() for line in menu("z").splitlines()]


def test_float_flag_leaves_the_reads_of_an_mvi69_alone(lab):
    plain, enron = lab.slave(), free_port()
    lab.serve("mcm-slave", lab.file(site("generic", "", slave(enron, "enron = true")), "enron.toml"), port=enron)
    mbpoll(plain.port, "-r", 7100, write=[1, 2])
    floats = master(f"tcp://127.0.0.1:{enron}", "function = 3, address = 7100, db = 1020, on_error = 1.0",
                    keys="enron = true")
    rack = module(lab, "mvi69e-mbs", master(plain.link, "function = 3, address = 7100, count = 2, db = 1010",
                                            "function = 3, address = 8000, count = 100, db = 2000",
                                            keys="enron = true\nerror_pointer = 1000"), floats)
    wait_for(lambda: rack.send(9250)[12] >= 2, "both replies")
    assert rack.until(1, lambda words: words[12:14] == [1, 2])[2:4] == [0, 0]
    lab.processes[1].stop()
    rack.until(1, lambda words: words[22:24] == [0, 0x3F80])


def test_an_unused_override_survives_import_and_export(lab):
    lab.file("[Module]\nModule Type : MVI69E-MBS\n[Modbus Port 1]\nType : Master\n[Modbus Port 1 Commands]\n"
             "START\n0 0 1 2 0 1 3 10 -7\n0 4 1 1 0 1 6 10 2.5\nEND\n", "a.cfg")
    lab.file(run("mcm-cfg", "import", "a.cfg").stdout)
    rows = run("mcm-cfg", "export", "site.toml").stdout.split("START")[1].split("END")[0].split()
    assert (rows[0], rows[8], rows[17]) == ("0", "-7", "2.5")


def test_an_event_with_data_for_a_port_that_has_not_started(lab):
    rack = module(lab, "mvi69e-mbs", master(dead_link(), keys="enabled = false"), slave(free_port(), "enabled = false"))
    assert [rack.send(block, 1, 6, 0, 1, 5)[2] for block in (8000, 8001)] == [-3, -2]


@pytest.mark.parametrize("flags, shown", [([], "rtu:line,9600,8N1"),
                                          (["--apply-line-settings"], "ascii:line,38400,8N1")])
def test_the_line_settings_of_the_processor(lab, flags, shown):
    text = site("mvi46-mcm", "", 'role = "slave"\nlink = "rtu:line,9600,8N1"\npty = true')
    rack = Rack(lab, text, "--console", "menu", *flags, speaks_first=False)
    rack.file("m0", 0, [9001] + [0] * 5 + [-1] + [0] * 4 + [1, 1, 0, 0, 0, 1, 384, 0, 8, 1, 0, 0, 0, 0, 1])
    assert shown in menu("c")
    if not flags:
        rack.process.await_message("--apply-line-settings")


def test_an_mvi94_warns_of_a_repeated_id_and_skips_five_pages(lab):
    rack = module(lab, "mvi94-mcm", master(dead_link(), *[f'enable = "off", {GOOD}'] * 60))
    for block in (1, 2, 0, 0, 2001, 2001):
        rack.send(block)
    rack.process.await_message("block 2001 came twice")
    assert "".join(rack.process.messages).count("twice") == 1 and "Command 50 " in menu("e+")


@pytest.mark.parametrize("profile", ["mvi56e-mnetc", "mvi56-mbp"])
def test_the_block_size_on_the_screen(lab, profile):
    module(lab, profile)
    assert ["block_size", "200"] in [line.split() for line in menu("b").splitlines()]
