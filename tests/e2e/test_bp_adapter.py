"""mcm-bp adapter with the modules' own images, driven by an independent scanner."""

import json
import signal
import time

import pytest

from adapter import SPACER, Processor, bare_scanner, start_adapter, writes_of
from captures import Capture, Connection
from harness import connect, free_port, wait_for
from rack import Rack, image, is_silent, master, site, slave
from support import mbap, mbpoll, receive, records, run
from test_bp_mbp import FILE, configure

AREAS = "read_start = 0, read_count = 400, write_start = 1000, write_count = 6"
READ = 'function = 3, address = 5, count = 2, db = 0, interval = "0s"'
WRITE = "function = 16, address = 20, count = 2, db = 1000, enable = 'on-change'"
MODULES = {"generic": (62, 61, 0), "mvi69e-mbs": (62, 61, 0), "mvi69-mcm": (62, 61, 0), "mvi94-mcm": (8, 7, 0),
           "mvi56e-mnetc": (250, 248, 249), "mvi56-mbp": (250, 248, 0)}
EVENT = (1001, 1000, 1, 0, 6, 30)


def module(lab, *ports, profile="generic", areas=AREAS):
    adapter = start_adapter(lab, site(profile, areas, *ports), "--configured")
    return adapter, Processor(lab, adapter, *MODULES[profile])


@pytest.mark.parametrize("profile", list(MODULES)[:-1])
def test_data_crosses_both_ways_and_no_zeros_are_written_first(lab, profile):
    device = lab.libmodbus()
    areas = "read_start = 0, read_count = 12, write_start = 1000, write_count = 12"
    adapter, processor = module(lab, master(device.link, READ, WRITE, keys='command_delay = "20ms"'),
                                profile=profile, areas=areas)
    processor.hold()
    assert mbpoll(device.port, "-r", 20, "-c", 2) == [1020, 1021]
    data = [-7, 8] + ([0] * 198 + [3] if profile == "mvi56e-mnetc" else [])
    processor.until(1, *data, check=lambda words: words[2:4] == [1005, 1006] and writes_of(adapter))
    assert writes_of(adapter) == [[65529, 8]] and mbpoll(device.port, "-r", 21) == [8]
    sizes = records(run("mcm-cfg", "assemblies", "site.toml", "--format", "json"))[0]
    assert (sizes["input_size"], sizes["output_size"]) == MODULES[profile][:2]


@pytest.mark.parametrize("profile", ["mvi69e-mbs", "mvi56-mbp"])
def test_the_processor_hands_over_the_configuration(lab, profile):
    text = run("mcm-cfg", "init", "--profile", profile).stdout.replace("/dev/ttyUSB", "absent")
    if profile == "mvi69e-mbs":
        text = site(profile, AREAS, master(lab.libmodbus().link))
    blocks = [record["words"] for record in records(run("mcm-cfg", "compile", lab.file(text)))]
    processor = Processor(lab, start_adapter(lab, text), *MODULES[profile])
    while abs(wanted := processor.input[1]) >= 6000:
        block = next(block for block in blocks if abs(block[0]) == abs(wanted))
        blocks.remove(block)
        processor.send(wanted, *block[1:])
    assert processor.until(1) and "refused" not in "".join(lab.processes[-2].messages)


def test_a_modbus_plus_node_sends_nothing_before_the_processor_has(lab):
    target = lab.start("mcm-slave", "mbplus:net", "--unit", 2)
    target.await_message("serving")
    node = master("mbplus:net", "device = 0, function = 16, address = 20, count = 2, db = 1000",
                  keys="node = 1\nglobal_length = 2\ndevice = [{ route = [2, 1] }]")
    adapter, processor = module(lab, node, profile="mvi56-mbp")
    taker = configure(Rack(lab, FILE, name="taker.toml"), node=3, devices=[[1, 1, 0, 0, 0, 0, 2, 200]])
    for _ in range(2):
        assert taker.until(9500)[2] != 1 and taker.idle()
    assert target.records("transaction") == []
    processor.until(1, *image(7, 8, w215=[11, 12]), check=lambda words: target.records("transaction"))
    assert target.await_record(function=16)["values"] == [7, 8]
    taker.until(1, lambda words: words[2:4] == [11, 12])


def test_a_held_event_acts_once_and_again_after_another_block(lab):
    device = lab.libmodbus()
    adapter, processor = module(lab, master(device.link))
    processor.page(55)
    for count in (1, 2):
        assert processor.send(*EVENT)[:3:2] == [1001, 1]
        wait_for(lambda: len(writes_of(adapter)) >= count, "the event")
        processor.hold()
        assert writes_of(adapter) == [[55]] * count and processor.input[0] == 1001
        processor.page(55)
    assert mbpoll(device.port, "-r", 30) == [55]


def test_zeros_after_idle_do_not_make_a_held_event_new(lab):
    adapter, processor = module(lab, master(lab.libmodbus().link))
    processor.page(55)
    processor.send(*EVENT)
    for order in ({"idle": True}, {"output": []}, {"idle": False}, {"output": EVENT}):
        processor.order(**order)
        processor.hold()
    assert writes_of(adapter) == [[55]]


def test_a_held_boot_acts_once(lab):
    port = free_port()
    adapter, processor = module(lab, slave(port))
    assert processor.send(9999)[:2] == [SPACER, SPACER]  # or the same read block would be shown twice
    assert processor.page()[:2] == [1, 1]
    processor.page()
    processor.send(9999)
    mbpoll(port, "-r", 3, write=[9])
    processor.hold()
    assert mbpoll(port, "-r", 3) == [9]


def test_a_passed_write_is_acknowledged_after_its_last_block(lab):
    port = free_port()
    adapter, processor = module(lab, slave(port, 'pass_through = "formatted"'))
    client = connect(port)
    client.sendall(mbap("10 0007 0064 C8" + "".join(f"{word:04X}" for word in range(100))))
    assert processor.until(9956)[2:6] == [58, 7, 0, 1]
    assert processor.page()[0] == SPACER and is_silent(client)
    assert processor.page()[:6] == [9956, 9956, 42, 65, 58, 59] and is_silent(client)
    processor.page()
    assert receive(client, 12) == mbap("10 0007 0064")


def test_a_module_with_no_write_area_still_pages(lab):
    adapter, processor = module(lab, master(lab.libmodbus().link), profile="mvi94-mcm",
                                areas="read_start = 0, read_count = 18")
    processor.sees(lambda words: words[0] == SPACER)
    assert {processor.page()[0] for _ in range(8)} == {1, 2, 3, SPACER}


def test_nothing_crosses_while_idle(lab):
    port = free_port()
    adapter, processor = module(lab, slave(port), areas=AREAS + ", fail_count = 1")
    processor.page(5)
    processor.order(idle=True)
    adapter.await_message("is idle")
    shown = processor.input
    processor.order(output=[shown[1], 6])
    client = connect(port)
    client.sendall(mbap("03 03E8 0001"))
    assert is_silent(client) and processor.input == shown
    processor.order(idle=False)
    processor.sees(lambda words: words[0] != shown[0])
    assert mbpoll(port, "-r", 1000) == [6]


def test_a_block_held_from_before_the_connection_is_not_acted_on(lab):
    device = lab.libmodbus()
    adapter = start_adapter(lab, site("mvi69-mcm", AREAS, master(device.link)))
    scanner = bare_scanner(adapter)
    assert scanner.open(62, 61) == [0]
    wait_for(lambda: scanner.send([8000, 1, 6, 30, 1, 9] + [0] * 55) or scanner.receive()[0] == SPACER, "a spacer")
    adapter.await_message("passed over block 8000")
    assert writes_of(adapter) == [] and mbpoll(device.port, "-r", 30) == [1030]


def test_an_acknowledgement_held_from_before_the_connection_answers_no_write(lab):
    port = free_port()
    adapter = start_adapter(lab, site("generic", AREAS, slave(port, 'pass_through = "formatted"')))
    client = connect(port)
    client.sendall(mbap("06 0007 0005"))
    assert is_silent(client)
    scanner = bare_scanner(adapter)
    assert scanner.open(62, 61) == [0] and scanner.receive()[0] == SPACER
    scanner.send([9956] + [0] * 60)
    adapter.await_message("passed over block 9956")
    for held, shown in ((9956, SPACER), (SPACER, 9956)):
        wait_for(lambda: scanner.send([held] + [0] * 60) or scanner.receive()[0] == shown, f"block {shown}")
    assert is_silent(client)
    scanner.send([9956] + [0] * 60)
    assert receive(client, 12) == mbap("06 0007 0005")


def test_a_scanner_that_vanishes_and_returns(lab):
    port = free_port()
    adapter, processor = module(lab, slave(port), areas=AREAS + ", fail_count = 2")
    processor.page(5)
    assert mbpoll(port, "-r", 1000) == [5]
    second = bare_scanner(adapter, serial=2)
    assert second.open(62, 61) == [1, 0x106]
    processor.process.kill()
    adapter.await_message("has timed out")

    def is_deaf():
        with connect(port) as client:
            client.sendall(mbap("03 03E8 0001"))
            return is_silent(client, 0.5)
    wait_for(is_deaf, "the port to stop")
    # The new scanner's blank image looks like block 0, which is the one that the module wants.
    processor = Processor(lab, adapter, 62, 61)
    assert processor.input[1] == 0
    processor.sees(lambda words: words[0] == SPACER)
    processor.page()
    processor.send(-1)
    assert mbpoll(port, "-r", 1000) == [5]
    processor.page(6)
    assert mbpoll(port, "-r", 1000) == [6]


def test_paging_goes_on_after_a_reload(lab):
    adapter, processor = module(lab, slave(free_port()))
    processor.page(5)
    adapter.send_signal(signal.SIGHUP)
    processor.sees(lambda words: words[0] == SPACER)
    assert [processor.page()[0] for _ in range(4)].count(SPACER) == 0


def test_the_mvi46_is_refused_with_the_reason(lab):
    file = lab.file(site("mvi46-mcm", AREAS, slave(free_port())))
    for program in (["mcm-bp", "adapter"], ["mcm-cfg", "assemblies"]):
        assert "M0 and M1 files" in run(*program, file, status=2).stderr


def test_tshark_decodes_it_all(lab):
    adapter, processor = module(lab, slave(free_port()))
    processor.page(5)
    processor.hold()
    other = bare_scanner(adapter, serial=2)
    for command in (0x63, 0x04, 0x64):
        other.ask(command)
    other.cip(bytes.fromhex("01 02 2001 2401"))
    other.cip(bytes.fromhex("0e 03 2001 2401 3007"))
    assert [other.open(60, 61), other.open(62, 61), other.close()] == [[1, 0x128, 126], [1, 0x106], [1, 0x107]]

    # tshark pairs requests with replies only on the standard ports, so the capture has those.
    capture = Capture()
    wires = {"tcp": Connection(capture, 44818), "udp": Connection(capture, 2222, 2222, udp=True)}
    for line in map(json.loads, list(processor.process.lines)):
        if "wire" in line:
            wires[line["wire"]].send(int(line["from"] == "adapter"), bytes.fromhex(line["hex"]))
    second = Connection(capture, 44818, 40001)
    for request, reply in other.transcript:
        second.exchange(request, reply)
    text = run("tshark", "-n", "-V", "-r", capture.save(lab.folder / "io.pcap")).stdout
    assert "Malformed" not in text and "Expert Info (Error" not in text
    for wanted in ("Forward Open (Response)", "Product Name: mcm-bp", "Ownership conflict", "Name of Service: Commun",
                   "Common Industrial Protocol, I/O"):
        assert wanted in text


def test_nothing_from_before_a_stop_is_written_after_it(lab):
    device = lab.slave("--response-delay", "300ms")
    write = 'function = 6, address = 11, db = 1100, interval = "50ms"'
    adapter, processor = module(lab, master(device.link, write),
                                areas="write_start = 1000, write_count = 120, fail_count = 1")
    wait_for(lambda: processor.page(*[77] * 60) and [77] in writes_of(adapter), "the write")
    for _ in range(3):
        processor.send(*EVENT)
        processor.page(*[77] * 60)
    processor.order(idle=True)
    adapter.await_record(status=-52)
    time.sleep(0.5)
    before = len(writes_of(adapter))
    processor.order(idle=False)
    processor.hold()
    wait_for(lambda: processor.page(*[5] * 60) and len(writes_of(adapter)) > before, "the next write")
    assert writes_of(adapter)[before] == [5]
