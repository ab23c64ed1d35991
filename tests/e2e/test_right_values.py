"""What is served is what the device holds, or else it is refused."""

import signal

import pytest

from harness import connect, free_port, wait_for
from support import ask, run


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
                    '{ name = "n", address = "hr:0", type = "u32" },'
                    '{ name = "s", address = "hr:2", type = "string:1" }]')
    slave = lab.serve("mcm-slave", file, "--feed", "-", port=port)
    slave.feed(type="tag", name="n", value=5, exact=123456792)
    slave.feed(type="tag", name="s", value="ok", bytes="4D FC")
    await_reply(port, "03 0000 0003", "0306000000056f6b")


def slave_file(lab, port, keys="", tags=""):
    return lab.file(f'[[port]]\nname = "s"\nrole = "slave"\nlink = "tcp://:{port}"\n{keys}\ntag = [{tags}]\n')


@pytest.mark.parametrize("kind", ["serve", "pipe"])
def test_no_unit_shows_the_reading_of_another(lab, kind):
    device = lab.slave("--unit", 1)
    once(device.port, "06 0000 002a")
    polled = ", ".join(f'{{ name = "t{unit}", unit = {unit}, address = "hr:0" }}' for unit in (1, 2))
    process = gateway(lab, kind, device.link, polled, "", slave_keys='unit = "1-3"')
    await_reply(process.port, "03 0000 0001", "0302002a")
    assert [once(process.port, "03 0000 0001", unit) for unit in (2, 3)] == ["830b", "830b"]


def test_the_copy_of_a_device_that_has_never_answered_takes_no_write(lab):
    process = gateway(lab, "serve", f"tcp://127.0.0.1:{free_port()}", '{ name = "t", address = "hr:0" }', "")
    assert [once(process.port, pdu) for pdu in ("06 0000 0001", "03 0000 0001", "06 0001 0001")] == [
        "8602", "830b", "0600010001"]


@pytest.mark.parametrize("kind", ["serve", "pipe"])
def test_a_slow_tag_is_rescaled_with_its_factor(lab, kind):
    device = lab.libmodbus()
    once(device.port, "10 0000 0003 06 03e8 ffff 07d0")
    tags = ('{ name = "fast", address = "hr:0", scale_factor = "hr:1"FAST },'
            '{ name = "sf", address = "hr:1", type = "i16"FAST },'
            '{ name = "slow", address = "hr:2", scale_factor = "hr:1"SLOW }')
    polled = tags.replace("FAST", ', interval = "50ms"').replace("SLOW", ', interval = "1h"')
    process = gateway(lab, kind, device.link, polled, tags.replace("FAST", "").replace("SLOW", ""))
    await_reply(process.port, "03 0000 0003", "030603e8ffff07d0")
    once(device.port, "10 0000 0003 06 0064 0000 00c8")
    await_reply(process.port, "03 0000 0003", "03060064000000c8")


def test_slow_tags_go_stale_with_their_link_and_are_read_when_it_is_back(lab):
    port = free_port()
    process = gateway(lab, "serve", f"tcp://127.0.0.1:{port}",
                      '{ name = "fast", address = "hr:0", interval = "50ms" },'
                      '{ name = "slow", unit = 2, address = "hr:7", interval = "1h" }',
                      '{ name = "slow", address = "hr:50" }')
    process.await_record(name="slow", value=None)
    device = lab.libmodbus(port)
    await_reply(process.port, "03 0032 0001", "030203ef")
    device.kill()
    await_reply(process.port, "03 0032 0001", "830b")


def test_a_value_goes_stale_when_its_master_hangs(lab):
    port = free_port()
    file = lab.file(f'[[port]]\nrole = "master"\nlink = "{lab.libmodbus().link}"\ntimeout = "200ms"\n'
                    'tag = [{ name = "t", address = "hr:7", interval = "50ms" }]\n'
                    f'[[port]]\nrole = "slave"\nlink = "tcp://:{port}"\ntag = [{{ name = "t", address = "hr:50" }}]\n')
    master = lab.start("mcm-master", "poll", file, collect=False)
    lab.serve("mcm-slave", file, "--feed", "-", port=port, stdin=master.stdout)
    await_reply(port, "03 0032 0001", "030203ef")
    master.send_signal(signal.SIGSTOP)
    await_reply(port, "03 0032 0001", "830b")
    master.send_signal(signal.SIGCONT)
    await_reply(port, "03 0032 0001", "030203ef")


def test_a_linked_tag_shows_its_device_and_not_its_signal(lab):
    process = gateway(lab, "serve", lab.libmodbus().link, '{ name = "t", address = "hr:7" }',
                      '{ name = "t", address = "hr:50", signal = { kind = "sine", from = 1, to = 9, period = "1s" } }')
    await_reply(process.port, "03 0032 0001", "030203ef")


def test_a_fraction_is_rounded_and_a_misfit_is_stale(lab):
    port = free_port()
    slave = lab.serve("mcm-slave", slave_file(lab, port, tags='{ name = "t", address = "hr:0", type = "i16" }'),
                      "--feed", "-", port=port)
    slave.feed(type="tag", name="t", value=-1234.44)
    await_reply(port, "03 0000 0001", "0302fb2e")
    slave.feed(type="tag", name="t", value=40000)
    await_reply(port, "03 0000 0001", "830b")
    assert [once(port, pdu) for pdu in ("06 0000 0001", "03 0000 0001")] == ["0600000001", "03020001"]


def test_a_unit_that_gets_its_own_tables_keeps_what_it_showed(lab):
    slave = lab.slave("--unit", "1,5", "--feed", "-")
    once(slave.port, "06 0000 002a", 5)
    slave.feed(type="transaction", unit=1, table="hr", address=1, values=[7])
    slave.feed(type="transaction", unit=5, table="hr", address=100, values=[9])
    await_reply(slave.port, "03 0064 0001", "03020009", 5)
    assert once(slave.port, "03 0000 0002", 5) == "0304002a0000"


def test_a_value_in_a_state_file_keeps_its_age(lab):
    port = free_port()
    tags = ", ".join(f'{{ name = "t{index}", address = "hr:{index}" }}' for index in range(3))

    def start(age):
        file = slave_file(lab, port, f'on_stale = "exception"\nstale_after = "{age}"', tags)
        return lab.serve("mcm-slave", file, "--state", "state", "--feed", "-", port=port)

    def replies():
        return [once(port, f"03 {index:04x} 0001") for index in range(3)]

    slave = start("1h")
    for name, value in [("t0", 5), ("t1", 6), ("t1", None)]:
        slave.feed(type="tag", name=name, value=value)
    once(port, "06 0002 0007")
    wait_for(lambda: '"fed_at":0' in (lab.folder / "state").read_text(), "the stale value")
    slave.stop()
    slave = start("1h")
    assert replies() == ["03020005", "830b", "03020007"]
    slave.stop()
    start("1ms")
    assert replies() == ["830b", "830b", "03020007"]


def test_two_ports_with_different_tags_in_one_place_are_a_finding(lab):
    file = lab.file("".join(f'[[port]]\nrole = "slave"\nlink = "tcp://:{1501 + unit}"\nunit = {unit}\n'
                            f'tag = [{{ name = "t{unit}", address = "hr:0", value = {unit} }}]\n' for unit in (1, 2)))
    assert "contested-tag" in run("mcm-cfg", "check", "--strict", file, status=1).stdout


def test_copies_that_share_a_place_are_a_note_and_are_not_served(lab):
    first, second, port = lab.libmodbus(), lab.libmodbus(), free_port()
    file = lab.master_file(first.link, tags=f'{{ name = "a", address = "hr:0" }}, '
                                            f'{{ name = "b", address = "hr:0", link = "{second.link}" }}')
    file.write_text(file.read_text() + f'[[port]]\nrole = "slave"\nlink = "tcp://:{port}"\n')
    assert "note: " in (output := run("mcm-cfg", "check", "--strict", file).stdout) and "[contested-copy]" in output
    assert run("mcm-cfg", "check", file, "--format", "github").stdout.startswith("::notice ")
    lab.serve("mcm-master", "poll", "--serve", file, port=port).await_record(name="b", value=1000)
    assert once(port, "03 0000 0001") == "830b"
