"""Finding ports, and a USB adapter that comes and goes."""

import json

import pytest

from harness import wait_for
from support import with_crc


def link_of(serial):
    return f"/dev/serial/by-id/usb-QEMU_QEMU_USB_SERIAL_{serial}-if00-port0"


def plug(pc, serial, wire):
    adapter = {"driver": "usb-serial", "id": serial, "serial": serial, "chardev": wire, "always-plugged": True}
    wait_for(lambda: pc.try_order("device_add", **adapter) is None, "QEMU to let go of the unplugged adapter's wire")
    pc.run(f"until [ -e {link_of(serial)} ]; do sleep 0.1; done")


def unplug(pc, serial):
    pc.order("device_del", id=serial)
    pc.run(f"while [ -L {link_of(serial)} ]; do sleep 0.1; done")


def test_only_real_ports_are_listed_and_none_is_opened(pc, ports):
    ftdi, uart = ports("ftdi"), ports("uart")
    ftdi.forget()
    listed = [json.loads(line) for line in pc.run("mcm-master ports").splitlines()]
    assert [port["path"] for port in listed[:3]] == ["/dev/ttyS0", "/dev/ttyS1", "/dev/ttyS2"]
    assert [port["stable_path"] for port in listed[3:]] == [ftdi.path]
    assert ftdi.events() == uart.events() == []
    assert "not a serial port" in pc.run("mcm-master read rtu:/dev/ttyS3 hr:0", status=2)


def test_a_poll_follows_its_adapter_to_another_name(pc, ports):
    port = ports("ftdi")
    pc.far_ends["spare"].first_value = 999
    site = f'port = [{{ role = "master", link = "{port.link()}", tag = [{{ name = "a", address = "hr:0" }}] }}]'
    pc.run(f"echo '{site}' >/tmp/site.toml")
    poll = pc.start("mcm-master poll /tmp/site.toml --format values").await_text("100")
    unplug(pc, "A")
    poll.await_text("unplugged|No such file")
    plug(pc, "B", "spare")
    port.far_end.first_value = 101
    plug(pc, "A", "ftdi")
    poll.await_text("101")
    unplug(pc, "B")
    assert "999" not in poll.stop().split()


@pytest.mark.parametrize("program, back", [("mcm-slave", "is back"), ("mcm-sniff", "listening.*listening")])
def test_a_listener_comes_back(pc, ports, program, back):
    port = ports("ftdi")
    port.far_end.only_listen()
    listener = port.start(program)
    unplug(pc, "A")
    listener.await_text("unplugged")
    plug(pc, "A", "ftdi")
    listener.await_text(back)
    write = with_crc("01 06 0000 0007")
    port.far_end.send(write * 2 if program == "mcm-sniff" else write)
    listener.await_text(r'"values":\[7\]')
    wait_for(lambda: port.far_end.heard == (write if program == "mcm-slave" else b""), "the reply")


def test_the_latency_is_lowered_and_put_back(pc, ports):
    port = ports("ftdi")
    unplug(pc, "A")  # a program that was killed may have left it low
    plug(pc, "A", "ftdi")
    timer = f"/sys/bus/usb-serial/devices/$(basename $(realpath {port.path}))/latency_timer"
    pc.run(f"echo 16 >{timer}")  # QEMU's chip starts at 0, and a real one at 16
    slave = port.start("mcm-slave")
    assert pc.run(f"cat {timer}") == "1"
    slave.stop()
    assert pc.run(f"cat {timer}") == "16"
