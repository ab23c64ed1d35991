"""Forwarding, with mbpoll and pymodbus in front and libmodbus behind."""

import socket
import struct
from concurrent.futures import ThreadPoolExecutor

import pytest
from pymodbus.client import ModbusTcpClient

from harness import connect, descriptors_of, free_port, wait_for
from support import ask, is_closed, mbap, mbpoll, receive, run, with_crc


# The gateway refuses this itself, so its reply shows how far a connection has been read.
MALFORMED, REFUSAL = mbap("03 0000 0001 00"), mbap("83 03")


def on_a_line(lab, *arguments):
    """A gateway to a line on which the test plays the device."""
    line = lab.pty()
    return lab.slave("--forward", f"rtu:{line.path},115200", "--timeout", "2s", *arguments), line


@pytest.mark.parametrize("behind", ["rtu", "tcp"])
def test_eight_clients_get_their_own_replies(lab, behind):
    gateway = lab.slave("--forward", lab.libmodbus_rtu() if behind == "rtu" else lab.libmodbus().link)

    def client(number):
        with ModbusTcpClient("127.0.0.1", gateway.port, timeout=20) as modbus:
            assert not modbus.write_register(number, 7 * number, slave=1).isError()
            return [modbus.read_holding_registers(number + 100 * turn, 1, slave=1).registers[0] for turn in range(10)]

    with ThreadPoolExecutor(8) as pool:
        for number, values in enumerate(pool.map(client, range(8))):
            assert values == [7 * number] + [1000 + number + 100 * turn for turn in range(1, 10)]
    wait_for(lambda: len(gateway.lines) == 8, "the records")
    assert sorted((record["address"], *record["values"]) for record in gateway.records()) == [
        (number, 7 * number) for number in range(8)]


def test_a_serial_master_reaches_tcp_devices_and_other_units_stay_silent(lab):
    first, second, line = lab.libmodbus(), lab.slave(), lab.bus("master", "gateway", "tap").ends[2]
    gateway = lab.start("mcm-slave", "rtu:gateway,115200,8N1", "--forward", f"5:1={first.link}",
                        "--forward", f"6-7:16={second.link}")
    gateway.await_message("serving unit 5-7")
    assert mbpoll("master", "-a", 5, "-r", 3) == [1003]
    mbpoll("master", "-a", 7, "-r", 3, write=[9])
    assert second.await_record(address=3)["unit"] == 17
    assert run("mcm-master", "read", "rtu:master,115200,8N1", "hr:0", "--unit", 8, "--timeout", "200ms",
               status=1).stderr.count("no reply") == 1
    run("mcm-master", "write", f"rtu:{line.path},115200,8N1", "hr:4", 44, "--unit", 0)
    wait_for(lambda: mbpoll(first.port, "-r", 4) == [44] and len(second.lines) == 3, "the broadcast")


def test_any_function_passes_and_pipelined_replies_keep_their_ids(lab):
    gateway, line = on_a_line(lab)
    with connect(gateway.port) as connection:
        connection.sendall(mbap("41 0102", 7, 0x1234) + mbap("03 0010 0002", 7, 9))
        assert line.read(6) == with_crc("07 41 0102")
        line.write(with_crc("07 41 aabbcc"))
        assert line.read(8) == bytes.fromhex("07 03 0010 0002 c5a8")
        line.write(with_crc("07 83 02"))
        assert receive(connection, 20) == mbap("41 aabbcc", 7, 0x1234) + mbap("83 02", 7, 9)
    assert gateway.await_record(function=0x41)["reply"] == "41 AA BB CC"


def test_no_route_is_10_and_no_reply_11(lab):
    gateway = lab.slave("--forward", f"1=rtu:{lab.pty().path}", "--forward", "2=rtu:absent", "--timeout", "100ms")
    with connect(gateway.port) as connection:
        assert [ask(connection, "06 0000 0001", unit) for unit in (1, 2, 3, 0, 255)] == ["860b"] * 2 + ["860a"] * 3
        assert ask(connection, "03 0000 0001 00") == "8303"
    gateway.await_message("unit 1 failed")
    assert gateway.await_record(unit=2)["status"] == -33 and "values" not in gateway.records()[0]


def test_the_request_of_a_client_that_has_left_is_not_sent(lab):
    gateway, line = on_a_line(lab)
    with connect(gateway.port) as stays:
        stays.sendall(mbap("04 0000 0001"))
        assert len(line.read(8)) == 8
        before = descriptors_of(gateway)
        with connect(gateway.port) as leaves:
            leaves.sendall(MALFORMED + mbap("06 0000 0001"))
            assert receive(leaves, 9) == REFUSAL
            leaves.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        wait_for(lambda: descriptors_of(gateway) == before, "the gateway to let the client go")
        line.write(with_crc("01 04 02 0005"))
        assert receive(stays, 11) == mbap("04 02 0005")
        stays.sendall(mbap("04 0001 0001"))
        assert line.read(8) == with_crc("01 04 0001 0001")
    assert gateway.stop() == 0 and gateway.records() == []


def test_a_client_that_floods_does_not_hold_up_another(lab):
    gateway, line = on_a_line(lab)
    with connect(gateway.port) as greedy, connect(gateway.port) as modest:
        greedy.sendall(mbap("04 0000 0001") * 1000)
        line.read(8)
        modest.sendall(MALFORMED + mbap("04 0007 0001"))
        assert receive(modest, 9) == REFUSAL
        line.write(with_crc("01 04 02 0005"))
        assert line.read(8) == with_crc("01 04 0007 0001")


def test_read_only_passes_only_known_reads_and_allow_holds(lab):
    device = lab.libmodbus()
    gateway = lab.slave("--forward", device.link, "--read-only", "--allow", "127.0.0.1")
    with connect(gateway.port) as connection:
        for pdu in ("06 0000 0001", "17 0000 0001 0000 0001 02 0001", "41 00", "08 0004 0000", "2b 0d 00", "15 00"):
            assert ask(connection, pdu) == f"{int(pdu[:2], 16) | 0x80:02x}01"
        assert ask(connection, "03 0000 0001") == "030203e8" and ask(connection, "11").startswith("11")
    with connect(gateway.port, source_address=("127.0.0.2", 0)) as stranger:
        assert is_closed(stranger)


@pytest.mark.parametrize("program", [("mcm-master", "poll", "--serve"), ("mcm-slave",), ("mcm-bp", "run", "--records")],
                         ids=lambda program: program[0])
def test_a_file_routes_by_unit_beside_polling(lab, program):
    port, other = free_port(), lab.slave()
    process = lab.serve(*program, lab.file(f"""
        [[port]]
        name = "bus"
        role = "master"
        link = "{lab.libmodbus_rtu()}"
        tag = [{{ name = "t", address = "hr:3", interval = "0ms" }}]
        [[port]]
        name = "plc"
        role = "master"
        link = "{other.link}"
        [[port]]
        role = "slave"
        link = "tcp://:{port}"
        forward = ["bus", {{ unit = 20, port = "plc", to_unit = 2 }}]"""), port=port)
    mbpoll(port, "-r", 3, write=[33])
    mbpoll(port, "-a", 20, "-r", 3, write=[44])
    assert mbpoll(port, "-r", 3) == [33] and other.await_record(unit=2)["values"] == [44]
    if program[0] == "mcm-slave":
        assert process.stop() == 0 and process.records("tag") == []
    else:
        process.await_record(name="t", value=33)


@pytest.mark.parametrize("arguments, message", [
    (["--forward", "tcp://:1502"], "leads back"), (["--forward", "1:x=tcp://:1"], "no unit"),
    (["--forward", "tcp://:1", "--forward", "tcp://:2"], "only one")])
def test_wrong_use(arguments, message):
    assert message in run("mcm-slave", "tcp://:1502", *arguments, status=2).stderr
