"""What is served is what the device holds, or else it is refused."""

import pytest

from harness import connect, free_port, wait_for
from support import ask


def once(port, pdu, unit=1):
    with connect(port) as connection:
        return ask(connection, pdu, unit)


def await_reply(port, pdu, reply, unit=1):
    wait_for(lambda: once(port, pdu, unit) == reply, f"the reply {reply}")


def gateway(lab, kind, link, polled, served, master_keys="", slave_keys=""):
    """Starts a gateway in one process or as a pipe, and returns the process that serves."""
    port = free_port()
    file = lab.file(f'[[port]]\nname = "m"\nrole = "master"\nlink = "{link}"\n{master_keys}\ntag = [{polled}]\n'
                    f'[[port]]\nname = "s"\nrole = "slave"\nlink = "tcp://:{port}"\n{slave_keys}\ntag = [{served}]\n')
    if kind == "serve":
        return lab.serve("mcm-master", "poll", "--serve", file, port=port)
    master = lab.start("mcm-master", "poll", file, collect=False)
    return lab.serve("mcm-slave", file, "--feed", "-", port=port, stdin=master.stdout)


@pytest.mark.parametrize("kind", ["serve", "pipe"])
@pytest.mark.parametrize("polled, held, served, shown", [
    ("string:2", "4dfc 0000", "string:2", "4dfc0000"),
    ("string:2", "4dc3 bc00", "string:2", "4dc3bc00"),
    ("string:2", "fcfc fcfc", "string:2", "fcfcfcfc"),
    ("f32", "4ceb 79a3", "u32", "075bcd18"),
    ("f32", "cceb 79a3", "i32", "f8a432e8"),
])
def test_a_conversion_changes_no_byte_and_no_digit(lab, kind, polled, held, served, shown):
    device = lab.libmodbus()
    assert once(device.port, f"10 0000 0002 04 {held}") == "1000000002"
    process = gateway(lab, kind, device.link, f'{{ name = "t", address = "hr:0", type = "{polled}" }}',
                      f'{{ name = "t", address = "hr:50", type = "{served}" }}')
    await_reply(process.port, "03 0032 0002", "0304" + shown)


@pytest.mark.parametrize("polled, served, written, held", [
    ("string:4", "string:2", "4dfc 0000", "4dfc000000000000"),
    ("u64", "f32", "4ceb 79a3", "00000000075bcd18"),
])
def test_nor_does_a_write(lab, polled, served, written, held):
    device = lab.libmodbus()
    process = gateway(lab, "serve", device.link, f'{{ name = "t", address = "hr:0", type = "{polled}" }}',
                      f'{{ name = "t", address = "hr:50", type = "{served}", writable = true }}')
    assert once(process.port, f"10 0032 0002 04 {written}") == "1000320002"
    assert once(device.port, "03 0000 0004") == "0308" + held
    assert once(process.port, "03 0032 0002") == "0304" + written.replace(" ", "")


def test_a_script_that_changes_a_value_is_not_overruled_by_its_exact_form(lab):
    port = free_port()
    file = lab.file(f'[[port]]\nrole = "slave"\nlink = "tcp://:{port}"\ntag = ['
                    '{ name = "n", address = "hr:0", type = "u32" }, { name = "s", address = "hr:2", type = "string:1" }]')
    slave = lab.serve("mcm-slave", file, "--feed", "-", port=port)
    slave.feed(type="tag", name="n", value=5, exact=123456792)
    slave.feed(type="tag", name="s", value="ok", bytes="4D FC")
    await_reply(port, "03 0000 0003", "0306000000056f6b")
