"""The MVI94-MCM."""

import socket
import struct
import subprocess
from pathlib import Path

import pytest

from harness import free_port, wait_for
from rack import Rack, dead_link, master, site, slave
from support import ask, mbpoll

AREAS = "read_start = 100, read_count = 30, write_start = 0, write_count = 12"


def test_paging_and_the_status_table(lab):
    rack = Rack(lab, site("mvi94-mcm", AREAS, master(dead_link()), module="status_pointer = 106"))
    assert rack.input == [1, 1, 0, 0, 0, 0, 0, 0] and rack.idle()[:2] == [2, 2]
    assert rack.input[3:5] == list(struct.unpack("<2h", b"MCM "))
    assert [rack.send(3)[:2], rack.send(0)[:2]] == [[3, 2], [4, 1]]
    assert rack.idle()[:6] == [5, 2, 3, 0, 0, 1]
    assert rack.send(9998)[:2] == [1, 1]


def test_a_frequency_of_zero_keeps_the_status_table_out(lab):
    text = "[Module]\nError/Status Block Pointer : 0\nError/Status Frequency : 0\nBT Read Register Count : 12\n"
    assert Rack(lab, text, "--profile", "mvi94-mcm", name="a.cfg").input == [1, 0, 0, 0, 0, 0, 0, 0]


def test_events_and_commands(lab):
    device = lab.libmodbus()
    rack = Rack(lab, site("mvi94-mcm", AREAS,
                          master(device.link, 'enable = "off", function = 4, address = 3, db = 100')))
    rack.send(2, 0b110)
    assert rack.send(1001, 6, 3, 0, 15, 0)[:3] == [1001, 2, 1]
    wait_for(lambda: mbpoll(device.port, "-t", 0, "-r", 0, "-c", 3) == [0, 1, 1], "the coils, taken from word 6")
    assert rack.send(2002, 0, 0)[:3] == [2002, 2, 2]
    rack.until(1, lambda words: words[2] == 2003)


@pytest.mark.parametrize("mode, pdu, words", [
    ("formatted", "06 0005 0102", [9956, 1, 5, 0x0102]),
    ("swapped", "06 0005 0102", [9956, 1, 5, 0x0201]),
    ("formatted", "06 1B59 0102 0304", [9957, 2, 7001, 0x0102, 0x0304]),
    ("formatted", "05 0005 FF00", [9958, 1, 5, 1]),
    ("formatted", "16 0005 000F 0010", [9960, 2, 5, 15, 16]),
])
def test_pass_through(lab, mode, pdu, words):
    port = free_port()
    rack = Rack(lab, site("mvi94-mcm", AREAS, slave(port, f'pass_through = "{mode}"\nenron = true')))
    connection = rack.connect(port)
    assert rack.passed(connection, pdu, words[0])[0][:len(words)] == words
    assert ask(connection, "10 0064 0001 02 0009") == "1000640001" and rack.until(1)[2] == 9


def test_the_configuration_moves_by_ymodem(lab):
    rack = Rack(lab, site("mvi94-mcm", AREAS, master(dead_link())), "--console", "menu")
    terminal = socket.socket(socket.AF_UNIX)
    terminal.connect("menu")

    def transfer(keys, *program):
        terminal.sendall(keys)
        seen = b""
        while b"now" not in seen or not seen.endswith(b"\n"):
            seen += terminal.recv(1)
        subprocess.run(program, stdin=terminal, stdout=terminal, stderr=subprocess.DEVNULL, check=True, timeout=30)

    transfer(b"SY", "rb")
    (file,) = lab.folder.glob("[Mm][Vv][Ii]94*")
    text = file.read_bytes()
    assert text.count(b": 30\r\n") == 1
    file.write_bytes(text.replace(b": 30\r\n", b": 60\r\n"))
    # The receiver may have read the console's last words, so the end shows by the sender's exit.
    senders = Path(f"/proc/{rack.process.pid}/task/{rack.process.pid}/children")
    wait_for(lambda: not senders.read_text(), "the end of the transfer")
    transfer(b"RY", "sb", file.name)
    assert rack.until(10)[0] == 10
