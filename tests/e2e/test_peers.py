"""Both roles against libmodbus, mbpoll and pymodbus."""

import sys

import pytest
from pymodbus import client, diag_message, mei_message, other_message
from pymodbus.transaction import ModbusAsciiFramer, ModbusRtuFramer, ModbusSocketFramer

from harness import ROOT, free_port, wait_for
from support import mbpoll, read, records, run

SCHEMES = ["tcp", "udp", "rtu+tcp", "ascii+tcp", "rtu", "ascii"]


@pytest.fixture(params=["libmodbus tcp", "libmodbus rtu", *(f"pymodbus {scheme}" for scheme in SCHEMES)])
def device(request, lab):
    peer, scheme = request.param.split()
    if peer == "libmodbus":
        return lab.libmodbus().link if scheme == "tcp" else lab.libmodbus_rtu()
    script = ROOT / "tests/peers/pymodbus_server.py"
    if scheme in ("rtu", "ascii"):
        lab.bus("ours", "theirs")
        lab.start(sys.executable, script, f"{scheme}:theirs")
        link = f"{scheme}:ours,115200"
        wait_for(lambda: read(link, "hr:0", "--timeout", "300ms"), "pymodbus")
        return link
    port = free_port()
    lab.serve(sys.executable, script, f"{scheme}://127.0.0.1:{port}", port=port)
    return f"{scheme}://127.0.0.1:{port}"


def test_master_uses_every_function(device):
    def master(subcommand, *arguments, **options):
        return run("mcm-master", subcommand, device, *arguments, "--timeout", "5s", **options)

    assert read(device, "40001", 300) == list(range(1000, 1300))
    assert read(device, "ir:5", 2) == [2005, 2006]
    assert read(device, "coil:0", 2100) == [n % 3 == 0 for n in range(2100)]
    assert read(device, "10002", 3) == [0, 1, 0]
    master("write", "hr:1", 7)
    master("write", "hr:2", -12.5, "--type", "f32")
    master("write", "hr:4", -2, -3, "--type", "i16")
    master("write", "hr:1", "on", "--type", "bit:8")
    assert read(device, "hr:1", 5) == [0x107, 0xC148, 0, 65534, 65533]
    master("write", "coil:1", "on")
    master("write", "coil:2", 1, 0, 1)
    assert read(device, "coil:0", 6) == [1, 1, 1, 0, 1, 0]
    assert records(master("raw", "17 0009 0002 000A 0001 02 0005"))[0]["reply"] == "17 04 03 F1 00 05"
    assert records(master("read", "hr:5000", status=1))[0]["status"] == 2


def test_master_reads_identification(lab):
    port = free_port()
    lab.serve(sys.executable, ROOT / "tests/peers/pymodbus_server.py", f"rtu+tcp://127.0.0.1:{port}", port=port)
    for request, part in [("2B 0E 01 00", b"Peer"), ("11", b"Peer"), ("08 0000 A537", b"\xa5\x37"),
                          ("07", b"\x07")]:
        result = run("mcm-master", "raw", f"rtu+tcp://127.0.0.1:{port}", request, "--format", "values")
        assert part in bytes.fromhex(result.stdout)


@pytest.mark.parametrize("medium", ["tcp", "rtu"])
def test_slave_answers_libmodbus(lab, medium):
    if medium == "tcp":
        slave = lab.slave()
    else:
        slave = lab.serial_slave("rtu:line,115200,8N1")
    result = run("libmodbus-peer", "ask", medium, slave.port if medium == "tcp" else "./line")
    assert result.stdout.splitlines() == [
        "16", "6", "22", "3 11 23 33", "23 23 11 22", "4 0 0 0", "15", "5", "1 1 0 1 0 1", "2 0 0 0 0 0",
        "17 1 255 109 99 109", "3 error 2"]
    assert slave.stop() == 0
    assert [(r["function"], r["address"], r["values"]) for r in slave.records()] == [
        (16, 10, [11, 22, 33]), (6, 11, [18]), (22, 11, [23]), (23, 12, [11, 22]), (15, 20, [1, 0, 1]),
        (5, 24, [1])]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_slave_answers_pymodbus(lab, scheme):
    framer = {"rtu": ModbusRtuFramer, "ascii": ModbusAsciiFramer}.get(scheme.split("+")[0], ModbusSocketFramer)
    if scheme in ("rtu", "ascii"):
        lab.serial_slave(f"{scheme}:line,115200")
        peer = client.ModbusSerialClient("./line", framer=framer, baudrate=115200, timeout=2, strict=False)
    else:
        port = free_port()
        lab.serve("mcm-slave", f"{scheme}://:{port}", port=port)
        peer = (client.ModbusUdpClient if scheme == "udp" else client.ModbusTcpClient)("127.0.0.1", port, framer)
    assert peer.connect()
    assert not peer.write_registers(3, [1, 2], slave=1).isError()
    assert peer.read_holding_registers(2, 3, slave=1).registers == [0, 1, 2]
    assert not peer.write_coils(0, [True, False, True], slave=1).isError()
    assert peer.read_coils(0, 3, slave=1).bits[:3] == [True, False, True]
    assert peer.read_holding_registers(65535, 2, slave=1).exception_code == 2
    if scheme in ("tcp", "udp"):
        assert peer.execute(other_message.ReadExceptionStatusRequest(unit=1)).status == 5
        assert peer.execute(diag_message.ReturnQueryDataRequest(0xA537, unit=1)).message == (0xA537,)
        assert peer.execute(mei_message.ReadDeviceInformationRequest(1, 0, unit=1)).information[1] == b"mcm-slave"
    peer.close()


def test_mbpoll_on_a_serial_slave_with_separate_units(lab):
    lab.serial_slave("rtu:line,115200,8N1", "--unit", "1,254")
    mbpoll("./line", "-a", 1, "-r", 5, write=[11, 12])
    assert mbpoll("./line", "-a", 1, "-r", 5, "-c", 2) == [11, 12]
    assert read("rtu:line,115200", "hr:5", "--unit", 254) == [0]
    run("mcm-master", "write", "rtu:line,115200", "hr:5", 9, "--unit", 0)
    assert [read("rtu:line,115200", "hr:5", "--unit", unit) for unit in (1, 254)] == [[9], [9]]


def test_the_main_job(lab):
    """libmodbus over TCP and RTU, through the pipe, to mbpoll."""
    port = free_port()
    site = lab.file(f"""
        [[port]]
        role = "master"
        link = "{lab.libmodbus().link}"
        error_pointer = 20
        command = [{{function = 3, address = 5, count = 2, db = 0}}, {{function = 3, address = 5000, db = 9}}]
        [[port]]
        role = "master"
        link = "{lab.libmodbus_rtu()}"
        command = [{{function = 4, address = 0, count = 2, db = 2, swap = "words"}},
                   {{function = 1, address = 0, count = 4, db = 64}}]
        [[port]]
        role = "slave"
        link = "tcp://:{port}"
        """)
    master = lab.start("mcm-master", "poll", site, collect=False)
    lab.serve("mcm-slave", site, "--feed", "-", port=port, stdin=master.stdout)
    wait_for(lambda: mbpoll(port, "-r", 0, "-c", 5) == [1005, 1006, 2001, 2000, 9], "the values")
    wait_for(lambda: mbpoll(port, "-r", 20, "-c", 2) == [0, 2], "the error list")
