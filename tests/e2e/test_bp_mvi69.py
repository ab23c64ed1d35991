"""The MVI69E-MBS, and through it what the paged modules share."""

import struct
import zlib

import pytest

from harness import free_port, wait_for
from rack import Rack, dead_link, is_silent, master, site, slave
from support import ask, mbap, mbpoll, records, run

AREAS = "read_start = 1000, read_count = 150, write_start = 0, write_count = 100"
CFG = """[Module]
Module Type : MVI69E-MBS
Read Register Start : 0
Read Register Count : 240
Write Register Start : 500
Write Register Count : 120
Error/Status Block Pointer : -1
Block Transfer Size : 120
[MBS Port 1]
Enabled : Yes
Type : Master
Response Timeout : 500
Command Error Offset : 100
[MBS Port 1 Commands]
START
1 0 1 3 0 1 3 10
1 20 1 0 0 1 3 10
1 9999 1 5 0 1 3 10
END
""".replace("MBS Port", "Modbus Port").encode()


def module(lab, *ports, areas=AREAS, profile="mvi69e-mbs"):
    return Rack(lab, site(profile, areas, *ports), "--configured")


def long(number):
    return [number & 0xFFFF, number >> 16]


def give_file(rack, text, crc=None):
    ids = [rack.input[0]]
    rack.send(rack.input[1], 3, 122, 121, 1, *long(len(text)), *long(crc or zlib.crc32(text)))
    while abs(rack.input[0]) == 9001:
        ids.append(rack.input[0])
        offset, length = rack.input[2], rack.input[4]
        assert rack.input[1] == rack.input[0] and rack.input[6:8] == rack.input[2:4] and len(rack.input) == 122
        piece = text[offset:offset + length] + b"\0"
        rack.send(rack.input[1], offset, 0, length, 0, *struct.unpack_from(f"<{len(piece) // 2}H", piece))
    return ids


def test_the_configuration_comes_as_a_file(lab):
    rack = Rack(lab, site("mvi69e-mbs", "", master(lab.libmodbus().link)))
    assert rack.input[:2] == [9000, 9000] and rack.send(0)[:2] == [-9000, -9000]
    give_file(rack, CFG, crc=1)
    assert abs(rack.input[0]) == 9000
    assert give_file(rack, CFG)[1:] == [9001, -9001]
    words = rack.until(1, lambda words: words[2] != 0)
    assert words[2:5] == [1010, 1011, 1012] and words[102:105] == [0, -44, -42]
    assert abs(rack.send(9998)[0]) == 9000


def test_a_port_that_does_not_start_active_is_started_by_9500(lab):
    rack = Rack(lab, site("mvi69e-mbs", "", master(lab.libmodbus().link)))
    give_file(rack, CFG.replace(b"Enabled : Yes", b"Start Active : No\nRetry Cuont : 1"))
    assert rack.send(9501)[2] == 0 and rack.until(1)[2] == 0
    rack.send(9500, 1, 1)
    rack.until(1, lambda words: words[2] == 1010)
    rack.send(9500)
    assert rack.send(1001, 0, 1, 0, 6, 0)[2] == 0
    rack.process.await_message("Retry Cuont")


def test_compiled_blocks_configure_the_module(lab):
    file = lab.file(site("mvi69e-mbs", AREAS + ", block_size = 240", master(dead_link())))
    found = records(run("mcm-bp", "module", file, stdin=run("mcm-cfg", "compile", file).stdout))
    assert found[-1]["words"][:2] == [1, 1] and len(found[-1]["words"]) == 242


@pytest.mark.parametrize("profile", ["mvi69e-mbs", "mvi69-mcm"])
def test_paging(lab, profile):
    port = free_port()
    rack = module(lab, slave(port), profile=profile)
    assert [rack.input[:2]] + [rack.idle()[:2] for _ in range(6)] == [[1, 1], [2, 2], [3, 1], [1, 2], [2, 1],
                                                                      [3, 2], [1, 1]]
    rack.send(2, *[-1] * 60)
    assert mbpoll(port, "-r", 98, "-c", 3) == [65535, 65535, 0]
    mbpoll(port, "-r", 1149, write=[40000, 7])
    assert rack.until(3)[31:33] == [40000 - 65536, 0]


@pytest.mark.parametrize("size", [60, 120, 240])
def test_a_single_block_alternates_and_an_empty_area_has_dummies(lab, size):
    rack = module(lab, areas=f"read_count = 10, write_count = 10, block_size = {size}")
    assert (len(rack.input), rack.input[:2]) == (size + 2, [1, 1])
    assert rack.send(1, 5)[:3] == [0, 0, 5] and rack.send(0, 6)[:3] == [1, 1, 6] and rack.send(-5, 7)[2] == 6
    empty = module(lab, areas="")
    assert [empty.input[:2], empty.idle()[:2]] == [[-1, -1], [-2, -2]]


def test_start_up_data(lab):
    rack = module(lab, areas=AREAS + ", initialize = true")
    for block in range(3):
        assert rack.input[:2] == [-1000 - block] * 2
        rack.send(-1000 - block, block + 11)
    assert [rack.until(block)[2] for block in (1, 2, 3)] == [11, 12, 13]


def test_events_reach_the_wire(lab):
    device = lab.libmodbus()
    rack = module(lab, slave(free_port()),
                  master(device.link, 'enable = "off", function = 3, address = 7, db = 1005'))
    rack.send(1, 0, 0, 0x1234, 0x5678)
    assert rack.send(2001, 2, 2, 1, 16, 50)[:4] == [2001, 2, 1, 1]
    wait_for(lambda: mbpoll(device.port, "-r", 50, "-c", 2) == [0x5678, 0x1234], "the event")
    assert rack.send(5102, 0, 9)[:3] == [5102, 2, 1]
    rack.until(1, lambda words: words[7] == 1007)

    assert rack.send(8000, 1, 6, 0, 1, 1)[2] == -2
    assert [rack.send(8001, 1, *rest)[2] for rest in ([3, 0, 1], [16, 0, 51], [16, 0, 0])] == [-5, -6, -6]
    assert rack.send(8001, 1, 15, 100, 18, 0x8001, 2)[2] == 0
    wait_for(lambda: rack.send(8100)[2:6] == [0, 0, 2, 0], "the event to end")
    assert mbpoll(device.port, "-t", 0, "-r", 100, "-c", 18) == [1] + [0] * 14 + [1, 0, 1]
    rack.send(8001, 1, 6, 5000, 0, 1)
    wait_for(lambda: rack.send(8100)[4:6] == [2, 2], "the exception")


def test_the_queue_has_a_limit(lab):
    silent = lab.slave("--fault", "drop")
    rack = module(lab, master(silent.link, keys='timeout = "60s"'))
    results = [rack.send(1001, 0, 1, 0, 3, 0)[2] for _ in range(105)]
    assert results[:100] == [1] * 100 and results[-3:] == [0] * 3 and rack.input[3] == 100
    assert rack.send(9250)[30] == 0


def test_slaves_and_commands_are_switched(lab):
    device = lab.slave("--unit", "1", "--fault", "drop")
    rack = module(lab, master(device.link, 'function = 3, address = 0, db = 1000',
                              keys='timeout = "20ms"\nerror_delay = 60000'))
    wait_for(lambda: rack.send(3002)[2:6] == [0, 58, 0, 1], "the suspension")
    assert rack.send(3000, 2, 1, 255)[2] == 2
    assert rack.send(3002)[5] == 2 and rack.send(3006)[2:4] + rack.input[27:29] == [232, 24, 2, 0]
    assert rack.send(3001, 1, 255)[2] == 1 and rack.send(3006)[27] == 0
    assert rack.send(9501)[2:4] + rack.input[23:25] == [1, 1, 0, 0]
    rack.send(9500, 0, 6)
    assert rack.send(9501)[2:4] == [0, 6] and rack.send(8000, 1, 6, 0, 1, 1)[2] == -3


def test_bad_blocks_count_and_change_nothing(lab):
    rack = module(lab, master(dead_link()))
    bad = [[7777], [3, 1], [3000, 61], [3000, 2, 1, 256], [1001, 9999, 2, 0, 3, 0], [1001, 0, 126, 0, 3, 0], [9956],
           [9972, 2026, 2, 30]]
    for words in bad:
        rack.send(*words)
    rack.process.stdin.write('nonsense\n{"type":"image","words":[70000]}\n{"type":"set"}\n')
    status = rack.send(9250)
    assert status[3:5] == list(struct.unpack("<2h", b"MB6E"))
    assert status[25:31] == [len(bad) + 1, len(bad), 0, 0, 0, len(bad) + 3] and rack.send(3002)[5] == 0
    assert rack.send(9997, 1)[0] == 9997 and rack.send(9250)[30] == 0
    rack.process.stdin.close()
    assert rack.process.finish() == 0 and "line 9:" in rack.process.messages[0]


def test_the_clock_is_the_modules_own(lab):
    rack = module(lab)
    assert rack.send(9972, 2001, 2, 3, 4, 5, 6, 0)[0] == 9972
    assert rack.send(9973)[2:7] == [2001, 2, 3, 4, 5]


def test_warm_boot_keeps_the_database_and_cold_does_not(lab):
    rack = module(lab, areas="read_count = 10, write_count = 10")
    rack.send(1, 42)
    assert rack.send(9998)[:3] == [1, 1, 42] and rack.send(9250)[26] == 0
    assert rack.send(9999)[:3] == [1, 1, 0]


@pytest.mark.parametrize("fail_count", [0, 2])
def test_the_fail_count_stops_the_ports(lab, fail_count):
    port = free_port()
    rack = module(lab, slave(port), areas=f"{AREAS}, fail_count = {fail_count}")
    connection = rack.connect(port)

    def answers():
        connection.sendall(mbap("03 0000 0001"))
        return not is_silent(connection, 0.3 if fail_count else 5) and bool(connection.recv(99))

    rack.process.feed(type="junk")
    rack.process.await_message("line 1")
    assert answers()
    rack.process.feed(type="image")
    rack.process.await_message("line 2")
    assert answers() == (fail_count == 0)
    shown = rack.idle()
    assert answers()
    rack.mode(False)
    assert rack.send(1, 9) == shown and answers() == (fail_count == 0)
    rack.mode(True)
    rack.send(-1)
    assert ask(connection, "03 0000 0001") == "03020000"


def test_pass_through(lab):
    port = free_port()
    rack = module(lab, slave(port, "pass_through = true\nenron = { start = 7000, offset = 2000 }"),
                  areas="read_start = 1000, read_count = 150, block_size = 120")
    writer = lab.start("mbpoll", "-1", "-0", "-o", 10, "-r", 20, "-p", (rack.connect(port) and port), "127.0.0.1",
                       7, 8)
    assert rack.until(9956)[:6] == [9956, 9956, 2, 20, 7, 8]
    connection = rack.connect(port)
    assert ask(connection, "06 0001 0001") == "8606" and writer.poll() is None and rack.send(-1)[0] == 9956
    rack.send(9956)
    assert writer.finish() == 0 and ask(connection, "03 0014 0001") == "03020000"

    assert [b[2:5] for b in rack.passed(connection, "10 0000 007B F6" + "0009" * 123, 9956)] == [[118, 0, 9],
                                                                                                 [5, 118, 9]]
    assert rack.passed(connection, "10 1B58 0001 04 0001 0002", 9957)[0][2:6] == [2, 7000, 1, 2]
    assert rack.passed(connection, "05 0021 FF00", 9958)[0][2:5] == [1, 33, 1]
    coils = rack.passed(connection, "0F 001F 0003 01 05", 9959)[0]
    assert coils[2:6] + coils[29:32] == [2, 1, -32768, 2, -32768, 3, 0]
    assert rack.passed(connection, "17 0000 0001 0005 0001 02 0063", 9961)[0][2:5] == [1, 5, 99]
    assert rack.passed(connection, "63", 9970)[0][:4] == [9970, 9970, 1, 0]
