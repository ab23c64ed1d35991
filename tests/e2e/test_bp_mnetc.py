"""The MVI56E-MNETC."""

import struct

import pytest

from harness import free_port, wait_for
from rack import Rack, dead_link, master, site, slave
from support import ask, is_closed, mbpoll, read, run

AREAS = "read_start = 1000, read_count = 800, write_start = 0, write_count = 400"
LOOPBACK = [127, 0, 0, 1]


def module(lab, *ports, areas=AREAS):
    return Rack(lab, site("mvi56e-mnetc", areas, *ports), id_word=249)


def test_images_and_priority_read(lab):
    rack = module(lab)
    assert (len(rack.input), rack.input[:2], rack.input[249]) == (250, [0, 1], 1)
    words = rack.idle(w201=list(range(30)))
    assert words[203:209] == [2, 1, 1, 0, 0, 0] and words[209:239] == list(range(30))
    assert words[239:241] == list(struct.unpack("<2h", b"MNTC")) and rack.idle()[202] != words[202]
    assert [rack.idle(w247=[2])[249] for _ in range(4)] == [2, 3, 2, 3]
    assert [rack.idle(w247=[4])[249] for _ in range(2)] == [4, 1]
    assert sorted(rack.idle()[249] for _ in range(4)) == [1, 2, 3, 4]
    assert rack.send(7777)[208] == 1 and rack.send(9997)[208] == 0


def test_start_up_data(lab):
    rack = module(lab, areas="read_count = 250, initialize = true")
    assert (rack.input[1], rack.input[249], rack.send(1000, 5)[249]) == (1000, 1000, 1001)
    assert rack.send(1001, 6)[2] == 5 and rack.idle()[2] == 6


def test_thirty_clients_run_by_their_bits(lab):
    device = lab.libmodbus()
    rack = module(lab, *(master(device.link, f"function = 3, address = {n}, db = {1000 + n}",
                                f'enable = "off", function = 3, address = 4000, db = {1100 + n}')
                         for n in range(30)))
    rack.until(1, lambda words: words[2] == 1000, w201=[3])
    assert rack.input[3:32] == [0] * 29
    rack.until(1, lambda words: words[2:32] == list(range(1000, 1030)), w201=[1] * 30)
    assert rack.send(5002, 29, 1, 7)[2] == 1
    wait_for(lambda: rack.send(3029)[13:15] == [0, 2], "the exception in the error list")
    assert (rack.input[2], rack.input[249], rack.input[5]) == (3029, 3029, 1)


def test_events_and_their_sequence_numbers(lab):
    device, other = lab.libmodbus(), free_port()
    lab.serve("mcm-slave", f"rtu+tcp://127.0.0.1:{other}", port=other)
    rack = module(lab, master(device.link, keys="number = 3"))
    rack.send(1, 77)
    assert rack.send(2003, *LOOPBACK, device.port, 1, 0, 1, 0, 6, 9)[2] == 1 and rack.input[249] == 2003
    rack.send(2003, *LOOPBACK, other, 1, 0, 1, 0, 16, 4)
    wait_for(lambda: mbpoll(device.port, "-r", 9) == [77], "the event")
    wait_for(lambda: read(f"rtu+tcp://127.0.0.1:{other}", "hr:4") == [77], "the event in RTU")
    assert rack.send(2004, *LOOPBACK, device.port, 1, 0, 1, 0, 6, 9)[2] == 0

    for sequence in range(17):
        assert rack.send(4003, *LOOPBACK, device.port, 1, 1000, 1, 0, 3, 3984 + sequence, 100 + sequence)[2] == 1
        wait_for(lambda: rack.send(3003)[4] == 3 + sequence, "the reply")
    assert (rack.send(4200)[2:6], rack.input[249]) == ([0, 0, 0, 15], 4200)
    assert rack.send(4103)[2:5] + rack.input[31:33] == [15, 102, 0, 116, 1] and rack.send(4103)[2] == 0


def test_the_servers(lab):
    mbap_port, mnet_port = free_port(), free_port()
    rack = module(lab, slave(mbap_port), slave(mnet_port, 'idle_timeout = "1s"', "rtu+tcp"))
    connections = [rack.connect(mbap_port) for _ in range(11)]
    assert is_closed(connections[0]) and ask(connections[10], "03 270F 0002", unit=9) == "8302"
    assert [read(f"rtu+tcp://127.0.0.1:{mnet_port}", "hr:0") for _ in range(2)] == [[0], [0]]
    words = rack.send(3100)
    assert (words[2], words[6:10], words[16:20], words[249]) == (3100, [2, 2, 0, 0], [1, 1, 1, 0], 3100)
    assert is_closed(rack.connect(mnet_port))


def test_the_ip_address(lab):
    rack = module(lab)
    assert rack.send(9990, 192, 0, 2, 7)[2:6] == [192, 0, 2, 7]
    rack.send(9990, 300)
    assert (rack.send(9991)[2:6], rack.input[249]) == ([192, 0, 2, 7], 9991)


@pytest.mark.parametrize("mode, pdu, block, words", [
    (1, "06 0102 0304", 9996, [6, 0, 0x0601, 0x0201, 0x0403]),
    (2, "06 0102 0304", 9956, [1, 0x0102, 0x0304]),
    (3, "06 0102 0304", 9956, [1, 0x0102, 0x0403]),
    (2, "16 0004 00F2 0025", 9960, [2, 4, 0xF2, 0x25]),
    (2, "0F 0011 0002 01 02", 9959, [1, 1, 4] + [0] * 49 + [6]),
    (2, "63", 9970, [1, 0]),
])
def test_pass_through(lab, mode, pdu, block, words):
    port = free_port()
    rack = module(lab, slave(port, f"pass_through = {mode}"))
    (passed,) = rack.passed(rack.connect(port), pdu, block)
    assert passed[:2 + len(words)] == [0, block, *words]


def from_cfg(lab, client, rows="", more=""):
    text = (f"[Module]\nModule Type : MVI56E-MNETC\n{more}[MNET Client 0]\n{client}\n"
            f"[MNET Client 0 Commands]\nSTART\n{rows}\nEND\n")
    return Rack(lab, text, "--console", "menu", id_word=249, name="site.cfg")


def outcome(rack, client, *event):
    assert rack.send(4000 + client, *LOOPBACK, *event, 7)[2] == 1
    wait_for(lambda: rack.send(4100 + client)[2], "the result")
    return rack.input[4]


def test_an_event_is_framed_by_its_own_client(lab):
    device = lab.libmodbus()
    rack = module(lab, master(device.link), master(dead_link(), keys='timeout = "200ms"'))
    assert [outcome(rack, client, device.port, 1, 0, 1, 0, 3, 5) for client in (0, 1)] == [0, 1]
    rack.process.await_message("has no commands")
    device = lab.libmodbus()
    assert outcome(from_cfg(lab, "MBAP Port Override : Yes"), 0, device.port, 1, 0, 1, 0, 3, 5) == 0


def test_an_event_reads_from_unit_0_and_swaps_no_write(lab):
    device, other = lab.libmodbus(), free_port()
    lab.serve("mcm-slave", f"rtu+tcp://127.0.0.1:{other}", "--unit", 0, "--quirk", "unit-zero", port=other)
    rack = module(lab, master(device.link))
    rack.send(1, 0x0102)
    assert outcome(rack, 0, device.port, 1, 0, 1, 3, 6, 9) == 0 and mbpoll(device.port, "-r", 9) == [0x0102]
    assert outcome(rack, 0, other, 0, 0, 1, 0, 3, 5) == 0 and rack.send(3000)[4] == 2


@pytest.mark.parametrize("client, bits, rest", [("Command Error Delay : 301", 0x200, "30s"),
                                                ("ARP Timeout : 0", 0x100, "30s"),
                                                ("Command Error Delay : 20\nARP Timeout : 60", 0, "2s")])
def test_the_configuration_error_word(lab, client, bits, rest):
    assert from_cfg(lab, client).send(3000)[10] == bits
    screen = run("mcm-sniff", "--attach", "menu", stdin="6\x1b").stdout
    assert ["command_error_delay", rest] in [line.split() for line in screen.splitlines()]


def test_a_bad_row_beside_a_good_one(lab):
    port = lab.libmodbus().port
    rack = from_cfg(lab, "MBAP Port Override : Yes", f"0 0 0 0 0 0 0 0 0 0\n1 0 1 1 NONE 127.0.0.1 {port} 1 3 5")
    rack.idle(w201=[3])
    wait_for(lambda: rack.send(3000)[4] > 0, "the reply")
    assert rack.input[13] < 0 and rack.input[14] == 0


def test_last_error_is_the_one_before(lab):
    device = lab.libmodbus()
    rack = module(lab, master(device.link, keys="status_pointer = 1000"))
    for address, errors in ((4000, [2, 0]), (5, [0, 2])):
        outcome(rack, 0, device.port, 1, 0, 1, 0, 3, address)
        assert rack.send(3000)[11:13] == errors and rack.until(1)[10:12] == errors


def test_the_address_of_the_file(lab):
    assert from_cfg(lab, "", more="[Ethernet]\nmy_ip : 192.0.2.9\n").send(9991)[2:6] == [192, 0, 2, 9]


@pytest.mark.parametrize("starts", [False, True])
def test_a_bit_starts_a_disabled_command_only_with_the_key(lab, starts):
    device = lab.slave()
    port = master(device.link, 'enable = "off", function = 6, address = 1, db = 0', "function = 6, address = 2, db = 0",
                  keys=f"bits_start_commands = {str(starts).lower()}")
    process = lab.start("mcm-bp", "run", lab.file(site("mvi56e-mnetc", AREAS, port)), "--feed", "-")
    device.await_record(address=2)
    assert {each["address"] for each in device.records()} == {2} and not process.messages
    process.feed(type="command_bits", offset=0, values=[1])
    if starts:
        device.await_record(address=1)
    else:
        process.await_message("bits_start_commands = true")
        assert {each["address"] for each in device.records()} == {2}


def test_explain_knows_the_arp_timeout():
    assert "ARP" in run("mcm-cfg", "explain", "--", "-48").stdout
