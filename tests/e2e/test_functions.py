"""Functions 11, 12, 20, 21, 24 and 43/14. The frames are the worked examples of the application protocol."""

import socket

import pytest
from pymodbus.client import ModbusTcpClient
from pymodbus.file_message import FileRecord, ReadFifoQueueRequest, ReadFileRecordRequest, WriteFileRecordRequest
from pymodbus.mei_message import ReadDeviceInformationRequest
from pymodbus.other_message import GetCommEventCounterRequest, GetCommEventLogRequest

from captures import Capture, Connection
from devices import Device
from harness import ROOT, free_port
from support import ask, mbap, read, records, run

WRITE = "15 0D 06 0004 0007 0003 06AF 04BE 100D"
READ = ("14 0E 06 0004 0001 0002 06 0003 0009 0002", "14 0C 05 06 0DFE 0020 05 06 33CD 0040")
FIFO = ("18 04DE", "18 0006 0002 01B8 1284")
LOG = ("0C", "0C 08 0000 0108 0121 20 00")


def answering(reply):
    return Device(lambda request: request[:2] + mbap(reply)[2:])


def test_the_master_sends_and_reads_the_examples():
    device = answering(WRITE)
    run("mcm-master", "write", device.link, "file:4:7", 0x06AF, 0x04BE, 0x100D)
    assert device.requests[0][7:] == bytes.fromhex(WRITE)
    assert read(answering(FIFO[1]).link, "fifo:1246") == [0x01B8, 0x1284]
    ranges = records(run("mcm-master", "raw", answering(READ[1]).link, READ[0]))[0]["ranges"]
    assert ranges[1] == {"file": 3, "record": 9, "count": 2, "values": [0x33CD, 0x40]}
    counter = records(run("mcm-master", "events", answering("0B FFFF 0108").link, "--counter"))[0]
    assert (counter["busy"], counter["event_count"]) == (True, 264)
    log = records(run("mcm-master", "events", answering(LOG[1]).link))
    assert [(each["message_count"], each["event"]) for each in log] == [(289, 0x20), (289, 0)]


@pytest.mark.parametrize("place, reply", [("file:4:1", "14 06 05 06 0001 0002"), ("file:4:1", "14 04 03 07 0001"),
                                          ("fifo:0", "18 0006 0001 0001 0002")])
def test_a_reply_that_is_not_what_was_asked_fails(place, reply):
    assert read(answering(reply).link, place) is None


def test_the_slave_answers_the_examples_and_keeps_its_files(lab):
    slave = lab.slave("--state", "state")
    for place, values in [("file:4:1", [0x0DFE, 0x20]), ("file:3:9", [0x33CD, 0x40]), ("hr:1246", [2, 0x01B8, 0x1284])]:
        run("mcm-master", "write", slave.link, place, *values)
    assert slave.await_record(function=21, file=3, record=9)["values"] == [0x33CD, 0x40]
    slave.kill()
    with socket.create_connection(("127.0.0.1", lab.slave("--state", "state").port), 10) as client:
        for request, reply in [READ, FIFO, (WRITE, WRITE), ("14 07 06 0004 0000 0002", "94 02"),
                               ("14 07 06 0009 0000 0001", "94 02"), ("14 07 06 0004 0001 007D", "94 03"),
                               ("15 0B 06 0004 270F 0002 0001 0002", "95 02"), ("18 04DF", "98 03")]:
            assert ask(client, request) == bytes.fromhex(reply).hex(), request
        made = [ask(client, f"15 09 06 {file:04X} 0000 0001 0001") != "9502" for file in range(10, 120)]
        assert made.count(True) == 98


def test_a_long_file_in_several_reads(lab):
    link = lab.slave().link
    for first in (0, 120):
        run("mcm-master", "write", link, f"file:1:{first}", *range(first, first + 120, 2), "--type", "u32")
    assert read(link, "file:1:0", 120, "--type", "u32") == list(range(0, 240, 2))
    assert ",file:1,2,,2," in run("mcm-master", "read", link, "file:1:0", 2, "--type", "u32", "--format", "csv").stdout
    assert read(lab.slave("--read-only").link, "file:1:0") is None


def test_pymodbus_asks_our_slave(lab):
    port = free_port()
    objects = ", ".join(f'{id} = "{"x" * 100}"' for id in range(128, 133))
    site = lab.file(f'module.identification = {{ 0 = "Acme", {objects} }}\n'
                    f'[[port]]\nrole = "slave"\nlink = "tcp://:{port}"')
    slave = lab.serve("mcm-slave", site, port=port)
    with ModbusTcpClient("127.0.0.1", port) as client:
        client.execute(WriteFileRecordRequest([FileRecord(file_number=2, record_number=5, record_data=b"\0\7")],
                                              unit=1))
        wanted = FileRecord(file_number=2, record_number=5, record_length=1)
        assert client.execute(ReadFileRecordRequest([wanted], unit=1)).records[0].record_data == b"\0\7"
        assert client.execute(GetCommEventCounterRequest(unit=1)).count == 2
        assert client.execute(GetCommEventLogRequest(unit=1)).events[:3] == [0x80, 0x40, 0x80]
        assert not client.execute(ReadFifoQueueRequest(0, unit=1)).isError()
        page = client.execute(ReadDeviceInformationRequest(3, unit=1))
        assert (page.conformity, page.more_follows, page.next_object_id) == (0x83, 0xFF, 130)
    found = {each["id"]: each["text"] for each in records(run("mcm-master", "identify", slave.link))}
    assert found[0] == "Acme" and [found[id] for id in range(128, 133)] == ["x" * 100] * 5


def test_we_ask_pymodbus(lab):
    port = free_port()
    link = lab.serve("/usr/bin/python3", ROOT / "tests/peers/pymodbus_server.py", f"tcp://127.0.0.1:{port}",
                     port=port).link
    assert [each["text"] for each in records(run("mcm-master", "identify", link))][:2] == ["Peer", "P1"]
    assert "event_count" in records(run("mcm-master", "events", link))[0]
    assert records(run("mcm-master", "write", link, "file:4:7", 1, 2))[0]["values"] == [1, 2]


def test_a_list_of_objects_that_never_ends():
    assert "does not go on" in run("mcm-master", "identify", answering("2B 0E 01 83 FF 00 01 00 01 41").link,
                                   status=1).stderr


def test_the_sniffer_agrees_with_tshark(lab):
    capture = Capture()
    connection = Connection(capture)
    for request, reply in [(WRITE, WRITE), READ, FIFO, LOG, ("2B 0E 01 00", "2B 0E 01 83 FF 01 01 00 01 41")]:
        connection.exchange(mbap(request), mbap(reply))
    capture.save(lab.folder / "all.pcap")
    write, files, fifo, log, names = records(run("mcm-sniff", "all.pcap"), "transaction")
    theirs = run("tshark", "-r", "all.pcap", "-T", "fields", "-e", "modbus.reference_num_32", "-e", "modbus.ev_count",
                 "-e", "modbus.object_str_value").stdout.split()
    assert str(write["file"] << 16 | write["record"]) in theirs and write["values"] == [0x06AF, 0x04BE, 0x100D]
    assert ",".join(str(each["file"] << 16 | each["record"]) for each in files["ranges"]) in theirs
    assert str(log["event_count"]) in theirs and names["objects"]["0"] in theirs and names["next_object"] == 1
    assert (fifo["fifo"], fifo["values"]) == (1246, [0x01B8, 0x1284])


def test_an_empty_queue_has_values_and_another_object_is_no_answer():
    empty = Device(lambda request: request[:4] + bytes.fromhex("0006 01 18 0002 0000"))
    assert records(run("mcm-master", "read", empty.link, "fifo:10"))[0]["values"] == []
    other = Device(lambda request: request[:4] + bytes.fromhex("000B 01 2B 0E 04 81 00 00 01 01 01 41"))
    assert not run("mcm-master", "identify", other.link, "--object", 128, status=1).stdout


def test_a_broadcast_writes_a_file(lab):
    lab.serial_slave("rtu:meter")
    run("mcm-master", "write", "rtu:meter", "file:1:0", 9, "--unit", 0)
    assert read("rtu:meter", "file:1:0") == [9]
