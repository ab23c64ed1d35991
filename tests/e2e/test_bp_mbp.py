"""The MVI56-MBP and its simulated network."""

import shutil
import signal

import pytest

from harness import ROOT, wait_for
from rack import Rack, site
from support import read, records, run, shell

FILE = site("mvi56-mbp", "", 'role = "master"\nlink = "mbplus:net"')


def configure(rack, node=1, devices=(), commands=(), global_out=0, input_map=(), fail_count=0, read_start=200):
    """Words 0 to 199 are written, and 200 to 399 read."""
    blocks = {9000: [0, 200, read_start, 200, fail_count, node, global_out, 0, len(input_map), 0, 300, len(devices),
                     len(commands), 0, 200,
                     *input_map]}
    for first, count, size, rows in ((9100, 4, 16, devices), (6000, 8, 25, commands)):
        for n in range(count):
            blocks[first + n] = [word for row in rows[n * size:(n + 1) * size] for word in (row + [0] * 8)[:8]]
    for block, words in blocks.items():
        assert rack.input[:2] == [block, block]
        rack.send(block, *words)
    rack.blocks = blocks
    return rack


def module(lab, text=FILE, *arguments, **settings):
    return configure(Rack(lab, text, *arguments, name=f"site{len(lab.processes)}.toml"), **settings)


def peek(node, word, count=1):
    return read("mbplus:net", f"hr:{word}", count, "--unit", node, "--timeout", "500ms")


def poke(node, word, *values, status=0):
    return records(run("mcm-master", "write", "mbplus:net", f"hr:{word}", *values, "--unit", node,
                       status=status))[0]["status"]


def node(lab, unit, segment="net"):
    process = lab.start("mcm-slave", f"mbplus:{segment}", "--unit", unit, "--feed", "-")
    process.await_message("serving")
    return process


def test_the_database_and_its_read_only_areas(lab):
    rack = module(lab, node=3, devices=[[9, 1]] * 17, commands=[[0, 5, 1, 2, 0, 16, 3, 7]],
                  input_map=[4371, 1, 9999])
    assert rack.idle(w1=[0, 42])[218:221] == [3, 42, 0]
    assert peek(3, 4380, 11) == [17, 1, 0, 200, 200, 200, 1, 0, 200, 1, 0]
    assert peek(3, 4610, 2) == [9, 1] and peek(3, 5090, 8) == [0, 5, 1, 2, 0, 16, 3, 7]
    assert peek(3, 7221) == [0] and peek(3, 7222) is None
    assert [poke(3, word, 1, status=1) for word in (4000, 4369, 4384, 7090, 7170)] == [2] * 5
    assert poke(3, 399, 8) == 0 and rack.until(1, lambda words: words[201] == 8)
    assert records(run("mcm-master", "raw", "mbplus:net", "11", "--unit", 3, status=1))[0]["status"] == 1


def test_areas_that_overlap_get_a_warning(lab):
    module(lab, read_start=100).process.await_message("[area-overlap]")


def test_peer_states(lab):
    first = module(lab, node=5, global_out=2)
    first.until(1, lambda words: (words[203], words[217]) == (96, 8))
    twin = module(lab, node=5)
    twin.until(1, lambda words: words[203] == 128)
    other = node(lab, 64)
    passes = first.until(1, lambda words: (words[203], words[217]) == (32, 1))[204]
    assert 0 < first.until(1, lambda words: words[204] > passes + 3)[205] < 1000
    other.send_signal(signal.SIGSTOP)
    first.until(1, lambda words: words[203] == 96)
    other.send_signal(signal.SIGCONT)
    first.process.kill()
    twin.until(1, lambda words: words[203] == 32)


def test_global_data(lab):
    sender = module(lab, node=2, global_out=3, fail_count=1)
    sender.idle(w216=[11, 12, 13, 14])
    taker = module(lab,
                   devices=[[2, 1, 0, 0, 0, 0, length, db] for length, db in ((2, 200), (4, 210), (0, 0), (33, 0))]
                   + [[7, 1, 0, 0, 0, 0, 1, 220]])
    status = taker.until(9500, lambda words: words[2:7] == [1, 0x40, 0x10, 0x40, 8])
    assert status[73] == 32 and status[102] > 0 and status[103] == 0
    assert taker.idle()[0] == 9501 and taker.until(1)[2:15] == [11, 12] + [0] * 11
    sender.mode(False)
    taker.until(9500, lambda words: words[2] == 8)
    sender.mode(True)
    taker.until(9500, lambda words: words[2] == 1)


def test_the_status_codes_of_commands(lab):
    node(lab, 2).feed(type="set", db=0, values=[0x0102, 0x0304])
    devices = [[2, 8], [9, 1], [2, 0], [2, 9], [65, 1], [2, 3, 1], [0]]
    commands = [[1, 200, 1, 2, 2, device, 3, 0] for device in range(8)]
    commands += [[1, 210, 1, 101, 0, 0, 3, 0], [1, 3999, 1, 2, 0, 0, 3, 0], [1, 210, 1, 1, 0, 0, 4, 0],
                 [3, 210, 1, 1, 0, 0, 3, 0]]
    rack = module(lab, devices=devices, commands=commands)
    wanted = [1, 0x201, 0x210, 0x210, 0x208, 0x208, 0x401, 0x401, 0x401, 0x401, 0x402, 0x401]
    rack.until(9501, lambda words: words[2:14] == wanted)
    rack.until(1, lambda words: words[2:4] == [0x0403, 0x0201])


def test_event_bits_and_control_blocks(lab):
    target = node(lab, 2)
    rack = module(lab, devices=[[2, 1], [9, 1]],
                  commands=[[2, 0, 0, 1, 0, 0, 16, 10], [2, 0, 0, 1, 0, 1, 16, 0], [0, 0, 0, 1, 0, 0, 16, 12]])

    def events():
        return [peek(1, word)[0] for word in (7183, 7196, 7209, 4070, 4071)]

    for _ in range(3):
        rack.send(1, 5, w201=[3])
    wait_for(lambda: events() == [1, 2, 3, 1, 0x201], "both events to end")
    rack.send(1, 6)
    assert events() == [0, 2, 0, 0, 0x201] and len(target.records()) == 1
    rack.send(9003, 1, 2)
    target.await_record(address=12, values=[6])
    rack.send(9002, 2, w2=[0, 1, 3, 0, 16, 20], w12=[0, 1, 0, 0, 16, 21])
    assert target.await_record(address=20)["values"] == [0x0600] and target.await_record(address=21)

    for words in ([9002, 7], [9002, 1, 4000, 1, 0, 0, 16, 0], [9003, 61], [9011, 2, 2, 3], [21]):
        rack.send(*words)
    assert peek(1, 4292) == [5] and peek(1, 5110) == [0]
    rack.send(9011, 1, 2)
    target.await_record(since=6, address=12)
    assert [rack.send(block, 1, 2) and peek(1, 5110) for block in (9012, 9010)] == [[2], [0]]


def test_a_peer_changes_the_configuration_live(lab):
    node(lab, 2).feed(type="set", db=7, values=[77])
    rack = module(lab, devices=[[2, 1]])
    poke(1, 5090, 1, 205, 1, 1, 0, 0, 3, 7)
    poke(1, 4381, 1)
    rack.until(1, lambda words: words[7] == 77)
    poke(1, 4371, 99)
    poke(1, 4371, 6)
    wait_for(lambda: peek(6, 4371) == [6], "the new address")
    poke(6, 4370, 9997)
    back = {}
    rack.until(-9000)
    while rack.input[0] < 0:
        back[rack.input[0]] = rack.input
        rack.idle()
    assert list(back) == [-block for block in rack.blocks] and rack.input[0] == 9000
    assert (back[-9000][7], back[-9000][14], back[-6000][2:10]) == (6, 1, [1, 205, 1, 1, 0, 0, 3, 7])
    configure(rack)
    assert peek(1, 205) == [77] and poke(1, 4370, 9999) == 0
    rack.until(9000)
    assert configure(rack) and peek(1, 205) == [0]


def test_a_device_may_be_on_tcp(lab):
    text = FILE + f'[[port.device]]\nroute = [7, 1]\nlink = "{lab.libmodbus().link}"\n'
    rack = module(lab, text, devices=[[7, 1]], commands=[[1, 200, 1, 1, 0, 0, 3, 4], [1, 201, 1, 1, 0, 0, 3, 4000]])
    rack.until(9501, lambda words: words[2:4] == [1, 0x204])
    assert rack.until(1)[2] == 1004


def test_master_slave_and_sniffer_join_a_segment(lab):
    segment = "long" * 30
    one, two = node(lab, 1, segment), node(lab, 2, segment)
    sniffer = lab.start("mcm-sniff", f"mbplus:{segment}")
    wait_for(lambda: read(f"mbplus:{segment}", "coil:0", "--unit", 2) == [0] and sniffer.records(), "the sniffer")
    run("mcm-master", "write", f"mbplus:{segment}", "hr:4", 9, "--unit", 0)
    assert one.await_record(address=4)["values"] == two.await_record(address=4)["values"] == [9]
    assert read(f"mbplus:{segment},2.5", "hr:4") == [9]
    assert "slave path" in run("mcm-master", "read", f"mbplus:{segment},2", "hr:4", status=1).stderr
    assert "no segment" in run("mcm-master", "read", "mbplus:typo", "hr:4", status=2).stderr
    run("mcm-master", "scan", f"mbplus:{segment}", "--units", 64, "--timeout", "100ms", status=1)
    assert sniffer.await_record(function=3)["server"] == "node 2" and sniffer.await_record(unit=0, values=[9])


def test_three_modules_across_a_bridge(lab):
    shutil.copytree(ROOT / "examples/plus", "plus")
    (lab.folder / "plant").mkdir()
    (lab.folder / "yard").mkdir()
    (lab.folder / "plant/bridge-24").symlink_to("../yard")

    def start(name):
        process = lab.start("mcm-bp", "run", f"plus/{name}.toml", "--feed", "-")
        process.feed(type="global_out", offset=0, values=[len(name), 2])
        process.feed(type="write_data", offset=0, values=[len(name) * 100])
        return process

    def await_status(*wanted):
        def latest():
            words = [0] * 32
            for record in control.records("input_file"):
                words[record["offset"]:record["offset"] + len(record["values"])] = record["values"]
            return tuple(words[:6])
        wait_for(lambda: latest() == wanted, f"the input file to be {wanted}")

    control, pumps, tank = start("control"), start("pumps"), start("tank")
    await_status(5, 1, 500, 1, 400, 1)
    pumps.await_record(type="read_data", values=[7, 2])
    seen = records(run("mcm-sniff", "mbplus:plant", "--for", "2500ms", "--write", "seen.pcap"), "transaction")
    assert {record["link"] for record in seen} == {"mbplus:plant", "mbplus:plant,24.3.1"}
    assert records(run("mcm-sniff", "seen.pcap"), "transaction")
    for process in (pumps, tank):
        process.kill()
    await_status(5, 8, 500, 0x201, 400, 0x201)
    start("pumps"), start("tank")
    await_status(5, 1, 500, 1, 400, 1)


def test_the_menu(lab):
    node(lab, 2)
    rack = module(lab, FILE, "--console", "menu", devices=[[2, 1]], commands=[[1, 200, 0, 1, 0, 0, 3, 0]],
                  input_map=[7])
    rack.idle(w201=[5])
    shown = run("mcm-sniff", "--attach", "menu", stdin="GLOX1").stdout
    for text in ("GLOBAL IN STATUS", "route 2.1.0.0.0", "INPUT FILE MAP", "0000000000000101", "Peer status"):
        assert text in shown
    watcher = lab.start("mcm-sniff", "--attach", "menu")
    watcher.stdin.write("A2")
    watcher.stdin.flush()
    wait_for(lambda: "node 2: 03 00 00 00 01" in "".join(watcher.lines), "the analyzer")
    run("mcm-sniff", "--attach", "menu", stdin="YY")
    assert rack.until(-9000)[7] == 1


def test_compile_gives_the_manuals_blocks_and_decompile_reverses_it(lab):
    compiled = run("mcm-cfg", "compile", ROOT / "examples/plus/control.toml").stdout
    blocks = [record["words"] for record in records(compiled)]
    assert [block[0] for block in blocks] == [9000, *range(9100, 9104), *range(6000, 6008)]
    assert blocks[0][1:17] == [0, 200, 200, 200, 0, 1, 2, 0, 6, 0, 500, 2, 2, 8, 500, 200]
    assert blocks[1][1:17] == [2, 1, 0, 0, 0, 0, 2, 200, 24, 3, 1, 0, 0, 0, 0, 0]
    assert blocks[5][9:17] == [1, 220, 1, 1, 0, 1, 3, 0]
    assert shell("mcm-cfg decompile - --profile mvi56-mbp | mcm-cfg compile -", stdin=compiled).stdout == compiled


@pytest.mark.parametrize("keys, rule", [
    ("node = 65", "plus-range"), ("global_length = 33", "plus-range"),
    ("device = [{ route = [70, 1] }]", "bad-route"),
    ("device = [{ route = [7] }]", "no-slave-path"),
    ("command = [{ device = 0, function = 3, address = 0, db = 0 }]", "bad-route"),
    ("command = [{ function = 3, address = 0, db = 0, count = 101 }]", "undeployable")])
def test_lint(lab, keys, rule):
    assert f"[{rule}]" in run("mcm-cfg", "check", "--strict", lab.file(FILE + keys), status=1).stdout


def test_a_plc_takes_a_route_without_a_slave_path(lab):
    plc = lab.file(site("generic", "", 'role = "slave"\nlink = "mbplus:net"\nunit = 7\nplc = true'), "plc.toml")
    lab.start("mcm-slave", plc).await_message("serving")
    node(lab, 8)
    rack = module(lab, devices=[[7], [8]], commands=[[1, 200, 0, 1, 0, device, 3, 0] for device in (0, 1)])
    rack.until(9501, lambda words: words[2:4] == [1, 0x0210])


def test_path_counters_and_the_size_of_a_request(lab):
    rack = module(lab, FILE, "--console", "menu", node=3)
    assert len(peek(3, 0, 100)) == 100
    assert records(run("mcm-master", "raw", "mbplus:net", "03 0000 0065", "--unit", 3, status=1))[0]["status"] == 3
    assert rack.until(1, lambda words: words[213])[213] == 2
    assert "2 0 0 0 0 0 0 0" in run("mcm-sniff", "--attach", "menu", stdin="1\x1b").stdout
    rack.until(1, lambda words: words[203] == 96)
    rack.process.feed(type="leds")
    assert rack.line()["mbp_act"] == "3 flashes"


def test_the_lists_show_what_the_module_holds(lab):
    module(lab, FILE, "--console", "menu", devices=[[9, 1]] * 12,
           commands=[[0, 5, 1, 2, 0, 0, 16, 7], [1, 5, 1, 101, 0, 0, 3, 7]] * 15).idle()
    screens = run("mcm-sniff", "--attach", "menu", stdin="ime+mlnmaab\x1b").stdout
    lines = {" ".join(line.split()) for line in screens.splitlines()}
    assert {"0 0 5 1 2 0 0 16 7 0000", "1 1 5 1 101 0 0 3 7 0401", "Command 21 0401", "Debug level = 0600"} <= lines
    assert "Command 11 " not in screens and screens.count("Device 11 ") == 1


def test_a_row_that_could_not_be_read_is_never_sent(lab):
    device = node(lab, 5)
    write = "unit = 5, function = 16, db = 0"
    rows = f"{{ {write}, address = 1, swap = 9 }}, {{ {write}, address = 2 }}"
    lab.start("mcm-bp", "run", lab.file(f"{FILE}command = [{rows}]"))
    device.await_record(address=2)
    assert {each["address"] for each in device.records()} == {2}
