"""What a reload keeps, in each program that has one."""

import signal

import pytest

from harness import free_port, is_listening, wait_for
from support import mbpoll

MASTERS = [("mcm-master", "poll"), ("mcm-bp", "run", "--records")]
each_master = pytest.mark.parametrize("program", MASTERS, ids=lambda program: program[0])


def reload(process, message="reloaded"):
    before = "".join(process.messages).count(message)
    process.send_signal(signal.SIGHUP)
    wait_for(lambda: "".join(process.messages).count(message) > before, message)


def feed_events(process, *addresses):
    for address in addresses:
        process.feed(type="event", function=6, address=address, values=[address + 1])
    process.feed(type="trigger", command=99)
    process.await_message("no command 99")


@pytest.mark.parametrize("program", [("mcm-slave",), ("mcm-bp", "run")], ids=lambda program: program[0])
def test_a_second_units_values_are_kept(lab, program):
    port, taken = free_port(), lab.slave()
    text = (f'[[port]]\nname = "s"\nrole = "slave"\nlink = "tcp://:{port}"\nunit = "1-2"\n'
            'tag = [{name = "t", unit = 2, address = "hr:0", value = 5}]')
    process = lab.serve(*program, lab.file(text), port=port)
    mbpoll(port, "-a", 2, "-r", 0, write=[8, 9])
    reload(process)
    lab.file(text.replace('"s"', '"other"').replace(str(port), str(taken.port)))
    reload(process, "kept the old")
    wait_for(lambda: is_listening(port), "the slave port")
    assert mbpoll(port, "-a", 2, "-r", 0, "-c", 2) == [8, 9] and mbpoll(port, "-r", 0) == [0]


@each_master
def test_a_waiting_tag_write_is_kept(lab, program):
    port = free_port()
    process = lab.start(*program, lab.master_file(f"tcp://:{port}", tags='{name = "t", address = "hr:3"}'),
                        "--feed", "-")
    process.feed(type="tag", name="t", value=77)
    process.await_record(function=6, status=-33)
    reload(process)
    assert lab.slave(port=port).await_record(address=3)["values"] == [77]


@each_master
def test_queued_writes_are_kept_and_none_is_sent_twice(lab, program):
    device = lab.slave("--response-delay", "1s")
    process = lab.start(*program, lab.master_file(device.link, keys='timeout = "5s"'), "--feed", "-")
    feed_events(process, 1, 2, 3)
    device.await_record(address=1)
    reload(process)
    assert "may have been carried out" in process.await_record(address=1, status=-52)["error"]
    process.await_record(address=3, status=0)
    assert [(record["address"], record["values"]) for record in device.records()] == [(1, [2]), (2, [3]), (3, [4])]


def test_queued_writes_whose_port_has_gone_are_reported_as_failed(lab):
    device = lab.slave()
    process = lab.start("mcm-master", "poll", lab.master_file(device.link, keys='connect_delay = "1m"'), "--feed", "-",
                        "--for", "3s")
    feed_events(process, 1, 2)
    lab.file((lab.folder / "site.toml").read_text().replace('"p"', '"q"'))
    reload(process)
    assert process.finish() == 1 and device.records() == []
    assert [(record["address"], record["status"]) for record in process.records()] == [(1, -52), (2, -52)]


@pytest.mark.parametrize("block", [9998, 9999])
def test_a_boot_reports_the_writes_that_it_clears(lab, block):
    device = lab.slave()
    process = lab.start("mcm-bp", "run", lab.master_file(device.link, keys='connect_delay = "1m"'), "--feed", "-")
    feed_events(process, 1)
    process.feed(type="block", words=[block])
    process.await_message("the write (unit 1, hr:1): not sent: the module rebooted")


@each_master
def test_writes_still_queued_at_the_end_are_reported(lab, program):
    process = lab.start(*program, lab.master_file(lab.slave().link, keys='connect_delay = "1m"'), "--feed", "-")
    feed_events(process, 1, 2)
    process.stop()
    assert [record["status"] for record in process.records("transaction")] == [-52, -52]
