"""mcm-sniff on live sources, and the debug menu."""

import os
import signal
import socket
import struct
import termios
import time

import pytest

from harness import command, free_port, wait_for
from support import read, run, with_crc

REQUEST, REPLY = with_crc("07 03 0010 0002"), with_crc("07 03 04 1234 5678")


def listening(lab, *arguments):
    sniffer = lab.start("mcm-sniff", *arguments)
    sniffer.await_message("listening")
    return sniffer


def test_it_overhears_a_real_master_and_slave(lab):
    lab.bus("master", "slave", "tap")
    lab.start("mcm-slave", "rtu:slave", "--unit", 7).await_message("serving")
    sniffer = listening(lab, "rtu:tap", "--timeout", "300ms")
    run("mcm-master", "write", "rtu:master", "hr:3", 5, 6, "--unit", 7)
    read("rtu:master", "hr:3", 2, "--unit", 7)
    read("rtu:master", "hr:3", "--unit", 8, "--timeout", "50ms")
    sniffer.await_record(unit=8, status=-11)
    assert [(r["function"], r.get("values")) for r in sniffer.records()] == [(16, [5, 6]), (3, [5, 6]), (3, None)]
    assert sniffer.stop() == 0


def test_two_taps_tell_a_retry_from_a_reply_and_nothing_is_sent(lab):
    asking, answering = lab.pty("a"), lab.pty("b")
    sniffer = listening(lab, "rtu:a", "--tap", "b")
    sniffer.await_message("rtu:b")
    write = with_crc("07 06 0001 0002")
    for tap in (asking, asking, answering):
        tap.write(write)
        time.sleep(0.1)
    sniffer.await_record(status=0)
    assert [r["status"] for r in sniffer.records()] == [-11, 0]
    assert asking.read(1, 0.1) == answering.read(1, 0.1) == b""


def test_auto_finds_the_rate(lab):
    """A pseudo-terminal has no real rate, so this one garbles its bytes unless it is set to 38400."""
    line = lab.pty()
    began = time.time()
    sniffer = listening(lab, "rtu:line,auto", "--write", "bus.pcap")

    def chatter():
        line.write(REQUEST + REPLY if termios.tcgetattr(line.held)[5] == termios.B38400 else b"\x9e\x66\x18" * 5)
        return sniffer.lines
    wait_for(chatter, "a record")
    sniffer.await_message("found rtu:line,38400")
    assert sniffer.await_record(status=0)["values"] == [4660, 22136]
    assert sniffer.stop() == 0
    first_packets_seconds, = struct.unpack_from("=I", (lab.folder / "bus.pcap").read_bytes(), 24)
    assert int(began) <= first_packets_seconds <= time.time()


def test_a_serial_servers_tap(lab):
    with socket.create_server(("127.0.0.1", 0)) as server:
        sniffer = lab.start("mcm-sniff", f"rtu+tcp://127.0.0.1:{server.getsockname()[1]}")
        with server.accept()[0] as connection:
            connection.sendall(REQUEST + REPLY)
    assert sniffer.finish() == 0 and sniffer.records()[0]["values"] == [4660, 22136]


def test_a_live_interface(lab):
    if os.geteuid() != 0:
        pytest.skip("capturing needs root")
    slave = lab.slave()
    sniffer = listening(lab, "iface:lo", "--port", slave.port, "--write", "saved.pcap")
    run("mcm-master", "write", slave.link, "hr:3", 5)
    assert sniffer.await_record(function=6)["server"] == f"127.0.0.1:{slave.port}"
    assert sniffer.stop() == 0
    assert run("tshark", "-r", "saved.pcap", "-o", f"mbtcp.tcp.port:{slave.port}", "-Y",
               "modbus").stdout.count("\n") == 2


def menu(keys):
    return run("mcm-sniff", "--attach", "console", stdin=keys).stdout


@pytest.fixture
def polling(lab):
    device = lab.libmodbus()
    site = lab.master_file(device.link, '{function = 3, address = 0, count = 4, db = 1000, interval = "20ms"},'
                                        '{unit = 2, function = 3, address = 5000}')
    site.write_text(site.read_text() + "".join(
        f'[[port]]\nname = "{name}"\nrole = "master"\nlink = "{device.link}"\n' for name in ("second", "third")))
    master = lab.start("mcm-master", "poll", site, "--console", "console")
    master.await_record(status=2)
    return master


def test_every_screen_of_a_running_master(polling):
    assert os.stat("console").st_mode & 0o777 == 0o600
    for keys, shown in [
        ("?", "Data analyzer"), ("B", "Block errors"), ("C", "third, master"), ("D1", "1000:   1000   1001   1002"),
        ("d1h", "03E8   03E9"), ("D1A", "(ASCII)"), ("DNN+-P", "DATABASE 100 TO 199"),
        ("E", "2 (illegal data address)"), ("F", "No commands"), ("I", "continuous  1000  20ms"),
        ("L", "COMMAND LIST"),
        ("O", "0:  0  1  1  0"), ("V", "mcm "), ("1", "Command errors"), ("2", "PORT 2"), ("6", "timeout"),
        ("#3\r6", "PORT 3 (third)"), ("#3\r7", "no port 4"), ("WN", "Cancelled"), ("\x1b[AV\x1bC", "VERSION"),
    ]:
        assert shown in menu(keys), keys
    assert "MODULE CONFIGURATION" not in menu("\x1bC")


def test_a_console_that_is_not_read_delays_nothing(lab):
    site = lab.master_file(lab.libmodbus().link, '{function = 3, address = 0, count = 100, interval = "0ms"}')
    master = lab.start("mcm-master", "poll", site, "--console", "console")
    wait_for(lambda: master.lines)
    with socket.socket(socket.AF_UNIX) as stalled:
        stalled.connect("console")
        stalled.sendall(b"AB")
        before = len(master.lines)
        wait_for(lambda: len(master.lines) > before + 3000, "polling to go on")
        assert b"<03><00><00><00><64>" in stalled.recv(1 << 16)
    assert master.stop() == 0 and not os.path.exists("console")


def test_a_warm_boot_or_sighup_reloads_the_file_and_keeps_the_data(lab):
    port, moved = free_port(), free_port()
    site = lab.file(f'[[port]]\nrole = "slave"\nlink = "tcp://:{port}"\n')
    slave = lab.serve("mcm-slave", site, "--console", "console", port=port)
    run("mcm-master", "write", slave.link, "hr:3", 5)
    site.write_text(f'[[port]]\nrole = "slave"\nlink = "tcp://:{moved}"\n')
    assert "reloaded" in menu("WY")
    for text, why in [("[[port]\n", "has errors"),
                      (f'[[port]]\nrole = "slave"\nlink = "{lab.slave().link}"\n', "in use")]:
        site.write_text(text)
        slave.send_signal(signal.SIGHUP)
        slave.await_message(why)
        assert read(f"tcp://:{moved}", "hr:3") == [5]


def test_the_menu_of_what_was_overheard(lab):
    (lab.folder / "bus").write_bytes(with_crc("07 03 0010 0002") + with_crc("07 03 04 BD71 42AA"))
    shown = run("mcm-sniff", "bus", "--menu", stdin="IMDFMOAB").stdout
    assert "85.37" in shown and "<07><03><00><10>" in shown and "0  0  0  0  0  0  0  1  0" in shown


@pytest.mark.parametrize("ending", [b"\x1b", b"\x03", signal.SIGTERM, signal.SIGHUP, "the program ends"])
def test_the_terminal_is_restored(lab, polling, ending):
    ours, theirs = os.openpty()
    before = termios.tcgetattr(theirs)
    attached = lab.start(*command("mcm-sniff", "--attach", "console"), stdin=theirs)
    wait_for(lambda: termios.tcgetattr(theirs) != before and attached.lines, "raw mode")
    if isinstance(ending, bytes):
        os.write(ours, ending)
    elif isinstance(ending, str):
        polling.stop()
    else:
        attached.send_signal(ending)
    attached.finish()
    assert termios.tcgetattr(theirs) == before
    os.close(ours)
    os.close(theirs)
