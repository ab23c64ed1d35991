"""Serial hardware, as far as a pseudo-terminal dressed as a real port can show it. libserialport is the real one."""

import fcntl
import os
import statistics
import termios
from pathlib import Path

import pytest

from harness import wait_for
from support import read, run, shim_events, with_crc, with_shim

LINK = "rtu:line,9600,8E1"


def events():
    return [text for _, text in shim_events()]


def ask_nobody(*options, driver="ftdi", link=LINK, status=1):
    return run("mcm-master", "read", link, "hr:0", "--timeout", "20ms", *options, status=status,
               env=with_shim(port="line", driver=driver))


def test_flow_control_that_another_program_left_is_cleared(lab):
    lab.pty()
    lab.file(str(termios.CS8 | termios.CRTSCTS), "shim.state")
    ask_nobody()
    flags = int(Path("shim.state").read_text())
    assert "library" in events() and flags & termios.PARENB and not flags & termios.CRTSCTS


@pytest.mark.parametrize("format, checked", [("9600,8E1", "parity unchecked"), ("auto", "parity checked")])
def test_the_sniffer_never_raises_rts_and_only_auto_checks_parity(lab, format, checked):
    line = lab.pty()
    lab.file(str(termios.CS8 | termios.CRTSCTS), "shim.state")
    sniffer = lab.start("mcm-sniff", f"rtu:line,{format}", env=with_shim(port="line", driver="ftdi"))
    sniffer.await_message("listening")
    assert events()[:2] == ["open", "rts off"] and checked in events()
    line.write(with_crc("07 03 0000 0001") + with_crc("07 03 02 0009"))
    sniffer.await_record(values=[9])
    assert events().count("open") == 1 and "rts on" not in events()
    assert [event for event in events() if "parity" in event][-1] == "parity unchecked"
    assert not int(Path("shim.state").read_text()) & termios.CRTSCTS


def test_an_echo_is_stopped_before_anything_else_is_done(lab):
    lab.pty()
    run("stty", "-F", "line", "echo")
    ask_nobody("--rts-off", "0ms")
    assert events()[:3] == ["open", "echo off", "rts off"]


def test_a_waiting_program_does_not_touch_the_holders_lines(lab):
    fcntl.flock(lab.pty().held, fcntl.LOCK_EX)
    assert f"held by process {os.getpid()}" in ask_nobody("--lock-timeout", "200ms").stderr
    assert events() == []


@pytest.mark.parametrize("driver", ["ftdi", "ch340"])
def test_rts_drops_after_the_last_bit_and_soon(lab, driver):
    lab.pty()
    ask_nobody("--rts-off", "0ms", "--retries", 14, driver=driver)
    log = shim_events()
    lags = [after[0] - before[0] - 8 * 11 / 9.6 for before, after in zip(log, log[1:]) if before[1] == "write 8"]
    # Early is always a fault. How late depends on the machine's load, which the made-up clock's tests leave out.
    assert len(lags) == 15 and min(lags) > 0 and statistics.median(lags) < 16
    latency = [event for event in events() if "latency" in event]
    assert latency == (["latency low", "latency usual"] if driver == "ftdi" else [])


def test_either_polarity_by_hand(lab):
    lab.pty()
    ask_nobody("--rts-invert")
    assert [event for event in events() if event.startswith(("rts", "write"))][-4:] == [
        "rts on", "rts off", "write 8", "rts on"]
    assert not int(Path("shim.state").read_text()) & termios.HUPCL


@pytest.mark.parametrize("program", ["mcm-slave", "mcm-sniff"])
def test_settings_that_another_program_changes_are_put_back(lab, program):
    line = lab.pty()
    running = lab.start(program, "rtu:line,9600,8N1")
    running.await_message("serving" if program == "mcm-slave" else "listening")
    ours = termios.tcgetattr(line.held)
    run("stty", "-F", "line", 19200, "min", 0, status=None)  # it fails if they are put back before it reads them
    line.write(b"\xff")
    running.await_message("another program changed the settings")
    assert termios.tcgetattr(line.held) == ours
    assert running.stop() == 0 and "unplugged" not in "".join(running.messages)


def test_auto_passes_over_a_parity_that_the_port_lacks(lab):
    line = lab.pty()
    sniffer = lab.start("mcm-sniff", "rtu:line,auto", env=with_shim(port="line", driver="mini-uart"))
    sniffer.await_message("listening")
    tried = len(events())
    wait_for(lambda: line.write(b"\x9e\x66") or len(events()) > tried, "the next format")
    wait_for(lambda: line.write(with_crc("07 03 0000 0001") + with_crc("07 03 02 0009")) or sniffer.lines, "a record")
    sniffer.await_message(",8N1")


def test_a_port_without_parity_is_named_each_time(lab):
    lab.pty()
    for _ in range(3):
        assert "has no parity" in ask_nobody(driver="mini-uart", status=2).stderr
    ask_nobody(driver="mini-uart", link="rtu:line,9600,8N1")


@pytest.mark.parametrize("first", ["07 06 0010 002a", "07 03 0010 0001"])
def test_a_slave_on_an_adapter_that_echoes_applies_a_write_once(lab, first):
    line = lab.pty()
    slave = lab.start("mcm-slave", "rtu:line,9600", "--unit", 7)
    slave.await_message("serving")
    for request in (first, "07 06 0011 002b"):
        line.write(with_crc(request))
        while sent := line.read(1, 0.4):
            line.write(sent)
    assert [record["values"] for record in slave.records()] == [[42], [43]][first[4] == "3":]
    assert "".join(slave.messages).count("--echo") == 1


def test_a_first_echo_that_is_lost_does_not_hide_the_rest(lab):
    line = lab.pty()
    slave = lab.start("mcm-slave", "rtu:line,9600", "--unit", 7)
    slave.await_message("serving")
    line.write(with_crc("07 03 0010 0001"))
    assert len(line.read(99, 0.4)) == 7
    line.write(with_crc("07 06 0011 002b"))
    wait_for(lambda: line.write(line.read(8, 0.005)) or "--echo" in "".join(slave.messages), "the echo")
    assert wait_for(slave.records, "the record") and len(slave.records()) == 1


def test_an_echo_confirms_no_write_once_a_read_has_shown_it(lab):
    line = lab.pty()
    site = lab.master_file("rtu:line,9600", "{ function = 3, address = 0 }", keys='timeout = "100ms"')
    poll = lab.start("mcm-master", "poll", site, "--feed", "-")
    wait_for(lambda: line.write(line.read(8, 0.05)) or "--echo" in "".join(poll.lines), "the read")
    poll.feed(type="event", function=6, address=0, values=[5])
    wait_for(lambda: line.write(line.read(8, 0.05)) or '"function":6' in "".join(poll.lines), "the write")
    assert poll.await_record(function=6)["status"] != 0


def test_a_master_that_repeats_its_write_at_once_is_no_echo(lab):
    line = lab.pty()
    slave = lab.start("mcm-slave", "rtu:line,9600", "--unit", 7)
    slave.await_message("serving")
    for _ in range(3):
        line.write(with_crc("07 06 0010 002a"))
        assert line.read(8) == with_crc("07 06 0010 002a")
    wait_for(lambda: len(slave.lines) == 3, "the records")
    assert slave.stop() == 0
    assert "echo" not in "".join(slave.messages) and line.read(1, 0) == b""


@pytest.mark.parametrize("arguments, advice", [
    (["rtu:x", "--slave", 7], "--unit"), (["rtu:x", "-a", 7], "--unit"), (["rtu:x", "-u7"], "--unit"),
    (["rtu:/dev/ttyUSB0:9600"], "rtu:/dev/ttyUSB0,9600"), (["rtu:x:19200:8N1"], "rtu:x,19200,8N1")])
def test_other_tools_habits_get_advice(arguments, advice):
    assert advice in run("mcm-master", "read", arguments[0], "hr:0", *arguments[1:], status=2).stderr


def test_a_path_may_have_colons(lab):
    lab.start("mcm-slave", "rtu:usb-0:1:1.0-port0", "--pty").await_message("serving")
    assert read("rtu:usb-0:1:1.0-port0", "hr:0") == [0]
