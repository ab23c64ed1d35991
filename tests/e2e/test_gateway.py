"""Linked tags, with mbpoll and pymodbus in front and libmodbus behind."""

import json
import os
import select
import signal
import socket
import time

import pytest
from pymodbus.client import ModbusTcpClient

from harness import connect, free_port, status_of, wait_for
from soak_gateway import passed, soak_gateway
from support import ask, mbap, mbpoll, receive, run

POLLED = """{ name = "level", address = "hr:107", scale = 0.1 }, { name = "limit", address = "hr:20", scale = 0.1 },
  { name = "total", address = "hr:30", type = "u32", order = "CDAB" }, { name = "gone", address = "hr:5000" },
  { name = "pump", address = "coil:1" }, { name = "alarm", address = "hr:40", type = "bit:0" }"""
SERVED = """{ name = "level", address = "hr:106", type = "f32" },
  { name = "limit", address = "hr:0", type = "f32", writable = true },
  { name = "total", address = "hr:2", type = "u32", writable = true },
  { name = "gone", address = "hr:4", writable = true }, { name = "pump", address = "coil:9", writable = true },
  { name = "alarm", address = "hr:5", type = "bit:3", writable = true }"""
KINDS = ["serve", "pipe", "bp"]
STALE, LEVEL = "830b", "030442dd6666"


def site(lab, link, port, keys="", master_keys='timeout = "300ms"'):
    polled = POLLED.replace(" }", ', interval = "100ms" }')
    return lab.file(f'[[port]]\nname = "m"\nrole = "master"\nlink = "{link}"\n{master_keys}\ntag = [{polled}]\n'
                    f'[[port]]\nname = "s"\nrole = "slave"\nlink = "tcp://:{port}"\n{keys}\ntag = [{SERVED}]\n')


def gateway(lab, kind, link, **keys):
    """The process that serves, with the one that polls as its `master`."""
    port = free_port()
    file = site(lab, link, port, **keys)
    if kind == "pipe":
        master = lab.start("mcm-master", "poll", file, collect=False)
        process = lab.serve("mcm-slave", file, "--feed", "-", port=port, stdin=master.stdout)
    else:
        program = ["mcm-master", "poll", "--serve"] if kind == "serve" else ["mcm-bp", "run"]
        master = process = lab.serve(*program, file, port=port)
    process.master = master
    return process


def once(process, pdu):
    with connect(process.port) as connection:
        return ask(connection, pdu)


def await_level(process, reply):
    wait_for(lambda: once(process, "03 006a 0002") == reply, f"the reply {reply}")


@pytest.mark.parametrize("kind", KINDS)
def test_a_value_is_served_only_while_its_device_gives_it(lab, kind):
    port = free_port()
    process = gateway(lab, kind, f"tcp://:{port}")
    assert once(process, "03 006a 0002") == STALE
    process.master.await_message("the link failed")
    for _ in range(2):
        device = lab.libmodbus(port)
        await_level(process, LEVEL)
        assert mbpoll(process.port, "-t", "4:float", "-B", "-r", 106) == [110.7]
        device.kill()
        await_level(process, STALE)
    wait_for(lambda: "".join(process.master.messages).count("the link failed") == 3, "the message")
    assert "".join(process.master.messages).count("the link is back") == 2


def test_a_silent_unit_is_reported_once_and_so_is_its_return(lab):
    device = lab.libmodbus()
    process = gateway(lab, "serve", device.link)
    await_level(process, LEVEL)
    device.send_signal(signal.SIGSTOP)
    await_level(process, STALE)
    device.send_signal(signal.SIGCONT)
    process.await_message("unit 1 is back")
    messages = "".join(process.messages)
    assert messages.count("unit 1 failed: no reply") == 1 and messages.count("is refused: exception 2") <= 2


def test_the_old_behaviour_is_a_key_away(lab):
    device = lab.libmodbus()
    process = gateway(lab, "serve", device.link, keys='on_stale = "last"')
    await_level(process, LEVEL)
    device.kill()
    process.await_record(name="level", value=None)
    assert once(process, "03 006a 0002") == LEVEL


@pytest.mark.parametrize("how, keys", [(signal.SIGKILL, ""), (signal.SIGSTOP, 'stale_after = "1s"')])
def test_a_pipes_writer_dies_or_goes_quiet(lab, how, keys):
    process = gateway(lab, "pipe", lab.libmodbus().link, keys=keys)
    await_level(process, LEVEL)
    process.master.send_signal(how)
    await_level(process, STALE)


def test_a_named_pipes_writers_come_and_go(lab):
    os.mkfifo("feed")
    port = free_port()
    process = lab.serve("mcm-slave", site(lab, "tcp://:1", port), "--feed", "feed", port=port)
    for _ in range(2):
        with open("feed", "w") as feed:
            print(json.dumps({"type": "tag", "name": "level", "value": 110.7}), file=feed, flush=True)
            await_level(process, LEVEL)
        await_level(process, STALE)
    process.await_message("the feed has ended")


@pytest.mark.parametrize("kind", ["serve", "pipe"])
def test_a_tag_that_a_reload_moves_keeps_its_value(lab, kind):
    process = gateway(lab, kind, lab.libmodbus().link)
    await_level(process, LEVEL)
    lab.file((lab.folder / "site.toml").read_text().replace("hr:106", "hr:200"))
    process.send_signal(signal.SIGHUP)
    process.await_message("reloaded")
    assert once(process, "03 00c8 0002") == LEVEL


@pytest.mark.parametrize("kind", ["serve", "bp"])
def test_a_write_is_converted_and_answered_by_the_device(lab, kind):
    device = lab.libmodbus()
    process = gateway(lab, kind, device.link)
    mbpoll(process.port, "-t", "4:float", "-B", "-r", 0, write=[12.34])
    assert mbpoll(device.port, "-r", 20) == [123] and mbpoll(process.port, "-t", "4:float", "-B", "-r", 0) == [12.3]
    with ModbusTcpClient("127.0.0.1", process.port) as client:
        assert not client.write_registers(0, [0x4120, 0, 1, 2], slave=1).isError()
        assert not client.write_coil(9, True, slave=1).isError()
        assert not client.write_register(5, 8, slave=1).isError()
    assert mbpoll(device.port, "-r", 20) == [100] and mbpoll(device.port, "-r", 30, "-c", 2) == [2, 1]
    assert mbpoll(device.port, "-t", 0, "-r", 1) == [1] and mbpoll(device.port, "-r", 40) == [1041]

    refusals = {"06 0004 0001": "8602", "06 0001 0000": "8602", "10 0001 0002 04 0000 0000": "9002",
                "10 0000 0002 04 bf80 0000": "9003", "10 0000 0002 04 7fc0 0000": "9003"}
    assert {pdu: once(process, pdu) for pdu in refusals} == refusals and mbpoll(device.port, "-r", 20) == [100]
    device.kill()
    assert once(process, "10 0000 0002 04 3f80 0000") == "900b" and once(process, "03 0000 0002") == STALE


@pytest.mark.parametrize("kind", KINDS)
def test_a_write_that_can_go_nowhere(lab, kind):
    device = lab.libmodbus()
    process = gateway(lab, kind, device.link)
    assert once(process, "10 006a 0002 04 3f80 0000") == ("9002" if kind == "serve" else "10006a0002")
    process.await_message("set writable = true")
    assert mbpoll(device.port, "-r", 107) == [1107]
    if kind == "pipe":
        assert once(process, "05 0009 ff00") == "850a"


def test_serving_sleeps_between_polls(lab):
    port = free_port()
    file = site(lab, lab.libmodbus().link, port)
    process = lab.serve("mcm-master", "poll", "--serve", lab.file(file.read_text().replace("100ms", "1h")), port=port)
    process.await_record(name="alarm")
    time.sleep(1.2)
    before = status_of(process, "voluntary_ctxt_switches")
    time.sleep(1)
    assert status_of(process, "voluntary_ctxt_switches") == before


def test_serve_needs_a_slave_port(lab):
    assert "no slave port" in run("mcm-master", "poll", "--serve", lab.master_file("tcp://:1"), status=2).stderr


@pytest.mark.parametrize("kind, transport, fault", [("tags", "rtu", "long-delay"), ("tags", "tcp", "exception"),
                                                    ("forward", "rtu", "disconnect"), ("forward", "tcp", "delay")])
def test_a_short_soak(kind, transport, fault):
    counts = soak_gateway(kind, transport, fault, 400, 0.02, 100)
    assert passed(counts), counts


def serve_tags(lab, link, polled, served, keys=""):
    port, forwarded = free_port(), free_port()
    file = lab.file(f'[[port]]\nname = "m"\nrole = "master"\nlink = "{link}"\n{keys}\ntag = [{polled}]\n'
                    f'[[port]]\nrole = "slave"\nlink = "tcp://:{port}"\ntag = [{served}]\n'
                    f'[[port]]\nrole = "slave"\nlink = "tcp://:{forwarded}"\nforward = "m"\n')
    process = lab.serve("mcm-master", "poll", "--serve", file, port=forwarded)
    process.port, process.forwarded = port, forwarded
    return process


def test_no_view_of_a_register_keeps_its_value_from_before_a_write(lab):
    process = serve_tags(lab, lab.libmodbus().link, '{ name = "w", address = "hr:24", interval = "1h" },'
                         '{ name = "b", address = "hr:24", type = "bit:3", interval = "1h" }',
                         '{ name = "w", address = "hr:0" }, { name = "b", address = "coil:0", writable = true }')
    wait_for(lambda: once(process, "03 0000 0001") == "03020400", "the first value")
    assert once(process, "05 0000 ff00") == "050000ff00"
    assert wait_for(lambda: (reply := once(process, "03 0000 0001")) != STALE and reply) == "03020408"
    with connect(process.forwarded) as client:
        assert ask(client, "06 0018 0007") == "0600180007"
    assert [once(process, pdu) for pdu in ("03 0000 0001", "01 0000 0001")] == ["03020007", "010100"]


def test_a_write_does_not_overtake_a_read_of_its_register(lab):
    listener = socket.create_server(("127.0.0.1", free_port()))
    process = serve_tags(lab, f"tcp://:{listener.getsockname()[1]}",
                         '{ name = "w", address = "hr:5", interval = "0s" }',
                         '{ name = "w", address = "hr:0", writable = true }', 'in_flight = 4\ntimeout = "30s"')
    with listener, listener.accept()[0] as device, connect(process.port) as client:
        device.sendall(receive(device, 12)[:2] + mbap("03 02 0001")[2:])
        poll = receive(device, 12)
        client.sendall(mbap("06 0000 0007"))
        assert not select.select([device], [], [], 0.3)[0]
        device.sendall(poll[:2] + mbap("03 02 0001")[2:])
        assert receive(device, 12)[7:] == mbap("06 0005 0007")[7:]


def test_a_slow_tag_follows_its_device_as_soon_as_a_fast_one(lab):
    device = lab.libmodbus()
    process = serve_tags(lab, device.link, '{ name = "fast", address = "hr:0", interval = "50ms" },'
                         '{ name = "slow", address = "hr:24", interval = "1h" }', '{ name = "slow", address = "hr:0" }')
    wait_for(lambda: once(process, "03 0000 0001") == "03020400", "the value")
    device.kill()
    wait_for(lambda: once(process, "03 0000 0001") == STALE, "exception 11")
    lab.libmodbus(device.port)
    wait_for(lambda: once(process, "03 0000 0001") == "03020400", "the value again")
