"""mcm-slave from the command line."""

import json
import os
import socket

import pytest

from harness import connect, free_port, wait_for
from support import ask, is_closed, mbap, mbpoll, read, receive, run


def test_it_listens_on_loopback_only(lab):
    slave = lab.slave()
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.2", slave.port))


def test_every_unit_shares_the_tables_until_the_feed_names_it(lab):
    slave = lab.slave("--feed", "-")
    slave.feed(type="set", db=0, values=[5])
    slave.feed(type="transaction", unit=3, table="hr", address=0, values=[9])
    slave.feed(type="transaction", unit=3, table="hr", address=7001, count=1, enron=True, values=[0x3FC0, 0])
    slave.stdin.close()
    wait_for(lambda: read(slave.link, "hr:7001", "--unit", 3, "--enron") == [1.5])
    assert [read(slave.link, "hr:0", "--unit", unit) for unit in (0, 1, 3, 255)] == [[5], [5], [9], [5]]


def test_several_ports_share_one_database(lab):
    port = free_port()
    lab.file(f"""
        [[port]]
        role = "slave"
        link = "tcp://:{port}"
        offsets = {{holding = 100, coil = 101}}
        [[port]]
        role = "slave"
        link = "rtu:line,115200"
        pty = true
        unit = "4-5"
        tag = [{{name = "level", address = "hr:100", value = 7}}]
        """)
    slave = lab.start("mcm-slave", "site.toml")
    slave.await_message("rtu:line")
    assert mbpoll(port, "-r", 0) == [7]
    mbpoll(port, "-t", 0, "-r", 2, write=[1])
    assert read("rtu:line,115200", "hr:101", "--unit", 5) == [4]
    assert slave.await_record(function=5)["db"] == 101 * 16 + 2
    assert slave.stop() == 0
    assert not os.path.lexists("line")


def test_read_only_and_allow(lab):
    slave = lab.slave("--read-only", "--allow", "127.0.0.2/32")
    with connect(slave.port) as stranger:
        assert is_closed(stranger)
    with connect(slave.port, source_address=("127.0.0.2", 0)) as friend:
        assert ask(friend, "06 0000 0001") == "8601"
        assert ask(friend, "03 0000 0001") == "03020000"


def test_a_named_pipe_takes_one_writer_after_another(lab):
    os.mkfifo("feed")
    slave = lab.slave("--feed", "feed")
    for value in (1, 2):
        (lab.folder / "feed").write_text(json.dumps({"type": "set", "db": 0, "values": [value]}) + "\n")
        wait_for(lambda: read(slave.link, "hr:0") == [value])


def test_a_client_that_has_finished_sending_gets_its_replies(lab):
    with connect(lab.slave("--response-delay", "50ms").port) as client:
        client.sendall(mbap("03 0000 0001") * 2)
        client.shutdown(socket.SHUT_WR)
        assert receive(client, 100) == mbap("03 02 0000") * 2


def test_it_says_why_it_cannot_start(lab):
    assert "Address already in use" in run("mcm-slave", lab.slave().link, status=2).stderr
    assert "mcm-master ports" in run("mcm-slave", "rtu:missing", status=2).stderr
    assert "no slave port" in run("mcm-slave", lab.master_file("tcp://:1"), status=2).stderr
    assert "site.toml:2:8" in run("mcm-slave", lab.file('[[port]]\nrole = "server"\n'), status=2).stderr


def test_a_pty_replaces_only_a_link_that_a_killed_slave_left(lab):
    precious = lab.file("data", "precious")
    run("mcm-slave", "rtu:precious", "--pty", status=2)
    assert precious.read_text() == "data"
    first = lab.serial_slave("rtu:line")
    run("mcm-slave", "rtu:line", "--pty", status=2)
    first.kill()
    first.wait()
    lab.start("mcm-slave", "rtu:line", "--pty").await_message("serving")
    assert read("rtu:line", "hr:0") == [0]


def test_an_unread_stderr_holds_nothing_up(lab):
    unread, write_end = os.pipe()
    slave = lab.slave("--feed", "-", stderr=write_end)
    os.close(write_end)
    for number in range(1500):
        slave.feed(type="set", db=number)
    slave.feed(type="set", db=0, values=[7])
    wait_for(lambda: mbpoll(slave.port, "-r", 0) == [7], "the feed's last line")
    assert slave.stop() == 0
    lines = os.read(unread, 1 << 20).decode().splitlines()
    assert len(lines) == 7 and "the last of 1495" in lines[-1]


def test_an_unread_trace_holds_nothing_up(lab):
    unread, write_end = os.pipe()
    slave = lab.slave("--trace", stderr=write_end)
    with connect(slave.port) as connection:
        assert all(len(ask(connection, "03 0000 007d")) == 504 for _ in range(2000))
    assert slave.stop() == 0 and b"> 00 01" in os.read(unread, 4096)


def test_enron_on_the_master_alone_leaves_a_served_tag_as_it_is(lab):
    device, port = lab.pty("unused"), free_port()
    tag = 'tag = [{name = "flow", address = "hr:7001", type = "f32"}]'
    site = lab.file(f'[[port]]\nname = "m"\nrole = "master"\nlink = "rtu:{device.path}"\nenron = true\n{tag}\n'
                    f'[[port]]\nrole = "slave"\nlink = "tcp://:{port}"\n{tag}')
    slave = lab.serve("mcm-slave", site, "--feed", "-", port=port)
    slave.feed(type="transaction", port="m", function=3, address=7001, count=1, enron=True, values=[17254, 0])
    slave.feed(type="tag", port="m", name="flow", value=230.5)
    wait_for(lambda: read(slave.link, "hr:7001", "--type", "f32") == [230.5], "the tag")
