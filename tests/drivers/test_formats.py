"""Rates and formats, on the 8250 and ftdi_sio drivers."""

import re

import pytest

from harness import wait_for
from support import with_crc


@pytest.mark.parametrize("line", ["9600,8N1", "19200,8E1", "14400,8O1", "115200,8N2"])
def test_the_chip_gets_the_format(port, line):
    assert port.read(line=line) == "100"
    (baud, frame), (got_baud, got_frame) = line.split(","), port.latest("format").split(",")
    assert got_frame == frame and int(got_baud) == pytest.approx(int(baud), rel=0.01)


def test_ascii_with_seven_bits(port):
    port.far_end.on_bytes = lambda data: data.endswith(b"\n") and port.far_end.send(b":010302006496\r\n")
    assert port.machine.run(f"mcm-master read ascii:{port.path},9600,7E1 hr:0 --format values --timeout 10s") == "100"
    assert port.latest("format") == "9600,7E1"


@pytest.mark.parametrize("baud, nearest", [(76800, 57600), (56000, 57600), (250000, 9600)])
def test_an_odd_rate_is_set_on_the_ftdi_and_refused_on_a_16550(ports, baud, nearest):
    ftdi = ports("ftdi")
    assert ftdi.read(line=f"{baud},8N1") == "100"
    assert int(ftdi.latest("format").split(",")[0]) == pytest.approx(baud, rel=0.01)
    uart = ports("uart")
    assert f"the driver set {nearest} 8N1 instead" in uart.read(line=f"{baud},8N1", status=2)
    assert uart.far_end.heard == b""


def test_what_another_program_left_is_cleared(port):
    port.stty("crtscts ixon ixoff -clocal -hupcl istrip min 0")
    assert port.read() == "100"
    assert {"-crtscts", "-ixon", "-ixoff", "clocal", "hupcl", "-istrip"} <= set(port.stty("-a").split())


def test_a_break_before_the_reply_is_passed_over(port):
    port.far_end.may_answer = lambda: port.machine.order("chardev-send-break", id=port.wire) is None
    assert port.read() == "100"


def test_scan_finds_the_format(port):
    port.far_end.may_answer = lambda: port.latest("format") == "19200,8N1"
    found = port.machine.run(f"mcm-master scan {port.link('auto')} --units 1 --timeout 1500ms")
    assert f"answers at {port.link('19200,8N1')}" in found


def test_the_sniffer_finds_the_format_and_never_raises_rts_again(port):
    port.far_end.only_listen()
    sniffer = port.start("mcm-sniff", line="auto")

    def chatter():
        is_right = port.latest("format") == "19200,8N1"
        port.far_end.send(with_crc("01 03 0000 0001") + with_crc("01 03 02 0064") if is_right else b"\x9e\x66\x18" * 5)
        return "found" in sniffer.output()
    wait_for(chatter, "the format", patience=60)
    assert f"found {port.link('19200,8')}" in sniffer.stop()
    assert re.fullmatch("(off )?on off", port.story())


@pytest.mark.parametrize("ours, theirs", [("uart", "ftdi"), ("ftdi", "uart")])
def test_other_stacks_across_a_cable(pc, ports, ours, theirs):
    ours, theirs = ports(ours), ports(theirs)
    ours.far_end.on_bytes, theirs.far_end.on_bytes = theirs.far_end.send, ours.far_end.send
    slave = ours.start("mcm-slave", line="19200,8E1")
    mbpoll = f"mbpoll -m rtu -1 -q -o 10 {theirs.path}"
    pc.run(f"{mbpoll} $(seq 20)")
    assert re.findall(r"\]:\s+(\d+)", pc.run(f"{mbpoll} -c 120")) == [*map(str, range(1, 21)), *"0" * 100]
    slave.stop()

    pc.start(f"libmodbus-peer serve rtu {theirs.path}").await_text("ready")
    values = pc.run(f"mcm-master read {ours.link()} hr:0 125 --format values --timeout 10s")
    assert values.split() == [str(1000 + address) for address in range(125)]
