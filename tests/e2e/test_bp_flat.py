"""mcm-bp adapter --flat, the adapter's sockets, and mcm-cfg assemblies."""

import signal
import socket
import time

import pytest

from adapter import Processor, bare_scanner, start_adapter, writes_of
from enip import message
from harness import connect, free_port, wait_for
from rack import master, site, slave
from support import ask, is_closed, mbpoll, records, run

AREAS = "read_start = 0, read_count = 2, write_start = 100, write_count = 2"
READ = 'function = 3, address = 5, count = 2, db = 0, interval = "50ms"'
WRITE = "function = 16, address = 20, count = 2, db = 100, enable = 'on-change'"
ALL_GOOD, HEARTBEAT, BITS = 2, 3, 4


def flat(lab, *ports, areas=AREAS, arguments=(), **options):
    return start_adapter(lab, site("generic", areas, *ports), "--flat", *arguments, **options)


def test_data_and_status_as_a_device_comes_and_goes(lab):
    port = free_port()
    adapter = flat(lab, master(f"tcp://127.0.0.1:{port}", READ, WRITE, READ + ", enable = 'off'"))
    processor = Processor(lab, adapter, 5, 2, output=[7, 8])
    assert processor.input[ALL_GOOD::2] == [0, 0]
    device = lab.libmodbus(port)
    words = processor.sees(lambda words: words[ALL_GOOD] == 1)
    assert words[:2] == [1005, 1006] and words[BITS] == 0b011
    wait_for(lambda: mbpoll(port, "-r", 20, "-c", 2) == [7, 8], "the write")
    processor.sees(lambda later: later[HEARTBEAT] != words[HEARTBEAT])
    device.kill()
    words = processor.sees(lambda words: words[ALL_GOOD] == 0)
    assert words[:2] == [1005, 1006] and words[BITS] == 0b010


def test_a_value_from_before_a_stop_is_not_good(lab):
    device = lab.libmodbus()
    adapter = flat(lab, master(device.link, READ.replace("50ms", "1h")), areas=AREAS + ", fail_count = 1")
    processor = Processor(lab, adapter, 5, 2)
    processor.sees(lambda words: words[BITS] == 1)
    processor.order(idle=True)
    processor.sees(lambda words: words[ALL_GOOD::2] == [0, 0])
    device.kill()
    processor.order(idle=False)
    processor.hold()
    assert processor.input[ALL_GOOD::2] == [0, 0]


@pytest.mark.parametrize("on_stale", ["exception", "last"])
def test_a_linked_tag_has_a_bit(lab, on_stale):
    device = lab.libmodbus()
    adapter = flat(lab, master(device.link, keys='tag = [{ name = "level", address = "hr:9", interval = "50ms" }]'),
                   slave(free_port(), f'on_stale = "{on_stale}"\ntag = [{{ name = "level", address = "hr:1" }}]'))
    place = records(run("mcm-cfg", "assemblies", "site.toml", "--flat", "--format", "json"))[1]
    assert (place["operand"], place["good"]) == ("I.Data[1]", "I.Data[4].0")
    processor = Processor(lab, adapter, 5, 2)
    assert processor.sees(lambda words: words[BITS] == 1)[1:3] == [1009, 1]
    device.kill()
    assert processor.sees(lambda words: words[BITS] == 0)[ALL_GOOD] == 0


def test_idle_stale_and_foreign_datagrams_write_nothing(lab):
    device = lab.libmodbus()
    adapter = flat(lab, master(device.link, WRITE))
    scanner, stranger = bare_scanner(adapter), bare_scanner(adapter, address="127.0.0.2")
    assert scanner.open(5, 3) == [1, 0x127, 10] and scanner.open(6, 2) == [1, 0x128, 12]
    adapter.await_message("its output size is 6 bytes; set it to 2 INT")
    assert scanner.open(5, 2, rpi_ms=100) == [0]
    scanner.send([1, 1], run=False)
    adapter.await_message("is idle")
    scanner.sequence = 100
    scanner.send([2, 2])
    wait_for(lambda: writes_of(adapter), "the write")
    good = scanner.packet([3, 3], 102)
    for sender, packet in ((scanner, scanner.packet([3, 3], 99)), (stranger, good), (scanner, good[:-1]),
                           (scanner, scanner.packet([3, 3, 3], 102)), (scanner, good[:6] + bytes(4) + good[10:])):
        sender.udp.sendto(packet, ("127.0.0.1", adapter.io_port))
        time.sleep(0.05)
    scanner.tcp.close()
    scanner.send([4, 4])
    wait_for(lambda: [4, 4] in writes_of(adapter), "the write")
    assert writes_of(adapter) == [[2, 2], [4, 4]]


def test_a_stall_of_the_adapter_is_no_timeout(lab):
    adapter = flat(lab, slave(free_port()))
    scanner = bare_scanner(adapter)
    assert scanner.open(4, 2, rpi_ms=250, multiplier=0) == [0]
    scanner.send([1, 1])
    adapter.await_message("run mode")
    adapter.send_signal(signal.SIGSTOP)
    for _ in range(6):
        time.sleep(0.25)
        scanner.send([1, 1])
    adapter.send_signal(signal.SIGCONT)
    assert scanner.close() == [0]


def test_a_reload_keeps_the_connection_unless_the_sizes_change(lab):
    port = slave(free_port())
    adapter = flat(lab, port)
    scanner = bare_scanner(adapter)
    assert scanner.open(4, 2) == [0]
    for count, said in ((249, "kept the old configuration"), (3, "has other sizes")):
        assert scanner.open(4, 2) == [1, 0x100]
        lab.file(site("generic", AREAS.replace("read_count = 2", f"read_count = {count}").replace("100", "300"), port))
        adapter.send_signal(signal.SIGHUP)
        adapter.await_message(said)
    assert scanner.open(5, 2) == [0]


def test_who_may_connect(lab):
    adapter = flat(lab, slave(free_port()), arguments=["--allow", "127.0.0.2", "--vendor-id", 0x1234])
    assert is_closed(connect(adapter.port))
    adapter.await_message("add --allow 127.0.0.1")
    allowed = bare_scanner(adapter, address="127.0.0.2")
    identity = allowed.ask(0x63)
    assert identity[34:40] == adapter.port.to_bytes(2, "big") + bytes([127, 0, 0, 1]) and identity[48:50] == b"\x34\x12"
    with socket.socket(type=socket.SOCK_DGRAM) as stranger:
        stranger.sendto(message(0x63), ("127.0.0.1", adapter.port))
        allowed.udp.sendto(message(0x63), ("127.0.0.1", adapter.port))
        assert allowed.udp.recv(600)[24:] == identity[24:]
        with pytest.raises(BlockingIOError):
            stranger.recv(600, socket.MSG_DONTWAIT)
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.2", adapter.port))


def test_forgotten_sessions_lock_nobody_out(lab):
    adapter = flat(lab, slave(free_port()))
    forgotten = [bare_scanner(adapter) for _ in range(32)]
    assert bare_scanner(adapter).open(4, 2) == [0] and is_closed(forgotten[0].tcp)


@pytest.mark.parametrize("profile, areas, keys, cure", [
    ("mvi69e-mbs", AREAS, "", 'profile = "generic"'),
    ("generic", AREAS, 'pass_through = "formatted"', "remove pass_through"),
    ("generic", AREAS + ", initialize = true", "", "remove initialize"),
    ("generic", "read_count = 249", "", "lower read_count"),
    ("generic", "write_count = 249", "", "lower write_count"),
])
def test_what_cannot_be_flat(lab, profile, areas, keys, cure):
    file = lab.file(site(profile, areas, slave(free_port(), keys)))
    for program in (["mcm-bp", "adapter"], ["mcm-cfg", "assemblies"]):
        assert cure in run(*program, file, "--flat", status=2).stderr


def test_the_worksheet_says_where_the_words_really_are(lab):
    tags = ('tag = [{ name = "a", address = "hr:0" }, { name = "b", address = "hr:2", type = "u32" }, '
            '{ name = "far", address = "hr:99" }]')
    adapter = flat(lab, master(lab.libmodbus().link, "function = 3, address = 0, count = 4, db = 10, swap = 'words'",
                               "function = 1, address = 0, count = 4, db = 238",
                               "function = 3, address = 8, count = 3, db = 16", keys=f'name = "p"\n{tags}'),
                   areas="read_start = 10, read_count = 8")
    rows = records(run("mcm-cfg", "assemblies", "site.toml", "--flat", "--format", "json"))
    assert {row["what"]: (row.get("operand"), row.get("good")) for row in rows[1:]} == {
        "p command 0": ("I.Data[0..3]", "I.Data[10].0"), "p tag a": ("I.Data[1]", "I.Data[10].0"),
        "p tag b": ("I.Data[2..3]", "I.Data[10].0"), "p command 1": ("I.Data[4].14..[5].1", "I.Data[10].1"),
        "p command 2": ("I.Data[6..7]", "I.Data[10].2"), "p tag far": (None, None),
        "all good": ("I.Data[8]", None), "heartbeat": ("I.Data[9]", None)}
    processor = Processor(lab, adapter, rows[0]["input_size"], rows[0]["output_size"])
    assert processor.sees(lambda words: words[8])[:8] == [1001, 1000, 1003, 1002, 0x4000, 2, 1008, 1009]


def test_a_client_cannot_write_what_the_bits_vouch_for(lab):
    port = free_port()
    flat(lab, master(lab.libmodbus().link, READ), slave(port))
    with connect(port) as client:
        assert [ask(client, f"06 {address:04x} 0063")[:4] for address in (1, 100, 50)] == ["8602", "8602", "0600"]


def test_a_reload_does_not_move_bits_under_the_processor(lab):
    link = lab.libmodbus().link
    adapter = flat(lab, master(link, READ))
    for commands, said in (((WRITE, READ), "it moves words or bits"), ((READ, WRITE), "reloaded"),
                           ((READ, WRITE.replace("100", "99")), "it moves words or bits")):
        adapter.messages.clear()
        lab.file(site("generic", AREAS, master(link, *commands)))
        adapter.send_signal(signal.SIGHUP)
        adapter.await_message(said)


@pytest.mark.parametrize("db", [1, 101])
def test_a_word_with_two_sources_is_refused(lab, db):
    file = lab.file(site("generic", AREAS, master("tcp://127.0.0.1", READ, f"function = 3, address = 9, db = {db}")))
    assert "one source" in run("mcm-cfg", "assemblies", file, "--flat", status=2).stderr
