"""The MVI46-MCM."""

import struct

import pytest

from harness import free_port, wait_for
from rack import Rack, image, is_silent, master, site, slave
from support import mbap, mbpoll, run

#         enable, type, floats, protocol, baud, parity, bits, stop, delays, unit, offsets, list
MASTER = [1, 0, 0, 0, 0, 0, 384, 0, 8, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 3, 0, 300, 500, 0, 0, 400]
SLAVE = [1, 1, 0, 0, 0, 0, 19200, 2, 8, 1, 0, 0, 0, 0, 1]
COMMANDS = [1, 10, 1, 2, 0, 1, 3, 5, 0, 0] + [0, 20, 0, 1, 0, 1, 4, 6, 0, 0] + [1, 30, 0, 1, 0, 1, 9, 0, 0, 0]
CONFIGURATION = image(9001, w6=[200], w11=MASTER, w41=SLAVE, w71=COMMANDS)


@pytest.fixture
def rack(lab):
    device, port = lab.libmodbus(), free_port()
    rack = Rack(lab, site("mvi46-mcm", "", master(device.link), slave(port)), "--console", "menu", speaks_first=False)
    rack.device, rack.port = device, port
    rack.word = lambda name, offset: rack.file(name, offset, count=1)[0]
    assert rack.file("m0", 0, count=4) == [9000, 0, 0, 0]
    return rack


@pytest.fixture
def running(rack):
    rack.file("m0", 0, CONFIGURATION)
    assert rack.word("m0", 0) == 0
    return rack


@pytest.mark.parametrize("word, value, bit", [(1, 2, 1), (5, 2, 2), (6, 1234, 8), (7, 3, 0x10), (8, 9, 0x20),
                                              (9, 0, 0x40), (19, 101, 0x80), (23, 11, 0x100)])
def test_it_asks_again_until_the_configuration_is_valid(rack, word, value, bit):
    rack.file("m0", 0, image(*CONFIGURATION, **{f"w{41 + word}": [value]}))
    assert rack.file("m0", 0, count=4) == [9000, 0, 0, bit]
    rack.file("m0", 0, CONFIGURATION)
    assert rack.word("m0", 0) == 0


def test_the_database(running):
    wait_for(lambda: running.file("m1", 10, count=2) == [1005, 1006], "the poll")
    assert running.file("m1", 300, count=3) == [0, 0, -45] and running.file("m1", 400, count=3) == [0, 1, 0]
    assert running.word("m1", 5005) == 200 and running.file("m1", 5010, count=26) == MASTER
    assert running.file("m1", 5200, count=30) == COMMANDS and mbpoll(running.port, "-r", 5046) == [19200]
    for status in (200, 7200):
        assert running.file("m1", status + 1, count=2) == list(struct.unpack("<2h", b"MCM4"))
        assert running.word("m1", status + 9) > 0


def test_control_blocks(running):
    def order(*words):
        running.file("m1", 7800, list(words))
        assert running.word("m1", 7800) == 0
        return running.file("m0", 0, count=2)

    running.file("m1", 50, [-2])
    assert order(1000, 50, 1, 0, 1, 6, 33) == [1000, 1]
    wait_for(lambda: mbpoll(running.device.port, "-r", 33) == [65534], "the event")
    assert order(2000, 50, 1, 0, 1, 6, 33) == [2000, 0]
    assert order(5002, 1, 2) == [5002, 1]
    wait_for(lambda: running.word("m1", 20) == 2006, "the command")
    assert order(3000, 1, 1) == [3000, 1] and running.word("m1", 401) == 3
    assert order(3001, 1, 1) == [3001, 1] and running.word("m1", 401) == 1
    order(4444)
    assert running.file("m1", 7226, count=3) == [1, 1, 2]
    assert order(9997)[0] == 9001 and running.file("m0", 0, count=len(CONFIGURATION)) == CONFIGURATION
    assert order(9998)[0] == 9000 and running.word("m1", 50) == -2
    assert order(9999)[0] == 9000 and running.word("m1", 50) == 0


def test_a_remote_master_changes_the_configuration(running):
    mbpoll(running.port, "-r", 5207, write=[8])
    mbpoll(running.port, "-r", 7800, write=[9997])
    wait_for(lambda: running.word("m0", 0) == 9001, "the write-back")
    written = running.file("m0", 0, count=2071)
    assert written[78] == 8 and running.word("m0", 0) == 9000
    running.file("m0", 0, written)
    wait_for(lambda: running.word("m1", 10) == 1008, "the changed command")
    mbpoll(running.port, "-r", 7800, write=[9997])
    wait_for(lambda: running.word("m1", 7800) == -1, "the write-back that nobody reads to fail")
    mbpoll(running.port, "-r", 7800, write=[9999])
    wait_for(lambda: running.word("m0", 0) == 9000, "the boot")


@pytest.mark.parametrize("keys, block", [("YY", 9001), ("WY", 9000)])
def test_the_menu(running, keys, block):
    run("mcm-sniff", "--attach", "menu", stdin=keys)
    assert running.word("m0", 0) == block


def test_the_ports_stop_with_the_processor(running):
    connection = running.connect(running.port)
    running.mode(False)
    assert running.file("m1", 60, [5]) == [0]
    connection.sendall(mbap("03 0000 0001"))
    assert is_silent(connection)
    running.mode(True)
    assert running.file("m1", 60, [5]) == [5] and mbpoll(running.port, "-r", 60) == [5]
